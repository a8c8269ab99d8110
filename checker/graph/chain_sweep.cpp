#include "checker/graph/chain_sweep.hpp"

#include <utility>

#include "checker/graph/dependency_index.hpp"
#include "model/order/race.hpp"

namespace passproof {
namespace {

constexpr std::uint64_t everyStage = ~0ULL;
/// Not a stage: every dependency waits for it, so what holds it back chains with all of them.
constexpr std::uint64_t anyBarrier = 1ULL << 61U;
/// Stands for any scope that is over: it meets only those that include all earlier work.
constexpr Interval past{0, 1};

/// Whether it adds a stage.
bool unite(Reached<std::uint64_t>& stages, Reached<std::uint64_t> more) {
  const bool grows = ((more.inRegion & ~stages.inRegion) | (more.everywhere & ~stages.everywhere)) != 0;
  stages = {stages.inRegion | more.inRegion, stages.everywhere | more.everywhere};
  return grows;
}

}  // namespace

/// Walks the dependencies between two accesses, and passes over those that dependency_index.hpp shows
/// needless.
class ChainSweep::Cursor {
 public:
  /// `byRange`: whether a barrier's range bears on the search.
  Cursor(ChainSweep& sweep, const Touch& a, const Touch& b, bool byRange)
      : sweep_(sweep),
        a_(a),
        b_(b),
        window_(firstLinkCandidates(*sweep.execution_, *a.access, b->at.tick)),
        id_(window_.first),
        byRange_(byRange) {
    sweep.fronts_.clear();
  }

  [[nodiscard]] bool done() const { return id_ >= window_.last; }
  [[nodiscard]] DependencyId id() const { return id_; }

  void advance() {
    ++id_.index;
    if (done()) return;
    changed_ = sweep_.settle(id_) || changed_;
    if (id_.index - window_.first.index < sweep_.patience_) return;
    if (index_ == nullptr) {
      if (window_.last.index - id_.index < sweep_.patience_) return;
      startSkipping();
    }
    const Block block = index_->blockOf(id_);
    if (index_->beginOf(block) != id_) return;
    if (std::exchange(changed_, false)) since_ = std::max(since_, block);
    if (block <= since_) return;
    id_ = index_->beginOf(nextNeeded(block));
    if (!done() && sweep_.settle(id_)) since_ = index_->blockOf(id_);
  }

 private:
  using Block = DependencyIndex::Block;

  /// The blocks that hold `a` in a bounded scope, or a hook of it, stand for no others.
  void startSkipping() {
    index_ = &sweep_.index();
    DependencyId lastOwn = sweep_.execution_->firstDependencyAfter(
        a_->unmadeReads.empty() ? a_->at.tick : a_->unmadeReads.back().tick);
    for (const Hook& hook : a_->beforeVisibilityOf) lastOwn = std::max(lastOwn, hook.dependency);
    since_ = index_->blockOf(lastOwn) + 1;
    changed_ = true;
    if (!byRange_) return;
    index_->addBarriersOn(a_.cell, barriers_);
    if (b_.cell != a_.cell) index_->addBarriersOn(b_.cell, barriers_);
  }

  [[nodiscard]] Block nextNeeded(Block from) const {
    Block next = index_->nextNewShape(from, since_);
    const auto stopAt = [&](Block block) {
      if (block >= from) next = std::min(next, block);
    };
    stopAt(index_->blockOf({window_.last.index - 1}));
    for (const Hook& hook : b_->afterAvailabilityOf) stopAt(index_->blockOf(hook.dependency));
    for (const DependencyIndex::Barriers* like : barriers_) {
      const auto first = std::lower_bound(like->begin(), like->end(), since_);
      if (first != like->end()) stopAt(*first);
    }
    // A scope that has yet to begin will change what is held back.
    for (const Front& front : sweep_.fronts_) {
      if (front.scope.ticks.begin != 0)
        stopAt(index_->blockOf(sweep_.execution_->firstDependencyAfter(front.scope.ticks.begin)));
    }
    return next;
  }

