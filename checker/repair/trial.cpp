#include "checker/repair/trial.hpp"

#include "checker/pruning/slices.hpp"
#include "checker/usage/warnings.hpp"
#include "model/accesses/lower.hpp"
#include "model/order/conflicts.hpp"

namespace passproof {
namespace {

/// One version of a scenario, with each command's index in the changed one.
struct Version {
  const Execution& execution;
  const std::vector<CommandIndex>* places = nullptr;

  /// Says which access it is, in a way that changes of synchronization leave alone.
  [[nodiscard]] auto identityOf(const Access& access) const {
    const Operation& operation = execution.operations[access.operation];
    const Resource& resource = execution.resources[access.location.resource];
    return std::tuple(places == nullptr ? operation.command : (*places)[operation.command], operation.frame,
                      access.stage.bits, access.type.bits, operation.kind, access.role, access.at.views,
                      access.isSecondFragment(), access.otherAspect, access.unless, access.pixel.has_value(),
                      access.inPass ? access.inPass->attachment : attachmentUnused, resource.image,
                      resource.buffer, resource.event, access.area.x.begin, access.area.y.begin,
                      access.location.mipLevels.begin, access.location.elements.begin);
  }
};

using TouchPair = std::pair<Touch, Touch>;

/// Judges pairs of one version in another.
class Rejudge {
 public:
  Rejudge(const Version& from, const Version& to, const RuleSet& rules, const Deadline& deadline)
      : from_(from), to_(to), rules_(rules), deadline_(deadline), engine_(to.execution, rules) {
    for (const Access& access : to.execution.accesses) byResource_[keyOf(to, access)].push_back(&access);
  }

  /// For each pair, whether it races there. It does not if one of its accesses is gone.
  std::vector<bool> races(const std::vector<TouchPair>& pairs) {
    std::map<CellsKey, Group> groups;
    for (std::size_t index = 0; index < pairs.size(); ++index) {
      for (const Touch& a : twinsOf(pairs[index].first)) {
        for (const Touch& b : twinsOf(pairs[index].second)) {
          if (a.access >= b.access || !meet(a, b)) continue;
          Group& group = groups[{cellKey(a.cell), cellKey(b.cell)}];
          group.pairs.emplace_back(a, b);
          group.indices.push_back(index);
        }
      }
    }
    // The engine knows a slice by its address, so all are kept.
    std::vector<Slice> slices;
    std::vector<const Group*> order;
    for (const auto& [key, group] : groups) {
      slices.push_back(sliceOf(group));
      order.push_back(&group);
    }
    std::vector<Finding> findings;
    engine_.findRaces(slices, deadline_, findings);
    std::vector<bool> result(pairs.size());
    for (const Finding& finding : findings) {
      const Group& group = *order[finding.slice];
      const std::vector<Touch>& touches = slices[finding.slice].touches;
      for (std::size_t item = 0; item < group.pairs.size(); ++item) {
        if (group.pairs[item].first.access == touches[finding.pair.first].access &&
            group.pairs[item].second.access == touches[finding.pair.second].access)
          result[group.indices[item]] = true;
      }
    }
    return result;
  }

 private:
  using ResourceKey =
      std::tuple<std::optional<ImageIndex>, std::optional<BufferIndex>, std::optional<ObjectIndex>>;
  using CellKey =
      std::tuple<ResourceId, std::uint64_t, std::int64_t, std::int64_t, std::int64_t, std::int64_t>;
  using CellsKey = std::pair<CellKey, CellKey>;
  using Identity = decltype(std::declval<Version>().identityOf(std::declval<Access>()));

  /// The pairs at one cell, or at two that share memory.
  struct Group {
    std::vector<TouchPair> pairs;
    std::vector<std::size_t> indices;
  };

  static ResourceKey keyOf(const Version& version, const Access& access) {
    const Resource& resource = version.execution.resources[access.location.resource];
    return {resource.image, resource.buffer, resource.event};
  }
  static CellKey cellKey(const Location& cell) {
    return {cell.resource,      cell.aspects.bits,   cell.mipLevels.begin,
            cell.mipLevels.end, cell.elements.begin, cell.elements.end};
  }

