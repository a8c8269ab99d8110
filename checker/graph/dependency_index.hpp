// Lets a sweep over the dependencies pass over those that can tell it nothing new.
//
// The dependencies are cut into blocks: a barrier, say, or those of an instance. A scope that has both
// a start and an end meets no such scope of another block. So all that a block sees of the chains before it
// is the stages that they hold back on each queue. While those stay the same, a block that has the shape of
// one already swept reaches the same dependencies. These hold back the same work, or less, since they are
// later.
#pragma once

#include <map>
#include <tuple>
#include <vector>

#include "model/accesses/execution.hpp"

namespace passproof {

class DependencyIndex {
 public:
  using Block = std::uint32_t;
  /// In order, the barriers of one shape and one range.
  using Barriers = std::vector<Block>;

  /// `earliestBegins` is that of ChainSweep.
  DependencyIndex(const Execution& execution, const std::vector<Tick>& earliestBegins);

  /// One past the last dependency is in a block past the last.
  [[nodiscard]] Block blockOf(DependencyId id) const { return blocks_[id.index]; }
  [[nodiscard]] DependencyId beginOf(Block block) const { return begins_[block]; }
  /// The first block from `from` on whose shape no block from `since` up to it has.
  [[nodiscard]] Block nextNewShape(Block from, Block since) const;
  /// A lone barrier's range is no part of its shape, so those that name a cell are found here.
  void addBarriersOn(const Location& cell, std::vector<const Barriers*>& found) const;

 private:
  /// The resource, the bit width of the number of layers, and the first layer; then the rest, and the shape.
  using Key = std::tuple<std::uint32_t, int, std::int64_t, std::int64_t, std::int64_t, std::int64_t,
                         std::uint64_t, Block>;

  void cutIntoBlocks(const Execution& execution, const std::vector<Tick>& earliestBegins);

  std::vector<Block> blocks_;
  std::vector<DependencyId> begins_;
  /// A tree of minima. Each leaf is one past the last earlier block of that shape, or 0.
  std::vector<Block> earlierLike_;
  std::map<Key, std::pair<Location, Barriers>> barriers_;
};

}  // namespace passproof
