#include "trace/stretches/host_copies.hpp"

#include "trace/stretches/contention.hpp"
#include "trace/stretches/readbacks.hpp"

namespace passproof::trace {
namespace {

constexpr std::size_t mostSettled = 1024;

bool holdsAllOf(const Use& outer, const Use& inner) {
  return outer.part.aspects.all(inner.part.aspects) && outer.part.mipLevels.contains(inner.part.mipLevels) &&
         outer.part.elements.contains(inner.part.elements) && outer.area.contains(inner.area);
}

Use anyPartOfImage() { return {.part = {AspectMask{~0ULL}, {}, {}}}; }

bool isCopiedByHost(const Resource& resource) {
  return resource.image && (resource.usage & hostTransferUsage) != 0 && !resource.isDestroyed();
}

bool holdsAllCommands(const Expansion& scope, StageMask stageMask) {
  return scope(stageMask).all(namedStages()(stage::allCommands));
}

}  // namespace

void HostCopies::bind(const Resource& resource) {
  std::int64_t& largest = largest_[resource.memory];
  largest = std::max(largest, resource.placement().size());
  if (!isOn_) return;
  std::weak_ptr<const Resource> itself;
  std::vector<ResourceRef> others;
  const auto& bound = resource.allocation->resources;
  for (auto next = bound.lower_bound(resource.offset - largest);
       next != bound.end() && next->first <= resource.placement().end; ++next) {
    const std::weak_ptr<const Resource>& entry = next->second;
    ResourceRef other = entry.lock();
    if (other.get() == &resource) {
      itself = entry;
    } else if (other && !other->isDestroyed() && other->placement().overlaps(resource.placement())) {
      others.push_back(std::move(other));
    }
  }
  for (const ResourceRef& other : others) {
    if (isCopiedByHost(*other)) aliases_[resource.serial].push_back(other);
    if (!isCopiedByHost(resource)) continue;
    aliases_[other->serial].push_back(itself);
    // [resources-memory-aliasing] Only such an image has the contents that were there before it.
    if (!resource.linear && !resource.sharesState) continue;
    for (const LastUse& use : other->history.uses)
      unseen_[resource.serial].push_back({other->serial, {use.queue, use.position}});
  }
}

void HostCopies::destroy(const Resource& resource) {
  unseen_.erase(resource.serial);
  aliases_.erase(resource.serial);
}

void HostCopies::run(const ItemRef& item) {
  constexpr std::size_t mostRuns = 64;
  if (!isOn_) return;
  Runs& own = open_[item->queues];
  if (!own || own->size() == mostRuns || hasFinished({item->queues, own->back()->position}))
    own = std::make_shared<std::vector<ItemRef>>();
  own->push_back(item);
  if (!unseen_.empty()) followBarriers(*item->run, own);
  for (const Resource* resource : Contention(*item->run).written()) {
    if (isCopiedByHost(*resource)) addWriter(resource->serial, resource->serial, own);
    const auto known = aliases_.find(resource->serial);
    if (known == aliases_.end()) continue;
    for (const auto& alias : known->second) {
      if (const ResourceRef image = alias.lock(); image && isCopiedByHost(*image))
        addWriter(image->serial, resource->serial, own);
    }
  }
}

void HostCopies::addWriter(std::uint64_t image, std::uint64_t through, const Runs& own) {
  constexpr std::ptrdiff_t mostJudged = 8;
  const Point now{own->back()->queues, own->back()->position};
  std::vector<Writers>& all = unseen_[image];
  std::erase_if(all, [&](const Writers& one) { return isSettled(one, anyPartOfImage()); });
  if (!all.empty() && all.back().runs == own && all.back().settled.empty()) {
    all.back().last = now;
    if (all.back().through != through) all.back().through = 0;
    return;
  }
  all.push_back({through, now, own, own->size() - 1});
  const auto isJudged = [](const Writers& one) { return one.runs != nullptr; };
  const auto oldest = std::ranges::find_if(all, isJudged);
  // One that a pending barrier takes to the host will soon go by itself.
  if (std::ranges::count_if(all, isJudged) <= (oldest->settled.empty() ? mostJudged : 4 * mostJudged)) return;
  // Of the oldest, only the last place on each queue is kept.
  Writers dropped{oldest->through, oldest->last};
  all.erase(oldest);
  std::erase_if(all, [&](const Writers& one) {
    if (isJudged(one) || one.last.queue != dropped.last.queue) return false;
    dropped.last.position = std::max(dropped.last.position, one.last.position);
    if (one.through != dropped.through) dropped.through = 0;
    return true;
  });
  all.insert(all.begin(), std::move(dropped));
}

void HostCopies::wait(QueueMask queue, StageMask stageMask, const Signals& signals) {
  if (!isOn_) return;
  for (const SignalRef& signal : signals) {
    Awaited& awaited = awaited_[{queue, signal->queue}];
    awaited.upTo = std::max(awaited.upTo, signal->position);
    if (!holdsAllCommands(firstSynchronizationScope(), signal->stageMask)) continue;
    std::uint64_t& upTo = awaited.wholeUpTo[stageMask.bits];
    upTo = std::max(upTo, signal->position);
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

void HostCopies::followBarrier(const Barrier& barrier, const Recording& recording, const Runs& own) {
  if (!leadsToHost(barrier.masks)) return;
  const StageMask stages = barrier.masks.srcStageMask;
  if (!barrier.resource) {
    for (auto entry = unseen_.begin(); entry != unseen_.end();) {
      std::erase_if(entry->second, [&](const Writers& one) { return isSettled(one, anyPartOfImage()); });
      for (Writers& one : entry->second) settle(one, anyPartOfImage(), stages, own);
      entry = entry->second.empty() ? unseen_.erase(entry) : std::next(entry);
    }
    return;
  }
  const auto* texels = std::get_if<ImageRange>(&*barrier.resource);
  const auto* bytes = std::get_if<BufferRange>(&*barrier.resource);
  const Resource& named = *recording.resources[texels != nullptr ? texels->image : bytes->buffer];
  const Use part = texels != nullptr ? Use{.part = subresourcesOf(*texels)} : Use{};
  const bool isWhole = texels == nullptr ? bytes->bytes.contains(Interval{0, named.size})
                                         : holdsAllOf(part, {.part = allOf(*named.image)});
  if (const auto known = unseen_.find(named.serial); known != unseen_.end()) {
    for (Writers& one : known->second) settle(one, isWhole ? anyPartOfImage() : part, stages, own);
  }
  const auto aliases = aliases_.find(named.serial);
  if (aliases == aliases_.end()) return;
  for (const auto& alias : aliases->second) {
    const ResourceRef image = alias.lock();
    const auto known = image ? unseen_.find(image->serial) : unseen_.end();
    if (known == unseen_.end()) continue;
    for (Writers& one : known->second) {
      if (isWhole && one.through == named.serial) {
        settle(one, anyPartOfImage(), stages, own);
      } else if (one.runs != own) {
        one.runs.reset();  // Which of the image's texels it reaches is the driver's choice.
      }
    }
  }
}

// [synchronization-semaphores-signaling] A signal has made the earlier writes available, so any barrier to
// the host that waits for it completes them. The rules decide within the writers' own runs.
void HostCopies::settle(Writers& writers, const Use& part, StageMask srcStageMask, const Runs& own) {
  if (isSettled(writers, part)) return;
  const Point now{own->back()->queues, own->back()->position};
  if ((hasFinished(writers.last) || isChained(writers.last, now.queue, srcStageMask)) &&
      writers.settled.size() < mostSettled)
    return writers.settled.push_back({part, now});
  const auto mayOrder = [&](const auto& entry) {
    return entry.first.second == writers.last.queue && entry.second.upTo > writers.last.position;
  };
  if (writers.runs != own && (writers.last.queue == now.queue || hasFinished(writers.last) ||
                              std::ranges::any_of(awaited_, mayOrder)))
    writers.runs.reset();
}

// [synchronization-dependencies-chains]
bool HostCopies::isChained(Point write, QueueMask queue, StageMask srcStageMask) const {
  const auto awaited = awaited_.find({queue, write.queue});
  return awaited != awaited_.end() && std::ranges::any_of(awaited->second.wholeUpTo, [&](const auto& wait) {
           const StageMask held{wait.first};
           return wait.second > write.position &&
                  (holdsAllCommands(secondSynchronizationScope(), held) ||
                   secondSynchronizationScope()(held).any(firstSynchronizationScope()(srcStageMask)));
         });
}

bool HostCopies::isSettled(const Writers& writers, const Use& part) const {
  return std::ranges::any_of(writers.settled, [&](const Settled& one) {
    return holdsAllOf(one.part, part) && (!one.barrier || hasFinished(*one.barrier));
  });
}

// [vkCopyMemoryToImage] Earlier work must have completed. [vkCopyImageToMemory] What it has written must also
// have been taken to the host.
bool HostCopies::judge(const ItemRef& access, bool mayBeInUse) {
  if (mayBeInUse) window_->judgeAfterUnfinished(access);
  const auto known = unseen_.find(access->image->serial);
  if (known == unseen_.end()) return true;
  const Use& use = access->use;
  bool isKnown = true;
  for (Writers& one : known->second) {
    if (isSettled(one, use)) continue;
    if (isWrite(use.type)) {
      if (!use.possible && one.settled.size() < mostSettled) one.settled.push_back({use});
    } else if (one.runs) {
      judgeRead(one, access);
    } else {
      isKnown = false;
    }
  }
  return isKnown;
}

/// Against those of the runs that the host has waited for. The others are judged where they are in flight.
void HostCopies::judgeRead(const Writers& writers, const ItemRef& access) {
  std::vector<ItemRef> items;
  for (const ItemRef& one : std::span(*writers.runs).subspan(writers.firstRun)) {
    if (hasFinished({one->queues, one->position})) items.push_back(one);
  }
  if (items.empty()) return;
  const Item& last = *items.back();
  const auto signal = std::make_shared<SignalOperation>(SignalOperation{last.queues, stage::allCommands});
  items.push_back(std::make_shared<Item>(Item{Item::Kind::Signal, last.place, last.queues, {signal}}));
  const Place wait{"the wait for the submission", last.place.index, last.place.line};
  items.push_back(std::make_shared<Item>(Item{Item::Kind::HostWait, wait, ~QueueMask{}, {signal}}));
  items.push_back(access);
  window_->judgeAlone(items);
}

}  // namespace passproof::trace
