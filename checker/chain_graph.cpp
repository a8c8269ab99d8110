// Each dependency has two vertices: reached in one region, and reached everywhere. A barrier can
// chain with every later one, so those edges are not stored. They run along "lanes" instead, one
// path for each stage, which a dependency enters where its second scope begins and which has an
// exit to each dependency that waits for that stage. The graph is then linear in the program.
#include "checker/chain_graph.hpp"

#include <boost/graph/adjacency_list.hpp>
#include <boost/graph/breadth_first_search.hpp>
#include <boost/graph/filtered_graph.hpp>
#include <map>
#include <queue>
#include <set>

#include "model/rules/race.hpp"

namespace passproof {
namespace {

using Adjacency = boost::adjacency_list<boost::vecS, boost::vecS, boost::directedS>;
using Vertex = Adjacency::vertex_descriptor;

Vertex vertexOf(DependencyId id, bool everywhere) { return Vertex{id.index} * 2 + (everywhere ? 1 : 0); }

struct UpToHorizon {
  const std::vector<Tick>* ticks = nullptr;
  Tick horizon = 0;
  bool operator()(Vertex vertex) const { return (*ticks)[vertex] <= horizon; }
};

class Recorder : public boost::default_bfs_visitor {
 public:
  explicit Recorder(std::vector<Vertex>& visited) : visited_(&visited) {}
  template <class Graph>
  void discover_vertex(Vertex vertex, const Graph& /*graph*/) const {
    visited_->push_back(vertex);
  }

 private:
  std::vector<Vertex>* visited_;
};

class GraphBuilder {
 public:
  GraphBuilder(DependencyRules<ConcreteLogic>& rules, Adjacency& graph, std::vector<Tick>& ticks)
      : rules_(rules), dependencies_(rules.program().dependencies), graph_(graph), ticks_(ticks) {}

  void run() {
    for (const Dependency& dependency : dependencies_) {
      addVertex(dependency.tick());
      addVertex(dependency.tick());
    }
    if (!rules_.ruleSet().has(Rule::DependencyChain)) return;
    chooseLaneStages();
    for (DependencyId id; id.index < dependencies_.size(); ++id.index) {
      if (!rules_.exists(id)) continue;
      const Dependency& dependency = dependencies_[id];
      for (; !waiting_.empty() && waiting_.top().first < dependency.tick(); waiting_.pop())
        enterLanes(waiting_.top().second, dependency.tick());
      leaveLanes(id);
      joinWithinSubpass(id);
      waiting_.emplace(dependency.second.ticks.begin, id);
    }
  }

 private:
  struct Lane {
    QueueMask queue;
    std::uint64_t stage;
    bool everywhere;
    /// Entered from a scope that ends, so it leads only to scopes that include all earlier work.
    bool fromBoundedScope;
    auto operator<=>(const Lane&) const = default;
  };
  struct Head {
    Vertex vertex;
    bool hasExit;
  };

  static bool includesAllLater(const Scope& scope) { return scope.ticks.end == Interval{}.end; }
  static bool includesAllEarlier(const Scope& scope) { return scope.ticks.begin == 0; }
  [[nodiscard]] bool ignoresStages() const { return rules_.ruleSet().dropsProviso(Rule::DependencyChain); }

  Vertex addVertex(Tick tick) {
    ticks_.push_back(tick);
    return boost::add_vertex(graph_);
  }

  /// Stages that no mask tells apart share a lane.
  void chooseLaneStages() {
    std::set<std::uint64_t> masks;
    for (DependencyId id; id.index < dependencies_.size(); ++id.index) {
      masks.insert({rules_.awaitedStages(id), rules_.heldStages(id), rules_.globallyHeldStages(id)});
    }
    std::set<std::vector<bool>> kinds;
    for (const StageMask one : StageMask{~0ULL}.each()) {
      std::vector<bool> kind;
      kind.reserve(masks.size());
      for (const std::uint64_t mask : masks) kind.push_back((mask & one.bits) != 0);
      if (kinds.insert(kind).second) laneStages_ |= one;
    }
  }

  template <class Visitor>
  void forEachLane(QueueMask queues, std::uint64_t stages, Visitor visit) const {
    for (const StageMask one : (ignoresStages() ? laneStages_ : laneStages_ & StageMask{stages}).each()) {
      for (QueueMask rest = queues; rest != 0; rest &= rest - 1) {
        visit(Lane{rest & ~(rest - 1), one.bits, false, false});
        visit(Lane{rest & ~(rest - 1), one.bits, true, false});
      }
    }
  }

