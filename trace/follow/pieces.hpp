// The planes of disjoint images and the pages of sparse resources. Such a resource is judged as if it had
// memory of its own, which is exact as long as no piece of it shares memory with anything else.
#pragma once

#include <map>
#include <set>

#include "trace/decode/field.hpp"
#include "trace/stretches/resources.hpp"

namespace passproof::trace {

struct Follower;

class Pieces {
 public:
  /// `info` has the members `memory` and `memoryOffset`. With no size, the piece reaches the end of its
  /// memory.
  void bind(Follower& follower, const ResourceRef& owner, const Field& info, std::optional<std::int64_t> size,
            std::int64_t granularity);
  /// Whether a resource that has just been bound shares memory with a piece.
  [[nodiscard]] bool overlaps(const Resource& resource) const;
  void destroy(Follower& follower, const Resource& owner);
  void freeMemory(Follower& follower, std::uint64_t memory);

  /// The binds of a vkQueueBindSparse, whose batches have just been submitted.
  void bindSparse(Follower& follower, const Field& args, bool wasIdle);
  /// [sparsememory-resource-binding] A bind has no order with other work, so the host must wait for it first.
  void requireFinishedBinds(Follower& follower);
  /// The host has waited for this queue, fence or device.
  void waitForQueue(Handle queue);
  void waitForFence(Handle fence);
  void waitForDevice(Handle device);

 private:
  struct Piece {
    ResourceRef owner;
    ResourceRef place;  ///< It stands for the piece in its allocation.
  };
  struct SparseBind {
    Handle device = 0;
    Handle queue = 0;
    Handle fence = 0;
    std::set<std::uint64_t> resources{};  ///< Their serials.
  };

  void bindPages(Follower& follower, const ResourceRef& owner, const Field& info);

  std::map<std::uint64_t, std::vector<Piece>> byMemory_;
  std::map<std::uint64_t, std::set<std::uint64_t>> memoriesOf_;  ///< By the serial of the owner.
  std::vector<SparseBind> unfinished_;
};

/// Gives a resource its place in an allocation. `info` has the members `memory` and `memoryOffset`.
void placeInMemory(Follower& follower, const std::shared_ptr<Resource>& resource, const Field& info,
                   std::int64_t granularity);

}  // namespace passproof::trace
