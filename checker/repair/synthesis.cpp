// Only the pairs that have raced under some proposal are encoded: Z3 proposes the cheapest values
// that make those safe, the graph engine looks for a pair that still races, and so on. Values that
// are the cheapest for some pairs and safe for all are the cheapest for all.
#include "checker/repair/synthesis.hpp"

#include <bit>
#include <map>

#include "smt/encoding.hpp"
#include "smt/solver.hpp"

namespace passproof {
namespace {

using smt::Bool;
using smt::Mask;

class Problem {
 public:
  Problem(const Scenario& scenario, const Judgement& judgement, const std::vector<OpenSlot>& open,
          const Deadline& deadline)
      : scenario_(scenario), judgement_(judgement), deadline_(deadline) {
    for (const OpenSlot& one : open) {
      const Mask variable = formula_.maskInput(pathOf(scenario, one.slot), std::nullopt, {});
      masks_[one.slot] = formula_.unite(formula_.restrict(variable, one.optional),
                                        formula_.maskInput("required", one.required, {}));
    }
    for (const OpenSlot& one : open) {
      if (one.slot.member == Member::DependencyFlag) {
        priceFlags(one);
      } else {
        priceBits(one);
      }
    }
  }

  /// Requires the finding's pair to be safe on its device and with its aliases.
  void require(const std::vector<Finding>& findings) {
    std::map<std::pair<std::vector<ChoiceId>, std::uint32_t>, std::vector<Pair>> groups;
    for (const Finding& finding : findings) {
      std::vector<ChoiceId> world = finding.choices;
      std::erase_if(world,
                    [&](ChoiceId id) { return judgement_.execution.choices[id].kind == Choice::Kind::Draw; });
      groups[{world, finding.slice}].push_back(finding.pair);
    }
    for (const auto& [key, pairs] : groups) {
      std::unique_ptr<World>& world = worlds_[key.first];
      if (!world) world = makeWorld(key.first);
      Slice part = judgement_.slices[key.second];
      part.pairs = pairs;
      for (const Bool race : world->encoding.races(part)) hard_.push_back(!race);
    }
  }

  std::optional<Synthesis::Solution> solve(smt::Solver& solver) {
    solver.open(formula_);
    if (!solver.minimize(hard_, penalties_, deadline_)) return std::nullopt;
    Synthesis::Solution solution{scenario_};
    for (const auto& [slot, mask] : masks_) assign(solution.scenario, slot, solver.valueOf(mask));
    for (const smt::Penalty& penalty : penalties_)
      solution.cost += solver.valueOf(penalty.condition) ? penalty.weight : 0;
    return solution;
  }

 private:
  struct World {
    World(smt::Formula& formula, const Judgement& judgement, const Deadline& deadline)
        : inputs(formula, judgement.execution), encoding(inputs, judgement.rules, deadline) {}
    smt::Inputs inputs;
    smt::Encoding encoding;
  };

  Mask maskAt(const Slot& slot) {
    const auto found = masks_.find(slot);
    return found != masks_.end() ? found->second : formula_.maskInput("given", valueAt(scenario_, slot), {});
  }

  Bool isPresent(const Slot& slot) {
    return isProposed(scenario_, slot)
               ? formula_.any(maskAt(siblingOf(scenario_, slot, Member::SrcStageMask)), ~0ULL)
               : formula_.constant(true);
  }

  void priceBits(const OpenSlot& one) {
    const Slot& slot = one.slot;
    const Mask mask = masks_.at(slot);
    for (const AccessMask bit : AccessMask{one.optional & ~one.required}.each()) {
      penalties_.push_back({formula_.any(mask, bit.bits), cost::ofBit(slot.member, bit.bits)});
    }
    if (slot.kind == Sync::Kind::Semaphore) return;
    // Valid usage: each access type needs a stage that makes it.
    const Mask stages = formula_.expand(
        namedStages(),
        maskAt(siblingOf(scenario_, slot, slot.isSource() ? Member::SrcStageMask : Member::DstStageMask)));
    const Slot types =
        siblingOf(scenario_, slot, slot.isSource() ? Member::SrcAccessMask : Member::DstAccessMask);
    const bool ownTypes = typeOf(slot.member) == EnumType::Access;
    const std::uint64_t atRisk =
        ownTypes ? one.optional & ~one.required
                 : (one.required == 0 && !masks_.contains(types) ? valueAt(scenario_, types) : 0);
    for (const AccessMask type :
         AccessMask{atRisk}.without(access_type::memoryRead | access_type::memoryWrite).each()) {
      hard_.push_back(!formula_.any(maskAt(types), type.bits) ||
                      formula_.any(stages, stagesSupporting(type).bits));
    }
    if (!isProposed(scenario_, slot)) return;
    const Bool used = formula_.any(mask, ~0ULL);
    hard_.push_back(!used || isPresent(slot));
    // Without synchronization2 a stage mask may not be empty.
    if (slot.member == Member::DstStageMask) hard_.push_back(used || !isPresent(slot));
    if (slot.member == Member::SrcStageMask)
      penalties_.push_back({used, slot.kind == Sync::Kind::Barrier ? cost::newBarrier : cost::newDependency});
  }

