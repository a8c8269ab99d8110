// The build of the checker alone, which has nothing that needs a Vulkan device.
#pragma once

#include <string>

#include "cli/files.hpp"
#include "version.hpp"

namespace passproof::cli {

/// What such a build leaves out is called only under `if constexpr`, so that it need not be linked.
inline constexpr bool checkerOnly = PASSPROOF_CHECKER_ONLY;

/// Throws UserError if this build lacks the command.
inline void requireBuilt(const std::string& command) {
  if (checkerOnly && (command == "run" || command == "confirm" || command == "whatif --web"))
    throw UserError("this is the checker alone, which has no `" + command +
                    "`; build passproof without PASSPROOF_CHECKER_ONLY");
}

}  // namespace passproof::cli
