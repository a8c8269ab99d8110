// Turns a stretch of a timeline into a Scenario, which the rules then judge like any other.
#pragma once

#include "trace/stretches/contention.hpp"
#include "trace/stretches/resource_table.hpp"

namespace passproof::trace {

/// Both are 0 for a command outside any command buffer.
struct Source {
  std::size_t ordinal = 0;  ///< Its place in its command buffer, which is the same from frame to frame.
  std::uint64_t submission = 0;
};

struct Stretch {
  Scenario scenario;
  std::vector<Source> sources;  ///< One for each command.
  Diagnostics notModelled;
  StretchResources resources;  ///< They live as long as its items.
  std::vector<std::string> assumptions;
};

/// Throws Undecided if it is too large.
Stretch stretchOf(std::span<const ItemRef> items, Keeping keeping = Keeping::Contended);

}  // namespace passproof::trace
