#include "formats/read/pass_reader.hpp"

#include <fmt/format.h>

#include <limits>

#include "model/vulkan/names.hpp"

namespace passproof {
namespace {

std::int32_t readViewOffset(const Value& value) {
  return static_cast<std::int32_t>(
      value.integer(std::numeric_limits<std::int32_t>::min(), std::numeric_limits<std::int32_t>::max()));
}

AttachmentIndex readAttachmentIndex(const Value& value) {
  return value.indexOr("UNUSED", "VK_ATTACHMENT_UNUSED");
}

class PassReader {
 public:
  RenderPass run(Object& object) {
    const auto type = object.structureType(
        {VK_STRUCTURE_TYPE_RENDER_PASS_CREATE_INFO_2, VK_STRUCTURE_TYPE_RENDER_PASS_CREATE_INFO});
    pass_.name = object.name();
    pass_.origin = object.origin();
    pass_.flags = object["flags"].flags<RenderPassFlags>();
    for (const Value& value : object.array("pAttachments", "attachmentCount", limit::attachments))
      pass_.attachments.push_back(attachment(value));
    for (const Value& value : object.array("pSubpasses", "subpassCount", limit::subpasses))
      pass_.subpasses.push_back(subpass(value));
    for (const Value& value : object.array("pDependencies", "dependencyCount", limit::dependencies))
      pass_.dependencies.push_back(dependency(value));
    if (type != VK_STRUCTURE_TYPE_RENDER_PASS_CREATE_INFO) {
      for (const Value& value : object.array("pCorrelatedViewMasks", "correlatedViewMaskCount"))
        pass_.correlatedViewMasks.push_back(value.uint32());
    }
    object.extensions([&](std::uint64_t kind, Object& extension) { return passExtension(kind, extension); },
                      {VK_STRUCTURE_TYPE_RENDER_PASS_CREATION_CONTROL_EXT,
                       VK_STRUCTURE_TYPE_RENDER_PASS_CREATION_FEEDBACK_CREATE_INFO_EXT});
    object.finish();
    if (type) pass_.version2 = *type == VK_STRUCTURE_TYPE_RENDER_PASS_CREATE_INFO_2;
    return std::move(pass_);
  }

 private:
  /// Notes whether the object uses anything that only the second version has.
  void noteVersion(Object& object, std::uint64_t type, const char* member = nullptr) {
    const bool ownMember = member != nullptr && object.value().member(member).given();
    if (object.structureType({type}) || object.value().member("pNext").pointsSomewhere() || ownMember)
      pass_.version2 = true;
  }

  AttachmentDescription attachment(const Value& value) {
    Object object(value);
    noteVersion(object, VK_STRUCTURE_TYPE_ATTACHMENT_DESCRIPTION_2);
    const Layout initial = object["initialLayout"].layout();
    const Layout final = object["finalLayout"].layout();
    AttachmentDescription result{object.name(),
                                 object.origin(),
                                 object["flags"].flags<AttachmentFlags>(),
                                 object["format"].format(),
                                 object["samples"].samples(),
                                 {object["loadOp"].loadOp(), object["stencilLoadOp"].loadOp()},
                                 {object["storeOp"].storeOp(), object["stencilStoreOp"].storeOp()},
                                 {initial, initial},
                                 {final, final}};
    object.extensions([&](std::uint64_t type, Object& extension) {
      if (type != VK_STRUCTURE_TYPE_ATTACHMENT_DESCRIPTION_STENCIL_LAYOUT) return false;
      result.initialLayout.stencil = extension["stencilInitialLayout"].layout();
      result.finalLayout.stencil = extension["stencilFinalLayout"].layout();
      return true;
    });
    object.finish();
    return result;
  }

  AttachmentReference reference(const Value& value, bool isInput = false) {
    if (!value.pointsSomewhere()) return {.origin = value.origin()};
    Object object(value);
    noteVersion(object, VK_STRUCTURE_TYPE_ATTACHMENT_REFERENCE_2, "aspectMask");
    const Layout layout = object["layout"].layout();
    AttachmentReference result{
        readAttachmentIndex(object["attachment"]), {layout, layout}, aspect::all, object.origin()};
    // Vulkan ignores it for the others, and captures hold whatever was in memory.
    const Value aspectMask = object["aspectMask"];
    if (isInput && result.used()) {
      result.aspectMask = readAspectMask(aspectMask);
    } else {
      static_cast<void>(aspectMask.flags<AspectMask>());
    }
    object.extensions([&](std::uint64_t type, Object& extension) {
      if (type != VK_STRUCTURE_TYPE_ATTACHMENT_REFERENCE_STENCIL_LAYOUT) return false;
      result.layout.stencil = extension["stencilLayout"].layout();
      return true;
    });
    object.finish();
    return result;
  }

