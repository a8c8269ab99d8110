// The graph engine: decides races by search, with every choice fixed in turn.
#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "checker/chain_graph.hpp"
#include "model/slices.hpp"

namespace passproof {

template <Logic L, class Chains>
class RaceRules;

class GraphEngine {
 public:
  GraphEngine(const Program& program, const RuleSet& rules);
  GraphEngine(const GraphEngine&) = delete;
  GraphEngine(GraphEngine&&) = delete;
  GraphEngine& operator=(const GraphEngine&) = delete;
  GraphEngine& operator=(GraphEngine&&) = delete;
  ~GraphEngine();

  /// Appends every racing pair to `findings`, which keeps those found so far if this throws Undecided.
  void findRaces(const std::vector<Slice>& slices, const Deadline& deadline, std::vector<Finding>& findings);

  /// Whether a pair races when exactly these choices are true. They stay in force for the calls below.
  bool races(const Slice& slice, Pair pair, const std::vector<ChoiceId>& choices);
  /// Under the choices of the last call of `races`, which was for the same slice.
  bool safe(Pair pair);

  /// How far dependencies take a pair, which need not be in a slice.
  Ordering<bool> ordering(const Touch& a, const Touch& b, bool oneRegion);
  std::vector<ChainEnd<bool>> chainsFrom(const Touch& a, Tick horizon) { return chains_.from(a, horizon); }
  DependencyRules<ConcreteLogic>& dependencies() { return dependencies_; }

 private:
  [[nodiscard]] std::vector<std::vector<ChoiceId>> worldsOf(const Slice& slice) const;

  const Program* program_;
  ConcreteLogic logic_;
  DependencyRules<ConcreteLogic> dependencies_;
  ChainGraph chains_;
  // What is safe depends on the slice, the device and the aliases, but not on what draws do.
  const Slice* slice_ = nullptr;
  std::vector<ChoiceId> world_;
  std::unique_ptr<RaceRules<ConcreteLogic, ChainGraph>> rules_;
};

}  // namespace passproof
