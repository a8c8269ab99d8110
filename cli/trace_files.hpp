// Opens a file, compressed or not. A trace is read only while it is checked.
#pragma once

#include <memory>
#include <string>
#include <variant>

#include "formats/json/encoding.hpp"
#include "formats/stream/decompress.hpp"
#include "trace/repair/trace_text.hpp"
#include "trace/stretches/trace.hpp"

namespace passproof::cli {

struct Opened {
  std::shared_ptr<Trace> trace;
  std::string bytes;  ///< All of a file that is no trace.
};

/// `-` is standard input. Throws UserError with the cause alone.
Opened openFile(const std::string& name);

/// A trace that can be read many times, and written in the form that it came in.
struct StoredTrace {
  trace::TraceText text;
  std::optional<Compression> compression{};
  std::optional<Transcoded> encoded{};  ///< Without its text; only if it was not UTF-8.
  bool isBinaryCapture = false;
};
/// A trace, or all of a file that is none.
using StoredFile = std::variant<StoredTrace, std::string>;

/// What cannot be opened again is kept in memory. Throws UserError.
StoredFile storeFile(const std::string& name);

bool isPlainFile(const std::string& name);

/// Its first bytes, unpacked; none if it cannot be read.
std::string startOfFile(const std::string& name, std::size_t most);

/// Then the text that it holds cannot simply replace it.
bool isCompressedFile(const std::string& name);

}  // namespace passproof::cli
