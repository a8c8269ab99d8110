#include "capture/json_text.hpp"

namespace passproof::capture {
namespace {

/// The length of the well-formed multi-byte sequence at the start, or 0. See table 3-7 of Unicode.
std::size_t sequenceLength(std::string_view bytes) {
  const auto lead = static_cast<unsigned char>(bytes[0]);
  if (lead < 0xC2 || lead > 0xF4) return 0;
  const std::size_t length = lead < 0xE0 ? 2 : lead < 0xF0 ? 3 : 4;
  if (bytes.size() < length) return 0;
  unsigned lowest = lead == 0xE0 ? 0xA0 : lead == 0xF0 ? 0x90 : 0x80;
  unsigned highest = lead == 0xED ? 0x9F : lead == 0xF4 ? 0x8F : 0xBF;
  for (const char next : bytes.substr(1, length - 1)) {
    if (static_cast<unsigned char>(next) < lowest || static_cast<unsigned char>(next) > highest) return 0;
    lowest = 0x80;
    highest = 0xBF;
  }
  return length;
}

}  // namespace

void appendString(std::string& text, std::string_view value) {
  constexpr std::string_view hexadecimal = "0123456789abcdef";
  text += '"';
  while (!value.empty()) {
    const auto byte = static_cast<unsigned char>(value[0]);
    const std::size_t length = byte < 0x80 ? 1 : sequenceLength(value);
    if (length == 0) {
      text += "\\ufffd";
    } else if (byte < 0x20) {
      text += "\\u00";
      text += hexadecimal[byte / 16];
      text += hexadecimal[byte % 16];
    } else {
      if (byte == '"' || byte == '\\') text += '\\';
      text += value.substr(0, length);
    }
    value.remove_prefix(length == 0 ? 1 : length);
  }
  text += '"';
}

}  // namespace passproof::capture
