//: ## Queues, presentation and the host
//:
//: A signal operation and the wait for it form one dependency, whose access scopes hold every access of the
//: device in its synchronization scopes. A wait takes the latest signal of its semaphore or fence.
#pragma once

#include "model/rulebook/book.hpp"

namespace passproof {

struct QueueRules : Book {
  using Book::Book;
  using MaybeStages = std::optional<StageMask>;
  using MaybeScope = std::optional<Scope>;

  RULE(OwnQueue, (Sync::Kind kind), "synchronization-submission-order",
       "A barrier or subpass dependency reaches only the work of its own queue.") {
    return kind != Sync::Kind::Semaphore && kind != Sync::Kind::HostWait;
  }

  RULE_GIVING(MaybeStages, SemaphoreSignal, (StageMask stageMask), "synchronization-semaphores-signaling",
              "A semaphore signal covers the earlier work of its queue, and makes its writes available.") {
    const bool coversAll =
        PROVIDED("that work is at or before a stage of the signal's mask", stageMask == stage::allCommands);
    return coversAll ? stage::allCommands : stageMask;
  }

  RULE_GIVING(MaybeStages, SemaphoreWait, (StageMask stageMask), "synchronization-semaphores-waiting",
              "A semaphore wait orders what its signal covers before the later work of its queue, and makes "
              "it visible there.") {
    const bool holdsAll =
        PROVIDED("that work is at or after a stage of the wait's mask", stageMask == stage::allCommands);
    return holdsAll ? stage::allCommands : stageMask;
  }

  RULE(SignalOrder, (const Scope& other, const Scope& own), "synchronization-signal-operation-order",
       "A signal operation also covers those of the earlier batches of its queue.") {
    return other.queues == own.queues && other.ticks.end < own.ticks.end;
  }

  RULE(TimelineValue, (std::uint64_t signalled, std::uint64_t awaited), "synchronization-semaphores-waiting",
       "Where no signal has the value that a wait names, the first with a greater value ends the wait.") {
    return signalled > awaited;
  }

  //: An event serves one queue. `vkCmdWaitEvents2` repeats the barriers of its `vkCmdSetEvent2`.

  RULE_GIVING(MaybeScope, EventWait, (const Scope& ofSet, const Scope& allEarlier), "vkCmdWaitEvents",
              "A wait for an event is a barrier for the earlier work of its queue.") {
    const bool coversAll =
        PROVIDED("that work stands before the command that set the event, at or before a stage of its mask",
                 ofSet.coincides(allEarlier) && ofSet.stages == allEarlier.stages);
    return coversAll ? allEarlier : ofSet;
  }

  RULE(EventAlreadySet, (bool isSet), "vkCmdSetEvent2", "Setting an event that is set does nothing.") {
    return isSet;
  }

  RULE(SetEventTransitions, (const PipelineBarrier& command), "vkCmdSetEvent2",
       "The transitions of vkCmdSetEvent2 may run as soon as it does, and only the wait holds later work "
       "back.") {
    return command.setsEvent.has_value();
  }

  //: A barrier with two queue families is a release on a queue of the first, and otherwise an acquire.

  RULE(OwnershipTransferWrites, (const Barrier& barrier), "synchronization-queue-transfers",
       "Each half of a queue family ownership transfer is a write with no stage, as a layout transition "
       "is.") {
    return barrier.ownership != Ownership::Kept;
  }

  RULE(OwnershipIgnoresOtherSide, (DependencyFlags flags), "synchronization-queue-transfers-release",
       "A release ignores its destination stages, and an acquire its source stages.") {
    return PROVIDED("the command lacks QUEUE_FAMILY_OWNERSHIP_TRANSFER_USE_ALL_STAGES",
                    !flags.any(dependency_flag::ownershipUsesAllStages));
  }

  //: An `acquire` or a `present` that names no semaphore stands for one on the queue that uses its image.

  RULE_GIVING(MaybeAccess, AcquireRead, (), "wsi-swapchain",
              "The presentation engine may still read an image that has just been acquired, until the "
              "acquire's semaphore or fence is signalled.") {
    return StageAccess{stage::presentationEngine, access_type::shaderSampledRead};
  }

  RULE(AcquireGivesNewImage, (const Acquire& acquire), "wsi-swapchain",
       "Each acquire gives an image that no earlier command of the scenario touches.") {
    return acquire.followsPresent;
  }

  RULE_GIVING(MaybeAccess, PresentRead, (), "wsi-swapchain",
              "The presentation engine reads a presented image, and no later command waits for that.") {
    return StageAccess{stage::presentationEngine, access_type::shaderSampledRead};
  }

  RULE_GIVING(MaybeAccess, PresentReleases, (), "vkQueuePresentKHR",
              "A present releases its image, so it conflicts with reads too, as a possible write does.") {
    return StageAccess{stage::presentationEngine, access_type::shaderStorageWrite};
  }

  //: What the host does comes before all that it submits later.

  RULE_GIVING(QueueMask, HostWait, (const WaitIdle& wait), "synchronization-fences-signaling",
              "A wait for idle orders earlier device accesses before all later work, and makes them visible "
              "to the device.") {
    return PROVIDED("their queue is one that it waits for", wait.queues == allQueues) ? allQueues
                                                                                      : wait.queues;
  }

  RULE_GIVING(MaybeScope, FenceWait, (const Scope& ofSignal, const Scope& allEarlier),
              "synchronization-fences-waiting",
              "The host's wait for a fence, a timeline semaphore or an event orders earlier accesses as a "
              "wait for idle does.") {
    return PROVIDED("the signal operation covers them", ofSignal.coincides(allEarlier)) ? allEarlier
                                                                                        : ofSignal;
  }

  RULE(FrameWait, (std::uint32_t framesInFlight, std::uint32_t framesBack), "synchronization-fences-waiting",
       "With framesInFlight, the host waits for an earlier frame before it starts the next.") {
    return framesInFlight != 0 &&
           PROVIDED("that frame is framesInFlight or more frames back", framesBack >= framesInFlight);
  }

  RULE(HostSignal, (bool hostHasWaitedForIt), "synchronization-semaphores-hostops",
       "A signal by the host covers the work that the host has waited for.") {
    return hostHasWaitedForIt;
  }

  RULE(HostWaitHoldsBarriers, (Sync::Kind earlier), "synchronization-submission-host-writes",
       "A barrier that is submitted after a host wait chains with that wait, whatever its srcStageMask is.") {
    return earlier == Sync::Kind::HostWait;
  }

  REQUIREMENT(HostNeedsWait, (const Execution& execution, const Dependency& dependency, const Access& b),
              "synchronization-fences-waiting",
              "A dependency holds the host back only if the host has waited for it since.") {
    return b.stage != stage::host || execution.syncs[dependency.sync].kind == Sync::Kind::HostWait ||
           execution.hostHasWaited(dependency.second.queues, dependency.second.ticks.begin, b.at.tick);
  }

  RULE(HostReadNeedsDependency, (Sync::Kind last, const Access& b), "synchronization-fences-signaling",
       "A host wait does not make writes visible to the host: a dependency to HOST_READ must come before "
       "it.") {
    return last == Sync::Kind::HostWait && b.stage == stage::host && !b.writes;
  }

  RULE(HostWriteNeedsDependency, (Sync::Kind last, const Access& b),
       "memory-model-vulkan-availability-visibility",
       "A host wait does not take a device write to the host domain: before the host overwrites it, a "
       "dependency to HOST_READ or HOST_WRITE must do that.") {
    return last == Sync::Kind::HostWait && b.stage == stage::host && b.writes;
  }
};

}  // namespace passproof
