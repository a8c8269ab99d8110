// The few commands behind one race of a trace, as a scenario that input version 1 can spell.
#pragma once

#include "checker/check.hpp"

namespace passproof {

struct Extracted {
  Result result;                   ///< Of checking the scenario, which is its subject's.
  std::size_t race;                ///< The same race, among the result's races, or its possible ones.
  std::vector<std::string> notes;  ///< Where the scenario differs from the trace.
};

/// Where fewer commands would change the race, it is their whole stretch. Nothing if the check of that runs
/// out of time.
std::optional<Extracted> extractRace(Checker& checker, const Race& race);

/// Why `extractRace` gives nothing.
constexpr std::string_view extractionUndecided = "the check of this race's commands did not finish";

}  // namespace passproof
