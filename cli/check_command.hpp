// `passproof check`, in steps that other commands share.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "checker/check.hpp"

namespace passproof::cli {

enum class ExitStatus : std::uint8_t { Success = 0, Race = 1, Invalid = 2, Unknown = 3, Contradiction = 4 };

struct CheckArguments {
  std::vector<std::string> paths;
  std::vector<std::string> excludes;
  std::string format = "text";
  std::string engine = "auto";
  std::string smtFolder;
  std::vector<std::string> allow;
  bool strict = false;
  bool pedantic = false;
  bool verbose = false;
  double timeoutSeconds = CheckOptions::defaultTimeoutSeconds;
  unsigned jobs = 0;  ///< 0 chooses by the machine.
  std::string output;
  std::string baseline;
  std::string newBaseline;

  [[nodiscard]] bool writesToFile() const { return !output.empty() && output != "-"; }
};

/// A distinct file name stem for each input, made of harmless characters.
std::vector<std::string> fileStems(const std::vector<Input>& inputs);

/// Throws UserError for an option that makes no sense.
CheckOptions optionsFrom(const CheckArguments& arguments);

/// Gets the index of a trace among the inputs and the result of one of its stretches, on any thread.
using StretchObserver = std::function<void(std::size_t, const Result&)>;

/// Reads and checks every path, and applies the baseline. The results are in the order of the inputs for any
/// number of jobs.
/// `amend` sees each before the baseline does.
std::vector<Result> checkPaths(const CheckArguments& arguments,
                               const std::function<void(Result&)>& amend = {},
                               const StretchObserver& observer = {});
/// Prints a command's output, or writes it to --output.
void deliver(const std::string& text, const CheckArguments& arguments);
void writeReport(const std::vector<Result>& results, const CheckArguments& arguments);
ExitStatus statusOf(const std::vector<Result>& results, const CheckArguments& arguments);

ExitStatus runCheck(const CheckArguments& arguments);

}  // namespace passproof::cli
