#include "checker/pruning/slices.hpp"

#include <bit>
#include <map>
#include <utility>

#include "checker/pruning/pairs.hpp"
#include "model/order/conflicts.hpp"
#include "model/rulebook/commands.hpp"

namespace passproof {
namespace {

/// Beyond this many touches the memory that is needed is out of all proportion to any real input.
constexpr std::size_t mostTouches = 10'000'000;

/// The points at which ranges along one dimension of a resource begin or end.
class Cuts {
 public:
  void clear() { points_.clear(); }
  void add(Interval range) {
    if (!points_.empty() && range == Interval{points_[points_.size() - 2], points_.back()}) return;
    points_.push_back(range.begin);
    points_.push_back(range.end);
  }
  void finish() {
    std::sort(points_.begin(), points_.end());
    points_.erase(std::unique(points_.begin(), points_.end()), points_.end());
  }
  /// The numbers of the parts that make up a range.
  [[nodiscard]] Interval partsOf(Interval range) const {
    return {numberOf(range.begin), numberOf(range.end)};
  }
  [[nodiscard]] Interval part(std::int64_t number) const {
    return {points_[static_cast<std::size_t>(number)], points_[static_cast<std::size_t>(number) + 1]};
  }
  [[nodiscard]] std::int64_t size() const { return std::ssize(points_) - 1; }

 private:
  [[nodiscard]] std::int64_t numberOf(std::int64_t point) const {
    return std::lower_bound(points_.begin(), points_.end(), point) - points_.begin();
  }
  std::vector<std::int64_t> points_;
};

/// A resource's accesses in recording order, and the ranges that barriers name in it.
struct Uses {
  std::vector<const Access*> accesses;
  std::vector<const Location*> ranges;
  bool written = false;
};

/// A read of many cells, and the ticks of its group.
struct WideRead {
  const Access* access;
  Interval ticks;
};

class Slicer {
 public:
  Slicer(const Execution& execution, const RuleSet& rules, const Deadline& deadline, Pruning pruning)
      : execution_(execution),
        rules_(rules),
        deadline_(deadline),
        pruning_(pruning),
        finder_(execution, rules, deadline, pruning),
        uses_(execution.resources.size()) {
    for (const Access& access : execution.accesses) {
      Uses& uses = uses_[access.location.resource.index];
      uses.accesses.push_back(&access);
      uses.written = uses.written || access.writes;
    }
    for (const Dependency& dependency : execution.dependencies) {
      if (dependency.range) uses_[dependency.range->resource.index].ranges.push_back(&*dependency.range);
    }
  }

  std::vector<Slice> run() {
    deadline_.check();
    std::vector<ResourceId> used;
    for (ResourceId id; id.index < execution_.resources.size(); ++id.index) {
      if (!uses_[id.index].accesses.empty()) used.push_back(id);
    }
    const auto memoryOf = [&](ResourceId id) { return execution_.resources[id].memory; };
    const auto bytesOf = [&](ResourceId id) { return uses_[id.index].accesses.front()->placement; };
    std::ranges::stable_sort(used, {},
                             [&](ResourceId id) { return std::pair(memoryOf(id).index, bytesOf(id).begin); });
    // Resources that lie side by side in one memory have nothing to do with each other.
    for (auto begin = used.begin(), end = begin; begin != used.end(); begin = end) {
      for (std::int64_t reach = bytesOf(*end++).end;
           end != used.end() && memoryOf(*end) == memoryOf(*begin) && bytesOf(*end).begin < reach; ++end)
        reach = std::max(reach, bytesOf(*end).end);
      if (CommandRules(rules_).MemoryAliasing(end - begin)) {
        addTogether({begin, end}, std::nullopt);
      } else {
        std::for_each(begin, end, [&](ResourceId id) { addByCell(id); });
      }
    }
    for (const PossibleAlias& alias : execution_.possibleAliases)
      addTogether({alias.earlier, alias.later}, alias.choice);
    return std::move(slices_);
  }

 private:
  void cut(const Uses& uses) {
    levels_.clear();
    layers_.clear();
    const auto cutAt = [&](const Location& location) {
      levels_.add(location.mipLevels);
      layers_.add(location.elements);
    };
    for (const Access* access : uses.accesses) cutAt(access->location);
    for (const Location* range : uses.ranges) cutAt(*range);
    levels_.finish();
    layers_.finish();
  }

  void count(std::int64_t touches) {
    constexpr std::size_t touchesPerPoll = 4096;
    const std::size_t before = std::exchange(touchCount_, touchCount_ + static_cast<std::size_t>(touches));
    if (touchCount_ > mostTouches) throw Undecided("the accesses cut the resources into too many ranges");
    if (before / touchesPerPoll != touchCount_ / touchesPerPoll) deadline_.check();
  }

  [[nodiscard]] std::int64_t cellsIn(const Location& where) const {
    return std::popcount(where.aspects.bits) * levels_.partsOf(where.mipLevels).size() *
           layers_.partsOf(where.elements).size();
  }

  /// Calls `visit(number, cell)`. The numbers are in the order of aspect, level and layer.
  template <class Visitor>
  void forEachCell(const Location& where, Visitor visit) {
    const Interval levels = levels_.partsOf(where.mipLevels);
    const Interval layers = layers_.partsOf(where.elements);
    for (const AspectMask one : where.aspects.each()) {
      count(levels.size() * layers.size());
      for (std::int64_t level = levels.begin; level < levels.end; ++level) {
        const std::int64_t row = (std::countr_zero(one.bits) * levels_.size() + level) * layers_.size();
        for (std::int64_t layer = layers.begin; layer < layers.end; ++layer)
          visit(row + layer, Location{where.resource, one, levels_.part(level), layers_.part(layer)});
      }
    }
  }

