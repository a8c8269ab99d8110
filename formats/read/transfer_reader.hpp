// Reads a scenario's copies, blits, resolves and clears as the accesses that they make.
#pragma once

#include "formats/read/resources.hpp"

namespace passproof {

Work readCopyBuffer(Object& command, const Resources& resources);
Work readCopyImage(Object& command, const Resources& resources);
Work readCopyBufferToImage(Object& command, const Resources& resources);
Work readCopyImageToBuffer(Object& command, const Resources& resources);
Work readBlitImage(Object& command, const Resources& resources);
Work readResolveImage(Object& command, const Resources& resources);
Work readFillBuffer(Object& command, const Resources& resources);
Work readUpdateBuffer(Object& command, const Resources& resources);
Work readClearImage(Object& command, const Resources& resources);

}  // namespace passproof
