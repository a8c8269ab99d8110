// `passproof fix`, `tighten` and `contract`.
#pragma once

#include "cli/document.hpp"

namespace passproof::cli {

struct RepairArguments {
  CheckArguments check;  ///< One path; `allow`, the time-out, `output` and `format`.
  bool diff = false;
  bool inPlace = false;
  std::string emit = "json";
  std::string save{};  ///< Where a trace goes with the changes made.
};

ExitStatus runRevision(Reviser reviser, const RepairArguments& arguments);
ExitStatus runContract(const RepairArguments& arguments);

}  // namespace passproof::cli
