// Places in an input, and what passproof says about them.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "model/call_site.hpp"

namespace passproof {

struct Origin {
  std::string path;        ///< The member's path as the file spells it, such as `pDependencies[0]`.
  std::uint32_t line = 0;  ///< From 1; 0 where the input has no lines.
  std::uint32_t column = 0;
  CallSite site{};  ///< In a trace, where the program makes the call.

  /// The path of one of this object's members.
  [[nodiscard]] std::string member(const std::string& name) const {
    return path.empty() ? name : path + "." + name;
  }
  bool operator==(const Origin&) const = default;
};

/// An error, a warning, or something that the model does not cover.
struct Diagnostic {
  std::string rule;  ///< A stable name for the kind of finding.
  std::string message;
  Origin origin{};
  std::string help{};
  std::string vuid{};
  bool accepted = false;  ///< A baseline accepts this reason for `unknown`.

  bool operator==(const Diagnostic&) const = default;
};
using Diagnostics = std::vector<Diagnostic>;

}  // namespace passproof
