#include "checker/pruning/pairs.hpp"

#include <map>
#include <utility>

#include "model/order/conflicts.hpp"
#include "model/order/third_access.hpp"

namespace passproof {
namespace {

bool inOneGroup(const Access& a, const Access& b) {
  return a.operation == b.operation || inOneInstance(a, b);
}

}  // namespace

Settings& PairFinder::settings() {
  if (!settings_)
    settings_.emplace(*execution_, pruning_.selection == PairSelection::ForGivenMasks ? Likeness::SameMasks
                                                                                      : Likeness::SameSync);
  return *settings_;
}

void PairFinder::complete(Slice& slice) {
  slice_ = &slice;
  repeats_.reset();
  crowded_ = pruning_.crowd == 0;
  latestWrite_ = 0;
  surveyResources();
  const std::vector<Touch>& touches = slice.touches;
  const auto count = static_cast<TouchIndex>(touches.size());
  entries_.assign(count, {});
  for (TouchIndex index = 1; index < count; ++index) {
    entries_[index].earlier = index - 1;
    entries_[index].earlierWrite = touches[index - 1]->writes ? index - 1 : entries_[index - 1].earlierWrite;
  }
  for (TouchRange group; group.end < count;) {
    group.begin = group.end;
    while (group.end < count && inOneGroup(*touches[group.begin].access, *touches[group.end].access))
      ++group.end;
    addGroup(group);
  }
  pairCount_ += slice.pairs.size();
  std::sort(slice.pairs.begin(), slice.pairs.end(),
            [](Pair left, Pair right) { return left.key() < right.key(); });
}

void PairFinder::surveyResources() {
  withSeveralCells_.clear();
  const std::vector<Touch>& touches = slice_->touches;
  if (std::ranges::all_of(
          touches, [&](const Touch& touch) { return touch.cell.resource == touches[0].cell.resource; }))
    return;
  std::map<ResourceId, std::optional<Location>> cells;
  for (const Touch& touch : touches) {
    std::optional<Location>& cell = cells.try_emplace(touch.cell.resource, touch.cell).first->second;
    if (cell != touch.cell) cell.reset();
  }
  for (const auto& [resource, cell] : cells) {
    if (!cell) withSeveralCells_.push_back(resource);
  }
}

void PairFinder::addGroup(TouchRange group) {
  const std::vector<Touch>& touches = slice_->touches;
  operations_.clear();
  for (TouchIndex index = group.begin; index < group.end; ++index) {
    if (index == group.begin || touches[index]->operation != touches[index - 1]->operation)
      operations_.push_back({index, index});
    ++operations_.back().end;
  }
  const auto seeksRepeats = [&] {
    if (crowded_ && !repeats_ && pruning_.selection != PairSelection::All)
      repeats_.emplace(settings(), *slice_);
    return repeats_.has_value();
  };
  const std::optional<TouchRange> likeGroup =
      seeksRepeats() ? repeats_->earlierGroup(operations_) : std::nullopt;
  for (const TouchRange operation : operations_) {
    const std::optional<TouchRange> like =
        operations_.size() > 1 && seeksRepeats() ? repeats_->earlierOperation(operation) : std::nullopt;
    // What precedes a like part has been paired with that. But each reader of a write is worth a report.
    const TouchIndex floor = std::min(latestWrite_, like.value_or(likeGroup.value_or(TouchRange{})).begin);
    for (TouchIndex index = operation.begin; index < operation.end; ++index) {
      const Access& b = *touches[index].access;
      // A second fragment conflicts only within its draw, and never as the first of a pair.
      addPairsEndingAt(index, b.isSecondFragment() ? operation.begin : floor, group.begin);
      entries_[index].retired = b.isSecondFragment();
      if (b.writes) latestWrite_ = operation.begin;
      if (b.isReadingLoad()) slice_->readingLoads.push_back(index);
      if (isCertainWrite(b) || (b.writes && rules_.dropsProviso(Rule::ThroughCertainWrite)))
        slice_->certainWrites.push_back(index);
    }
    for (const TouchIndex index : overwritten_) entries_[index].retired = true;
    overwritten_.clear();
    if (like) retire(*like);
  }
  if (likeGroup) retire(*likeGroup);
}

void PairFinder::retire(TouchRange part) {
  for (TouchIndex index = part.begin; index < part.end; ++index) entries_[index].retired = true;
}

TouchIndex PairFinder::nextLive(TouchIndex index, TouchIndex Entry::*list) {
  TouchIndex next = entries_[index].*list;
  while (next != none && entries_[next].retired) next = entries_[next].*list;
  while (index != next) index = std::exchange(entries_[index].*list, next);
  return next;
}

/// Scans back from a touch, keeping the accesses passed that may link an earlier one to it.
void PairFinder::addPairsEndingAt(TouchIndex index, TouchIndex floor, TouchIndex groupBegin) {
  const Touch& b = slice_->touches[index];
  const bool prunes = pruning_.selection != PairSelection::All;
  const bool mayOverwrite = prunes && b->unless == Access::Unless::Never &&
                            rules_.has(Rule::ThroughCertainWrite) && isCertainWrite(*b.access);
  // A read conflicts only with writes, and only its own instance's loads link those to it.
  const auto list = b->writes ? &Entry::earlier : &Entry::earlierWrite;
  links_.clear();
  const std::vector<TouchIndex>& loads = slice_->readingLoads;
  for (auto load = loads.rbegin(); prunes && !b->writes && load != loads.rend() && *load >= groupBegin;
       ++load)
    links_.push_back(*load);

  std::size_t scanned = 0;
  for (TouchIndex earlier = nextLive(index, list); earlier != none && earlier >= floor;
       earlier = nextLive(earlier, list)) {
    ++scanned;
    const Touch& a = slice_->touches[earlier];
    const bool conflicts = prunes ? conflict(*execution_, rules_, a, b) : collide(*execution_, a, b);
    // With a possible alias, each resource's own pairs are in its own slices.
    const bool wanted = conflicts && (!slice_->ifAliased || a.cell.resource != b.cell.resource);
    if (wanted && !isLinked(earlier, b)) slice_->pairs.push_back({earlier, index});
    if (conflicts && mayOverwrite && earlier < groupBegin && overwrites(b, earlier))
      overwritten_.push_back(earlier);
    if (prunes && a->unless == Access::Unless::Never &&
        (a->isReadingLoad() || (conflicts && isCertainWrite(*a.access))))
      links_.push_back(earlier);
  }
  crowded_ = crowded_ || scanned > pruning_.crowd;
  constexpr std::size_t stepsPerPoll = 256;
  steps_ += scanned + 1;
  if (steps_ < stepsPerPoll) return;
  steps_ = 0;
  deadline_.check();
  if (pairCount_ + slice_->pairs.size() > pruning_.mostPairs)
    throw Undecided("there are too many pairs of accesses to judge");
}

/// `a` is safe before `b` unless it races with an access between, or that with `b`.
bool PairFinder::isLinked(TouchIndex a, const Touch& b) const {
  const Touch& first = slice_->touches[a];
  // Such a pair conflicts on devices where neither access conflicts with the one between.
  if (links_.empty() || inputReadMeetsOtherAspect(rules_, *first.access, *b.access)) return false;
  // Of many links only those near either end are tried. One that is missed costs a pair, not a verdict.
  constexpr std::size_t nearEnd = 32;
  for (std::size_t index = 0; index < links_.size(); ++index) {
    if (index == nearEnd) index = std::max(index, links_.size() - nearEnd);
    const Touch& c = slice_->touches[links_[index]];
    if (links_[index] > a && linkThrough(rules_, first, c, b).kind == ThirdAccess::Direct &&
        !linkMayBeTolerated(first, c, b) && conflict(*execution_, rules_, first, c))
      return true;
  }
  return false;
}

/// A write that conflicts with every later operation that shares its memory.
bool PairFinder::isWall(const Touch& c) const {
  return (!c->isTransition() || c->role == Role::EventSet) && !c->atomic && c->areaCoversImage &&
         c->reach() == Rect{};
}

/// Whether from now on some certain write always links `a` to whatever conflicts with it. `c` is a certain
/// write of a later group that conflicts with `a`.
bool PairFinder::overwrites(const Touch& c, TouchIndex a) {
  const Touch& old = slice_->touches[a];
  if (c.cell.resource == old.cell.resource) return isWall(c);
  if (!c.bytes().contains(old.bytes()) || (!c->areaCoversImage && c->reach() != Rect{})) return false;
  if (isWall(c) && !std::ranges::binary_search(withSeveralCells_, c.cell.resource)) return true;
  if (c->isTransition()) return false;
  // Such a write conflicts with every later group on any other resource, so of two on different
  // resources one always does.
  std::optional<ResourceId>& other = entries_[a].overwrittenBy;
  if (!other) other = c.cell.resource;
  return other != c.cell.resource;
}

}  // namespace passproof
