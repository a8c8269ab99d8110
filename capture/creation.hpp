// What the layer remembers of a new object.
#pragma once

#include "capture/scope.hpp"

namespace passproof::capture {

/// For the object at `index` among those of this type that a call returns.
Creation creationOf(VkObjectType type, const Scope& call, std::size_t index, Objects& objects);

std::span<const std::uint32_t> codeOf(const VkShaderModuleCreateInfo& module);

}  // namespace passproof::capture
