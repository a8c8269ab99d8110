// Cuts memory into cells, wires the steps at each cell to the gates, and runs them.
#include "tests/operational/machine.hpp"

#include <bitset>
#include <map>
#include <numeric>
#include <tuple>
#include <utility>

#include "tests/operational/caches.hpp"
#include "tests/operational/recording.hpp"
#include "tests/operational/stages.hpp"

namespace passproof::operational {
namespace {

/// One more than the model looks at.
constexpr int framesInFlight = 3;
constexpr std::size_t mostStepsAtCell = 256;
constexpr std::size_t mostCells = 1000;
using StepSet = std::bitset<mostStepsAtCell>;

/// One pixel of one aspect of a subresource.
struct Texel {
  Place place;
  std::int64_t x;
  std::int64_t y;

  [[nodiscard]] bool in(const Place& range) const {
    return range.overlaps(place) && range.aspects.any(place.aspects);
  }
  [[nodiscard]] bool in(const Rect& area) const { return area.x.contains(x) && area.y.contains(y); }
};

/// A piece of memory: a texel of each resource that is bound to it.
using Cell = std::vector<Texel>;

// A framebuffer region works through BY_REGION gates at its own pace. An access that is not local
// may come from any region, so it shares none with what precedes it, or with what follows it.
using Region = std::size_t;
constexpr Region someSource = 0;
constexpr Region someDestination = 1;

/// A step at one cell.
struct Visit {
  const Step* step;
  const Texel* texel;
  std::set<Region> regions{};  ///< None if it is not local.

  const Step* operator->() const { return step; }
};

bool inOneInstance(const Visit& a, const Visit& b) { return a->instance && a->instance == b->instance; }
bool inOneSubpass(const Visit& a, const Visit& b) {
  return inOneInstance(a, b) && a->subpass && a->subpass == b->subpass && a->views == b->views;
}

/// The order that fixed-function hardware keeps at one pixel of a subpass.
bool keptInOrderInSubpass(const Visit& a, const Visit& b) {
  const bool oneFragment = a->operation == b->operation && a->fragment == b->fragment;
  if (a->unit == Unit::Load) return b->unit != Unit::Shader && b->unit != Unit::Load;
  if (b->unit == Unit::Store) return a->operation != b->operation;
  if (b->unit == Unit::Resolve) return a->unit == Unit::Raster && a->writes;
  if (a->unit == Unit::Raster && b->unit == Unit::Raster) return a->fragment || !oneFragment;
  if (a->unit == Unit::Shader && b->unit == Unit::Shader)
    return oneFragment || (a->interlock && b->interlock);
  if (oneFragment) return a->fragment && !a->writes && a->stage != b->stage;
  return b->rasterizationOrder && (a->unit == Unit::Raster || a->unit == Unit::Input) &&
         b->unit != Unit::Shader;
}

/// Whether `b` follows `a`, and shares its cache, with no gate between them.
bool keptInOrder(const Visit& a, const Visit& b) {
  if (a->unit == Unit::Idle || (b->unit == Unit::Idle && (a->unit != Unit::Load || a->writes))) return false;
  if (a->stage == stage::host) return a->operation != b->operation;
  if (!inOneInstance(a, b) || !a->subpass || !b->subpass || a.texel != b.texel) return false;
  if (a->stage == stage::transformFeedback && b->stage == a->stage) return inOneSubpass(a, b);
  if (a.regions.empty() || a.regions != b.regions) return false;
  if (inOneSubpass(a, b)) return keptInOrderInSubpass(a, b);
  if (a->writes) return false;
  if (a->unit == Unit::Load && b->unit != Unit::Shader && b->unit != Unit::Load) return true;
  return b->unit == Unit::Store && a->readOnlyLayout && b->readOnlyLayout;
}

/// The stages of a gate's scopes.
struct Reach {
  StageMask awaited;
  StageMask held;
  StageMask heldEverywhere;

