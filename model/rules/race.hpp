// The definition of a race, from all the other rules.
#pragma once

#include <unordered_map>

#include "model/rules/conflicts.hpp"
#include "model/rules/dependencies.hpp"
#include "model/rules/implicit_order.hpp"
#include "model/rules/third_access.hpp"
#include "model/slices.hpp"

namespace passproof {

/// Judges the pairs of one slice. `Chains` is the engine's way to follow dependency chains:
/// `from(touch, horizon)` gives a ChainEnd for each dependency up to `horizon` that one may reach, in order.
template <Logic L, class Chains>
class RaceRules {
 public:
  using Bool = typename L::Bool;

  RaceRules(const Slice& slice, DependencyRules<L>& dependencies, Chains& chains)
      : slice_(&slice),
        dependencies_(&dependencies),
        chains_(&chains),
        logic_(&dependencies.logic()),
        rules_(dependencies.ruleSet()) {}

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
    const std::uint64_t key = (std::uint64_t{pair.first} << 32U) | pair.second;
    if (const auto known = safe_.find(key); known != safe_.end()) return known->second;
    Bool result = safeByDependency(pair);
    for (TouchIndex c = pair.first + 1; c < pair.second && !logic_->is(result, true); ++c)
      result = result || safeThrough(pair, c);
    result =
        logic_->named(result, [&] { return "safe: " + logic_->label(a) + " before " + logic_->label(b); });
    safe_.emplace(key, result);
    return result;
  }

  /// [synchronization-dependencies-memory] A read needs only to be ordered; a write must become visible.
  Bool safeByDependency(Pair pair) {
    const Touch& a = slice_->touches[pair.first];
    const Touch& b = slice_->touches[pair.second];
    const Ordering<Bool> ordering =
        orderingBy(*dependencies_, chainsFrom(pair.first), b, inOneRegion(rules_, *a.access, *b.access));
    return rules_.holds(Rule::ReadBeforeWrite, !a->writes) ? ordering.ordered : ordering.visible;
  }

 private:
  Bool safeThrough(Pair pair, TouchIndex c) {
    const Touch& third = slice_->touches[c];
    const Link link = linkThrough(rules_, slice_->touches[pair.first], third, slice_->touches[pair.second]);
    if (link == Link::None) return logic_->constant(false);
    if (link == Link::GlobalRead) {
      const Ordering<Bool> global = orderingBy(*dependencies_, chainsFrom(pair.first), third, false);
      return onThisDevice(*third.access) &&
             (slice_->touches[pair.first]->writes ? global.visible : global.ordered) &&
             safe({c, pair.second});
    }
    const bool byDependency = link == Link::VisibleRead && !rules_.dropsProviso(Rule::ThroughVisibleRead);
    const Bool before = onThisDevice(*third.access) &&
                        (byDependency ? safeByDependency({pair.first, c}) : safe({pair.first, c}));
    return logic_->is(before, false) ? before : before && safe({c, pair.second});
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

  const std::vector<ChainEnd<Bool>>& chainsFrom(TouchIndex index) {
    auto [entry, isNew] = chainEnds_.try_emplace(index);
    if (isNew) entry->second = chains_->from(slice_->touches[index], slice_->horizons[index]);
    return entry->second;
  }

  const Slice* slice_;
  DependencyRules<L>* dependencies_;
  Chains* chains_;
  L* logic_;
  RuleSet rules_;
  std::unordered_map<std::uint64_t, Bool> safe_;
  std::unordered_map<TouchIndex, std::vector<ChainEnd<Bool>>> chainEnds_;
};

/// The dependencies with which a chain from `a` can start, in order: those that follow it, and
/// those that a transition is tied to.
inline std::vector<DependencyId> firstLinkCandidates(const Program& program, const Access& a, Tick horizon) {
  const DependencyId first = program.firstDependencyAfter(a.at.tick);
  std::vector<DependencyId> result;
  DependencyId id = first;
  for (const Hook& hook : a.beforeVisibilityOf) id = std::min(id, hook.dependency);
  for (const DependencyId end = program.firstDependencyAfter(horizon); id < end; ++id.index)
    result.push_back(id);
  return result;
}

}  // namespace passproof
