#include "trace/stretches/host_copies.hpp"

#include "trace/stretches/contention.hpp"
#include "trace/stretches/readbacks.hpp"

namespace passproof::trace {
namespace {

bool holdsAllOf(const Use& outer, const Use& inner) {
  const auto holds = [](Interval one, Interval other) { return (one & other) == other; };
  return outer.part.aspects.all(inner.part.aspects) && holds(outer.part.mipLevels, inner.part.mipLevels) &&
         holds(outer.part.elements, inner.part.elements) && holds(outer.area.x, inner.area.x) &&
         holds(outer.area.y, inner.area.y);
}

}  // namespace

void HostCopies::run(const ItemRef& item) {
  constexpr std::size_t mostRuns = 64;
  constexpr std::size_t mostWriters = 4;
  if (!isOn_) return;
  Runs& own = open_[item->queues];
  if (!own || own->size() == mostRuns) own = std::make_shared<std::vector<ItemRef>>();
  own->push_back(item);
  if (!unseen_.empty()) followBarriers(*item->run, own);
  for (const Resource* resource : Contention(*item->run).written()) {
    if (!resource->image || (resource->usage & hostTransferUsage) == 0 || resource->isDestroyed()) continue;
    Unseen& unseen = unseen_[resource->serial];
    if (!unseen.writers.empty() && unseen.writers.back().runs == own) unseen.writers.pop_back();
    unseen.writers.push_back({own});
    if (unseen.writers.size() <= mostWriters) continue;
    unseen.writers.erase(unseen.writers.begin());
    unseen.isComplete = false;
  }
}

void HostCopies::followBarriers(const Run& run, const Runs& own) {
  const Recording& recording = *run.recording;
  const auto follow = [&](const PipelineBarrier& barrier) {
    for (const Barrier& one : barrier.barriers) followBarrier(one, recording, own);
  };
  for (const Command::Action& action : recording.actions) {
    if (const auto* barrier = std::get_if<PipelineBarrier>(&action)) follow(*barrier);
  }
  for (std::size_t index = 0; index < run.sequenced.size(); ++index) {
    if (const auto* wait = std::get_if<WaitEvents>(&recording.sequenced[index])) follow(wait->barrier);
    if (run.sequenced[index].secondary) followBarriers(*run.sequenced[index].secondary, own);
  }
}

// [synchronization-semaphores-signaling] A signal has made the earlier writes available, so any barrier to
// the host completes them. The rules decide for those since the signal.
void HostCopies::followBarrier(const Barrier& barrier, const Recording& recording, const Runs& own) {
  if (!leadsToHost(barrier.masks)) return;
  const auto isEarlier = [&](const Writers& one) { return one.runs != own; };
  const auto settleAll = [&](Unseen& unseen) {
    std::erase_if(unseen.writers, isEarlier);
    unseen.isComplete = true;
    return unseen.writers.empty();
  };
  if (!barrier.resource) {
    for (auto entry = unseen_.begin(); entry != unseen_.end();)
      entry = settleAll(entry->second) ? unseen_.erase(entry) : std::next(entry);
    return;
  }
  const auto* range = std::get_if<ImageRange>(&*barrier.resource);
  const auto known =
      range != nullptr ? unseen_.find(recording.resources[range->image]->serial) : unseen_.end();
  if (known == unseen_.end()) return;
  const Image& image = recording.resources[range->image]->image.value();
  const Use named{.part = subresourcesOf(*range)};
  if (holdsAllOf(named, {.part = {aspectsOf(image.format), {0, image.mipLevels}, {0, image.layers()}}}))
    settleAll(known->second);
  for (Writers& one : known->second.writers) {
    if (isEarlier(one)) one.settled.push_back(named);
  }
}

// [vkCopyMemoryToImage] Earlier work must have completed. [vkCopyImageToMemory] What it has written must also
// have been taken to the host.
bool HostCopies::judge(const ItemRef& access, bool mayBeInUse) {
  constexpr std::size_t mostSettled = 1024;
  if (mayBeInUse) window_->judgeAfterUnfinished(access);
  const auto known = unseen_.find(access->image->serial);
  if (known == unseen_.end()) return true;
  const Use& use = access->use;
  for (Writers& one : known->second.writers) {
    const Item& last = *one.runs->back();
    if (std::ranges::any_of(one.settled, [&](const Use& settled) { return holdsAllOf(settled, use); }))
      continue;
    if (isWrite(use.type)) {
      if (!use.possible && one.settled.size() < mostSettled) one.settled.push_back(use);
    } else if (window_->hasFinished(last.queues, last.position)) {
      const auto signal = std::make_shared<SignalOperation>(SignalOperation{last.queues, stage::allCommands});
      std::vector<ItemRef> items = *one.runs;
      items.push_back(std::make_shared<Item>(Item{Item::Kind::Signal, last.place, last.queues, {signal}}));
      const Place wait{"the wait for the submission", last.place.index, last.place.line};
      items.push_back(std::make_shared<Item>(Item{Item::Kind::HostWait, wait, ~QueueMask{}, {signal}}));
      items.push_back(access);
      window_->judgeAlone(items);
    }
  }
  return isWrite(use.type) || known->second.isComplete;
}

}  // namespace passproof::trace
