//: ## Queues, presentation and the host
//:
//: A signal operation and the wait for it form one dependency, whose access scopes hold every access of the
//: device in its synchronization scopes.
#pragma once

#include "model/rulebook/book.hpp"

namespace passproof {

struct QueueRules : Book {
  using Book::Book;
  using MaybeMasks = std::optional<Masks>;
  static constexpr AccessMask allAccesses = access_type::memoryRead | access_type::memoryWrite;

  RULE_GIVING(MaybeAccess, AcquireRead, (), "wsi-swapchain",
              "The presentation engine may still read an image that has just been acquired.") {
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

  RULE_GIVING(MaybeMasks, SemaphoreWait, (StageMask waitDstStageMask), "synchronization-semaphores-waiting",
              "The wait for an acquired image orders the presentation engine's read before later work.") {
    const bool holdsAll = PROVIDED("that work is at or after a stage of waitDstStageMask",
                                   waitDstStageMask.any(stage::allCommands));
    return Masks{
        stage::presentationEngine, {}, holdsAll ? stage::allCommands : waitDstStageMask, allAccesses};
  }

  RULE_GIVING(MaybeMasks, SemaphoreSignal, (), "synchronization-semaphores-signaling",
              "The semaphore that a present waits for covers all earlier work.") {
    return Masks{stage::allCommands, allAccesses, stage::presentationEngine, allAccesses};
  }

  RULE_GIVING(MaybeMasks, HostWait, (), "synchronization-fences-signaling",
              "A host wait orders all earlier device accesses before all later work, and makes them visible "
              "to the device.") {
    return Masks{stage::allCommands, allAccesses, stage::allCommands | stage::host, allAccesses};
  }

  RULE(HostWaitHoldsBarriers, (Sync::Kind earlier), "synchronization-submission-host-writes",
       "A barrier that is submitted after a host wait chains with that wait, whatever its srcStageMask is.") {
    return earlier == Sync::Kind::HostWait;
  }

  REQUIREMENT(HostNeedsWait, (const Scope& second, const Access& b), "synchronization-fences-waiting",
              "A dependency holds the host back only if the host has waited for it since.") {
    return b.stage != stage::host || second.ticks.begin <= b.hostWaitedAt;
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
