#include "trace/repair/corrections.hpp"

#include <algorithm>
#include <limits>

namespace passproof::trace {

const PlannedRange* Corrections::rangeOf(const Program& program, CallNumber call, std::size_t entry) const {
  const auto found = ranges.find({program.formOf(call).entries[entry].part, program.rangeOf(call, entry)});
  return found == ranges.end() ? nullptr : &found->second;
}

std::optional<std::uint64_t> Corrections::valueOf(const Program& program, CallNumber call,
                                                  const TimelineWait& wait) const {
  const auto found = raisedWaits.find({program.formOf(call).entries[wait.entry].part, wait.semaphore});
  if (found == raisedWaits.end()) return std::nullopt;
  const std::vector<TimelineSignal>& signals = program.timelineSignals.at(wait.semaphore);
  const std::size_t count = signalsBefore(signals, call);
  if (count <= found->second) return std::nullopt;
  const std::uint64_t value = signals[count - 1 - found->second].value;
  return value > wait.value ? std::optional(value) : std::nullopt;
}

std::vector<RangeMember> membersOf(const PlannedRange& range) {
  std::vector<RangeMember> members;
  const auto countOf = [](Interval one) {
    return one.end == Interval{}.end ? std::numeric_limits<std::uint64_t>::max()
                                     : static_cast<std::uint64_t>(one.size());
  };
  const auto add = [&](Interval from, Interval to, const char* first, const char* count) {
    if (from == to) return;
    members.push_back({first, static_cast<std::uint64_t>(from.begin), static_cast<std::uint64_t>(to.begin)});
    members.push_back({count, countOf(from), countOf(to)});
  };
  if (const auto* buffer = std::get_if<BufferRange>(&range.written)) {
    add(buffer->bytes, std::get<BufferRange>(range.wanted).bytes, "offset", "size");
    return members;
  }
  const auto& from = std::get<ImageRange>(range.written);
  const auto& to = std::get<ImageRange>(range.wanted);
  if (from.aspects != to.aspects)
    members.push_back({"subresourceRange.aspectMask", from.aspects.bits, to.aspects.bits});
  add(from.mipLevels, to.mipLevels, "subresourceRange.baseMipLevel", "subresourceRange.levelCount");
  add(from.layers, to.layers, "subresourceRange.baseArrayLayer", "subresourceRange.layerCount");
  return members;
}

std::size_t signalsBefore(const std::vector<TimelineSignal>& signals, CallNumber call) {
  return static_cast<std::size_t>(std::ranges::lower_bound(signals, call, {}, &TimelineSignal::call) -
                                  signals.begin());
}

}  // namespace passproof::trace
