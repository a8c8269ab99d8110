// The edges: the graph engine judges each deciding pair of accesses, and the pairs are gathered by node.
#include "checker/explain/explain.hpp"

#include <fmt/format.h>

#include <set>

#include "checker/diagnosis/diagnosis.hpp"
#include "checker/explain/timeline.hpp"
#include "checker/pruning/slices.hpp"
#include "model/order/conflicts.hpp"
#include "model/order/implicit_order.hpp"

namespace passproof::explain {
namespace {

class Edges {
 public:
  Edges(Graph& graph, Placement placement, const Deadline& deadline)
      : graph_(graph),
        execution_(graph.subject->execution),
        placement_(std::move(placement)),
        deadline_(deadline) {}

  void run() {
    addRaces();
    try {
      addOrders();
    } catch (const Undecided& reason) {
      // A pair that was not judged might have made any of these edges a race.
      std::erase_if(edges_, [](const auto& entry) { return entry.second.edge.kind != Edge::Kind::Race; });
      graph_.omissions.push_back(fmt::format("No order is drawn, since {}.", reason.what()));
    }
    for (const auto& entry : edges_) {
      if (!hasNearerTwin(entry.second)) graph_.edges.push_back(entry.second.edge);
    }
  }

 private:
  struct Gathered {
    Edge edge;
    std::vector<std::pair<const Slice*, Pair>> byDependency{};
    bool isWitness = false;
  };

  /// Of the edges of one race into one node, the nearest and the witness's are enough.
  [[nodiscard]] bool hasNearerTwin(const Gathered& gathered) const {
    const Edge& edge = gathered.edge;
    if (edge.kind != Edge::Kind::Race || gathered.isWitness) return false;
    for (NodeId from{edge.from.index + 1}; from < edge.to; ++from.index) {
      const auto twin = edges_.find({from, edge.to});
      if (twin != edges_.end() && std::ranges::includes(twin->second.edge.races, edge.races)) return true;
    }
    return false;
  }

  Gathered* gather(AccessId first, AccessId second, Edge::Kind kind) {
    const auto from = placement_.nodes.find(first);
    const auto to = placement_.nodes.find(second);
    if (from == placement_.nodes.end() || to == placement_.nodes.end()) return nullptr;
    if (from->second == to->second && kind < Edge::Kind::Unordered) return nullptr;
    Gathered& gathered =
        edges_.try_emplace({from->second, to->second}, Gathered{{kind, from->second, to->second}})
            .first->second;
    gathered.edge.kind = std::max(gathered.edge.kind, kind);
    return &gathered;
  }

  void addRaces() {
    for (std::uint32_t index = 0; index < graph_.races.size(); ++index) {
      for (const RacingPair& pair : graph_.races[index].pairs) {
        Gathered* gathered = gather(pair.first, pair.second, Edge::Kind::Race);
        if (gathered == nullptr) continue;
        gathered->isWitness = gathered->isWitness || &pair == graph_.races[index].pairs.data();
        if (gathered->edge.races.empty() || gathered->edge.races.back() != index)
          gathered->edge.races.push_back(index);
      }
    }
  }

  [[nodiscard]] AccessId idOf(const Touch& touch) const {
    return {static_cast<std::uint32_t>(touch.access - &execution_.accesses[AccessId{}])};
  }

  void addOrders() {
    const RuleSet& rules = graph_.subject->rules;
    std::vector<Slice> slices = slicesOf(execution_, rules, deadline_);
    for (Slice& slice : slices) {
      std::erase_if(slice.pairs, [&](Pair pair) {
        return !placement_.nodes.contains(idOf(slice.touches[pair.first])) ||
               !placement_.nodes.contains(idOf(slice.touches[pair.second]));
      });
    }
    GraphEngine engine(execution_, rules);
    std::vector<Finding> findings;
    engine.findRaces(slices, deadline_, findings);
    for (const Finding& finding : findings) {
      const std::vector<Touch>& touches = slices[finding.slice].touches;
      gather(idOf(touches[finding.pair.first]), idOf(touches[finding.pair.second]), Edge::Kind::Unordered);
    }
    for (const Slice& slice : slices) {
      for (const Pair pair : slice.pairs) addIfSafe(engine, slice, pair);
    }
    dropImplied();
    for (auto& entry : edges_) {
      if (entry.second.edge.kind == Edge::Kind::Dependency) nameChain(engine, entry.second);
    }
  }

  /// Puts in force the device on which the most accesses happen, and the slice's alias.
  void assume(GraphEngine& engine, const Slice& slice, Pair pair) {
    deadline_.check();
    engine.races(slice, pair, slice.ifAliased ? std::vector{*slice.ifAliased} : std::vector<ChoiceId>{});
  }

