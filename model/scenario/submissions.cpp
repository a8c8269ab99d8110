#include "model/scenario/submissions.hpp"

#include <fmt/format.h>

#include <array>
#include <deque>
#include <utility>

#include "model/limits.hpp"
#include "model/lists.hpp"
#include "model/scenario/coverage.hpp"

namespace passproof {
namespace {

using ObjectKind = SyncObject::Kind;

bool signalsObjects(const Command& command) {
  return command.as<Signal>() != nullptr || command.as<HostSignal>() != nullptr ||
         command.as<Acquire>() != nullptr;
}

bool runsOnQueue(const Command& command) {
  return command.isRecordable() || command.as<Wait>() != nullptr || command.as<Signal>() != nullptr ||
         command.as<Present>() != nullptr;
}

/// Plays the host's calls, and holds back each queue that waits.
class Scheduler {
 public:
  Scheduler(Scenario& scenario, Diagnostics& errors, Diagnostics& uncovered)
      : scenario_(scenario),
        errors_(errors),
        uncovered_(uncovered),
        submitted_(scenario.objects.size()),
        reached_(scenario.objects.size()) {}

  void run() {
    std::vector<Command> commands = std::exchange(scenario_.commands, {});
    scenario_.commands.reserve(commands.size());
    bool inSetup = true;
    for (Command& command : commands) {
      if (std::exchange(inSetup, command.inSetup) != command.inSetup) requireNoneBlocked();
      if (!errors_.empty()) return;
      submit(std::move(command));
    }
    requireNoneBlocked();
  }

 private:
  /// `needed` has what each of its operations waits for: a value, or else a count of signals.
  struct Pending {
    Command command;
    std::vector<std::uint64_t> needed{};
  };

  [[nodiscard]] bool isTimeline(const SyncOperation& one) const {
    return scenario_.objects[one.object].kind == ObjectKind::TimelineSemaphore;
  }

  [[nodiscard]] const SyncOperation* firstUnsatisfied(const Pending& pending) const {
    for (std::size_t index = 0; index < pending.needed.size(); ++index) {
      const SyncOperation& one = pending.command.operations()[index];
      if (reached_[one.object] < pending.needed[index]) return &one;
    }
    return nullptr;
  }

  void failAt(const SyncOperation& wait) {
    const std::string& name = scenario_.objects[wait.object].name;
    errors_.push_back(
        {"invalid-usage",
         isTimeline(wait)
             ? fmt::format(
                   R"(this wait never ends: nothing that can run before it signals "{}" with {} or more)",
                   name, wait.value)
             : fmt::format(R"(this wait never ends: what signals "{}" cannot run before it)", name),
         wait.origin,
         scenario_.repeat && isTimeline(wait) ? "values count within one frame; a binary semaphore that is "
                                                "waited for before it is signalled joins two frames"
                                              : ""});
  }

  void requireNoneBlocked(QueueMask queues = allQueues) {
    for (const auto& [queue, pending] : blocked_) {
      if ((queue & queues) != 0 && errors_.empty()) failAt(*firstUnsatisfied(pending.front()));
    }
  }

  void submit(Command command) {
    Pending pending{std::move(command)};
    for (const SyncOperation& one : pending.command.operations()) {
      if (signalsObjects(pending.command)) {
        ++submitted_[one.object];
      } else {
        pending.needed.push_back(isTimeline(one) ? one.value : submitted_[one.object]);
      }
    }
    const QueueMask queue = pending.command.queue;
    if (!runsOnQueue(pending.command)) {
      runOnHost(std::move(pending));
    } else if (blocked_.contains(queue) || firstUnsatisfied(pending) != nullptr) {
      blocked_[queue].push_back(std::move(pending));
    } else {
      execute(std::move(pending));
    }
    while (advance()) {
    }
  }

