#include "model/accesses/signals.hpp"

#include "model/vulkan/stages.hpp"

namespace passproof {
namespace {

/// Adds a signal operation, and drops the earlier ones that it includes.
void addLatest(Payload& payload, const Signalled& newest) {
  const StageMask covered = firstSynchronizationScope()(newest.stageMask);
  std::erase_if(payload, [&](const Signalled& one) {
    return (one.scope.queues & ~newest.scope.queues) == 0 && newest.scope.ticks.contains(one.scope.ticks) &&
           covered.all(firstSynchronizationScope()(one.stageMask)) && newest.available.all(one.available);
  });
  payload.push_back(newest);
}

}  // namespace

void Signals::set(ObjectIndex object, std::uint64_t value, Payload payload) {
  payloads_[{object, frame_, value}] = std::move(payload);
}

// [synchronization-signal-operation-order] The signals of one batch have no order among themselves.
void Signals::signal(const Command& command, const std::vector<Signalled>& batch) {
  Payload& latest = latest_[command.queue];
  for (const Signalled& one : batch) {
    Payload payload = latest;
    std::erase_if(payload,
                  [&](const Signalled& other) { return !rules_.SignalOrder(other.scope, one.scope); });
    addLatest(payload, one);
    const SyncOperation& operation = command.operations()[one.item];
    set(operation.object, operation.value, std::move(payload));
  }
  for (const Signalled& one : batch) addLatest(latest, one);
}

const Signals::Entry* Signals::find(ObjectIndex object, std::int64_t frame, std::uint64_t value) const {
  const auto found = payloads_.lower_bound({object, frame, value});
  if (found == payloads_.end()) return nullptr;
  const auto [itsObject, itsFrame, itsValue] = found->first;
  const bool reaches = itsValue == value || rules_.TimelineValue(itsValue, value);
  return itsObject == object && itsFrame == frame && reaches ? &*found : nullptr;
}

const Payload& Signals::awaitedBy(ObjectIndex object, std::uint64_t value) const {
  static const Payload nothing;
  const SyncObject& named = scenario_->objects[object];
  const Entry* found = find(object, frame_, value);
  const Entry* ofSetup = find(object, setup, value);
  if (named.kind == SyncObject::Kind::TimelineSemaphore) {
    if (value == 0) return nothing;
    if (found != nullptr && ofSetup != nullptr && std::get<2>(ofSetup->first) < std::get<2>(found->first))
      found = ofSetup;
  } else if (found == nullptr) {
    // A wait that stands before its signal takes that of the last frame which used the same object.
    const std::int64_t last = frame_ - (named.perFrame ? std::max(scenario_->framesInFlight, 1U) : 1);
    if (last >= 0) found = find(object, last, value);
  }
  if (found == nullptr) found = ofSetup;
  return found == nullptr ? nothing : found->second;
}

bool Signals::isSet(ObjectIndex event) const {
  return (!scenario_->repeat || find(event, frame_, 0) != nullptr) && !awaitedBy(event).empty();
}

void Signals::queueWaits(QueueMask queue, Tick tick, const Signalled& signal) {
  waits_[queue].emplace_back(tick, signal);
}

// [synchronization-dependencies-chains] A wait for all of a queue's commands chains with that queue's waits.
void Signals::hostWaits(Tick tick, const Signalled& signal, Execution& execution) {
  addLatest(seenByHost_, signal);
  for (Payload reached = {signal}; !reached.empty();) {
    const Signalled one = std::move(reached.back());
    reached.pop_back();
    if (!firstSynchronizationScope()(one.stageMask).all(namedStages()(stage::allCommands))) continue;
    const Tick upTo = one.scope.ticks.end;
    for (std::size_t index = 0; index < std::max<std::size_t>(scenario_->queues.size(), 1); ++index) {
      const QueueMask queue = firstQueue << index;
      if ((one.scope.queues & queue) == 0) continue;
      std::vector<Completion>& known = execution.completions[queue];
      if (known.empty() || known.back().upTo < upTo) known.push_back({upTo, tick});
      for (auto& waits = waits_[queue]; !waits.empty() && waits.front().first < upTo; waits.pop_front())
        reached.push_back(std::move(waits.front().second));
    }
  }
}

}  // namespace passproof
