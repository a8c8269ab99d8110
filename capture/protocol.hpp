// What `passproof run` and the layer agree on.
#pragma once

#include <string_view>

namespace passproof::capture {

constexpr const char* layerName = "VK_LAYER_PASSPROOF_capture";
constexpr const char* manifestName = "VkLayer_passproof_capture.json";

/// Each process that creates a device writes one file here, and holds a POSIX lock on it while it lives.
/// The names sort by the time of that creation.
constexpr const char* folderVariable = "PASSPROOF_CAPTURE_FOLDER";
/// A process stops recording after this many presents.
constexpr const char* framesVariable = "PASSPROOF_CAPTURE_FRAMES";

/// The header's member that is null, or says why recording ended before the process did.
constexpr std::string_view stoppedKey = "\"stopped\":";
constexpr std::string_view stoppedByFrames = "frames";

}  // namespace passproof::capture
