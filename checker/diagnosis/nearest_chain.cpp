// The cheapest path through the dependencies between two accesses, where each missing bit has a price.
#include <boost/graph/adjacency_list.hpp>
#include <boost/graph/dijkstra_shortest_paths_no_color_map.hpp>

#include "checker/diagnosis/diagnosis.hpp"
#include "checker/repair/sides.hpp"
#include "model/order/race.hpp"

namespace passproof {
namespace {

constexpr std::size_t triesPerCandidate = 8;
constexpr int priceOfLink = 1;
constexpr int priceOfMember = 4;
constexpr int priceOfAllCommands = 3;

using Step = NearestChain::Step;
using Graph = boost::adjacency_list<boost::vecS, boost::vecS, boost::directedS, boost::no_property,
                                    boost::property<boost::edge_weight_t, int>>;

class Search {
 public:
  Search(GraphEngine& engine, const Touch& a, const Touch& b, std::size_t candidates,
         const ChainToMend* toMend)
      : rules_(engine.dependencies()), execution_(rules_.execution()), a_(a), b_(b), toMend_(toMend) {
    // An implicit dependency serves only the transition that it exists for.
    const auto tryLink = [&](DependencyId id) {
      if (toMend != nullptr && !toMend->mayUse(id)) return;
      if (syncOf(id).kind != Sync::Kind::Implicit || isHooked(a->beforeVisibilityOf, id) ||
          isHooked(b->afterAvailabilityOf, id))
        links_.push_back(id);
    };
    auto [first, last] = firstLinkCandidates(execution_, *a.access, b->at.tick);
    const std::size_t half = candidates / 2;
    for (std::size_t tried = 0; first < last && links_.size() < half && tried < half * triesPerCandidate;
         ++tried)
      tryLink({first.index++});
    const std::size_t early = links_.size();
    for (std::size_t tried = 0;
         first < last && links_.size() < early + half && tried < half * triesPerCandidate; ++tried)
      tryLink({--last.index});
    // The barrier that was meant for the pair may be far from both.
    if (first < last && (a->writes || toMend != nullptr)) {
      for (const DependencyId id : engine.barriersOn(a.cell, {first, last}, half)) links_.push_back(id);
    }
    std::ranges::sort(links_);
  }

  NearestChain run() {
    const std::size_t start = links_.size();
    const std::size_t goal = start + 1;
    Graph graph(goal + 1);
    const auto addEdge = [&](std::size_t from, std::size_t to, const std::optional<Step>& step) {
      if (const std::optional<int> cost = price(step)) boost::add_edge(from, to, *cost, graph);
    };
    for (std::size_t index = 0; index < links_.size(); ++index) {
      addEdge(start, index, entering(links_[index]));
      addEdge(index, goal, leaving(links_[index]));
      for (std::size_t earlier = 0; earlier < index; ++earlier)
        addEdge(earlier, index, joining(links_[earlier], links_[index]));
    }
    std::vector<std::size_t> previous(goal + 1);
    boost::dijkstra_shortest_paths_no_color_map(graph, start, boost::predecessor_map(previous.data()));

    NearestChain chain;
    if (previous[goal] == goal) return chain;
    for (std::size_t index = previous[goal]; index != start; index = previous[index]) {
      const std::size_t before = previous[index];
      chain.steps.insert(
          chain.steps.begin(),
          (before == start ? entering(links_[index]) : joining(links_[before], links_[index])).value());
    }
    const Masks last = leaving(chain.steps.back().dependency).value().missing;
    chain.steps.back().missing.dstStageMask = last.dstStageMask;
    chain.steps.back().missing.dstAccessMask = last.dstAccessMask;
    if (!inOneRegion(rules_.ruleSet(), *a_.access, *b_.access) && !isGlobal(chain)) makeGlobal(chain);
    return chain;
  }

 private:
  [[nodiscard]] const Sync& syncOf(DependencyId id) const {
    return execution_.syncs[execution_.dependencies[id].sync];
  }

  [[nodiscard]] std::optional<int> price(const std::optional<Step>& step) const {
    if (!step) return std::nullopt;
    const Masks& missing = step->missing;
    int members = 0;
    for (const std::uint64_t bits :
         {missing.srcStageMask.bits, missing.srcAccessMask.bits, missing.dstStageMask.bits,
          missing.dstAccessMask.bits, step->excess.bits}) {
      members += bits != 0 ? 1 : 0;
    }
    const Sync::Kind kind = syncOf(step->dependency).kind;
    if (members == 0) return priceOfLink;
    const bool semaphore = kind == Sync::Kind::Semaphore && toMend_ != nullptr;
    if (kind != Sync::Kind::SubpassDependency && kind != Sync::Kind::Barrier && !semaphore)
      return std::nullopt;
    const bool allCommands = (missing.srcStageMask | missing.dstStageMask).any(stage::allCommands);
    // A signal at ALL_COMMANDS is all that vkQueueSubmit has, and holds no work back.
    if (allCommands && toMend_ != nullptr && !toMend_->withAllCommands &&
        !(semaphore && missing.dstStageMask.empty()))
      return std::nullopt;
    return priceOfLink + members * priceOfMember + (allCommands ? priceOfAllCommands : 0);
  }

  /// A step whose dependency exists, at the price of VIEW_LOCAL if need be. A barrier must keep that flag.
  std::optional<Step> stepAt(DependencyId id) {
    if (rules_.exists(id)) return Step{id};
    if (syncOf(id).kind == Sync::Kind::Barrier) return std::nullopt;
    return Step{id, {}, dependency_flag::viewLocal};
  }

