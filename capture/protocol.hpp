// What `passproof run` and the layer agree on.
#pragma once

#include <sys/stat.h>

#include <span>
#include <string>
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

/// If it is 1, a process records the bytes of mapped memory that change.
constexpr const char* hostWritesVariable = "PASSPROOF_CAPTURE_HOST_WRITES";
/// If it is 1, calls have the numbers of their stacks. A file with the trace's name in this subfolder then
/// has lines of two kinds, in which an address is where a call returns to, as the module's file counts:
///   module NUMBER IDENTITY PATH
///   stack NUMBER COMMAND MODULE ADDRESS MODULE ADDRESS ...
constexpr const char* stacksVariable = "PASSPROOF_CAPTURE_STACKS";
constexpr const char* stacksFolder = "stacks";

/// A module's identity is its build ID, or else what its file's status says. A file that has another identity
/// by the time that it is read is not that module.
inline std::string identityOfBuild(std::span<const unsigned char> buildId) {
  std::string text;
  for (const unsigned byte : buildId) text += {"0123456789abcdef"[byte / 16], "0123456789abcdef"[byte % 16]};
  return text;
}
inline std::string identityOfFile(const struct stat& status) {
  return std::to_string(status.st_size) + "@" + std::to_string(status.st_mtim.tv_sec) + "." +
         std::to_string(status.st_mtim.tv_nsec);
}

/// The header's member that is null, or says why recording ended before the process did.
constexpr std::string_view stoppedKey = "\"stopped\":";
constexpr std::string_view stoppedByFrames = "frames";
/// The header's member that names the library of a layer whose calls are recorded with the program's.
constexpr std::string_view layerInFrontMember = "layer-in-front";

}  // namespace passproof::capture
