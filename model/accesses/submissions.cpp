// Semaphores, fences, host waits, acquire and present. One dependency stands for a signal operation together
// with a wait for it.
#include <fmt/format.h>

#include "model/accesses/builder.hpp"
#include "model/accesses/describe.hpp"

namespace passproof {
namespace {

constexpr AccessMask allAccesses = access_type::memoryRead | access_type::memoryWrite;

class SubmissionLowering {
 public:
  SubmissionLowering(Builder& builder, CommandIndex index)
      : builder_(builder),
        rules_(builder.rules()),
        signals_(builder.signals()),
        index_(index),
        command_(builder.scenario().commands[index]) {}

  void add(const Signal& signal) {
    std::vector<Signalled> batch;
    for (std::uint32_t item = 0; item < signal.operations.size(); ++item)
      batch.push_back({index_, item, earlierWork(command_.queue), signal.operations[item].stageMask});
    signals_.signal(command_, batch);
  }

  void add(const Wait& wait) {
    forEachAwaited([&](std::uint32_t item, const Signalled& signal) {
      addSemaphore(item, signal, wait.operations[item].stageMask, laterWork(command_.queue));
    });
  }

  void add(const HostSignal& signal) {
    const Payload& seen = signals_.seenByHost();
    signals_.set(signal.operation.object, signal.operation.value,
                 rules_.HostSignal(!seen.empty()) ? seen : Payload{});
  }

  void add(const HostWait& wait) {
    forEachAwaited([&](std::uint32_t item, Signalled signal) {
      const std::optional<Scope> covered = rules_.FenceWait(signal.scope, earlierWork(allQueues));
      if (!covered) return;
      signal.scope = *covered;
      addHostWait(syncOf(Sync::Kind::HostWait, item, signal), signal, laterWork(wait.before));
    });
    for (const SyncOperation& one : wait.operations) {
      if (builder_.scenario().objects[one.object].kind == SyncObject::Kind::Event)
        builder_.events().observe(builder_, index_, one.object, wait.before);
    }
  }

  // [vkQueueWaitIdle] It is a wait for a fence after every submission.
  void add(const WaitIdle& wait) {
    const QueueMask queues = rules_.HostWait(wait);
    if (queues == 0) return;
    addHostWait(ownSync(Sync::Kind::HostWait, "the host wait"), {index_, 0, earlierWork(queues)},
                laterWork(wait.before));
  }

  /// The command is the first of its frame.
  void addFrameWait(std::uint32_t frame) {
    const Scenario& scenario = builder_.scenario();
    std::uint32_t back = 1;
    while (back <= frame && !rules_.FrameWait(scenario.framesInFlight, back)) ++back;
    if (back > frame) return;
    Scope first{.ticks = {0, builder_.startOfFrame(frame - back + 1)}, .queues = 0};
    for (const Command& one : std::span(scenario.commands).subspan(index_))
      first.queues |= one.isRecordable() || one.as<Wait>() != nullptr ? one.queue : 0;
    addHostWait({Sync::Kind::HostWait, "the host's wait for an earlier frame", {}, {}, index_, Sync::ofFrame},
                {index_, Sync::ofFrame, first},
                {.ticks = {tick(Phase{}), Interval{}.end}, .queues = allQueues});
  }

  void add(const Acquire& acquire) {
    if (rules_.AcquireGivesNewImage(acquire)) builder_.renew(acquire.image);
    addPresentation(Operation::Kind::Acquire, acquire.image, Phase::Closing, {rules_.AcquireRead()});
    Signalled released{index_, 0, only(Phase::Closing), stage::presentationEngine};
    for (const SyncOperation& one : acquire.signals) {
      signals_.set(one.object, one.value, {released});
      ++released.item;
    }
    if (acquire.signals.empty())
      addSemaphore(0, released, acquire.waitDstStageMask, laterWork(command_.queue));
  }

  void add(const Present& present) {
    const auto waitFor = [&](std::uint32_t item, const Signalled& signal) {
      addSemaphore(item, signal, stage::presentationEngine, only(Phase::Opening));
    };
    forEachAwaited(waitFor);
    if (!present.waits) waitFor(0, {index_, 0, earlierWork(command_.queue)});
    // On a single queue the shorthand's semaphore covers every earlier use.
    const bool mayMissUses = present.waits || builder_.scenario().queues.size() > 1;
    addPresentation(Operation::Kind::Present, present.image, Phase::Opening,
                    {rules_.PresentRead(), mayMissUses ? rules_.PresentReleases() : std::nullopt});
  }

  template <class Recordable>
  static void add(const Recordable& /*action*/) {}

