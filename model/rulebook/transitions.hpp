//: ## Layout transitions
//:
//: A transition is a local write with no stage. It is certain, unless both layouts are read-only or mean the
//: same. It lies inside the dependencies that it is tied to: it follows what they wait for and make
//: available, and precedes what they hold back.
#pragma once

#include "model/rulebook/book.hpp"

namespace passproof {

/// The subpasses around an automatic transition. `from` is empty at the initial layout, and `to` at the final
/// one.
struct Between {
  std::vector<SubpassIndex> from;
  std::vector<SubpassIndex> to;
  /// For each subpass: it is one of `from`, or dependencies lead to it from one; and likewise towards `to`.
  std::vector<bool> afterFrom{};
  std::vector<bool> beforeTo{};
};

struct TransitionRules : Book {
  using Book::Book;
  using MaybeMasks = std::optional<Masks>;

  RULE(BarrierTransition, (const Barrier& barrier), "synchronization-image-layout-transitions",
       "An image barrier with two different layouts writes its range, and the transition is tied to that "
       "barrier.") {
    return barrier.oldLayout != barrier.newLayout;
  }

  RULE(EqualLayouts, (const Barrier& barrier), "VkImageMemoryBarrier",
       "An image barrier with two equal layouts writes nothing, even without synchronization2.") {
    return barrier.oldLayout == barrier.newLayout;
  }

  RULE(BarrierSelectsSlices, (const Scenario& scenario, const Image& image), "VkImageMemoryBarrier2",
       "With maintenance9, a barrier acts only on the slices of a 3D image that it names, and not on the "
       "whole mip level.") {
    return scenario.feature("maintenance9") != false &&
           PROVIDED("the image is 2D_ARRAY_COMPATIBLE", scenario.barriersMaySelectSlices(image));
  }

  RULE(TransitionCoversAllSlices, (const Image& image), "renderpass-layout-transitions",
       "Without maintenance9, a transition of some slices of a 3D image covers their whole mip level.") {
    return image.is3D;
  }

  RULE(AutomaticTransition, (Layout from, Layout to), "renderpass-layout-transitions",
       "An attachment is written wherever its layout changes: from the initial layout, between subpasses, or "
       "to the final layout.") {
    return from != to;
  }

  RULE(SharedTransition, (Layout previousUse, Layout nextUse), "renderpass-layout-transitions",
       "Subpasses in a row that use one layout share the transitions into it and out of it.") {
    return previousUse == nextUse;
  }

  RULE(UnusedAttachmentTransition, (const AttachmentUses& uses), "renderpass-creation",
       "An attachment that no subpass uses still goes from its initial to its final layout, and no subpass "
       "dependency is tied to that.") {
    return uses.empty();
  }

  RULE_GIVING(
      ViewMask, TransitionCoversAllViews, (const RenderPass& pass), "renderpass-layout-transitions",
      "With multiview, an automatic transition covers the layer of every view that any subpass uses.") {
    return pass.allViews();
  }

  RULE(TransitionAfterOutgoing, (const Between& transition, const SubpassDependency& dependency),
       "renderpass-layout-transitions",
       "A transition away from a subpass's layout follows the availability operations of the dependencies "
       "out of that subpass.") {
    return std::ranges::binary_search(transition.from, dependency.srcSubpass) &&
           TransitionOnPath(transition, dependency);
  }

  RULE(TransitionBeforeIncoming, (const Between& transition, const SubpassDependency& dependency),
       "renderpass-layout-transitions",
       "A transition into a subpass's layout precedes the visibility operations of the dependencies into "
       "that subpass.") {
    return std::ranges::binary_search(transition.to, dependency.dstSubpass) &&
           TransitionOnPath(transition, dependency);
  }

  REQUIREMENT(TransitionOnPath, (const Between& transition, const SubpassDependency& dependency),
              "renderpass-aliasing",
              "A transition between subpasses is tied only to dependencies on a path from a subpass of its "
              "old layout to one of its new layout, and so never to external ones.") {
    if (transition.from.empty() || transition.to.empty()) return true;
    return isInternal(dependency) && transition.afterFrom[dependency.srcSubpass] &&
           transition.beforeTo[dependency.dstSubpass];
  }

