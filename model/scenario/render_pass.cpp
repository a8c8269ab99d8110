#include "model/scenario/render_pass.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <bit>

#include "model/vulkan/stages.hpp"

namespace passproof {

bool RenderPass::hasDependency(SubpassIndex src, SubpassIndex dst) const {
  return std::ranges::any_of(dependencies, [&](const SubpassDependency& dependency) {
    return dependency.srcSubpass == src && dependency.dstSubpass == dst;
  });
}

Masks firstGeneration(const Masks& masks) {
  return {firstGeneration(masks.srcStageMask), firstGeneration(masks.srcAccessMask),
          firstGeneration(masks.dstStageMask), firstGeneration(masks.dstAccessMask)};
}

ViewMask RenderPass::allViews() const {
  ViewMask views = 0;
  for (const SubpassDescription& subpass : subpasses) views |= subpass.viewMask;
  return views;
}

bool SubpassDescription::preserves(AttachmentIndex attachment) const {
  return std::ranges::find(preserveAttachments, attachment, &AttachmentReference::attachment) !=
         preserveAttachments.end();
}

AspectMask AttachmentUse::writable() const {
  AspectMask result;
  for (const AspectMask one : rendered.each()) {
    if (one == aspect::color || !isReadOnly(one)) result |= one;
  }
  return result;
}

std::vector<AttachmentUses> usesOf(const RenderPass& pass) {
  std::vector<AttachmentUses> uses(pass.attachments.size());
  for (SubpassIndex index = 0; index < pass.subpasses.size(); ++index) {
    const SubpassDescription& subpass = pass.subpasses[index];
    AttachmentUse ofUnused;
    // Where references disagree on the layout, the first one counts, so those that write come first.
    const auto use = [&](const AttachmentReference& reference) -> AttachmentUse& {
      if (!reference.used()) return ofUnused;
      AttachmentUses& list = uses[reference.attachment];
      if (list.empty() || list.back().subpass != index) {
        list.push_back({.subpass = index, .layout = reference.layout, .origin = reference.origin});
      }
      list.back().feedbackLoop |= reference.feedbackLoopEnabled;
      for (const AspectMask one : aspect::all.each()) {
        if (list.back().layout.of(one) == Layout::AttachmentFeedbackLoop) list.back().feedbackLoop |= one;
      }
      return list.back();
    };
    const auto aspects = [&](const AttachmentReference& reference) {
      return reference.used()
                 ? aspectsOf(pass.attachments[reference.attachment].format) & reference.aspectMask
                 : AspectMask{};
    };
    for (const AttachmentReference& color : subpass.colorAttachments) use(color).rendered |= aspect::color;
    use(subpass.depthStencilAttachment).rendered |= aspects(subpass.depthStencilAttachment);
    for (const AttachmentReference& target : subpass.resolveAttachments)
      use(target).resolvedInto |= aspect::color;
    use(subpass.depthStencilResolveAttachment).resolvedInto |= resolvedDepthStencil(pass, subpass);
    for (const AttachmentReference& input : subpass.inputAttachments) use(input).input |= aspects(input);
    use(subpass.fragmentShadingRateAttachment).shadingRate = true;
    use(pass.fragmentDensityMapAttachment).densityMap = true;
  }
  return uses;
}

const AttachmentUse* useIn(const AttachmentUses& uses, SubpassIndex subpass) {
  const auto found = std::ranges::find(uses, subpass, &AttachmentUse::subpass);
  return found == uses.end() ? nullptr : &*found;
}

std::vector<const AttachmentReference*> referencesOf(const SubpassDescription& subpass) {
  std::vector<const AttachmentReference*> result;
  for (const auto* list :
       {&subpass.inputAttachments, &subpass.colorAttachments, &subpass.resolveAttachments}) {
    for (const AttachmentReference& reference : *list) result.push_back(&reference);
  }
  result.insert(result.end(), {&subpass.depthStencilAttachment, &subpass.depthStencilResolveAttachment,
                               &subpass.fragmentShadingRateAttachment});
  std::erase_if(result, [](const AttachmentReference* reference) { return !reference->used(); });
  return result;
}

AspectMask resolvedDepthStencil(const RenderPass& pass, const SubpassDescription& subpass) {
  AspectMask result;
  if (!subpass.depthStencilResolveAttachment.used() || !subpass.depthStencilAttachment.used()) return result;
  const AspectMask common =
      aspectsOf(pass.attachments[subpass.depthStencilResolveAttachment.attachment].format) &
      aspectsOf(pass.attachments[subpass.depthStencilAttachment.attachment].format);
  for (const AspectMask one : common.each()) {
    if (!subpass.depthStencilResolveMode.of(one).empty()) result |= one;
  }
  return result;
}

AspectMask rasterizationOrderAspects(SubpassFlags flags) {
  AspectMask result;
  if (flags.any(subpass_flag::rasterizationOrderColor)) result |= aspect::color;
  if (flags.any(subpass_flag::rasterizationOrderDepth)) result |= aspect::depth;
  if (flags.any(subpass_flag::rasterizationOrderStencil)) result |= aspect::stencil;
  return result;
}

std::uint32_t rasterizationSamples(const RenderPass& pass, const SubpassDescription& subpass) {
  std::uint32_t samples = subpass.renderToSingleSampled.value_or(1);
  const auto include = [&](const AttachmentReference& reference) {
    if (reference.used()) samples = std::max(samples, pass.attachments[reference.attachment].samples);
  };
  std::ranges::for_each(subpass.colorAttachments, include);
  include(subpass.depthStencilAttachment);
  return samples;
}

std::vector<std::uint32_t> viewsOf(ViewMask mask) {
  if (mask == 0) return {0};
  std::vector<std::uint32_t> views;
  for (; mask != 0; mask &= mask - 1) views.push_back(static_cast<std::uint32_t>(std::countr_zero(mask)));
  return views;
}

std::string subpassLabel(const RenderPass& pass, SubpassIndex subpass) {
  if (subpass == subpassExternal) return "EXTERNAL";
  const std::string& name = pass.subpasses.at(subpass).name;
  return name.empty() ? fmt::format("subpass {}", subpass) : fmt::format("subpass {} \"{}\"", subpass, name);
}

std::string attachmentLabel(const RenderPass& pass, AttachmentIndex attachment) {
  const std::string& name = pass.attachments.at(attachment).name;
  return name.empty() ? fmt::format("attachment {}", attachment) : fmt::format("\"{}\"", name);
}

}  // namespace passproof
