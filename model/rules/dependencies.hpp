// What one dependency does for an access, and when two of them chain. Following the chains is the
// engines' work.
#pragma once

#include <optional>

#include "model/rules/catalog.hpp"
#include "model/rules/logic.hpp"

namespace passproof {

template <Logic L>
class DependencyRules {
 public:
  using Bool = typename L::Bool;
  using Mask = typename L::Mask;

  DependencyRules(const Program& program, const RuleSet& rules, L& logic)
      : program_(&program), rules_(rules), logic_(&logic), scopes_(program.syncs.size()) {}

  /// [renderpass-multiview-view-local] VIEW_LOCAL leaves only the dependencies between single views.
  Bool exists(DependencyId id) {
    return rules_.holds(Rule::ViewLocalPairsViews, at(id).unlessViewLocal) ? !scopesOf(id).viewLocal
                                                                           : truth(true);
  }

  /// [synchronization-pipeline-stages-masks] The stages that the dependency waits for.
  Mask awaitedStages(DependencyId id) { return within(at(id).first, scopesOf(id).first); }
  /// The stages that it holds back, through which a chain can go on. The host is not held back.
  Mask heldStages(DependencyId id) {
    return logic_->restrict(within(at(id).second, scopesOf(id).second), ~stage::host.bits);
  }
  /// [synchronization-framebuffer-regions] The stages that it holds back everywhere, even with BY_REGION.
  Mask globallyHeldStages(DependencyId id) {
    return logic_->restrict(within(at(id).second, scopesOf(id).global), ~stage::host.bits);
  }

  /// [synchronization-dependencies-execution] `a` is in the first synchronization scope.
  Bool waitsFor(DependencyId id, const Access& a) {
    return exists(id) && (hooked(a.beforeVisibilityOf, id) || inScope(at(id).first, scopesOf(id).first, a) ||
                          waitsForUnmadeRead(id, a));
  }

  /// `b` is in the second synchronization scope. A barrier to the HOST stage does not stop the host,
  /// so it counts only if the host has waited since [synchronization-fences-waiting].
  Bool holdsBack(DependencyId id, const Access& b) {
    if (rules_.holds(Rule::HostNeedsWait, b.stage == stage::host) &&
        at(id).second.ticks.begin > b.hostWaitedAt)
      return truth(false);
    return hooked(b.afterAvailabilityOf, id) || inScope(at(id).second, scopesOf(id).second, b);
  }

  /// [synchronization-dependencies-access-scopes] Given that it waits for the write `a`.
  Bool makesAvailable(DependencyId id, const Touch& a) {
    if (a->isTransition()) return truth(rules_.has(Rule::TransitionIsAvailable));
    if (!rules_.has(Rule::Availability)) return truth(true);
    return inAccessScope(id, scopesOf(id).srcStages, scopesOf(id).srcTypes, a, a->type);
  }

  /// Given that it holds `b` back, and that a write is available to it.
  Bool makesVisible(DependencyId id, const Touch& b) {
    if (b->isTransition()) return truth(rules_.has(Rule::TransitionSeesAvailableWrites));
    if (!rules_.has(b->writes ? Rule::VisibilityForWrites : Rule::VisibilityForReads)) return truth(true);
    if (b->stage == stage::host && isHostWait(id))
      return truth(!rules_.has(b->writes ? Rule::HostWriteNeedsDependency : Rule::HostReadNeedsDependency));
    // [memory-model-vulkan-availability-visibility] Either host access type takes writes to the host domain.
    const AccessMask types = b->type == access_type::hostWrite ? b->type | access_type::hostRead : b->type;
    return inAccessScope(id, scopesOf(id).dstStages, scopesOf(id).dstTypes, b, types);
  }

  /// [synchronization-framebuffer-regions] The wait for `a` is not split into regions. A transition has no
  /// stage, and may run region by region.
  Bool waitsGlobally(const Access& a) {
    return truth(rules_.holds(Rule::GlobalFromOtherSourceStages,
                              !a.isTransition() && !stage::framebufferSpace.any(a.stage)));
  }

