// Everything of a graph but its edges.
#pragma once

#include <map>

#include "checker/explain/graph.hpp"

namespace passproof::explain {

/// Where the parts of an execution are drawn. What is left out has no entry.
struct Placement {
  std::map<AccessId, NodeId> nodes;
  std::map<DependencyId, LinkId> links;
};

/// Fills in a graph that has its subject and its races. Of a long execution it keeps what is near the races.
Placement addTimeline(Graph& graph);

/// The stage and type of an access, or the layouts of a transition.
std::string mannerOf(const Execution& execution, const Access& access);

}  // namespace passproof::explain
