// `passproof run`.
#pragma once

#include <optional>

#include "cli/document.hpp"

namespace passproof::cli {

struct RunArguments {
  CheckArguments check;
  std::vector<std::string> strayWords;  ///< A program that is given without `--`.
  std::uint32_t frames = 0;             ///< 0 for no limit.
  std::optional<std::string> save;
  std::optional<Reviser> reviser;  ///< Then `save` gets the trace with the changes made.
  std::string emit;
  bool noStacks = false;
  bool hostWrites = false;
};

/// Removes `--` and what follows from the words of `run`, so that the option parser never reads the
/// program's.
std::vector<std::string> takeProgram(std::vector<std::string>& words);

ExitStatus runProgram(const RunArguments& arguments, const std::vector<std::string>& program);

}  // namespace passproof::cli
