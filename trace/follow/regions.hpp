// What the device's copies and the host's have in common.
#pragma once

#include "model/scenario/transfers.hpp"
#include "trace/follow/follower.hpp"

namespace passproof::trace {

Triple extentOf(const Field& extent);
Triple offsetOf(const Field& offset);
/// The part and area of a box in a VkImageSubresourceLayers.
Use useOfTexels(const Image& image, const Field& subresource, const Box& box);

void addHostCopyHandlers(Handlers& handlers);

}  // namespace passproof::trace
