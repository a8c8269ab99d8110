// `passproof fix` and `tighten` on a trace.
#pragma once

#include "cli/repair_commands.hpp"
#include "cli/trace_files.hpp"

namespace passproof::cli {

struct ProcessTrace {
  std::string label;  ///< What the advice calls it.
  StoredTrace stored;
  std::string save{};                    ///< Where it goes with the changes made, if anywhere.
  std::function<void(Result&)> amend{};  ///< Sees the result before the report does.
};

ExitStatus reviseProgram(Reviser reviser, const std::vector<ProcessTrace>& traces,
                         const CheckArguments& arguments, bool asCpp);

}  // namespace passproof::cli
