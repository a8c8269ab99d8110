// Which members the specification says are ignored. A program may leave anything in those.
#pragma once

#include "capture/scope.hpp"

namespace passproof::capture {

/// Which array of a descriptor write holds descriptors of a type.
enum class DescriptorForm : std::uint8_t { Image, Buffer, TexelBuffer, AccelerationStructure, Other };
DescriptorForm formOf(VkDescriptorType type);
bool hasSampler(VkDescriptorType type);

PreRasterization preRasterizationOf(const VkGraphicsPipelineCreateInfo& pipeline, Objects& objects);

/// `scope` is the structure that has the member.
bool holds(Condition condition, const Scope& scope, Objects& objects);

}  // namespace passproof::capture
