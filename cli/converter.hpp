// Reads a binary capture of GFXReconstruct through its own converter.
#pragma once

#include <filesystem>
#include <memory>
#include <variant>

#include "formats/stream/byte_source.hpp"
#include "trace/decode/binary_capture.hpp"
#include "trace/stretches/trace.hpp"

namespace passproof::cli {

/// The converter reads only a file, so a stream is first copied to a temporary one.
using Capture = std::variant<std::filesystem::path, ByteSource>;

/// Nothing is started until the trace is played.
std::shared_ptr<Trace> convertedTrace(Capture capture);

/// The converter's output, and then its log. Nothing is started until the first read.
struct ConvertedText {
  ByteSource source;
  std::function<CaptureSurvey()> survey;  ///< Once all is read.
};
ConvertedText convertedText(Capture capture);

}  // namespace passproof::cli