  explicit Reach(const Gate& gate) {
    const auto named = [](StageMask mask, StageMask everything) {
      return mask.any(everything) ? commandStages | spelledOut(mask) : spelledOut(mask);
    };
    const auto in = [](const Span& span, StageMask stages) {
      return span.inSubpass ? stages & graphicsStages : stages;
    };
    const StageMask destination = named(gate.masks.dstStageMask, stage::topOfPipe);
    awaited = in(gate.first, andEarlier(named(gate.masks.srcStageMask, stage::bottomOfPipe)));
    held = in(gate.second, andLater(destination));
    // Fragments wait for all regions only behind a stage that no draw can skip.
    const bool holdsDraws =
        destination.any(stage::drawIndirect | stage::vertexAttributeInput | stage::vertexShader);
    heldEverywhere = gate.byRegion && !holdsDraws ? held.without(stage::framebufferSpace) : held;
  }
};

bool lies(const Step& step, const Span& span) {
  return span.times.contains(step.time) && (span.views & step.views) != 0;
}

bool lists(const std::vector<std::size_t>& gates, std::size_t gate) {
  return std::ranges::find(gates, gate) != gates.end();
}

/// The steps at one cell as a program for its caches.
class Wiring {
 public:
  Wiring(const Recording& recording, const Cell& cell, bool separateAspects, bool bare)
      : gates_(recording.gates), separateAspects_(separateAspects), bare_(bare) {
    findVisits(recording, cell);
    execution_.resize(visits_.size());
    releases_.resize(visits_.size());
    wireImplicitOrder();
    wireGates();
    joinTransitions();
  }

  /// Which cells a draw touches is no matter of timing, so each choice has its own outcome. A step
  /// that happens only adds order to the others, so a difference needs at most two optional ones.
  [[nodiscard]] Outcomes run() const {
    StepSet certain;
    std::vector<std::size_t> optional;
    for (std::size_t index = 0; index < visits_.size(); ++index) {
      if (visits_[index]->optional || isFaint(visits_[index])) {
        optional.push_back(index);
      } else {
        certain.set(index);
      }
    }
    if (run(certain) == Outcomes::Several) return Outcomes::Several;
    for (const std::size_t a : optional) {
      for (const std::size_t b : optional) {
        if (a > b || (a < b && !execution_[a].observes[b] && !execution_[b].observes[a])) continue;
        if (run(StepSet(certain).set(a).set(b)) == Outcomes::Several) return Outcomes::Several;
      }
    }
    return Outcomes::One;
  }

 private:
  /// Where aspects are separate, only the instance's input reads still feel a draw on the other one.
  [[nodiscard]] bool isFaint(const Visit& visit) const { return separateAspects_ && visit->otherAspect; }

  void findVisits(const Recording& recording, const Cell& cell) {
    std::map<std::tuple<std::size_t, bool, std::int64_t>, Region> regions;
    const auto region = [&](const Step& step, bool spilled) {
      const std::int64_t which = spilled ? static_cast<std::int64_t>(*step.instance) : *step.firstLayer;
      return regions.try_emplace({step.place.resource, spilled, which}, regions.size() + 2).first->second;
    };
    for (const Step& step : recording.steps) {
      const auto texel = std::ranges::find_if(cell, [&](const Texel& one) { return one.in(step.place); });
      const bool fetches = step.unit == Unit::Load && !step.writes;
      if (texel == cell.end() || (!texel->in(step.area) && !step.spills && !fetches)) continue;
      Visit visit{&step, &*texel};
      if (isFaint(visit) && step.unit != Unit::Raster) continue;
      const auto isFetchFor = [&](const Visit& one) {
        return one->unit == Unit::Load && !one->writes && inOneInstance(one, visit);
      };
      if (step.unit == Unit::Idle && std::ranges::none_of(visits_, isFetchFor)) continue;
      // What an instance rewrites outside its render area is a region that only its transitions share.
      if (step.firstLayer) visit.regions.insert(region(step, !texel->in(step.area)));
      if (step.firstLayer && step.unit == Unit::Transition) visit.regions.insert(region(step, true));
      visits_.push_back(visit);
    }
    if (visits_.size() > mostStepsAtCell) throw Unsupported("too many steps");
    // A barrier has no framebuffer of its own, so its transition takes the one that the others have.
    for (Visit& visit : visits_) {
      if (visit->unit != Unit::Transition || visit->instance) continue;
      for (const auto& [key, one] : regions) {
        if (std::get<0>(key) == visit->place.resource && !std::get<1>(key)) visit.regions.insert(one);
      }
      if (visit.regions.size() > 1 && std::ranges::any_of(gates_, &Gate::byRegion))
        throw Unsupported("transition between framebuffer layers");
    }
    regionCount_ = regions.size() + 2;
  }

