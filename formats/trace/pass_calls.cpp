// Render passes, framebuffers, and the commands that begin and end instances.
#include <fmt/format.h>

#include "formats/read/pass_reader.hpp"
#include "formats/trace/session.hpp"
#include "model/lists.hpp"
#include "model/texel_block.hpp"

namespace passproof::trace {
namespace {

void createRenderPass(Session& session, const Field& args) {
  const Origin call = session.origin();
  const JsonDocument document(args["pCreateInfo"].json());
  ReadLog log{&document, false};
  Object object(Value(log, &document.root(), call.member("pCreateInfo"), 0));
  const auto pass = std::make_shared<RenderPass>(readRenderPass(object));
  const auto locate = [&](Origin& origin) { origin = {origin.path, call.line, call.column}; };
  for (Diagnostics* list : {&log.errors, &log.notModelled}) {
    for (Diagnostic& one : *list) locate(one.origin);
  }
  append(session.facts.errors, log.errors);
  if (!log.notModelled.empty() && session.reported.insert(log.notModelled.front().message).second)
    append(session.facts.notModelled, log.notModelled);
  locate(pass->origin);
  for (AttachmentDescription& attachment : pass->attachments) locate(attachment.origin);
  for (SubpassDescription& subpass : pass->subpasses) locate(subpass.origin);
  for (SubpassDependency& dependency : pass->dependencies) {
    locate(dependency.origin);
    locate(dependency.masksOrigin);
  }
  const Handle handle = session.created(args["pRenderPass"]);
  pass->name = fmt::format("VkRenderPass {}", handle);
  session.renderPasses.add(handle, pass);
  if (session.facts.onPass && log.errors.empty()) session.facts.onPass(pass);
}

void createFramebuffer(Session& session, const Field& args) {
  const Field info = args["pCreateInfo"];
  Framebuffer framebuffer{{}, info["layers"].uint32()};
  if (!info.extension("FRAMEBUFFER_ATTACHMENTS_CREATE_INFO").given() || info["pAttachments"].given()) {
    for (const Field& view : info["pAttachments"].elements()) {
      // An imageless framebuffer's views are ignored, and may be anything.
      const View* known = session.imageViews.find(view.handle());
      framebuffer.attachments.push_back(known != nullptr ? *known : View{});
    }
  }
  session.framebuffers.add(session.created(args["pFramebuffer"]), std::move(framebuffer));
}

ImageRange attachmentOf(Session& session, CommandBuffer& buffer, const View& view) {
  if (!view.resource) throw Uncovered("a VkImageView that the trace does not create");
  if (texelBlockOf(view.resource->image.value().format).value_or(TexelBlock{}).planeBytes[1] != 0)
    session.notModelled("an attachment of a multi-planar image");
  return buffer.rangeOf(view);
}

void beginRenderPass(Session& session, CommandBuffer& buffer, const Field& args) {
  const Field info = args["pRenderPassBegin"];
  const Framebuffer& framebuffer = session.framebuffers[info["framebuffer"]];
  BeginRenderPass begin{
      .renderPass = buffer.indexIn(buffer.recording->passes, session.renderPasses[info["renderPass"]]),
      .renderArea = rectOf(info["renderArea"]),
      .layers = framebuffer.layers,
      .hasSampleLocations = info.extension("RENDER_PASS_SAMPLE_LOCATIONS_BEGIN_INFO").given()};
  const std::vector<Field> views =
      info.extension("RENDER_PASS_ATTACHMENT_BEGIN_INFO").list("pAttachments", "attachmentCount");
  for (const Field& view : views)
    begin.attachments.push_back(attachmentOf(session, buffer, session.imageViews[view]));
  if (views.empty()) {
    for (const View& view : framebuffer.attachments)
      begin.attachments.push_back(attachmentOf(session, buffer, view));
  }
  session.allowOnly(info, {"RENDER_PASS_SAMPLE_LOCATIONS_BEGIN_INFO", "RENDER_PASS_ATTACHMENT_BEGIN_INFO"});
  buffer.add(session.place, std::move(begin));
}

RenderingAttachment viewAndLayout(Session& session, CommandBuffer& buffer, const Field& info) {
  RenderingAttachment result;
  if (!info.given() || info["imageView"].handle() == 0) return result;
  result.origin = session.origin();
  result.imageView = attachmentOf(session, buffer, session.imageViews[info["imageView"]]);
  result.imageLayout = info["imageLayout"].layout();
  return result;
}

RenderingAttachment renderingAttachment(Session& session, CommandBuffer& buffer, const Field& info) {
  RenderingAttachment result = viewAndLayout(session, buffer, info);
  if (!result.imageView) return result;
  result.loadOp = static_cast<LoadOp>(info["loadOp"].value(EnumType::LoadOp));
  result.storeOp = static_cast<StoreOp>(info["storeOp"].value(EnumType::StoreOp));
  if (info["resolveMode"].given()) result.resolveMode = info["resolveMode"].flags<EnumType::ResolveMode>();
  if (!result.resolveMode.empty() && info["resolveImageView"].handle() != 0) {
    result.resolveImageView = attachmentOf(session, buffer, session.imageViews[info["resolveImageView"]]);
    result.resolveImageLayout = info["resolveImageLayout"].layout();
  }
  result.feedbackLoopEnable =
      info.extension("ATTACHMENT_FEEDBACK_LOOP_INFO")["feedbackLoopEnable"].numberOr(0) != 0;
  session.allowOnly(info, {"ATTACHMENT_FEEDBACK_LOOP_INFO", "RENDERING_ATTACHMENT_FLAGS_INFO"});
  return result;
}

void beginRendering(Session& session, CommandBuffer& buffer, const Field& args) {
  constexpr std::string_view shadingRate = "RENDERING_FRAGMENT_SHADING_RATE_ATTACHMENT_INFO";
  constexpr std::string_view densityMap = "RENDERING_FRAGMENT_DENSITY_MAP_ATTACHMENT_INFO";
  constexpr std::string_view toSingleSampled = "MULTISAMPLED_RENDER_TO_SINGLE_SAMPLED_INFO";
  const Field info = args["pRenderingInfo"];
  BeginRendering begin;
  if (info["flags"].given()) begin.flags = info["flags"].flags<EnumType::RenderingFlag>();
  begin.renderArea = rectOf(info["renderArea"]);
  begin.viewMask = info["viewMask"].uint32();
  if (begin.viewMask == 0) begin.layerCount = info["layerCount"].uint32();
  for (const Field& color : info.list("pColorAttachments", "colorAttachmentCount"))
    begin.colorAttachments.push_back(renderingAttachment(session, buffer, color));
  begin.depthAttachment = renderingAttachment(session, buffer, info["pDepthAttachment"]);
  begin.stencilAttachment = renderingAttachment(session, buffer, info["pStencilAttachment"]);
  begin.fragmentShadingRateAttachment = viewAndLayout(session, buffer, info.extension(shadingRate));
  begin.fragmentDensityMapAttachment = viewAndLayout(session, buffer, info.extension(densityMap));
  if (const Field samples = info.extension(toSingleSampled);
      samples["multisampledRenderToSingleSampledEnable"].numberOr(0) != 0)
    begin.renderToSingleSampled =
        static_cast<std::uint32_t>(samples["rasterizationSamples"].value(EnumType::SampleCount));
  session.allowOnly(info, {shadingRate, densityMap, toSingleSampled});
  buffer.add(session.place, std::move(begin));
}

void clearAttachments(Session& session, CommandBuffer& buffer, const Field& args) {
  if (buffer.condition) session.notModelled("vkCmdClearAttachments under conditional rendering");
  ClearAttachments clear;
  for (const Field& one : args.list("pAttachments", "attachmentCount")) {
    const AspectMask aspects = one["aspectMask"].flags<EnumType::Aspect>();
    const std::uint32_t slot = aspects.any(aspect::color) ? one["colorAttachment"].uint32() : 0;
    if (slot != attachmentUnused) clear.attachments.push_back({aspects, slot, session.origin()});
  }
  for (const Field& one : args.list("pRects", "rectCount")) {
    const std::int64_t first = one["baseArrayLayer"].uint32();
    clear.rects.push_back({rectOf(one["rect"]), {first, first + one["layerCount"].uint32()}});
  }
  if (!clear.rects.empty()) buffer.add(session.place, std::move(clear));
}

template <class Action>
void addPlain(Session& session, CommandBuffer& buffer, const Field& args) {
  session.allowOnly(args["pSubpassEndInfo"], {});
  session.allowOnly(args["pRenderingEndInfo"], {});
  buffer.add(session.place, Action{});
}

}  // namespace

void addPassHandlers(Handlers& handlers) {
  auto& calls = handlers.calls;
  calls["vkCreateRenderPass"] = calls["vkCreateRenderPass2"] = createRenderPass;
  calls["vkDestroyRenderPass"] = [](Session& session, const Field& args) {
    session.renderPasses.erase(args["renderPass"].handle());
  };
  calls["vkCreateFramebuffer"] = createFramebuffer;
  calls["vkDestroyFramebuffer"] = [](Session& session, const Field& args) {
    session.framebuffers.erase(args["framebuffer"].handle());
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
