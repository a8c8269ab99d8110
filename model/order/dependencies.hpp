// Applies the rules of dependencies to an execution's own, and keeps what their masks stand for. Following
// the chains is the engines' work.
#pragma once

#include <optional>

#include "model/order/logic.hpp"
#include "model/rulebook/dependencies.hpp"
#include "model/rulebook/objects.hpp"

namespace passproof {

/// How far the dependencies take a pair. Each member implies the one before.
template <class Bool>
struct Ordering {
  Bool ordered;
  Bool available;
  Bool visible;
};

/// What the rules of masks compute with.
template <Logic L>
struct WordsOf {
  using Bool = typename L::Bool;

  struct Mask {
    L* logic;
    typename L::Mask value;

    template <EnumType Type>
    [[nodiscard]] Bool any(Flags<Type> flags) const {
      return logic->any(value, flags.bits);
    }
    [[nodiscard]] Bool any(Mask other) const { return logic->overlap(value, other.value); }
    Mask operator&(StageMask stages) const { return {logic, logic->restrict(value, stages.bits)}; }
  };

  /// What a Sync's masks stand for.
  struct Expanded {
    Sync::Kind kind;
    Mask first, second, global;
    Mask srcStages, srcTypes, dstStages, dstTypes;
    Bool byRegion, viewLocal;
  };

  /// One dependency.
  struct Link {
    const Scope& first;
    const Scope& second;
    const std::optional<Location>& range;
    bool joinsAllViews;
    const Expanded& masks;
    Mask awaited;
    /// The stages through which a chain can go on, and those of them that are held back in all regions.
    Mask held, heldGlobally;
  };

  [[nodiscard]] Bool term(Rule rule) const { return logic->by(rule); }

  L* logic;
};

template <Logic L>
class DependencyRules {
 public:
  using Bool = typename L::Bool;
  using Mask = typename L::Mask;

  DependencyRules(const Execution& execution, const RuleSet& rules, L& logic)
      : execution_(&execution),
        rules_(rules),
        book_(rules, {&logic}),
        logic_(&logic),
        expanded_(execution.syncs.size()) {}

  Bool exists(DependencyId id) {
    return at(id).unlessViewLocal ? book_.ViewLocalPairsViews(link(id)) : Bool(true);
  }

  Mask awaitedStages(DependencyId id) { return link(id).awaited.value; }
  Mask heldStages(DependencyId id) { return link(id).held.value; }
  Mask globallyHeldStages(DependencyId id) { return link(id).heldGlobally.value; }

  /// `a` is in the first synchronization scope.
  Bool waitsFor(DependencyId id, const Access& a) {
    const Scope& first = at(id).first;
    Bool waits =
        hooked(a.beforeVisibilityOf, id) || book_.includes(first, within(first, masksOf(id).first), a);
    if (!a.unmadeReads.empty()) waits = waits || book_.UnmadeRead(link(id), a);
    return waits && exists(id);
  }

  /// `b` is in the second synchronization scope.
  Bool holdsBack(DependencyId id, const Access& b) {
    const Scope& second = at(id).second;
    if (!book_.HostNeedsWait(*execution_, at(id), b)) return false;
    return hooked(b.afterAvailabilityOf, id) || book_.includes(second, within(second, masksOf(id).second), b);
  }

  /// Given that it waits for the write `a`.
  Bool makesAvailable(DependencyId id, const Touch& a) { return book_.Availability(link(id), a); }

  /// Given that it holds `b` back, and that a write is available to it.
  Bool makesVisible(DependencyId id, const Touch& b) {
    return b->writes ? book_.VisibilityForWrites(link(id), b) : book_.VisibilityForReads(link(id), b);
  }

  /// The wait for `a` is not split into regions.
  Bool waitsGlobally(const Access& a) { return book_.GlobalFromOtherSourceStages(a); }

