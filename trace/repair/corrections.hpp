// Changes to values that the calls of a site need not share: ranges, initial layouts and timeline values.
#pragma once

#include "trace/repair/program.hpp"

namespace passproof::trace {

struct PlannedRange {
  ResourceRange written;
  ResourceRange wanted;  ///< It includes that.

  bool operator==(const PlannedRange&) const = default;
};

struct Corrections {
  std::map<std::pair<PartIndex, RangeKey>, PlannedRange> ranges;
  /// By the call that makes the pass.
  std::map<std::pair<CallNumber, AttachmentIndex>, Layout> initialLayouts;
  /// A wait for this timeline is at least for the last value that was submitted before it, but for so many.
  std::map<std::pair<PartIndex, Handle>, std::size_t> raisedWaits;

  bool operator==(const Corrections&) const = default;

  /// Null if this barrier of a call keeps its range.
  [[nodiscard]] const PlannedRange* rangeOf(const Program& program, CallNumber call, std::size_t entry) const;
  /// Nothing if it keeps its value.
  [[nodiscard]] std::optional<std::uint64_t> valueOf(const Program& program, CallNumber call,
                                                     const TimelineWait& wait) const;
};

/// Which of them `fix` may make. Each includes those before it.
enum class Correcting : std::uint8_t { Nothing, RangesAndWaits, Layouts };

struct RangeMember {
  std::string path;  ///< From the barrier on.
  std::uint64_t from;
  std::uint64_t to;
};
/// Both members of each interval that changes, since a count may be written as all that remains.
std::vector<RangeMember> membersOf(const PlannedRange& range);

/// How many of a timeline's signals are submitted before a call.
std::size_t signalsBefore(const std::vector<TimelineSignal>& signals, CallNumber call);

}  // namespace passproof::trace
