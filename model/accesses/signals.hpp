// Follows what each semaphore, fence and event stands for, and what the host has waited for.
#pragma once

#include <deque>
#include <map>

#include "model/rulebook/queues.hpp"

namespace passproof {

/// One occurrence of a signal operation.
struct Signalled {
  CommandIndex command = 0;
  std::uint32_t item = 0;
  Scope scope{};  ///< Its first synchronization scope, before the stage mask.
  StageMask stageMask = stage::allCommands;
  AccessMask available = access_type::memoryRead | access_type::memoryWrite;
  /// The accesses that each barrier of a vkCmdSetEvent2 has made, by its index.
  std::map<std::uint32_t, IdRange<AccessId>> transitions{};
};

/// All that one wait waits for. An event that is not set has none.
using Payload = std::vector<Signalled>;

class Signals {
 public:
  static constexpr std::int64_t setup = -1;

  Signals(const Scenario& scenario, const RuleSet& rules) : scenario_(&scenario), rules_(rules) {}

  void startFrame(std::int64_t frame) { frame_ = frame; }

  void set(ObjectIndex object, std::uint64_t value, Payload payload);
  /// The signal operations at the end of one batch.
  void signal(const Command& command, const std::vector<Signalled>& batch);
  [[nodiscard]] const Payload& awaitedBy(ObjectIndex object, std::uint64_t value = 0) const;
  /// A frame's events start unset.
  [[nodiscard]] bool isSet(ObjectIndex event) const;

  void queueWaits(QueueMask queue, Tick tick, const Signalled& signal);
  /// Notes what the host then knows to be complete.
  void hostWaits(Tick tick, const Signalled& signal, Execution& execution);
  [[nodiscard]] const Payload& seenByHost() const { return seenByHost_; }

 private:
  using Key = std::tuple<ObjectIndex, std::int64_t, std::uint64_t>;
  using Entry = std::pair<const Key, Payload>;

  [[nodiscard]] const Entry* find(ObjectIndex object, std::int64_t frame, std::uint64_t value) const;

  const Scenario* scenario_;
  QueueRules rules_;
  std::int64_t frame_ = setup;
  std::map<Key, Payload> payloads_;  ///< By object, frame and value.
  /// For each queue, the signal operations that no later one includes by its stages.
  std::map<QueueMask, Payload> latest_;
  /// For each queue, the waits that the host has not seen pass.
  std::map<QueueMask, std::deque<std::pair<Tick, Signalled>>> waits_;
  Payload seenByHost_;
};

}  // namespace passproof
