// The part of Queues that follows events: what each set and wait means, and the host's calls.
#include "trace/stretches/queues.hpp"

namespace passproof::trace {
namespace {

std::span<const Handle> eventsOf(const decltype(Recording::sequenced)::value_type& command) {
  if (const auto* set = std::get_if<SetEvent>(&command)) return {&set->event, 1};
  if (const auto* reset = std::get_if<ResetEvent>(&command)) return {&reset->event, 1};
  if (const auto* wait = std::get_if<WaitEvents>(&command)) return wait->events;
  return {};
}

bool usesEvent(const Run& run, Handle event) {
  return std::ranges::any_of(
             run.recording->sequenced,
             [&](const auto& command) { return std::ranges::count(eventsOf(command), event) != 0; }) ||
         std::ranges::any_of(run.sequenced, [&](const Run::Sequenced& one) {
           return one.secondary && usesEvent(*one.secondary, event);
         });
}

}  // namespace

Event& Queues::Events::at(Handle event) {
  std::shared_ptr<Event>& object = objects[event];
  if (!object) object = std::make_shared<Event>(Event{event});
  return *object;
}

EventUse Queues::Events::useOf(Handle event) { return {objects[at(event).handle], set.contains(event)}; }

// [synchronization-events] Setting an event that is set does nothing, and an event serves one queue.
void Queues::resolveEvents(Run& run, QueueMask queue, Events& events, Place place) {
  for (std::size_t index = 0; index < run.sequenced.size(); ++index) {
    Run::Sequenced& resolved = run.sequenced[index];
    const auto& command = run.recording->sequenced[index];
    if (resolved.secondary) resolveEvents(*resolved.secondary, queue, events, place);
    for (const Handle event : eventsOf(command)) {
      resolved.events.push_back(events.useOf(event));
      events.uses[event][queue] = window_.nextPosition();
    }
    using Effect = EventHistory::Effect;
    if (const auto* reset = std::get_if<ResetEvent>(&command);
        reset != nullptr && events.set.erase(reset->event) != 0)
      events.history.add(reset->event, {Effect::Resets, queue, window_.nextPosition()});
    if (const auto* set = std::get_if<SetEvent>(&command)) {
      const auto [entry, isNew] = events.set.try_emplace(set->event);
      events.history.add(set->event, {isNew ? Effect::Sets : Effect::None, queue, window_.nextPosition()});
      if (!isNew) continue;
      entry->second = std::make_shared<SignalOperation>(
          SignalOperation{.queue = queue, .stageMask = set->stageMask, .info = set->info});
      resolved.signals = {entry->second};
    }
    if (const auto* wait = std::get_if<WaitEvents>(&command))
      resolved.signals = signalsFor(*wait, queue, events, place);
  }
}

Signals Queues::signalsFor(const WaitEvents& wait, QueueMask queue, const Events& events, Place place) {
  Signals signals;
  for (const Handle event : wait.events) {
    const auto found = events.set.find(event);
    if (found == events.set.end() || !found->second || found->second->queue != queue) continue;
    signals.push_back(found->second);
    if (found->second->info.value_or(wait.info) != wait.info) misuses_.waitWithOtherInfo(place);
  }
  return signals;
}

void Queues::nameEvent(Handle event, const std::string& name) {
  events_.at(event).name = name;
  pending_.name(PendingUses::Kind::Event, event, name);
}

void Queues::addHostCall(Item::Kind kind, Handle event, Place place) {
  for (const Queue& queue : queues_) {
    for (const Pending& pending : queue.blocked) {
      if (std::ranges::any_of(pending.batch.runs, [&](const Run& run) { return usesEvent(run, event); }))
        misuses_.changeEventOfBlockedWork(place);
    }
  }
  const auto uses = events_.uses.find(event);
  if (uses == events_.uses.end()) return;
  add({.kind = kind, .place = place, .event = events_.useOf(event), .eventUses = uses->second});
  window_.retireIfHeavy();
}

void Queues::setEventOnHost(Handle event, Place place) {
  addHostCall(Item::Kind::SetEvent, event, place);
  events_.set.try_emplace(event);
  events_.history.add(event, {});
}

void Queues::resetEventOnHost(Handle event, Place place) {
  addHostCall(Item::Kind::ResetEvent, event, place);
  events_.set.erase(event);
  events_.history.add(event, {});
}

void Queues::destroyEvent(Handle event, Place place) {
  pending_.destroyEvent(event, siteOf(place));
  events_.set.erase(event);
  events_.history.forget(event);
  events_.objects.erase(event);
  events_.uses.erase(event);
}

void Queues::seeEventReset(Handle event, Place place) {
  if (events_.history.observe(event, EventHistory::Effect::Resets, window_))
    addHostCall(Item::Kind::EventStatus, event, place);
}

// [vkGetEventStatus] What the host submits next follows the signal operation.
void Queues::seeEventSet(Handle event, Place place) {
  if (!events_.history.observe(event, EventHistory::Effect::Sets, window_)) return;
  pending_.waitFor(events_.set.at(event)->moment);
  waitOnHost(std::make_shared<Payload>(Payload{true, {events_.set.at(event)}}), place);
}

void Queues::judgeAlone(Run run, Place place) {
  Events events;
  for (const auto& command : run.recording->sequenced) {
    for (const Handle event : eventsOf(command)) events.at(event) = events_.at(event);
  }
  resolveEvents(run, 1, events, place);
  window_.judgeAlone(std::make_shared<Item>(
      Item{.kind = Item::Kind::Run, .place = place, .run = std::make_shared<Run>(std::move(run))}));
}

}  // namespace passproof::trace
