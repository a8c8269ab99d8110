// Puts the rules together to judge a pair, and remembers what it has worked out.
#pragma once

#include <unordered_map>

#include "model/order/conflicts.hpp"
#include "model/order/dependencies.hpp"
#include "model/order/implicit_order.hpp"
#include "model/order/slice.hpp"
#include "model/order/third_access.hpp"
#include "model/rulebook/race.hpp"

namespace passproof {

/// Judges the pairs of one slice. `Chains` is the engine's way to search: `ordering(a, b, oneRegion)` follows
/// the dependency chains between two touches, and `thirdAccesses(slice, pair)` lists the links worth trying.
template <Logic L, class Chains>
class RaceRules {
 public:
  using Bool = typename L::Bool;

  RaceRules(const Slice& slice, DependencyRules<L>& dependencies, Chains& chains)
      : execution_(&dependencies.execution()),
        slice_(&slice),
        dependencies_(&dependencies),
        chains_(&chains),
        logic_(&dependencies.logic()),
        rules_(dependencies.ruleSet()) {}

  /// Both accesses of a conflicting pair happen, and the first is not safe before the second.
  Bool race(Pair pair) {
    const Bool happen = bothHappen(pair);
    if (logic_->is(happen, false)) return happen;
    const std::optional<Rule> exempt = exemption(*execution_, rules_, *slice_->touches[pair.first].access,
                                                 *slice_->touches[pair.second].access);
    return happen && !(exempt ? logic_->by(*exempt) : safe(pair));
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
    if (mayOvertake(rules_, *slice_->touches[pair.first].access, *slice_->touches[pair.second].access))
      return false;
    return isSafe(*this, pair);
  }

  /// Tries the cheapest way first, and remembers what the others give.
  Bool anyOf(Pair pair, auto cheapest, auto next, auto last) {
    Bool result = (this->*cheapest)(pair);
    if (logic_->is(result, true)) return result;
    if (const auto known = safe_.find(pair.key()); known != safe_.end()) return known->second;
    result = result || (this->*next)(pair);
    if (logic_->is(result, true)) {
      // Only the halves of another pair are asked about again.
      if (depth_ != 0) safe_.emplace(pair.key(), result);
      return result;
    }
    result = logic_->named(result || (this->*last)(pair), [&] {
      return "safe: " + logic_->label(slice_->touches[pair.first]) + " before " +
             logic_->label(slice_->touches[pair.second]);
    });
    safe_.emplace(pair.key(), result);
    return result;
  }

  Bool safeWithNoDependency(Pair pair) {
    Bool result = false;
    anyImplicitOrder(rules_, slice_->touches[pair.first], slice_->touches[pair.second],
                     [this, &result](Rule rule) {
                       result = result || logic_->by(rule);
                       return logic_->is(result, true);
                     });
    return result;
  }

  Bool safeThroughThirdAccess(Pair pair) {
    if (++depth_ > deepest) throw Undecided("too many accesses lie between two that nothing orders directly");
    Bool result = false;
    for (const TouchIndex c : chains_->thirdAccesses(*slice_, pair)) {
      result = result || safeThrough(pair, c);
      if (logic_->is(result, true)) break;
    }
    --depth_;
    return result;
  }

  Bool safeByDependency(Pair pair) {
    const Touch& a = slice_->touches[pair.first];
    const Touch& b = slice_->touches[pair.second];
    const bool oneRegion = inOneRegion(rules_, *a.access, *b.access);
    Bool result = suffices(a, b, oneRegion);
    if (oneRegion || logic_->is(result, true) || (!a->isTransition() && !b->isTransition())) return result;
    const Bool inRegion = suffices(a, b, true);
    if (logic_->is(inRegion, false)) return result;
    const auto isWhole = [&](Side side) {
      return dependencies_->book().WholeTransition([&] { return farSideIsGlobal(pair, side); });
    };
    if (a->isTransition()) result = result || (inRegion && isWhole(Side::Before));
    if (b->isTransition()) result = result || (inRegion && isWhole(Side::After));
    return result;
  }

 private:
  enum class Side : std::uint8_t { Before, After };

  Bool suffices(const Touch& a, const Touch& b, bool oneRegion) {
    return dependencies_->suffices(*a.access, *b.access, chains_->ordering(a, b, oneRegion));
  }

  /// The framebuffer-space accesses on the far side of a transition, up to the nearest certain write, are
  /// ordered globally with both of the pair. The masks have no say in which accesses count, so an idle bit
  /// changes nothing.
  Bool farSideIsGlobal(Pair pair, Side side) {
    const bool before = side == Side::Before;
    const TouchIndex index = before ? pair.first : pair.second;
    Bool result = true;
    const std::size_t count = before ? index : slice_->touches.size() - index - 1;
    for (std::size_t step = 1; step <= count; ++step) {
      const Touch& other = slice_->touches[before ? index - step : index + step];
      if (other->isTransition() || !shareMemory(slice_->touches[index], other)) continue;
      for (const TouchIndex end : {pair.first, pair.second}) {
        if (!stage::framebufferSpace.any(other->stage)) break;
        const Touch& own = slice_->touches[end];
        result =
            result &&
            (before ? chains_->ordering(other, own, false) : chains_->ordering(own, other, false)).ordered;
      }
      if (isCertainWrite(*other.access) || logic_->is(result, false)) break;
    }
    return result;
  }

  Bool safeThrough(Pair pair, TouchIndex c) {
    const Touch& a = slice_->touches[pair.first];
    const Touch& third = slice_->touches[c];
    const Touch& b = slice_->touches[pair.second];
    const ThirdAccess link = linkThrough(rules_, a, third, b);
    if (link.kind == ThirdAccess::None) return logic_->constant(false);
    Bool before = logic_->by(link.rule) && onThisDevice(*third.access);
    if (logic_->is(before, false)) return before;
    if (link.kind == ThirdAccess::GlobalRead) {
      before = before && suffices(a, third, false);
    } else if (link.kind == ThirdAccess::VisibleRead) {
      before = before && visibleTo({pair.first, c});
    } else {
      before = before && safe({pair.first, c});
    }
    if (logic_->is(before, false)) return before;
    const Bool both = before && safe({c, pair.second});
    if (logic_->is(both, false) || !link.needsChain) return both;
    return both && chains_->ordering(a, b, inOneRegion(rules_, *a.access, *b.access)).available;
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
    if (access.unless == Access::Unless::Never) return true;
    return !dependencies_->book().SeparateAspectAccess(
        logic_->choice(device_choice::separateDepthStencilAttachmentAccess),
        logic_->choice(device_choice::maintenance7));
  }

  /// The stack has room for this many nested links.
  static constexpr unsigned deepest = 1000;

  const Execution* execution_;
  const Slice* slice_;
  DependencyRules<L>* dependencies_;
  Chains* chains_;
  L* logic_;
  RuleSet rules_;
  std::unordered_map<std::uint64_t, Bool> safe_;
  std::unordered_map<std::uint64_t, Bool> visible_;
  unsigned depth_ = 0;
};

/// The dependencies with which a chain from `a` can start, in order: those that follow it, and
/// those that a transition is tied to.
inline IdRange<DependencyId> firstLinkCandidates(const Execution& execution, const Access& a, Tick horizon) {
  DependencyId first = execution.firstDependencyAfter(a.at.tick);
  for (const Hook& hook : a.beforeVisibilityOf) first = std::min(first, hook.dependency);
  return {first, std::max(first, execution.firstDependencyAfter(horizon))};
}

}  // namespace passproof