  /// Given that it holds `b` back, it does so until all regions are done. A transition may run region by
  /// region.
  Bool holdsBackGlobally(DependencyId id, const Access& b) {
    const Expanded& masks = masksOf(id);
    if (b.isTransition() || (stage::framebufferSpace.any(b.stage) && !book_.GlobalBehindVertexStage(b)))
      return !masks.byRegion;
    return !masks.byRegion || masks.global.any(b.stage);
  }

  Bool chains(DependencyId earlier, DependencyId later) {
    return book_.DependencyChain(link(earlier), link(later)) && exists(later);
  }

  [[nodiscard]] std::uint64_t meetingStages(const Scope& second, const Scope& first) const {
    return book_.meetingStages(second, first).bits;
  }

  /// It chains with later dependencies whatever their stages are.
  [[nodiscard]] bool holdsBarriersBack(DependencyId id) const {
    return book_.HostWaitHoldsBarriers(execution_->syncs[at(id).sync].kind);
  }

  /// A chain that leaves the dependency at one of these stages goes on only when all regions are done.
  Bool passesOnGlobally(DependencyId id, Mask stages) {
    return book_.GlobalLinkMakesChainGlobal(link(id), Stages{logic_, stages});
  }
  /// Given that they chain.
  Bool chainsGlobally(DependencyId earlier, DependencyId later) {
    return passesOnGlobally(earlier, awaitedStages(later));
  }

  /// Whether chains that go this far make `a` safe before `b`.
  [[nodiscard]] Bool suffices(const Access& a, const Access& b, const Ordering<Bool>& ordering) const {
    if (ObjectRules(rules_).OrderSuffices(b)) return ordering.ordered;
    return book_.ReadBeforeWrite(a, ordering.ordered) || ordering.visible;
  }

  [[nodiscard]] const Execution& execution() const { return *execution_; }
  [[nodiscard]] const RuleSet& ruleSet() const { return rules_; }
  [[nodiscard]] const MaskRules<WordsOf<L>>& book() const { return book_; }
  [[nodiscard]] L& logic() const { return *logic_; }

 private:
  using Stages = typename WordsOf<L>::Mask;
  using Expanded = typename WordsOf<L>::Expanded;

  [[nodiscard]] const Dependency& at(DependencyId id) const { return execution_->dependencies[id]; }

  typename WordsOf<L>::Link link(DependencyId id) {
    const Dependency& one = at(id);
    const Expanded& masks = masksOf(id);
    const auto held = [&](Stages stages) {
      return within(one.second, stages) & StageMask{~stage::host.bits};
    };
    return {one.first,
            one.second,
            one.range,
            one.unlessViewLocal,
            masks,
            within(one.first, masks.first),
            held(masks.second),
            held(masks.global)};
  }

  [[nodiscard]] Stages within(const Scope& scope, Stages stages) const {
    return stages & (book_.SubpassScopeIsGraphics(scope) ? scope.stages & graphics_ : scope.stages);
  }

  /// A transition that is tied to the dependency.
  Bool hooked(const std::vector<Hook>& hooks, DependencyId id) {
    Bool result = false;
    for (const Hook& hook : hooks) {
      if (hook.dependency == id) result = result || (hook.onlyIf ? logic_->choice(*hook.onlyIf) : Bool(true));
    }
    return result;
  }

  const Expanded& masksOf(DependencyId id) {
    std::optional<Expanded>& masks = expanded_[at(id).sync.index];
    if (!masks) masks = expandMasks(at(id).sync);
    return *masks;
  }

