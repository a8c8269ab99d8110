#include "checker/report.hpp"

#include <array>

namespace passproof {

std::string_view nameOf(Verdict verdict) {
  static constexpr auto names = std::to_array<std::string_view>({"race-free", "race", "invalid", "unknown"});
  return names.at(static_cast<std::size_t>(verdict));
}

std::string_view nameOf(Hazard hazard) {
  static constexpr auto names =
      std::to_array<std::string_view>({"read-after-write", "write-after-read", "write-after-write"});
  return names.at(static_cast<std::size_t>(hazard));
}

}  // namespace passproof
