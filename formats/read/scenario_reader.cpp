#include "formats/read/scenario_reader.hpp"

#include <fmt/format.h>

#include "formats/json/spelling.hpp"
#include "formats/read/pass_reader.hpp"
#include "formats/read/resources.hpp"
#include "model/local_reads.hpp"
#include "model/names.hpp"
#include "model/usage/warnings.hpp"

namespace passproof {
namespace {

using Kind = JsonNode::Kind;

class CommandReader {
 public:
  explicit CommandReader(const Resources& resources) : resources_(resources) {}

  std::optional<Command> read(const Value& value) {
    Object object(value);
    const Value keyword = object["cmd"];
    if (!keyword.is(Kind::String)) {
      if (value.is(Kind::Object) || !value.pointsSomewhere())
        value.fail("a command needs a \"cmd\"", suggestionFor("", commandKeywords()));
      return std::nullopt;
    }
    const auto known = std::ranges::find_if(commandKeywords(), [&](const std::string& word) {
      return equalInAnyCase(word, keyword.node()->text);
    });
    if (known == commandKeywords().end()) {
      keyword.fail(fmt::format("\"{}\" is no command", keyword.string()),
                   suggestionFor(keyword.string(), commandKeywords()));
      return std::nullopt;
    }
    Command command{action(*known, object), object.name(), object.origin()};
    object.finish();
    return command;
  }

 private:
  Command::Action action(std::string_view keyword, Object& object) {
    if (keyword == "beginRenderPass") return beginRenderPass(object);
    if (keyword == "beginRendering") return beginRendering(object);
    if (keyword == "draw") return draw(object);
    if (keyword == "clearAttachments") return clearAttachments(object);
    if (keyword == "pipelineBarrier") return pipelineBarrier(object);
    if (keyword == "access") return access(object);
    if (keyword == "acquire")
      return Acquire{imageIndex(object), object["waitDstStageMask"].flags<StageMask>()};
    if (keyword == "present") return Present{imageIndex(object)};
    if (keyword == "nextSubpass") return NextSubpass{};
    if (keyword == "endRenderPass") return EndRenderPass{};
    if (keyword == "endRendering") return EndRendering{};
    return WaitIdle{};
  }

  ImageIndex imageIndex(Object& object) {
    return resources_.image(object["image"]).value_or(ImageRange{}).image;
  }

  static std::optional<std::uint32_t> layerCount(const Value& value) {
    if (!value.given() || value.isAllOnes({"REMAINING", "VK_REMAINING_ARRAY_LAYERS"})) return std::nullopt;
    return value.uint32(1, 1);
  }

