// Reads the barriers of a command in a scenario.
#pragma once

#include "formats/read/resources.hpp"

namespace passproof {

/// `info` is a VkDependencyInfo, or has the parameters of vkCmdPipelineBarrier.
PipelineBarrier readDependencyInfo(Object& info, const Resources& resources, QueueMask queue);

}  // namespace passproof
