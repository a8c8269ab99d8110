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

}  // namespace passproof::explain
