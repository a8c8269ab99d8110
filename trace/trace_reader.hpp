// Reads a trace: GFXReconstruct's JSON in its old and its current form, which `passproof run` writes too.
#pragma once

#include <memory>
#include <string_view>

#include "formats/stream/byte_source.hpp"
#include "trace/decode/binary_capture.hpp"
#include "trace/stretches/trace.hpp"

namespace passproof {

/// How much of a file's start `isTrace` wants to see.
constexpr std::size_t traceSignatureSize = 4096;
bool isTrace(std::string_view start);

/// Nothing is read until the trace is played. For a converter's output, `survey` tells of the capture once
/// all is read. Reports shorten the source files that lie under `workingFolder`.
std::shared_ptr<Trace> traceFrom(ByteSource source, std::function<CaptureSurvey()> survey = {},
                                 std::string workingFolder = {});

}  // namespace passproof