  std::vector<Touch> twinsOf(const Touch& touch) {
    const ResourceKey key = keyOf(from_, *touch.access);
    if (indexed_.insert(key).second) {
      for (const Access* access : byResource_[key]) byIdentity_.emplace(to_.identityOf(*access), access);
    }
    std::vector<Touch> twins;
    const auto [begin, end] = byIdentity_.equal_range(from_.identityOf(*touch.access));
    for (auto entry = begin; entry != end; ++entry) {
      Location cell = touch.cell;
      cell.resource = entry->second->location.resource;
      if (entry->second->location.contains(cell)) twins.push_back({entry->second, cell});
    }
    return twins;
  }

  [[nodiscard]] std::optional<ChoiceId> aliasOf(const Touch& a, const Touch& b) const {
    for (const PossibleAlias& alias : to_.execution.possibleAliases) {
      if (std::minmax(alias.earlier, alias.later) == std::minmax(a.cell.resource, b.cell.resource))
        return alias.choice;
    }
    return std::nullopt;
  }

  [[nodiscard]] bool meet(const Touch& a, const Touch& b) const {
    const auto& resources = to_.execution.resources;
    return (resources[a.cell.resource].memory == resources[b.cell.resource].memory || aliasOf(a, b)) &&
           conflict(to_.execution, rules_, a, b);
  }

  /// Third accesses far from every pair are left out, which can only make a pair race.
  Slice sliceOf(const Group& group) {
    constexpr std::ptrdiff_t near = 48;
    const auto& [a, b] = group.pairs.front();
    std::vector<Touch> all;
    for (const Touch* own : {&a, &b}) {
      for (const Access* access : byResource_[keyOf(to_, *own->access)]) {
        if (access->location.contains(own->cell)) all.push_back({access, own->cell});
      }
      if (a.cell == b.cell) break;
    }
    std::ranges::stable_sort(all, {}, &Touch::access);
    const auto placeIn = [](const std::vector<Touch>& touches, const Touch& touch) {
      return std::ranges::lower_bound(touches, touch.access, {}, &Touch::access) - touches.begin();
    };
    std::vector<bool> kept(all.size());
    for (const auto& [first, second] : group.pairs) {
      for (const std::ptrdiff_t place : {placeIn(all, first), placeIn(all, second)})
        std::fill(kept.begin() + std::max<std::ptrdiff_t>(place - near, 0),
                  kept.begin() + std::min(place + near, std::ssize(all)), true);
    }
    Slice slice;
    slice.ifAliased = aliasOf(a, b);
    for (std::size_t index = 0; index < all.size(); ++index) {
      if (!kept[index]) continue;
      const auto place = static_cast<TouchIndex>(slice.touches.size());
      if (isCertainWrite(*all[index].access)) slice.certainWrites.push_back(place);
      if (all[index]->isReadingLoad()) slice.readingLoads.push_back(place);
      slice.touches.push_back(all[index]);
    }
    std::set<Pair> pairs;
    for (const auto& [first, second] : group.pairs) {
      pairs.insert({static_cast<TouchIndex>(placeIn(slice.touches, first)),
                    static_cast<TouchIndex>(placeIn(slice.touches, second))});
    }
    slice.pairs.assign(pairs.begin(), pairs.end());
    return slice;
  }