  /// Whether the order of two steps is left out of the outcome.
  [[nodiscard]] bool commute(const Visit& a, const Visit& b) const {
    const auto either = [&](auto holds) { return holds(a, b) || holds(b, a); };
    const auto unfelt = [&](const Visit& one, const Visit& other) {
      return isFaint(one) && (other->unit != Unit::Input || !inOneInstance(one, other));
    };
    const auto retiresAlias = [](const Visit& one, const Visit& other) {
      return one->finalTransition && inOneInstance(one, other) && one->aliasLife && other->aliasLife &&
             one->aliasLife->end <= other->aliasLife->begin;
    };
    // Outside its area a load reads nothing that is used, but the store there still follows it.
    const auto idles = [](const Visit& one, const Visit&) {
      return one->unit == Unit::Idle || (!one->writes && !one.texel->in(one->area));
    };
    if (either(unfelt) || either(retiresAlias) || either(idles)) return true;
    if (a->operation == b->operation) {
      const auto isShaders = [](const Visit& one) {
        return access_type::ofShaders.any(one->type) && one.regions.empty();
      };
      if (!a->fragment || bare_ || (isShaders(a) && isShaders(b))) return true;
    }
    const bool transitions = a->unit == Unit::Transition && b->unit == Unit::Transition &&
                             !(a->instance && b->instance) &&
                             (a->instance || b->instance || a->time != b->time);
    return transitions || (a.texel == b.texel && a->atomic && b->atomic);
  }

  void wireImplicitOrder() {
    for (std::size_t b = 0; b < visits_.size(); ++b) {
      Instruction<StepSet>& later = execution_[b];
      later.writes = visits_[b]->writes;
      later.writesThrough = visits_[b]->unit == Unit::Transition || visits_[b]->stage == stage::host;
      for (std::size_t a = 0; a < b; ++a) {
        Instruction<StepSet>& earlier = execution_[a];
        if (!commute(visits_[a], visits_[b])) {
          later.observes[a] = earlier.writes;
          earlier.observes[b] = later.writes;
        }
        if (!keptInOrder(visits_[a], visits_[b])) continue;
        later.wait.executed.set(a);
        later.wait.flushed[a] = earlier.writes && later.writes;
        earlier.forwardsTo[b] = !later.writes && visits_[b]->unit != Unit::Idle &&
                                (earlier.writes || visits_[a]->unit == Unit::Load);
      }
    }
    // If a write that follows a load's readers overtakes the load, that shows only in what they read.
    for (Instruction<StepSet>& load : execution_) {
      bool served = false;
      for (std::size_t step = 0; step < execution_.size() && !load.writes; ++step) {
        served = served || load.forwardsTo[step];
        if (served) load.observes.reset(step);
      }
    }
  }

  /// For each region, what is over when it has passed a gate.
  using Passage = std::vector<Wait<StepSet>>;

  static Wait<StepSet> ofAllRegions(const Passage& passage) {
    Wait<StepSet> wait;
    for (const Wait<StepSet>& region : passage) wait |= region;
    return wait;
  }

  void wireGates() {
    std::vector<std::size_t> order(gates_.size());
    std::iota(order.begin(), order.end(), 0);
    std::ranges::stable_sort(order, {}, [&](std::size_t gate) { return gates_[gate].first.times.end; });
    std::vector<Passage> passed(gates_.size(), Passage(regionCount_));
    const std::vector<Reach> reaches(gates_.begin(), gates_.end());
    for (const std::size_t gate : order) {
      Passage passage(regionCount_);
      const Span& first = gates_[gate].first;
      for (std::size_t other = 0; other < gates_.size(); ++other) {
        const Span& second = gates_[other].second;
        const StageMask meeting = (reaches[other].held & reaches[gate].awaited).without(stage::host);
        if (!second.times.overlaps(first.times) || (second.views & first.views) == 0) continue;
        // What the host submits after a wait has not begun before it, and that holds for gates too.
        if (meeting.empty() && !gates_[other].hostWait) continue;
        const bool global = gates_[other].hostWait || reaches[other].heldEverywhere.any(meeting);
        const Wait<StepSet> all = ofAllRegions(passed[other]);
        for (Region region = 0; region < regionCount_; ++region)
          passage[region] |= global ? all : passed[other][region];
      }
      pass(gate, reaches[gate], passage);
      passed[gate] = std::move(passage);
    }
  }

