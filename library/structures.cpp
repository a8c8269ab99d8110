#include "library/structures.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "model/vulkan/names.hpp"

namespace passproof::v1 {
namespace {

template <class Structure>
concept Extensible = requires(Structure structure) { structure.pNext; };

std::string structureName(VkStructureType type) {
  return nameOf(EnumType::StructureType, static_cast<std::uint32_t>(type));
}

class PassWriter {
 public:
  PassWriter(Transcript& out, const Options& options) : out_(out), options_(options) {}

  template <class Info>
  void write(const Info& info, VkStructureType type) {
    const auto extension = [&](const VkBaseInStructure& one) {
      return passExtension(one, type == VK_STRUCTURE_TYPE_RENDER_PASS_CREATE_INFO);
    };
    if (!writeHeader(out_, type, info.sType, info.pNext, extension)) return;
    out_.flags("flags", EnumType::RenderPassFlag, info.flags);
    out_.objects("pAttachments", info.attachmentCount, info.pAttachments, [&](const auto& one) {
      name(options_.attachmentNames, &one - info.pAttachments);
      attachment(one);
    });
    // A pass without subpasses must still read as a pass.
    if (info.subpassCount == 0) out_.list("pSubpasses", [] {});
    out_.objects("pSubpasses", info.subpassCount, info.pSubpasses, [&](const auto& one) {
      name(options_.subpassNames, &one - info.pSubpasses);
      subpass(one);
    });
    out_.objects("pDependencies", info.dependencyCount, info.pDependencies,
                 [&](const auto& one) { dependency(one); });
    if constexpr (requires { info.pCorrelatedViewMasks; })
      numbers("pCorrelatedViewMasks", info.correlatedViewMaskCount, info.pCorrelatedViewMasks);
  }

 private:
  template <class Number>
  void numbers(std::string_view key, std::uint32_t count, const Number* items) {
    out_.array(key, count, items, [&](Number number) { out_.number({}, number); });
  }

  void name(const std::vector<std::string>& names, std::ptrdiff_t index) {
    if (index < std::ssize(names)) out_.string("name", names[static_cast<std::size_t>(index)]);
  }

  void index(std::string_view key, std::uint32_t value, std::string_view allOnes) {
    if (value == ~0U) return out_.string(key, allOnes);
    out_.number(key, value);
  }

  template <class Description>
  void attachment(const Description& one) {
    if constexpr (Extensible<Description>) {
      const auto extension = [&](const VkBaseInStructure& next) {
        if (next.sType != VK_STRUCTURE_TYPE_ATTACHMENT_DESCRIPTION_STENCIL_LAYOUT) return false;
        const auto& layouts = as<VkAttachmentDescriptionStencilLayout>(next);
        out_.enumerant("stencilInitialLayout", EnumType::Layout, layouts.stencilInitialLayout);
        out_.enumerant("stencilFinalLayout", EnumType::Layout, layouts.stencilFinalLayout);
        return true;
      };
      if (!writeHeader(out_, VK_STRUCTURE_TYPE_ATTACHMENT_DESCRIPTION_2, one.sType, one.pNext, extension))
        return;
    }
    out_.flags("flags", EnumType::AttachmentFlag, one.flags);
    out_.enumerant("format", EnumType::Format, one.format);
    out_.number("samples", one.samples);
    out_.enumerant("loadOp", EnumType::LoadOp, one.loadOp);
    out_.enumerant("storeOp", EnumType::StoreOp, one.storeOp);
    out_.enumerant("stencilLoadOp", EnumType::LoadOp, one.stencilLoadOp);
    out_.enumerant("stencilStoreOp", EnumType::StoreOp, one.stencilStoreOp);
    out_.enumerant("initialLayout", EnumType::Layout, one.initialLayout);
    out_.enumerant("finalLayout", EnumType::Layout, one.finalLayout);
  }

