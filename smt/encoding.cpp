#include "smt/encoding.hpp"

#include <fmt/format.h>

#include "model/accesses/describe.hpp"
#include "model/order/race.hpp"
#include "model/vulkan/names.hpp"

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
  Bool by(Rule rule) {
    if (scenario_ == nullptr) return constant(true);
    const auto [entry, isNew] = rules_.try_emplace(rule);
    if (isNew) entry->second = formula_->rule(infoOf(rule));
    return entry->second;
  }
  Bool choice(ChoiceId id) { return inputs_->choice(id); }
  Mask mask(SyncId sync, Member member) { return inputs_->mask(sync, member); }
  /// Nothing where the mask is open, or where a reader may edit it.
  std::optional<std::uint64_t> given(SyncId sync, Member member) {
    if (scenario_ != nullptr) return std::nullopt;
    const NodeId id = mask(sync, member).id;
    const Formula::Node& node = formula_->nodes()[id];
    return node.op == Formula::Op::MaskGiven ? std::optional(node.bits) : std::nullopt;
  }
  Mask expand(const Expansion& expansion, Mask mask) { return formula_->expand(expansion, mask); }
  Mask restrict(Mask mask, std::uint64_t bits) { return formula_->restrict(mask, bits); }
  Bool any(Mask mask, std::uint64_t bits) { return formula_->any(mask, bits); }
  Bool overlap(Mask left, Mask right) { return formula_->overlap(left, right); }

  /// For a reader, each pair has a term of its own, though many have one condition.
  Bool apart(Bool term) { return scenario_ == nullptr ? term : formula_->copy(term); }

  template <class Term, class Namer>
  Term named(Term term, Namer name) {
    if (scenario_ != nullptr && formula_->takesName(term.id)) formula_->name(term.id, name());
    return term;
  }

  [[nodiscard]] std::string label(const Touch& touch) const {
    const Execution& execution = inputs_->execution();
    const std::uint32_t frame = execution.operations[touch->operation].frame;
    return fmt::format(
        "{} of {} by {}{}{}", touch->writes ? "write" : "read", describe(*scenario_, execution, touch.cell),
        describe(*scenario_, execution, *touch.access),
        touch->isTransition() || touch->role == Role::Presentation ? "" : " at " + nameOf(touch->stage),
        frame == 0 ? "" : " in the next frame");
  }

 private:
  Inputs* inputs_;
  Formula* formula_;
  const Scenario* scenario_;
  std::map<Rule, Bool> rules_;
};

/// Reachability as a recurrence. Every chain points forward, so it has one solution whatever the
/// masks are, and no variable is needed for it.
class ChainTerms {
 public:
  ChainTerms(DependencyRules<FormulaLogic>& rules, const Deadline& deadline)
      : rules_(&rules), deadline_(deadline) {}

  void startSlice() { known_.clear(); }

  Ordering<Bool> ordering(const Touch& a, const Touch& b, bool oneRegion) {
    Chains& chains = from(a, b->at.tick);
    const auto [entry, isNew] = chains.orderings.at(oneRegion ? 1 : 0).try_emplace(&b);
    if (isNew) entry->second = orderingBy(*rules_, chains.ends, b, oneRegion);
    return entry->second;
  }
  [[nodiscard]] std::vector<TouchIndex> thirdAccesses(const Slice& slice, Pair pair) const {
    deadline_.check();
    return slice.linksBetween(pair);
  }

 private:
  /// The dependencies before `next` that a chain from one touch may reach.
  struct Chains {
    std::vector<ChainEnd<Bool>> ends;
    DependencyId next;
    std::array<std::unordered_map<const Touch*, Ordering<Bool>>, 2> orderings{};
  };

