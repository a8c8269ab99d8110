#include "checker/graph/dependency_index.hpp"

#include <bit>

#include "checker/pruning/shapes.hpp"

namespace passproof {

void DependencyIndex::cutIntoBlocks(const Execution& execution, const std::vector<Tick>& earliestBegins) {
  Tick lastTick = 0;
  Tick lastEnd = 0;
  for (DependencyId id; id.index < execution.dependencies.size(); ++id.index) {
    const Dependency& dependency = execution.dependencies[id];
    // Then a bounded first scope that holds an access is in the block of the next dependency after it,
    // and a bounded second scope in that of the last one before it.
    if (lastEnd <= dependency.tick() && std::max(lastTick, lastEnd) <= earliestBegins[id.index])
      begins_.push_back(id);
    blocks_.push_back(static_cast<Block>(begins_.size() - 1));
    lastTick = dependency.tick();
    if (!dependency.second.includesAllLater()) lastEnd = std::max(lastEnd, dependency.second.ticks.end);
  }
  blocks_.push_back(static_cast<Block>(begins_.size()));
  begins_.push_back({execution.dependencies.size()});
}

DependencyIndex::DependencyIndex(const Execution& execution, const std::vector<Tick>& earliestBegins) {
  cutIntoBlocks(execution, earliestBegins);
  const std::size_t leaves = std::bit_ceil(begins_.size());
  earlierLike_.resize(2 * leaves);
  struct Run {
    Block first = 0;
    Block end = 0;
    Tick lastBegin = 0;
  };
  ShapeMap<Run> runs;
  Shape shape;
  Landmarks landmarks;
  for (Block block = 0; block + 1 < begins_.size(); ++block) {
    const DependencyId end = begins_[block + 1];
    const bool alone = end.index - begins_[block].index == 1;
    landmarks.assign(execution, begins_[block], end);
    shape.clear();
    Tick firstBegin = Interval{}.end;
    Tick lastBegin = 0;
    for (DependencyId id = begins_[block]; id < end; ++id.index) {
      const Dependency& dependency = execution.dependencies[id];
      addDependency(shape, execution, dependency, landmarks, Likeness::SameMasks);
      if (dependency.range && !alone) shape.add(*dependency.range);
      firstBegin = std::min(firstBegin, dependency.second.ticks.begin);
      lastBegin = std::max(lastBegin, dependency.second.ticks.begin);
    }
    Run& run = runs[shape];
    // An event that is set later may be waited for earlier, and then holds back more.
    if (run.end == 0 || firstBegin < run.lastBegin) run = {block};
    earlierLike_[leaves + block] = run.end;
    run = {run.first, block + 1, lastBegin};
    const std::optional<Location>& range = execution.dependencies[begins_[block]].range;
    if (!alone || !range) continue;
    const Key key(range->resource.index, std::bit_width(static_cast<std::uint64_t>(range->elements.size())),
                  range->elements.begin, range->elements.end, range->mipLevels.begin, range->mipLevels.end,
                  range->aspects.bits, run.first);
    barriers_.try_emplace(key, *range, Barriers{}).first->second.second.push_back(block);
  }
  for (std::size_t node = leaves; node-- > 1;)
    earlierLike_[node] = std::min(earlierLike_[2 * node], earlierLike_[2 * node + 1]);
}

// The leaf past the last block is 0, so the search always ends.
DependencyIndex::Block DependencyIndex::nextNewShape(Block from, Block since) const {
  const std::size_t leaves = earlierLike_.size() / 2;
  std::size_t node = leaves + from;
  while (earlierLike_[node] > since) {
    ++node;
    node >>= static_cast<unsigned>(std::countr_zero(node));
  }
  while (node < leaves) node = 2 * node + (earlierLike_[2 * node] > since ? 1 : 0);
  return static_cast<Block>(node - leaves);
}

void DependencyIndex::addBarriersOn(const Location& cell, std::vector<const Barriers*>& found) const {
  const auto from = [&](int width, std::int64_t layer) {
    return barriers_.lower_bound({cell.resource.index, width, layer, 0, 0, 0, 0, 0});
  };
  for (auto entry = from(0, 0);
       entry != barriers_.end() && std::get<0>(entry->first) == cell.resource.index;) {
    // A range of this width that holds the cell begins near it.
    const int width = std::get<1>(entry->first);
    const auto longest = static_cast<std::int64_t>((1ULL << static_cast<unsigned>(width)) - 1);
    const auto end = from(width, cell.elements.begin + 1);
    for (entry = from(width, cell.elements.begin - longest); entry != end; ++entry) {
      if (entry->second.first.contains(cell)) found.push_back(&entry->second.second);
    }
    entry = from(width + 1, 0);
  }
}

}  // namespace passproof
