// The size of each format's texel block [formats-compatibility-classes].
#pragma once

#include <array>
#include <optional>

#include "model/vulkan_types.hpp"

namespace passproof {

struct TexelBlock {
  std::int64_t bytes = 0;
  std::int64_t width = 1;
  std::int64_t height = 1;
  std::int64_t depth = 1;
  std::array<std::int64_t, 3> planeBytes{};  ///< Of a texel of each plane; 0 where there is no such plane.
};

std::optional<TexelBlock> texelBlockOf(Format format);

}  // namespace passproof
