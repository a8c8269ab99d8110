#include "model/rules/catalog.hpp"

#include <algorithm>
#include <array>

namespace passproof {
namespace {

// In the order of Rule.
constexpr auto catalog = std::to_array<RuleInfo>({
    // Which accesses a command makes.
    {Rule::LoadOperation, "load-operation", "renderpass-load-operations",
     "A load operation reads (LOAD) or writes (CLEAR, DONT_CARE) each view of an attachment in the first "
     "subpass that uses it.",
     ""},
    {Rule::StoreOperation, "store-operation", "renderpass-store-operations",
     "A store operation (STORE, DONT_CARE) writes each view of an attachment in the last subpass that uses "
     "it.",
     ""},
    {Rule::StoreOpNone, "store-op-none", "renderpass-store-operations", "STORE_OP_NONE makes no access.",
     "the instance cannot have written that aspect"},
    {Rule::PerViewLoadAndStore, "per-view-load-and-store", "renderpass-multiview",
     "With multiview, each view has its own first and last use of an attachment.", ""},
    {Rule::ResolveOperation, "resolve-operation", "renderpass-resolve-operations",
     "A resolve reads its source and writes its target at COLOR_ATTACHMENT_OUTPUT with colour access types, "
     "for depth and stencil too.",
     ""},
    {Rule::RenderToSingleSampled, "render-to-single-sampled", "multisampled-render-to-single-sampled",
     "Multisampled rendering to a single-sampled attachment ends the subpass with a resolve into that "
     "attachment.",
     ""},
    {Rule::ShaderResolve, "shader-resolve", "renderpass-attachment-contents",
     "A shader resolve subpass starts with a write that makes its colour and depth/stencil attachments "
     "undefined.",
     ""},
    {Rule::FixedFunctionAccess, "fixed-function-access", "primsrast-order",
     "A draw may test, blend and write any sample of its colour and depth/stencil attachments.", ""},
    {Rule::ReadOnlyLayout, "read-only-layout", "resources-image-layouts",
     "A draw does not write a depth or stencil aspect that is in a read-only layout.", ""},
    {Rule::EitherTestStage, "either-test-stage", "synchronization-pipeline-stages",
     "Depth and stencil accesses may happen in the early fragment tests as well as in the late ones.", ""},
    {Rule::LateTestsUnderRasterizationOrder, "late-tests-under-rasterization-order",
     "synchronization-framebuffer-regions",
     "A pipeline with a depth or stencil rasterization-order flag tests and writes in the late tests only.",
     ""},
    {Rule::InputAttachmentRead, "input-attachment-read", "synchronization-access-types",
     "A draw may read each input attachment in the fragment shader.", ""},
    {Rule::ShadingRateRead, "shading-rate-read", "primsrast-fragment-shading-rate-attachment",
     "A draw reads the fragment shading rate attachment at its own stage; that attachment has no load or "
     "store.",
     ""},
    {Rule::DensityMapRead, "density-map-read", "renderpass-fragmentdensitymapattachment",
     "A draw may read the fragment density map at its own stage; that attachment has no load or store.", ""},
    {Rule::ClearAttachments, "clear-attachments", "clears-inside",
     "vkCmdClearAttachments writes its rectangles as a draw would, and for certain.", ""},
    {Rule::OverlappingFragments, "overlapping-fragments", "primsrast-order",
     "Two primitives of one draw may cover the same sample.", ""},
    {Rule::LayoutNarrowsShaderRead, "layout-narrows-shader-read", "resources-image-layouts",
     "SHADER_READ of an image is no storage read, or no sampling, where the layout forbids that.", ""},
    {Rule::BarrierTransition, "barrier-transition", "synchronization-image-layout-transitions",
     "An image barrier with two different layouts writes its range, between its availability and visibility "
     "operations.",
     ""},
    {Rule::AutomaticTransition, "automatic-transition", "renderpass-layout-transitions",
     "An attachment is written wherever its layout changes from the initial layout, between subpasses or to "
     "the final layout.",
     ""},
    {Rule::UnusedAttachmentTransition, "unused-attachment-transition", "renderpass-creation",
     "An attachment that no subpass uses still goes from its initial to its final layout, and no subpass "
     "dependency is tied to that.",
     ""},
    {Rule::SharedTransition, "shared-transition", "renderpass-layout-transitions",
     "Subpasses in a row that use one layout share the transitions into it and out of it.", ""},
    {Rule::AcquireRead, "acquire-read", "wsi-swapchain",
     "The presentation engine may still read an image that has just been acquired.", ""},
    {Rule::AcquireGivesNewImage, "acquire-gives-new-image", "wsi-swapchain",
     "Each acquire gives an image that no earlier command of the scenario touches.", ""},
    {Rule::PresentRead, "present-read", "wsi-swapchain",
     "The presentation engine reads a presented image, and no later command waits for that.", ""},
    {Rule::SuspendAndResume, "suspend-and-resume", "renderpass-suspension",
     "A resumed instance is the suspended one: only its first piece loads, and only its last one stores.",
     ""},
    {Rule::FramesInFlight, "frames-in-flight", "synchronization-submission-order",
     "Repeated commands overlap with the previous frame's unless a dependency orders them.", ""},
    // Where an access reaches.
    {Rule::WholeSubresource, "whole-subresource", "renderpass-store-operations",
     "A load, store or resolve that writes may rewrite its whole subresource.", ""},
    {Rule::FeedbackLoopKeepsToRenderArea, "feedback-loop-keeps-to-render-area", "renderpass-feedbackloop",
     "With a feedback loop enabled, loads, stores and resolves stay inside the render area.", ""},
    {Rule::OtherAspectOfLoadStoreResolve, "other-aspect-of-load-store-resolve", "renderpass-load-operations",
     "A load, store or resolve that writes depth may also write stencil, and the reverse.", ""},
    {Rule::OtherAspectOfDraw, "other-aspect-of-draw", "common-render-pass-data-races",
     "A draw that writes depth may also write stencil, and the reverse, unless that aspect is in a read-only "
     "layout.",
     ""},
    {Rule::SeparateAspectAccess, "separate-aspect-access", "renderpass-load-operations",
     "A device with separateDepthStencilAttachmentAccess does not write the other aspect.",
     "maintenance7 is enabled"},
    {Rule::InputReadMeetsOtherAspect, "input-read-meets-other-aspect", "common-render-pass-data-races",
     "On every device, a draw's write to one aspect conflicts with the instance's input attachment reads of "
     "the other.",
     ""},
    {Rule::TransitionCoversAllViews, "transition-covers-all-views", "renderpass-layout-transitions",
     "With multiview, an automatic transition covers the layer of every view that any subpass uses.", ""},
    {Rule::TransitionCoversAllSlices, "transition-covers-all-slices", "renderpass-layout-transitions",
     "Without maintenance9, a transition of some slices of a 3D image covers their whole mip level.", ""},
    {Rule::OwnSlices, "own-slices", "renderpass-store-operations",
     "A load, store or resolve on slices of a 3D image rewrites no other slice.", ""},
    {Rule::BarrierSelectsSlices, "barrier-selects-slices", "VkImageMemoryBarrier2",
     "With maintenance9, a barrier acts only on the slices of a 3D image that it names.",
     "the image is 2D_ARRAY_COMPATIBLE"},
    {Rule::ResolveAtEnd, "resolve-at-end", "renderpass-resolve-operations",
     "A resolve writes its target only when its subpass ends, so an earlier read can be ordered before it.",
     ""},
    {Rule::MemoryAliasing, "memory-aliasing", "resources-memory-aliasing",
     "Distinct resources that share memory conflict everywhere.", ""},
    {Rule::PermittedAliasing, "permitted-aliasing", "renderpass-aliasing",
     "In a bare pass, two MAY_ALIAS attachments may share memory wherever the rules of aliasing allow it.",
     ""},
    {Rule::AtOnePixel, "at-one-pixel", "synchronization-framebuffer-regions",
     "Two local accesses to one location belong to the same framebuffer region.",
     "they go through the same image at the same framebuffer layer"},
    {Rule::OutsideRenderAreaIsNotLocal, "outside-render-area-is-not-local", "renderpass-store-operations",
     "What a load, store or resolve rewrites outside its render area belongs to no framebuffer region.", ""},
    {Rule::WrittenAttachmentIsNotLocal, "written-attachment-is-not-local", "common-render-pass-data-races",
     "A non-attachment write to an attachment, or a read of one that the instance renders to, is never "
     "local.",
     ""},
    {Rule::FeedbackLoopIsLocal, "feedback-loop-is-local", "renderpass-feedbackloop",
     "With a feedback loop enabled for the attachment, such an access is local after all.",
     "the pipeline or the dynamic state declares the loop"},
    {Rule::WholePixel, "whole-pixel", "synchronization-framebuffer-regions",
     "With multisampling, order that holds for each sample does not cover an access to a whole pixel.", ""},
    {Rule::FragmentRegion, "fragment-region", "synchronization-framebuffer-regions",
     "Between two subpasses with the fragment-region flag, BY_REGION covers whole pixels.", ""},
    // Pairs that are not judged.
    {Rule::ShaderMemoryModel, "shader-memory-model", "memory-model",
     "One draw's non-local shader accesses are left to the shader memory model.", "both are non-local"},
    {Rule::Atomics, "atomics", "memory-model-atomic-operation",
     "Two atomic accesses of shaders do not conflict.", "they go through one resource"},
    {Rule::TransitionOrder, "transition-order", "synchronization-image-barrier-layout-transition-order",
     "Two layout transitions of different commands on one queue do not race.",
     "one of them belongs to an image barrier"},
    {Rule::EarlierAliasFinalTransition, "earlier-alias-final-transition", "renderpass-aliasing",
     "An alias's final transition does not race with the aliases that the instance uses after it.", ""},
    // Dependencies.
    {Rule::EarlierStages, "earlier-stages", "synchronization-pipeline-stages-masks",
     "A first synchronization scope includes the logically earlier stages.", ""},
    {Rule::LaterStages, "later-stages", "synchronization-pipeline-stages-masks",
     "A second synchronization scope includes the logically later stages.", ""},
    {Rule::AccessScopeNamesStages, "access-scope-names-stages", "synchronization-pipeline-stages-masks",
     "An access scope includes only the stages that its mask names.", ""},
    {Rule::AccessScopeNamesTypes, "access-scope-names-types", "synchronization-access-masks",
     "An access scope includes only the access types that its mask names.", ""},
    {Rule::AccessScopeNamesResource, "access-scope-names-resource", "synchronization-memory-barriers",
     "The access scopes of a buffer or image barrier include only its own range.", ""},
    {Rule::SubpassScopeIsGraphics, "subpass-scope-is-graphics", "renderpass-creation",
     "On a subpass's side of a dependency, ALL_COMMANDS means ALL_GRAPHICS.", ""},
    {Rule::ExternalAllCommands, "external-all-commands", "VkSubpassDependency",
     "On the EXTERNAL side of a dependency, ALL_COMMANDS means all commands.", ""},
    {Rule::SubpassBarrierScope, "subpass-barrier-scope", "synchronization-pipeline-barriers",
     "A barrier inside a subpass reaches only that subpass.", ""},
    {Rule::DependencyChain, "dependency-chain", "synchronization-dependencies-chains",
     "Two dependencies chain when the first one's second scope meets the next one's first scope by position.",
     "the scopes share a stage"},
    {Rule::ChainThroughIdleSubpass, "chain-through-idle-subpass", "synchronization-dependencies-chains",
     "A scope in a subpass chains with one outside the pass even at stages where the subpass has no work.",
     ""},
    {Rule::ByRegionIsLocal, "by-region-is-local", "synchronization-framebuffer-regions",
     "BY_REGION orders only accesses in one framebuffer region.", ""},
    {Rule::GlobalFromOtherSourceStages, "global-from-other-source-stages",
     "synchronization-framebuffer-regions",
     "BY_REGION does not weaken the wait for a stage outside framebuffer space.", ""},
    {Rule::GlobalToOtherDestinationStages, "global-to-other-destination-stages",
     "synchronization-framebuffer-regions",
     "A destination stage outside framebuffer space makes a dependency global for that stage and all later "
     "ones.",
     ""},
    {Rule::GlobalLinkMakesChainGlobal, "global-link-makes-chain-global",
     "synchronization-dependencies-chains", "A chain is framebuffer-global if any of its links is.", ""},
    {Rule::WholeTransition, "whole-transition", "synchronization-framebuffer-regions",
     "BY_REGION on one side of a layout transition does not split it into regions.",
     "all framebuffer-space accesses on its other side are ordered with it globally"},
    {Rule::ViewLocalPairsViews, "view-local-pairs-views", "renderpass-multiview-view-local",
     "VIEW_LOCAL orders each view only after the source view that is viewOffset away.", ""},
    {Rule::ReadBeforeWrite, "read-before-write", "synchronization-dependencies-memory",
     "An execution dependency makes a read safe before a write.", ""},
    {Rule::Availability, "availability", "synchronization-dependencies-available-and-visible",
     "A write is safe before a later access only if the chain's first link makes it available.", ""},
    {Rule::VisibilityForReads, "visibility-for-reads", "synchronization-dependencies-available-and-visible",
     "A write is safe before a read only if the chain's last link makes it visible.", ""},
    {Rule::VisibilityForWrites, "visibility-for-writes", "synchronization-dependencies-memory",
     "A write is safe before another write only if the chain's last link makes it visible.", ""},
    {Rule::TransitionSeesAvailableWrites, "transition-sees-available-writes",
     "synchronization-image-layout-transitions", "Available writes are visible to a layout transition.", ""},
    {Rule::TransitionIsAvailable, "transition-is-available", "synchronization-image-layout-transitions",
     "The write of a layout transition is available at once.", ""},
    {Rule::AllCommandsNamesTransitions, "all-commands-names-transitions", "synchronization-pipeline-stages",
     "A layout transition has no stage, so of other dependencies only those that name ALL_COMMANDS include "
     "it.",
     ""},
    {Rule::TransitionAfterOutgoing, "transition-after-outgoing", "renderpass-layout-transitions",
     "A transition away from a subpass's layout follows the availability operations of the dependencies out "
     "of that subpass.",
     ""},
    {Rule::TransitionBeforeIncoming, "transition-before-incoming", "renderpass-layout-transitions",
     "A transition into a subpass's layout precedes the visibility operations of the dependencies into that "
     "subpass.",
     ""},
    {Rule::TransitionOnPath, "transition-on-path", "renderpass-aliasing",
     "A transition between subpasses is tied only to dependencies on a path from a subpass of its old layout "
     "to one of its new layout.",
     ""},
    {Rule::InitialTransitionAfterExternal, "initial-transition-after-external",
     "renderpass-layout-transitions",
     "The transition away from initialLayout follows the dependencies from EXTERNAL.",
     "their dstSubpass uses the attachment or an alias"},
    {Rule::FinalTransitionBeforeExternal, "final-transition-before-external", "renderpass-layout-transitions",
     "The transition into finalLayout precedes the dependencies to EXTERNAL.",
     "their srcSubpass uses the attachment or an alias"},
    {Rule::AliasSharesExternalDependencies, "alias-shares-external-dependencies",
     "renderpass-layout-transitions",
     "For these two rules, a subpass that uses an alias counts as using a MAY_ALIAS attachment.", ""},
    {Rule::AliasTransitionAfterEarlierAlias, "alias-transition-after-earlier-alias", "renderpass-aliasing",
     "An alias's first transition follows the dependencies out of the subpasses that used an alias before "
     "it.",
     ""},
    {Rule::ImplicitIncomingDependency, "implicit-incoming-dependency", "renderpass-implicit-dependencies",
     "An implicit dependency makes the initial transition visible to the first subpass's attachment "
     "accesses.",
     "no dependency leads from EXTERNAL to that subpass"},
    {Rule::ImplicitOutgoingDependency, "implicit-outgoing-dependency", "renderpass-implicit-dependencies",
     "An implicit dependency makes the last subpass's attachment writes available to the final transition.",
     "no dependency leads from that subpass to EXTERNAL"},
    {Rule::ImplicitReadOnlyDependency, "implicit-read-only-dependency", "renderpass-layout-transitions",
     "An implicit dependency surrounds a transition between two subpasses.", "both layouts are read-only"},
    {Rule::SemaphoreWait, "semaphore-wait", "synchronization-semaphores-waiting",
     "The wait for an acquired image orders the presentation engine's read before later work.",
     "that work is at or after a stage of waitDstStageMask"},
    {Rule::SemaphoreSignal, "semaphore-signal", "synchronization-semaphores-signaling",
     "The semaphore that a present waits for covers all earlier work.", ""},
    {Rule::HostWait, "host-wait", "synchronization-fences-signaling",
     "A host wait orders all earlier device accesses before all later work, and makes them visible to the "
     "device.",
     ""},
    {Rule::HostNeedsWait, "host-needs-wait", "synchronization-fences-waiting",
     "Only a host wait holds the host back.", ""},
    {Rule::HostWaitHoldsBarriers, "host-wait-holds-barriers", "synchronization-submission-host-writes",
     "A barrier that is submitted after a host wait follows that wait, whatever its srcStageMask is.", ""},
    {Rule::HostReadNeedsDependency, "host-read-needs-dependency", "synchronization-fences-signaling",
     "A host wait does not make writes visible to the host: a dependency to HOST_READ must come before it.",
     ""},
    {Rule::HostWriteNeedsDependency, "host-write-needs-dependency",
     "memory-model-vulkan-availability-visibility",
     "A host wait does not take a device write to the host domain: before the host overwrites it, a "
     "dependency to HOST_READ or HOST_WRITE must do that.",
     ""},
    {Rule::HostBeforeSubmission, "host-before-submission", "synchronization-submission-host-writes",
     "A host access is safe before everything that is submitted after it.", ""},
    // Order that needs no dependency.
    {Rule::LoadComesFirst, "load-comes-first", "renderpass-load-operations",
     "At one pixel, a load precedes the other accesses of its subpass.", "they are attachment accesses"},
    {Rule::StoreComesLast, "store-comes-last", "renderpass-store-operations",
     "A store follows every access of its subpass.", "that access is at one pixel with it"},
    {Rule::ResolveFollowsWrites, "resolve-follows-writes", "renderpass-resolve-operations",
     "At one pixel, a resolve follows the attachment writes.", "they are in its subpass"},
    {Rule::RasterizationOrder, "rasterization-order", "primsrast-order",
     "At one pixel, tests, blending, writes and clears happen in primitive order.",
     "they are in one subpass"},
    {Rule::RasterizationOrderAttachmentAccess, "rasterization-order-attachment-access",
     "synchronization-framebuffer-regions",
     "Input attachment reads are in rasterization order when the later fragment's pipeline has a "
     "rasterization-order flag.",
     "the flag is that aspect's"},
    {Rule::Interlock, "interlock", "fragops-shader-interlock",
     "At one pixel in one subpass, shader accesses inside an interlock are ordered.", "both lie in one"},
    {Rule::ReadBeforeOwnWrite, "read-before-own-write", "synchronization-pipeline-stages-order",
     "A fragment's access precedes its own write at a later stage.", "that access is a read"},
    {Rule::ProgramOrder, "program-order", "memory-model-program-order",
     "One fragment shader invocation's non-attachment accesses are in program order.", ""},
    {Rule::ReadingLoadComesFirst, "reading-load-comes-first", "renderpass-load-operations",
     "A load precedes the attachment accesses of later subpasses too.", "it only reads"},
    {Rule::StoreFollowsReadOnlyUse, "store-follows-read-only-use", "renderpass-layout-transitions",
     "A store follows the reads of other subpasses.", "both use read-only layouts"},
    {Rule::TransformFeedbackOrder, "transform-feedback-order", "vertexpostproc-transform-feedback",
     "The transform feedback accesses of one subpass are ordered.", "they belong to one activation"},
    // Order through a third access.
    {Rule::ThroughCertainWrite, "through-certain-write", "renderpass-store-operations",
     "What is safe before a write is safe before whatever that write is safe before.",
     "the write is certain there"},
    {Rule::ThroughLoad, "through-load", "renderpass-load-operations",
     "What is safe before a load is safe before the attachment accesses that the load precedes.", ""},
    {Rule::FromReadingLoad, "from-reading-load", "renderpass-load-operations",
     "A load that only reads is safe before whatever a read that follows it is safe before.", ""},
    {Rule::UnmadeRead, "unmade-read", "renderpass-load-operations",
     "Where no draw of a subpass reads an attachment, what would wait for such a read waits for a load that "
     "only reads.",
     ""},
    {Rule::JoinedByTransition, "joined-by-transition", "renderpass-layout-transitions",
     "A transition between two subpasses links the accesses of one to those of the other.",
     "a dependency leads directly from the one to the other"},
    {Rule::ThroughVisibleRead, "through-visible-read", "synchronization-dependencies-memory",
     "A write that precedes a read is safe before the writes that the read is safe before.",
     "a dependency made it visible to that read"},
});

constexpr bool inOrder() {
  std::size_t index = 0;
  for (const RuleInfo& info : catalog) {
    if (static_cast<std::size_t>(info.rule) != index++) return false;
  }
  return catalog.back().rule == Rule::ThroughVisibleRead;
}
static_assert(inOrder());

}  // namespace

std::span<const RuleInfo> allRules() { return catalog; }

const RuleInfo& infoOf(Rule rule) { return catalog.at(static_cast<std::size_t>(rule)); }

std::string specificationLink(std::string_view anchor) {
  struct Chapter {
    std::string_view prefix;
    std::string_view page;
  };
  static constexpr auto chapters = std::to_array<Chapter>({
      {"synchronization", "chapters/synchronization"},
      {"VkImageMemoryBarrier", "chapters/synchronization"},
      {"primsrast", "chapters/primsrast"},
      {"resources", "chapters/resources"},
      {"fragops", "chapters/fragops"},
      {"clears", "chapters/clears"},
      {"vertexpostproc", "chapters/vertexpostproc"},
      {"memory-model", "appendices/memorymodel"},
      {"wsi", "chapters/VK_KHR_surface/wsi"},
      {"", "chapters/renderpass"},
  });
  const Chapter chapter =
      *std::ranges::find_if(chapters, [&](const Chapter& one) { return anchor.starts_with(one.prefix); });
  return "https://docs.vulkan.org/spec/latest/" + std::string(chapter.page) + ".html#" + std::string(anchor);
}

}  // namespace passproof
