#include "formats/read/barrier_reader.hpp"

#include "formats/json/spelling.hpp"
#include "formats/read/pass_reader.hpp"

namespace passproof {
namespace {

std::uint32_t readFamily(const Value& value) {
  const std::string word = value.is(JsonNode::Kind::String) ? lowerCase(value.string()) : "";
  if (word.find("external") != std::string::npos) return VK_QUEUE_FAMILY_EXTERNAL;
  return word.find("foreign") != std::string::npos ? VK_QUEUE_FAMILY_FOREIGN_EXT
                                                   : value.indexOr("IGNORED", "VK_QUEUE_FAMILY_IGNORED");
}

class DependencyInfoReader {
 public:
  DependencyInfoReader(const Resources& resources, QueueMask queue)
      : resources_(resources), family_(resources.scenario().familyOf(queue)) {}

  void imageBarrier(Object& object, Barrier& barrier) {
    object.structureType({VK_STRUCTURE_TYPE_IMAGE_MEMORY_BARRIER_2, VK_STRUCTURE_TYPE_IMAGE_MEMORY_BARRIER});
    std::optional<ImageRange> range = resources_.image(object["image"]);
    Object subresources(object["subresourceRange"]);
    resources_.narrow(subresources, range);
    subresources.finish();
    barrier.resource = range.value_or(ImageRange{});
    barrier.oldLayout = object["oldLayout"].layout();
    barrier.newLayout = object["newLayout"].layout();
    readFamilies(object, range && resources_.scenario().images[range->image].concurrent, barrier);
  }

  void bufferBarrier(Object& object, Barrier& barrier) {
    object.structureType(
        {VK_STRUCTURE_TYPE_BUFFER_MEMORY_BARRIER_2, VK_STRUCTURE_TYPE_BUFFER_MEMORY_BARRIER});
    const std::optional<BufferRange> range = resources_.buffer(object);
    barrier.resource = range.value_or(BufferRange{});
    readFamilies(object, range && resources_.scenario().buffers[range->buffer].concurrent, barrier);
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
    // The command's own stage masks order work even where a barrier ignores them.
    if (std::ranges::count(result.barriers, Ownership::Kept, &Barrier::ownership) == 0 &&
        (src.given() || dst.given())) {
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

 private:
  void readFamilies(Object& object, bool concurrent, Barrier& barrier) const {
    const std::uint32_t src = readFamily(object["srcQueueFamilyIndex"]);
    const std::uint32_t dst = readFamily(object["dstQueueFamilyIndex"]);
    if (src != dst && resources_.scenario().queues.empty())
      return object.value().reportNotModelled(
          R"(a queue family ownership transfer in a scenario with no "queues")");
    barrier.setFamilies(src, dst, family_, concurrent);
    if (barrier.ownership == Ownership::Acquire && dst != family_ && dst != VK_QUEUE_FAMILY_IGNORED)
      object.value().reportNotModelled("an ownership transfer on a queue of neither of its families");
  }

  const Resources& resources_;
  std::uint32_t family_;
};

}  // namespace

PipelineBarrier readDependencyInfo(Object& info, const Resources& resources, QueueMask queue) {
  return DependencyInfoReader(resources, queue).pipelineBarrier(info);
}

}  // namespace passproof
