// The definition of a race, from all the other rules.
#pragma once

#include <unordered_map>

#include "model/rules/conflicts.hpp"
#include "model/rules/dependencies.hpp"
#include "model/rules/implicit_order.hpp"
#include "model/rules/third_access.hpp"
#include "model/slices.hpp"

namespace passproof {

/// Judges the pairs of one slice. `Chains` is the engine's way to search: `ordering(a, b, oneRegion)` follows
/// the dependency chains between two touches, and `thirdAccesses(slice, pair)` lists the links worth trying.
template <Logic L, class Chains>
class RaceRules {
 public:
  using Bool = typename L::Bool;

  RaceRules(const Slice& slice, DependencyRules<L>& dependencies, Chains& chains)
      : slice_(&slice), chains_(&chains), logic_(&dependencies.logic()), rules_(dependencies.ruleSet()) {}

  /// Both accesses of a conflicting pair happen, and the first is not safe before the second.
  Bool race(Pair pair) {
    const Bool happen = bothHappen(pair);
    return logic_->is(happen, false) ? happen : happen && !safe(pair);
  }

  Bool bothHappen(Pair pair) {
    const Access& a = *slice_->touches[pair.first].access;
    const Access& b = *slice_->touches[pair.second].access;
    const Bool aliased = slice_->ifAliased ? logic_->choice(*slice_->ifAliased) : logic_->constant(true);
    const Bool onDevice =
        inputReadMeetsOtherAspect(rules_, a, b) ? logic_->constant(true) : onThisDevice(a) && onThisDevice(b);
    return aliased && onDevice && performed(a) && performed(b);
  }

  Bool safe(Pair pair) {
    const Touch& a = slice_->touches[pair.first];
    const Touch& b = slice_->touches[pair.second];
    if (implicitlyOrdered(rules_, a, b)) return logic_->constant(true);
    if (const auto known = safe_.find(pair.key()); known != safe_.end()) return known->second;
    Bool result = safeByDependency(pair);
    if (logic_->is(result, true)) {
      // Only the halves of another pair are asked about again.
      if (depth_ != 0) safe_.emplace(pair.key(), result);
      return result;
    }
    if (++depth_ > deepest) throw Undecided("too many accesses lie between two that nothing orders directly");
    for (const TouchIndex c : chains_->thirdAccesses(*slice_, pair)) {
      result = result || safeThrough(pair, c);
      if (logic_->is(result, true)) break;
    }
    --depth_;
    result =
        logic_->named(result, [&] { return "safe: " + logic_->label(a) + " before " + logic_->label(b); });
    safe_.emplace(pair.key(), result);
    return result;
  }

  /// [synchronization-dependencies-memory] A read needs only to be ordered; a write must become visible.
  Bool safeByDependency(Pair pair) {
    const Touch& a = slice_->touches[pair.first];
    const Touch& b = slice_->touches[pair.second];
    const Ordering<Bool> ordering = chains_->ordering(a, b, inOneRegion(rules_, *a.access, *b.access));
    return rules_.holds(Rule::ReadBeforeWrite, !a->writes) ? ordering.ordered : ordering.visible;
  }

 private:
  Bool safeThrough(Pair pair, TouchIndex c) {
    const Touch& third = slice_->touches[c];
    const Link link = linkThrough(rules_, slice_->touches[pair.first], third, slice_->touches[pair.second]);
    if (link == Link::None) return logic_->constant(false);
    if (link == Link::GlobalRead) {
      const Ordering<Bool> global = chains_->ordering(slice_->touches[pair.first], third, false);
      return onThisDevice(*third.access) &&
             (slice_->touches[pair.first]->writes ? global.visible : global.ordered) &&
             safe({c, pair.second});
    }
    const bool byDependency = link == Link::VisibleRead && !rules_.dropsProviso(Rule::ThroughVisibleRead);
    const Bool before =
        onThisDevice(*third.access) && (byDependency ? visibleTo({pair.first, c}) : safe({pair.first, c}));
    return logic_->is(before, false) ? before : before && safe({c, pair.second});
  }

  Bool visibleTo(Pair pair) {
    const auto [entry, isNew] = visible_.try_emplace(pair.key());
    if (isNew) entry->second = safeByDependency(pair);
    return entry->second;
  }

  Bool performed(const Access& access) {
    Bool result = logic_->constant(true);
    for (const ChoiceId choice : access.performedIf) result = result && logic_->choice(choice);
    return result;
  }

  /// [renderpass-load-operations], [renderpass-layout-transitions]
  Bool onThisDevice(const Access& access) {
    if (access.unless == Access::Unless::Maintenance9) return !logic_->choice(device_choice::maintenance9);
    if (!rules_.holds(Rule::SeparateAspectAccess, access.unless == Access::Unless::SeparateAspects))
      return logic_->constant(true);
    const Bool enabled = logic_->constant(rules_.dropsProviso(Rule::SeparateAspectAccess)) ||
                         logic_->choice(device_choice::maintenance7);
    return !(enabled && logic_->choice(device_choice::separateDepthStencilAttachmentAccess));
  }

  /// The stack has room for this many nested links.
  static constexpr unsigned deepest = 1000;

  const Slice* slice_;
  Chains* chains_;
  L* logic_;
  RuleSet rules_;
  std::unordered_map<std::uint64_t, Bool> safe_;
  std::unordered_map<std::uint64_t, Bool> visible_;
  unsigned depth_ = 0;
};

/// The dependencies with which a chain from `a` can start, in order: those that follow it, and
/// those that a transition is tied to.
inline IdRange<DependencyId> firstLinkCandidates(const Program& program, const Access& a, Tick horizon) {
  DependencyId first = program.firstDependencyAfter(a.at.tick);
  for (const Hook& hook : a.beforeVisibilityOf) first = std::min(first, hook.dependency);
  return {first, std::max(first, program.firstDependencyAfter(horizon))};
}

}  // namespace passproof
