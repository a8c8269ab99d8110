// Decides when the status that the host reads from an event tells it that a command has run. It does only if
// no other set or reset may still be under way, since the host could be seeing that one.
#pragma once

#include <map>
#include <unordered_map>

#include "trace/stretches/window.hpp"

namespace passproof::trace {

class EventHistory {
 public:
  enum class Effect : std::uint8_t { Sets, Resets, None };
  struct Operation {
    Effect effect = Effect::None;
    QueueMask queue = 0;         ///< None for the host.
    std::uint64_t position = 0;  ///< Of its command buffer, in the timeline.
  };

  void add(Handle event, Operation operation);
  void forget(Handle event) { events_.erase(event); }
  /// The host has seen this effect. Returns whether only the last operation can have had it.
  bool observe(Handle event, Effect effect, const Window& window);

 private:
  struct Unseen {
    Operation last;
    std::map<QueueMask, std::uint64_t> earlier;  ///< The latest position on each queue.
  };
  std::unordered_map<Handle, Unseen> events_;
};

}  // namespace passproof::trace
