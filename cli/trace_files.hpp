// Opens a file, compressed or not. A trace is read only while it is checked.
#pragma once

#include <memory>
#include <string>

#include "trace/stretches/trace.hpp"

namespace passproof::cli {

struct Opened {
  std::shared_ptr<Trace> trace;
  std::string bytes;  ///< All of a file that is no trace.
};

/// `-` is standard input. Throws UserError with the cause alone.
Opened openFile(const std::string& name);

/// Its first bytes, unpacked; none if it cannot be read.
std::string startOfFile(const std::string& name, std::size_t most);

/// Then the text that it holds cannot simply replace it.
bool isCompressedFile(const std::string& name);

}  // namespace passproof::cli
