// `passproof rules`.
#pragma once

#include <string>

#include "cli/check_command.hpp"

namespace passproof::cli {

/// Lists the causes, warnings and rules; with a name, explains that one with an example.
ExitStatus runRules(const std::string& name);

}  // namespace passproof::cli
