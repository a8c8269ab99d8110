// Detects a file's format from its contents, and reads what there is to check.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "checker/input.hpp"
#include "checker/report.hpp"

namespace passproof {

struct FileContents {
  /// One for each separate pass, or one for a scenario. What is wrong with the file as a whole is an input
  /// with errors.
  std::vector<Input> inputs;
  /// Warnings about a file that has no input to carry them.
  Diagnostics warnings;
  /// For a file that is not of input version 1, the JSON text of each pass.
  std::vector<std::string> foreignPasses;
};

/// `file` is only the name that reports show.
FileContents readInputs(const std::string& file, std::string_view bytes);

}  // namespace passproof
