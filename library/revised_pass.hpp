// A revised render pass as Vulkan's structures.
#pragma once

#include <deque>
#include <passproof/passproof.hpp>

#include "model/scenario/render_pass.hpp"

namespace passproof::v1 {

VkMemoryBarrier2 memoryBarrierOf(const Masks& masks);

/// The second form points into `barriers`.
Dependencies dependenciesOf(const RenderPass& pass, std::deque<VkMemoryBarrier2>& barriers);

/// Gives `revision.createInfo`, whose pNext structures are all known, whatever a revision may change in
/// `pass`.
void adopt(PassRevision& revision, const RenderPass& pass);
void adopt(PassRevision2& revision, const RenderPass& pass);

}  // namespace passproof::v1