  /// What is blocked was submitted before this command, although it will stand after it.
  void runOnHost(Pending pending) {
    if (const SyncOperation* wait = firstUnsatisfied(pending)) return failAt(*wait);
    Command& command = pending.command;
    if (const auto* idle = command.as<WaitIdle>()) requireNoneBlocked(idle->queues);
    for (auto& [queue, later] : blocked_) {
      if (auto* wait = std::get_if<HostWait>(&command.action);
          wait != nullptr && (wait->before & queue) != 0) {
        later.push_back(pending);
        std::get<HostWait>(later.back().command.action).before = queue;
        wait->before &= ~queue;
      }
      if (auto* idle = std::get_if<WaitIdle>(&command.action)) idle->before &= ~queue;
    }
    if (!blocked_.empty() && (command.as<ResourceAccess>() != nullptr || command.as<Acquire>() != nullptr ||
                              command.as<SetEvent>() != nullptr || command.as<ResetEvent>() != nullptr)) {
      uncovered_.push_back(notModelled(
          "a host access or an acquire while a submission waits for a signal that is yet to be submitted",
          command.origin));
    }
    execute(std::move(pending));
  }

  void execute(Pending pending) {
    for (std::size_t index = 0; index < pending.command.operations().size(); ++index) {
      const SyncOperation& one = pending.command.operations()[index];
      std::uint64_t& reached = reached_[one.object];
      if (signalsObjects(pending.command)) {
        reached = isTimeline(one) ? std::max(reached, one.value) : reached + 1;
      } else if (!isTimeline(one) && reached != pending.needed[index]) {
        uncovered_.push_back(notModelled(
            "a semaphore or fence that is signalled again before a wait for it can run", one.origin));
      }
    }
    scenario_.commands.push_back(std::move(pending.command));
  }

  bool advance() {
    for (auto entry = blocked_.begin(); entry != blocked_.end(); ++entry) {
      std::deque<Pending>& queue = entry->second;
      if (firstUnsatisfied(queue.front()) != nullptr) continue;
      for (; !queue.empty() && firstUnsatisfied(queue.front()) == nullptr; queue.pop_front())
        execute(std::move(queue.front()));
      if (queue.empty()) blocked_.erase(entry);
      return true;
    }
    return false;
  }

  Scenario& scenario_;
  Diagnostics& errors_;
  Diagnostics& uncovered_;
  std::vector<std::uint64_t> submitted_;  ///< For each object, how many signals.
  std::vector<std::uint64_t> reached_;    ///< Its value, or how many signals have run.
  std::map<QueueMask, std::deque<Pending>> blocked_;
};

/// Follows each object through commands that are in runnable order.
class ObjectUsage {
 public:
  ObjectUsage(const Scenario& scenario, Diagnostics& errors, Diagnostics& uncovered)
      : scenario_(scenario), errors_(errors), uncovered_(uncovered), states_(scenario.objects.size()) {}

  void run() {
    for (const Command& command : scenario_.commands) {
      for (const SyncOperation& one : command.operations())
        states_[one.object].signalsToCome += signalsObjects(command) ? 1U : 0U;
    }
    for (const Command& command : scenario_.commands) follow(command);
    // A wait may take the set of the frame before.
    for (const Command& command : std::span(scenario_.commands).subspan(scenario_.frameBegin())) {
      if (scenario_.repeat) followEvents(command);
    }
  }

 private:
  /// For each queue, how many of its batches are known to have signalled.
  using Clock = std::array<std::uint32_t, limit::queues>;

  struct State {
    std::uint32_t signalsToCome = 0;
    bool pending = false;                      ///< It is signalled, and nothing has waited yet.
    std::map<std::uint64_t, Clock> signals{};  ///< By value.
    std::optional<QueueMask> signaller{};      ///< Of a timeline in a frame; all queues stand for the host.
    const Command* set = nullptr;              ///< Of an event.
    Clock resets{};                            ///< The device's resets that have undone a set of it.
  };

  static void join(Clock& clock, const Clock& other) {
    std::ranges::transform(clock, other, clock.begin(), std::ranges::max);
  }

  void hostSees(const Clock& seen, QueueMask before) {
    join(host_, seen);
    for (std::size_t index = 0; index < scenario_.queues.size() || index == 0; ++index) {
      if ((before >> index & 1U) != 0) join(clocks_.at(index), seen);
    }
  }

