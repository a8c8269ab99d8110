#include "model/slices.hpp"

#include <map>

#include "model/rules/conflicts.hpp"
#include "model/rules/third_access.hpp"

namespace passproof {
namespace {

/// Beyond this many touches the memory that is needed is out of all proportion to any real input.
constexpr std::size_t mostTouches = 20'000'000;
constexpr std::size_t mostPairs = 50'000'000;

/// The points at which ranges along one dimension of a resource begin or end.
class Cuts {
 public:
  void add(Interval range) { points_.insert(points_.end(), {range.begin, range.end}); }
  void finish() {
    std::ranges::sort(points_);
    points_.erase(std::unique(points_.begin(), points_.end()), points_.end());
  }
  [[nodiscard]] std::vector<Interval> split(Interval range) const {
    std::vector<Interval> parts;
    for (auto point = std::ranges::lower_bound(points_, range.begin); *point < range.end; ++point) {
      parts.push_back({*point, *std::next(point)});
    }
    return parts;
  }

 private:
  std::vector<std::int64_t> points_;
};

/// Each resource's touches, in recording order.
std::vector<std::vector<Touch>> touchesByResource(const Program& program, const Deadline& deadline) {
  std::vector<Cuts> levels(program.resources.size());
  std::vector<Cuts> layers(program.resources.size());
  const auto cutAt = [&](const Location& location) {
    levels[location.resource.index].add(location.mipLevels);
    layers[location.resource.index].add(location.layers);
  };
  for (const Access& access : program.accesses) cutAt(access.location);
  for (const Dependency& dependency : program.dependencies) {
    if (dependency.range) cutAt(*dependency.range);
  }
  std::ranges::for_each(levels, &Cuts::finish);
  std::ranges::for_each(layers, &Cuts::finish);

  std::vector<std::vector<Touch>> result(program.resources.size());
  std::size_t count = 0;
  for (const Access& access : program.accesses) {
    const Location& where = access.location;
    const std::vector<Interval> parts = layers[where.resource.index].split(where.layers);
    for (const AspectMask one : where.aspects.each()) {
      for (const Interval level : levels[where.resource.index].split(where.mipLevels)) {
        for (const Interval layer : parts)
          result[where.resource.index].push_back({&access, {where.resource, one, level, layer}});
        count += parts.size();
      }
    }
    if (count > mostTouches) throw Undecided("the accesses cut the resources into too many ranges");
    deadline.check();
  }
  return result;
}

class Slicer {
 public:
  Slicer(const Program& program, const RuleSet& rules, const Deadline& deadline, PairSelection selection)
      : program_(program),
        rules_(rules),
        deadline_(deadline),
        selection_(selection),
        touches_(touchesByResource(program, deadline)) {}

  std::vector<Slice> run() {
    std::map<MemoryId, std::vector<ResourceId>> sharing;
    for (ResourceId id; id.index < program_.resources.size(); ++id.index) {
      if (!touches_[id.index].empty()) sharing[program_.resources[id].memory].push_back(id);
    }
    for (const auto& [memory, resources] : sharing) {
      if (rules_.holds(Rule::MemoryAliasing, resources.size() > 1)) {
        addTogether(resources, std::nullopt);
      } else {
        for (const ResourceId id : resources) addByCell(id);
      }
    }
    for (const PossibleAlias& alias : program_.possibleAliases)
      addTogether({alias.earlier, alias.later}, alias.choice);
    return std::move(slices_);
  }

 private:
  void addByCell(ResourceId resource) {
    std::map<std::tuple<std::uint64_t, std::int64_t, std::int64_t>, Slice> cells;
    for (const Touch& touch : touches_[resource.index]) {
      cells[{touch.cell.aspects.bits, touch.cell.mipLevels.begin, touch.cell.layers.begin}].touches.push_back(
          touch);
    }
    for (auto& entry : cells) add(std::move(entry.second));
  }

  void addTogether(const std::vector<ResourceId>& resources, std::optional<ChoiceId> ifAliased) {
    Slice slice;
    slice.ifAliased = ifAliased;
    for (const ResourceId id : resources)
      slice.touches.insert(slice.touches.end(), touches_[id.index].begin(), touches_[id.index].end());
    std::ranges::stable_sort(slice.touches, std::less<>(), &Touch::access);
    add(std::move(slice));
  }