  Expanded expandMasks(SyncId sync) {
    const Sync::Kind kind = execution_->syncs[sync].kind;
    const auto expand = [&](const Expansion& table, Member member, const char* what) -> Stages {
      return {logic_, logic_->named(logic_->expand(table, logic_->mask(sync, member)),
                                    [&] { return execution_->syncs[sync].name + ": " + what; })};
    };
    const bool onlyGraphics = kind == Sync::Kind::SubpassDependency && !book_.ExternalAllCommands(kind);
    const auto stages = [&](const Expansion* table, Member member, const char* what) {
      const Expansion& whole = table != nullptr ? *table : namedStages();
      return expand(onlyGraphics ? withinGraphics(whole) : whole, member, what);
    };
    const Stages flags{logic_, logic_->mask(sync, Member::DependencyFlag)};
    const Expansion* global = book_.GlobalToOtherDestinationStages();
    // [synchronization-semaphores-signaling] These cover every access in their synchronization scopes.
    const bool everyAccess = kind == Sync::Kind::Semaphore || kind == Sync::Kind::HostWait;
    return {
        .kind = kind,
        .first = stages(book_.EarlierStages(), Member::SrcStageMask, "first scope"),
        .second = stages(book_.LaterStages(), Member::DstStageMask, "second scope"),
        .global =
            global != nullptr ? expand(*global, Member::DstStageMask, "global stages") : flags & stage::none,
        .srcStages = stages(everyAccess ? &firstSynchronizationScope() : nullptr, Member::SrcStageMask,
                            "stages of first access scope"),
        .srcTypes = expand(namedAccessTypes(), Member::SrcAccessMask, "types of first access scope"),
        .dstStages = stages(everyAccess ? &secondSynchronizationScope() : nullptr, Member::DstStageMask,
                            "stages of second access scope"),
        .dstTypes = expand(namedAccessTypes(), Member::DstAccessMask, "types of second access scope"),
        .byRegion = book_.ByRegionIsLocal(flags),
        .viewLocal = flags.any(dependency_flag::viewLocal),
    };
  }

  const Execution* execution_;
  RuleSet rules_;
  MaskRules<WordsOf<L>> book_;
  L* logic_;
  StageMask graphics_ = graphicsStages();
  std::vector<std::optional<Expanded>> expanded_;
};

/// Whether a chain from an access has reached a dependency.
template <class Bool>
struct Reached {
  Bool inRegion;    ///< At least in the access's own framebuffer region.
  Bool everywhere;  ///< In every region: some link before it is global.
};

template <class Bool>
struct ChainEnd {
  DependencyId dependency;
  Reached<Bool> ordered;
  Reached<Bool> available;      ///< By a chain whose first link makes the access available.
  bool containsSource = false;  ///< The chain starts at a transition that lies inside this dependency.
};

/// [synchronization-dependencies-memory] Adds to `result` what a chain does for `b` if it ends here.
/// For a pair in one region, a framebuffer-local chain is enough.
template <Logic L>
void closeChain(DependencyRules<L>& rules, const ChainEnd<typename L::Bool>& chain, const Touch& b,
                bool oneRegion, Ordering<typename L::Bool>& result) {
  using Bool = typename L::Bool;
  L& logic = rules.logic();
  // Two transitions inside one dependency get no order from it.
  if (chain.containsSource && isHooked(b->afterAvailabilityOf, chain.dependency)) return;
  const Bool holdsBack = rules.holdsBack(chain.dependency, *b.access);
  if (logic.is(holdsBack, false)) return;
  const Bool lastLinkSuffices =
      oneRegion ? logic.constant(true) : rules.holdsBackGlobally(chain.dependency, *b.access);
  const auto reaches = [&](const Reached<Bool>& reached) {
    return holdsBack && (reached.everywhere || (reached.inRegion && lastLinkSuffices));
  };
  const Bool available = reaches(chain.available);
  result.ordered = result.ordered || reaches(chain.ordered);
  result.available = result.available || available;
  result.visible = result.visible || (available && rules.makesVisible(chain.dependency, b));
}

/// Closes each of the chains from an access, which are in order.
template <Logic L>
Ordering<typename L::Bool> orderingBy(DependencyRules<L>& rules,
                                      const std::vector<ChainEnd<typename L::Bool>>& chains, const Touch& b,
                                      bool oneRegion) {
  L& logic = rules.logic();
  Ordering<typename L::Bool> result{logic.constant(false), logic.constant(false), logic.constant(false)};
  for (const auto& chain : chains) {
    if (rules.execution().dependencies[chain.dependency].tick() > b->at.tick ||
        logic.is(result.visible, true))
      break;
    closeChain(rules, chain, b, oneRegion, result);
  }
  return result;
}

}  // namespace passproof
