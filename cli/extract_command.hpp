// `passproof extract`, and the same step for the commands that need a scenario.
#pragma once

#include <functional>

#include "cli/check_command.hpp"

namespace passproof::cli {

/// The commands behind a trace's race, as input version 1. If there are none, stderr has the reason.
std::optional<std::string> raceAsScenario(const Input& input, std::size_t number,
                                          const CheckOptions& options);

/// With `race` 0, it writes the passes.
ExitStatus runExtract(const CheckArguments& arguments, std::size_t race);

/// Lets `confirm` work on the results, and on a scenario for each race of a trace, whose evidence goes back
/// to that race.
void confirmThroughScenarios(std::vector<Result>& results,
                             const std::function<void(std::vector<Result>&)>& confirm);

}  // namespace passproof::cli