  /// A gate waits and flushes, lets its transitions happen, then invalidates and releases.
  void pass(std::size_t index, const Reach& reach, Passage& passage) {
    const Gate& gate = gates_[index];
    for (std::size_t step = 0; step < visits_.size(); ++step) {
      const Visit& visit = visits_[step];
      if (lies(*visit.step, gate.first) && reach.awaited.any(visit->stage)) await(gate, step, passage);
    }
    for (std::size_t step = 0; step < visits_.size(); ++step) {
      if (lists(visits_[step]->afterFlushOf, index)) release(gate, reach, step, passage);
    }
    for (std::size_t step = 0; step < visits_.size(); ++step) {
      if (lists(visits_[step]->beforeInvalidationOf, index)) await(gate, step, passage);
    }
    for (std::size_t step = 0; step < visits_.size(); ++step) {
      const Visit& visit = visits_[step];
      const bool held =
          visit->stage == stage::host ? stopsHost(gate, reach, visit->time) : reach.held.any(visit->stage);
      if (held && visit->unit != Unit::Idle && lies(*visit.step, gate.second))
        release(gate, reach, step, passage);
    }
  }

  /// Only a wait stops the host, and with it the gates before that wait take effect.
  [[nodiscard]] bool stopsHost(const Gate& gate, const Reach& reach, std::int64_t time) const {
    const auto follows = [&](const Gate& wait) {
      return wait.hostWait && gate.second.times.begin <= wait.second.times.begin &&
             wait.second.times.contains(time);
    };
    return gate.hostWait || (reach.held.any(stage::host) && std::ranges::any_of(gates_, follows));
  }

  static bool names(const Gate& gate, StageMask stages, AccessMask types, const Visit& visit) {
    return spelledOut(stages).any(visit->stage) && spelledOut(types).any(visit->type) &&
           (!gate.place || visit.texel->in(*gate.place));
  }

  void await(const Gate& gate, std::size_t step, Passage& passage) const {
    const Visit& visit = visits_[step];
    Wait<StepSet> wait;
    wait.executed.set(step);
    wait.flushed[step] =
        visit->writes && names(gate, gate.masks.srcStageMask, gate.masks.srcAccessMask, visit);
    const bool split = visit->unit == Unit::Transition || stage::framebufferSpace.any(visit->stage);
    for (Region region = 0; region < regionCount_; ++region) {
      if (!split || (visit.regions.empty() ? region == someSource : visit.regions.contains(region)))
        passage[region] |= wait;
    }
  }

  /// What is over when a gate lets a step go.
  struct Release {
    Wait<StepSet> everywhere;
    Wait<StepSet> here;       ///< In the step's own region.
    Wait<StepSet> somewhere;  ///< In any one region.
    bool invalidates;
  };

  void release(const Gate& gate, const Reach& reach, std::size_t step, const Passage& passage) {
    const Visit& visit = visits_[step];
    const Wait<StepSet> all = ofAllRegions(passage);
    Release one{all, all, all,
                !visit->writes && names(gate, gate.masks.dstStageMask, gate.masks.dstAccessMask, visit)};
    // What is not a draw comes through no vertex stage.
    const bool startsInRegion =
        visit->instance && !visit->fragment && stage::framebufferSpace.any(visit->stage);
    if (gate.byRegion &&
        (visit->unit == Unit::Transition || startsInRegion || !reach.heldEverywhere.any(visit->stage))) {
      one.here = one.everywhere = passage[someDestination];
      for (const Region region : visit.regions) one.here |= passage[region];
    }
    // The device's writes reach the host's side of memory only through a gate that names the host.
    if (visit->stage == stage::host && visit->writes) {
      const AccessMask types = spelledOut(gate.masks.dstAccessMask);
      const AccessMask either = types.any(access_type::hostRead) ? access_type::hostWrite : types;
      if (!names(gate, gate.masks.dstStageMask, either, visit)) one.here.flushed.reset();
    }
    releases_[step].push_back(one);
  }

