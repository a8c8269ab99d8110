// What a run does on each side of its barriers.
#pragma once

#include "trace/repair/session.hpp"

namespace passproof::trace {

/// Of one part, over all of its calls.
struct BarrierUse {
  /// The accesses to what it covers, before it and after it.
  Masks around{};
  bool writes = false;  ///< It is a layout transition.
  /// It transfers ownership, stands in a call that does, or waits for an event.
  bool isBound = false;
  bool isFollowed = false;  ///< The recording has some of the work that it may be meant for.
  bool isAtRace = false;    ///< It covers the resource of a race, and stands between its two accesses.
};
using BarrierUses = std::map<PartIndex, BarrierUse>;

/// The result is that of a stretch of the trace as it is written.
void addBarrierUses(RepairSession& session, const Result& result, BarrierUses& uses);

}  // namespace passproof::trace
