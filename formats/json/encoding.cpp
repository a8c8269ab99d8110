#include "formats/json/encoding.hpp"

#include <fmt/format.h>

#include <array>
#include <bit>

namespace passproof {
namespace {

using namespace std::string_view_literals;

constexpr char32_t lastCharacter = 0x10FFFF;

bool isHighSurrogate(char32_t unit) { return unit >= 0xD800 && unit < 0xDC00; }
bool isLowSurrogate(char32_t unit) { return unit >= 0xDC00 && unit < 0xE000; }
bool isCharacter(char32_t code) {
  return code <= lastCharacter && !isHighSurrogate(code) && !isLowSurrogate(code);
}

unsigned lengthInUtf8(char32_t code) {
  return 1 + (code >= 0x80 ? 1U : 0U) + (code >= 0x800 ? 1U : 0U) + (code >= 0x10000 ? 1U : 0U);
}

unsigned unitWidth(Encoding encoding) {
  return encoding == Encoding::Utf16Le || encoding == Encoding::Utf16Be ? 2 : 4;
}
bool isBigEndian(Encoding encoding) { return encoding == Encoding::Utf16Be || encoding == Encoding::Utf32Be; }

void appendUtf8(std::string& text, char32_t code) {
  const unsigned length = lengthInUtf8(code);
  const unsigned lead = length == 1 ? 0 : 0xFF00U >> length;
  text += static_cast<char>(lead | code >> (6 * (length - 1)));
  for (unsigned rest = length - 1; rest-- > 0;)
    text += static_cast<char>(0x80U | (code >> (6 * rest) & 0x3FU));
}

void detect(std::string_view& bytes, Transcoded& result) {
  struct Mark {
    std::string_view bytes;
    Encoding encoding;
  };
  static constexpr auto marks = std::to_array<Mark>({{"\xFF\xFE\0\0"sv, Encoding::Utf32Le},
                                                     {"\0\0\xFE\xFF"sv, Encoding::Utf32Be},
                                                     {"\xFF\xFE", Encoding::Utf16Le},
                                                     {"\xFE\xFF", Encoding::Utf16Be},
                                                     {"\xEF\xBB\xBF", Encoding::Utf8}});
  for (const Mark& mark : marks) {
    if (!bytes.starts_with(mark.bytes)) continue;
    bytes.remove_prefix(mark.bytes.size());
    result.encoding = mark.encoding;
    result.hadByteOrderMark = true;
    return;
  }
  // JSON starts with an ASCII character.
  if (bytes.size() < 4) return;
  if (bytes[0] == 0) result.encoding = bytes[1] == 0 ? Encoding::Utf32Be : Encoding::Utf16Be;
  if (bytes[0] != 0 && bytes[1] == 0) result.encoding = bytes[2] == 0 ? Encoding::Utf32Le : Encoding::Utf16Le;
}

}  // namespace

Transcoded toUtf8(std::string_view bytes) {
  Transcoded result;
  detect(bytes, result);
  if (result.encoding == Encoding::Utf8) {
    result.text = bytes;
    return result;
  }
  const std::size_t width = unitWidth(result.encoding);
  const bool bigEndian = isBigEndian(result.encoding);
  const auto takeUnit = [&] {
    char32_t unit = 0;
    for (std::size_t index = 0; index < width; ++index)
      unit = unit << 8U | static_cast<unsigned char>(bytes[bigEndian ? index : width - 1 - index]);
    bytes.remove_prefix(width);
    return unit;
  };
  while (bytes.size() >= width) {
    char32_t code = takeUnit();
    if (width == 2 && isHighSurrogate(code) && bytes.size() >= width) {
      const char32_t low = takeUnit();
      if (isLowSurrogate(low)) code = 0x10000 + ((code - 0xD800) << 10U) + (low - 0xDC00);
    }
    if (!isCharacter(code)) {
      result.error = fmt::format("the text is not valid UTF-{}", width * 8);
      return result;
    }
    appendUtf8(result.text, code);
  }
  if (!bytes.empty())
    result.error = fmt::format("the file ends in the middle of a UTF-{} character", width * 8);
  return result;
}

std::string fromUtf8(const Transcoded& source) {
  std::string text = (source.hadByteOrderMark ? "\xEF\xBB\xBF" : "") + source.text;
  if (source.encoding == Encoding::Utf8) return text;
  const unsigned width = unitWidth(source.encoding);
  std::string bytes;
  const auto append = [&](char32_t unit) {
    for (unsigned index = 0; index < width; ++index)
      bytes += static_cast<char>(unit >> (8 * (isBigEndian(source.encoding) ? width - 1 - index : index)));
  };
  for (std::size_t offset = 0; offset < text.size();) {
    const char32_t code = nextCharacter(text, offset).value_or(U'\uFFFD');
    const bool pair = width == 2 && code >= 0x10000;
    if (pair) append(0xD800 + ((code - 0x10000) >> 10U));
    append(pair ? 0xDC00 + (code & 0x3FFU) : code);
  }
  return bytes;
}

std::optional<char32_t> nextCharacter(std::string_view text, std::size_t& offset) {
  const auto lead = static_cast<unsigned char>(text[offset++]);
  const auto length = static_cast<unsigned>(std::countl_one(lead));
  if (length == 0) return lead;
  if (length == 1 || length > 4 || offset + length - 1 > text.size()) return std::nullopt;
  char32_t code = lead & (0x7FU >> length);
  for (const char letter : text.substr(offset, length - 1)) {
    const auto byte = static_cast<unsigned char>(letter);
    if ((byte & 0xC0U) != 0x80U) return std::nullopt;
    code = code << 6U | (byte & 0x3FU);
  }
  if (!isCharacter(code) || lengthInUtf8(code) != length) return std::nullopt;
  offset += length - 1;
  return code;
}

std::string printable(std::string_view text) {
  std::string result;
  for (std::size_t offset = 0; offset < text.size();) {
    const std::size_t begin = offset;
    const std::optional<char32_t> code = nextCharacter(text, offset);
    if (!code) {
      result += fmt::format("\\x{:02x}", static_cast<unsigned char>(text[begin]));
    } else if (*code < 0x20 || (*code >= 0x7F && *code < 0xA0) || (*code >= 0x2028 && *code <= 0x202E) ||
               (*code >= 0x2066 && *code <= 0x2069)) {
      result += fmt::format("\\u{:04x}", static_cast<std::uint32_t>(*code));
    } else {
      result += text.substr(begin, offset - begin);
    }
  }
  return result;
}

}  // namespace passproof