  RULE(InitialTransitionAfterExternal, (const SubpassDependency& dependency, const AttachmentUses& uses),
       "renderpass-layout-transitions",
       "The transition away from initialLayout follows the availability operations of the dependencies from "
       "EXTERNAL.") {
    return dependency.srcSubpass == subpassExternal &&
           PROVIDED("their dstSubpass uses the attachment", useIn(uses, dependency.dstSubpass) != nullptr);
  }

  RULE(
      FinalTransitionBeforeExternal, (const SubpassDependency& dependency, const AttachmentUses& uses),
      "renderpass-layout-transitions",
      "The transition into finalLayout precedes the visibility operations of the dependencies to EXTERNAL.") {
    return dependency.dstSubpass == subpassExternal &&
           PROVIDED("their srcSubpass uses the attachment", useIn(uses, dependency.srcSubpass) != nullptr);
  }

  RULE(AliasSharesExternalDependencies, (const AttachmentDescription& attachment),
       "renderpass-layout-transitions",
       "For the transitions from initialLayout and into finalLayout, a subpass that uses an alias counts as "
       "using a MAY_ALIAS attachment.") {
    return attachment.flags.any(mayAlias);
  }

  RULE(AliasTransitionAfterEarlierAlias,
       (const Between& transition, const SubpassDependency& dependency, const AttachmentUses& ofAlias),
       "renderpass-aliasing",
       "An alias's first transition follows the availability operations of the dependencies out of the "
       "subpasses that used an alias before it.") {
    return isInternal(dependency) && dependency.srcSubpass < transition.to.front() &&
           useIn(ofAlias, dependency.srcSubpass) != nullptr &&
           PROVIDED("they lie on a path to its subpass", transition.beforeTo[dependency.dstSubpass]);
  }

  //: An implicit dependency exists only for a transition, and serves only that one.

  RULE_GIVING(MaybeMasks, ImplicitIncomingDependency, (bool isWritten), "renderpass-implicit-dependencies",
              "An implicit dependency, which waits for nothing, makes the transition from initialLayout "
              "visible to the attachment accesses of the first subpass that uses the attachment.") {
    if (!PROVIDED("no dependency leads from EXTERNAL to that subpass", !isWritten)) return std::nullopt;
    return Masks{stage::none, {}, stage::allCommands, access_type::ofAttachments};
  }

  RULE_GIVING(MaybeMasks, ImplicitOutgoingDependency, (bool isWritten), "renderpass-implicit-dependencies",
              "An implicit dependency, which holds nothing back, makes the attachment writes of the last "
              "subpass that uses the attachment available to the transition into finalLayout.") {
    using namespace access_type;
    if (!PROVIDED("no dependency leads from that subpass to EXTERNAL", !isWritten)) return std::nullopt;
    return Masks{stage::allCommands, colorAttachmentWrite | depthStencilAttachmentWrite, stage::none, {}};
  }

  RULE_GIVING(MaybeMasks, ImplicitReadOnlyDependency, (Layout from, Layout to, AspectMask one),
              "renderpass-layout-transitions",
              "An implicit dependency puts a transition between two subpasses after the fragment shaders and "
              "tests of the one, and before the attachment reads of the other.") {
    using namespace access_type;
    constexpr StageMask readers = stage::fragmentShader | stage::fragmentTests;
    if (!PROVIDED("both layouts are read-only", isReadOnly(from, one) && isReadOnly(to, one)))
      return std::nullopt;
    return Masks{readers, {}, readers, inputAttachmentRead | depthStencilAttachmentRead};
  }

 private:
  static bool isInternal(const SubpassDependency& dependency) {
    return dependency.srcSubpass != subpassExternal && dependency.dstSubpass != subpassExternal;
  }
};

}  // namespace passproof
