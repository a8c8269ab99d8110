// Submitted work in an order in which it can run: each signal operation stands before the waits for it.
#pragma once

#include <map>

#include "trace/stretches/recording.hpp"

namespace passproof::trace {

/// For each queue, how many of its semaphore and fence signal operations are known to come earlier.
using Clock = std::vector<std::uint64_t>;

/// A semaphore, fence or event signal operation, or the release of a swapchain image.
struct SignalOperation {
  QueueMask queue = 0;  ///< None for the presentation engine.
  StageMask stageMask{};
  std::uint64_t position = 0;  ///< In the timeline; 0 for an event, and while its batch is blocked.
  bool hostWaited = false;
  bool retired = false;          ///< It has left the timeline, and all that it waits for with it.
  std::optional<Digest> info{};  ///< As in SetEvent.
  Clock after{};
  PendingUses::Moment moment{};  ///< Of an event's command buffer.
  /// Of an acquire: how far each queue had come when the last present of its image could start.
  std::vector<std::pair<QueueMask, std::uint64_t>> presentedAfter{};
};
using SignalRef = std::shared_ptr<SignalOperation>;
using Signals = std::vector<SignalRef>;

/// A VkEvent.
struct Event {
  Handle handle = 0;
  std::string name{};  ///< The program's own, if any.
};

struct EventUse {
  std::shared_ptr<const Event> event;
  bool wasSet = false;  ///< By what is submitted before.
};

/// One execution of a command buffer.
struct Run {
  /// What one of the recording's sequenced commands means this time.
  struct Sequenced {
    Signals signals{};  ///< Made by a set, or awaited by a wait.
    std::unique_ptr<Run> secondary{};
    std::vector<EventUse> events{};
  };

  std::shared_ptr<const Recording> recording;
  std::vector<std::shared_ptr<const SetContents>> sets;
  std::vector<Sequenced> sequenced;
  std::uint64_t at = 0;  ///< The index of the call that submits it.
  Digest digest;         ///< Of all but the events.
  /// Of the images that it or its secondaries name, once some shader has picked from an array.
  std::vector<std::pair<const Resource*, RangeMap<Layout>>> layoutsBefore{};
  Digest digestWithoutLayouts{};
};

/// With the descriptor sets as they are now, and no event resolved.
Run runOf(std::shared_ptr<const Recording> recording, std::uint64_t at);
/// Adds what addresses have come to reach since it was submitted. Returns whether there is any.
bool catchUp(Run& run);

struct Item {  // NOLINT(*.Padding): the members stand by meaning, in the order that initializers use.
  enum class Kind : std::uint8_t {
    Run,
    Signal,
    Wait,
    HostWait,
    Acquire,
    Present,
    Free,
    SetEvent,
    ResetEvent,
    EventStatus,
    HostWrite,
    HostCopy
  };

  Kind kind;
  Place place;
  QueueMask queues = 1;  ///< One, except for a host wait.
  /// For a Signal or an Acquire, its own. For the others, what they wait for.
  Signals signals{};
  StageMask dstStageMask{};
  ResourceRef image{};  ///< For a Free, a HostWrite or a HostCopy, an image or a buffer.
  std::shared_ptr<Run> run{};
  std::uint64_t position = 0;
  bool superseded = false;  ///< The image of this present has been acquired again, or destroyed.
  /// An acquire parts its image from the earlier uses, so it stays for as long as what these wait for.
  Signals earlierUse{};
  bool followsPresent = false;  ///< If not, this acquire parts its image from nothing.
  /// For the host's call on an event. It stays for as long as the last position that uses it on any queue.
  EventUse event{};
  std::map<QueueMask, std::uint64_t> eventUses{};
  Interval bytes{};  ///< Those of its allocation that a HostWrite spans.
  Guess guess = Guess::None;
  Use use{};  ///< Of a HostCopy.
};
using ItemRef = std::shared_ptr<Item>;

}  // namespace passproof::trace