  template <class Reference>
  void reference(const Reference& one, bool isInput = false) {
    if constexpr (Extensible<Reference>) {
      const auto extension = [&](const VkBaseInStructure& next) {
        if (next.sType != VK_STRUCTURE_TYPE_ATTACHMENT_REFERENCE_STENCIL_LAYOUT) return false;
        out_.enumerant("stencilLayout", EnumType::Layout,
                       as<VkAttachmentReferenceStencilLayout>(next).stencilLayout);
        return true;
      };
      if (!writeHeader(out_, VK_STRUCTURE_TYPE_ATTACHMENT_REFERENCE_2, one.sType, one.pNext, extension))
        return;
      if (isInput) out_.flags("aspectMask", EnumType::Aspect, one.aspectMask);
    }
    index("attachment", one.attachment, "UNUSED");
    if (one.attachment != VK_ATTACHMENT_UNUSED) out_.enumerant("layout", EnumType::Layout, one.layout);
  }

  template <class Reference>
  void optionalReference(std::string_view key, const Reference* one) {
    if (one != nullptr && out_.isReadable(key, one, alignof(Reference)))
      out_.object(key, [&] { reference(*one); });
  }

  template <class Description>
  void subpass(const Description& one) {
    if constexpr (Extensible<Description>) {
      const auto extension = [&](const VkBaseInStructure& next) { return subpassExtension(next); };
      if (!writeHeader(out_, VK_STRUCTURE_TYPE_SUBPASS_DESCRIPTION_2, one.sType, one.pNext, extension))
        return;
      out_.number("viewMask", one.viewMask);
    }
    out_.flags("flags", EnumType::SubpassFlag, one.flags);
    out_.enumerant("pipelineBindPoint", EnumType::BindPoint, one.pipelineBindPoint);
    const auto output = [&](const auto& used) { reference(used); };
    out_.objects("pInputAttachments", one.inputAttachmentCount, one.pInputAttachments,
                 [&](const auto& used) { reference(used, true); });
    out_.objects("pColorAttachments", one.colorAttachmentCount, one.pColorAttachments, output);
    if (one.pResolveAttachments != nullptr)
      out_.objects("pResolveAttachments", one.colorAttachmentCount, one.pResolveAttachments, output);
    optionalReference("pDepthStencilAttachment", one.pDepthStencilAttachment);
    numbers("pPreserveAttachments", one.preserveAttachmentCount, one.pPreserveAttachments);
  }

  bool subpassExtension(const VkBaseInStructure& next) {
    switch (next.sType) {
      case VK_STRUCTURE_TYPE_SUBPASS_DESCRIPTION_DEPTH_STENCIL_RESOLVE: {
        const auto& resolve = as<VkSubpassDescriptionDepthStencilResolve>(next);
        out_.flags("depthResolveMode", EnumType::ResolveMode, resolve.depthResolveMode);
        out_.flags("stencilResolveMode", EnumType::ResolveMode, resolve.stencilResolveMode);
        optionalReference("pDepthStencilResolveAttachment", resolve.pDepthStencilResolveAttachment);
        return true;
      }
      case VK_STRUCTURE_TYPE_FRAGMENT_SHADING_RATE_ATTACHMENT_INFO_KHR: {
        const auto& rate = as<VkFragmentShadingRateAttachmentInfoKHR>(next);
        optionalReference("pFragmentShadingRateAttachment", rate.pFragmentShadingRateAttachment);
        out_.object("shadingRateAttachmentTexelSize", [&] {
          out_.number("width", rate.shadingRateAttachmentTexelSize.width);
          out_.number("height", rate.shadingRateAttachmentTexelSize.height);
        });
        return true;
      }
      case VK_STRUCTURE_TYPE_MULTISAMPLED_RENDER_TO_SINGLE_SAMPLED_INFO_EXT:
        writeRenderToSingleSampled(out_, next);
        return true;
      case VK_STRUCTURE_TYPE_RENDER_PASS_CREATION_CONTROL_EXT:
      case VK_STRUCTURE_TYPE_RENDER_PASS_SUBPASS_FEEDBACK_CREATE_INFO_EXT: return true;
      default: return false;
    }
  }

  template <class Dependency>
  void dependency(const Dependency& one) {
    if constexpr (Extensible<Dependency>) {
      const auto extension = [&](const VkBaseInStructure& next) {
        if (next.sType != VK_STRUCTURE_TYPE_MEMORY_BARRIER_2) return false;
        writeMasks(out_, as<VkMemoryBarrier2>(next));
        return true;
      };
      if (!writeHeader(out_, VK_STRUCTURE_TYPE_SUBPASS_DEPENDENCY_2, one.sType, one.pNext, extension)) return;
      out_.number("viewOffset", one.viewOffset);
    }
    index("srcSubpass", one.srcSubpass, "EXTERNAL");
    index("dstSubpass", one.dstSubpass, "EXTERNAL");
    writeMasks(out_, one);
    out_.flags("dependencyFlags", EnumType::Dependency, one.dependencyFlags);
  }

