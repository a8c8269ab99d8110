// The size of each format's texel block [formats-compatibility-classes].
#pragma once

#include <array>
#include <optional>

#include "model/vulkan/types.hpp"

namespace passproof {

struct TexelBlock {
  std::int64_t bytes = 0;
  std::int64_t width = 1;
  std::int64_t height = 1;
  std::int64_t depth = 1;
  std::array<std::int64_t, 3> planeBytes{};  ///< Of a texel of each plane; 0 where there is no such plane.
};

std::optional<TexelBlock> texelBlockOf(Format format);

/// The aspects of the model that an aspect mask names. The first plane of a format is its colour aspect.
AspectMask aspectsNamed(Format format, AspectMask mask);
constexpr AspectMask planeAspect(std::size_t plane) {
  return {std::uint64_t{VK_IMAGE_ASPECT_PLANE_0_BIT} << plane};
}

}  // namespace passproof
