// Reads gzip, xz and Zstandard as a stream.
#pragma once

#include <cstdint>
#include <optional>
#include <string_view>

#include "formats/stream/byte_source.hpp"

namespace passproof {

enum class Compression : std::uint8_t { Gzip, Xz, Zstandard };

constexpr std::size_t compressionSignatureSize = 6;
std::optional<Compression> compressionOf(std::string_view start);

/// A file's name without the ending that a compressor has added, if any.
std::string_view withoutCompressionEnding(std::string_view name);

/// Streams that follow each other are one. It throws CutOff inside one, and Unreadable at any damage.
ByteSource decompressed(Compression compression, ByteSource source);

}  // namespace passproof
