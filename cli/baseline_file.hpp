// --baseline and --write-baseline.
#pragma once

#include "cli/check_command.hpp"
#include "formats/baseline/baseline.hpp"

namespace passproof::cli {

/// Does nothing where neither option is given.
class BaselineFile {
 public:
  /// Throws UserError for a file that is no baseline, even one that is only to be written.
  explicit BaselineFile(const CheckArguments& arguments);

  /// A wildcard may name the baseline too.
  void leaveOutOf(std::vector<Input>& inputs) const;
  /// Marks the accepted races, tells of the entries, and writes the new baseline if one is wanted.
  void apply(std::vector<Result>& results) const;

 private:
  std::string name_;
  bool renews_;
  Baseline entries_;
};

}  // namespace passproof::cli