  SubpassDescription subpass(const Value& value) {
    Object object(value);
    noteVersion(object, VK_STRUCTURE_TYPE_SUBPASS_DESCRIPTION_2, "viewMask");
    SubpassDescription result;
    result.name = object.name();
    result.origin = object.origin();
    result.flags = object["flags"].flags<SubpassFlags>();
    result.viewMask = object["viewMask"].uint32();
    const Value bindPoint = object["pipelineBindPoint"];
    if (const std::uint64_t point = bindPoint.enumerant(EnumType::BindPoint);
        point != VK_PIPELINE_BIND_POINT_GRAPHICS) {
      bindPoint.reportNotModelled("the pipeline bind point " + nameOf(EnumType::BindPoint, point));
    }
    for (const Value& one : object.array("pInputAttachments", "inputAttachmentCount", limit::attachments))
      result.inputAttachments.push_back(reference(one, true));
    for (const Value& one : object.array("pColorAttachments", "colorAttachmentCount", limit::attachments))
      result.colorAttachments.push_back(reference(one));
    for (const Value& one : object["pResolveAttachments"].elements(limit::attachments))
      result.resolveAttachments.push_back(reference(one));
    result.depthStencilAttachment = reference(object["pDepthStencilAttachment"]);
    for (const Value& one :
         object.array("pPreserveAttachments", "preserveAttachmentCount", limit::attachments)) {
      result.preserveAttachments.push_back({.attachment = readAttachmentIndex(one), .origin = one.origin()});
    }
    object.extensions(
        [&](std::uint64_t type, Object& extension) { return subpassExtension(type, extension, result); },
        {VK_STRUCTURE_TYPE_RENDER_PASS_CREATION_CONTROL_EXT,
         VK_STRUCTURE_TYPE_RENDER_PASS_SUBPASS_FEEDBACK_CREATE_INFO_EXT});
    object.finish();
    return result;
  }

  bool subpassExtension(std::uint64_t type, Object& extension, SubpassDescription& result) {
    switch (type) {
      case VK_STRUCTURE_TYPE_SUBPASS_DESCRIPTION_DEPTH_STENCIL_RESOLVE:
        result.depthStencilResolveMode = {extension["depthResolveMode"].flags<ResolveMode>(),
                                          extension["stencilResolveMode"].flags<ResolveMode>()};
        result.depthStencilResolveAttachment = reference(extension["pDepthStencilResolveAttachment"]);
        return true;
      case VK_STRUCTURE_TYPE_FRAGMENT_SHADING_RATE_ATTACHMENT_INFO_KHR: {
        result.fragmentShadingRateAttachment = reference(extension["pFragmentShadingRateAttachment"]);
        Object size(extension["shadingRateAttachmentTexelSize"]);
        result.shadingRateTexelWidth = size["width"].uint32();
        result.shadingRateTexelHeight = size["height"].uint32();
        size.finish();
        return true;
      }
      case VK_STRUCTURE_TYPE_MULTISAMPLED_RENDER_TO_SINGLE_SAMPLED_INFO_EXT:
        result.renderToSingleSampled = readRenderToSingleSampled(extension);
        return true;
      default: return false;
    }
  }

  SubpassDependency dependency(const Value& value) {
    Object object(value);
    noteVersion(object, VK_STRUCTURE_TYPE_SUBPASS_DEPENDENCY_2, "viewOffset");
    SubpassDependency result{object["srcSubpass"].indexOr("EXTERNAL", "VK_SUBPASS_EXTERNAL"),
                             object["dstSubpass"].indexOr("EXTERNAL", "VK_SUBPASS_EXTERNAL"),
                             readMasks(object),
                             object["dependencyFlags"].flags<DependencyFlags>(),
                             readViewOffset(object["viewOffset"]),
                             object.name(),
                             object.origin(),
                             object.origin()};
    // [VkSubpassDependency2] A VkMemoryBarrier2 replaces all four masks. Its `_2` is optional, as elsewhere.
    object.extensions([&](std::uint64_t type, Object& extension) {
      if (type != VK_STRUCTURE_TYPE_MEMORY_BARRIER_2 && type != VK_STRUCTURE_TYPE_MEMORY_BARRIER)
        return false;
      result.masks = readMasks(extension);
      result.masksOrigin = extension.origin();
      return true;
    });
    object.finish();
    return result;
  }

