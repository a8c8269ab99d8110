// `passproof explain`.
#pragma once

#include "cli/check_command.hpp"

namespace passproof::cli {

/// The format is text, dot or html. The status is that of `check`.
ExitStatus runExplain(const CheckArguments& arguments);

}  // namespace passproof::cli