  /// Given that it holds `b` back, it does so until all regions are done.
  Bool holdsBackGlobally(DependencyId id, const Access& b) {
    const Scopes& scopes = scopesOf(id);
    return b.isTransition() ? !scopes.byRegion : !scopes.byRegion || logic_->any(scopes.global, b.stage.bits);
  }

  /// [synchronization-dependencies-chains] Whether or not any command runs where the scopes meet.
  Bool chains(DependencyId earlier, DependencyId later) {
    if (!rules_.holds(Rule::DependencyChain, at(earlier).second.meets(at(later).first))) return truth(false);
    if (rules_.dropsProviso(Rule::DependencyChain) || holdsBarriersBack(earlier)) return exists(later);
    const Mask held =
        logic_->restrict(heldStages(earlier), meetingStages(at(earlier).second, at(later).first));
    return exists(later) && logic_->overlap(held, awaitedStages(later));
  }

  /// The stages at which a second scope can meet a first one that it meets by position.
  [[nodiscard]] std::uint64_t meetingStages(const Scope& second, const Scope& first) const {
    if (second.inSubpass == first.inSubpass || rules_.has(Rule::ChainThroughIdleSubpass)) return ~0ULL;
    return (second.inSubpass ? second : first).busy.bits;
  }

  /// [synchronization-submission-host-writes] It chains with later dependencies whatever their stages are.
  [[nodiscard]] bool holdsBarriersBack(DependencyId id) const {
    return rules_.holds(Rule::HostWaitHoldsBarriers, isHostWait(id));
  }

  /// A chain that leaves the dependency at one of these stages goes on only when all regions are done.
  Bool passesOnGlobally(DependencyId id, Mask stages) {
    if (!rules_.has(Rule::GlobalLinkMakesChainGlobal)) return truth(false);
    return !scopesOf(id).byRegion || logic_->overlap(globallyHeldStages(id), stages);
  }
  /// Given that they chain.
  Bool chainsGlobally(DependencyId earlier, DependencyId later) {
    return passesOnGlobally(earlier, awaitedStages(later));
  }

  [[nodiscard]] const Program& program() const { return *program_; }
  [[nodiscard]] const RuleSet& ruleSet() const { return rules_; }
  [[nodiscard]] L& logic() const { return *logic_; }

 private:
  /// What a Sync's masks stand for.
  struct Scopes {
    Mask first, second, global;
    Mask srcStages, srcTypes, dstStages, dstTypes;
    Bool byRegion, viewLocal;
  };

  [[nodiscard]] const Dependency& at(DependencyId id) const { return program_->dependencies[id]; }
  [[nodiscard]] bool isHostWait(DependencyId id) const {
    return program_->syncs[at(id).sync].kind == Sync::Kind::HostWait;
  }
  Bool truth(bool value) { return logic_->constant(value); }

  /// [VkSubpassDependency] A subpass runs only the graphics pipeline.
  Mask within(const Scope& scope, Mask stages) {
    if (scope.stages != Scope{}.stages) stages = logic_->restrict(stages, scope.stages.bits);
    return rules_.holds(Rule::SubpassScopeIsGraphics, scope.inSubpass)
               ? logic_->restrict(stages, graphicsStages().bits)
               : stages;
  }

  Bool inScope(const Scope& scope, Mask stages, const Access& access) {
    if (!scope.contains(access.at) ||
        (access.isTransition() && !rules_.has(Rule::AllCommandsNamesTransitions)))
      return truth(false);
    return logic_->any(within(scope, stages), access.stage.bits);
  }

  Bool waitsForUnmadeRead(DependencyId id, const Access& load) {
    Bool result = truth(false);
    for (const UnmadeRead& read : load.unmadeReads) {
      if (rules_.holds(Rule::UnmadeRead, at(id).first.contains({read.tick, load.at.views, load.at.queue})))
        result = result || (logic_->by(Rule::UnmadeRead) && logic_->any(awaitedStages(id), read.stages.bits));
    }
    return result;
  }

