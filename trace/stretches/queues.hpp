// Follows submissions, semaphores, fences, events and swapchains, and puts the work on a timeline.
#pragma once

#include <deque>
#include <unordered_map>

#include "trace/stretches/event_history.hpp"
#include "trace/stretches/host_copies.hpp"
#include "trace/stretches/host_writes.hpp"
#include "trace/stretches/image_layouts.hpp"
#include "trace/stretches/misuses.hpp"
#include "trace/stretches/resource_history.hpp"

namespace passproof::trace {

struct SemaphoreOperation {
  Handle semaphore = 0;
  std::uint64_t value = 0;
  StageMask stageMask = stage::allCommands;
};

struct Batch {
  std::vector<SemaphoreOperation> waits{};
  std::vector<Run> runs{};
  std::vector<SemaphoreOperation> signals{};
  std::vector<ResourceRef> presented{};
  bool isPresent = false;
  std::vector<Handle> fences{};  ///< A present may have one for each swapchain.
};

class Queues {
 public:
  static constexpr std::size_t mostQueues = 32;

  Queues(Window::Judge judge, const RuleSet& rules)
      : window_(std::move(judge)), pending_(rules, pendingWarnings_), history_(rules, window_, pending_) {}

  /// False if there are too many.
  bool addQueue(Handle queue, Handle device, std::uint32_t family);
  [[nodiscard]] bool hasQueue(Handle queue) const { return queueOf_.contains(queue); }
  /// `initialValue` is given for a timeline semaphore.
  void createSemaphore(Handle semaphore, std::optional<std::uint64_t> initialValue);
  /// Something outside the trace may signal it.
  void shareSemaphore(Handle semaphore) { semaphores_[semaphore].shared = true; }
  /// Its handle has left the program, but is taken to be unused there until a wait shows otherwise.
  void exportSemaphore(Handle semaphore, Place place) { semaphores_[semaphore].exportedAt = place; }
  void exportFence(Handle fence, Place place) { exportedFences_[fence] = place; }
  /// The export of the first that has been waited for with no signal of the program's own.
  [[nodiscard]] std::optional<Place> exportInUse() const { return exportInUse_; }
  void destroySemaphore(Handle semaphore);
  void resetFence(Handle fence, Place place);
  void createSignalledFence(Handle fence) { misuses_.setFence(fence, true); }
  /// It is destroyed, or its state is no longer known.
  void forgetFence(Handle fence);
  void nameEvent(Handle event, const std::string& name);
  void setEventOnHost(Handle event, Place place);
  void resetEventOnHost(Handle event, Place place);
  void destroyEvent(Handle event, Place place);
  void resetQueries(const Queries& queries) { misuses_.useQueries(0, queries, {}); }
  void destroySwapchainImage(const Resource& image);

  void submit(Handle queue, Batch batch, Place place);
  /// A shared presentable image is not released, so it is given as none.
  void acquire(const ResourceRef& image, Handle semaphore, Handle fence, Place place);
  void freeMemory(std::uint64_t memory, Place place);
  void changeOnHost(HostWrites::Change change);
  /// A copy, or with `newLayout` a transition. Returns what keeps it from being judged in full, if anything.
  std::optional<std::string> copyOnHost(const ResourceRef& image, const Use& use,
                                        std::optional<Layout> newLayout, Place place);
  void signalOnHost(Handle semaphore, std::uint64_t value, Place place);

  /// Each of these has returned with success.
  void waitForFence(Handle fence, Place place);
  void waitForSemaphore(Handle semaphore, std::uint64_t value, Place place);
  void waitForQueue(Handle queue, Place place);
  void waitForDevice(Handle device, Place place);
  void destroyDevice(Handle device);
  void seeEventSet(Handle event, Place place);
  void seeEventReset(Handle event, Place place);

  /// A command buffer that is never submitted.
  void judgeAlone(Run run, Place place);
  /// Returns the first submission that still waits for a signal, if any does.
  std::optional<Place> finish();
  /// Whether some submission waits for a signal that is yet to be submitted.
  [[nodiscard]] bool hasBlockedWork() const;
  /// Whether the host has waited for every command buffer that is submitted.
  [[nodiscard]] bool isIdle() const;
  [[nodiscard]] const Misuses& misuses() const { return misuses_; }
  PendingUses& pending() { return pending_; }
  HostWrites& hostWrites() { return hostWrites_; }
  HostCopies& hostCopies() { return hostCopies_; }
  ResourceHistory& history() { return history_; }
  [[nodiscard]] const Diagnostics& pendingWarnings() const { return pendingWarnings_; }