  /// What one side of a dependency lacks to include an access in its synchronization scope, and
  /// with `inAccessScope`, in its access scope too.
  struct Side {
    const Scope& scope;
    std::uint64_t stagesInScope;
    StageMask stageMask;
    AccessMask accessMask;
  };
  [[nodiscard]] std::optional<StageAccess> lacking(DependencyId id, const Side& side, const Touch& touch,
                                                   bool inAccessScope) const {
    const std::optional<Location>& range = execution_.dependencies[id].range;
    if (!side.scope.contains(touch->at) || !side.scope.stages.any(touch->stage) ||
        (inAccessScope && range && !range->contains(touch.cell)))
      return std::nullopt;
    const bool byName = inAccessScope && syncOf(id).kind != Sync::Kind::Semaphore;
    const StageMask covered = byName ? namedStages()(side.stageMask) : StageMask{side.stagesInScope};
    StageAccess missing;
    if (!covered.any(touch->stage)) missing.stage = touch->isTransition() ? stage::allCommands : touch->stage;
    if (inAccessScope && !namedAccessTypes()(side.accessMask).any(touch->type)) missing.type = touch->type;
    if (missing.stage == stage::presentationEngine) return std::nullopt;
    return missing;
  }

  std::optional<Step> entering(DependencyId id) {
    std::optional<Step> step = stepAt(id);
    if (!step || isHooked(a_->beforeVisibilityOf, id)) return step;
    const Masks& masks = syncOf(id).masks;
    const auto missing = lacking(id,
                                 {execution_.dependencies[id].first, rules_.awaitedStages(id),
                                  masks.srcStageMask, masks.srcAccessMask},
                                 a_, a_->writes && !a_->isTransition());
    if (!missing) return std::nullopt;
    step->missing = {missing->stage, missing->type, {}, {}};
    return step;
  }

  std::optional<Step> leaving(DependencyId id) {
    if (isHooked(b_->afterAvailabilityOf, id)) return Step{id};
    if (!rules_.book().HostNeedsWait(execution_, execution_.dependencies[id], *b_.access))
      return std::nullopt;
    if (b_->stage == stage::host && a_->writes && syncOf(id).kind == Sync::Kind::HostWait)
      return std::nullopt;
    const Masks& masks = syncOf(id).masks;
    const auto missing = lacking(
        id,
        {execution_.dependencies[id].second, rules_.heldStages(id) | (masks.dstStageMask & stage::host).bits,
         masks.dstStageMask, masks.dstAccessMask},
        b_, a_->writes && !b_->isTransition());
    if (!missing) return std::nullopt;
    return Step{id, {{}, {}, missing->stage, missing->type}};
  }

  /// To chain, the later link waits for a stage that the earlier one names.
  std::optional<Step> joining(DependencyId earlier, DependencyId later) {
    std::optional<Step> step = stepAt(later);
    const Scope& scope = execution_.dependencies[later].first;
    if (!step || !execution_.dependencies[earlier].second.meets(scope)) return std::nullopt;
    if ((rules_.heldStages(earlier) & rules_.awaitedStages(later)) != 0) return step;
    StageMask usable =
        StageMask{rules_.heldStages(earlier)}.without(stage::layoutTransition | stage::presentationEngine);
    usable = usable & scope.stages;
    if (scope.inSubpass) usable = usable & graphicsStages();
    if (usable.empty()) return std::nullopt;
    if (toMend_ != nullptr) {
      step->missing.srcStageMask = stageToChainAt(syncOf(earlier).masks.dstStageMask,
                                                  workStagesOf(syncOf(later).masks.dstStageMask).empty()
                                                      ? toMend_->racingStages
                                                      : syncOf(later).masks.dstStageMask);
      return namedStages()(step->missing.srcStageMask).any(usable) ? step : std::nullopt;
    }
    const StageMask named = usable & syncOf(earlier).masks.dstStageMask;
    const StageMask common = usable & stage::framebufferSpace;
    step->missing.srcStageMask = (named.empty() ? (common.empty() ? usable : common) : named).each().back();
    return step;
  }

  bool isGlobal(const NearestChain& chain) {
    const Step& last = chain.steps.back();
    if (rules_.waitsGlobally(*a_.access) || rules_.holdsBackGlobally(last.dependency, *b_.access) ||
        !last.missing.dstStageMask.without(stage::framebufferSpace).empty()) {
      return true;
    }
    for (std::size_t index = 1; index < chain.steps.size(); ++index) {
      if (rules_.chainsGlobally(chain.steps[index - 1].dependency, chain.steps[index].dependency))
        return true;
    }
    return false;
  }

  /// One global link is enough, but a barrier in a subpass must stay BY_REGION.
  void makeGlobal(NearestChain& chain) const {
    const auto mayBeGlobal = [&](const Step& step) {
      return syncOf(step.dependency).kind == Sync::Kind::SubpassDependency ||
             !execution_.dependencies[step.dependency].first.inSubpass;
    };
    const auto step = std::ranges::find_if(chain.steps, mayBeGlobal);
    (step == chain.steps.end() ? chain.steps.front() : *step).excess |= dependency_flag::byRegion;
  }

  DependencyRules<ConcreteLogic>& rules_;
  const Execution& execution_;
  const Touch& a_;
  const Touch& b_;
  const ChainToMend* toMend_;
  std::vector<DependencyId> links_;
};

}  // namespace

NearestChain nearestChain(GraphEngine& engine, const Touch& a, const Touch& b, std::size_t candidates,
                          const ChainToMend* toMend) {
  return Search(engine, a, b, candidates, toMend).run();
}

}  // namespace passproof