  void priceFlags(const OpenSlot& one) {
    for (const DependencyFlags flag : DependencyFlags{one.optional}.each()) {
      penalties_.push_back(
          {isPresent(one.slot) && !formula_.any(masks_.at(one.slot), flag.bits), cost::global});
    }
  }

  std::unique_ptr<World> makeWorld(const std::vector<ChoiceId>& trueChoices) {
    const Execution& execution = judgement_.execution;
    auto world = std::make_unique<World>(formula_, judgement_, deadline_);
    for (SyncId id; id.index < execution.syncs.size(); ++id.index) {
      for (const Member member : allMembers) {
        if (const std::optional<Slot> slot = slotOf(scenario_, execution.syncs[id], member))
          world->inputs.replace(id, member, maskAt(*slot));
      }
    }
    for (ChoiceId id; id.index < execution.choices.size(); ++id.index) {
      const Choice& choice = execution.choices[id];
      const bool inWorld = choice.kind == Choice::Kind::Draw || std::ranges::count(trueChoices, id) != 0;
      world->inputs.replace(id, formula_.constant(choice.given.value_or(inWorld)));
    }
    for (const ImplicitUnless& implicit : execution.implicitUnless) {
      world->inputs.replace(
          implicit.choice,
          !isPresent(slotOf(scenario_, execution.syncs[implicit.proposed], Member::SrcStageMask).value()));
    }
    return world;
  }

  const Scenario& scenario_;
  const Judgement& judgement_;
  Deadline deadline_;
  smt::Formula formula_;
  std::map<Slot, Mask> masks_;
  std::map<std::vector<ChoiceId>, std::unique_ptr<World>> worlds_;
  std::vector<Bool> hard_;
  std::vector<smt::Penalty> penalties_;
};

}  // namespace

unsigned cost::ofBit(Member member, std::uint64_t bit) {
  if (typeOf(member) == EnumType::Access) return accessType;
  if (bit == stage::allCommands.bits) return allCommands;
  const Expansion& scope =
      member == Member::SrcStageMask ? firstSynchronizationScope() : secondSynchronizationScope();
  return 1 + static_cast<unsigned>(std::popcount(scope.apply(bit)));
}

bool isProposed(const Scenario& scenario, const Slot& slot) {
  if (slot.kind == Sync::Kind::SubpassDependency)
    return scenario.renderPasses[slot.owner].dependencies[slot.item].proposed;
  return slot.kind == Sync::Kind::Barrier && scenario.commands[slot.owner].as<PipelineBarrier>()->proposed;
}

Synthesis::Synthesis(Scenario scenario, const RuleSet& rules, const Deadline& deadline)
    : scenario_(std::move(scenario)), deadline_(deadline), judgement_(scenario_, deadline, rules) {}

void Synthesis::adopt(const Scenario& values) {
  Execution& execution = judgement_.execution;
  for (Sync& sync : execution.syncs) {
    const auto value = [&](Member member) {
      const std::optional<Slot> slot = slotOf(values, sync, member);
      return slot ? valueAt(values, *slot) : valueOf(sync, member);
    };
    sync.masks = {{value(Member::SrcStageMask)},
                  {value(Member::SrcAccessMask)},
                  {value(Member::DstStageMask)},
                  {value(Member::DstAccessMask)}};
    sync.flags = {value(Member::DependencyFlag)};
  }
  for (const ImplicitUnless& implicit : execution.implicitUnless)
    execution.choices[implicit.choice].given = execution.syncs[implicit.proposed].masks.srcStageMask.empty();
}

std::vector<Finding> Synthesis::findingsWith(const Scenario& values) {
  adopt(values);
  std::vector<Finding> findings = judgement_.findings();
  std::erase_if(findings, [&](const Finding& finding) { return exempt.contains(judgement_.keyOf(finding)); });
  return findings;
}

std::vector<Finding> Synthesis::incurable() {
  Scenario strongest = scenario_;
  for (const OpenSlot& one : open)
    assign(strongest, one.slot,
           one.required | (one.slot.member == Member::DependencyFlag ? 0 : one.optional));
  return findingsWith(strongest);
}

std::optional<Synthesis::Solution> Synthesis::cheapest(smt::Solver& solver) {
  Problem problem(scenario_, judgement_, open, deadline_);
  std::optional<Solution> solution = Solution{scenario_};
  for (const OpenSlot& one : open)
    assign(solution->scenario, one.slot,
           one.required | (one.slot.member == Member::DependencyFlag ? one.optional : 0));
  for (bool solved = false; solution; solved = true) {
    const std::vector<Finding> findings = findingsWith(solution->scenario);
    // With no race to begin with, Z3 still has to find values that are valid.
    if (findings.empty() && solved) break;
    problem.require(findings);
    solution = problem.solve(solver);
  }
  return solution;
}

}  // namespace passproof
