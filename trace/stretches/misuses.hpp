// Invalid uses that rule out a proof: waits that may end before the work that they are taken to wait for, and
// queries and video sessions that two queues use at once.
#pragma once

#include <map>
#include <unordered_map>

#include "trace/stretches/timeline.hpp"

namespace passproof::trace {

class Misuses {
 public:
  void setFence(Handle fence, bool signalled) { fenceIsTaken_[fence] = signalled; }
  void forgetFence(Handle fence) { fenceIsTaken_.erase(fence); }
  /// A submission or an acquire is to signal it.
  void takeFence(Handle fence, Place place);

  void forgetSemaphore(Handle semaphore) { lastSignals_.erase(semaphore); }
  void waitForTwoSignals(Place place);
  void waitWithOtherInfo(Place place);
  void changeEventOfBlockedWork(Place place);

  // These follow the order of signal operations alone. A queue of 0 is the host.

  /// Gives the operation its place in that order.
  void signal(SignalOperation& operation);
  void wait(QueueMask queue, const SignalOperation& operation);
  void signalValue(QueueMask queue, Handle semaphore, std::uint64_t value, Place place);
  /// It tells the order even where the signal operation has left the timeline.
  void waitForValue(QueueMask queue, Handle semaphore, std::uint64_t value);
  void useQueries(QueueMask queue, const Queries& queries, Place place);
  void useQueries(QueueMask queue, const Run& run, Place place);

  /// The first place of each kind.
  [[nodiscard]] const std::map<std::string_view, Place>& found() const { return found_; }

 private:
  struct LastSignal {
    std::uint64_t value = 0;
    Clock after;
  };
  struct LastUse {
    QueueMask queue = 0;
    std::uint64_t signals = 0;  ///< How many its queue had made.
  };

  std::unordered_map<Handle, bool> fenceIsTaken_;  ///< Signalled or submitted; absent if that is not known.
  std::unordered_map<Handle, LastSignal> lastSignals_;  ///< Of each timeline semaphore.
  /// By pool. An entry holds from its query up to the next entry's.
  std::unordered_map<Handle, std::map<std::int64_t, LastUse>> lastUses_;
  std::map<QueueMask, Clock> clocks_;
  std::map<std::string_view, Place> found_;
};

}  // namespace passproof::trace
