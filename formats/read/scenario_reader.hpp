// Reads a scenario of input version 1.
#pragma once

#include "formats/read/value.hpp"
#include "model/scenario/scenario.hpp"

namespace passproof {

/// The scenario has a meaning only if no error was logged.
Scenario readScenario(Object& root);

}  // namespace passproof
