// An order of operations that the dependencies permit, and that puts a race's second access first:
// everything that must follow the first access is held back until the second is done.
#include <map>

#include "checker/diagnosis/diagnosis.hpp"
#include "checker/diagnosis/steps.hpp"
#include "model/order/race.hpp"

namespace passproof {
namespace {

/// Finding a schedule compares all steps between the two accesses.
constexpr std::uint32_t mostAccessesBetween = 1500;
constexpr std::uint32_t mostAccessesListed = 3000;

/// How much of a step must follow the first access.
enum class Follows : std::uint8_t { Nothing, ItsRegion, Everything };

enum class Through : std::uint8_t { AllAccesses, ThoseMade };

std::vector<ScheduleStep> stepsOf(const Execution& execution, const RacingPair& pair, AccessId begin,
                                  AccessId end) {
  std::vector<ScheduleStep> steps;
  std::map<StepKey, std::size_t> known;
  for (AccessId id = begin; id < end; ++id.index) {
    const auto [entry, isNew] =
        known.try_emplace(stepKeyOf(execution, &pair, execution.accesses[id]), steps.size());
    if (isNew) steps.emplace_back();
    steps[entry->second].accesses.push_back(id);
  }
  return steps;
}

class Scheduler {
 public:
  Scheduler(GraphEngine& engine, const RacingPair& pair)
      : engine_(engine), execution_(engine.dependencies().execution()), pair_(pair) {}

  void run(Witness& witness) {
    if (pair_.second.index - pair_.first.index > mostAccessesBetween) {
      witness.whyNoSchedule = "too much lies between the two accesses to search for one";
      return;
    }
    witness.scheduleIsComplete = execution_.accesses.size() <= mostAccessesListed;
    steps_ = witness.scheduleIsComplete ? stepsOf(execution_, pair_, {0}, {execution_.accesses.size()})
                                        : stepsOf(execution_, pair_, pair_.first, {pair_.second.index + 1});
    const auto [first, last] = std::minmax({stepOf(pair_.first), stepOf(pair_.second)});
    if (first != stepOf(pair_.first)) {
      witness.schedule = steps_;
      return;
    }
    const std::vector<Follows> follows = followersOf(first, last, Through::AllAccesses);
    const auto inOrder = [&](Follows second) {
      return second == Follows::Everything || (second == Follows::ItsRegion && witness.oneRegion);
    };
    if (inOrder(follows[last])) {
      witness.scheduleIsComplete = false;
      // A schedule lists every access, so none can show what needs one to be left out.
      witness.whyNoSchedule =
          !omitsAny(first, last) || inOrder(followersOf(first, last, Through::ThoseMade)[last])
              ? "the accesses run in order; only the memory dependency is missing"
              : "the second access comes first only where a draw omits an access between the two, as when it "
                "discards a fragment or tests only early";
      return;
    }
    // If the second access follows the first in its own region, only another region can overtake.
    const bool split = follows[last] == Follows::ItsRegion;
    std::vector<ScheduleStep> heldBack;
    for (std::size_t index = 0; index < steps_.size(); ++index) {
      const bool partly = split && follows[index] == Follows::ItsRegion;
      if (follows[index] == Follows::Nothing || partly) {
        witness.schedule.push_back(
            {steps_[index].accesses, partly ? ScheduleStep::Pixels::Others : ScheduleStep::Pixels::All});
      }
      if (follows[index] != Follows::Nothing) {
        heldBack.push_back({steps_[index].accesses,
                            partly ? ScheduleStep::Pixels::OfFirstAccess : ScheduleStep::Pixels::All});
      }
      if (index == last) witness.schedule.insert(witness.schedule.end(), heldBack.begin(), heldBack.end());
    }
  }

 private:
  [[nodiscard]] std::size_t stepOf(AccessId id) const {
    const auto holds = [&](const ScheduleStep& step) {
      return std::ranges::find(step.accesses, id) != step.accesses.end();
    };
    return static_cast<std::size_t>(std::ranges::find_if(steps_, holds) - steps_.begin());
  }

  [[nodiscard]] Touch touchOf(AccessId id) const {
    return {&execution_.accesses[id], execution_.accesses[id].location};
  }

  [[nodiscard]] bool omits(AccessId id) const {
    return isOmitted(execution_, pair_, execution_.accesses[id]);
  }

  [[nodiscard]] bool omitsAny(std::size_t first, std::size_t last) const {
    for (std::size_t step = first; step < last; ++step) {
      if (std::ranges::any_of(steps_[step].accesses, [&](AccessId id) { return omits(id); })) return true;
    }
    return false;
  }

  std::vector<Follows> followersOf(std::size_t first, std::size_t last, Through through) {
    std::vector<Follows> follows(steps_.size(), Follows::Nothing);
    follows[first] = Follows::ItsRegion;
    for (std::size_t earlier = first; earlier < last; ++earlier) {
      if (follows[earlier] == Follows::Nothing) continue;
      for (const AccessId id : steps_[earlier].accesses) {
        if (through == Through::ThoseMade && omits(id)) continue;
        const Touch a = touchOf(id);
        const std::vector<ChainEnd<bool>> chains =
            engine_.chainsFrom(a, execution_.accesses[pair_.second].at.tick);
        for (std::size_t later = earlier + 1; later <= last; ++later) {
          for (const AccessId other : steps_[later].accesses) {
            const Follows order = orderOf(a, chains, touchOf(other));
            if (order != Follows::Nothing)
              follows[later] = std::max({follows[later], follows[earlier], order});
          }
        }
      }
    }
    return follows;
  }

  Follows orderOf(const Touch& a, const std::vector<ChainEnd<bool>>& chains, const Touch& b) {
    DependencyRules<ConcreteLogic>& rules = engine_.dependencies();
    if (a->stage == stage::host || orderingBy(rules, chains, b, false).ordered) return Follows::Everything;
    const bool pipelineOrder = ofOneFragment(*a.access, *b.access) && isLogicallyEarlier(a->stage, b->stage);
    const bool inRegion = pipelineOrder || orderingBy(rules, chains, b, true).ordered ||
                          implicitlyOrdered(rules.ruleSet(), a, b);
    return inRegion ? Follows::ItsRegion : Follows::Nothing;
  }

  GraphEngine& engine_;
  const Execution& execution_;
  const RacingPair& pair_;
  std::vector<ScheduleStep> steps_;
};

}  // namespace

void addSchedule(GraphEngine& engine, const RacingPair& pair, Witness& witness) {
  Scheduler(engine, pair).run(witness);
}

}  // namespace passproof