  /// The framebuffer work on one side of a transition, as far as a write that is sure to replace the cell.
  [[nodiscard]] std::vector<std::size_t> neighbours(std::size_t transition, bool earlier) const {
    std::vector<std::size_t> found;
    for (std::size_t step = transition; earlier ? step-- > 0 : ++step < visits_.size();) {
      const Visit& visit = visits_[step];
      if (visit->unit == Unit::Transition || visit->unit == Unit::Idle) continue;
      if (stage::framebufferSpace.any(visit->stage)) found.push_back(step);
      if (visit->writes && !visit->optional && !visit->fragment) break;
    }
    return found;
  }

  /// A device cuts a transition into regions to let the framebuffer work around it overlap. Where the gates
  /// forbid that overlap anyway, it gains nothing, and makes the transition in one piece.
  void joinTransitions() {
    const auto follows = [&](std::size_t later, std::size_t earlier) {
      return std::ranges::any_of(releases_[later],
                                 [&](const Release& one) { return one.everywhere.executed[earlier]; });
    };
    const auto inOnePiece = [&](std::size_t a, std::size_t b) {
      const auto precedesBoth = [&](std::size_t step) { return follows(a, step) && follows(b, step); };
      const auto followsBoth = [&](std::size_t step) { return follows(step, a) && follows(step, b); };
      return (visits_[a]->unit == Unit::Transition &&
              std::ranges::all_of(neighbours(a, true), precedesBoth)) ||
             (visits_[b]->unit == Unit::Transition && std::ranges::all_of(neighbours(b, false), followsBoth));
    };
    for (std::size_t step = 0; step < visits_.size(); ++step) {
      for (const Release& one : releases_[step]) {
        Wait<StepSet> wait = one.here;
        for (std::size_t other = 0; other < step && one.somewhere != one.here; ++other) {
          if (!one.somewhere.executed[other] || !inOnePiece(other, step)) continue;
          wait.executed.set(other);
          if (one.somewhere.flushed[other]) wait.flushed.set(other);
        }
        execution_[step].wait |= wait;
        if (one.invalidates) execution_[step].invalidations.push_back(wait);
      }
    }
  }

  [[nodiscard]] Outcomes run(const StepSet& present) const {
    std::vector<std::size_t> steps;
    for (std::size_t step = 0; step < visits_.size(); ++step) {
      if (present[step]) steps.push_back(step);
    }
    if (steps.size() > mostStepsInRun) throw Unsupported("too many steps");
    const auto narrow = [&](const StepSet& set) {
      Steps result = 0;
      for (std::size_t index = 0; index < steps.size(); ++index) result |= Steps{set[steps[index]]} << index;
      return result;
    };
    const auto narrowWait = [&](const Wait<StepSet>& wait) {
      return Wait<Steps>{narrow(wait.executed), narrow(wait.flushed)};
    };
    std::vector<Instruction<Steps>> execution;
    for (const std::size_t step : steps) {
      const Instruction<StepSet>& wide = execution_[step];
      execution.push_back({wide.writes,
                           wide.writesThrough,
                           narrowWait(wide.wait),
                           {},
                           narrow(wide.forwardsTo),
                           narrow(wide.observes)});
      for (const Wait<StepSet>& wait : wide.invalidations)
        execution.back().invalidations.push_back(narrowWait(wait));
    }
    return Interleavings(std::move(execution)).explore();
  }

