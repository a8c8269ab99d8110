// Runs a user's program under the capture layer.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "cli/capture_folder.hpp"
#include "cli/loader_setup.hpp"

namespace passproof::cli {

struct Launch {
  std::vector<std::string> command;
  Environment environment;
  std::uint32_t frames = 0;
  bool outputToErrors = false;
  bool stacks = false;
  bool hostWrites = false;
};

struct Ending {
  std::string description;  ///< Such as "exited with status 3".
  bool isAbnormal = false;  ///< It failed or was interrupted.
};

/// Returns when the program, and every process that is still recording, has ended. Signals that would end
/// passproof meanwhile go to them instead. Throws UserError if the program cannot be started.
Ending runCaptured(const Launch& launch, const CaptureFolder& folder);

}  // namespace passproof::cli
