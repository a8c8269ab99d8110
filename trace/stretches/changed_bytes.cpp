#include "trace/stretches/changed_bytes.hpp"

#include <span>

namespace passproof::trace {

bool ChangedBytes::add(std::int64_t offset, std::string_view digits) {
  const auto isDigit = [](char one) { return (one >= '0' && one <= '9') || (one >= 'a' && one <= 'f'); };
  if (!std::ranges::all_of(digits, isDigit)) return false;
  // The last digit may reach past its run, and so over the start of the next.
  if (!runs_.empty() && offset <= std::max(runs_.back().begin, runs_.back().end - 4)) return false;
  if (!runs_.empty()) runs_.back().end = std::min(runs_.back().end, offset);
  runs_.push_back({offset, offset + 4 * std::ssize(digits), std::string(digits)});
  return true;
}

bool ChangedBytes::Run::has(std::int64_t byte) const {
  const auto index = static_cast<std::size_t>(byte - begin);
  const char digit = digits[index / 4];
  return ((digit <= '9' ? digit - '0' : digit - 'a' + 10) >> (index % 4) & 1) != 0;
}

Interval ChangedBytes::hullWithin(Interval bytes) const {
  const auto from = std::ranges::upper_bound(runs_, bytes.begin, {}, &Run::end);
  const std::span<const Run> runs(from,
                                  std::ranges::lower_bound(from, runs_.end(), bytes.end, {}, &Run::begin));
  Interval hull{0, 0};
  for (auto run = runs.begin(); run != runs.end() && hull.empty(); ++run) {
    hull = bytes & Interval{run->begin, run->end};
    while (!hull.empty() && !run->has(hull.begin)) ++hull.begin;
  }
  for (auto run = runs.rbegin(); run != runs.rend() && !hull.empty(); ++run) {
    Interval last = bytes & Interval{run->begin, run->end};
    while (!last.empty() && !run->has(last.end - 1)) --last.end;
    if (!last.empty()) return {hull.begin, last.end};
  }
  return {0, 0};
}

}  // namespace passproof::trace
