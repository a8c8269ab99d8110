// What a race is called from one run to the next. It holds no handle, line number or command index.
#pragma once

#include <set>
#include <string>

#include "checker/report.hpp"

namespace passproof {

struct RaceKey {
  std::string input;  ///< Tells apart the passes of one file.
  std::string rule;
  std::string hazard;
  std::string resource;

  auto operator<=>(const RaceKey&) const = default;
};

struct RaceIdentity {
  RaceKey key;
  /// "FIRST -> SECOND" for each pair of operations. Pairs that read the same are one.
  std::set<std::string> pairs;
};

bool isOfTrace(const Races& races, const Race& race);
RaceIdentity identityOf(const Result& result, const Races& races, const Race& race);

}  // namespace passproof