  BeginRenderPass beginRenderPass(Object& object) {
    BeginRenderPass begin{.renderPass = resources_.renderPass(object["renderPass"]).value_or(0)};
    for (const Value& view : object.array("pAttachments", "attachmentCount", limit::attachments))
      begin.attachments.push_back(resources_.image(view).value_or(ImageRange{}));
    begin.renderArea = readRect(object["renderArea"]);
    begin.layers = layerCount(object["layers"]);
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

  RenderingAttachment viewAndLayout(Object& object) {
    RenderingAttachment result;
    result.origin = object.origin();
    result.imageView = resources_.imageView(object["imageView"]);
    result.imageLayout = object["imageLayout"].layout();
    return result;
  }

  RenderingAttachment renderingAttachment(const Value& value) {
    Object object(value);
    object.structureType({VK_STRUCTURE_TYPE_RENDERING_ATTACHMENT_INFO});
    RenderingAttachment result = viewAndLayout(object);
    result.resolveMode = object["resolveMode"].flags<ResolveMode>();
    result.resolveImageView = resources_.imageView(object["resolveImageView"]);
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

  BeginRendering beginRendering(Object& object) {
    object.structureType({VK_STRUCTURE_TYPE_RENDERING_INFO});
    BeginRendering begin;
    begin.flags = object["flags"].flags<RenderingFlags>();
    begin.renderArea = readRect(object["renderArea"]);
    begin.viewMask = object["viewMask"].uint32();
    // With a view mask, Vulkan ignores the layer count.
    if (const Value layers = object["layerCount"]; begin.viewMask == 0) begin.layerCount = layerCount(layers);
    for (const Value& color : object.array("pColorAttachments", "colorAttachmentCount", limit::attachments))
      begin.colorAttachments.push_back(renderingAttachment(color));
    begin.depthAttachment = renderingAttachment(object["pDepthAttachment"]);
    begin.stencilAttachment = renderingAttachment(object["pStencilAttachment"]);
    object.extensions([&](std::uint64_t type, Object& extension) {
      switch (type) {
        case VK_STRUCTURE_TYPE_RENDERING_FRAGMENT_SHADING_RATE_ATTACHMENT_INFO_KHR:
          extension.ignore({"shadingRateAttachmentTexelSize"});
          begin.fragmentShadingRateAttachment = viewAndLayout(extension);
          return true;
        case VK_STRUCTURE_TYPE_RENDERING_FRAGMENT_DENSITY_MAP_ATTACHMENT_INFO_EXT:
          begin.fragmentDensityMapAttachment = viewAndLayout(extension);
          return true;
        case VK_STRUCTURE_TYPE_MULTISAMPLED_RENDER_TO_SINGLE_SAMPLED_INFO_EXT:
          begin.renderToSingleSampled = readRenderToSingleSampled(extension);
          return true;
        default: return false;
      }
    });
    return begin;
  }

  ResourceAccess access(Object& object) {
    ResourceAccess result{.resource = ImageRange{}, .origin = object.origin()};
    const bool hasImage = object.value().member("image").given();
    if (hasImage == object.value().member("buffer").given()) {
      object.value().fail(R"(an access names either an "image" or a "buffer")");
      object.ignore({"image", "buffer", "offset", "size"});
    } else if (hasImage) {
      result.resource = resources_.image(object["image"]).value_or(ImageRange{});
    } else {
      result.resource = resources_.buffer(object).value_or(BufferRange{});
    }
    result.stages = object["stage"].flags<StageMask>();
    result.types = object["access"].flags<AccessMask>();
    result.atomic = object["atomic"].boolean(false);
    return result;
  }

  static AspectMask aspectWords(const Value& value, AspectMask fallback) {
    const auto aspects = value.flags<AspectMask>();
    if (!aspect::all.all(aspects)) value.fail("expected any of color, depth and stencil");
    return value.given() ? aspects : fallback;
  }

  Draw draw(Object& object) {
    Draw result;
    result.colorWrite = object["colorWrite"].boolean(true);
    result.blend = object["blend"].boolean(true);
    result.depthTest = object["depthTest"].boolean(true);
    result.depthWrite = object["depthWrite"].boolean(true);
    result.stencilTest = object["stencilTest"].boolean(true);
    result.stencilWrite = object["stencilWrite"].boolean(true);
    result.readsInputs = object["readsInputs"].boolean(true);
    result.statesInputs = result.readsInputs && object.value().member("readsInputs").given();
    for (const auto& [member, one] : {std::pair("blend", aspect::color),
                                      {"depthTest", aspect::depth},
                                      {"stencilTest", aspect::stencil}}) {
      if (object.value().member(member).given()) result.statedReads |= one;
    }
    result.overlap = object["overlap"].boolean(true);
    result.rasterizationOrder = aspectWords(object["rasterizationOrder"], {});
    result.feedbackLoop = aspectWords(object["feedbackLoop"], aspect::all);
    result.interlock = static_cast<Interlock>(object["interlock"].keyword({"none", "sample", "pixel"}));
    for (const Value& value : object["accesses"].elements()) {
      Object one(value);
      result.accesses.push_back(access(one));
      result.accesses.back().ownRegion = one["region"].keyword({"any", "own"}) == 1;
      one.finish();
    }
    return result;
  }

  static ClearAttachments clearAttachments(Object& object) {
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

  /// Ownership moves between queues, and a scenario has one.
  static void requireOneQueueFamily(Object& object) {
    const auto family = [&](const char* member) {
      const Value value = object[member];
      const std::string word = value.is(Kind::String) ? lowerCase(value.string()) : "";
      if (word.find("external") != std::string::npos) return VK_QUEUE_FAMILY_EXTERNAL;
      return word.find("foreign") != std::string::npos ? VK_QUEUE_FAMILY_FOREIGN_EXT
                                                       : value.indexOr("IGNORED", "VK_QUEUE_FAMILY_IGNORED");
    };
    const std::uint32_t src = family("srcQueueFamilyIndex");
    if (src != family("dstQueueFamilyIndex"))
      object.value().reportNotModelled("a queue family ownership transfer");
  }

  void imageBarrier(Object& object, Barrier& barrier) {
    object.structureType({VK_STRUCTURE_TYPE_IMAGE_MEMORY_BARRIER_2, VK_STRUCTURE_TYPE_IMAGE_MEMORY_BARRIER});
    std::optional<ImageRange> range = resources_.image(object["image"]);
    Object subresources(object["subresourceRange"]);
    resources_.narrow(subresources, range);
    subresources.finish();
    barrier.resource = range.value_or(ImageRange{});
    barrier.oldLayout = object["oldLayout"].layout();
    barrier.newLayout = object["newLayout"].layout();
    requireOneQueueFamily(object);
  }

  void bufferBarrier(Object& object, Barrier& barrier) {
    object.structureType(
        {VK_STRUCTURE_TYPE_BUFFER_MEMORY_BARRIER_2, VK_STRUCTURE_TYPE_BUFFER_MEMORY_BARRIER});
    barrier.resource = resources_.buffer(object).value_or(BufferRange{});
    requireOneQueueFamily(object);
  }

  PipelineBarrier pipelineBarrier(Object& object) {
    object.structureType({VK_STRUCTURE_TYPE_DEPENDENCY_INFO});
    PipelineBarrier result{object["dependencyFlags"].flags<DependencyFlags>(), {}};
    // vkCmdPipelineBarrier's form has the stage masks on the command.
    const Value src = object["srcStageMask"];
    const Value dst = object["dstStageMask"];
    const Masks shared{src.flags<StageMask>(), {}, dst.flags<StageMask>(), {}};
    const auto readAll = [&](const char* list, const char* count, auto readOwnMembers) {
      for (const Value& value : object.array(list, count)) {
        Object one(value);
        Barrier barrier{.masks = readMasks(one), .origin = one.origin(), .stagesOrigin = one.origin()};
        if (src.given() || dst.given()) takeSharedStages(value, shared, object.origin(), barrier);
        readOwnMembers(one, barrier);
        one.extensions([&](std::uint64_t type, Object& extension) {
          if (type != VK_STRUCTURE_TYPE_SAMPLE_LOCATIONS_INFO_EXT) return false;
          extension.ignore({"sampleLocationsPerPixel", "sampleLocationGridSize", "sampleLocationsCount",
                            "pSampleLocations"});
          barrier.hasSampleLocations = true;
          return true;
        });
        one.finish();
        result.barriers.push_back(std::move(barrier));
      }
    };
    readAll("pMemoryBarriers", "memoryBarrierCount", [](Object& one, Barrier& /*barrier*/) {
      one.structureType({VK_STRUCTURE_TYPE_MEMORY_BARRIER_2, VK_STRUCTURE_TYPE_MEMORY_BARRIER});
    });
    readAll("pBufferMemoryBarriers", "bufferMemoryBarrierCount",
            [&](Object& one, Barrier& barrier) { bufferBarrier(one, barrier); });
    readAll("pImageMemoryBarriers", "imageMemoryBarrierCount",
            [&](Object& one, Barrier& barrier) { imageBarrier(one, barrier); });
    if (result.barriers.empty() && (src.given() || dst.given())) {
      result.barriers.push_back({.masks = shared,
                                 .origin = object.origin(),
                                 .stagesOrigin = object.origin(),
                                 .executionOnly = true});
    }
    object.extensions({});
    return result;
  }

  static void takeSharedStages(const Value& value, const Masks& shared, const Origin& command,
                               Barrier& barrier) {
    if (value.member("srcStageMask").given() || value.member("dstStageMask").given()) {
      value.fail("both the command and this barrier have stage masks",
                 "give them on the command, or on each barrier");
    }
    barrier.masks.srcStageMask = shared.srcStageMask;
    barrier.masks.dstStageMask = shared.dstStageMask;
    barrier.stagesOrigin = command;
  }

  const Resources& resources_;
};

void readDevice(const Value& device, Scenario& scenario) {
  for (const Value& member : device.members()) {
    if (isAnnotation(member) || member.hasEnoughErrors()) continue;
    const std::string name = member.key();
    if (std::ranges::find(deviceMemberNames(), name) == deviceMemberNames().end()) {
      member.failAtKey(fmt::format("\"{}\" is no device feature or property", name),
                       suggestionFor(name, deviceMemberNames()));
      continue;
    }
    // Limits are numbers, and no rule uses one.
    const bool bearsOnRaces =
        name.starts_with("maintenance") || name == "separateDepthStencilAttachmentAccess";
    if (member.given() && (bearsOnRaces || member.is(Kind::Boolean)))
      scenario.device[name] = member.boolean(false);
  }
}

}  // namespace

Scenario readScenario(Object& root) {
  Scenario scenario;
  scenario.name = root.name();
  scenario.origin = root.origin();
  const Resources resources(root, scenario);
  readDevice(root["device"], scenario);
  scenario.repeat = root["repeat"].boolean(false);
  CommandReader reader(resources);
  const std::vector<Value> commands = root["commands"].elements(limit::commands);
  scenario.commands.reserve(commands.size());
  for (const Value& value : commands) {
    if (value.hasEnoughErrors()) break;
    if (std::optional<Command> command = reader.read(value)) scenario.commands.push_back(std::move(*command));
  }
  root.finish();
  if (root.value().hasErrors()) return scenario;
  resolveLocalReads(scenario);
  narrowShaderReads(scenario);
  return scenario;
}

}  // namespace passproof
