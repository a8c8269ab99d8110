// The few commands behind one race of a trace, as a scenario that input version 1 can spell.
#pragma once

#include "checker/check.hpp"

namespace passproof {

struct Extracted {
  Result result;                   ///< Of checking the scenario, which is its subject's.
  std::size_t race;                ///< The same race, among the result's.
  std::vector<std::string> notes;  ///< Where the scenario differs from the trace.
};

/// Nothing if the race does not survive on one queue and without events.
std::optional<Extracted> extractRace(Checker& checker, const Race& race);

/// Why `extractRace` gives nothing.
constexpr std::string_view raceNeedsTrace =
    "this race rests on semaphores, events or an ownership transfer, which a scenario cannot spell";

}  // namespace passproof
