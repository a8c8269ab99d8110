// What the regions of copies, blits and resolves touch.
#pragma once

#include <array>
#include <vector>

#include "model/scenario/scenario.hpp"
#include "model/vulkan/texel_block.hpp"

namespace passproof {

/// Sizes stop here, so that sums of a few cannot overflow.
constexpr std::int64_t largestSize = std::int64_t{1} << 60U;
constexpr std::int64_t product(std::int64_t left, std::int64_t right) {
  return right != 0 && left > largestSize / right ? largestSize : left * right;
}

/// A VkOffset3D or a VkExtent3D.
using Triple = std::array<std::int64_t, 3>;
using Box = std::array<Interval, 3>;

Box boxAt(Triple offset, Triple extent);
/// [copies-imagescaling] Of a blit. Its source has a margin, since a filter reads past the edge.
Box boxBetween(Triple corner, Triple opposite, std::optional<std::int64_t> margin);
/// [copies-images] The extent is in the source's texels, and a block of one image is a block of the other.
Triple extentInDestination(Triple extent, const TexelBlock& from, const TexelBlock& to);
/// [copies-buffers-images-addressing] The block of one aspect, as it lies in a buffer.
std::optional<TexelBlock> texelBlockOf(Format format, AspectMask aspectMask);

struct Texels {
  Interval layers;  ///< Or slices.
  Rect area;
};
Texels texelsOf(const Image& image, std::int64_t mipLevel, Interval arrayLayers, const Box& box);

struct Rows {
  std::int64_t count;
  std::int64_t pitch;
};
struct ByteRuns {
  std::vector<Interval> runs;
  bool exact = true;  ///< Too many runs are taken as one that may miss any part.
};
/// `slices.count` times `rows.count` runs of `size` bytes.
ByteRuns runsOf(std::int64_t offset, std::int64_t size, Rows rows, Rows slices);

/// The members of a VkBufferImageCopy that say where its texels lie in the buffer.
struct BufferLayout {
  std::int64_t bufferOffset;
  std::int64_t bufferRowLength;
  std::int64_t bufferImageHeight;
};
/// The depth of `extent` counts layers or slices.
ByteRuns runsOf(const BufferLayout& layout, const TexelBlock& block, Triple extent);

}  // namespace passproof
