// The commands that begin a render pass instance, and clear its attachments.
#pragma once

#include "formats/read/resources.hpp"

namespace passproof {

BeginRenderPass readBeginRenderPass(Object& object, const Resources& resources);
BeginRendering readBeginRendering(Object& object, const Resources& resources);
ClearAttachments readClearAttachments(Object& object, const Resources& resources);

}  // namespace passproof
