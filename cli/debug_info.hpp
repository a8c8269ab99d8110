// Turns the addresses of one module into files, lines and functions.
#pragma once

#include <memory>
#include <optional>

#include "model/call_site.hpp"

namespace passproof::cli {

class DebugInfo {
 public:
  /// The function that a call has ended up in.
  struct Callee {
    std::string symbol;
    std::optional<std::uint64_t> address{};  ///< Any within it, if it is in this module.

    auto operator<=>(const Callee&) const = default;
  };

  /// If the file is gone or rebuilt, or passproof is built without libdw, frames have only module and offset.
  DebugInfo(std::string path, const std::string& identity);
  DebugInfo(const DebugInfo&) = delete;
  DebugInfo& operator=(const DebugInfo&) = delete;
  ~DebugInfo();

  /// From the innermost: the functions that have left the stack by tail calls on the way to `callee`, those
  /// that are inlined at the call, and the one that holds it.
  std::vector<SourceFrame> framesAt(std::uint64_t returnAddress, const Callee& callee);
  /// That of the function which holds the call; empty if it is not known.
  std::string symbolAt(std::uint64_t returnAddress);

 private:
  class Tables;

  std::string path_;
  std::unique_ptr<Tables> tables_;
};

}  // namespace passproof::cli
