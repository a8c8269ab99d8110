// Follows dependency chains from an access. Every chain points forward, so one sweep over the dependencies
// finds them all. It keeps only the scopes and stages that the chains so far hold back.
#pragma once

#include <memory>
#include <vector>

#include "checker/graph/concrete_logic.hpp"
#include "model/order/dependencies.hpp"

namespace passproof {

class DependencyIndex;

class ChainSweep {
 public:
  /// A sweep takes this many dependencies one by one before it looks for repeats to pass over.
  static constexpr std::uint32_t usualPatience = 6;

  ChainSweep(DependencyRules<ConcreteLogic>& rules, std::uint32_t patience);
  ChainSweep(const ChainSweep&) = delete;
  ChainSweep(ChainSweep&&) = delete;
  ChainSweep& operator=(const ChainSweep&) = delete;
  ChainSweep& operator=(ChainSweep&&) = delete;
  ~ChainSweep();

  /// The dependencies up to `horizon` that a chain from `a` reaches, in order.
  std::vector<ChainEnd<bool>> from(const Touch& a, Tick horizon);
  Ordering<bool> ordering(const Touch& a, const Touch& b, bool oneRegion);
  /// Whether written dependencies lead from `a` to `b`, whatever their masks are.
  bool joinedByPosition(const Touch& first, const Touch& second, bool acrossViews);
  std::vector<DependencyId> barriersOn(const Location& cell, IdRange<DependencyId> window, std::size_t most);

 private:
  /// The stages through which a chain can enter and leave a dependency.
  struct Ports {
    std::uint64_t awaited;
    std::uint64_t held;
    std::uint64_t heldGlobally;
  };
  /// What chains hold back in one scope.
  struct Front {
    Scope scope;
    Reached<std::uint64_t> ordered;
    Reached<std::uint64_t> available;
  };
  class Cursor;

  ChainEnd<bool> reach(DependencyId id, const Touch& a);
  void follow(ChainEnd<bool>& end, const Ports& ports);
  void leaveSubpass(Front& front) const;
  bool settle(DependencyId next);
  const DependencyIndex& index();

  DependencyRules<ConcreteLogic>* rules_;
  const Execution* execution_;
  std::uint32_t patience_;
  std::vector<Ports> ports_;
  /// For each dependency, the earliest start of a first scope from it on that leaves out some earlier work.
  std::vector<Tick> earliestBegins_;
  std::unique_ptr<DependencyIndex> index_;
  std::vector<Front> fronts_;
};

}  // namespace passproof
