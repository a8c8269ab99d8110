// Dependency chains as paths in a graph.
#pragma once

#include <memory>
#include <vector>

#include "checker/concrete_logic.hpp"
#include "model/rules/dependencies.hpp"

namespace passproof {

class ChainGraph {
 public:
  explicit ChainGraph(DependencyRules<ConcreteLogic>& rules);
  ChainGraph(const ChainGraph&) = delete;
  ChainGraph(ChainGraph&&) = delete;
  ChainGraph& operator=(const ChainGraph&) = delete;
  ChainGraph& operator=(ChainGraph&&) = delete;
  ~ChainGraph();

  /// The dependencies up to `horizon` that a chain from `a` reaches, in order.
  std::vector<ChainEnd<bool>> from(const Touch& a, Tick horizon);

 private:
  class Graph;
  std::unique_ptr<Graph> graph_;
};

}  // namespace passproof
