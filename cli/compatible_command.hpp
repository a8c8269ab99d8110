// `passproof compatible`.
#pragma once

#include <string>

#include "cli/check_command.hpp"

namespace passproof::cli {

/// Each argument is a file with one pass, or `FILE#NAME` for one of a file's several.
ExitStatus runCompatible(const std::string& first, const std::string& second);

}  // namespace passproof::cli
