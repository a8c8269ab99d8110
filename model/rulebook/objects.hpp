//: ## The state of objects
//:
//: An event's state is a location like any other, and freeing memory is an access. Both can race.
#pragma once

#include "model/rulebook/book.hpp"

namespace passproof {

struct ObjectRules : Book {
  using Book::Book;

  RULE_GIVING(
      StageMask, EventOperation, (bool byHost), "synchronization-events",
      "A set or reset writes its event, and a wait reads it. On the device they have no stage, like a "
      "layout transition, and no order among themselves.") {
    return byHost ? stage::host : stage::layoutTransition;
  }

  RULE_GIVING(StageMask, EventOperationWaits, (StageMask stageMask),
              "synchronization-events-unsignaling-device",
              "A set or reset follows the earlier work of its queue.") {
    const bool waitsForAll =
        PROVIDED("that work is at or before a stage of its stageMask", stageMask.any(stage::allCommands));
    return waitsForAll ? stage::allCommands : stageMask;
  }

  RULE(WaitFollowsSet, (const Access& a, const Access& b), "synchronization-events-waiting-device",
       "A set is safe before a wait for its event.") {
    return a.role == Role::EventSet && b.role == Role::EventWait &&
           PROVIDED("they are on one queue", (a.at.queue & b.at.queue) != 0);
  }

  RULE(WaitIncludesEvent, (), "synchronization-events-waiting-device",
       "What a wait for an event holds back follows that wait, and the set that ends it.") {
    return true;
  }

  RULE(HostSeesEvent, (), "synchronization-events",
       "Once the host has seen an event's status change, the set or reset that changed it is over.") {
    return true;
  }

  RULE(ResetsCommute, (const Access& a, const Access& b), "synchronization-events-unsignaling-device",
       "Two resets of an event do not conflict.") {
    return a.role == Role::EventReset && b.role == Role::EventReset;
  }

  RULE(FreeWrites, (), "memory-device", "Freeing memory is a write of all of it by the host.") {
    return true;
  }

  RULE(OrderSuffices, (const Access& b), "memory-device",
       "An access is safe before the freeing of its memory, or before an operation on an event, when a chain "
       "orders them. Nothing needs to be visible.") {
    return b.role == Role::Free || b.isOnEvent();
  }

  //: The rules from here on give warnings. A use of an object is **pending** until a fence, a semaphore or a
  //: wait for an idle queue shows that it is over. Stage masks are left aside here.

  RULE(SemaphoreReuse, (bool waitIsOver), "synchronization-semaphores-waiting",
       "A binary semaphore may be signalled again only when a wait for its last signal is over.") {
    return !waitIsOver;
  }

  RULE(PresentHoldsSemaphore, (bool presentIsOver), "wsi-swapchain",
       "No fence or semaphore of a later submission shows that a present's wait is over. A present fence, an "
       "idle queue or the next acquire of that image does.") {
    return !presentIsOver;
  }

  RULE(AnyImageMayCome, (std::size_t semaphores, std::size_t images, bool servesTwoImages), "wsi-swapchain",
       "Any free image may be acquired next, so an acquire frees a present's semaphore only if the program "
       "keeps one for each image.") {
    return semaphores < images || servesTwoImages;
  }

  RULE(FenceReuse, (bool isOver), "synchronization-fences-unsignaling",
       "A fence may be reset or submitted again only when its last submission is over.") {
    return !isOver;
  }

  RULE(CommandBufferReuse, (bool isOver), "commandbuffers-lifecycle",
       "A command buffer may be reset, recorded or freed only when its last submission is over. Without "
       "SIMULTANEOUS_USE that also holds for submitting it.") {
    return !isOver;
  }

  RULE(DestroyedInUse, (bool isOver), "fundamentals-objectmodel-lifetime",
       "An image, buffer, semaphore, fence or event may be destroyed only when the work that uses it is "
       "over.") {
    return !isOver;
  }

  //: The queue family that first uses an exclusive resource **owns** it. A read after any of the following
  //: sees undefined contents, unless a write comes between.

  RULE(OwnershipNeedsTransfer, (bool exclusive, bool maintenance9, bool isAttachment), "resources-sharing",
       "A resource loses its contents when another family uses it with no ownership transfer.") {
    return PROVIDED(
        "it is exclusive, and maintenance9 does not keep them, as it does for all but attachments",
        exclusive && (!maintenance9 || isAttachment));
  }

  RULE(ReleaseNeedsAcquire, (bool acquired), "synchronization-queue-transfers-release",
       "A released resource loses its contents when it is used before it is acquired.") {
    return !acquired;
  }

  RULE(AcquireNeedsRelease, (bool released), "synchronization-queue-transfers-acquire",
       "An acquire operation keeps the contents only after a release between the same two families.") {
    return !released;
  }

  RULE(ReadbackNeedsDependency, (bool reachesHost), "memory-device-hostaccess-hazards",
       "A trace does not show the host's reads. A finished write counts as read back when the host "
       "invalidates "
       "it, or maps a resource that no command can read, and it then needs a dependency to the host.") {
    return !reachesHost;
  }
};

}  // namespace passproof
