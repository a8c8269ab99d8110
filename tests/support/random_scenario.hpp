// Valid scenarios made from a list of numbers. Any list gives one, and a shorter list with smaller
// numbers gives a simpler one, so shrinking the list shrinks the scenario.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace passproof::test {

using Tape = std::vector<std::uint8_t>;

/// A scenario, or sometimes a bare pass, as JSON.
std::string randomInput(const Tape& tape);

enum class Views : std::uint8_t { Any, None, Several };
std::string randomBarePass(const Tape& tape, Views views);

/// A long tape that depends only on the seed.
Tape seededTape(std::uint32_t seed);

}  // namespace passproof::test