  void enterLanes(DependencyId id, Tick now) {
    const Scope& scope = dependencies_[id].second;
    if (!includesAllLater(scope)) bounded_.push_back(id);
    forEachLane(scope.queues, rules_.heldStages(id), [&](Lane lane) {
      const Vertex source = vertexOf(id, lane.everywhere);
      lane.everywhere = lane.everywhere || rules_.passesOnGlobally(id, lane.stage);
      lane.fromBoundedScope = !includesAllLater(scope);
      const auto [entry, isNew] = heads_.try_emplace(lane);
      Head& head = entry->second;
      if (isNew || head.hasExit) {
        const Vertex next = addVertex(now);
        if (!isNew) boost::add_edge(head.vertex, next, graph_);
        head = {next, false};
      }
      boost::add_edge(source, head.vertex, graph_);
    });
  }

  void leaveLanes(DependencyId id) {
    const Scope& scope = dependencies_[id].first;
    const auto leave = [&](const Lane& lane) {
      const auto head = heads_.find(lane);
      if (head == heads_.end()) return;
      boost::add_edge(head->second.vertex, vertexOf(id, lane.everywhere), graph_);
      head->second.hasExit = true;
    };
    forEachLane(scope.queues, rules_.awaitedStages(id), [&](Lane lane) {
      leave(lane);
      lane.fromBoundedScope = true;
      if (includesAllEarlier(scope)) leave(lane);
    });
  }

  /// Two bounded scopes meet only within one subpass.
  void joinWithinSubpass(DependencyId id) {
    std::erase_if(bounded_, [&](DependencyId earlier) {
      return dependencies_[earlier].second.ticks.end < dependencies_[id].tick();
    });
    if (includesAllEarlier(dependencies_[id].first)) return;
    for (const DependencyId earlier : bounded_) {
      if (!rules_.chains(earlier, id)) continue;
      boost::add_edge(vertexOf(earlier, false), vertexOf(id, rules_.chainsGlobally(earlier, id)), graph_);
      boost::add_edge(vertexOf(earlier, true), vertexOf(id, true), graph_);
    }
  }

  using Waiting = std::pair<Tick, DependencyId>;

  DependencyRules<ConcreteLogic>& rules_;
  const IdVector<DependencyId, Dependency>& dependencies_;
  Adjacency& graph_;
  std::vector<Tick>& ticks_;
  StageMask laneStages_;
  std::map<Lane, Head> heads_;
  std::priority_queue<Waiting, std::vector<Waiting>, std::greater<>> waiting_;
  std::vector<DependencyId> bounded_;
};

}  // namespace

class ChainGraph::Graph {
 public:
  explicit Graph(DependencyRules<ConcreteLogic>& rules) : rules_(&rules) {
    GraphBuilder(rules, graph_, ticks_).run();
    colors_.assign(ticks_.size(), boost::white_color);
  }

  std::vector<ChainEnd<bool>> from(const Touch& a, Tick horizon) {
    const std::vector<DependencyId> window = firstLinkCandidates(rules_->program(), *a.access, horizon);
    std::vector<ChainEnd<bool>> ends;
    std::vector<Vertex> waiting;
    std::vector<Vertex> makingAvailable;
    for (const DependencyId id : window) {
      ends.push_back({id, {false, false}, {false, false}, isHooked(a->beforeVisibilityOf, id)});
      if (!rules_->waitsFor(id, *a.access)) continue;
      waiting.push_back(vertexOf(id, rules_->waitsGlobally(id, *a.access)));
      if (a->writes && rules_->makesAvailable(id, a)) makingAvailable.push_back(waiting.back());
    }
    mark(waiting, horizon, ends, &ChainEnd<bool>::ordered);
    mark(makingAvailable, horizon, ends, &ChainEnd<bool>::available);
    std::erase_if(ends, [](const ChainEnd<bool>& end) { return !end.ordered.inRegion; });
    return ends;
  }

 private:
  void mark(const std::vector<Vertex>& sources, Tick horizon, std::vector<ChainEnd<bool>>& ends,
            Reached<bool> ChainEnd<bool>::*relation) {
    if (sources.empty()) return;
    std::vector<Vertex> visited;
    const boost::filtered_graph<Adjacency, boost::keep_all, UpToHorizon> window(graph_, {},
                                                                                {&ticks_, horizon});
    boost::queue<Vertex> queue;
    boost::breadth_first_visit(window, sources.begin(), sources.end(), queue, Recorder(visited),
                               colors_.data());
    for (const Vertex vertex : visited) {
      colors_[vertex] = boost::white_color;
      if (vertex / 2 >= rules_->program().dependencies.size()) continue;
      Reached<bool>& reached = ends.at(vertex / 2 - ends.front().dependency.index).*relation;
      reached = {true, reached.everywhere || vertex % 2 == 1};
    }
  }

  DependencyRules<ConcreteLogic>* rules_;
  Adjacency graph_;
  std::vector<Tick> ticks_;
  std::vector<boost::default_color_type> colors_;
};

ChainGraph::ChainGraph(DependencyRules<ConcreteLogic>& rules) : graph_(std::make_unique<Graph>(rules)) {}
ChainGraph::~ChainGraph() = default;

std::vector<ChainEnd<bool>> ChainGraph::from(const Touch& a, Tick horizon) {
  return graph_->from(a, horizon);
}

}  // namespace passproof
