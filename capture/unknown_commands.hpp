// Commands that are newer than the layer.
#pragma once

#include <vulkan/vulkan_core.h>

#include <string_view>

namespace passproof::capture {

/// A function that records the name and goes on to `next` with its arguments untouched. Where that cannot be
/// made, the name is recorded now, and `next` is returned.
PFN_vkVoidFunction watchUnknown(std::string_view name, PFN_vkVoidFunction next) noexcept;

}  // namespace passproof::capture
