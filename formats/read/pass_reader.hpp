// Reads VkRenderPassCreateInfo and VkRenderPassCreateInfo2.
#pragma once

#include "formats/read/value.hpp"
#include "model/scenario/render_pass.hpp"

namespace passproof {

/// `object` may have had members of its own taken; it is finished here.
RenderPass readRenderPass(Object& object);

/// The four masks of a dependency or barrier.
Masks readMasks(Object& object);

/// VkMultisampledRenderToSingleSampledInfoEXT: its sample count, if it is enabled.
std::optional<std::uint32_t> readRenderToSingleSampled(Object& object);

/// An aspectMask in which nothing means all.
AspectMask readAspectMask(const Value& value);

}  // namespace passproof
