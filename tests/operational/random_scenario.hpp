// Small scenarios whose synchronization is close to enough.
#pragma once

#include <cstdint>
#include <string>

#include "model/scenario.hpp"

namespace passproof::operational {

/// Input version 1. A seed gives the same text on every platform.
std::string randomScenario(std::uint32_t seed);

/// Flips a few flags, operations or layouts, and says which.
std::string disturb(Scenario& scenario, std::uint32_t seed);

}  // namespace passproof::operational
