// A RenderPass as a VkRenderPass.
#include <fmt/format.h>

#include <bit>
#include <deque>

#include "model/vulkan/names.hpp"
#include "runtime_oracle/pipelines.hpp"

namespace passproof::oracle {
namespace {

constexpr SubpassFlags rasterizationOrderFlags = subpass_flag::rasterizationOrderColor |
                                                 subpass_flag::rasterizationOrderDepth |
                                                 subpass_flag::rasterizationOrderStencil;
constexpr SubpassFlags shaderResolveFlags = subpass_flag::fragmentRegion | subpass_flag::shaderResolve;

void requireSupport(const Rig& rig, const RenderPass& pass, const SubpassDescription& subpass, bool dynamic) {
  const Device& device = rig.device;
  const auto refuse = [](bool used, std::string_view what) {
    if (used) throw CannotRun(fmt::format("`confirm` does not record {}", what));
  };
  refuse(subpass.fragmentShadingRateAttachment.used(), "shading rate attachments");
  refuse(pass.fragmentDensityMapAttachment.used(), "density maps");
  refuse(subpass.renderToSingleSampled.has_value(), "multisampled rendering to single-sampled attachments");
  const SubpassFlags others =
      subpass.flags.without(dynamic ? rasterizationOrderFlags : rasterizationOrderFlags | shaderResolveFlags);
  refuse(!others.empty(), "subpasses with " + nameOf(others));
  std::set<std::uint32_t> samples;
  for (const AttachmentReference* reference : referencesOf(subpass)) {
    refuse(!reference->feedbackLoopEnabled.empty(), "VkAttachmentFeedbackLoopInfoEXT");
    const bool rendered = reference == &subpass.depthStencilAttachment ||
                          std::ranges::count(subpass.colorAttachments, reference->attachment,
                                             &AttachmentReference::attachment) != 0;
    if (rendered) samples.insert(pass.attachments[reference->attachment].samples);
  }
  refuse(samples.size() > 1, "subpasses that mix sample counts");
  need(!subpass.flags.any(shaderResolveFlags) || device.features.shaderResolve,
       "VK_QCOM_render_pass_shader_resolve");
  need(!subpass.flags.any(rasterizationOrderFlags) || device.features.rasterizationOrder,
       "rasterization order attachment access");
  need(narrow(std::bit_width(subpass.viewMask)) <= device.properties11.maxMultiviewViewCount,
       "that many views");
  need(subpass.colorAttachments.size() <= device.limits().maxColorAttachments,
       "that many colour attachments");
  if (!subpass.depthStencilResolveAttachment.used()) return;
  const auto [depth, stencil] = subpass.depthStencilResolveMode;
  const VkPhysicalDeviceVulkan12Properties& resolves = device.properties12;
  const bool both = aspectsOf(pass.attachments[subpass.depthStencilResolveAttachment.attachment].format) ==
                    aspect::depthStencil;
  const VkBool32 independent =
      depth.empty() || stencil.empty() ? resolves.independentResolveNone : resolves.independentResolve;
  need(ResolveMode{resolves.supportedDepthResolveModes}.all(depth) &&
           ResolveMode{resolves.supportedStencilResolveModes}.all(stencil) &&
           (!both || depth == stencil || independent != VK_FALSE),
       "these depth and stencil resolve modes");
}

/// Holds the structures that point to each other, and a key that tells apart every two passes.
class Description {
 public:
  Description(Rig& rig, const RenderPass& pass, const std::vector<Location>& attachments)
      : rig_(rig), locations_(attachments) {
    for (AttachmentIndex index = 0; index < attachments.size(); ++index) add(pass.attachments[index], index);
    for (const SubpassDescription& subpass : pass.subpasses) add(subpass);
    for (const SubpassDependency& dependency : pass.dependencies) add(dependency);
    for (const ViewMask views : pass.correlatedViewMasks) note('v', views);
    info = {VK_STRUCTURE_TYPE_RENDER_PASS_CREATE_INFO_2,
            nullptr,
            0,
            countOf(attachments_),
            attachments_.data(),
            countOf(subpasses_),
            subpasses_.data(),
            countOf(dependencies_),
            dependencies_.data(),
            countOf(pass.correlatedViewMasks),
            pass.correlatedViewMasks.data()};
  }

  VkRenderPassCreateInfo2 info{};
  std::string key;

 private:
  void note(char kind, auto... values) {
    key += kind;
    ((key += std::to_string(static_cast<std::int64_t>(values)) + ","), ...);
  }

  [[nodiscard]] AspectMask aspectsAt(AttachmentIndex index) const {
    return rig_[locations_[index].resource].aspects;
  }

