// Turns a stretch of a timeline into a Scenario, which the rules then judge like any other.
#pragma once

#include "checker/trace/timeline.hpp"

namespace passproof::trace {

struct Stretch {
  Scenario scenario;
  /// For each command, its place in its command buffer, which is the same from frame to frame.
  std::vector<std::size_t> ordinals;
  Diagnostics notModelled;
};

/// Throws Undecided if it is too large.
Stretch stretchOf(std::span<const ItemRef> items);

}  // namespace passproof::trace
