#include "model/vulkan/texel_block.hpp"

#include <map>

#include "model/vulkan/names.hpp"

namespace passproof {
namespace {

struct BlockRow {
  std::string_view format;
  TexelBlock block;
};

// NOLINTNEXTLINE(*-avoid-c-arrays): the generated rows decide the length.
constexpr BlockRow blockRows[] = {
#include "vulkan_blocks.inc"
    // Newer than the oldest registry that passproof builds with.
    {"VK_FORMAT_A1B5G5R5_UNORM_PACK16", {2}},
    {"VK_FORMAT_A8_UNORM", {1}},
};

}  // namespace

std::optional<TexelBlock> texelBlockOf(Format format) {
  static const auto blocks = [] {
    std::map<Format, TexelBlock> result;
    for (const BlockRow& row : blockRows) {
      if (const auto value = valueOf(EnumType::Format, row.format))
        result.emplace(static_cast<Format>(*value), row.block);
    }
    return result;
  }();
  const auto found = blocks.find(format);
  return found == blocks.end() ? std::nullopt : std::optional(found->second);
}

AspectMask aspectsNamed(Format format, AspectMask mask) {
  const AspectMask own = aspectsOf(format);
  if (own != aspect::color) return mask.any(own) ? mask & own : own;
  const TexelBlock block = texelBlockOf(format).value_or(TexelBlock{});
  const AspectMask others = (block.planeBytes[1] != 0 ? planeAspect(1) : AspectMask{}) |
                            (block.planeBytes[2] != 0 ? planeAspect(2) : AspectMask{});
  if (mask.any(aspect::color) || !mask.any(planeAspect(0) | others)) return aspect::color | others;
  return (mask.any(planeAspect(0)) ? aspect::color : AspectMask{}) | (mask & others);
}

}  // namespace passproof