  /// The layout of all but stencil, and that of stencil if it needs a structure of its own.
  [[nodiscard]] std::pair<VkImageLayout, std::optional<VkImageLayout>> split(PerAspect<Layout> given,
                                                                             AspectMask aspects) const {
    const VkImageLayout main = rig_.layout(given.colorOrDepth, aspect::depth);
    if (!aspects.any(aspect::stencil)) return {main, std::nullopt};
    const VkImageLayout stencil = rig_.layout(given.stencil, aspect::stencil);
    if (main == stencil) return {main, std::nullopt};
    return {alone(given.colorOrDepth, aspect::depth), alone(given.stencil, aspect::stencil)};
  }

  /// Beside a stencil layout, a layout may not speak of both aspects.
  [[nodiscard]] VkImageLayout alone(Layout given, AspectMask one) const {
    const bool ofBoth = given == Layout::DepthStencilAttachment || given == Layout::DepthStencilReadOnly ||
                        given == Layout::DepthReadOnlyStencilAttachment ||
                        given == Layout::DepthAttachmentStencilReadOnly;
    if (!ofBoth) return rig_.layout(given, one);
    return rig_.layout(isReadOnly(given, one) ? Layout::DepthReadOnly : Layout::DepthAttachment, one);
  }

  void add(const AttachmentDescription& given, AttachmentIndex index) {
    const Object& image = rig_[locations_[index].resource];
    const auto [initial, stencilInitial] = split(given.initialLayout, image.aspects);
    const auto [final, stencilFinal] = split(given.finalLayout, image.aspects);
    VkAttachmentDescription2& one = attachments_.emplace_back(VkAttachmentDescription2{
        VK_STRUCTURE_TYPE_ATTACHMENT_DESCRIPTION_2, nullptr, narrow((given.flags & mayAlias).bits),
        image.format, image.samples, static_cast<VkAttachmentLoadOp>(given.loadOp.colorOrDepth),
        static_cast<VkAttachmentStoreOp>(given.storeOp.colorOrDepth),
        static_cast<VkAttachmentLoadOp>(given.loadOp.stencil),
        static_cast<VkAttachmentStoreOp>(given.storeOp.stencil), initial, final});
    if (!image.aspects.any(aspect::stencil)) {
      one.stencilLoadOp = VK_ATTACHMENT_LOAD_OP_DONT_CARE;
      one.stencilStoreOp = VK_ATTACHMENT_STORE_OP_DONT_CARE;
    }
    if (stencilInitial || stencilFinal) {
      one.initialLayout = alone(given.initialLayout.colorOrDepth, aspect::depth);
      one.finalLayout = alone(given.finalLayout.colorOrDepth, aspect::depth);
      one.pNext = &stencilDescriptions_.emplace_back(
          VkAttachmentDescriptionStencilLayout{VK_STRUCTURE_TYPE_ATTACHMENT_DESCRIPTION_STENCIL_LAYOUT,
                                               nullptr, alone(given.initialLayout.stencil, aspect::stencil),
                                               alone(given.finalLayout.stencil, aspect::stencil)});
    }
    note('a', one.flags, one.format, one.samples, one.loadOp, one.storeOp, one.stencilLoadOp,
         one.stencilStoreOp, initial, final, given.initialLayout.stencil, given.finalLayout.stencil);
  }

  const VkAttachmentReference2* references(std::span<const AttachmentReference> list) {
    note('l', list.size());
    std::vector<VkAttachmentReference2>& result = references_.emplace_back();
    for (const AttachmentReference& given : list) {
      VkAttachmentReference2& one = result.emplace_back(
          VkAttachmentReference2{VK_STRUCTURE_TYPE_ATTACHMENT_REFERENCE_2, nullptr, given.attachment});
      if (given.used()) {
        const auto [layout, stencil] = split(given.layout, aspectsAt(given.attachment));
        one.layout = layout;
        one.aspectMask = narrow((given.aspectMask & aspectsAt(given.attachment)).bits);
        if (stencil) {
          one.pNext = &stencilReferences_.emplace_back(VkAttachmentReferenceStencilLayout{
              VK_STRUCTURE_TYPE_ATTACHMENT_REFERENCE_STENCIL_LAYOUT, nullptr, *stencil});
        }
      }
      note('r', one.attachment, one.layout, one.aspectMask, given.layout.stencil);
    }
    return result.empty() ? nullptr : result.data();
  }