  bool passExtension(std::uint64_t type, Object& extension) {
    switch (type) {
      case VK_STRUCTURE_TYPE_RENDER_PASS_MULTIVIEW_CREATE_INFO: multiview(extension); return true;
      case VK_STRUCTURE_TYPE_RENDER_PASS_INPUT_ATTACHMENT_ASPECT_CREATE_INFO:
        for (const Value& one : extension.array("pAspectReferences", "aspectReferenceCount"))
          inputAspect(one);
        return true;
      case VK_STRUCTURE_TYPE_RENDER_PASS_FRAGMENT_DENSITY_MAP_CREATE_INFO_EXT:
        pass_.fragmentDensityMapAttachment = reference(extension["fragmentDensityMapAttachment"]);
        return true;
      default: return false;
    }
  }

  /// An array that is empty, or has one value for each of `targets`.
  template <class Target, class Field, class Reader>
  static void spread(const std::vector<Value>& values, std::vector<Target>& targets, Field Target::*field,
                     Reader read, std::string_view what) {
    if (!values.empty() && values.size() != targets.size()) {
      values.front().fail(fmt::format("there are {} values here, but the pass has {} {}", values.size(),
                                      targets.size(), what),
                          "give one for each");
      return;
    }
    for (std::size_t index = 0; index < values.size(); ++index) {
      const Field value = read(values[index]);
      Field& target = targets[index].*field;
      if (target != 0 && target != value)
        values[index].fail(fmt::format("this contradicts {}", targets[index].origin.path),
                           "give the value in one place");
      target = value;
    }
  }

  void multiview(Object& extension) {
    spread(
        extension.array("pViewMasks", "subpassCount"), pass_.subpasses, &SubpassDescription::viewMask,
        [](const Value& value) { return value.uint32(); }, "subpasses");
    spread(extension.array("pViewOffsets", "dependencyCount"), pass_.dependencies,
           &SubpassDependency::viewOffset, readViewOffset, "dependencies");
    for (const Value& value : extension.array("pCorrelationMasks", "correlationMaskCount"))
      pass_.correlatedViewMasks.push_back(value.uint32());
  }

  void inputAspect(const Value& value) {
    Object object(value);
    const std::uint32_t subpass = object["subpass"].uint32();
    const std::uint32_t input = object["inputAttachmentIndex"].uint32();
    const AspectMask aspects = readAspectMask(object["aspectMask"]);
    object.finish();
    if (subpass < pass_.subpasses.size() && input < pass_.subpasses[subpass].inputAttachments.size()) {
      pass_.subpasses[subpass].inputAttachments[input].aspectMask = aspects;
    } else {
      value.fail(fmt::format("there is no input attachment {} in a subpass {}", input, subpass),
                 "count both from 0");
    }
  }

  RenderPass pass_;
};

}  // namespace

RenderPass readRenderPass(Object& object) { return PassReader().run(object); }

Masks readMasks(Object& object) {
  return {object["srcStageMask"].flags<StageMask>(), object["srcAccessMask"].flags<AccessMask>(),
          object["dstStageMask"].flags<StageMask>(), object["dstAccessMask"].flags<AccessMask>()};
}

std::optional<std::uint32_t> readRenderToSingleSampled(Object& object) {
  const Value samples = object["rasterizationSamples"];
  if (!object["multisampledRenderToSingleSampledEnable"].boolean(false)) return std::nullopt;
  return samples.samples();
}

AspectMask readAspectMask(const Value& value) {
  const auto aspects = value.flags<AspectMask>();
  if (!aspect::all.all(aspects))
    value.reportNotModelled("the image aspect " + nameOf(aspects.without(aspect::all)));
  return aspects.empty() || !aspect::all.all(aspects) ? aspect::all : aspects;
}

}  // namespace passproof
