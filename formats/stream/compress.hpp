// Writes gzip, xz and Zstandard as a stream.
#pragma once

#include "formats/stream/decompress.hpp"

namespace passproof {

ByteSource compressed(Compression compression, ByteSource source);

}  // namespace passproof