  Bool inAccessScope(DependencyId id, Mask stages, Mask types, const Touch& touch, AccessMask anyOf) {
    const std::optional<Location>& range = at(id).range;
    if (range && rules_.has(Rule::AccessScopeNamesResource) && !range->contains(touch.cell))
      return truth(false);
    return (truth(!rules_.has(Rule::AccessScopeNamesStages)) || logic_->any(stages, touch->stage.bits)) &&
           (truth(!rules_.has(Rule::AccessScopeNamesTypes)) || logic_->any(types, anyOf.bits));
  }

  /// [renderpass-layout-transitions] A transition that happens inside the dependency.
  Bool hooked(const std::vector<Hook>& hooks, DependencyId id) {
    Bool result = truth(false);
    for (const Hook& hook : hooks) {
      if (hook.dependency == id)
        result = result || (hook.onlyIf ? logic_->choice(*hook.onlyIf) : truth(true));
    }
    return result;
  }

  const Scopes& scopesOf(DependencyId id) {
    std::optional<Scopes>& scopes = scopes_[at(id).sync.index];
    if (!scopes) scopes = expandMasks(at(id).sync);
    return *scopes;
  }

  Scopes expandMasks(SyncId sync) {
    const auto mask = [&](Member member) { return logic_->mask(sync, member); };
    const Sync::Kind kind = program_->syncs[sync].kind;
    const bool onlyGraphics = kind == Sync::Kind::SubpassDependency && !rules_.has(Rule::ExternalAllCommands);
    const auto expand = [&](const Expansion& expansion, Member member, const char* what) {
      const bool narrows =
          onlyGraphics && typeOf(member) == EnumType::Stage && &expansion != &framebufferGlobalStages();
      return logic_->named(logic_->expand(narrows ? withinGraphics(expansion) : expansion, mask(member)),
                           [&] { return program_->syncs[sync].name + ": " + what; });
    };
    const auto flag = [&](DependencyFlags one) {
      return logic_->any(mask(Member::DependencyFlag), one.bits);
    };
    const bool global = rules_.has(Rule::GlobalToOtherDestinationStages);
    // [synchronization-semaphores-signaling] These cover every access in their synchronization scopes.
    const bool everyAccess = kind == Sync::Kind::Semaphore || kind == Sync::Kind::HostWait;
    return {
        .first = expand(rules_.has(Rule::EarlierStages) ? firstSynchronizationScope() : namedStages(),
                        Member::SrcStageMask, "first scope"),
        .second = expand(rules_.has(Rule::LaterStages) ? secondSynchronizationScope() : namedStages(),
                         Member::DstStageMask, "second scope"),
        .global = logic_->restrict(expand(framebufferGlobalStages(), Member::DstStageMask, "global stages"),
                                   global ? ~0ULL : 0),
        .srcStages = expand(everyAccess ? firstSynchronizationScope() : namedStages(), Member::SrcStageMask,
                            "stages of first access scope"),
        .srcTypes = expand(namedAccessTypes(), Member::SrcAccessMask, "types of first access scope"),
        .dstStages = expand(everyAccess ? secondSynchronizationScope() : namedStages(), Member::DstStageMask,
                            "stages of second access scope"),
        .dstTypes = expand(namedAccessTypes(), Member::DstAccessMask, "types of second access scope"),
        .byRegion = truth(rules_.has(Rule::ByRegionIsLocal)) && flag(dependency_flag::byRegion),
        .viewLocal = flag(dependency_flag::viewLocal),
    };
  }

  const Program* program_;
  RuleSet rules_;
  L* logic_;
  std::vector<std::optional<Scopes>> scopes_;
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

/// How far the dependencies take a pair. Each member implies the one before.
template <class Bool>
struct Ordering {
  Bool ordered;
  Bool available;
  Bool visible;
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
    if (rules.program().dependencies[chain.dependency].tick() > b->at.tick || logic.is(result.visible, true))
      break;
    closeChain(rules, chain, b, oneRegion, result);
  }
  return result;
}

}  // namespace passproof