  /// [vkGetEventStatus] Until a reset is over, the host may still see the set before it.
  void followPolls(const Command& command) {
    if (const auto* reset = command.as<ResetEvent>(); reset != nullptr && runsOnQueue(command)) {
      State& state = states_[reset->event];
      const std::size_t queue = queueIndex(command.queue);
      if (state.set != nullptr || scenario_.repeat) state.resets.at(queue) = ++clocks_.at(queue).at(queue);
    }
    for (const SyncOperation& one : command.operations()) {
      if (scenario_.objects[one.object].kind != ObjectKind::Event) continue;
      State& state = states_[one.object];
      if (state.set != nullptr && !std::ranges::equal(state.resets, host_, std::less_equal<>()))
        uncovered_.push_back(
            notModelled("a poll of an event that may see the set before a pending reset", one.origin));
      state.resets = {};
    }
  }

  void follow(const Command& command) {
    followPolls(command);
    followFrameWait(command);
    followEvents(command);
    Clock& own = runsOnQueue(command) ? clocks_.at(queueIndex(command.queue)) : host_;
    if (command.as<Signal>() != nullptr) ++own.at(queueIndex(command.queue));
    for (const SyncOperation& one : command.operations()) {
      if (signalsObjects(command)) {
        signal(one, own);
        noteSignaller(one, command);
      } else if (const Clock* seen = wait(one); seen == nullptr) {
        continue;
      } else if (const auto* onHost = command.as<HostWait>()) {
        hostSees(*seen, onHost->before);
      } else if (command.as<Wait>() != nullptr) {
        join(own, *seen);
      }
    }
    if (const auto* idle = command.as<WaitIdle>()) {
      for (std::size_t index = 0; index < scenario_.queues.size() || index == 0; ++index) {
        if ((idle->queues >> index & 1U) != 0) hostSees(Clock(clocks_.at(index)), idle->before);
      }
    }
  }

  void signal(const SyncOperation& one, const Clock& clock) {
    State& state = states_[one.object];
    const SyncObject& object = scenario_.objects[one.object];
    --state.signalsToCome;
    if (object.kind != ObjectKind::TimelineSemaphore) {
      if (std::exchange(state.pending, true))
        uncovered_.push_back(notModelled(
            "a binary semaphore or fence that is signalled twice with no wait between", one.origin));
    } else if (const std::uint64_t last = state.signals.empty() ? 0 : state.signals.rbegin()->first;
               one.value <= last) {
      errors_.push_back(
          {"invalid-usage",
           fmt::format(R"("{}" is signalled with {}, but has reached {})", object.name, one.value, last),
           one.origin, "give each signal of a timeline semaphore a greater value"});
    } else if (last != 0 && !std::ranges::equal(state.signals[last], clock, std::less_equal<>())) {
      // The greater value could then end a wait for the lesser one.
      uncovered_.push_back(notModelled(
          "signals of a timeline semaphore that nothing puts in the order of their values", one.origin));
    }
    state.signals[one.value] = clock;
  }

  /// Only on one queue do the signals of the next frame follow those of this one.
  void noteSignaller(const SyncOperation& one, const Command& command) {
    const SyncObject& object = scenario_.objects[one.object];
    if (object.kind != ObjectKind::TimelineSemaphore || object.perFrame || command.inSetup ||
        !scenario_.repeat || scenario_.framesInFlight == 1)
      return;
    const QueueMask signaller = runsOnQueue(command) ? command.queue : allQueues;
    if (std::exchange(states_[one.object].signaller, signaller).value_or(signaller) != signaller)
      uncovered_.push_back(
          notModelled("a timeline semaphore that frames share and several queues signal", one.origin));
  }

