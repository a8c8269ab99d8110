#include "trace/follow/pieces.hpp"

#include "model/scenario/coverage.hpp"
#include "trace/follow/follower.hpp"

namespace passproof::trace {
namespace {

constexpr const char* pieceIsShared = "a plane or a sparse page that may share memory with something else";

void refuse(Follower& follower, const std::string& what) {
  follower.report(notModelled(what, follower.origin()));
}

bool mayUseOwner(Follower& follower, const Resource& owner) {
  return follower.queues.history().isInUse(owner) || follower.queues.hasBlockedWork();
}

}  // namespace

void placeInMemory(Follower& follower, const std::shared_ptr<Resource>& resource, const Field& info,
                   std::int64_t granularity) {
  resource->memory = follower.memories[info["memory"]];
  resource->offset = info["memoryOffset"].size();
  follower.queues.history().bind(resource);
  follower.queues.hostCopies().bind(*resource);
  if (follower.pieces.overlaps(*resource)) follower.notModelled(pieceIsShared);
  follower.pages.remove(*resource);
  if (follower.pages.add(*resource, granularity))
    refuse(follower,
           "a linear and a non-linear resource that alias by sharing a page of bufferImageGranularity");
}

void Pieces::bind(Follower& follower, const ResourceRef& owner, const Field& info,
                  std::optional<std::int64_t> size, std::int64_t granularity) {
  const auto place =
      std::make_shared<Resource>(Resource{.serial = ++follower.serial,
                                          .size = size.value_or(largestSize - info["memoryOffset"].size()),
                                          .linear = owner->linear});
  placeInMemory(follower, place, info, granularity);
  const auto isShared = [&](const auto& entry) {
    const ResourceRef other = entry.second.lock();
    return other && other != place && other->placement().overlaps(place->placement()) &&
           (!other->isDestroyed() || mayUseOwner(follower, *other));
  };
  if (std::ranges::any_of(place->allocation->resources, isShared)) follower.notModelled(pieceIsShared);
  if (follower.queues.hostWrites().isOn())
    follower.assume("The host's writes to disjoint images and sparse resources are synchronized.");
  byMemory_[place->memory].push_back({owner, place});
  memoriesOf_[owner->serial].insert(place->memory);
}

bool Pieces::overlaps(const Resource& resource) const {
  const auto known = byMemory_.find(resource.memory);
  return known != byMemory_.end() && std::ranges::any_of(known->second, [&](const Piece& one) {
           return one.place->placement().overlaps(resource.placement());
         });
}

void Pieces::destroy(Follower& follower, const Resource& owner) {
  const auto memories = memoriesOf_.extract(owner.serial);
  if (!memories) return;
  // Its memory stays taken, since its work may meet whatever is bound there next.
  if (mayUseOwner(follower, owner)) return;
  for (const std::uint64_t memory : memories.mapped()) {
    const auto known = byMemory_.find(memory);
    if (known == byMemory_.end()) continue;
    std::erase_if(known->second, [&](const Piece& one) {
      if (one.owner.get() == &owner) follower.pages.remove(*one.place);
      return one.owner.get() == &owner;
    });
  }
}

void Pieces::freeMemory(Follower& follower, std::uint64_t memory) {
  const auto pieces = byMemory_.extract(memory);
  if (!pieces || pieces.mapped().empty()) return;
  requireFinishedBinds(follower);
  for (const Piece& one : pieces.mapped()) {
    follower.pages.remove(*one.place);
    if (mayUseOwner(follower, *one.owner))
      refuse(follower, "freeing the memory of a disjoint image or a sparse resource that may be in use");
  }
}

void Pieces::bindSparse(Follower& follower, const Field& args, bool wasIdle) {
  if (!wasIdle) refuse(follower, "sparse binding while the host has yet to wait for other work");
  const Handle queue = args["queue"].handle();
  for (const Field& batch : args.list("pBindInfo", "bindInfoCount")) {
    unfinished_.push_back({follower.deviceQueues.at(queue).device, queue, args["fence"].numberOr(0)});
    for (const Field& one : batch.list("pBufferBinds", "bufferBindCount"))
      bindPages(follower, follower.buffers[one["buffer"]], one);
    for (const Field& one : batch.list("pImageOpaqueBinds", "imageOpaqueBindCount"))
      bindPages(follower, follower.images[one["image"]], one);
    for (const Field& one : batch.list("pImageBinds", "imageBindCount"))
      bindPages(follower, follower.images[one["image"]], one);
  }
}

void Pieces::bindPages(Follower& follower, const ResourceRef& owner, const Field& info) {
  constexpr std::uint64_t holdsDescriptors =
      VK_BUFFER_USAGE_SAMPLER_DESCRIPTOR_BUFFER_BIT_EXT | VK_BUFFER_USAGE_RESOURCE_DESCRIPTOR_BUFFER_BIT_EXT;
  if (!owner->image && (owner->usage & holdsDescriptors) != 0) refuse(follower, "a sparse descriptor buffer");
  if (std::any_of(unfinished_.begin(), std::prev(unfinished_.end()),
                  [&](const SparseBind& one) { return one.resources.contains(owner->serial); }))
    refuse(follower, "two sparse binds of one resource with no wait by the host between them");
  unfinished_.back().resources.insert(owner->serial);
  const Device& device = follower.deviceOf(unfinished_.back().device);
  for (const Field& page : info.list("pBinds", "bindCount")) {
    if (page["memory"].numberOr(0) == 0) continue;
    bind(follower, owner, page, page["size"].given() ? std::optional(page["size"].size()) : std::nullopt,
         device.physical->bufferImageGranularity);
  }
}

void Pieces::requireFinishedBinds(Follower& follower) {
  if (unfinished_.empty()) return;
  refuse(follower, "work after sparse binding that the host has not waited for");
  unfinished_.clear();
}

void Pieces::waitForQueue(Handle queue) {
  std::erase_if(unfinished_, [&](const SparseBind& one) { return one.queue == queue; });
}

void Pieces::waitForFence(Handle fence) {
  std::erase_if(unfinished_, [&](const SparseBind& one) { return one.fence == fence; });
}

void Pieces::waitForDevice(Handle device) {
  std::erase_if(unfinished_, [&](const SparseBind& one) { return one.device == device; });
}

}  // namespace passproof::trace
