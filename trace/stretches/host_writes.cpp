#include "trace/stretches/host_writes.hpp"

#include <fmt/format.h>

#include "model/deadline.hpp"

namespace passproof::trace {
namespace {

bool isOfHost(const HostWrites::Change& change, const MappedUse& use) {
  constexpr std::uint64_t onlyRead = VK_BUFFER_USAGE_TRANSFER_SRC_BIT |
                                     VK_BUFFER_USAGE_UNIFORM_TEXEL_BUFFER_BIT |
                                     VK_BUFFER_USAGE_UNIFORM_BUFFER_BIT | VK_BUFFER_USAGE_INDEX_BUFFER_BIT |
                                     VK_BUFFER_USAGE_VERTEX_BUFFER_BIT | VK_BUFFER_USAGE_INDIRECT_BUFFER_BIT;
  // The usage of an image has other bits, and a layout transition may write any image.
  const bool isNeverWritten = !use.resource->image && (use.resource->usage & ~onlyRead) == 0;
  return !use.writes && (!change.isDoubtful || isNeverWritten);
}

/// A shader that picks its bytes may keep to one slot of a ring, and no slot is more than half of it.
bool certainlyMeets(const ChangedBytes& changed, const MappedUse& read) {
  return read.extent == MappedUse::Extent::Known ||
         (read.extent == MappedUse::Extent::SomeBytes &&
          changed.hullWithin(read.bytes).size() > read.bytes.size() / 2);
}

/// Where a use begins or ends.
struct UseEdge {
  std::int64_t byte = 0;
  int step = 0;
  const MappedUse* use = nullptr;
  bool isCertain = false;
};

}  // namespace

std::string hostWriteName(std::string_view call) { return fmt::format("a host write before {}", call); }

void HostWrites::map(std::uint64_t memory) {
  if (isOn_ && mapped_.insert(memory).second) footprints_.clear();
}

std::string_view HostWrites::nameBefore(std::string_view call) {
  return *names_.insert(hostWriteName(call)).first;
}

void HostWrites::giveUp(const Change& change, const std::string& message, const std::string& help) {
  if (std::ranges::find(unknowns_, message, &Diagnostic::message) == unknowns_.end())
    unknowns_.push_back({"not-modelled", message, siteOf(change.place).origin(), help});
}

const std::vector<MappedUse>& HostWrites::usesOf(const ItemRef& run, std::uint64_t memory) {
  auto known = footprints_.find(run->run->digest);
  if (known == footprints_.end()) {
    try {
      known = footprints_.emplace(run->run->digest, footprintOf(run)).first;
    } catch (const Undecided& reason) {
      unknowns_.push_back({"too-large", reason.what(), siteOf(run->place).origin()});
      isOn_ = false;
      known = footprints_.try_emplace(run->run->digest).first;
    }
  }
  return known->second[memory];
}

void HostWrites::dropFinished() {
  std::erase_if(pending_, [&](const auto& entry) {
    return window_->hasFinished(entry.second->queues, entry.second->position);
  });
  pruneAt_ = 2 * pending_.size() + 1;
  constexpr std::size_t mostSpare = 64;
  if (footprints_.size() > 2 * pending_.size() + mostSpare) footprints_.clear();
}

// The layer looks at the memory before it records a wait, so work that has written any of these bytes is
// still pending here.
void HostWrites::add(Change change, Serial serial, std::optional<Serial> oldestBlocked) {
  if (!isOn_ || shared_.contains(change.memory)) return;
  dropFinished();
  std::vector<const MappedUse*> uses;
  const Interval all = change.bytes.hullWithin({});
  for (const auto& [key, run] : pending_) {
    for (const MappedUse& use : usesOf(run, change.memory)) {
      if (use.bytes.overlaps(all) && (use.writes || isOfHost(change, use))) uses.push_back(&use);
    }
  }
  if (isOn_) judge(change, uses);
  while (!late_.empty() && (!oldestBlocked || late_.front().first < *oldestBlocked)) late_.pop_front();
  if (oldestBlocked) late_.emplace_back(serial, std::move(change));
}

// Each piece between two edges is taken on its own, so that a write never spans a read whose bytes are as
// they were.
void HostWrites::judge(const Change& change, const std::vector<const MappedUse*>& uses) {
  std::vector<UseEdge> edges;
  for (const MappedUse* use : uses) {
    const bool isCertain = !use->writes && certainlyMeets(change.bytes, *use);
    edges.push_back({use->bytes.begin, 1, use, isCertain});
    edges.push_back({use->bytes.end, -1, use, isCertain});
  }
  std::ranges::stable_sort(edges, {}, &UseEdge::byte);
  std::vector<Item> writes;
  int writers = 0;
  int certain = 0;
  int afterEvents = 0;
  const MappedUse* longest = nullptr;
  bool goesOn = false;
  for (std::size_t index = 0; index + 1 < edges.size(); ++index) {
    const auto& [byte, step, use, isCertain] = edges[index];
    writers += use->writes ? step : 0;
    certain += isCertain ? step : 0;
    afterEvents += use->afterHostEvent ? step : 0;
    if (!use->writes && (longest == nullptr || use->bytes.end > longest->bytes.end)) longest = use;
    const Interval piece{byte, edges[index + 1].byte};
    if (piece.empty() || (writers == 0 && (longest == nullptr || longest->bytes.end <= byte))) continue;
    const Interval changed = writers == 0 ? change.bytes.hullWithin(piece) : Interval{0, 0};
    const Guess guess = certain > 0 ? Guess::None : Guess::HostBytes;
    if (!changed.empty() && afterEvents > 0) {
      giveUp(change, "the host writes what submitted work reads after an event that the host sets",
             "write it and set the event before the submission, or use a timeline semaphore");
    } else if (!changed.empty() && longest != nullptr) {
      if (!goesOn || writes.back().image != longest->resource || writes.back().guess != guess)
        writes.push_back({.kind = Item::Kind::HostWrite,
                          .place = change.place,
                          .image = longest->resource,
                          .bytes = changed,
                          .guess = guess});
      writes.back().bytes.end = changed.end;
    }
    goesOn = !changed.empty() && afterEvents == 0;
  }
  for (Item& write : writes) window_->add(std::make_shared<Item>(std::move(write)));
}

void HostWrites::wait(QueueMask queue, StageMask stageMask, Serial signalled) {
  if (!isOn_) return;
  Serial& held = holds_[{queue, secondSynchronizationScope()(stageMask).bits}];
  held = std::max(held, signalled);
}

HostWrites::Serial HostWrites::heldUntil(QueueMask queue, StageMask stages) const {
  Serial last = 0;
  for (const auto& [key, serial] : holds_) {
    if (key.first == queue && StageMask{key.second}.all(stages)) last = std::max(last, serial);
  }
  return last;
}

HostWrites::Serial HostWrites::beforeSignal(QueueMask queue, Serial submitted) const {
  return isOn_ ? std::max(submitted, heldUntil(queue, namedStages()(stage::allCommands))) : submitted;
}

void HostWrites::run(const ItemRef& item, Serial submitted) {
  if (!isOn_) return;
  pending_[{item->queues, item->run->digest}] = item;
  if (pending_.size() >= pruneAt_) dropFinished();
  for (const auto& [serial, change] : late_) {
    if (serial > submitted) judgeLate(change, serial, item);
  }
}

// [vkSignalSemaphore] A later signal orders the write, but only a submission or a barrier takes it to the
// device. A scenario cannot hold such a write, so what is not plainly safe is unknown.
void HostWrites::judgeLate(const Change& change, Serial serial, const ItemRef& run) {
  for (const MappedUse& use : usesOf(run, change.memory)) {
    if (change.bytes.hullWithin(use.bytes).empty()) continue;
    if (heldUntil(run->queues, use.stages) < serial) {
      giveUp(change,
             "the host writes what a submission uses that waits for a later signal, but not at the stage of "
             "that use",
             "write it before the submission, or wait for the semaphore at ALL_COMMANDS");
    } else if (!use.afterHostBarrier) {
      giveUp(change,
             "the host writes what a submission uses that waits for a later signal, and no barrier in its "
             "command "
             "buffer makes the write visible",
             "write it before the submission, or record a barrier from HOST HOST_WRITE before the use");
    }
  }
}

}  // namespace passproof::trace
