// `passproof whatif`.
#pragma once

#include "cli/check_command.hpp"

namespace passproof::cli {

struct WhatIfArguments {
  CheckArguments check;
  std::vector<std::string> lines;  ///< They run in place of those of the terminal or standard input.
  std::size_t race = 0;
  bool web = false;
};

ExitStatus runWhatIf(const WhatIfArguments& arguments);

}  // namespace passproof::cli
