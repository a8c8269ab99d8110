#include "runtime_oracle/schedules.hpp"

#include <map>
#include <set>

#include "checker/diagnosis/steps.hpp"
#include "checker/graph/engine.hpp"
#include "model/order/implicit_order.hpp"
#include "model/vulkan/stages.hpp"

namespace passproof::oracle {
namespace {

std::size_t indexOf(Turn turn) { return 2 * turn.step + (turn.half == Half::Right ? 1 : 0); }
Turn turnAt(std::size_t index) { return {index / 2, index % 2 == 0 ? Half::Left : Half::Right}; }

}  // namespace

void Schedules::addSteps(const Race* race) {
  std::map<StepKey, std::size_t> numbers;
  for (const Access& access : execution_.accesses) {
    const StepKey key = stepKeyOf(execution_, race == nullptr ? nullptr : &race->pairs.front(), access);
    const std::size_t step = numbers.emplace(key, numbers.size()).first->second;
    steps_.resize(numbers.size());
    steps_[step].push_back({static_cast<std::uint32_t>(stepOf_.size())});
    stepOf_.push_back(step);
  }
}

/// A stepwise run resolves when the write has its turn, so the source must last until then.
void Schedules::keepSourceOfResolve(AccessId write) {
  const auto memoryOf = [&](const Access& access) {
    return execution_.resources[access.location.resource].memory;
  };
  const std::size_t step = stepOf_[write.index];
  for (const Access& read : execution_.accesses) {
    if (read.writes || read.operation != execution_.accesses[write].operation) continue;
    for (const Access& other : execution_.accesses) {
      const std::size_t later = stepOf_[execution_.idOf(other).index];
      const bool changesIt = other.writes && other.role != Role::Store && !other.isTransition() &&
                             memoryOf(other) == memoryOf(read);
      if (later <= step || !changesIt) continue;
      for (Orders* orders : {&kept_, &needed_})
        (*orders)[later][step] = std::max((*orders)[later][step], Order::InRegion);
    }
  }
}

Schedules::Schedules(const Execution& execution, const RuleSet& rules, const Race* race)
    : execution_(execution) {
  addSteps(race);
  required_.assign(steps_.size(), std::vector(steps_.size(), Order::None));
  kept_ = needed_ = required_;

  const auto omits = [&](AccessId id) {
    return race != nullptr && isOmitted(execution, race->pairs.front(), execution.accesses[id]);
  };
  GraphEngine engine(execution, rules);
  engine.dependencies().logic().assume(race == nullptr ? std::vector<ChoiceId>{} : race->witness.choices);
  for (AccessId first; first.index < stepOf_.size(); ++first.index) {
    const Touch a{&execution.accesses[first], execution.accesses[first].location};
    if (omits(first)) continue;
    const std::vector<ChainEnd<bool>> chains = engine.chainsFrom(a, Interval{}.end);
    for (AccessId second; second.index < stepOf_.size(); ++second.index) {
      const std::size_t earlier = stepOf_[first.index];
      const std::size_t later = stepOf_[second.index];
      if (later <= earlier || omits(second)) continue;
      const Touch b{&execution.accesses[second], execution.accesses[second].location};
      const auto isChained = [&](bool oneRegion) {
        return orderingBy(engine.dependencies(), chains, b, oneRegion).ordered;
      };
      Order order = Order::None;
      if (a->stage == stage::host || isChained(false)) {
        order = Order::Everywhere;
      } else if (isChained(true) || implicitlyOrdered(rules, a, b) ||
                 (ofOneFragment(*a.access, *b.access) && isLogicallyEarlier(a->stage, b->stage))) {
        order = Order::InRegion;
      }
      required_[later][earlier] = std::max(required_[later][earlier], order);
      // SwiftShader resolves beyond the render area, so a control must not cut a resolve into regions.
      if (race == nullptr && order == Order::InRegion &&
          (a->role == Role::Resolve || b->role == Role::Resolve))
        order = Order::Everywhere;
      const bool unjudged =
          a->operation == b->operation && (!a->fragment || execution.drawsSynchronizeThemselves);
      kept_[later][earlier] =
          std::max({kept_[later][earlier], order, unjudged ? Order::InRegion : Order::None});
    }
  }
  if (race != nullptr && isResolveWrite(execution.accesses[race->pairs.front().first]))
    keepSourceOfResolve(race->pairs.front().first);
}

bool Schedules::precedes(const Orders& orders, Turn earlier, Turn later) {
  const Order order = orders[later.step][earlier.step];
  return order == Order::Everywhere || (order == Order::InRegion && earlier.half == later.half);
}

Schedule Schedules::recordingOrder() const {
  Schedule schedule;
  for (std::size_t index = 0; index < 2 * steps_.size(); ++index) schedule.push_back(turnAt(index));
  return schedule;
}

Schedule Schedules::ofWitness(const Witness& witness) const {
  Schedule schedule;
  for (const ScheduleStep& one : witness.schedule) {
    std::set<std::size_t> steps;
    for (const AccessId id : one.accesses) steps.insert(stepOf_[id.index]);
    for (const std::size_t step : steps) {
      if (one.pixels != ScheduleStep::Pixels::Others) schedule.push_back({step, Half::Left});
      if (one.pixels != ScheduleStep::Pixels::OfFirstAccess) schedule.push_back({step, Half::Right});
    }
  }
  return schedule;
}

bool Schedules::obeys(const Orders& orders, const Schedule& schedule) const {
  std::vector<bool> done(2 * steps_.size());
  for (const Turn turn : schedule) {
    if (done[indexOf(turn)]) return false;
    for (std::size_t index = 0; index < 2 * turn.step; ++index) {
      if (!done[index] && precedes(orders, turnAt(index), turn)) return false;
    }
    done[indexOf(turn)] = true;
  }
  return schedule.size() == done.size();
}

Schedule Schedules::pull(const Orders& orders, const Schedule& wanted) const {
  Schedule schedule;
  std::vector<bool> done(2 * steps_.size());
  for (const Turn goal : wanted) {
    if (done[indexOf(goal)]) continue;
    // Every order points forward, so one backward sweep finds all that the goal waits for.
    Schedule needed = {goal};
    for (std::size_t index = 2 * goal.step; index-- > 0;) {
      const auto waits = [&](Turn turn) { return precedes(orders, turnAt(index), turn); };
      if (!done[index] && std::ranges::any_of(needed, waits)) needed.push_back(turnAt(index));
    }
    for (const Turn turn : needed) done[indexOf(turn)] = true;
    schedule.insert(schedule.end(), needed.rbegin(), needed.rend());
  }
  return schedule;
}

std::optional<Schedule> Schedules::widened(const Race& race, const std::vector<Race>& all) const {
  const auto stepsOf = [&](const RacingPair& pair) {
    return std::pair(stepOf_[pair.first.index], stepOf_[pair.second.index]);
  };
  const auto [first, second] = stepsOf(race.pairs.front());
  if (first >= second) return std::nullopt;
  // A stepwise run has no transitions, so such a pair makes no difference by itself.
  const auto withTransition = [&](const RacingPair& pair) {
    return execution_.accesses[pair.first].isTransition() || execution_.accesses[pair.second].isTransition();
  };
  Orders orders = kept_;
  for (const Race& other : all) {
    if (&other == &race) continue;
    for (const RacingPair& pair : other.pairs) {
      if (withTransition(pair) && !withTransition(race.pairs.front())) continue;
      const auto [earlier, later] = stepsOf(pair);
      if (earlier < later && (earlier != first || later != second))
        orders[later][earlier] = Order::Everywhere;
    }
  }
  Schedule heldBack = {{first, Half::Left}};
  Schedule wanted;
  for (std::size_t index = 2 * first + 2; index < 2 * steps_.size(); ++index) {
    const Turn turn = turnAt(index);
    if (std::ranges::any_of(heldBack, [&](Turn held) { return precedes(orders, held, turn); })) {
      heldBack.push_back(turn);
    } else if (turn.step >= second) {
      wanted.push_back(turn);
    }
  }
  if (wanted.empty() || wanted.front().step != second) return std::nullopt;
  if (race.witness.oneRegion && wanted.front().half != Half::Left) return std::nullopt;
  std::ranges::copy(recordingOrder(), std::back_inserter(wanted));
  return pull(orders, wanted);
}

Schedule Schedules::reversed() const {
  Schedule wanted = recordingOrder();
  std::ranges::reverse(wanted);
  return pull(kept_, wanted);
}

Schedule Schedules::random(std::mt19937& generator) const {
  Schedule wanted = recordingOrder();
  std::ranges::shuffle(wanted, generator);
  return pull(kept_, wanted);
}

}  // namespace passproof::oracle
