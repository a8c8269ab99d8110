// Where something happens, in a scenario or in a trace. It is cheap to keep, and is put into words only for a
// warning.
#pragma once

#include <string_view>

#include "model/diagnostic.hpp"

namespace passproof {

struct Site {
  std::string_view call{};  ///< Of a trace.
  std::uint64_t index = 0;
  std::uint32_t line = 0;
  const Origin* written = nullptr;  ///< Of a scenario.
  CallSite inSource{};

  static Site at(const Origin& origin) { return {.written = &origin}; }
  /// In a trace, a part of a command has only a path within its call.
  [[nodiscard]] Origin origin(const Origin* part = nullptr) const {
    if (written != nullptr) return part != nullptr && !part->path.empty() ? *part : *written;
    Origin whole{std::string(call) + " (call " + std::to_string(index) + ")", line, 1, inSource};
    if (part == nullptr || part->path.empty() || part->line != 0) return whole;
    return {whole.member(part->path), line, 1, inSource};
  }
  [[nodiscard]] std::string label() const { return origin().path; }
};

}  // namespace passproof
