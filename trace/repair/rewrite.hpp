// Makes the changes of a plan in a trace's text while it streams. All other bytes stay as they are.
#pragma once

#include "trace/repair/plan.hpp"

namespace passproof::trace {

enum class NewCalls : std::uint8_t {
  /// Each has a line of its own, and the index of the call that it stands beside.
  ForPeople,
  /// Each is on the line of that call, and one of the marks below is added to its index. So every call of the
  /// result can be traced back.
  Marked,
};
constexpr std::uint64_t markBefore = std::uint64_t{1} << 48U;
constexpr std::uint64_t markAfter = std::uint64_t{1} << 49U;

/// It refers to `program`. The survey counts the calls that the plan adds and removes.
TraceText rewritten(const TraceText& text, const Program& program, const Plan& plan, NewCalls newCalls);

}  // namespace passproof::trace
