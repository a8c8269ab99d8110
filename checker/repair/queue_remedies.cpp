// The remedies that take a semaphore or the host.
#include "checker/repair/remedy.hpp"
#include "model/accesses/describe.hpp"
#include "model/order/conflicts.hpp"

namespace passproof {

bool Remedy::needsSemaphore() const {
  if (a_.stage == stage::host || b_.stage == stage::host) return false;
  return a_.at.queue != b_.at.queue || a_.role == Role::Presentation || b_.role == Role::Presentation;
}

Remedy::Changes Remedy::mendSemaphore() {
  if (!needsSemaphore()) return {};
  for (const DependencyId id : dependenciesBetween()) {
    const Dependency& semaphore = execution_.dependencies[id];
    if (syncOf(id).kind != Sync::Kind::Semaphore || !semaphore.first.contains(a_.at) ||
        !semaphore.second.contains(b_.at) ||
        (a_.role == Role::Presentation) != (syncOf(id).masks.srcStageMask == stage::presentationEngine))
      continue;
    Masks more = lackingIn(id, a_.isTransition() ? RaceSide{} : sides_.source,
                           b_.isTransition() ? RaceSide{} : sides_.target);
    more.srcAccessMask = more.dstAccessMask = {};
    const auto reachesIt = [&](const ChainEnd<bool>& end) { return end.dependency == id; };
    if (a_.isTransition() && std::ranges::none_of(engine_.chainsFrom(pair_.first(), b_.at.tick), reachesIt))
      more.srcStageMask = stage::allCommands;
    // [synchronization-queue-transfers-acquire] It has no stage, and its barrier has no source.
    const bool followsNoStage = operation(b_).ownership == Ownership::Acquire;
    const bool holdsAll =
        secondSynchronizationScope()(syncOf(id).masks.dstStageMask).any(stage::layoutTransition);
    if (followsNoStage && !holdsAll) more.dstStageMask = stage::allCommands;
    Changes changes;
    if (!widen(changes, id, more)) continue;
    if (!b_.isTransition() || followsNoStage || holdsAll) return changes;
    const std::optional<RaceSide> held = heldBy(changes, id);
    if (held && arrive(changes, *held)) return changes;
  }
  return {};
}

// The signal stands before the wait, so the higher value cannot deadlock. A trace's stretch has no values.
Remedy::Changes Remedy::raiseValue() {
  if (scenario_.bare || scenario_.isRecorded() || operation(a_).frame != operation(b_).frame) return {};
  for (CommandIndex signaller = endOf(a_); signaller < beginOf(b_); ++signaller) {
    const Command& signal = scenario_.commands[signaller];
    if (signal.as<Signal>() == nullptr || signal.queue != a_.at.queue) continue;
    for (CommandIndex owner = beginOf(b_); --owner > signaller;) {
      const Command& wait = scenario_.commands[owner];
      const bool holdsBack =
          wait.as<HostWait>() != nullptr ||
          (wait.as<Wait>() != nullptr && wait.queue == b_.at.queue && b_.stage != stage::host);
      if (!holdsBack || wait.inSetup != signal.inSetup) continue;
      for (std::uint32_t item = 0; item < wait.operations().size(); ++item) {
        const SyncOperation& own = wait.operations()[item];
        const auto isLater = [&](const SyncOperation& one) {
          return one.object == own.object && one.value > own.value;
        };
        if (scenario_.objects[own.object].kind == SyncObject::Kind::TimelineSemaphore &&
            std::ranges::any_of(signal.operations(), isLater) && !pathOfValue(own).empty())
          return {{.kind = Change::Kind::RaiseValue, .owner = owner, .item = item, .signaller = signaller}};
      }
    }
  }
  return {};
}

StageMask Remedy::stagesOfNewWait(Changes& changes) const {
  if (b_.role == Role::Presentation || b_.isOnEvent() || operation(b_).ownership == Ownership::Acquire)
    return stage::allCommands;
  if (!b_.isTransition()) return sides_.target.stages();
  const StageMask arrival = arrivalStage();
  return arrive(changes, {arrival}) ? arrival : stage::allCommands;
}

// The semaphore is signalled, but waited for too late or never.
Remedy::Changes Remedy::addWait() {
  if (!needsSemaphore() || scenario_.bare || operation(a_).frame != operation(b_).frame) return {};
  const bool ofAcquire = operation(a_).kind == Operation::Kind::Acquire;
  const std::optional<BatchSpan> batch = batchOf(scenario_, operation(a_).command);
  const CommandIndex signaller = batch ? batch->end : operation(a_).command;
  const Command& signal = scenario_.commands[signaller];
  const auto* present = scenario_.commands[operation(b_).command].as<Present>();
  if ((ofAcquire ? signal.operations().empty() && !signal.call : !batch) ||
      (present != nullptr && !present->waits) || signaller > beginOf(b_) ||
      signal.inSetup != scenario_.commands[beginOf(b_)].inSetup)
    return {};
  Changes changes;
  Change wait{.kind = Change::Kind::AddWait,
              .owner = beginOf(b_),
              .masks = {.dstStageMask = stagesOfNewWait(changes)},
              .signaller = signaller};
  for (; wait.item < signal.operations().size(); ++wait.item) {
    const SyncOperation& own = signal.operations()[wait.item];
    if (scenario_.objects[own.object].kind != SyncObject::Kind::BinarySemaphore) continue;
    const auto waitsForIt = [&](const Command& one) {
      return &one != &signal && std::ranges::count(one.operations(), own.object, &SyncOperation::object) != 0;
    };
    const auto other = std::ranges::find_if(scenario_.commands, waitsForIt);
    if (other == scenario_.commands.end()) break;
    if (other - scenario_.commands.begin() <= wait.owner || other->as<Wait>() == nullptr ||
        other->queue != b_.at.queue || present != nullptr)
      continue;
    wait.masks.dstStageMask |=
        std::ranges::find(other->operations(), own.object, &SyncOperation::object)->stageMask;
    wait.advice = ", and no longer in " +
                  commandLabel(scenario_, static_cast<CommandIndex>(other - scenario_.commands.begin()));
    break;
  }
  if (wait.item == signal.operations().size() && !ofAcquire) return {};
  wait.firstGeneration =
      submitsAreFirstGeneration(scenario_, wait.owner) && spelledFor(scenario_, wait.masks, true);
  wait.masks = spelledFor(scenario_, wait.masks, wait.firstGeneration).value();
  changes.insert(changes.begin(), wait);
  return changes;
}

Remedy::Changes Remedy::addSemaphore() {
  if (!needsSemaphore() || scenario_.bare || operation(b_).kind == Operation::Kind::Acquire) return {};
  // A present releases its image, so it waits for the last use.
  const Access* last = &a_;
  for (TouchIndex index = pair_.pair.first; b_.role == Role::Presentation && index < pair_.pair.second;
       ++index) {
    const Access* one = pair_.slice->touches[index].access;
    if (one->at.queue == a_.at.queue && one->role != Role::Presentation && one->stage != stage::host)
      last = one;
  }
  Change semaphore{.kind = Change::Kind::AddSemaphore,
                   .owner = beginOf(b_),
                   .item = static_cast<std::uint32_t>(queueIndex(a_.at.queue)),
                   .signaller = endOf(*last)};
  if (const std::optional<BatchSpan> batch = batchOf(scenario_, semaphore.owner))
    semaphore.owner = batch->begin;
  if (const std::optional<BatchSpan> batch = batchOf(scenario_, semaphore.signaller))
    semaphore.signaller = batch->end;
  if (scenario_.commands[semaphore.signaller].inSetup != scenario_.commands[semaphore.owner].inSetup)
    return {};
  // A binary semaphore's signal must be submitted before its wait.
  semaphore.nextFrame = !scenario_.isRecorded() && indexInInput(scenario_, semaphore.signaller) >
                                                       indexInInput(scenario_, semaphore.owner);
  if (semaphore.nextFrame && operation(a_).frame == operation(b_).frame) return {};
  Changes changes;
  const bool hasStage = last == &a_ && !a_.isTransition() && a_.role != Role::Presentation;
  const Masks masks{hasStage ? sides_.source.stages() : stage::allCommands, {}, stagesOfNewWait(changes), {}};
  semaphore.firstGeneration =
      submitsAreFirstGeneration(scenario_, semaphore.signaller) && spelledFor(scenario_, masks, true);
  semaphore.masks = spelledFor(scenario_, masks, semaphore.firstGeneration).value();
  if (semaphore.firstGeneration) semaphore.masks.srcStageMask = stage::allCommands;
  changes.insert(changes.begin(), semaphore);
  return changes;
}

// A wait would undo the frames in flight. Copies keep the meaning only of a buffer that the host alone
// writes.
Remedy::Changes Remedy::copyPerFrame() {
  constexpr std::uint32_t usualFramesInFlight = 2;
  const std::optional<BufferIndex> buffer = execution_.resources[b_.location.resource].buffer;
  if (b_.stage != stage::host || b_.role == Role::Free || !buffer || scenario_.framesInFlight == 1 ||
      operation(a_).frame == operation(b_).frame || !scenario_.buffers[*buffer].memory.empty())
    return {};
  const auto deviceWritesIt = [&](const Access& one) {
    return one.location.resource == b_.location.resource && one.writes && one.stage != stage::host;
  };
  if (std::ranges::any_of(execution_.accesses, deviceWritesIt)) return {};
  return {{.kind = Change::Kind::CopyPerFrame, .owner = *buffer, .item = usualFramesInFlight}};
}

Remedy::Changes Remedy::waitOnHost() {
  if (scenario_.bare || (b_.stage != stage::host && !needsSemaphore()) || execution_.hostHasWaited(a_, b_))
    return {};
  const std::optional<BatchSpan> batch = batchOf(scenario_, beginOf(b_));
  Change wait{
      .kind = Change::Kind::AddHostWait, .owner = batch ? batch->begin : beginOf(b_), .signaller = endOf(a_)};
  // A batch that waits for a later signal is submitted before the work that it follows.
  for (CommandIndex index = scenario_.frameBegin(); index < wait.owner && !scenario_.isRecorded(); ++index) {
    if (!scenario_.commands[index].origin.path.empty() &&
        indexInInput(scenario_, index) >= indexInInput(scenario_, wait.owner))
      return {};
  }
  if (scenario_.isRecorded() && b_.stage == stage::host && b_.role == Role::Command && b_.writes &&
      !a_.writes)
    wait.advice = "; or give each frame in flight its own copy of the data";
  return {wait};
}

// A wait alone does not make the device's write visible to the host.
Remedy::Changes Remedy::makeVisibleToHost() {
  if (b_.stage != stage::host || !a_.writes || scenario_.bare) return {};
  Changes changes;
  const std::vector<DependencyId> between = dependenciesBetween();
  const auto isToHost = [&](DependencyId id) {
    return syncOf(id).kind == Sync::Kind::Barrier && syncOf(id).masks.dstStageMask.any(stage::host) &&
           execution_.dependencies[id].first.contains(a_.at) && relevance_.isMeantFor(id, pair_, sides_);
  };
  const auto meant = std::ranges::find_if(between, isToHost);
  if (meant == between.end() || a_.isTransition() ||
      !widen(changes, *meant, lackingIn(*meant, sides_.source, sides_.target))) {
    const RaceSide source = a_.isTransition() ? RaceSide{stage::allCommands} : sides_.source;
    if (!addBarrier(changes, endOf(a_), {source.stages(), source.types, stage::host, sides_.target.types}))
      return {};
    changes.back().after = true;
  }
  for (const Change& wait : waitOnHost()) changes.push_back(wait);
  return changes;
}

}  // namespace passproof
