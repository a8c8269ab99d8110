// Text in HTML and SVG.
#pragma once

#include <string>
#include <string_view>

#include "formats/json/encoding.hpp"

namespace passproof::explain {

/// Safe between tags and in a quoted attribute.
inline std::string markup(std::string_view text) {
  std::string result;
  for (const char letter : printable(text)) {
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
