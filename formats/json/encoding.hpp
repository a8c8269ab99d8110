// Text encodings. Everything after this step sees UTF-8.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace passproof {

enum class Encoding : std::uint8_t { Utf8, Utf16Le, Utf16Be, Utf32Le, Utf32Be };

struct Transcoded {
  std::string text;  ///< UTF-8 without a byte-order mark; after an error, what came before it.
  Encoding encoding = Encoding::Utf8;
  bool hadByteOrderMark = false;
  std::string error;
};

/// Detects the encoding from the byte-order mark, or from the zeros around the first character.
Transcoded toUtf8(std::string_view bytes);

/// The bytes of a text in the encoding that it was read from.
std::string fromUtf8(const Transcoded& source);

/// The character at `offset`, which moves past it; nothing, and one byte on, if it is not valid UTF-8.
std::optional<char32_t> nextCharacter(std::string_view text, std::size_t& offset);

/// Text that is safe to print: controls, direction overrides and stray bytes become escapes.
std::string printable(std::string_view text);

}  // namespace passproof
