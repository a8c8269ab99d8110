// `passproof extract`, and the same step for the commands that need a scenario.
#pragma once

#include <functional>

#include "cli/check_command.hpp"

namespace passproof::cli {

/// With `race` 0, it writes the passes.
ExitStatus runExtract(const CheckArguments& arguments, std::size_t race);

/// Lets `confirm` work on the results, and on a scenario for each race of a trace, whose evidence goes back
/// to that race.
void confirmThroughScenarios(std::vector<Result>& results,
                             const std::function<void(std::vector<Result>&)>& confirm);

}  // namespace passproof::cli
