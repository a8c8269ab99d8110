// The images and buffers of a trace. Each lives as long as something that may still be judged refers to it.
#pragma once

#include <memory>

#include "checker/trace/digest.hpp"
#include "model/scenario.hpp"

namespace passproof::trace {

using Handle = std::uint64_t;

/// Where a call stands in a trace.
struct Place {
  std::string_view call;  ///< Of static storage.
  std::uint64_t index = 0;
  std::uint32_t line = 0;
};

struct Resource {
  std::uint64_t serial = 0;  ///< Unlike a handle, it is never used again.
  Handle handle = 0;
  std::string name{};  ///< The program's own, if any.
  std::optional<Image> image{};
  std::int64_t size = 0;  ///< Of a buffer.
  bool exclusive = true;
  bool linear = true;
  std::uint64_t memory = 0;  ///< The serial of its allocation; 0 for memory of its own.
  std::int64_t offset = 0;
  std::optional<std::int64_t> requiredSize{};  ///< From an image's memory requirements.
  Digest creation{};                           ///< Of an image's device and create info.
  std::uint64_t destroyedAt = ~0ULL;

  [[nodiscard]] Interval placement() const {
    const std::int64_t bytes = image ? requiredSize.value_or(Interval{}.end - offset) : size;
    return {offset, offset + bytes};
  }
};
using ResourceRef = std::shared_ptr<const Resource>;

/// Part of an image or, with bytes for layers, of a buffer.
struct Part {
  AspectMask aspects = aspect::color;
  Interval mipLevels = Interval::only(0);
  Interval layers{};

  bool operator==(const Part&) const = default;
};

/// An image view, a buffer view, or the range of a buffer descriptor.
struct View {
  ResourceRef resource;
  Part part;
};

}  // namespace passproof::trace
