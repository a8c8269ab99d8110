// Text in XML, HTML and SVG.
#pragma once

#include <string>
#include <string_view>

#include "formats/json/encoding.hpp"

namespace passproof::explain {

inline std::string replacedAll(std::string text, std::string_view from, std::string_view to) {
  for (std::size_t at = text.find(from); at != std::string::npos; at = text.find(from, at + to.size()))
    text.replace(at, from.size(), to);
  return text;
}

/// Spells out each character that XML 1.0 forbids. `printable` does so for all but two.
inline std::string xmlCharacters(std::string_view text) {
  return replacedAll(replacedAll(printable(text), "\xEF\xBF\xBE", "\\ufffe"), "\xEF\xBF\xBF", "\\uffff");
}

/// Safe between tags and in a quoted attribute.
inline std::string markup(std::string_view text) {
  std::string result;
  for (const char letter : xmlCharacters(text)) {
    switch (letter) {
      case '&': result += "&amp;"; break;
      case '<': result += "&lt;"; break;
      case '>': result += "&gt;"; break;
      case '"': result += "&quot;"; break;
      case '\'': result += "&#39;"; break;
      default: result += letter;
    }
  }
  return result;
}

/// Safe between tags, with a chance to break the line inside each of Vulkan's long names.
inline std::string prose(std::string_view text) {
  std::string result;
  for (const char letter : markup(text)) {
    result += letter;
    if (letter == '_') result += "<wbr>";
  }
  return result;
}

}  // namespace passproof::explain
