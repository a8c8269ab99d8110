#include "formats/read/rendering_reader.hpp"

#include "formats/read/pass_reader.hpp"
#include "model/vulkan/names.hpp"

namespace passproof {
namespace {

std::optional<std::uint32_t> readLayerCount(const Value& value) {
  if (!value.given() || value.isAllOnes({"REMAINING", "VK_REMAINING_ARRAY_LAYERS"})) return std::nullopt;
  return value.uint32(1, 1);
}

BeginRenderPass readRenderPassBeginInfo(Object& object, const Resources& resources) {
  BeginRenderPass begin{.renderPass = resources.renderPass(object["renderPass"]).value_or(0)};
  for (const Value& view : object.array("pAttachments", "attachmentCount", limit::attachments))
    begin.attachments.push_back(resources.image(view).value_or(ImageRange{}));
  begin.renderArea = readRect(object["renderArea"]);
  begin.layers = readLayerCount(object["layers"]);
  object.structureType({VK_STRUCTURE_TYPE_RENDER_PASS_BEGIN_INFO});
  object.ignore({"clearValueCount", "pClearValues"});
  object.extensions([&](std::uint64_t type, Object& extension) {
    if (type != VK_STRUCTURE_TYPE_RENDER_PASS_SAMPLE_LOCATIONS_BEGIN_INFO_EXT) return false;
    extension.ignore({"attachmentInitialSampleLocationsCount", "pAttachmentInitialSampleLocations",
                      "postSubpassSampleLocationsCount", "pPostSubpassSampleLocations"});
    begin.hasSampleLocations = true;
    return true;
  });
  return begin;
}

RenderingAttachment readViewAndLayout(Object& object, const Resources& resources) {
  RenderingAttachment result;
  result.origin = object.origin();
  result.imageView = resources.imageView(object["imageView"]);
  result.imageLayout = object["imageLayout"].layout();
  return result;
}

RenderingAttachment readRenderingAttachment(const Value& value, const Resources& resources) {
  Object object(value);
  object.structureType({VK_STRUCTURE_TYPE_RENDERING_ATTACHMENT_INFO});
  RenderingAttachment result = readViewAndLayout(object, resources);
  result.resolveMode = object["resolveMode"].flags<ResolveMode>();
  result.resolveImageView = resources.imageView(object["resolveImageView"]);
  result.resolveImageLayout = object["resolveImageLayout"].layout();
  result.loadOp = object["loadOp"].loadOp();
  result.storeOp = object["storeOp"].storeOp();
  object.ignore({"clearValue"});
  object.extensions([&](std::uint64_t type, Object& extension) {
    if (type == newer::structureAttachmentFeedbackLoopInfo) {
      result.feedbackLoopEnable = extension["feedbackLoopEnable"].boolean(false);
    } else if (type == newer::structureRenderingAttachmentFlagsInfo) {
      result.isInput = extension["flags"].flags<RenderingAttachmentFlags>().any(inputAttachmentFeedback);
    } else {
      return false;
    }
    return true;
  });
  object.finish();
  return result;
}

BeginRendering readRenderingInfo(Object& object, const Resources& resources) {
  object.structureType({VK_STRUCTURE_TYPE_RENDERING_INFO});
  BeginRendering begin;
  begin.flags = object["flags"].flags<RenderingFlags>();
  begin.renderArea = readRect(object["renderArea"]);
  begin.viewMask = object["viewMask"].uint32();
  // With a view mask, Vulkan ignores the layer count.
  if (const Value layers = object["layerCount"]; begin.viewMask == 0)
    begin.layerCount = readLayerCount(layers);
  for (const Value& color : object.array("pColorAttachments", "colorAttachmentCount", limit::attachments))
    begin.colorAttachments.push_back(readRenderingAttachment(color, resources));
  begin.depthAttachment = readRenderingAttachment(object["pDepthAttachment"], resources);
  begin.stencilAttachment = readRenderingAttachment(object["pStencilAttachment"], resources);
  object.extensions([&](std::uint64_t type, Object& extension) {
    switch (type) {
      case VK_STRUCTURE_TYPE_RENDERING_FRAGMENT_SHADING_RATE_ATTACHMENT_INFO_KHR:
        extension.ignore({"shadingRateAttachmentTexelSize"});
        begin.fragmentShadingRateAttachment = readViewAndLayout(extension, resources);
        return true;
      case VK_STRUCTURE_TYPE_RENDERING_FRAGMENT_DENSITY_MAP_ATTACHMENT_INFO_EXT:
        begin.fragmentDensityMapAttachment = readViewAndLayout(extension, resources);
        return true;
      case VK_STRUCTURE_TYPE_MULTISAMPLED_RENDER_TO_SINGLE_SAMPLED_INFO_EXT:
        begin.renderToSingleSampled = readRenderToSingleSampled(extension);
        return true;
      default: return false;
    }
  });
  return begin;
}

}  // namespace

BeginRenderPass readBeginRenderPass(Object& object, const Resources& resources) {
  BeginRenderPass begin;
  object.within("pRenderPassBegin", [&](Object& info) { begin = readRenderPassBeginInfo(info, resources); });
  object.ignore({"contents"});
  return begin;
}

BeginRendering readBeginRendering(Object& object, const Resources& resources) {
  BeginRendering begin;
  object.within("pRenderingInfo", [&](Object& info) { begin = readRenderingInfo(info, resources); });
  return begin;
}

ClearAttachments readClearAttachments(Object& object, const Resources& /*resources*/) {
  ClearAttachments result;
  for (const Value& value : object.array("pAttachments", "attachmentCount")) {
    Object one(value);
    const AspectMask aspects = readAspectMask(one["aspectMask"]);
    const std::uint32_t slot = one["colorAttachment"].uint32();
    // An omitted aspectMask means all, which is a colour attachment and the depth/stencil one.
    if (aspects.any(aspect::color))
      result.attachments.push_back({aspect::color, slot, one.origin(), aspects != aspect::color});
    if (aspects.any(aspect::depthStencil))
      result.attachments.push_back({aspects & aspect::depthStencil, 0, one.origin()});
    one.ignore({"clearValue"});
    one.finish();
  }
  for (const Value& value : object.array("pRects", "rectCount")) {
    Object one(value);
    result.rects.push_back(
        {readRect(one["rect"]), readInterval(one["baseArrayLayer"], one["layerCount"], Interval{}.end)});
    one.finish();
  }
  return result;
}

}  // namespace passproof
