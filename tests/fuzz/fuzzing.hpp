// What the libFuzzer targets share. Linking it also gives them a mutator that knows JSON's tokens.
#pragma once

#include <cstddef>
#include <cstdint>
#include <string_view>

#include "checker/input.hpp"
#include "checker/report.hpp"

namespace passproof::test {

std::string_view textOf(const std::uint8_t* data, std::size_t size);
/// Checks it with the graph engine, and writes its reports. Any exception is a fault.
void checkAndReport(Input input);
/// The same for each input in a file.
void readCheckAndReport(std::string_view bytes);

}  // namespace passproof::test
