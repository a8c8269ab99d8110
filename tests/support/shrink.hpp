// Makes a failing random scenario small enough to read.
#pragma once

#include <functional>
#include <string>

#include "model/scenario/scenario.hpp"

namespace passproof::test {

/// As input version 1, without each command, dependency and access of a draw that `fails` does not need.
std::string shrunk(Scenario scenario, const std::function<bool(const Scenario&)>& fails);

}  // namespace passproof::test
