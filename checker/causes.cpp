#include "checker/causes.hpp"

#include <array>

namespace passproof {
namespace {

// In the order of Cause.
constexpr auto causes = std::to_array<CauseInfo>({
    {"no-dependency", false, "synchronization-dependencies-execution",
     "No dependency or barrier leads from the first access to the second."},
    {"stage-not-covered", false, "synchronization-pipeline-stages-masks",
     "Dependencies lie between the accesses, but their stage masks leave one out or do not chain."},
    {"not-available", false, "synchronization-dependencies-available-and-visible",
     "The accesses are ordered, but the write is not made available."},
    {"not-visible", false, "synchronization-dependencies-available-and-visible",
     "The write is ordered and available, but not made visible to the read."},
    {"write-not-visible", false, "synchronization-dependencies-memory",
     "The write is ordered and available, but not made visible to the next write. The Synchronization "
     "chapter asks for that; the Memory Model appendix does not."},
    {"by-region", false, "synchronization-framebuffer-regions",
     "Only BY_REGION dependencies order accesses that are not in one framebuffer region."},
    {"view-local", false, "renderpass-multiview-view-local",
     "The accesses are in views that no dependency joins."},
    {"feedback-loop", false, "common-render-pass-data-races",
     "A subpass reads an attachment that it writes, with no barrier or rasterization-order flag between."},
    {"fragment-overlap", false, "fragops-shader-interlock",
     "Shaders of two fragments touch one pixel's data with no interlock that covers it."},
    {"load-after-store", true, "renderpass-load-operations",
     "A pass loads or clears what the pass before it stored, with nothing between that is meant to order "
     "them."},
    {"early-depth-write", true, "synchronization-pipeline-stages-masks",
     "A dependency makes depth or stencil writes available from the late tests only."},
    {"sampled-read-only-attachment", true, "common-render-pass-data-races",
     "A draw samples a read-only attachment whose store operation writes."},
    {"outside-render-area", true, "renderpass-store-operations",
     "Instances share a subresource, and a load, store or resolve may rewrite what is outside its render "
     "area."},
    {"by-region-between-passes", true, "synchronization-framebuffer-regions",
     "A BY_REGION dependency is all that orders a pass with another that samples other pixels."},
    {"host-write-after-device-write", true, "memory-model-vulkan-availability-visibility",
     "The host waits for a device write and then overwrites it, but no dependency takes that write to the "
     "host domain."},
    {"event-race", false, "synchronization-events",
     "Nothing orders two operations on an event, so a wait for it may end too soon, or never."},
    {"freed-in-use", false, "memory-device",
     "The host frees memory before it has waited for the work that uses it."},
    {"first-acquire", true, "wsi-swapchain",
     "A swapchain image that has never been presented leaves UNDEFINED before its acquire's semaphore is "
     "waited for."},
    {"initial-layout-after-barrier", true, "synchronization-image-layout-transitions",
     "A barrier brings an attachment into its layout, and the pass then does so again from UNDEFINED. Only "
     "the "
     "order of the two transitions keeps the second behind earlier work."},
    {"barrier-after-final-layout", true, "renderpass-implicit-dependencies",
     "A barrier on an attachment waits for the pass's store, but not for its transition to finalLayout."},
    {"read-only-store", true, "renderpass-store-operations",
     "A transition waits for the store of a read-only attachment, but nothing makes that write available."},
});
static_assert(causes.size() == static_cast<std::size_t>(Cause::ReadOnlyStore) + 1);

constexpr auto formerCauses = std::to_array<FormerCause>({
    {Cause::NoDependency, Cause::StageNotCovered, true},
    {Cause::LoadAfterStore, Cause::NotAvailable, true},
    {Cause::FirstAcquire, Cause::StageNotCovered},
    {Cause::InitialLayoutAfterBarrier, Cause::StageNotCovered},
    {Cause::BarrierAfterFinalLayout, Cause::StageNotCovered},
    {Cause::ReadOnlyStore, Cause::NotAvailable},
});

constexpr auto warningKinds = std::to_array<CauseInfo>({
    {"back-to-back", false, "renderpass-implicit-dependencies",
     "A bare pass races with its own previous instance, or with the presentation engine."},
    {"unguarded-feedback", false, "common-render-pass-data-races",
     "A subpass of a bare pass reads an attachment that it writes, and has neither a fitting self-dependency "
     "nor a rasterization-order flag."},
    {"valid-usage", false, "renderpass-creation",
     "The input breaks a valid-usage rule on synchronization, layouts or attachments. The warning gives the "
     "VUID."},
    {"layout-mismatch", false, "resources-image-layouts",
     "An image is not in the layout that a command says or needs."},
    {"undefined-contents", false, "renderpass-attachment-contents",
     "A read may see contents that are undefined."},
    {"reused-while-pending", false, "commandbuffers-lifecycle",
     "A semaphore, fence or command buffer is used again, or an object is destroyed, while its last use may "
     "be "
     "pending. The warning gives the VUID."},
    {"readback-not-visible", false, "memory-device-hostaccess-hazards",
     "A trace shows that the host means to read what the device wrote, and no dependency leads to "
     "HOST_READ."},
    {"truncated-input", false, "",
     "An archive or a trace ends in the middle of its last entry, and is checked up to there."},
});

}  // namespace

std::span<const CauseInfo> allCauses() { return causes; }
const CauseInfo& infoOf(Cause cause) { return causes.at(static_cast<std::size_t>(cause)); }
std::span<const FormerCause> allFormerCauses() { return formerCauses; }
std::span<const CauseInfo> allWarningKinds() { return warningKinds; }

}  // namespace passproof
