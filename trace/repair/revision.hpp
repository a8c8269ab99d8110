// `fix` and `tighten` on a whole program. Each result is checked on the whole trace, by the ordinary reader.
#pragma once

#include "trace/repair/session.hpp"

namespace passproof::trace {

struct ProgramRevision {
  Plan plan;
  Result result;  ///< Of the trace with the plan's changes.
  /// The plan as it was when no certain race was left. What it lacks serves only possible ones.
  std::optional<Plan> certain{};
  std::vector<std::string> notes{};
};

/// Cures every race that synchronization can, the certain ones first, and removes no work.
ProgramRevision fixProgram(RepairSession& session);

/// Removes and narrows the barriers that this run did not need in full.
ProgramRevision tightenProgram(RepairSession& session);

}  // namespace passproof::trace
