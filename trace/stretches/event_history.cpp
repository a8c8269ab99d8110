#include "trace/stretches/event_history.hpp"

#include <algorithm>

namespace passproof::trace {

void EventHistory::add(Handle event, Operation operation) {
  Unseen& unseen = events_[event];
  if (unseen.last.queue != 0) unseen.earlier[unseen.last.queue] = unseen.last.position;
  unseen.last = operation;
}

bool EventHistory::observe(Handle event, Effect effect, const Window& window) {
  const auto found = events_.find(event);
  if (found == events_.end() || found->second.last.effect != effect ||
      !std::ranges::all_of(found->second.earlier,
                           [&](const auto& one) { return window.hasFinished(one.first, one.second); }))
    return false;
  events_.erase(found);
  return true;
}

}  // namespace passproof::trace
