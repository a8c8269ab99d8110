#include "trace/stretches/window.hpp"

#include <unordered_map>

#include "model/vulkan/stages.hpp"

#include "trace/stretches/image_layouts.hpp"

namespace passproof::trace {
namespace {

/// A stretch is judged when about this many commands of it have retired.
constexpr std::uint64_t stretchWeight = 4000;
constexpr std::size_t mostRemembered = 100'000;

std::uint64_t weightOf(const Item& item) { return 1 + (item.run ? item.run->recording->weight : 0); }

/// Names each signal operation by its rank, so that equal frames get equal digests.
class Shape {
 public:
  void add(const Item& item) {
    digest_.add({static_cast<std::uint64_t>(item.kind), item.queues, item.dstStageMask.bits,
                 item.image ? item.image->serial : 0, item.signals.size(), item.followsPresent ? 1U : 0U,
                 item.place.site.id()});
    add(item.signals);
    if (item.kind == Item::Kind::HostWrite)
      digest_.add({static_cast<std::uint64_t>(item.bytes.begin), static_cast<std::uint64_t>(item.bytes.end),
                   static_cast<std::uint64_t>(item.guess)});
    if (const Use& use = item.use; item.kind == Item::Kind::HostCopy) {
      digest_.add({use.type.bits, use.part.aspects.bits});
      for (const Interval one : {use.part.mipLevels, use.part.elements, use.area.x, use.area.y})
        digest_.add({static_cast<std::uint64_t>(one.begin), static_cast<std::uint64_t>(one.end)});
    }
    if (item.event.event) digest_.add({item.event.event->handle, item.event.wasSet ? 1U : 0U});
    if (!item.run) return;
    digest_.add(item.run->digest);
    addEvents(*item.run);
  }
  [[nodiscard]] Digest digest() const { return digest_; }

 private:
  void add(const Signals& signals) {
    for (const SignalRef& signal : signals) {
      const std::uint64_t rank =
          signal->retired ? 0 : ranks_.try_emplace(signal.get(), ranks_.size() + 1).first->second;
      digest_.add({rank, signal->stageMask.bits, signal->info ? 1U : 0U});
    }
  }

  void addEvents(const Run& run) {
    for (const Run::Sequenced& one : run.sequenced) {
      digest_.add({one.signals.size()});
      add(one.signals);
      for (const EventUse& use : one.events) digest_.add({use.wasSet ? 1U : 0U});
      if (one.secondary) addEvents(*one.secondary);
    }
  }

