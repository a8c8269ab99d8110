// A time limit that long loops poll.
#pragma once

#include <chrono>
#include <stdexcept>

namespace passproof {

/// The work was given up without an answer. The message names the reason.
struct Undecided : std::runtime_error {
  using std::runtime_error::runtime_error;
};

struct TimedOut : Undecided {
  TimedOut() : Undecided("the time ran out") {}
};

class Deadline {
 public:
  using Clock = std::chrono::steady_clock;

  Deadline() = default;
  explicit Deadline(std::chrono::duration<double> limit) {
    // Anything longer would overflow the clock, and is no limit in practice.
    constexpr std::chrono::hours longest(24 * 365);
    if (limit < longest) end_ = Clock::now() + std::chrono::duration_cast<Clock::duration>(limit);
  }

  [[nodiscard]] std::chrono::milliseconds remaining() const {
    return std::chrono::duration_cast<std::chrono::milliseconds>(end_ - Clock::now());
  }
  [[nodiscard]] bool passed() const { return Clock::now() >= end_; }
  void check() const {
    if (passed()) throw TimedOut();
  }

 private:
  Clock::time_point end_ = Clock::time_point::max();
};

}  // namespace passproof
