// A render pass object: VkRenderPassCreateInfo2 with its pNext structures folded in.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "model/diagnostic.hpp"
#include "model/vulkan/types.hpp"

namespace passproof {

using AttachmentIndex = std::uint32_t;
using SubpassIndex = std::uint32_t;
/// One bit for each view; 0 where multiview is off.
using ViewMask = std::uint32_t;

constexpr AttachmentIndex attachmentUnused = VK_ATTACHMENT_UNUSED;
constexpr SubpassIndex subpassExternal = VK_SUBPASS_EXTERNAL;

struct AttachmentDescription {
  std::string name;
  Origin origin;
  AttachmentFlags flags;
  Format format = Format::Undefined;
  std::uint32_t samples = 1;
  PerAspect<LoadOp> loadOp;
  PerAspect<StoreOp> storeOp;
  PerAspect<Layout> initialLayout;
  PerAspect<Layout> finalLayout;
  /// False for a resolve image of dynamic rendering, which has neither operation.
  bool hasLoadAndStore = true;
};

struct AttachmentReference {
  AttachmentIndex attachment = attachmentUnused;
  PerAspect<Layout> layout{};
  /// For an input attachment, the aspects that are read; in dynamic rendering, those that are bound.
  AspectMask aspectMask = aspect::all;
  Origin origin{};
  /// VkAttachmentFeedbackLoopInfoEXT: these aspects behave as in the feedback-loop layout.
  AspectMask feedbackLoopEnabled{};

  [[nodiscard]] bool used() const { return attachment != attachmentUnused; }
};

struct SubpassDescription {
  std::string name;
  Origin origin;
  SubpassFlags flags;
  ViewMask viewMask = 0;
  std::vector<AttachmentReference> inputAttachments;
  std::vector<AttachmentReference> colorAttachments;
  std::vector<AttachmentReference> resolveAttachments;  ///< Empty, or one for each colour attachment.
  AttachmentReference depthStencilAttachment;
  std::vector<AttachmentReference> preserveAttachments;  ///< Only `attachment` and `origin` count.
  AttachmentReference depthStencilResolveAttachment;
  PerAspect<ResolveMode> depthStencilResolveMode;
  AttachmentReference fragmentShadingRateAttachment;
  std::uint32_t shadingRateTexelWidth = 0;
  std::uint32_t shadingRateTexelHeight = 0;
  /// VkMultisampledRenderToSingleSampledInfoEXT::rasterizationSamples, where it is enabled.
  std::optional<std::uint32_t> renderToSingleSampled;

  [[nodiscard]] bool preserves(AttachmentIndex attachment) const;
};

/// The four masks of a subpass dependency or a barrier.
struct Masks {
  StageMask srcStageMask{};
  AccessMask srcAccessMask{};
  StageMask dstStageMask{};
  AccessMask dstAccessMask{};

  bool operator==(const Masks&) const = default;
};

/// With only the bits that precede synchronization2.
Masks firstGeneration(const Masks& masks);

struct SubpassDependency {
  SubpassIndex srcSubpass = 0;
  SubpassIndex dstSubpass = 0;
  Masks masks{};
  DependencyFlags dependencyFlags{};
  std::int32_t viewOffset = 0;
  std::string name{};
  Origin origin{};
  Origin masksOrigin{};  ///< The dependency itself, or the VkMemoryBarrier2 that replaces its masks.
  /// A repair may or may not add it, so it removes the implicit dependency only by a choice.
  bool proposed = false;
};

struct RenderPass {
  std::string name;
  Origin origin;
  /// Whether it needs, or says that it is, VkRenderPassCreateInfo2. Only VUIDs depend on this.
  bool version2 = false;
  RenderPassFlags flags;
  std::vector<AttachmentDescription> attachments;
  std::vector<SubpassDescription> subpasses;
  std::vector<SubpassDependency> dependencies;
  std::vector<ViewMask> correlatedViewMasks;
  AttachmentReference fragmentDensityMapAttachment;

  [[nodiscard]] bool multiview() const { return !subpasses.empty() && subpasses.front().viewMask != 0; }
  /// The views that any subpass uses.
  [[nodiscard]] ViewMask allViews() const;
  [[nodiscard]] bool hasDependency(SubpassIndex src, SubpassIndex dst) const;
};

/// How one subpass uses one attachment [renderpass-subpass]. Preserving is not using.
struct AttachmentUse {
  SubpassIndex subpass = 0;
  PerAspect<Layout> layout{};
  AspectMask rendered{};  ///< As a colour or depth/stencil attachment.
  AspectMask input{};
  AspectMask resolvedInto{};
  AspectMask feedbackLoop{};
  bool shadingRate = false;
  bool densityMap = false;
  Origin origin{};

  [[nodiscard]] bool isReadOnly(AspectMask one) const { return passproof::isReadOnly(layout.of(one), one); }
  /// The aspects that a draw may write: colour always, depth and stencil unless read-only.
  [[nodiscard]] AspectMask writable() const;
};

/// The uses of one attachment, by ascending subpass.
using AttachmentUses = std::vector<AttachmentUse>;

/// The uses of each attachment. The pass's indices must be in range.
std::vector<AttachmentUses> usesOf(const RenderPass& pass);
const AttachmentUse* useIn(const AttachmentUses& uses, SubpassIndex subpass);

/// Every reference by which a subpass uses an attachment, unused ones left out.
std::vector<const AttachmentReference*> referencesOf(const SubpassDescription& subpass);

/// The aspects that a subpass's depth/stencil resolve reads and writes.
AspectMask resolvedDepthStencil(const RenderPass& pass, const SubpassDescription& subpass);

/// The aspects for which a subpass permits the rasterization-order pipeline flags.
AspectMask rasterizationOrderAspects(SubpassFlags flags);

/// The sample count at which a subpass rasterizes.
std::uint32_t rasterizationSamples(const RenderPass& pass, const SubpassDescription& subpass);

/// The indices of the views in a mask; view 0 alone where multiview is off.
std::vector<std::uint32_t> viewsOf(ViewMask mask);

/// `subpass 1 "lighting"`, or `EXTERNAL`.
std::string subpassLabel(const RenderPass& pass, SubpassIndex subpass);
/// `"albedo"`, or `attachment 2` for one without a name.
std::string attachmentLabel(const RenderPass& pass, AttachmentIndex attachment);

}  // namespace passproof
