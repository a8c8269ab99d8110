#include "smt/encoding.hpp"

#include <fmt/core.h>

#include "model/describe.hpp"
#include "model/names.hpp"
#include "model/rules/race.hpp"

namespace passproof::smt {
namespace {

class FormulaLogic {
 public:
  using Bool = smt::Bool;
  using Mask = smt::Mask;

  FormulaLogic(Inputs& inputs, const Scenario* namesFrom)
      : inputs_(&inputs), formula_(&inputs.formula()), scenario_(namesFrom) {}

  Bool constant(bool value) { return formula_->constant(value); }
  bool is(Bool term, bool value) { return term.id == constant(value).id; }
  Bool choice(ChoiceId id) { return inputs_->choice(id); }
  Mask mask(SyncId sync, Member member) { return inputs_->mask(sync, member); }
  Mask expand(const Expansion& expansion, Mask mask) { return formula_->expand(expansion, mask); }
  Mask restrict(Mask mask, std::uint64_t bits) { return formula_->restrict(mask, bits); }
  Bool any(Mask mask, std::uint64_t bits) { return formula_->any(mask, bits); }
  Bool overlap(Mask left, Mask right) { return formula_->overlap(left, right); }

  template <class Term, class Namer>
  Term named(Term term, Namer name) {
    if (scenario_ != nullptr && formula_->takesName(term.id)) formula_->name(term.id, name());
    return term;
  }

  [[nodiscard]] std::string label(const Touch& touch) const {
    const Program& program = inputs_->program();
    const std::uint32_t frame = program.operations[touch->operation].frame;
    return fmt::format(
        "{} of {} by {}{}{}", touch->writes ? "write" : "read", describe(*scenario_, program, touch.cell),
        describe(*scenario_, program, *touch.access),
        touch->isTransition() || touch->role == Role::Presentation ? "" : " at " + nameOf(touch->stage),
        frame == 0 ? "" : " in the next frame");
  }

 private:
  Inputs* inputs_;
  Formula* formula_;
  const Scenario* scenario_;
};

/// Reachability as a recurrence. Every chain points forward, so it has one solution whatever the
/// masks are, and no variable is needed for it.
class ChainTerms {
 public:
  ChainTerms(DependencyRules<FormulaLogic>& rules, const Deadline& deadline)
      : rules_(&rules), deadline_(deadline) {}

  std::vector<ChainEnd<Bool>> from(const Touch& a, Tick horizon) {
    FormulaLogic& logic = rules_->logic();
    std::vector<ChainEnd<Bool>> ends;
    for (const DependencyId id : firstLinkCandidates(rules_->program(), *a.access, horizon)) {
      deadline_.check();
      ChainEnd<Bool> end = asFirstLink(id, a);
      for (const ChainEnd<Bool>& earlier : ends) extend(earlier, end);
      if (logic.is(end.ordered.inRegion, false)) continue;
      const auto name = [&](Bool term, const char* relation) {
        logic.named(term, [&] { return fmt::format("{}: {} to {}", relation, logic.label(a), nameOf(id)); });
      };
      name(end.ordered.inRegion, "chain");
      name(end.ordered.everywhere, "global chain");
      name(end.available.inRegion, "available");
      name(end.available.everywhere, "globally available");
      ends.push_back(end);
    }
    return ends;
  }

 private:
  [[nodiscard]] const std::string& nameOf(DependencyId id) const {
    return rules_->program().syncs[rules_->program().dependencies[id].sync].name;
  }

  ChainEnd<Bool> asFirstLink(DependencyId id, const Touch& a) {
    const Bool waits = rules_->waitsFor(id, *a.access);
    const Bool available = waits && rules_->logic().constant(a->writes) && rules_->makesAvailable(id, a);
    const Bool global = rules_->waitsGlobally(id, *a.access);
    return {
        id, {waits, waits && global}, {available, available && global}, isHooked(a->beforeVisibilityOf, id)};
  }

  void extend(const ChainEnd<Bool>& earlier, ChainEnd<Bool>& end) {
    FormulaLogic& logic = rules_->logic();
    const Bool chains = rules_->chains(earlier.dependency, end.dependency);
    if (logic.is(chains, false)) return;
    logic.named(chains, [&] {
      return fmt::format("{} chains with {}", nameOf(earlier.dependency), nameOf(end.dependency));
    });
    const Bool global = rules_->chainsGlobally(earlier.dependency, end.dependency);
    const auto carry = [&](const Reached<Bool>& from, Reached<Bool>& to) {
      to.inRegion = to.inRegion || (from.inRegion && chains);
      to.everywhere = to.everywhere || (chains && (from.everywhere || (from.inRegion && global)));
    };
    carry(earlier.ordered, end.ordered);
    carry(earlier.available, end.available);
  }

  DependencyRules<FormulaLogic>* rules_;
  Deadline deadline_;
};

}  // namespace

std::string Inputs::nameOf(SyncId sync, Member member) const {
  return program_->syncs[sync].name + "." + memberName(member);
}

Mask Inputs::mask(SyncId sync, Member member) {
  const auto [entry, isNew] = masks_.try_emplace({sync, member});
  const std::uint64_t value = valueOf(program_->syncs[sync], member);
  if (isNew)
    entry->second = formula_->maskInput(nameOf(sync, member), value, flagNames(typeOf(member), value));
  return entry->second;
}

Mask Inputs::open(SyncId sync, Member member) {
  return masks_[{sync, member}] = formula_->maskInput(nameOf(sync, member), std::nullopt, {});
}

Bool Inputs::choice(ChoiceId id) {
  const auto [entry, isNew] = choices_.try_emplace(id);
  if (isNew) entry->second = formula_->boolInput(program_->choices[id].name, program_->choices[id].given);
  return entry->second;
}

struct Encoding::State {
  State(Inputs& inputs, const RuleSet& rules, const Deadline& limit, const Scenario* namesFrom)
      : logic(inputs, namesFrom),
        dependencies(inputs.program(), rules, logic),
        chains(dependencies, limit),
        deadline(limit) {}

  FormulaLogic logic;
  DependencyRules<FormulaLogic> dependencies;
  ChainTerms chains;
  Deadline deadline;
};

Encoding::Encoding(Inputs& inputs, const RuleSet& rules, const Deadline& deadline, const Scenario* namesFrom)
    : state_(std::make_unique<State>(inputs, rules, deadline, namesFrom)) {}

Encoding::~Encoding() = default;

std::vector<Bool> Encoding::races(const Slice& slice) {
  FormulaLogic& logic = state_->logic;
  RaceRules rules(slice, state_->dependencies, state_->chains);
  std::vector<Bool> result;
  for (const Pair pair : slice.pairs) {
    state_->deadline.check();
    result.push_back(logic.named(rules.race(pair), [&] {
      return fmt::format("race: {} and {}", logic.label(slice.touches[pair.first]),
                         logic.label(slice.touches[pair.second]));
    }));
  }
  return result;
}

}  // namespace passproof::smt
