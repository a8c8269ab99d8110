// The graph engine: decides races by search, with every choice fixed in turn.
#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "checker/graph/chain_sweep.hpp"
#include "checker/pruning/slices.hpp"

namespace passproof {

template <Logic L, class Chains>
class RaceRules;

class GraphEngine {
 public:
  GraphEngine(const Execution& execution, const RuleSet& rules,
              std::uint32_t patience = ChainSweep::usualPatience);
  GraphEngine(const GraphEngine&) = delete;
  GraphEngine(GraphEngine&&) = delete;
  GraphEngine& operator=(const GraphEngine&) = delete;
  GraphEngine& operator=(GraphEngine&&) = delete;
  ~GraphEngine();

  /// Appends every racing pair to `findings`, which keeps those found so far if this throws Undecided.
  void findRaces(const std::vector<Slice>& slices, const Deadline& deadline, std::vector<Finding>& findings);
  bool findsRace(const std::vector<Slice>& slices, const Deadline& deadline);

  /// Whether a pair races when exactly these choices are true. They stay in force for the calls below.
  bool races(const Slice& slice, Pair pair, const std::vector<ChoiceId>& choices);
  /// Under the choices of the last call of `races`, which was for the same slice.
  bool safe(Pair pair);
  bool safeByDependency(Pair pair);

  /// How far dependencies take a pair, which need not be in a slice.
  Ordering<bool> ordering(const Touch& a, const Touch& b, bool oneRegion);
  bool joinedByPosition(const Touch& a, const Touch& b, bool acrossViews) {
    return chains_.joinedByPosition(a, b, acrossViews);
  }
  std::vector<ChainEnd<bool>> chainsFrom(const Touch& a, Tick horizon) { return chains_.from(a, horizon); }
  /// Up to `most` barriers among `window` whose range holds the cell.
  std::vector<DependencyId> barriersOn(const Location& cell, IdRange<DependencyId> window, std::size_t most) {
    return chains_.barriersOn(cell, window, most);
  }
  DependencyRules<ConcreteLogic>& dependencies() { return dependencies_; }
  /// For RaceRules. Where there are many, the likeliest come first, and none if none can serve.
  std::vector<TouchIndex> thirdAccesses(const Slice& slice, Pair pair);

 private:
  void find(const std::vector<Slice>& slices, const Deadline& deadline, std::vector<Finding>& findings,
            bool all);
  std::vector<TouchIndex> steppingStones(const Slice& slice, Pair pair);
  [[nodiscard]] std::vector<std::vector<ChoiceId>> worldsOf(const Slice& slice) const;

  const Execution* execution_;
  ConcreteLogic logic_;
  DependencyRules<ConcreteLogic> dependencies_;
  ChainSweep chains_;
  std::uint32_t patience_;
  Deadline deadline_;  ///< While `findRaces` runs.
  // What is safe depends on the slice, the device and the aliases, but not on what draws do.
  const Slice* slice_ = nullptr;
  std::vector<ChoiceId> world_;
  std::vector<ChoiceId> nextWorld_;
  /// The chains through its instance from one touch of the slice.
  const Touch* source_ = nullptr;
  std::vector<ChainEnd<bool>> fromSource_;
  std::unique_ptr<RaceRules<ConcreteLogic, GraphEngine>> rules_;
};

}  // namespace passproof