  Chains& from(const Touch& a, Tick horizon) {
    FormulaLogic& logic = rules_->logic();
    const Execution& execution = rules_->execution();
    const auto [entry, isNew] = known_.try_emplace(&a);
    std::vector<ChainEnd<Bool>>& ends = entry->second.ends;
    DependencyId& next = entry->second.next;
    if (isNew) next = firstLinkCandidates(execution, *a.access, horizon).first;
    for (; next.index < execution.dependencies.size() && execution.dependencies[next].tick() <= horizon;
         ++next.index) {
      const DependencyId id = next;
      if (isOtherForm(id)) continue;
      if (id.index % 64 == 0) deadline_.check();
      ChainEnd<Bool> end = asFirstLink(id, a);
      const Scope& scope = execution.dependencies[id].first;
      for (const ChainEnd<Bool>& earlier : ends) {
        if (execution.dependencies[earlier.dependency].second.meets(scope)) extend(earlier, end);
      }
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
    return entry->second;
  }

  /// A multiview dependency is there once for all views and once for each pair of views. With VIEW_LOCAL the
  /// first form does not exist, and without it that form includes the others. A large execution gets only
  /// the form that counts, if the flags are given; its chains would otherwise run through every view.
  bool isOtherForm(DependencyId id) {
    constexpr std::uint32_t manyDependencies = 128;
    const Execution& execution = rules_->execution();
    const Dependency& dependency = execution.dependencies[id];
    const bool hasForms = dependency.unlessViewLocal ||
                          (dependency.first.views != allViews && dependency.second.views != allViews);
    if (!hasForms || execution.dependencies.size() < manyDependencies ||
        !rules_->ruleSet().has(Rule::ViewLocalPairsViews))
      return false;
    const std::optional<std::uint64_t> flags = rules_->logic().given(dependency.sync, Member::DependencyFlag);
    return flags && DependencyFlags{*flags}.any(dependency_flag::viewLocal) == dependency.unlessViewLocal;
  }

  [[nodiscard]] const std::string& nameOf(DependencyId id) const {
    return rules_->execution().syncs[rules_->execution().dependencies[id].sync].name;
  }

  ChainEnd<Bool> asFirstLink(DependencyId id, const Touch& a) {
    const Bool waits = rules_->waitsFor(id, *a.access);
    const Bool available = waits && rules_->logic().constant(a->writes) && rules_->makesAvailable(id, a);
    const Bool global = rules_->waitsGlobally(*a.access);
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
  std::unordered_map<const Touch*, Chains> known_;
};

}  // namespace

std::string Inputs::nameOf(SyncId sync, Member member) const {
  return execution_->syncs[sync].name + "." + memberName(member);
}

Mask Inputs::mask(SyncId sync, Member member) {
  if (sharing_ == Sharing::EqualMasks && !masks_.contains({sync, member}))
    return formula_->givenMask(valueOf(execution_->syncs[sync], member));
  const auto [entry, isNew] = masks_.try_emplace({sync, member});
  const std::uint64_t value = valueOf(execution_->syncs[sync], member);
  if (isNew)
    entry->second = formula_->maskInput(nameOf(sync, member), value, flagNames(typeOf(member), value));
  return entry->second;
}

Mask Inputs::open(SyncId sync, Member member) {
  return masks_[{sync, member}] = formula_->maskInput(nameOf(sync, member), std::nullopt, {});
}

Bool Inputs::choice(ChoiceId id) {
  const auto [entry, isNew] = choices_.try_emplace(id);
  if (isNew) entry->second = formula_->boolInput(execution_->choices[id].name, execution_->choices[id].given);
  return entry->second;
}

struct Encoding::State {
  State(Inputs& inputs, const RuleSet& rules, const Deadline& limit, const Scenario* namesFrom)
      : logic(inputs, namesFrom),
        dependencies(inputs.execution(), rules, logic),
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
  state_->chains.startSlice();
  RaceRules rules(slice, state_->dependencies, state_->chains);
  std::vector<Bool> result;
  for (const Pair pair : slice.pairs) {
    state_->deadline.check();
    result.push_back(logic.named(logic.apart(rules.race(pair)), [&] {
      return fmt::format("race: {} and {}", logic.label(slice.touches[pair.first]),
                         logic.label(slice.touches[pair.second]));
    }));
  }
  return result;
}

}  // namespace passproof::smt
