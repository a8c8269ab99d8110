#include "checker/pruning/shapes.hpp"

namespace passproof {

void Shape::add(const Location& location) {
  add(location.resource.index, location.aspects.bits);
  add(location.mipLevels);
  add(location.elements);
}

std::size_t Shape::hash() const {
  constexpr std::uint64_t mixer = 0x9E3779B97F4A7C15ULL;
  std::uint64_t mixed = 0;
  for (const std::uint64_t word : words_) mixed = (mixed ^ (mixed >> 32U) ^ word) * mixer + 1;
  return static_cast<std::size_t>(mixed ^ (mixed >> 32U));
}

void Landmarks::assign(const Execution& execution, DependencyId begin, DependencyId end) {
  ticks_ = {Interval{}.begin, Interval{}.end};
  for (DependencyId id = begin; id < end; ++id.index) {
    const Dependency& one = execution.dependencies[id];
    ticks_.insert(ticks_.end(),
                  {one.first.ticks.begin, one.first.ticks.end, one.second.ticks.begin, one.second.ticks.end});
  }
  std::sort(ticks_.begin(), ticks_.end());
  ticks_.erase(std::unique(ticks_.begin(), ticks_.end()), ticks_.end());
}

std::uint32_t Landmarks::rankOf(Tick tick) const {
  return static_cast<std::uint32_t>(std::upper_bound(ticks_.begin(), ticks_.end(), tick) - ticks_.begin());
}

void addDependency(Shape& shape, const Execution& execution, const Dependency& dependency,
                   const Landmarks& landmarks, Likeness likeness) {
  const Sync& sync = execution.syncs[dependency.sync];
  if (likeness == Likeness::SameSync) {
    shape.add(dependency.sync.index);
  } else {
    shape.add(sync.kind, sync.flags.bits, sync.masks.srcStageMask.bits, sync.masks.srcAccessMask.bits,
              sync.masks.dstStageMask.bits, sync.masks.dstAccessMask.bits);
  }
  shape.add(dependency.unlessViewLocal, dependency.range.has_value());
  for (const Scope* scope : {&dependency.first, &dependency.second}) {
    shape.add(landmarks.rankOf(scope->ticks.begin), landmarks.rankOf(scope->ticks.end), scope->views,
              scope->inSubpass, scope->queues, scope->stages.bits, scope->busy.bits,
              scope->includesAllLater());
  }
}

}  // namespace passproof