  void add(const SubpassDescription& given) {
    std::vector<std::uint32_t>& preserved = preserved_.emplace_back();
    for (const AttachmentReference& reference : given.preserveAttachments) {
      preserved.push_back(reference.attachment);
      note('p', reference.attachment);
    }
    note('s', given.flags.bits, given.viewMask);
    VkSubpassDescription2& one = subpasses_.emplace_back(VkSubpassDescription2{
        VK_STRUCTURE_TYPE_SUBPASS_DESCRIPTION_2, nullptr, narrow(given.flags.bits),
        VK_PIPELINE_BIND_POINT_GRAPHICS, given.viewMask, countOf(given.inputAttachments),
        references(given.inputAttachments), countOf(given.colorAttachments),
        references(given.colorAttachments), references(given.resolveAttachments),
        references({&given.depthStencilAttachment, given.depthStencilAttachment.used() ? 1U : 0U}),
        countOf(preserved), preserved.data()});
    if (!given.depthStencilResolveAttachment.used()) return;
    const auto [depth, stencil] = given.depthStencilResolveMode;
    note('m', depth.bits, stencil.bits);
    one.pNext = &resolves_.emplace_back(VkSubpassDescriptionDepthStencilResolve{
        VK_STRUCTURE_TYPE_SUBPASS_DESCRIPTION_DEPTH_STENCIL_RESOLVE, nullptr,
        static_cast<VkResolveModeFlagBits>(depth.bits), static_cast<VkResolveModeFlagBits>(stencil.bits),
        references({&given.depthStencilResolveAttachment, 1})});
  }

  void add(const SubpassDependency& given) {
    const VkMemoryBarrier2& masks = masks_.emplace_back(memoryBarrierOf(rig_.device, given.masks));
    need(!given.dependencyFlags.any(dependency_flag::feedbackLoop) || rig_.device.features.feedbackLoopLayout,
         "attachmentFeedbackLoopLayout");
    dependencies_.push_back({.sType = VK_STRUCTURE_TYPE_SUBPASS_DEPENDENCY_2,
                             .pNext = &masks,
                             .srcSubpass = given.srcSubpass,
                             .dstSubpass = given.dstSubpass,
                             .dependencyFlags = narrow(given.dependencyFlags.bits),
                             .viewOffset = given.viewOffset});
    note('d', given.srcSubpass, given.dstSubpass, masks.srcStageMask, masks.srcAccessMask, masks.dstStageMask,
         masks.dstAccessMask, given.dependencyFlags.bits, given.viewOffset);
  }

  Rig& rig_;
  const std::vector<Location>& locations_;
  std::vector<VkAttachmentDescription2> attachments_;
  std::vector<VkSubpassDescription2> subpasses_;
  std::vector<VkSubpassDependency2> dependencies_;
  std::deque<VkAttachmentDescriptionStencilLayout> stencilDescriptions_;
  std::deque<VkAttachmentReferenceStencilLayout> stencilReferences_;
  std::deque<std::vector<VkAttachmentReference2>> references_;
  std::deque<std::vector<std::uint32_t>> preserved_;
  std::deque<VkSubpassDescriptionDepthStencilResolve> resolves_;
  std::deque<VkMemoryBarrier2> masks_;
};

}  // namespace

VkMemoryBarrier2 memoryBarrierOf(const Device& device, const Masks& masks) {
  const StageMask missing = (masks.srcStageMask | masks.dstStageMask).without(device.features.stages);
  if (!missing.empty()) throw CannotRun("`confirm` has no device with the stage " + nameOf(missing));
  return {VK_STRUCTURE_TYPE_MEMORY_BARRIER_2,
          nullptr,
          masks.srcStageMask.bits,
          masks.srcAccessMask.bits,
          masks.dstStageMask.bits,
          masks.dstAccessMask.bits};
}

void requireSupport(const Rig& rig, const RenderPass& pass, bool dynamic) {
  for (const SubpassDescription& subpass : pass.subpasses) requireSupport(rig, pass, subpass, dynamic);
  for (const AttachmentDescription& attachment : pass.attachments) {
    for (const AspectMask one : aspectsOf(attachment.format).each()) {
      // Dynamic rendering has NONE for an aspect that is not bound, too.
      need(dynamic || attachment.loadOp.of(one) != LoadOp::None || rig.device.features.loadOpNone,
           "LOAD_OP_NONE");
    }
  }
}

VkRenderPass renderPassFor(Rig& rig, const RenderPass& pass, const std::vector<Location>& attachments) {
  requireSupport(rig, pass, false);
  const Description description(rig, pass, attachments);
  VkRenderPass& handle = rig.device.renderPasses[description.key];
  if (handle == VK_NULL_HANDLE) {
    succeed(rig.device.vk.CreateRenderPass2(rig.device.handle, &description.info, nullptr, &handle),
            "vkCreateRenderPass2");
  }
  return handle;
}

}  // namespace passproof::oracle