  /// A driver ignores the first version's structures on the second version, so they prove nothing there.
  bool passExtension(const VkBaseInStructure& next, bool firstVersion) {
    if (next.sType == VK_STRUCTURE_TYPE_RENDER_PASS_FRAGMENT_DENSITY_MAP_CREATE_INFO_EXT) {
      optionalReference("fragmentDensityMapAttachment",
                        &as<VkRenderPassFragmentDensityMapCreateInfoEXT>(next).fragmentDensityMapAttachment);
    } else if (firstVersion && next.sType == VK_STRUCTURE_TYPE_RENDER_PASS_MULTIVIEW_CREATE_INFO) {
      const auto& multiview = as<VkRenderPassMultiviewCreateInfo>(next);
      numbers("pViewMasks", multiview.subpassCount, multiview.pViewMasks);
      numbers("pViewOffsets", multiview.dependencyCount, multiview.pViewOffsets);
      numbers("pCorrelationMasks", multiview.correlationMaskCount, multiview.pCorrelationMasks);
    } else if (firstVersion &&
               next.sType == VK_STRUCTURE_TYPE_RENDER_PASS_INPUT_ATTACHMENT_ASPECT_CREATE_INFO) {
      const auto& aspects = as<VkRenderPassInputAttachmentAspectCreateInfo>(next);
      out_.objects("pAspectReferences", aspects.aspectReferenceCount, aspects.pAspectReferences,
                   [&](const auto& one) {
                     out_.number("subpass", one.subpass);
                     out_.number("inputAttachmentIndex", one.inputAttachmentIndex);
                     out_.flags("aspectMask", EnumType::Aspect, one.aspectMask);
                   });
    } else {
      return !firstVersion && (next.sType == VK_STRUCTURE_TYPE_RENDER_PASS_CREATION_CONTROL_EXT ||
                               next.sType == VK_STRUCTURE_TYPE_RENDER_PASS_CREATION_FEEDBACK_CREATE_INFO_EXT);
    }
    return true;
  }

  Transcript& out_;
  const Options& options_;
};

}  // namespace

bool writeHeader(Transcript& out, VkStructureType expected, VkStructureType given, const void* next,
                 const ExtensionWriter& extension) {
  if (given != expected) {
    out.fail("sType", fmt::format("{} is not the sType of this structure", structureName(given)),
             "set it to VK_STRUCTURE_TYPE_" + structureName(expected));
    return false;
  }
  out.enumerant("sType", EnumType::StructureType, given);
  if (next == nullptr) return true;
  out.list("pNext", [&] {
    std::vector<const void*> seen;
    while (next != nullptr && out.isReadable({}, next, alignof(VkBaseInStructure))) {
      if (std::ranges::find(seen, next) != seen.end()) return out.fail({}, "this pNext chain is a loop");
      seen.push_back(next);
      const auto& link = *static_cast<const VkBaseInStructure*>(next);
      out.object({}, [&] {
        out.enumerant("sType", EnumType::StructureType, link.sType);
        if (!extension || !extension(link))
          out.reportNotModelled(fmt::format("the pNext structure {} here", structureName(link.sType)));
      });
      next = link.pNext;
    }
  });
  return true;
}

void writeRenderToSingleSampled(Transcript& out, const VkBaseInStructure& extension) {
  const auto& info = as<VkMultisampledRenderToSingleSampledInfoEXT>(extension);
  out.boolean("multisampledRenderToSingleSampledEnable",
              info.multisampledRenderToSingleSampledEnable != VK_FALSE);
  out.number("rasterizationSamples", info.rasterizationSamples);
}

void writePass(Transcript& out, const VkRenderPassCreateInfo& info, const Options& options) {
  PassWriter(out, options).write(info, VK_STRUCTURE_TYPE_RENDER_PASS_CREATE_INFO);
}

void writePass(Transcript& out, const VkRenderPassCreateInfo2& info, const Options& options) {
  PassWriter(out, options).write(info, VK_STRUCTURE_TYPE_RENDER_PASS_CREATE_INFO_2);
}

}  // namespace passproof::v1