  const std::vector<Gate>& gates_;
  bool separateAspects_;
  bool bare_;
  std::vector<Visit> visits_;
  std::size_t regionCount_ = 0;
  std::vector<Instruction<StepSet>> execution_;
  std::vector<std::vector<Release>> releases_;  ///< For each step.
};

/// A texel from each part of a resource that the steps and gates tell apart.
std::vector<Texel> texelsOf(const Scenario& scenario, const Recording& recording, std::size_t resource) {
  std::set<std::int64_t> levels;
  std::set<std::int64_t> layers;
  std::set<std::int64_t> columns = {0};
  std::set<std::int64_t> rows = {0};
  std::vector<Place> touched;
  const auto cut = [](std::set<std::int64_t>& points, Interval range) {
    points.insert({range.begin, range.end});
  };
  const auto cutAt = [&](const Place& place) {
    cut(levels, place.levels);
    cut(layers, place.layers);
  };
  for (const Step& step : recording.steps) {
    if (step.place.resource != resource) continue;
    touched.push_back(step.place);
    cutAt(step.place);
    cut(columns, step.area.x);
    cut(rows, step.area.y);
  }
  for (const Gate& gate : recording.gates) {
    if (gate.place && gate.place->resource == resource) cutAt(*gate.place);
  }
  const std::optional<ImageIndex> image = recording.resources[resource].image;
  std::vector<Texel> texels;
  const auto addPixels = [&](const Place& place) {
    const Rect extent = image ? scenario.images[*image].extentOf(place.levels.begin) : Rect{};
    for (const std::int64_t x : columns) {
      for (const std::int64_t y : rows) {
        const Texel texel{place, x, y};
        if (texel.in(extent) && std::ranges::any_of(touched, [&](const Place& one) { return texel.in(one); }))
          texels.push_back(texel);
      }
    }
  };
  layers.erase(Interval{}.end);
  levels.erase(Interval{}.end);
  for (const AspectMask one : aspect::all.each()) {
    for (const std::int64_t level : levels) {
      for (const std::int64_t layer : layers)
        addPixels({resource, one, Interval::only(level), Interval::only(layer)});
    }
  }
  return texels;
}

/// Resources that share memory can meet at any two of their texels.
std::vector<Cell> cellsOf(const Scenario& scenario, const Recording& recording) {
  std::map<std::pair<std::string, std::size_t>, std::vector<Cell>> byMemory;
  for (std::size_t resource = 0; resource < recording.resources.size(); ++resource) {
    const std::vector<Texel> texels = texelsOf(scenario, recording, resource);
    if (texels.empty()) continue;
    const std::string& memory = recording.resources[resource].memory;
    std::vector<Cell>& cells = byMemory.try_emplace({memory, memory.empty() ? resource : 0}, 1).first->second;
    if (cells.size() * texels.size() > mostCells) throw Unsupported("too many cells");
    for (const Cell& cell : std::exchange(cells, {})) {
      for (const Texel& texel : texels) cells.emplace_back(cell).push_back(texel);
    }
  }
  std::vector<Cell> all;
  for (const auto& [memory, cells] : byMemory) all.insert(all.end(), cells.begin(), cells.end());
  return all;
}

// No step at one cell changes another, and any order of one cell's steps is part of an order of
// them all, so the cells can run one at a time.
Outcomes runCells(const Scenario& scenario, const Recording& recording) {
  const std::optional<bool> feature = scenario.feature("maintenance7");
  const std::optional<bool> property = scenario.feature("separateDepthStencilAttachmentAccess");
  std::vector<bool> devices;
  if (feature != true || property != true) devices.push_back(false);
  const bool matters = std::ranges::any_of(recording.steps, &Step::otherAspect);
  if (devices.empty() || (matters && feature != false && property != false)) devices.push_back(true);
  for (const Cell& cell : cellsOf(scenario, recording)) {
    for (const bool separateAspects : devices) {
      if (Wiring(recording, cell, separateAspects, scenario.bare).run() == Outcomes::Several)
        return Outcomes::Several;
    }
  }
  return Outcomes::One;
}

}  // namespace

Outcomes run(const Scenario& scenario, Variant variant) {
  const std::optional<bool> given =
      std::ranges::any_of(scenario.images, &Image::is3D) ? scenario.feature("maintenance9") : false;
  for (const bool maintenance9 : {false, true}) {
    if (given.value_or(maintenance9) != maintenance9) continue;
    if (runCells(scenario, record(scenario, scenario.repeat ? framesInFlight : 1, variant, maintenance9)) ==
        Outcomes::Several)
      return Outcomes::Several;
  }
  return Outcomes::One;
}

}  // namespace passproof::operational
