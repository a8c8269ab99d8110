#include "model/scenario/transfers.hpp"

#include <algorithm>
#include <utility>

namespace passproof {
namespace {

std::int64_t blocksIn(std::int64_t texels, std::int64_t block) { return (texels + block - 1) / block; }

}  // namespace

Box boxAt(Triple offset, Triple extent) {
  Box box;
  for (std::size_t axis = 0; axis < box.size(); ++axis)
    box.at(axis) = {offset.at(axis), offset.at(axis) + extent.at(axis)};
  return box;
}

// A source with no width is still sampled, at the texels on either side.
Box boxBetween(Triple corner, Triple opposite, std::optional<std::int64_t> margin) {
  Box box;
  for (std::size_t axis = 0; axis < box.size(); ++axis) {
    const auto [low, high] = std::minmax({corner.at(axis), opposite.at(axis)});
    const std::int64_t more = margin ? std::max<std::int64_t>(*margin, low == high ? 1 : 0) : 0;
    box.at(axis) = {low - more, high + more};
  }
  return box;
}

Triple extentInDestination(Triple extent, const TexelBlock& from, const TexelBlock& to) {
  return {blocksIn(extent[0], from.width) * to.width, blocksIn(extent[1], from.height) * to.height,
          extent[2]};
}

std::optional<TexelBlock> texelBlockOf(Format format, AspectMask aspectMask) {
  const std::optional<TexelBlock> block = texelBlockOf(format);
  if (!block) return std::nullopt;
  if (aspectMask == aspect::stencil) return TexelBlock{1};
  if (aspectMask == aspect::depth) return TexelBlock{block->bytes <= 3 ? 2 : 4};
  for (std::size_t plane = 0; plane < block->planeBytes.size(); ++plane) {
    if (aspectMask == planeAspect(plane) && block->planeBytes.at(plane) != 0)
      return TexelBlock{block->planeBytes.at(plane)};
  }
  return block;
}

Texels texelsOf(const Image& image, std::int64_t mipLevel, Interval arrayLayers, const Box& box) {
  const Rect area = Rect{box[0], box[1]} & Rect{};
  return {(image.is3D ? box[2] : arrayLayers) & Interval{0, image.layers()},
          area.contains(image.extentOf(mipLevel)) ? Rect{} : area};
}

ByteRuns runsOf(std::int64_t offset, std::int64_t size, Rows rows, Rows slices) {
  if (rows.count <= 0 || slices.count <= 0) return {};
  for (Rows* dimension : {&rows, &slices}) {
    if (rows.count > 1 && dimension == &slices) break;
    if (dimension->pitch == size) size = product(size, std::exchange(dimension->count, 1));
  }
  const auto startOf = [&](std::int64_t slice, std::int64_t row) {
    return offset + product(slice, slices.pitch) + product(row, rows.pitch);
  };
  constexpr std::int64_t mostRuns = 1024;
  if (product(rows.count, slices.count) > mostRuns)
    return {{Interval{offset, startOf(slices.count - 1, rows.count - 1) + size}}, false};
  ByteRuns result;
  for (std::int64_t slice = 0; slice < slices.count; ++slice) {
    for (std::int64_t row = 0; row < rows.count; ++row)
      result.runs.push_back({startOf(slice, row), startOf(slice, row) + size});
  }
  return result;
}

ByteRuns runsOf(const BufferLayout& layout, const TexelBlock& block, Triple extent) {
  const std::int64_t pitch = blocksIn(std::max(layout.bufferRowLength, extent[0]), block.width) * block.bytes;
  const std::int64_t height = blocksIn(std::max(layout.bufferImageHeight, extent[1]), block.height);
  return runsOf(layout.bufferOffset, blocksIn(extent[0], block.width) * block.bytes,
                {blocksIn(extent[1], block.height), pitch},
                {blocksIn(extent[2], block.depth), product(pitch, height)});
}

}  // namespace passproof