  void addByCell(ResourceId resource) {
    const Uses& uses = uses_[resource.index];
    if (!uses.written || uses.accesses.size() < 2) return;
    cut(uses);
    std::map<std::int64_t, Slice> cells;
    ShapeMap<std::uint32_t> kinds;
    std::vector<std::vector<WideRead>> wideReads;
    for (const Access* access : uses.accesses) {
      if (const std::optional<WideRead> read = asWideRead(*access)) {
        const std::uint32_t kind = numberOf(kinds, shape_);
        wideReads.resize(kinds.size());
        wideReads[kind].push_back(*read);
        continue;
      }
      forEachCell(access->location, [&](std::int64_t number, const Location& cell) {
        cells[number].touches.push_back({access, cell});
      });
    }
    for (auto& [number, slice] : cells) {
      if (!wideReads.empty()) addWideReads(slice, wideReads);
      add(std::move(slice));
    }
  }

  /// Leaves its kind in `shape_`. Implicit order does not reach these reads.
  std::optional<WideRead> asWideRead(const Access& access) {
    const bool plain = (access.role == Role::Command || access.role == Role::NonAttachment) &&
                       !access.pixel && access.stage != stage::transformFeedback;
    if (access.writes || !plain || pruning_.selection == PairSelection::All ||
        cellsIn(access.location) <= static_cast<std::int64_t>(pruning_.crowd))
      return std::nullopt;
    const Settings::Setting& setting = finder_.settings().of(access);
    if (!setting.number) return std::nullopt;
    shape_.clear();
    shape_.add(*setting.number, setting.landmarks.rankOf(access.at.tick));
    addTouch(shape_, {&access, access.location});
    return WideRead{&access, access.inPass ? execution_.instanceTicks[access.inPass->instance]
                                           : Interval::only(access.at.tick)};
  }

  /// Of like reads with no write to the cell between or in their groups, only the first and the last are
  /// added. As in repeats.hpp, a write is safe before the others if it is before the first, and they are
  /// before a write if the last is. Nor is one needed as a third access between two writes: if there is no
  /// race with the first or the last, then the last serves.
  void addWideReads(Slice& slice, const std::vector<std::vector<WideRead>>& kinds) {
    const Location cell = slice.touches.front().cell;
    std::vector<Tick> writes;
    for (const Touch& touch : slice.touches) {
      if (touch->writes) writes.push_back(touch->at.tick);
    }
    std::sort(writes.begin(), writes.end());
    for (const std::vector<WideRead>& reads : kinds) {
      count(1);
      if (!reads.front().access->location.contains(cell)) continue;
      for (auto read = reads.begin(); read != reads.end(); ++read) {
        count(1);
        slice.touches.push_back({read->access, cell});
        const auto write = std::lower_bound(writes.begin(), writes.end(), read->ticks.begin);
        const auto end = write == writes.end()
                             ? reads.end()
                             : std::partition_point(read, reads.end(), [&](const WideRead& one) {
                                 return one.ticks.end <= *write;
                               });
        if (end - read < 2) continue;
        read = std::prev(end);
        slice.touches.push_back({read->access, cell});
      }
    }
    sortTouches(slice);
  }

  void addTogether(const std::vector<ResourceId>& resources, std::optional<ChoiceId> ifAliased) {
    Slice slice;
    slice.ifAliased = ifAliased;
    for (const ResourceId id : resources) {
      if (uses_[id.index].accesses.empty()) continue;
      cut(uses_[id.index]);
      for (const Access* access : uses_[id.index].accesses)
        forEachCell(access->location, [&](std::int64_t /*number*/, const Location& cell) {
          slice.touches.push_back({access, cell});
        });
    }
    sortTouches(slice);
    add(std::move(slice));
  }

  static void sortTouches(Slice& slice) {
    std::stable_sort(slice.touches.begin(), slice.touches.end(),
                     [](const Touch& left, const Touch& right) { return left.access < right.access; });
  }

  void add(Slice slice) {
    if (slice.touches.size() < 2) return;
    finder_.complete(slice);
    if (!slice.pairs.empty()) slices_.push_back(std::move(slice));
  }

  const Execution& execution_;
  const RuleSet& rules_;
  const Deadline& deadline_;
  Pruning pruning_;
  PairFinder finder_;
  std::vector<Uses> uses_;
  Cuts levels_;
  Cuts layers_;
  Shape shape_;
  std::size_t touchCount_ = 0;
  std::vector<Slice> slices_;
};

}  // namespace

std::vector<Slice> slicesOf(const Execution& execution, const RuleSet& rules, const Deadline& deadline,
                            Pruning pruning) {
  return Slicer(execution, rules, deadline, pruning).run();
}

std::optional<std::vector<Slice>> unprunedSlicesOf(const Execution& execution, const RuleSet& rules,
                                                   const Deadline& deadline, std::size_t mostLinks) {
  if (execution.accesses.size() > mostLinks) return std::nullopt;
  Pruning none(PairSelection::All);
  none.mostPairs = mostLinks;
  std::vector<Slice> slices;
  try {
    slices = slicesOf(execution, rules, deadline, none);
  } catch (const TimedOut&) {
    throw;
  } catch (const Undecided&) {
    return std::nullopt;
  }
  std::size_t links = 0;
  for (const Slice& slice : slices) {
    for (const Pair pair : slice.pairs) links += pair.second - pair.first;
  }
  return links <= mostLinks ? std::optional(std::move(slices)) : std::nullopt;
}

}  // namespace passproof