 private:
  /// All that a wait for one semaphore value or fence waits for. It is filled in when its batch runs.
  struct Payload {
    bool signalled = false;
    Signals signals;
    bool replacesAnother = false;  ///< Its binary semaphore was signalled already.
    HostWrites::Serial after = 0;  ///< The last thing that the host has certainly done before it.
  };
  using PayloadRef = std::shared_ptr<Payload>;

  struct Semaphore {
    bool timeline = false;
    bool shared = false;
    std::uint64_t reached = 0;  ///< A wait for this value or a lower one waits for nothing any more.
    std::map<std::uint64_t, PayloadRef> payloads;
    /// A value that the host has seen before the trace has its signal.
    std::optional<std::pair<std::uint64_t, Place>> earlyWait{};
    std::optional<Place> exportedAt{};
  };
  /// A batch, or with `hostWait` or `freed` the place of a host's call in a blocked queue's submission order.
  struct Pending {
    Batch batch;
    Place place;
    std::uint64_t serial = 0;
    std::vector<PayloadRef> awaited{};
    std::vector<PayloadRef> signalled{};  ///< The last are the fences'.
    SignalRef hostWait{};
    std::vector<ResourceRef> freed{};
  };
  struct Queue {
    Handle device = 0;
    QueueMask bit = 0;
    std::uint32_t family = 0;
    std::deque<Pending> blocked{};
    Signals latest{};  ///< Earlier signal operations that the newest one does not include by its stages.
    std::uint64_t lastRun = 0;  ///< Its position in the timeline.
  };
  struct HostWait {
    std::uint64_t serial;
    SignalRef signal;
    Place place;
  };

  struct Events {
    std::unordered_map<Handle, SignalRef> set;  ///< With no signal operation if the host has set it.
    EventHistory history;
    std::unordered_map<Handle, std::shared_ptr<Event>> objects;
    std::unordered_map<Handle, std::map<QueueMask, std::uint64_t>> uses;  ///< The last on each queue.

    Event& at(Handle event);
    EventUse useOf(Handle event);
  };

  void noteOutsideSignal(std::optional<Place> exportedAt);
  PayloadRef payloadFor(Handle semaphore, std::uint64_t value);
  PayloadRef newPayload(Handle semaphore, std::uint64_t value);
  bool isReady(Pending& pending);
  void advance();
  void execute(Queue& queue, Pending& pending);
  void addRun(Queue& queue, Run run, const Pending& pending);
  void addFree(std::vector<ResourceRef> resources, Place place);
  void notePendingWaits(const Queue& queue, const Batch& batch, Place place);
  void notePendingSignals(const Queue& queue, const Batch& batch, Place place);
  void notePendingRun(const Run& run, PendingUses::Moment moment, bool secondary, Place place);
  std::optional<std::uint64_t> valueOf(const SemaphoreOperation& operation);
  Signals signal(Queue& queue, StageMask stageMask, Place place);
  void resolveEvents(Run& run, QueueMask queue, Events& events, Place place);
  void addHostCall(Item::Kind kind, Handle event, Place place);
  Signals signalsFor(const WaitEvents& wait, QueueMask queue, const Events& events, Place place);
  void waitOnHost(const PayloadRef& payload, Place place);
  ItemRef add(Item item);

  Window window_;
  Diagnostics pendingWarnings_;
  PendingUses pending_;
  ResourceHistory history_;
  HostWrites hostWrites_{window_};
  HostCopies hostCopies_{window_};
  LayoutsBeforeRuns layouts_;
  std::deque<Queue> queues_;
  std::unordered_map<Handle, std::size_t> queueOf_;
  std::unordered_map<Handle, Semaphore> semaphores_;
  std::unordered_map<Handle, PayloadRef> fences_;
  /// With the wait that has seen it signalled all the same, if any.
  std::unordered_map<Handle, std::optional<Place>> unsignalledFences_;
  std::unordered_map<Handle, Place> exportedFences_;
  std::optional<Place> exportInUse_;
  Misuses misuses_;
  Events events_;
  std::unordered_map<std::uint64_t, ItemRef> presents_;  ///< The last of each image, by its serial.
  Signals seenByHost_;
  std::deque<HostWait> hostWaits_;  ///< Those that some blocked batch was submitted before.
  std::uint64_t serial_ = 0;
};

}  // namespace passproof::trace
