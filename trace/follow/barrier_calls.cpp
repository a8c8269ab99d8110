// Pipeline barriers and events, in both generations.
#include <fmt/format.h>

#include "trace/follow/follower.hpp"

namespace passproof::trace {
namespace {

class BarrierReader {
 public:
  /// `info` is a VkDependencyInfo, or the arguments of a first-generation command.
  BarrierReader(Follower& follower, CommandBuffer& buffer, const Field& info)
      : follower_(follower), buffer_(buffer), info_(info) {
    if (info["srcStageMask"].given())
      shared_ = Masks{info["srcStageMask"].stages(), {}, info["dstStageMask"].stages(), {}};
  }

  PipelineBarrier run() {
    if (info_["dependencyFlags"].given())
      result_.dependencyFlags = info_["dependencyFlags"].flags<EnumType::Dependency>();
    readAll("pMemoryBarriers", "memoryBarrierCount", [](const Field&, Barrier&) {});
    readAll("pBufferMemoryBarriers", "bufferMemoryBarrierCount",
            [&](const Field& one, Barrier& barrier) { readBuffer(one, barrier); });
    readAll("pImageMemoryBarriers", "imageMemoryBarrierCount",
            [&](const Field& one, Barrier& barrier) { readImage(one, barrier); });
    // The command's own stage masks order work even where a barrier ignores them.
    const auto isWhole = [](const Barrier& one) { return one.ownership == Ownership::Kept; };
    if (shared_ && std::ranges::none_of(result_.barriers, isWhole))
      result_.barriers.push_back({.masks = *shared_, .executionOnly = true});
    return std::move(result_);
  }

 private:
  template <class OwnMembers>
  void readAll(std::string_view list, std::string_view count, OwnMembers readOwnMembers) {
    std::size_t index = 0;
    for (const Field& one : info_.list(list, count)) {
      Barrier& barrier = result_.barriers.emplace_back();
      barrier.masks =
          shared_ ? *shared_ : Masks{one["srcStageMask"].stages(), {}, one["dstStageMask"].stages(), {}};
      barrier.masks.srcAccessMask = one["srcAccessMask"].flags<EnumType::Access>();
      barrier.masks.dstAccessMask = one["dstAccessMask"].flags<EnumType::Access>();
      barrier.origin.path = fmt::format("{}[{}]", list, index++);
      if (!shared_) barrier.stagesOrigin = barrier.origin;
      readOwnMembers(one, barrier);
      if (!one["pNext"].given()) continue;
      barrier.hasSampleLocations = one.extension("SAMPLE_LOCATIONS_INFO").given();
    }
  }

  void readBuffer(const Field& one, Barrier& barrier) {
    const ResourceRef resource = follower_.buffers[one["buffer"]];
    const Interval bytes = bytesOf(*resource, one["offset"].size(), one["size"].size());
    if (bytes.empty()) {
      barrier.masks.srcAccessMask = barrier.masks.dstAccessMask = {};
      return;
    }
    barrier.resource = BufferRange{buffer_.indexOf(resource), bytes};
    readOwnership(one, *resource, barrier);
  }

  void readImage(const Field& one, Barrier& barrier) {
    const ResourceRef resource = follower_.images[one["image"]];
    const Image& image = resource->image.value();
    const bool slices = image.is3D && image.flags.any({VK_IMAGE_CREATE_2D_ARRAY_COMPATIBLE_BIT}) &&
                        (*buffer_.device->features)["maintenance9"];
    Part part = subresourceRange(image, one["subresourceRange"], slices);
    // A use of whole mip levels names as many slices as level 0 has. Those that a level lacks go with its
    // last.
    if (slices && part.elements.end >= image.depth >> std::min<std::int64_t>(part.mipLevels.begin, 31))
      part.elements.end = image.depth;
    barrier.resource = buffer_.rangeOf({resource, part});
    barrier.oldLayout = one["oldLayout"].layout();
    barrier.newLayout = one["newLayout"].layout();
    readOwnership(one, *resource, barrier);
  }

  void readOwnership(const Field& one, const Resource& resource, Barrier& barrier) const {
    const auto family = [&](std::string_view member) {
      return one[member].given() ? one[member].uint32() : VK_QUEUE_FAMILY_IGNORED;
    };
    barrier.setFamilies(family("srcQueueFamilyIndex"), family("dstQueueFamilyIndex"), buffer_.queueFamily,
                        !resource.exclusive);
  }