  const Clock* wait(const SyncOperation& one) {
    State& state = states_[one.object];
    const SyncObject& object = scenario_.objects[one.object];
    const bool wasPending = std::exchange(state.pending, false);
    // A fence may be created signalled, and a frame may take the signal of an earlier one.
    const bool fenceLacks =
        object.kind == ObjectKind::Fence && state.signals.empty() && state.signalsToCome == 0;
    const bool takesEarlierFrame = scenario_.repeat && state.signals.empty() && state.signalsToCome != 0;
    const bool semaphoreLacks =
        object.kind == ObjectKind::BinarySemaphore && !wasPending && !takesEarlierFrame;
    if (fenceLacks || semaphoreLacks) {
      errors_.push_back({"invalid-usage",
                         fmt::format(R"(this wait never ends: nothing signals "{}" for it)", object.name),
                         one.origin,
                         state.signals.empty() ? "signal it in an earlier submit or acquire"
                                               : "a binary semaphore needs a signal for each wait"});
    }
    if (object.kind == ObjectKind::TimelineSemaphore && one.value == 0) return nullptr;
    const auto found = state.signals.lower_bound(one.value);
    return found == state.signals.end() ? nullptr : &found->second;
  }

  void followSet(const Command& command, const Command*& earlier) {
    if (earlier == nullptr) {
      earlier = &command;
    } else if (scenario_.repeat && !command.inSetup && (earlier->inSetup || earlier >= &command)) {
      Diagnostic stale =
          notModelled("a set of an event that is still set from an earlier frame", command.origin);
      stale.help = "reset the event in each frame, or its next wait ends at once";
      addOnce(uncovered_, stale);
    }
  }

  /// `framesInFlight` puts a wait first in the frame, which would hide that the program's own comes too late.
  void followFrameWait(const Command& command) {
    if (scenario_.framesInFlight == 0 || command.inSetup || hasFrameWait_) return;
    if (const auto* access = command.as<ResourceAccess>();
        access != nullptr && access->stages.any(stage::host))
      hostAccess_ = &command;
    if (command.as<HostWait>() == nullptr) return;
    hasFrameWait_ = std::ranges::any_of(command.operations(), [&](const SyncOperation& one) {
      return scenario_.objects[one.object].kind == ObjectKind::Fence && states_[one.object].signals.empty();
    });
    if (!hasFrameWait_ || hostAccess_ == nullptr) return;
    uncovered_.push_back(notModelled(
        "a host access before the frame's wait for the fence of an earlier frame", hostAccess_->origin));
    uncovered_.back().help = "move it after that wait: the earlier frame may still use the resource";
  }

  void followEvents(const Command& command) {
    const auto* barrier = command.as<PipelineBarrier>();
    std::optional<ObjectIndex> sets = barrier != nullptr ? barrier->setsEvent : std::nullopt;
    if (const auto* set = command.as<SetEvent>()) sets = set->event;
    if (sets) followSet(command, states_[*sets].set);
    if (const auto* reset = command.as<ResetEvent>()) states_[reset->event].set = nullptr;
    if (barrier == nullptr || !barrier->events) return;
    for (const ObjectIndex event : *barrier->events) {
      const auto* set = states_[event].set == nullptr ? nullptr : states_[event].set->as<PipelineBarrier>();
      const Diagnostic other = notModelled(
          "a wait for an event that does not repeat the VkDependencyInfo of its set", command.origin);
      if (set != nullptr && !set->dependencyFlags.any(dependency_flag::asymmetricEvent) &&
          !std::ranges::equal(set->barriers, barrier->barriers, {}, meaningOf, meaningOf) &&
          std::ranges::find(uncovered_, other) == uncovered_.end())
        uncovered_.push_back(other);
    }
  }

  static std::tuple<Masks, std::optional<ResourceRange>, Layout, Layout, Ownership> meaningOf(
      const Barrier& one) {
    return {one.masks, one.resource, one.oldLayout, one.newLayout, one.ownership};
  }

  const Scenario& scenario_;
  Diagnostics& errors_;
  Diagnostics& uncovered_;
  std::vector<State> states_;
  std::array<Clock, limit::queues> clocks_{};
  Clock host_{};
  const Command* hostAccess_ = nullptr;
  bool hasFrameWait_ = false;
};

}  // namespace

void putInRunnableOrder(Scenario& scenario, Diagnostics& errors, Diagnostics& uncovered) {
  if (scenario.objects.empty()) return;
  Scheduler(scenario, errors, uncovered).run();
  if (errors.empty()) ObjectUsage(scenario, errors, uncovered).run();
  if (errors.size() > limit::errors) errors.resize(limit::errors);
}

}  // namespace passproof
