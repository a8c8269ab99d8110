// What a shader's instructions do to each descriptor.
#pragma once

#include <vulkan/vulkan_core.h>

#include <cstdint>
#include <span>
#include <string>
#include <vector>

namespace passproof::capture {

struct EntryPoint {
  std::string name;
  VkShaderStageFlags stage = 0;
  std::string use;  ///< The JSON value of "passproofShader".
};

/// Words that are no module have none.
std::vector<EntryPoint> reflect(std::span<const std::uint32_t> code,
                                const VkSpecializationInfo* specialization = nullptr);

}  // namespace passproof::capture
