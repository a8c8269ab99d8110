//: ## Dependencies
//:
//: A dependency waits for the work in its first scope and holds back the work in its second. A scope has a
//: position (a subpass, or all earlier or later commands of a queue) and stages. Subpasses have no order of
//: their own, and a self-dependency permits a barrier but orders nothing. The stages, their order and their
//: access types are those of `vk.xml`. `TOP_OF_PIPE` as a destination and `BOTTOM_OF_PIPE` as a source mean
//: `ALL_COMMANDS` with no accesses, and on the other side they mean `NONE`.
//:
//: A dependency's first **access scope** is what `srcStageMask` and `srcAccessMask` name together, and its
//: second is the same for the destination. The **framebuffer-space** stages are the fragment shader, the two
//: of fragment tests, and colour output.
#pragma once

#include "model/rulebook/queues.hpp"

namespace passproof {

struct ScopeRules : QueueRules {
  using QueueRules::QueueRules;
  using Table = const Expansion*;

  RULE_GIVING(Table, EarlierStages, (), "synchronization-pipeline-stages-masks",
              "A first synchronization scope includes the logically earlier stages.") {
    return &firstSynchronizationScope();
  }

  RULE_GIVING(Table, LaterStages, (), "synchronization-pipeline-stages-masks",
              "A second synchronization scope includes the logically later stages.") {
    return &secondSynchronizationScope();
  }

  RULE(SubpassScopeIsGraphics, (const Scope& scope), "renderpass-creation",
       "On a subpass's side of a dependency, ALL_COMMANDS means ALL_GRAPHICS.") {
    return scope.inSubpass;
  }

  RULE(ExternalAllCommands, (Sync::Kind kind), "VkSubpassDependency",
       "On the EXTERNAL side of a dependency, ALL_COMMANDS means all commands.") {
    return kind == Sync::Kind::SubpassDependency;
  }

  RULE_GIVING(
      StageMask, ChainThroughIdleSubpass, (const Scope& inSubpass), "synchronization-dependencies-chains",
      "A scope in a subpass chains with one outside the pass even at stages where the subpass has no work.") {
    return {~inSubpass.busy.bits};
  }

  /// The stages at which a second scope can meet a first one.
  [[nodiscard]] StageMask meetingStages(const Scope& second, const Scope& first) const {
    if (second.inSubpass == first.inSubpass) return {~0ULL};
    const Scope& inside = second.inSubpass ? second : first;
    return inside.busy | ChainThroughIdleSubpass(inside);
  }

  RULE_GIVING(Table, GlobalToOtherDestinationStages, (), "synchronization-framebuffer-regions",
              "BY_REGION has no effect on a destination stage outside framebuffer space.") {
    return &framebufferGlobalStages();
  }

  RULE(GlobalBehindVertexStage, (const Access& b), "synchronization-framebuffer-regions",
       "Where a BY_REGION dependency holds back a stage that every draw has, such as VERTEX_SHADER, the "
       "later stages wait for all regions too.") {
    const bool ofDraw = b.role == Role::FixedFunction || b.role == Role::InputRead ||
                        b.role == Role::NonAttachment || b.role == Role::Command;
    return PROVIDED("the access is a draw's: a load, store, resolve or clear has no earlier stage", ofDraw);
  }

  RULE(GlobalFromOtherSourceStages, (const Access& a), "synchronization-framebuffer-regions",
       "BY_REGION has no effect on the wait for an access at a stage outside framebuffer space.") {
    return !a.isTransition() && !stage::framebufferSpace.any(a.stage);
  }
};

/// These depend on masks, so `Words` gives what they compute with: numbers for the graph engine, or terms for
/// Z3.
template <class Words>
struct MaskRules : ScopeRules {
  using Bool = typename Words::Bool;
  using Mask = typename Words::Mask;
  using Link = typename Words::Link;

  MaskRules(const RuleSet& rules, Words words) : ScopeRules(rules), words_(words) {}

  RULE(AllCommandsNamesTransitions, (Mask stages), "synchronization-pipeline-stages",
       "A layout transition has no stage, so a dependency that it is not tied to includes it only by "
       "ALL_COMMANDS.") {
    return stages.any(stage::layoutTransition);
  }

  Bool includes(const Scope& scope, Mask stages, const Access& access) const {
    if (!scope.contains(access.at)) return false;
    return access.isTransition() ? AllCommandsNamesTransitions(stages) : stages.any(access.stage);
  }

  RULE(UnmadeRead, (const Link& link, const Access& load), "renderpass-load-operations",
       "If no draw of a subpass reads an attachment, a dependency that would wait for such a read waits for "
       "the read of LOAD_OP_LOAD instead.") {
    Bool waits = false;
    for (const auto& read : load.unmadeReads) {
      if (link.first.contains({read.tick, load.at.views, load.at.queue}))
        waits = waits || link.awaited.any(read.stages);
    }
    return waits;
  }

  REQUIREMENT(ViewLocalPairsViews, (const Link& link), "renderpass-multiview-view-local",
              "VIEW_LOCAL orders each view only after the source view that is viewOffset away.") {
    return link.joinsAllViews ? !link.masks.viewLocal : Bool(true);
  }