  Digest digest_;
  std::unordered_map<const SignalOperation*, std::uint64_t> ranks_;
};

void retireEvents(const Run& run) {
  for (std::size_t index = 0; index < run.sequenced.size(); ++index) {
    const Run::Sequenced& one = run.sequenced[index];
    if (one.secondary) retireEvents(*one.secondary);
    if (!std::holds_alternative<SetEvent>(run.recording->sequenced[index])) continue;
    for (const SignalRef& signal : one.signals) signal->retired = true;
  }
}

/// Setting an event that is set does nothing, not even its transitions.
Digest effectOf(const Run& run, Digest digest) {
  for (std::size_t index = 0; index < run.sequenced.size(); ++index) {
    const Run::Sequenced& one = run.sequenced[index];
    const auto* set = std::get_if<SetEvent>(&run.recording->sequenced[index]);
    if (set != nullptr && std::ranges::any_of(set->barrier.barriers, &Barrier::writes))
      digest.add({one.signals.size()});
    if (one.secondary) digest.add(effectOf(*one.secondary, one.secondary->digest));
  }
  return digest;
}

}  // namespace

Run runOf(std::shared_ptr<const Recording> recording, std::uint64_t at) {
  Run run{std::move(recording), {}, {}, at, {}};
  run.digest = run.recording->digest;
  run.sets.reserve(run.recording->sets.size());
  for (const auto& set : run.recording->sets)
    run.digest.add(run.sets.emplace_back(set->snapshot())->digest());
  for (const auto& command : run.recording->sequenced) {
    Run::Sequenced& one = run.sequenced.emplace_back();
    if (const auto* execute = std::get_if<ExecuteCommands>(&command)) {
      one.secondary = std::make_unique<Run>(runOf(execute->secondary, at));
      run.digest.add(one.secondary->digest);
    }
  }
  return run;
}

// Until a wait is signalled, the host or later work may still hand the work a new pointer.
bool catchUp(Run& run) {
  bool hasGrown = false;
  for (std::size_t index = 0; index < run.sets.size(); ++index) {
    const DescriptorSet& set = *run.recording->sets[index];
    if (!set.growsUntilStart() || set.snapshot() == run.sets[index]) continue;
    const auto merged = std::make_shared<SetContents>(*run.sets[index]);
    merged->merge(set.contents());
    run.digest.add(merged->digest());
    run.sets[index] = merged;
    hasGrown = true;
  }
  for (Run::Sequenced& one : run.sequenced) {
    if (!one.secondary || !catchUp(*one.secondary)) continue;
    run.digest.add(one.secondary->digest);
    hasGrown = true;
  }
  return hasGrown;
}

void Window::add(const ItemRef& item) {
  item->position = ++position_;
  if (item->kind == Item::Kind::Signal || item->kind == Item::Kind::Acquire)
    item->signals.front()->position = position_;
  if (item->kind == Item::Kind::Wait) queues_[item->queues].waits.emplace(position_, item);
  inFlight_.push_back(item);
  stretch_.push_back(item);
  ++addedSinceRetirement_;
  addedWeight_ += weightOf(*item);
}

// [synchronization-dependencies-chains] A wait for all of a queue's commands chains with that queue's own
// waits.
void Window::hostHasWaited(const SignalRef& signal, Place place) {
  for (Signals reached = {signal}; !reached.empty();) {
    const SignalRef one = reached.back();
    reached.pop_back();
    if (one->hostWaited || one->retired) continue;
    one->hostWaited = true;
    for (const auto& [queue, position] : one->presentedAfter)
      queues_[queue].presentedUpTo = std::max(queues_[queue].presentedUpTo, position);
    if (one != signal) add(std::make_shared<Item>(Item{Item::Kind::HostWait, place, ~QueueMask{}, {one}}));
    if (!firstSynchronizationScope()(one->stageMask).all(namedStages()(stage::allCommands))) continue;
    Queue& queue = queues_[one->queue];
    queue.retiredUpTo = std::max(queue.retiredUpTo, one->position);
    for (auto wait = queue.waits.begin(); wait != queue.waits.end() && wait->first < one->position;
         wait = queue.waits.erase(wait)) {
      if (secondSynchronizationScope()(wait->second->dstStageMask).any(namedStages()(stage::allCommands)))
        reached.insert(reached.end(), wait->second->signals.begin(), wait->second->signals.end());
    }
  }
}

bool Window::isDone(const Item& item) const {
  switch (item.kind) {
    case Item::Kind::HostWait: return item.signals.front()->retired;
    case Item::Kind::Present: return item.superseded;
    case Item::Kind::Free:
    case Item::Kind::HostWrite:
    case Item::Kind::SetEvent:
    case Item::Kind::ResetEvent:
    case Item::Kind::EventStatus:
      return std::ranges::all_of(item.eventUses,
                                 [&](const auto& use) { return hasFinished(use.first, use.second); });
    case Item::Kind::Acquire:
      return item.signals.front()->hostWaited &&
             std::ranges::all_of(item.earlierUse, &SignalOperation::retired);
    default: break;
  }
  return hasFinished(item.queues, item.position);
}

bool Window::hasFinished(QueueMask queue, std::uint64_t position) const {
  const auto found = queues_.find(queue);
  return found != queues_.end() && position <= found->second.retiredUpTo;
}

bool Window::hasFinishedInThisRun(QueueMask queue, std::uint64_t position) const {
  const auto found = queues_.find(queue);
  return hasFinished(queue, position) || (found != queues_.end() && position <= found->second.presentedUpTo);
}

bool Window::isNew(std::span<const ItemRef> items) {
  Shape shape;
  for (const ItemRef& item : items) shape.add(*item);
  if (judged_.size() >= mostRemembered) judged_.clear();
  return judged_.insert(shape.digest()).second;
}

// A chain from a later run of the same commands on the same queue is also one from the earlier run, so what
// is safe after the later is safe after both. Only the oldest work goes: its barriers order nothing that
// stays.
std::uint64_t Window::repeatedUpTo() const {
  std::map<std::pair<QueueMask, Digest>, std::uint64_t> last;
  std::map<std::pair<QueueMask, Digest>, const Run*> lastInAnyLayouts;
  const auto exactly = [](const Item& item) {
    return std::pair(item.queues, effectOf(*item.run, item.run->digest));
  };
  const auto inAnyLayouts = [](const Item& item) {
    return std::pair(item.queues, effectOf(*item.run, item.run->digestWithoutLayouts));
  };
  const auto isRepeated = [&](const Item& item) {
    const Run* later = lastInAnyLayouts[inAnyLayouts(item)];
    return last[exactly(item)] != item.position ||
           (later != item.run.get() && picksNoLess(*later, *item.run));
  };
  for (const ItemRef& item : inFlight_) {
    if (item->run) {
      last[exactly(*item)] = item->position;
      lastInAnyLayouts[inAnyLayouts(*item)] = item->run.get();
    }
    if (item->kind == Item::Kind::Acquire) last[{0, {item->image->serial}}] = item->position;
  }
  std::uint64_t upTo = 0;
  for (const ItemRef& item : inFlight_) {
    if (item->kind == Item::Kind::Present && !item->superseded) break;
    if (item->run && !isRepeated(*item)) break;
    if (item->kind == Item::Kind::Acquire && last[{0, {item->image->serial}}] == item->position) break;
    upTo = item->position;
  }
  return upTo;
}

void Window::retireIfHeavy() {
  if (addedWeight_ > stretchWeight) retire();
}

void Window::retire() {
  // Work that the host never waits for must not be gone through again at every wait.
  constexpr std::size_t backlog = 8;
  if (addedSinceRetirement_ * backlog < inFlight_.size()) return;
  addedSinceRetirement_ = 0;
  addedWeight_ = 0;
  const std::uint64_t repeated = repeatedUpTo();
  const bool fresh = isNew(inFlight_);
  stretchIsNew_ = stretchIsNew_ || fresh;
  std::uint64_t keptWeight = 0;
  std::vector<ItemRef> kept;
  for (const ItemRef& item : inFlight_) {
    const bool done = item->position <= repeated || isDone(*item);
    (done ? retiredWeight_ : keptWeight) += weightOf(*item);
    if (!done) {
      kept.push_back(item);
    } else if (item->kind == Item::Kind::Signal || item->kind == Item::Kind::Acquire) {
      item->signals.front()->retired = true;
    } else if (item->kind == Item::Kind::Wait) {
      queues_[item->queues].waits.erase(item->position);
    } else if (item->run) {
      retireEvents(*item->run);
    }
  }
  inFlight_ = std::move(kept);
  if (fresh && retiredWeight_ < std::max(std::min(stretchWeight, backlog * keptWeight), keptWeight)) return;
  if (stretchIsNew_) judge_(stretch_);
  stretch_ = inFlight_;
  stretchIsNew_ = false;
  retiredWeight_ = 0;
}

void Window::judgeAlone(std::span<const ItemRef> items) {
  if (isNew(items)) judge_(items);
}

void Window::judgeAfterUnfinished(const ItemRef& item) {
  std::vector<ItemRef> items;
  std::ranges::copy_if(inFlight_, std::back_inserter(items),
                       [&](const ItemRef& one) { return !isDone(*one); });
  items.push_back(item);
  judgeAlone(items);
}

void Window::finish() {
  if (isNew(inFlight_) || stretchIsNew_) judge_(stretch_);
}

}  // namespace passproof::trace
