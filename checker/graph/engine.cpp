#include "checker/graph/engine.hpp"

#include "model/lists.hpp"
#include "model/order/race.hpp"

namespace passproof {

GraphEngine::GraphEngine(const Execution& execution, const RuleSet& rules, std::uint32_t patience)
    : execution_(&execution),
      logic_(execution),
      dependencies_(execution, rules, logic_),
      chains_(dependencies_, patience),
      patience_(patience) {}

GraphEngine::~GraphEngine() = default;

/// Every kind of device that the slice can tell apart. Aliases other than the slice's own stay
/// off, since one more alias only ties transitions to more dependencies.
std::vector<std::vector<ChoiceId>> GraphEngine::worldsOf(const Slice& slice) const {
  std::vector<std::vector<ChoiceId>> worlds(1);
  if (slice.ifAliased) worlds[0].push_back(*slice.ifAliased);
  const auto branch = [&](Access::Unless condition, std::initializer_list<ChoiceId> choices) {
    if (std::ranges::none_of(slice.touches, [&](const Touch& touch) { return touch->unless == condition; }))
      return;
    for (std::size_t index = 0, count = worlds.size(); index < count; ++index) {
      std::vector<ChoiceId> world = worlds[index];
      world.insert(world.end(), choices);
      worlds.push_back(std::move(world));
    }
  };
  branch(Access::Unless::SeparateAspects,
         {device_choice::maintenance7, device_choice::separateDepthStencilAttachmentAccess});
  branch(Access::Unless::Maintenance9, {device_choice::maintenance9});
  return worlds;
}

void GraphEngine::findRaces(const std::vector<Slice>& slices, const Deadline& deadline,
                            std::vector<Finding>& findings) {
  find(slices, deadline, findings, true);
}

bool GraphEngine::findsRace(const std::vector<Slice>& slices, const Deadline& deadline) {
  std::vector<Finding> findings;
  find(slices, deadline, findings, false);
  return !findings.empty();
}

void GraphEngine::find(const std::vector<Slice>& slices, const Deadline& deadline,
                       std::vector<Finding>& findings, bool all) {
  struct Limit {
    Deadline& current;
    ~Limit() { current = {}; }
  } const limit{deadline_ = deadline};
  constexpr unsigned pairsPerPoll = 16;
  unsigned judged = 0;
  std::vector<ChoiceId> choices;
  for (std::uint32_t index = 0; index < slices.size(); ++index) {
    const Slice& slice = slices[index];
    std::vector<Pair> open = slice.pairs;
    for (const std::vector<ChoiceId>& world : worldsOf(slice)) {
      std::erase_if(open, [&](Pair pair) {
        if (!all && !findings.empty()) return true;
        if (judged++ % pairsPerPoll == 0) deadline.check();
        // A draw that does more never removes a race, so only these two accesses need happen.
        choices = world;
        append(choices, slice.touches[pair.first]->performedIf);
        append(choices, slice.touches[pair.second]->performedIf);
        if (!races(slice, pair, choices)) return false;
        findings.push_back({index, pair, choices});
        return true;
      });
    }
  }
}

bool GraphEngine::races(const Slice& slice, Pair pair, const std::vector<ChoiceId>& choices) {
  logic_.assume(choices);
  nextWorld_.clear();
  for (const ChoiceId id : choices) {
    if (execution_->choices[id].kind != Choice::Kind::Draw) nextWorld_.push_back(id);
  }
  if (slice_ != &slice || nextWorld_ != world_) {
    slice_ = &slice;
    world_ = nextWorld_;
    source_ = nullptr;
    rules_ = std::make_unique<RaceRules<ConcreteLogic, GraphEngine>>(slice, dependencies_, *this);
  }
  const Touch& a = slice.touches[pair.first];
  const Access& b = *slice.touches[pair.second].access;
  // In a pass of many subpasses an access pairs with many later ones, and no dependency can be passed over.
  constexpr std::size_t manySubpasses = 8;
  constexpr std::ptrdiff_t manyPairs = 16;
  if (source_ != &a && inOneInstance(*a.access, b) && a->inPass->subpass != b.inPass->subpass &&
      execution_->instances[b.inPass->instance].boundaries.size() > manySubpasses &&
      std::ranges::ssize(std::ranges::equal_range(slice.pairs, pair.first, {}, &Pair::first)) > manyPairs) {
    source_ = &a;
    fromSource_ = chains_.from(a, execution_->instanceTicks[b.inPass->instance].end);
  }
  return rules_->race(pair);
}

bool GraphEngine::safe(Pair pair) { return rules_->safe(pair); }

bool GraphEngine::safeByDependency(Pair pair) { return rules_->safeByDependency(pair); }

Ordering<bool> GraphEngine::ordering(const Touch& a, const Touch& b, bool oneRegion) {
  if (&a == source_ && inOneInstance(*a.access, *b.access))
    return orderingBy(dependencies_, fromSource_, b, oneRegion);
  return chains_.ordering(a, b, oneRegion);
}

std::vector<TouchIndex> GraphEngine::thirdAccesses(const Slice& slice, Pair pair) {
  std::vector<TouchIndex> links = slice.linksBetween(pair);
  constexpr std::size_t linksPerDependency = 32;
  if (slice.twins.empty() || links.size() <= linksPerDependency * patience_) return links;
  std::vector<TouchIndex> stones = steppingStones(slice, pair);
  if (!stones.empty()) append(stones, links);
  return stones;
}

/// Any order through third accesses is a path of steps that need none, from the first of the pair to the
/// second. If there is such a path, this gives the accesses that paths reach, the last step's first.
///
/// A touch whose twin is reached is passed over: by repeats.hpp, the twin leads wherever it does outside
/// its group. So this takes linear time, where trying each link in turn would take quadratic.
std::vector<TouchIndex> GraphEngine::steppingStones(const Slice& slice, Pair pair) {
  const RuleSet& rules = dependencies_.ruleSet();
  const Touch& b = slice.touches[pair.second];
  std::vector<TouchIndex> stones = {pair.first};
  std::vector<bool> reached(pair.second - pair.first);
  bool afterLoad = slice.touches[pair.first]->isReadingLoad();
  const auto stoneBefore = [&](const Touch& to) {
    deadline_.check();
    const auto leads = [&](TouchIndex stone) {
      const Touch& from = slice.touches[stone];
      if (!shareMemory(from, to) || (!from->writes && !to->writes && !to->isReadingLoad() && !afterLoad))
        return false;
      if (implicitlyOrdered(rules, from, to)) return true;
      // A transition may be whole, which the rules find out.
      const bool regionMayDo =
          from->isTransition() || to->isTransition() || inOneRegion(rules, *from.access, *to.access);
      const Ordering<bool> order = ordering(from, to, regionMayDo);
      return dependencies_.suffices(*from.access, *to.access, order);
    };
    return std::find_if(stones.begin(), stones.end(), leads);
  };
  for (TouchIndex index = pair.first + 1; index < pair.second; ++index) {
    const Touch& c = slice.touches[index];
    if (c->isSecondFragment() ||
        (c->writes && !isCertainWrite(*c.access) && !rules.dropsProviso(Rule::ThroughCertainWrite)))
      continue;
    const std::optional<TouchIndex> twin = slice.twins.empty() ? std::nullopt : slice.twins[index];
    // A twin in its own instance is that of its operation, which is then all its group.
    const bool withEnd =
        c->operation == b->operation || (twin && inOneInstance(*c.access, *b.access) &&
                                         !inOneInstance(*slice.touches[*twin].access, *c.access));
    const bool repeats = twin && *twin > pair.first && reached[*twin - pair.first] && !withEnd;
    if (!repeats && stoneBefore(c) == stones.end()) continue;
    reached[index - pair.first] = true;
    if (!repeats) stones.push_back(index);
    afterLoad = afterLoad || c->isReadingLoad();
  }
  const auto last = stoneBefore(b);
  if (last == stones.end()) return {};
  std::iter_swap(stones.begin(), last);
  std::erase(stones, pair.first);
  return stones;
}

}  // namespace passproof
