// The bytes of mapped memory that one execution of a command buffer may read or write.
#pragma once

#include "trace/stretches/timeline.hpp"

namespace passproof::trace {

struct MappedUse {
  enum class Extent : std::uint8_t {
    Known,
    SomeBytes,   ///< A shader picks them as it runs.
    SomeTexels,  ///< Part of a linear image, whose layout is the driver's.
  };

  ResourceRef resource{};
  Interval bytes{};  ///< In its allocation.
  bool writes = false;
  Extent extent = Extent::Known;
  StageMask stages{};
  bool afterHostBarrier = false;  ///< A barrier before it makes the host's writes visible to it.
  bool afterHostEvent = false;    ///< That barrier waits for an event.
};

/// By the serial of the allocation.
using Footprint = std::map<std::uint64_t, std::vector<MappedUse>>;

/// Throws Undecided if it is too large.
Footprint footprintOf(const ItemRef& run);

}  // namespace passproof::trace
