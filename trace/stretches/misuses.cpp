#include "trace/stretches/misuses.hpp"

#include <utility>

namespace passproof::trace {
namespace {

void merge(Clock& clock, const Clock& other) {
  clock.resize(std::max(clock.size(), other.size()));
  for (std::size_t queue = 0; queue < other.size(); ++queue)
    clock[queue] = std::max(clock[queue], other[queue]);
}

std::uint64_t signalsOf(QueueMask queue, const Clock& clock) {
  const auto index = queueIndex(queue);
  return index < clock.size() ? clock[index] : 0;
}

bool includes(const Clock& clock, const Clock& other) {
  for (std::size_t queue = 0; queue < other.size(); ++queue) {
    if (other[queue] > (queue < clock.size() ? clock[queue] : 0)) return false;
  }
  return true;
}

}  // namespace

// [VUID-vkQueueSubmit-fence-00063]
void Misuses::takeFence(Handle fence, Place place) {
  const auto known = fenceIsTaken_.find(fence);
  if (known != fenceIsTaken_.end() && std::exchange(known->second, true))
    found_.emplace("this fence has not been reset, so a wait for it may return at once", place);
}

// [VUID-vkQueueSubmit2-semaphore-03868]
void Misuses::waitForTwoSignals(Place place) {
  found_.emplace("this waits for a binary semaphore that is signalled twice, so it may end at the first",
                 place);
}

// [vkCmdWaitEvents2]
void Misuses::waitWithOtherInfo(Place place) {
  found_.emplace("a wait for an event here does not repeat the VkDependencyInfo that set it", place);
}

void Misuses::changeEventOfBlockedWork(Place place) {
  found_.emplace("a submission that uses this event still waits for a signal that is yet to be submitted",
                 place);
}

void Misuses::signal(SignalOperation& operation) {
  const auto own = queueIndex(operation.queue);
  Clock& clock = clocks_[operation.queue];
  merge(clock, clocks_[0]);
  clock.resize(std::max(clock.size(), own + 1));
  ++clock[own];
  operation.after = clock;
}

void Misuses::wait(QueueMask queue, const SignalOperation& operation) {
  merge(clocks_[queue], operation.after);
}

// [VUID-VkSubmitInfo2-semaphore-03882] Whichever signal comes first ends a wait for a lower value.
void Misuses::signalValue(QueueMask queue, Handle semaphore, std::uint64_t value, Place place) {
  LastSignal& last = lastSignals_[semaphore];
  if (value < last.value || !includes(clocks_[queue], last.after))
    found_.emplace("nothing makes this timeline semaphore's values rise in order, so a wait may end early",
                   place);
  last = {value, clocks_[queue]};
}

void Misuses::waitForValue(QueueMask queue, Handle semaphore, std::uint64_t value) {
  const auto last = lastSignals_.find(semaphore);
  if (last != lastSignals_.end() && last->second.value <= value) merge(clocks_[queue], last->second.after);
}

// [queries-order] Query commands keep their order only on one queue.
void Misuses::useQueries(QueueMask queue, const Queries& queries, Place place) {
  if (queries.range.empty()) return;
  std::map<std::int64_t, LastUse>& uses = lastUses_[queries.pool];
  const auto splitAt = [&](std::int64_t query) {
    const auto next = uses.upper_bound(query);
    return uses.try_emplace(next, query, next == uses.begin() ? LastUse{} : std::prev(next)->second);
  };
  Clock& clock = clocks_[queue];
  if (queue != 0) merge(clock, clocks_[0]);
  const auto end = splitAt(queries.range.end);
  for (auto use = splitAt(queries.range.begin); use != end; use = uses.erase(use)) {
    const auto [other, signals] = use->second;
    if (queue != 0 && other != 0 && other != queue && signalsOf(other, clock) <= signals)
      found_.emplace(queries.isVideoSession
                         ? "this uses a video session that another queue may still be using"
                         : "this uses a query that another queue may still be using",
                     place);
  }
  uses[queries.range.begin] = {queue, signalsOf(queue, clock)};
}

void Misuses::useQueries(QueueMask queue, const Run& run, Place place) {
  for (const Queries& queries : run.recording->queries) useQueries(queue, queries, place);
  for (const Run::Sequenced& one : run.sequenced) {
    if (one.secondary) useQueries(queue, *one.secondary, place);
  }
}

}  // namespace passproof::trace
