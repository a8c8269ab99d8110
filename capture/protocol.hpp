// What `passproof run` and the layer agree on.
#pragma once

#include <string_view>

namespace passproof::capture {

constexpr const char* layerPrefix = "VK_LAYER_PASSPROOF_";
constexpr const char* libraryName = "libVkLayer_passproof_capture.so";
constexpr const char* manifestName = "VkLayer_passproof_capture.json";

/// Each process that creates a device writes one file here, and holds a POSIX lock on it while it lives.
/// The names sort by the time of that creation.
constexpr const char* folderVariable = "PASSPROOF_CAPTURE_FOLDER";
/// A process stops recording after this many presents.
constexpr const char* framesVariable = "PASSPROOF_CAPTURE_FRAMES";

/// The header's member that is null, or says why recording ended before the process did.
constexpr std::string_view stoppedKey = "\"stopped\":";
constexpr std::string_view stoppedByFrames = "frames";
/// The header's member that names the library of a layer whose calls are recorded with the program's.
constexpr std::string_view layerInFrontMember = "layer-in-front";

}  // namespace passproof::capture