  void add(Slice slice) {
    // The scan may stop early only where every touch of a resource is at the same cell.
    std::map<ResourceId, Location> cells;
    const bool oneCellEach = std::ranges::all_of(slice.touches, [&](const Touch& touch) {
      return cells.try_emplace(touch.cell.resource, touch.cell).first->second == touch.cell;
    });
    for (TouchIndex b = 0; b < slice.touches.size(); ++b) addPairsEndingAt(slice, b, oneCellEach);
    if (slice.pairs.empty()) return;
    pairCount_ += slice.pairs.size();
    std::ranges::sort(slice.pairs);
    slice.horizons.assign(slice.touches.size(), 0);
    // A third access lies between the two of some pair, so it shares that pair's horizon.
    for (const Pair pair : slice.pairs) slice.horizons[pair.first] = slice.touches[pair.second]->at.tick;
    for (TouchIndex index = 1; index < slice.horizons.size(); ++index) {
      slice.horizons[index] = std::max(slice.horizons[index], slice.horizons[index - 1]);
    }
    slices_.push_back(std::move(slice));
  }

  /// Scans back from `b`, keeping the accesses passed that may link an earlier one to it.
  void addPairsEndingAt(Slice& slice, TouchIndex index, bool oneCellEach) {
    deadline_.check();
    if (pairCount_ + slice.pairs.size() > mostPairs)
      throw Undecided("there are too many pairs of accesses to judge");
    const Touch& b = slice.touches[index];
    std::vector<const Touch*> links;
    const Touch* wall = nullptr;
    for (TouchIndex earlier = index; earlier-- > 0;) {
      const Touch& a = slice.touches[earlier];
      if (wall != nullptr && a->operation != (*wall)->operation && !inOneInstance(*a.access, *b.access) &&
          !inOneInstance(*a.access, *wall->access)) {
        break;
      }
      const bool conflicts = conflict(program_, rules_, a, b);
      // With a possible alias, each resource's own pairs are in its own slices.
      const bool wanted = conflicts && (!slice.ifAliased || a.cell.resource != b.cell.resource);
      if (wanted && std::ranges::none_of(links, [&](const Touch* c) { return alwaysLinks(a, *c, b); })) {
        slice.pairs.push_back({earlier, index});
      }
      if (selection_ == PairSelection::All || a->unless != Access::Unless::Never) continue;
      if (a->isReadingLoad() || (conflicts && isCertainWrite(*a.access))) links.push_back(&a);
      if (wall == nullptr && oneCellEach && conflicts && isWall(a) && a.bytes().contains(b.bytes()))
        wall = &a;
    }
  }

  /// A write that conflicts with, and links, everything before its own instance.
  [[nodiscard]] bool isWall(const Touch& c) const {
    return rules_.holds(Rule::ThroughCertainWrite, isCertainWrite(*c.access) && !c->isTransition() &&
                                                       !c->atomic && c->areaCoversImage &&
                                                       c->reach() == Rect{});
  }

  /// `a` is safe before `b` unless it races with `c`, or `c` with `b`.
  [[nodiscard]] bool alwaysLinks(const Touch& a, const Touch& c, const Touch& b) const {
    // Such a pair conflicts on devices where neither access conflicts with `c`.
    if (inputReadMeetsOtherAspect(rules_, *a.access, *b.access) || linkMayBeTolerated(a, c, b)) return false;
    return conflict(program_, rules_, a, c) && linkThrough(rules_, a, c, b) == Link::Direct;
  }

  const Program& program_;
  const RuleSet& rules_;
  const Deadline& deadline_;
  PairSelection selection_;
  std::vector<std::vector<Touch>> touches_;
  std::vector<Slice> slices_;
  std::size_t pairCount_ = 0;
};

}  // namespace

std::vector<Slice> slicesOf(const Program& program, const RuleSet& rules, const Deadline& deadline,
                            PairSelection selection) {
  return Slicer(program, rules, deadline, selection).run();
}

}  // namespace passproof
