// An address may lead to any of thousands of buffers, and most of them have no other part in a stretch.
#pragma once

#include "trace/stretches/timeline.hpp"

namespace passproof::trace {

/// Buffers that only addresses reach, and that share no memory, race alike if the same accesses may reach
/// them. A few of each such kind stand for all. Returns the others.
std::vector<const Resource*> redundantBuffers(std::span<const ItemRef> stretch);

}  // namespace passproof::trace
