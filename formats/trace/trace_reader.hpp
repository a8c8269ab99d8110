// Reads a trace: GFXReconstruct's JSON in its old and its current form, which `passproof run` writes too.
#pragma once

#include <functional>
#include <memory>
#include <span>
#include <stdexcept>
#include <string>
#include <string_view>

namespace passproof {

class Trace;

struct Unreadable : std::runtime_error {
  using std::runtime_error::runtime_error;
};

/// Fills as much of the span as it can, and returns how much; 0 at the end. It may throw Unreadable.
using ByteSource = std::function<std::size_t(std::span<char>)>;

/// How much of a file's start `isTrace` wants to see.
constexpr std::size_t traceSignatureSize = 4096;
bool isTrace(std::string_view start);
/// GFXReconstruct's binary form, which only its own converter reads.
bool isBinaryCapture(std::string_view start);

/// Nothing is read until the trace is played.
std::shared_ptr<Trace> traceFrom(ByteSource source);
ByteSource sourceOf(std::string bytes);

}  // namespace passproof
