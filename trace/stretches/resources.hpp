// The images and buffers of a trace. Each lives as long as something that may still be judged refers to it.
#pragma once

#include <memory>

#include "checker/usage/pending.hpp"
#include "checker/usage/resource_states.hpp"
#include "model/vulkan/stages.hpp"
#include "trace/stretches/digest.hpp"

namespace passproof::trace {

using Handle = std::uint64_t;

/// Where a call stands in a trace.
struct Place {
  std::string_view call;  ///< Of static storage.
  std::uint64_t index = 0;
  std::uint32_t line = 0;
  CallSite site{};
};

inline Site siteOf(Place place) { return {place.call, place.index, place.line, nullptr, place.site}; }

/// The last run on one queue that names a resource.
struct LastUse {
  QueueMask queue = 0;
  std::uint64_t position = 0;    ///< In the timeline.
  PendingUses::Moment moment{};  ///< None where the use is only assumed.
  Place place{};
};

struct DeviceWrite {
  std::uint64_t number = 0;
  std::size_t kind = 0;
  Site site;
  PendingUses::Moment moment;
  /// If a barrier on its resource has made it available, the number of the next memory barrier to the host.
  std::optional<std::uint64_t> availableBefore{};
};

struct Resource;

/// A VkDeviceMemory.
struct Allocation {
  std::multimap<std::int64_t, std::weak_ptr<const Resource>> resources;  ///< By offset.
  std::vector<std::weak_ptr<const Resource>> forReadback;                ///< Those that are `onlyWritten`.
  std::size_t pruneAt = 0;
  std::int64_t largest = 0;  ///< The size of its largest linear resource.
  Interval mapped{0, 0};
  bool wasMapped = false;
  std::optional<Place> freedAt{};
};

struct Resource {
  /// What the submitted work has done to it so far; see ResourceHistory.
  struct History {
    ResourceState state;
    std::vector<LastUse> uses;
    RangeMap<DeviceWrite> writes;
    Place destruction;
    bool usedTooLate = false;  ///< A warning has said so.
    bool movedByHost = false;  ///< The host has changed its layout between two uses by the device.
  };

  std::uint64_t serial = 0;  ///< Unlike a handle, it is never used again.
  Handle handle = 0;
  std::string name{};  ///< The program's own, if any.
  Place made{};
  std::optional<Image> image{};
  std::int64_t size = 0;        ///< Of a buffer.
  std::uint64_t usage = ~0ULL;  ///< Every bit where the trace does not give it.
  bool exclusive = true;
  bool linear = true;
  std::uint64_t memory = 0;  ///< The serial of its allocation; 0 for memory of its own.
  std::int64_t offset = 0;
  std::optional<std::int64_t> requiredSize{};  ///< From an image's memory requirements.
  Digest creation{};                           ///< Of an image's device and create info.
  std::uint64_t destroyedAt = ~0ULL;
  std::optional<Layout> initialLayout{};  ///< Where the trace is known to hold all that has happened to it.
  bool sharesState = false;               ///< Another image or program may change its layouts and contents.
  bool onlyWritten = false;               ///< Its usage lets no command read it.
  PendingUses::SwapchainImage ofSwapchain{};
  std::shared_ptr<Allocation> allocation{};
  mutable History history{};

  [[nodiscard]] bool isDestroyed() const { return destroyedAt != ~0ULL; }
  [[nodiscard]] Interval placement() const {
    const std::int64_t bytes = image ? requiredSize.value_or(Interval{}.end - offset) : size;
    return {offset, offset + bytes};
  }
};
using ResourceRef = std::shared_ptr<const Resource>;

using Part = Subresources;

inline Part allOf(const Image& image) {
  return {aspectsOf(image.format), {0, image.mipLevels}, {0, image.layers()}};
}

/// An image view, a buffer view, or the range of a buffer descriptor.
struct View {
  ResourceRef resource;
  Part part;
};

}  // namespace passproof::trace