  ChainSweep& sweep_;
  const Touch& a_;
  const Touch& b_;
  IdRange<DependencyId> window_;
  DependencyId id_;
  bool byRange_;
  const DependencyIndex* index_ = nullptr;
  std::vector<const DependencyIndex::Barriers*> barriers_;
  Block since_ = 0;  ///< The same stages have been held back from this block on.
  bool changed_ = false;
};

ChainSweep::ChainSweep(DependencyRules<ConcreteLogic>& rules, std::uint32_t patience)
    : rules_(&rules),
      execution_(&rules.execution()),
      patience_(patience),
      ports_(execution_->dependencies.size()),
      earliestBegins_(ports_.size() + 1, Interval{}.end) {
  const bool chains = rules.ruleSet().has(Rule::DependencyChain);
  const bool ignoresStages = rules.ruleSet().dropsProviso(Rule::DependencyChain);
  for (DependencyId id{execution_->dependencies.size()}; id.index-- > 0;) {
    const Scope& first = execution_->dependencies[id].first;
    earliestBegins_[id.index] = std::min(earliestBegins_[id.index + 1],
                                         first.includesAllEarlier() ? Interval{}.end : first.ticks.begin);
    if (!chains || !rules.exists(id)) continue;
    Ports& ports = ports_[id.index];
    ports.awaited = ignoresStages ? everyStage : rules.awaitedStages(id) | anyBarrier;
    ports.held = ignoresStages ? everyStage : rules.heldStages(id);
    if (rules.holdsBarriersBack(id)) ports.held |= anyBarrier;
    const std::uint64_t global = rules.passesOnGlobally(id, 0) ? everyStage : rules.globallyHeldStages(id);
    ports.heldGlobally = rules.passesOnGlobally(id, global) ? ports.held & global : 0;
  }
}

ChainSweep::~ChainSweep() = default;

const DependencyIndex& ChainSweep::index() {
  if (!index_) index_ = std::make_unique<DependencyIndex>(*execution_, earliestBegins_);
  return *index_;
}

/// Adds the chains that lead into the dependency, and lets them go on from it.
void ChainSweep::follow(ChainEnd<bool>& end, const Ports& ports) {
  const Dependency& dependency = execution_->dependencies[end.dependency];
  for (const Front& front : fronts_) {
    if (!front.scope.meets(dependency.first)) continue;
    const std::uint64_t awaited =
        ports.awaited == everyStage
            ? everyStage
            : ports.awaited & (rules_->meetingStages(front.scope, dependency.first) | anyBarrier);
    const auto enter = [&](const Reached<std::uint64_t>& stages, Reached<bool>& reached) {
      reached.inRegion = reached.inRegion || (stages.inRegion & awaited) != 0;
      reached.everywhere = reached.everywhere || (stages.everywhere & awaited) != 0;
    };
    enter(front.ordered, end.ordered);
    enter(front.available, end.available);
  }
  if (!end.ordered.inRegion || ports.held == 0 || dependency.second.ticks.empty()) return;
  const auto leave = [&](Reached<bool> reached) {
    return reached.inRegion
               ? Reached<std::uint64_t>{ports.held, reached.everywhere ? ports.held : ports.heldGlobally}
               : Reached<std::uint64_t>{0, 0};
  };
  const auto same = std::find_if(fronts_.begin(), fronts_.end(), [&](const Front& front) {
    return front.scope.coincides(dependency.second);
  });
  Front& front =
      same == fronts_.end() ? fronts_.emplace_back(Front{dependency.second, {0, 0}, {0, 0}}) : *same;
  unite(front.ordered, leave(end.ordered));
  unite(front.available, leave(end.available));
}

/// A scope that is over meets only scopes outside its pass, so it need not be told from others.
void ChainSweep::leaveSubpass(Front& front) const {
  const std::uint64_t meeting = rules_->meetingStages(front.scope, Scope{});
  for (Reached<std::uint64_t>* stages : {&front.ordered, &front.available}) {
    // A search by position holds every stage, and goes on doing so.
    if (stages->inRegion != everyStage) *stages = {stages->inRegion & meeting, stages->everywhere & meeting};
  }
  front.scope.inSubpass = false;
}

/// Merges the scopes that no dependency from `next` on can tell apart. Returns whether more is held back now.
bool ChainSweep::settle(DependencyId next) {
  const Tick now = execution_->dependencies[next].tick();
  bool changed = false;
  for (std::size_t index = fronts_.size(); index-- > 0;) {
    Front& front = fronts_[index];
    if (front.scope.ticks.begin >= now) continue;
    const bool over = !front.scope.includesAllLater() && front.scope.ticks.end <= earliestBegins_[next.index];
    const Interval ticks = over ? past : Interval{0, front.scope.ticks.end};
    if (ticks == front.scope.ticks) continue;
    if (over && front.scope.inSubpass) leaveSubpass(front);
    Scope settled = front.scope;
    settled.ticks = ticks;
    const auto same = std::find_if(fronts_.begin(), fronts_.end(),
                                   [&](const Front& other) { return other.scope.coincides(settled); });
    const bool lasts = over || settled.includesAllLater();
    if (same == fronts_.end()) {
      front.scope = settled;
      changed = changed || lasts;
      continue;
    }
    const bool ordersMore = unite(same->ordered, front.ordered);
    const bool flushesMore = unite(same->available, front.available);
    changed = changed || (lasts && (ordersMore || flushesMore));
    front = fronts_.back();
    fronts_.pop_back();
  }
  return changed;
}

ChainEnd<bool> ChainSweep::reach(DependencyId id, const Touch& a) {
  ChainEnd<bool> end{id, {false, false}, {false, false}, isHooked(a->beforeVisibilityOf, id)};
  if (rules_->waitsFor(id, *a.access)) {
    end.ordered = {true, rules_->waitsGlobally(*a.access)};
    if (a->writes && rules_->makesAvailable(id, a)) end.available = end.ordered;
  }
  follow(end, ports_[id.index]);
  return end;
}

std::vector<ChainEnd<bool>> ChainSweep::from(const Touch& a, Tick horizon) {
  fronts_.clear();
  std::vector<ChainEnd<bool>> ends;
  for (const DependencyId id : firstLinkCandidates(*execution_, *a.access, horizon)) {
    settle(id);
    if (const ChainEnd<bool> end = reach(id, a); end.ordered.inRegion) ends.push_back(end);
  }
  return ends;
}

Ordering<bool> ChainSweep::ordering(const Touch& a, const Touch& b, bool oneRegion) {
  Ordering<bool> result{false, false, false};
  for (Cursor cursor(*this, a, b, a->writes); !cursor.done(); cursor.advance()) {
    const ChainEnd<bool> end = reach(cursor.id(), a);
    if (end.ordered.inRegion) closeChain(*rules_, end, b, oneRegion, result);
    // A read is never made available, so there is no more to find.
    if (a->writes ? result.visible : result.ordered) break;
  }
  return result;
}

bool ChainSweep::joinedByPosition(const Touch& first, const Touch& second, bool acrossViews) {
  const Access& a = *first.access;
  const Access& b = *second.access;
  for (Cursor cursor(*this, first, second, true); !cursor.done(); cursor.advance()) {
    const DependencyId id = cursor.id();
    const Dependency& dependency = execution_->dependencies[id];
    const bool elsewhere = dependency.range && !dependency.range->contains(first.cell) &&
                           !dependency.range->contains(second.cell);
    if (elsewhere || execution_->syncs[dependency.sync].kind == Sync::Kind::Implicit ||
        (!acrossViews && !rules_->exists(id)))
      continue;
    ChainEnd<bool> end{
        id, {dependency.first.contains(a.at) || isHooked(a.beforeVisibilityOf, id), false}, {false, false}};
    follow(end, {everyStage, everyStage, 0});
    if (end.ordered.inRegion && (dependency.second.contains(b.at) || isHooked(b.afterAvailabilityOf, id)))
      return true;
  }
  return false;
}

std::vector<DependencyId> ChainSweep::barriersOn(const Location& cell, IdRange<DependencyId> window,
                                                 std::size_t most) {
  std::vector<const DependencyIndex::Barriers*> kinds;
  index().addBarriersOn(cell, kinds);
  std::vector<DependencyId> found;
  for (const DependencyIndex::Barriers* like : kinds) {
    const auto first = std::lower_bound(like->begin(), like->end(), index_->blockOf(window.first));
    if (first != like->end() && index_->beginOf(*first) < window.last && found.size() < most)
      found.push_back(index_->beginOf(*first));
  }
  return found;
}

}  // namespace passproof
