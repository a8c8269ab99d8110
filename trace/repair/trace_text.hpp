// A trace that can be read again and again.
#pragma once

#include "formats/stream/byte_source.hpp"
#include "trace/decode/binary_capture.hpp"

namespace passproof::trace {

struct TraceText {
  std::function<ByteSource()> open;
  CaptureSurvey survey{};       ///< Of the capture that it is converted from, if any.
  std::string workingFolder{};  ///< Source files under it are shown relative to it.
};

}  // namespace passproof::trace