 private:
  [[nodiscard]] Tick tick(Phase phase) const { return builder_.tick(index_, phase); }
  [[nodiscard]] Scope only(Phase phase) const {
    return {.ticks = Interval::only(tick(phase)), .queues = command_.queue};
  }
  [[nodiscard]] Scope earlierWork(QueueMask queues) const {
    return {.ticks = {0, tick(Phase::FirstScopeEnd)}, .queues = queues};
  }
  [[nodiscard]] Scope laterWork(QueueMask queues) const {
    return {.ticks = {tick(Phase::SecondScopeBegin), Interval{}.end}, .queues = queues};
  }

  template <class Visitor>
  void forEachAwaited(Visitor visit) {
    const std::span<const SyncOperation> operations = command_.operations();
    for (std::uint32_t item = 0; item < operations.size(); ++item) {
      for (const Signalled& signal : signals_.awaitedBy(operations[item].object, operations[item].value)) {
        builder_.spend(1);
        visit(item, signal);
      }
    }
  }

  void addPresentation(Operation::Kind kind, ImageIndex image, Phase phase,
                       std::initializer_list<MaybeAccess> accesses) {
    const OperationId operation = builder_.operation(kind, index_, command_.origin);
    for (const MaybeAccess& how : accesses) {
      if (!how) continue;
      builder_.add({.role = Role::Presentation,
                    .operation = operation,
                    .at = {tick(phase)},
                    .location = builder_.locate(builder_.scenario().wholeImage(image)),
                    .stage = how->stage,
                    .type = how->type,
                    .writes = isWrite(how->type),
                    .possible = isWrite(how->type)});
    }
  }

  /// Of a shorthand, which is both the signal and the wait.
  [[nodiscard]] Sync ownSync(Sync::Kind kind, std::string_view what) const {
    return {kind, fmt::format("{} of {}", what, builder_.commandName(index_)), {}, {}, index_};
  }

  [[nodiscard]] Sync syncOf(Sync::Kind kind, std::uint32_t item, const Signalled& signal) const {
    if (command_.operations().empty())
      return ownSync(kind, command_.as<Acquire>() != nullptr ? "the semaphore wait" : "the semaphore");
    const Scenario& scenario = builder_.scenario();
    std::string name = fmt::format("the wait of {} for {}", operationLabel(scenario, index_, item),
                                   operationLabel(scenario, signal.command, signal.item));
    return {kind, std::move(name), {}, {}, index_, item, signal.command, signal.item};
  }

  void addSemaphore(std::uint32_t item, const Signalled& signal, StageMask dstStageMask,
                    const Scope& second) {
    const bool fromQueue = signal.stageMask != stage::presentationEngine;
    const bool toQueue = dstStageMask != stage::presentationEngine;
    const std::optional<StageMask> src =
        fromQueue ? rules_.SemaphoreSignal(signal.stageMask) : signal.stageMask;
    const std::optional<StageMask> dst = toQueue ? rules_.SemaphoreWait(dstStageMask) : dstStageMask;
    if (!src || !dst) return;
    Sync sync = syncOf(Sync::Kind::Semaphore, item, signal);
    sync.masks = {*src, fromQueue ? signal.available : AccessMask{}, *dst, allAccesses};
    builder_.execution().dependencies.add({builder_.sync(std::move(sync)), signal.scope, second});
    if (toQueue && secondSynchronizationScope()(dstStageMask).any(namedStages()(stage::allCommands)))
      signals_.queueWaits(command_.queue, second.ticks.begin, signal);
  }

  // [synchronization-fences-signaling], [synchronization-submission-host-writes]
  void addHostWait(Sync sync, const Signalled& signal, const Scope& second) {
    sync.masks = {signal.stageMask, signal.available,
                  stage::allCommands | stage::host | stage::presentationEngine, allAccesses};
    builder_.execution().dependencies.add({builder_.sync(std::move(sync)), signal.scope, second});
    signals_.hostWaits(second.ticks.begin, signal, builder_.execution());
  }

  Builder& builder_;
  QueueRules rules_;
  Signals& signals_;
  CommandIndex index_;
  const Command& command_;
};

}  // namespace

void lowerSubmission(Builder& builder, CommandIndex command) {
  SubmissionLowering lowering(builder, command);
  std::visit([&](const auto& action) { lowering.add(action); }, builder.scenario().commands[command].action);
}

void lowerFrameWait(Builder& builder, std::uint32_t frame) {
  SubmissionLowering(builder, builder.scenario().frameBegin()).addFrameWait(frame);
}

}  // namespace passproof
