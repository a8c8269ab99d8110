// GFXReconstruct's binary form. Only its own converter decodes the calls, but anyone can count them.
#pragma once

#include <cstdint>
#include <iosfwd>
#include <string_view>

namespace passproof {

bool isBinaryCapture(std::string_view start);

/// What a converter's output must account for.
struct CaptureSurvey {
  std::uint64_t vulkanCalls = 0;
  bool isCutOff = false;
};
/// The stream must be able to seek.
CaptureSurvey surveyCapture(std::istream& capture);

/// Each line that GFXReconstruct's tools log starts so.
constexpr std::string_view converterLogPrefix = "[gfxrecon]";

}  // namespace passproof
