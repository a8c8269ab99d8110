// `passproof whatif`.
#pragma once

#include "cli/check_command.hpp"

namespace passproof::cli {

/// Runs `lines` if there are any, and otherwise those of the terminal or standard input.
ExitStatus runWhatIf(const CheckArguments& arguments, const std::vector<std::string>& lines);

}  // namespace passproof::cli