  void addIfSafe(GraphEngine& engine, const Slice& slice, Pair pair) {
    assume(engine, slice, pair);
    if (!engine.safe(pair)) return;
    const RuleSet& rules = engine.dependencies().ruleSet();
    const Touch& a = slice.touches[pair.first];
    const Touch& b = slice.touches[pair.second];
    Edge::Kind kind = Edge::Kind::Implicit;
    if (!implicitlyOrdered(rules, a, b))
      kind = engine.safeByDependency(pair) ? Edge::Kind::Dependency : Edge::Kind::ThirdAccess;
    Gathered* gathered = gather(idOf(a), idOf(b), kind);
    if (gathered != nullptr && kind == Edge::Kind::Dependency)
      gathered->byDependency.emplace_back(&slice, pair);
  }

  /// An order is implied by a path of orders, and a want of order by a path with a race or another want.
  void dropImplied() {
    using Reached = std::set<std::pair<NodeId, bool>>;  // A node, and whether the path to it is safe.
    std::vector<Reached> reached(graph_.nodes.size());
    for (std::uint32_t index = graph_.nodes.size(); index-- > 0;) {
      deadline_.check();
      // The nearest targets come first, so every longer path to a target is known by its turn.
      auto entry = edges_.upper_bound({{index}, {index}});
      while (entry != edges_.end() && entry->first.first.index == index) {
        const Edge& edge = entry->second.edge;
        const bool safe = edge.kind < Edge::Kind::Unordered;
        if (edge.kind != Edge::Kind::Race && reached[index].contains({edge.to, safe})) {
          entry = edges_.erase(entry);
          continue;
        }
        reached[index].emplace(edge.to, safe);
        for (const auto& [node, restIsSafe] : reached[edge.to.index])
          reached[index].emplace(node, safe && restIsSafe);
        ++entry;
      }
    }
  }

  void nameChain(GraphEngine& engine, Gathered& gathered) {
    std::set<LinkId> links;
    for (const auto& [slice, pair] : gathered.byDependency) {
      assume(engine, *slice, pair);
      const NearestChain chain =
          nearestChain(engine, slice->touches[pair.first], slice->touches[pair.second]);
      if (chain.steps.empty()) return;
      for (const NearestChain::Step& step : chain.steps) {
        // The search may prefer a short chain that lacks something to the long one that suffices.
        const auto link = placement_.links.find(step.dependency);
        if (step.missing != Masks{} || !step.excess.empty() || link == placement_.links.end()) return;
        links.insert(link->second);
      }
    }
    gathered.edge.chain.assign(links.begin(), links.end());
  }

  Graph& graph_;
  const Execution& execution_;
  Placement placement_;
  const Deadline& deadline_;
  std::map<std::pair<NodeId, NodeId>, Gathered> edges_;
};

void mark(std::vector<MarkedRace>& marked, const Races& races, MarkedRace::Kind kind, std::size_t before) {
  for (const Race& race : races.list) {
    const auto number = static_cast<std::uint32_t>(before + marked.size() + 1);
    marked.push_back({kind, number, &race, &races.subjectOf(race.pairs.front())});
  }
}

Graph graphOf(const Subject& subject, std::vector<MarkedRace> races) {
  Graph graph;
  graph.subject = &subject;
  graph.races = std::move(races);
  for (MarkedRace& marked : graph.races) {
    marked.pairs = marked.race->pairs;
    marked.cure = marked.race->cure;
  }
  return graph;
}

}  // namespace

std::vector<MarkedRace> racesOf(const Result& result) {
  std::vector<MarkedRace> marked;
  mark(marked, result.races, MarkedRace::Kind::Race, 0);
  mark(marked, result.possible, MarkedRace::Kind::Possible, 0);
  mark(marked, result.allowed, MarkedRace::Kind::Allowed, 0);
  return marked;
}

Explanation explanationOf(const Result& result, const Deadline& deadline, const Frames& frames) {
  Explanation explanation{&result};
  if (result.verdict == Verdict::Invalid) return explanation;
  if (result.races.subject) {
    explanation.graphs.push_back(graphOf(*result.races.subject, racesOf(result)));
  } else {
    explanation.graphs = frames.graphsOf(result);
  }
  if (!result.backToBack.list.empty()) {
    std::vector<MarkedRace> marked;
    mark(marked, result.backToBack, MarkedRace::Kind::BackToBack, explanation.graphs.front().races.size());
    explanation.graphs.push_back(graphOf(*result.backToBack.subject, std::move(marked)));
    explanation.graphs.back().title = "The pass run back to back";
  }
  for (Graph& graph : explanation.graphs) Edges(graph, addTimeline(graph), deadline).run();
  return explanation;
}

}  // namespace passproof::explain
