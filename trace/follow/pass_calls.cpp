// Render passes, framebuffers, and the commands that begin and end instances.
#include <fmt/format.h>

#include "formats/read/pass_reader.hpp"
#include "model/lists.hpp"
#include "model/vulkan/texel_block.hpp"
#include "trace/follow/follower.hpp"

namespace passproof::trace {
namespace {

void createRenderPass(Follower& follower, const Field& args) {
  const Origin call = follower.origin();
  const JsonDocument document(args["pCreateInfo"].json());
  ReadLog log{&document, false};
  Object object(Value(log, &document.root(), call.member("pCreateInfo"), 0));
  const auto pass = std::make_shared<RenderPass>(readRenderPass(object));
  const auto locate = [&](Origin& origin) { origin = {origin.path, call.line, call.column, call.site}; };
  for (Diagnostics* list : {&log.errors, &log.notModelled}) {
    for (Diagnostic& one : *list) locate(one.origin);
  }
  append(follower.facts.errors, log.errors);
  for (const Diagnostic& one : log.notModelled) {
    // Whoever asks for the passes uses them all.
    if (follower.facts.onPass || !follower.taints.hold(one)) follower.report(one);
  }
  locate(pass->origin);
  for (AttachmentDescription& attachment : pass->attachments) locate(attachment.origin);
  for (SubpassDescription& subpass : pass->subpasses) locate(subpass.origin);
  for (SubpassDependency& dependency : pass->dependencies) {
    locate(dependency.origin);
    locate(dependency.masksOrigin);
  }
  const Handle handle = follower.created(args["pRenderPass"]);
  pass->name = fmt::format("VkRenderPass {}", handle);
  follower.renderPasses.add(handle, pass);
  if (follower.facts.onPass && log.errors.empty()) follower.facts.onPass(pass);
}

void createFramebuffer(Follower& follower, const Field& args) {
  const Field info = args["pCreateInfo"];
  Framebuffer framebuffer{{}, info["layers"].uint32()};
  if (!info.extension("FRAMEBUFFER_ATTACHMENTS_CREATE_INFO").given() || info["pAttachments"].given()) {
    for (const Field& view : info["pAttachments"].elements()) {
      // An imageless framebuffer's views are ignored, and may be anything.
      const View* known = follower.imageViews.find(view.handle());
      framebuffer.attachments.push_back(known != nullptr ? *known : View{});
    }
  }
  follower.framebuffers.add(follower.created(args["pFramebuffer"]), std::move(framebuffer));
}

ImageRange attachmentOf(Follower& follower, CommandBuffer& buffer, const View& view) {
  if (!view.resource) throw Uncovered("a VkImageView that the trace does not create");
  if (texelBlockOf(view.resource->image.value().format).value_or(TexelBlock{}).planeBytes[1] != 0) {
    constexpr const char* planes = "an attachment of a multi-planar image";
    // The model would take any plane for the first, and so find races that are not there.
    if (!view.part.aspects.any(aspect::color)) throw Uncovered(planes);
    follower.notModelled(planes);
  }
  return buffer.rangeOf(view);
}

/// [VkDeviceGroupRenderPassBeginInfo] Its areas, if it has any, replace the instance's.
Rect renderAreaOf(const Field& info) {
  const std::vector<Field> areas = info.extension("DEVICE_GROUP_RENDER_PASS_BEGIN_INFO")
                                       .list("pDeviceRenderAreas", "deviceRenderAreaCount");
  if (areas.size() > 1) throw Uncovered("a device group");
  return rectOf(areas.empty() ? info["renderArea"] : areas.front());
}

void beginRenderPass(Follower& follower, CommandBuffer& buffer, const Field& args) {
  const Field info = args["pRenderPassBegin"];
  const Framebuffer& framebuffer = follower.framebuffers[info["framebuffer"]];
  BeginRenderPass begin{
      .renderPass = buffer.indexIn(buffer.recording->passes, follower.renderPasses[info["renderPass"]]),
      .renderArea = renderAreaOf(info),
      .layers = framebuffer.layers,
      .hasSampleLocations = info.extension("RENDER_PASS_SAMPLE_LOCATIONS_BEGIN_INFO").given()};
  const std::vector<Field> views =
      info.extension("RENDER_PASS_ATTACHMENT_BEGIN_INFO").list("pAttachments", "attachmentCount");
  for (const Field& view : views)
    begin.attachments.push_back(attachmentOf(follower, buffer, follower.imageViews[view]));
  if (views.empty()) {
    for (const View& view : framebuffer.attachments)
      begin.attachments.push_back(attachmentOf(follower, buffer, view));
  }
  buffer.add(follower.place, std::move(begin));
}

RenderingAttachment viewAndLayout(Follower& follower, CommandBuffer& buffer, const Field& info) {
  RenderingAttachment result;
  if (!info.given() || info["imageView"].handle() == 0) return result;
  result.origin = follower.origin();
  result.imageView = attachmentOf(follower, buffer, follower.imageViews[info["imageView"]]);
  result.imageLayout = info["imageLayout"].layout();
  return result;
}

RenderingAttachment renderingAttachment(Follower& follower, CommandBuffer& buffer, const Field& info) {
  RenderingAttachment result = viewAndLayout(follower, buffer, info);
  if (!result.imageView) return result;
  result.loadOp = static_cast<LoadOp>(info["loadOp"].value(EnumType::LoadOp));
  result.storeOp = static_cast<StoreOp>(info["storeOp"].value(EnumType::StoreOp));
  if (info["resolveMode"].given()) result.resolveMode = info["resolveMode"].flags<EnumType::ResolveMode>();
  if (!result.resolveMode.empty() && info["resolveImageView"].handle() != 0) {
    result.resolveImageView = attachmentOf(follower, buffer, follower.imageViews[info["resolveImageView"]]);
    result.resolveImageLayout = info["resolveImageLayout"].layout();
  }
  result.feedbackLoopEnable =
      info.extension("ATTACHMENT_FEEDBACK_LOOP_INFO")["feedbackLoopEnable"].numberOr(0) != 0;
  return result;
}

void beginRendering(Follower& follower, CommandBuffer& buffer, const Field& args) {
  constexpr std::string_view shadingRate = "RENDERING_FRAGMENT_SHADING_RATE_ATTACHMENT_INFO";
  constexpr std::string_view densityMap = "RENDERING_FRAGMENT_DENSITY_MAP_ATTACHMENT_INFO";
  constexpr std::string_view toSingleSampled = "MULTISAMPLED_RENDER_TO_SINGLE_SAMPLED_INFO";
  const Field info = args["pRenderingInfo"];
  BeginRendering begin;
  if (info["flags"].given()) begin.flags = info["flags"].flags<EnumType::RenderingFlag>();
  begin.renderArea = renderAreaOf(info);
  begin.viewMask = info["viewMask"].uint32();
  if (begin.viewMask == 0) begin.layerCount = info["layerCount"].uint32();
  for (const Field& color : info.list("pColorAttachments", "colorAttachmentCount"))
    begin.colorAttachments.push_back(renderingAttachment(follower, buffer, color));
  begin.depthAttachment = renderingAttachment(follower, buffer, info["pDepthAttachment"]);
  begin.stencilAttachment = renderingAttachment(follower, buffer, info["pStencilAttachment"]);
  begin.fragmentShadingRateAttachment = viewAndLayout(follower, buffer, info.extension(shadingRate));
  begin.fragmentDensityMapAttachment = viewAndLayout(follower, buffer, info.extension(densityMap));
  if (const Field samples = info.extension(toSingleSampled);
      samples["multisampledRenderToSingleSampledEnable"].numberOr(0) != 0)
    begin.renderToSingleSampled =
        static_cast<std::uint32_t>(samples["rasterizationSamples"].value(EnumType::SampleCount));
  buffer.add(follower.place, std::move(begin));
}

void clearAttachments(Follower& follower, CommandBuffer& buffer, const Field& args) {
  if (buffer.condition) follower.notModelled("vkCmdClearAttachments under conditional rendering");
  ClearAttachments clear;
  for (const Field& one : args.list("pAttachments", "attachmentCount")) {
    const AspectMask aspects = one["aspectMask"].flags<EnumType::Aspect>();
    const std::uint32_t slot = aspects.any(aspect::color) ? one["colorAttachment"].uint32() : 0;
    if (slot != attachmentUnused) clear.attachments.push_back({aspects, slot, follower.origin()});
  }
  for (const Field& one : args.list("pRects", "rectCount")) {
    const std::int64_t first = one["baseArrayLayer"].uint32();
    clear.rects.push_back({rectOf(one["rect"]), {first, first + one["layerCount"].uint32()}});
  }
  if (!clear.rects.empty()) buffer.add(follower.place, std::move(clear));
}

template <class Action>
void addPlain(Follower& follower, CommandBuffer& buffer, const Field& /*args*/) {
  buffer.add(follower.place, Action{});
}

}  // namespace

void addPassHandlers(Handlers& handlers) {
  auto& calls = handlers.calls;
  calls["vkCreateRenderPass"] = calls["vkCreateRenderPass2"] = createRenderPass;
  calls["vkDestroyRenderPass"] = [](Follower& follower, const Field& args) {
    follower.renderPasses.erase(args["renderPass"].handle());
  };
  calls["vkCreateFramebuffer"] = createFramebuffer;
  calls["vkDestroyFramebuffer"] = [](Follower& follower, const Field& args) {
    follower.framebuffers.erase(args["framebuffer"].handle());
  };
  auto& commands = handlers.commands;
  commands["vkCmdBeginRenderPass"] = commands["vkCmdBeginRenderPass2"] = beginRenderPass;
  commands["vkCmdNextSubpass"] = commands["vkCmdNextSubpass2"] = addPlain<NextSubpass>;
  commands["vkCmdEndRenderPass"] = commands["vkCmdEndRenderPass2"] = addPlain<EndRenderPass>;
  commands["vkCmdBeginRendering"] = beginRendering;
  commands["vkCmdEndRendering"] = commands["vkCmdEndRendering2"] = addPlain<EndRendering>;
  commands["vkCmdClearAttachments"] = clearAttachments;
}

}  // namespace passproof::trace
