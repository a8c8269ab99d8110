// The buffers from which an indirect draw or dispatch reads its parameters.
#pragma once

#include "formats/read/resources.hpp"

namespace passproof {

/// `vulkanName` is the command's. Where its count or stride is omitted, it reads to the buffer's end.
std::vector<ResourceAccess> readIndirectParameters(Object& command, const Resources& resources,
                                                   std::string_view vulkanName);

}  // namespace passproof