  Follower& follower_;
  CommandBuffer& buffer_;
  Field info_;
  std::optional<Masks> shared_;
  PipelineBarrier result_;
};

void pipelineBarrier(Follower& follower, CommandBuffer& buffer, const Field& args) {
  const bool second = !args["srcStageMask"].given();
  if (second && !args["pDependencyInfo"].given())
    throw Malformed("the barrier has neither srcStageMask nor pDependencyInfo");
  buffer.add(follower.place, BarrierReader(follower, buffer, second ? args["pDependencyInfo"] : args).run());
}

/// It is the same in any command buffer.
Digest digestOf(const PipelineBarrier& info, const Recording& recording) {
  const auto bits = [](auto value) { return static_cast<std::uint64_t>(value); };
  Digest digest;
  for (const Barrier& one : info.barriers) {
    digest.add({one.masks.srcStageMask.bits, one.masks.srcAccessMask.bits, one.masks.dstStageMask.bits,
                one.masks.dstAccessMask.bits, bits(one.oldLayout), bits(one.newLayout)});
    if (!one.resource) continue;
    if (const auto* image = std::get_if<ImageRange>(&*one.resource)) {
      digest.add({recording.resources[image->image]->serial, image->aspects.bits,
                  bits(image->mipLevels.begin), bits(image->mipLevels.end), bits(image->layers.begin),
                  bits(image->layers.end)});
    } else {
      const auto& range = std::get<BufferRange>(*one.resource);
      digest.add({recording.resources[range.buffer]->serial, bits(range.bytes.begin), bits(range.bytes.end)});
    }
  }
  return digest;
}

void setEvent2(Follower& follower, CommandBuffer& buffer, const Field& args) {
  SetEvent set{args["event"].handle(), {}, BarrierReader(follower, buffer, args["pDependencyInfo"]).run()};
  set.stageMask = set.barrier.allSrcStages();
  if (!set.barrier.dependencyFlags.any(dependency_flag::asymmetricEvent))
    set.info = digestOf(set.barrier, *buffer.recording);
  buffer.addSequenced(follower.place, std::move(set));
}

void addWait(Follower& follower, CommandBuffer& buffer, std::vector<Handle> events, const Field& info) {
  WaitEvents wait{std::move(events), BarrierReader(follower, buffer, info).run()};
  wait.info = digestOf(wait.barrier, *buffer.recording);
  buffer.addSequenced(follower.place, std::move(wait));
}

void waitEvents(Follower& follower, CommandBuffer& buffer, const Field& args) {
  std::vector<Handle> events;
  for (const Field& event : args.list("pEvents", "eventCount")) events.push_back(event.handle());
  addWait(follower, buffer, std::move(events), args);
}

void waitEvents2(Follower& follower, CommandBuffer& buffer, const Field& args) {
  const std::vector<Field> events = args.list("pEvents", "eventCount");
  const std::vector<Field> infos = args.list("pDependencyInfos", "eventCount");
  if (events.size() != infos.size()) throw Malformed("pEvents and pDependencyInfos differ in length");
  for (std::size_t index = 0; index < events.size(); ++index)
    addWait(follower, buffer, {events[index].handle()}, infos[index]);
}

}  // namespace

void addBarrierHandlers(Handlers& handlers) {
  auto& commands = handlers.commands;
  commands["vkCmdPipelineBarrier"] = commands["vkCmdPipelineBarrier2"] = pipelineBarrier;
  commands["vkCmdSetEvent"] = [](Follower& follower, CommandBuffer& buffer, const Field& args) {
    buffer.addSequenced(follower.place, SetEvent{args["event"].handle(), args["stageMask"].stages()});
  };
  commands["vkCmdSetEvent2"] = setEvent2;
  commands["vkCmdResetEvent"] =
      commands["vkCmdResetEvent2"] = [](Follower& follower, CommandBuffer& buffer, const Field& args) {
        buffer.addSequenced(follower.place, ResetEvent{args["event"].handle(), args["stageMask"].stages()});
      };
  commands["vkCmdWaitEvents"] = waitEvents;
  commands["vkCmdWaitEvents2"] = waitEvents2;
  auto& calls = handlers.calls;
  calls["vkSetEvent"] = [](Follower& follower, const Field& args) {
    follower.queues.setEventOnHost(args["event"].handle(), follower.place);
  };
  calls["vkResetEvent"] = [](Follower& follower, const Field& args) {
    follower.queues.resetEventOnHost(args["event"].handle(), follower.place);
  };
  calls["vkDestroyEvent"] = [](Follower& follower, const Field& args) {
    follower.queues.destroyEvent(args["event"].handle(), follower.place);
  };
  calls["vkGetEventStatus"] = [](Follower& follower, const Field& args) {
    const std::string status = follower.result.spelling();
    if (status == "VK_EVENT_SET" || status == "3")
      follower.queues.seeEventSet(args["event"].handle(), follower.place);
    if (status == "VK_EVENT_RESET" || status == "4")
      follower.queues.seeEventReset(args["event"].handle(), follower.place);
  };
}

}  // namespace passproof::trace