  Version from_;
  Version to_;
  RuleSet rules_;
  Deadline deadline_;
  GraphEngine engine_;
  std::map<ResourceKey, std::vector<const Access*>> byResource_;
  std::set<ResourceKey> indexed_;
  std::multimap<Identity, const Access*> byIdentity_;
};

/// The implicit dependency that a new one replaces served only the transitions of its pass.
void keepPairsAtRisk(std::vector<Slice>& slices, const Execution& execution,
                     std::span<const Change> changes) {
  std::set<std::optional<PassIndex>> passes;
  for (const Change& change : changes) {
    if (!mayRemoveOrder(change)) continue;
    if (change.kind != Change::Kind::AddDependency) return;
    passes.insert(change.owner);
  }
  const auto isAtRisk = [&](const Touch& one) {
    return one->role == Role::AutomaticTransition &&
           passes.contains(execution.instances[one->inPass->instance].renderPass);
  };
  for (Slice& slice : slices) {
    std::erase_if(slice.pairs, [&](Pair pair) {
      const Touch& a = slice.touches[pair.first];
      const Touch& b = slice.touches[pair.second];
      // The one from EXTERNAL makes a transition visible, and the one to it makes writes available to one.
      return !(isAtRisk(a) && execution.operations[a->operation].leavesInitialLayout()) &&
             !(isAtRisk(b) && execution.operations[b->operation].entersFinalLayout());
    });
  }
}

bool addsRaces(const Version& before, const Version& after, std::span<const Change> changes,
               const RuleSet& rules, const Deadline& deadline) {
  std::vector<Slice> slices = slicesOf(after.execution, rules, deadline, PairSelection::ForGivenMasks);
  keepPairsAtRisk(slices, after.execution, changes);
  std::vector<Finding> findings;
  GraphEngine(after.execution, rules).findRaces(slices, deadline, findings);
  if (findings.empty()) return false;
  std::vector<TouchPair> pairs;
  pairs.reserve(findings.size());
  for (const Finding& finding : findings) {
    const std::vector<Touch>& touches = slices[finding.slice].touches;
    pairs.emplace_back(touches[finding.pair.first], touches[finding.pair.second]);
  }
  return std::ranges::count(Rejudge(after, before, rules, deadline).races(pairs), false) != 0;
}

}  // namespace

bool mayRemoveOrder(const Change& change) {
  switch (change.kind) {
    // The first one to or from EXTERNAL replaces an implicit dependency.
    case Change::Kind::AddDependency:
      return change.srcSubpass == subpassExternal || change.dstSubpass == subpassExternal;
    case Change::Kind::RetargetBarrier:
    case Change::Kind::SetInitialLayout:
    case Change::Kind::AddWait:
    case Change::Kind::RaiseValue:
    case Change::Kind::CopyPerFrame:
    case Change::Kind::StoreNothing: return true;
    default: return false;
  }
}

bool Trials::addsWarnings(const Scenario& scenario, const Outline& outline, const Execution& execution) {
  const auto count = [](const Diagnostics& warnings) {
    WarningCounts counts;
    for (const Diagnostic& warning : warnings) ++counts[{warning.rule, warning.vuid}];
    return counts;
  };
  const WarningCounts now = count(warningsFor(scenario, outline, execution, subject_.rules));
  if (now.empty()) return false;
  if (!warnings_) {
    warnings_ = count(warningsFor(subject_.scenario, outlineOf(subject_.scenario, subject_.rules),
                                  subject_.execution, subject_.rules));
  }
  return std::ranges::any_of(now,
                             [&](const auto& entry) { return entry.second > (*warnings_)[entry.first]; });
}

Trials::Outcome Trials::run(std::span<const Change> changes, std::span<const PairToOrder* const> pairs) {
  deadline_.check();
  std::vector<CommandIndex> places;
  const Scenario scenario = withChanges(subject_.scenario, changes, &places);
  const Outline outline = outlineOf(scenario, subject_.rules);
  if (!outline.errors.empty()) return {true};
  const Execution execution = lower(scenario, outline, subject_.rules);
  if (addsWarnings(scenario, outline, execution)) return {true};

  const Version before{subject_.execution, &places};
  const Version after{execution};
  std::vector<TouchPair> touches;
  touches.reserve(pairs.size());
  for (const PairToOrder* pair : pairs) touches.emplace_back(pair->first(), pair->second());
  const std::vector<bool> races = Rejudge(before, after, subject_.rules, deadline_).races(touches);
  Outcome outcome;
  for (std::size_t index = 0; index < pairs.size(); ++index) {
    if (races[index]) outcome.racing.insert(pairs[index]);
  }
  if (std::ranges::any_of(changes, mayRemoveOrder) &&
      addsRaces(before, after, changes, subject_.rules, deadline_))
    return {true};
  return outcome;
}

}  // namespace passproof
