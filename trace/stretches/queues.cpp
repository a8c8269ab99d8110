#include "trace/stretches/queues.hpp"

#include "model/lists.hpp"
#include "model/vulkan/stages.hpp"

namespace passproof::trace {
namespace {

Signals inFlight(Signals signals) {
  std::erase_if(signals, [](const SignalRef& signal) { return signal->retired; });
  return signals;
}

/// Adds a signal operation, and drops the earlier ones of its queue that it includes.
void addLatest(Signals& signals, const SignalRef& newest) {
  const StageMask covered = firstSynchronizationScope()(newest->stageMask);
  std::erase_if(signals, [&](const SignalRef& one) {
    return one->retired ||
           (one->queue == newest->queue && one->queue != 0 && one->position <= newest->position &&
            covered.all(firstSynchronizationScope()(one->stageMask)));
  });
  signals.push_back(newest);
}

}  // namespace

bool Queues::addQueue(Handle queue, Handle device, std::uint32_t family) {
  if (hasQueue(queue)) return true;
  auto slot = std::ranges::find(queues_, Handle{0}, &Queue::device);
  if (slot == queues_.end()) {
    if (queues_.size() == mostQueues) return false;
    queues_.push_back({.bit = 1U << queues_.size()});
    slot = std::prev(queues_.end());
  }
  slot->device = device;
  slot->family = family;
  queueOf_[queue] = static_cast<std::size_t>(slot - queues_.begin());
  return true;
}

void Queues::destroyDevice(Handle device) {
  std::erase_if(queueOf_, [&](const auto& entry) { return queues_[entry.second].device == device; });
  for (Queue& queue : queues_) {
    if (queue.device == device && queue.blocked.empty()) queue.device = 0;
  }
}

void Queues::createSemaphore(Handle semaphore, std::optional<std::uint64_t> initialValue) {
  semaphores_[semaphore] = {initialValue.has_value(), false, initialValue.value_or(0), {}};
  pending_.forget(PendingUses::Kind::Semaphore, semaphore);
  initialValue ? pending_.signalOnHost(semaphore, *initialValue) : pending_.createBinarySemaphore(semaphore);
  misuses_.forgetSemaphore(semaphore);
}

void Queues::resetFence(Handle fence, Place place) {
  pending_.resetFence(fence, siteOf(place));
  fences_.erase(fence);
  unsignalledFences_[fence].reset();
  misuses_.setFence(fence, false);
}

void Queues::forgetFence(Handle fence) {
  exportedFences_.erase(fence);
  fences_.erase(fence);
  unsignalledFences_.erase(fence);
  misuses_.forgetFence(fence);
}

void Queues::destroySemaphore(Handle semaphore) {
  semaphores_.erase(semaphore);
  misuses_.forgetSemaphore(semaphore);
}

ItemRef Queues::add(Item item) {
  auto added = std::make_shared<Item>(std::move(item));
  window_.add(added);
  return added;
}

void Queues::noteOutsideSignal(std::optional<Place> exportedAt) {
  if (!exportedAt || exportInUse_) return;
  exportInUse_ = exportedAt;
  pending_.loseTrack();
}

// [synchronization-semaphores-waiting] The first signal that reaches the value ends the wait.
Queues::PayloadRef Queues::payloadFor(Handle semaphore, std::uint64_t value) {
  Semaphore& state = semaphores_[semaphore];
  const auto nothing = [] { return std::make_shared<Payload>(Payload{true, {}}); };
  if (!state.timeline) {
    auto taken = state.payloads.extract(0);
    if (!taken) noteOutsideSignal(state.exportedAt);
    return taken ? taken.mapped() : nothing();
  }
  if (value <= state.reached) return nothing();
  const auto found = state.payloads.lower_bound(value);
  if (state.exportedAt && !state.payloads.contains(value)) {
    noteOutsideSignal(state.exportedAt);
    state.shared = true;
  }
  if (found != state.payloads.end() && found->second->signalled) return found->second;
  return state.shared && found == state.payloads.end() ? nothing() : nullptr;
}

Queues::PayloadRef Queues::newPayload(Handle semaphore, std::uint64_t value) {
  Semaphore& state = semaphores_[semaphore];
  for (auto old = state.payloads.begin(); state.timeline && old != state.payloads.end() &&
                                          old->second->signalled && inFlight(old->second->signals).empty();
       old = state.payloads.erase(old)) {
    state.reached = std::max(state.reached, old->first);
  }
  const bool replaces = !state.timeline && !state.payloads.empty();
  return state.payloads[state.timeline ? value : 0] = std::make_shared<Payload>(Payload{false, {}, replaces});
}

void Queues::submit(Handle queue, Batch batch, Place place) {
  Pending pending{std::move(batch), place, ++serial_};
  // A binary semaphore's wait takes the signal that was submitted before it, whenever the two run.
  for (const SemaphoreOperation& wait : pending.batch.waits)
    pending.awaited.push_back(semaphores_[wait.semaphore].timeline ? nullptr : payloadFor(wait.semaphore, 0));
  if (std::ranges::any_of(pending.awaited, [](const PayloadRef& one) { return one && one->replacesAnother; }))
    misuses_.waitForTwoSignals(place);
  for (const SemaphoreOperation& one : pending.batch.signals)
    pending.signalled.push_back(newPayload(one.semaphore, one.value));
  // Each thread's calls are logged when they return, so a wait can stand before the submission that it saw.
  std::vector<std::pair<PayloadRef, Place>> early;
  for (std::size_t index = 0; index < pending.signalled.size(); ++index) {
    const SemaphoreOperation& one = pending.batch.signals[index];
    const auto& wait = semaphores_[one.semaphore].earlyWait;
    if (wait && one.value <= wait->first) early.emplace_back(pending.signalled[index], wait->second);
  }
  for (const Handle fence : pending.batch.fences) {
    misuses_.takeFence(fence, place);
    pending.signalled.push_back(fences_[fence] = std::make_shared<Payload>());
    if (const auto unsignalled = unsignalledFences_.extract(fence); unsignalled && unsignalled.mapped())
      early.emplace_back(pending.signalled.back(), *unsignalled.mapped());
  }
  queues_[queueOf_.at(queue)].blocked.push_back(std::move(pending));
  advance();
  for (const auto& [payload, waited] : early) waitOnHost(payload, waited);
}

bool Queues::isReady(Pending& pending) {
  for (std::size_t index = 0; index < pending.awaited.size(); ++index) {
    PayloadRef& payload = pending.awaited[index];
    if (!payload)
      payload = payloadFor(pending.batch.waits[index].semaphore, pending.batch.waits[index].value);
    if (!payload || !payload->signalled) return false;
  }
  return true;
}

void Queues::advance() {
  for (bool moved = true; moved;) {
    moved = false;
    for (Queue& queue : queues_) {
      for (; !queue.blocked.empty() && isReady(queue.blocked.front()); moved = true) {
        execute(queue, queue.blocked.front());
        queue.blocked.pop_front();
      }
    }
  }
  // Work stays in flight until all that was submitted beside it is on the timeline too.
  const auto passed = [&](const HostWait& wait) {
    return std::ranges::all_of(queues_, [&](const Queue& queue) {
      return queue.blocked.empty() || queue.blocked.front().serial > wait.serial;
    });
  };
  if (hostWaits_.empty() || !passed(hostWaits_.front())) return window_.retireIfHeavy();
  for (; !hostWaits_.empty() && passed(hostWaits_.front()); hostWaits_.pop_front())
    window_.hostHasWaited(hostWaits_.front().signal, hostWaits_.front().place);
  window_.retire();
}

// [synchronization-signal-operation-order] A signal operation includes those before it.
Signals Queues::signal(Queue& queue, StageMask stageMask, Place place) {
  const auto operation = std::make_shared<SignalOperation>(SignalOperation{queue.bit, stageMask});
  misuses_.signal(*operation);
  history_.signal();
  add({Item::Kind::Signal, place, queue.bit, {operation}});
  Signals signals = queue.latest;
  addLatest(signals, operation);
  return signals;
}

void Queues::execute(Queue& queue, Pending& pending) {
  if (pending.hostWait) {
    add({Item::Kind::HostWait, pending.place, queue.bit, {pending.hostWait}});
    return;
  }
  if (!pending.freed.empty()) return addFree(std::move(pending.freed), pending.place);
  Batch& batch = pending.batch;
  notePendingWaits(queue, batch, pending.place);
  Signals awaited;
  for (std::size_t index = 0; index < batch.waits.size(); ++index) {
    for (const SignalRef& one : pending.awaited[index]->signals) misuses_.wait(queue.bit, *one);
    misuses_.waitForValue(queue.bit, batch.waits[index].semaphore, batch.waits[index].value);
    if (!batch.isPresent) {
      hostWrites_.wait(queue.bit, batch.waits[index].stageMask, pending.awaited[index]->after);
      hostCopies_.wait(queue.bit, batch.waits[index].stageMask, pending.awaited[index]->signals);
    }
    Signals signals = inFlight(pending.awaited[index]->signals);
    append(awaited, signals);
    if (!batch.isPresent && !signals.empty())
      add({Item::Kind::Wait, pending.place, queue.bit, std::move(signals), batch.waits[index].stageMask});
  }
  for (const ResourceRef& image : batch.presented) {
    destroySwapchainImage(*image);
    presents_[image->serial] = add({Item::Kind::Present, pending.place, queue.bit, awaited, {}, image});
    history_.present(*image, queue.family, pending.place);
  }
  for (Run& run : batch.runs) addRun(queue, std::move(run), pending);
  notePendingSignals(queue, batch, pending.place);
  // The signals of one batch have no order among themselves.
  for (std::size_t index = 0; index < pending.signalled.size(); ++index) {
    const StageMask stageMask =
        index < batch.signals.size() ? batch.signals[index].stageMask : stage::allCommands;
    pending.signalled[index]->signalled = true;
    pending.signalled[index]->after = hostWrites_.beforeSignal(queue.bit, pending.serial);
    pending.signalled[index]->signals = batch.isPresent ? awaited : signal(queue, stageMask, pending.place);
    if (index < batch.signals.size() && semaphores_[batch.signals[index].semaphore].timeline)
      misuses_.signalValue(queue.bit, batch.signals[index].semaphore, batch.signals[index].value,
                           pending.place);
  }
  for (const PayloadRef& payload : pending.signalled) {
    if (!batch.isPresent) addLatest(queue.latest, payload->signals.back());
  }
}

void Queues::addRun(Queue& queue, Run run, const Pending& pending) {
  const Place place = pending.place;
  catchUp(run);
  resolveEvents(run, queue.bit, events_, place);
  misuses_.useQueries(queue.bit, run, place);
  const PendingUses::Moment moment = pending_.work(queue.bit);
  notePendingRun(run, moment, false, place);
  layouts_.note(run);
  history_.follow(run, {queue.bit, window_.nextPosition(), moment, place});
  const ItemRef item = add({.kind = Item::Kind::Run,
                            .place = place,
                            .queues = queue.bit,
                            .run = std::make_shared<Run>(std::move(run))});
  queue.lastRun = item->position;
  hostWrites_.run(item, pending.serial);
  hostCopies_.run(item);
}

std::optional<std::uint64_t> Queues::valueOf(const SemaphoreOperation& operation) {
  return semaphores_[operation.semaphore].timeline ? std::optional(operation.value) : std::nullopt;
}

void Queues::notePendingWaits(const Queue& queue, const Batch& batch, Place place) {
  if (!batch.isPresent) {
    for (const SemaphoreOperation& one : batch.waits)
      pending_.wait(queue.bit, one.semaphore, valueOf(one), siteOf(place));
    return;
  }
  std::vector<Handle> semaphores;
  std::vector<PendingUses::SwapchainImage> images;
  semaphores.reserve(batch.waits.size());
  images.reserve(batch.presented.size());
  for (const SemaphoreOperation& one : batch.waits) semaphores.push_back(one.semaphore);
  for (const ResourceRef& image : batch.presented) images.push_back(image->ofSwapchain);
  pending_.present(queue.bit, semaphores, images, batch.fences, siteOf(place));
}

void Queues::notePendingSignals(const Queue& queue, const Batch& batch, Place place) {
  if (batch.isPresent) return;
  for (const SemaphoreOperation& one : batch.signals)
    pending_.signal(queue.bit, one.semaphore, valueOf(one), siteOf(place));
  for (const Handle fence : batch.fences) pending_.signalFence(queue.bit, fence, siteOf(place));
}

void Queues::notePendingRun(const Run& run, PendingUses::Moment moment, bool secondary, Place place) {
  pending_.execute(moment, run.recording->commandBuffer, run.recording->simultaneousUse, secondary,
                   siteOf(place));
  for (const Run::Sequenced& one : run.sequenced) {
    if (one.secondary) notePendingRun(*one.secondary, moment, true, place);
    for (const EventUse& use : one.events) pending_.useEvent(moment, use.event->handle, siteOf(place));
    for (const SignalRef& signal : one.signals) {
      if (signal->moment.count == 0) signal->moment = moment;
    }
  }
}

// [vkFreeMemory] Most frees meet no work in flight, and stay off the timeline.
void Queues::freeMemory(std::uint64_t memory, Place place) {
  const std::vector<ResourceRef> bound = history_.free(memory, place);
  hostCopies_.forgetMemory(memory);
  if (bound.empty() || pending_.hasLostTrack()) return;
  addFree(bound, place);
  for (Queue& queue : queues_) {
    if (!queue.blocked.empty())
      queue.blocked.push_back({.batch = {}, .place = place, .serial = ++serial_, .freed = bound});
  }
}

void Queues::addFree(std::vector<ResourceRef> resources, Place place) {
  for (ResourceRef& resource : resources) {
    if (history_.isInUse(*resource))
      add({.kind = Item::Kind::Free, .place = place, .image = std::move(resource)});
  }
}

void Queues::changeOnHost(HostWrites::Change change) {
  std::optional<HostWrites::Serial> oldest;
  for (const Queue& queue : queues_) {
    if (!queue.blocked.empty()) oldest = std::min(oldest.value_or(serial_), queue.blocked.front().serial);
  }
  hostWrites_.add(std::move(change), ++serial_, oldest);
}

bool Queues::hasBlockedWork() const {
  return std::ranges::any_of(queues_, [](const Queue& queue) { return !queue.blocked.empty(); });
}

bool Queues::isIdle() const {
  return !hasBlockedWork() && std::ranges::all_of(queues_, [&](const Queue& queue) {
    return queue.lastRun == 0 || window_.hasFinished(queue.bit, queue.lastRun);
  });
}

std::optional<std::string> Queues::copyOnHost(const ResourceRef& image, const Use& use,
                                              std::optional<Layout> newLayout, Place place) {
  const bool isWhole = hostCopies_.judge(
      std::make_shared<Item>(Item{.kind = Item::Kind::HostCopy, .place = place, .image = image, .use = use}),
      history_.mayBeInUse(*image));
  history_.copyOnHost(*image, use, newLayout, place);
  if (hasBlockedWork())
    return "the host's copy or transition of an image while a submission waits for a later signal";
  if (isWhole) return std::nullopt;
  return "the host's read of an image whose earlier writes no barrier plainly takes to the host";
}

void Queues::destroySwapchainImage(const Resource& image) {
  if (auto last = presents_.extract(image.serial)) last.mapped()->superseded = true;
}

// [vkAcquireNextImageKHR] Which image comes is the presentation engine's choice, so no other resource may
// rely on the order that the last present of this one gives.
void Queues::acquire(const ResourceRef& image, Handle semaphore, Handle fence, Place place) {
  Payload payload{true, {}};
  if (image) {
    payload.signals = {std::make_shared<SignalOperation>(SignalOperation{0, stage::presentationEngine})};
    const ItemRef item = add({Item::Kind::Acquire, place, 1, payload.signals, {}, image});
    const auto last = presents_.find(image->serial);
    item->followsPresent = last != presents_.end();
    if (item->followsPresent) item->earlierUse = last->second->signals;
    for (const SignalRef& one : item->earlierUse) {
      if (firstSynchronizationScope()(one->stageMask).all(namedStages()(stage::allCommands)))
        payload.signals.front()->presentedAfter.emplace_back(one->queue, one->position);
    }
    destroySwapchainImage(*image);
  }
  const auto given = [](Handle handle) { return handle != 0 ? std::optional(handle) : std::nullopt; };
  pending_.acquire(image ? std::optional(image->ofSwapchain) : std::nullopt, given(semaphore), given(fence),
                   siteOf(place));
  unsignalledFences_.erase(fence);
  misuses_.takeFence(fence, place);
  if (semaphore != 0) {
    Payload& own = *newPayload(semaphore, 0);
    own = {true, payload.signals, own.replacesAnother};
  }
  if (fence != 0) fences_[fence] = std::make_shared<Payload>(payload);
}

// [synchronization-semaphores-hostops] It follows all that the host has waited for.
void Queues::signalOnHost(Handle semaphore, std::uint64_t value, Place place) {
  if (semaphores_[semaphore].timeline) misuses_.signalValue(0, semaphore, value, place);
  pending_.signalOnHost(semaphore, value);
  *newPayload(semaphore, value) = {true, inFlight(seenByHost_), false, ++serial_};
  advance();
}

void Queues::waitOnHost(const PayloadRef& payload, Place place) {
  if (!payload || !payload->signalled) return;
  for (const SignalRef& signal : payload->signals) {
    misuses_.wait(0, *signal);
    if (signal->retired || signal->hostWaited) continue;
    QueueMask running = ~QueueMask{};
    ++serial_;
    for (Queue& queue : queues_) {
      if (queue.blocked.empty()) continue;
      running &= ~queue.bit;
      queue.blocked.push_back({.batch = {}, .place = place, .serial = serial_, .hostWait = signal});
    }
    add({Item::Kind::HostWait, place, running, {signal}});
    addLatest(seenByHost_, signal);
    hostWaits_.push_back({serial_, signal, place});
  }
  advance();
}

void Queues::waitForFence(Handle fence, Place place) {
  pending_.waitForFence(fence);
  if (const auto found = exportedFences_.find(fence);
      found != exportedFences_.end() && unsignalledFences_.contains(fence))
    noteOutsideSignal(found->second);
  if (const auto found = fences_.find(fence); found != fences_.end()) waitOnHost(found->second, place);
  if (const auto found = unsignalledFences_.find(fence); found != unsignalledFences_.end())
    found->second = place;
}

void Queues::waitForSemaphore(Handle semaphore, std::uint64_t value, Place place) {
  Semaphore& state = semaphores_[semaphore];
  if (!state.timeline) return;
  pending_.waitForValue(semaphore, value);
  const PayloadRef payload = payloadFor(semaphore, value);
  if (!payload && (!state.earlyWait || state.earlyWait->first < value)) state.earlyWait = {value, place};
  misuses_.waitForValue(0, semaphore, value);
  waitOnHost(payload, place);
}

// [vkQueueWaitIdle] It is a wait for a fence after every submission.
void Queues::waitForQueue(Handle queue, Place place) {
  Queue& state = queues_[queueOf_.at(queue)];
  pending_.waitForQueue(state.bit);
  if (state.blocked.empty())
    waitOnHost(std::make_shared<Payload>(Payload{true, signal(state, stage::allCommands, place)}), place);
}

void Queues::waitForDevice(Handle device, Place place) {
  const auto all = std::make_shared<Payload>(Payload{true, {}});
  for (Queue& queue : queues_) {
    if (queue.device == device) pending_.waitForQueue(queue.bit);
    if (queue.device == device && queue.blocked.empty())
      append(all->signals, signal(queue, stage::allCommands, place));
  }
  waitOnHost(all, place);
}

std::optional<Place> Queues::finish() {
  window_.finish();
  std::optional<Place> first;
  for (Queue& queue : queues_) {
    for (Pending& pending : queue.blocked) {
      if (!first && !pending.batch.runs.empty()) first = pending.place;
      for (Run& run : pending.batch.runs) judgeAlone(std::move(run), pending.place);
    }
  }
  return first;
}

}  // namespace passproof::trace
