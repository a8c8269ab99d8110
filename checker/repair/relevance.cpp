#include "checker/repair/relevance.hpp"

#include "model/rulebook/words.hpp"
#include "model/vulkan/stages.hpp"

namespace passproof {

std::span<const Access> Relevance::beside(const Dependency& dependency, bool before) const {
  constexpr std::ptrdiff_t most = 512;
  const auto& all = execution_.accesses;
  const auto cut =
      std::ranges::partition_point(all, [&](const Access& one) { return one.at.tick < dependency.tick(); });
  if (before) return {cut - std::min(most, cut - all.begin()), cut};
  return {cut, cut + std::min(most, all.end() - cut)};
}

const std::set<ResourceId>& Relevance::servedBy(DependencyId id) {
  const auto [entry, isNew] = served_.try_emplace(id);
  if (!isNew) return entry->second;
  const Dependency& dependency = execution_.dependencies[id];
  const Masks& masks = execution_.syncs[dependency.sync].masks;
  const StageMask sources = namedStages()(masks.srcStageMask);
  const StageMask targets = namedStages()(masks.dstStageMask);
  std::map<ResourceId, bool> written;
  for (const Access& one : beside(dependency, true)) {
    if (sources.any(one.stage)) written[one.location.resource] |= one.writes;
  }
  for (const Access& one : beside(dependency, false)) {
    const auto earlier = written.find(one.location.resource);
    if (targets.any(one.stage) && earlier != written.end() && (earlier->second || one.writes))
      entry->second.insert(one.location.resource);
  }
  return entry->second;
}

bool Relevance::followsWrite(const Dependency& barrier) const {
  const Location& range = barrier.range.value();
  return std::ranges::any_of(beside(barrier, true), [&](const Access& one) {
    return one.writes && one.location.resource == range.resource && one.location.aspects.any(range.aspects) &&
           one.location.mipLevels.overlaps(range.mipLevels) && one.location.elements.overlaps(range.elements);
  });
}

bool Relevance::isUsed(ResourceId resource, const Access& from) const {
  return std::ranges::any_of(execution_.accesses, [&](const Access& one) {
    return one.location.resource == resource && (one.writes || one.operation > from.operation);
  });
}

bool Relevance::isMeantFor(DependencyId id, const PairToOrder& pair, const RaceSides& sides) {
  const Dependency& dependency = execution_.dependencies[id];
  const Sync& sync = execution_.syncs[dependency.sync];
  const Touch& a = pair.first();
  const Touch& b = pair.second();
  if (isHooked(a->beforeVisibilityOf, id) || isHooked(b->afterAvailabilityOf, id)) return true;
  if (sync.kind == Sync::Kind::SubpassDependency) {
    const Interval ticks = (dependency.first.inSubpass ? dependency.first : dependency.second).ticks;
    const auto isOwn = [&](const Touch& one) {
      return one->inPass && execution_.instanceTicks[one->inPass->instance].overlaps(ticks);
    };
    return isOwn(a) || isOwn(b);
  }
  if (sync.kind != Sync::Kind::Barrier) return true;
  if (dependency.range)
    return dependency.range->resource == a.cell.resource || dependency.range->resource == b.cell.resource;
  const std::set<ResourceId>& served = servedBy(id);
  if (served.empty() || served.contains(a.cell.resource)) return true;
  // It serves others. But where it has one side right and stands next to the other, it is meant for all.
  const auto isNextTo = [](const Access& neighbour, const Touch& own) {
    return neighbour.operation == own->operation || inOneInstance(neighbour, *own.access);
  };
  return (namedStages()(sync.masks.srcStageMask).any(sides.source.stages()) &&
          isNextTo(beside(dependency, false).front(), b)) ||
         (namedStages()(sync.masks.dstStageMask).any(sides.target.stages()) &&
          isNextTo(beside(dependency, true).back(), a));
}

}  // namespace passproof
