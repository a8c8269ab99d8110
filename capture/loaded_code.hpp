// The executable and the libraries of this process.
#pragma once

#include <cstdint>
#include <optional>
#include <string>

namespace passproof::capture {

struct LoadedCode {
  std::string path;
  std::string identity;      ///< As protocol.hpp says.
  std::uintptr_t bias = 0;   ///< What the file's own addresses are moved by.
  std::uintptr_t begin = 0;  ///< Of the segment that was asked for.
  std::uintptr_t end = 0;
};

std::optional<LoadedCode> codeAt(std::uintptr_t address);

/// It grows whenever a library is unloaded.
std::uint64_t unloadCount();

}  // namespace passproof::capture
