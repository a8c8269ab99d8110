// The values of the Vulkan names that a trace's reader needs and the model does not.
#pragma once

#include <cstdint>
#include <optional>
#include <string_view>

namespace passproof::trace {

/// Newer than Vulkan-Headers 1.3.239.
constexpr std::uint32_t dynamicStateAttachmentFeedbackLoopEnable = 1000524000;
constexpr std::uint32_t queryTypeVideoEncodeFeedback = 1000299000;

/// With or without the suffix KHR or EXT.
std::optional<std::uint64_t> constantNamed(std::string_view name);

std::string_view withoutVendor(std::string_view name);

}  // namespace passproof::trace