  RULE(DependencyChain, (const Link& earlier, const Link& later), "synchronization-dependencies-chains",
       "Two dependencies chain when the first one's second scope meets the next one's first scope by "
       "position. The barriers of one command do not chain with each other.") {
    if (!earlier.second.meets(later.first)) return false;
    return HostWaitHoldsBarriers(earlier.masks.kind) ||
           PROVIDED("the scopes share a stage other than HOST, whether or not a command runs there",
                    (earlier.held & meetingStages(earlier.second, later.first)).any(later.awaited));
  }

  //: A chain of one or more dependencies orders `a` before `b` if its first link waits for `a` and its last
  //: holds `b` back.

  RULE(ReadBeforeWrite, (const Access& a, Bool ordered), "synchronization-dependencies-memory",
       "A read is safe before a write when a chain orders them.") {
    return !a.writes && ordered;
  }

  REQUIREMENT(Availability, (const Link& first, const Touch& a),
              "synchronization-dependencies-available-and-visible",
              "A write is safe before a later access only if the chain's first link makes it available, by "
              "having it in its first access scope.") {
    if (a->isTransition()) return TransitionIsAvailable(*a.access);
    return inAccessScope(first, first.masks.srcStages, first.masks.srcTypes, a, a->type);
  }

  REQUIREMENT(VisibilityForReads, (const Link& last, const Touch& b),
              "synchronization-dependencies-available-and-visible",
              "A write is safe before a read only if the chain's last link has the read in its second access "
              "scope.") {
    if (HostReadNeedsDependency(last.masks.kind, *b.access)) return false;
    return inAccessScope(last, last.masks.dstStages, last.masks.dstTypes, b, b->type);
  }

  REQUIREMENT(VisibilityForWrites, (const Link& last, const Touch& b), "synchronization-dependencies-memory",
              "A write is safe before another write only if the chain's last link has that in its second "
              "access scope.") {
    if (b->isTransition()) return TransitionSeesAvailableWrites(*b.access);
    if (HostWriteNeedsDependency(last.masks.kind, *b.access)) return false;
    const AccessMask types = b->type == access_type::hostWrite ? b->type | access_type::hostRead : b->type;
    return inAccessScope(last, last.masks.dstStages, last.masks.dstTypes, b, types);
  }

  RULE(TransitionIsAvailable, (const Access& a), "synchronization-image-layout-transitions",
       "The write of a layout transition is available at once, with no access scope.") {
    return a.isTransition();
  }

  RULE(TransitionSeesAvailableWrites, (const Access& b), "synchronization-image-layout-transitions",
       "Available writes are visible to a layout transition, with no access scope.") {
    return b.isTransition();
  }

  Bool inAccessScope(const Link& link, Mask stages, Mask types, const Touch& touch, AccessMask type) const {
    return AccessScopeNamesResource(link, touch) && AccessScopeNamesStages(stages, touch->stage) &&
           AccessScopeNamesTypes(types, type);
  }

  REQUIREMENT(AccessScopeNamesStages, (Mask named, StageMask stage), "synchronization-pipeline-stages-masks",
              "An access scope includes only the stages that its mask names, and no earlier or later ones.") {
    return named.any(stage);
  }

  REQUIREMENT(AccessScopeNamesTypes, (Mask named, AccessMask type), "synchronization-access-masks",
              "An access scope includes only the access types that its mask names.") {
    return named.any(type);
  }

  REQUIREMENT(AccessScopeNamesResource, (const Link& link, const Touch& touch),
              "synchronization-memory-barriers",
              "The access scopes of a buffer or image barrier include only its own range.") {
    return !link.range || link.range->contains(touch.cell);
  }

  RULE(ByRegionIsLocal, (Mask dependencyFlags), "synchronization-framebuffer-regions",
       "A dependency with BY_REGION is local: it orders only accesses at one pixel, in one framebuffer "
       "region.") {
    return dependencyFlags.any(dependency_flag::byRegion);
  }

  RULE(GlobalLinkMakesChainGlobal, (const Link& link, Mask goesOnAt), "synchronization-dependencies-chains",
       "A chain orders all regions if any of its links does.") {
    return !link.masks.byRegion || link.heldGlobally.any(goesOnAt);
  }

  RULE(WholeTransition, (const auto& farSideIsGlobal), "synchronization-framebuffer-regions",
       "A layout transition counts as one write of the whole image, though the dependency before it, or "
       "after it, has BY_REGION.") {
    return PROVIDED(
        "the accesses at framebuffer-space stages on its other side, if there are any, are ordered in all "
        "regions",
        farSideIsGlobal());
  }

  //: A proof holds on every device, but for the features that the input states.

  RULE(SeparateAspectAccess, (Bool separateDepthStencilAttachmentAccess, Bool maintenance7),
       "renderpass-load-operations",
       "A device with separateDepthStencilAttachmentAccess does not write the other aspect.") {
    return separateDepthStencilAttachmentAccess && PROVIDED("maintenance7 is enabled", maintenance7);
  }

 private:
  Bool term(Rule rule) const { return words_.term(rule); }

  Words words_;
};

}  // namespace passproof
