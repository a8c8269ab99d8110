// Small scenarios whose synchronization is close to enough.
#pragma once

#include <cstdint>
#include <string>
#include <utility>
#include <vector>

#include "tests/support/corpus.hpp"

namespace passproof::operational {

/// Input version 1. A seed gives the same text on every platform.
std::string randomScenario(std::uint32_t seed);

/// A corpus case with one to four flags, operations or layouts changed, and words for which.
std::pair<Input, std::string> disturbedCase(std::uint32_t seed);

/// The first `usual` seeds, unless PASSPROOF_SEEDS gives COUNT or FIRST+COUNT.
std::vector<std::uint32_t> seeds(std::uint32_t usual);

}  // namespace passproof::operational
