// Which races --allow turns into warnings.
#include <algorithm>

#include "checker/check.hpp"
#include "model/order/race.hpp"

namespace passproof {
namespace {

bool otherBarrierLiesBetween(const Execution& execution, const Touch& a, const Touch& b) {
  for (const DependencyId id : firstLinkCandidates(execution, *a.access, b->at.tick)) {
    const Dependency& one = execution.dependencies[id];
    if (one.range && !one.range->contains(a.cell) && one.first.contains(a->at) && one.second.contains(b->at))
      return true;
  }
  return false;
}

bool namesFormerCause(const CheckOptions& options, Cause cause, bool pastOtherBarrier) {
  return std::ranges::any_of(allFormerCauses(), [&](const FormerCause& one) {
    return one.cause == cause && one.pastOtherBarrier == pastOtherBarrier &&
           options.allow.contains(infoOf(one.former).name);
  });
}

}  // namespace

bool CheckOptions::allows(Cause cause) const {
  return allow.contains(infoOf(cause).name) || (infoOf(cause).tolerated && allow.contains("tolerated")) ||
         namesFormerCause(*this, cause, false);
}

bool CheckOptions::allows(Cause cause, const Execution& execution, const Touch& a, const Touch& b) const {
  return allows(cause) || (namesFormerCause(*this, cause, true) && otherBarrierLiesBetween(execution, a, b));
}

bool CheckOptions::allows(const Race& race, const Execution& execution) const {
  if (allows(race.cause) || (race.guess != Guess::None && allow.contains(possibleRace))) return true;
  return race.pairsLeftOut == 0 && std::ranges::all_of(race.pairs, [&](const RacingPair& pair) {
           return allows(race.cause, execution, {&execution.accesses[pair.first], pair.firstCell},
                         {&execution.accesses[pair.second], pair.secondCell});
         });
}

}  // namespace passproof
