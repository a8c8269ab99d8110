// For each cell the layer remembers only the last write, the reads since, and what barriers have done for
// them. It departs from the specification at render passes:
//  - A subpass hands on to later work only what it has touched, and only by its own dependencies to EXTERNAL.
//  - Each pair of subpasses with a dependency and two layouts has a transition of its own, which only that
//    pair's dependencies order. So has a subpass that depends on no other, from the initial layout.
//  - Subpasses with no path of dependencies between them race if either writes.
#include "checker/repair/layer_forecast.hpp"

#include <algorithm>
#include <iterator>
#include <map>
#include <span>
#include <utility>

#include "model/lists.hpp"
#include "model/vulkan/stages.hpp"

namespace passproof {
namespace {

constexpr StageMask attachmentStages = stage::colorAttachmentOutput | stage::fragmentTests;

/// What a barrier or a dependency stands for.
struct Scopes {
  StageMask awaited;
  StageMask held;
  Masks named;
  bool awaitsTransitions = false;
  /// Of a wait of the host, or one for a semaphore that holds back every stage: the work that follows it.
  const Scope* afterFullWait = nullptr;

  explicit Scopes(const Masks& masks, bool everyAccess = false)
      : awaited(firstSynchronizationScope()(masks.srcStageMask)),
        held(secondSynchronizationScope()(masks.dstStageMask)),
        named{everyAccess ? awaited : namedStages()(masks.srcStageMask),
              namedAccessTypes()(masks.srcAccessMask), everyAccess ? held : namedStages()(masks.dstStageMask),
              namedAccessTypes()(masks.dstAccessMask)},
        awaitsTransitions(masks.srcStageMask.any(stage::allCommands) &&
                          masks.srcAccessMask.any(access_type::memoryWrite)) {}

  [[nodiscard]] Scopes executionOnly() const {
    Scopes result = *this;
    result.named = {};
    result.awaitsTransitions = false;
    return result;
  }
};
using Barriers = std::vector<Scopes>;

/// A read or a write that the layer remembers.
struct Record {
  LayerEvent event;
  std::size_t time = 0;
  const Access* access = nullptr;  ///< Null for a transition.
  StageMask held{};                ///< The stages that wait for it.
  std::vector<StageAccess> visibleTo{};
  std::vector<const Scope*> completeFor{};

  [[nodiscard]] bool isAwaitedBy(const Scopes& scopes) const {
    if (held.any(scopes.awaited)) return true;
    if (access == nullptr) return scopes.awaitsTransitions;
    return access->writes
               ? scopes.named.srcStageMask.any(access->stage) && scopes.named.srcAccessMask.any(access->type)
               : scopes.awaited.any(access->stage);
  }

  [[nodiscard]] bool precedesTransitionOf(const Scopes& scopes, LayerVersion version) const {
    if (access == nullptr) return true;
    if (!access->writes || version == LayerVersion::Recent) return isAwaitedBy(scopes);
    // For a write, the old layer takes a chain only if it ends in the first access scope.
    const auto meetsFirstScope = [&](StageAccess scope) {
      return !accessesWithin(scope.stage & scopes.named.srcStageMask, scope.type & scopes.named.srcAccessMask)
                  .empty();
    };
    return meetsFirstScope({access->stage, access->type}) ||
           (held.any(scopes.awaited) && std::ranges::any_of(visibleTo, meetsFirstScope));
  }

  void pass(const Scopes& scopes) {
    held |= scopes.held;
    if (scopes.afterFullWait != nullptr) completeFor.push_back(scopes.afterFullWait);
    if (access == nullptr || access->writes)
      addOnce(visibleTo, {scopes.named.dstStageMask, scopes.named.dstAccessMask});
  }

  /// The barriers of one command, or of one pair of subpasses, do not chain with each other.
  void apply(const Barriers& barriers) {
    const Record before{event, time, access, held};
    for (const Scopes& scopes : barriers) {
      if (before.isAwaitedBy(scopes)) pass(scopes);
    }
  }

  /// Keeps the later of the two.
  void merge(const Record& other) {
    if (other.time > time) *this = other;
    if (other.time != time) return;
    held |= other.held;
    for (const StageAccess scope : other.visibleTo) addOnce(visibleTo, scope);
    for (const Scope* scope : other.completeFor) addOnce(completeFor, scope);
  }

  [[nodiscard]] bool isVisibleTo(const Access& later) const {
    return std::ranges::any_of(visibleTo, [&](StageAccess scope) {
      return scope.stage.any(later.stage) && scope.type.any(later.type);
    });
  }
};

bool inSameSubpass(const Access& a, const Access& b) {
  return a.inPass && b.inPass && a.inPass->instance == b.inPass->instance &&
         a.inPass->subpass == b.inPass->subpass;
}

/// The layer extends rasterization order to other subpasses and instances.
bool needsNoBarrier(const Record& record, const Access& b) {
  if (record.access == nullptr) return false;
  const Access& a = *record.access;
  if (a.operation == b.operation || inSameSubpass(a, b) || !a.area.overlaps(b.area)) return true;
  if (a.role == Role::InputRead) return b.role == Role::Store;
  if (b.role == Role::InputRead) return a.role == Role::Load;
  const bool excepted =
      (a.role == Role::Store && b.role == Role::Load) || (b.role == Role::Resolve && !b.writes);
  return !excepted && attachmentStages.any(a.stage) && attachmentStages.any(b.stage);
}

struct State {
  std::optional<Record> write{};
  std::vector<Record> reads{};  ///< The last at each stage.

  [[nodiscard]] State after(const Barriers& barriers) const {
    State result = *this;
    if (result.write) result.write->apply(barriers);
    for (Record& read : result.reads) read.apply(barriers);
    return result;
  }

  void addRead(const Record& read) {
    const auto same =
        std::ranges::find(reads, read.access->stage, [](const Record& one) { return one.access->stage; });
    same == reads.end() ? reads.push_back(read) : same->merge(read);
  }

  void merge(const State& other) {
    const auto timeOf = [](const State& one) { return one.write ? one.write->time : 0; };
    if (timeOf(other) > timeOf(*this)) *this = other;
    if (timeOf(other) != timeOf(*this)) return;
    if (write && other.write) write->merge(*other.write);
    for (const Record& read : other.reads) addRead(read);
  }

  /// What a write must follow.
  [[nodiscard]] std::span<const Record> latest() const {
    return reads.empty() && write ? std::span(&*write, 1) : std::span(reads);
  }

  /// After a full wait nothing needs a barrier, not even a transition that has no source.
  void forgetIfCompleteAt(Position at) {
    const auto isComplete = [&](const Record& one) {
      return std::ranges::any_of(one.completeFor, [&](const Scope* scope) { return scope->contains(at); });
    };
    if (std::ranges::all_of(latest(), isComplete)) *this = {};
  }

  [[nodiscard]] const Record* hazardTo(const Access& access) const {
    if (access.writes) {
      for (const Record& one : latest()) {
        if (!needsNoBarrier(one, access) &&
            !(reads.empty() ? one.isVisibleTo(access) : one.held.any(access.stage)))
          return &one;
      }
      return nullptr;
    }
    const bool ofAttachment = access.role == Role::InputRead || attachmentStages.any(access.stage);
    const bool followsRead = std::ranges::any_of(reads, [&](const Record& read) {
      return read.held.any(access.stage) || (ofAttachment && attachmentStages.any(read.access->stage));
    });
    return !write || followsRead || write->isVisibleTo(access) || needsNoBarrier(*write, access) ? nullptr
                                                                                                 : &*write;
  }

  [[nodiscard]] const Record* hazardToTransition(const Barriers& barriers, LayerVersion version) const {
    for (const Record& one : latest()) {
      const auto awaits = [&](const Scopes& scopes) { return one.precedesTransitionOf(scopes, version); };
      if (std::ranges::none_of(barriers, awaits)) return &one;
    }
    return nullptr;
  }
};

/// The dependencies of a render pass, by their two ends.
class Graph {
 public:
  Graph(const Instance& instance, const std::map<std::pair<PassIndex, std::uint32_t>, Masks>& current)
      : into(instance.pass().subpasses.size()), toExternal(into.size()), unordered(into.size()) {
    for (std::uint32_t item = 0; item < instance.pass().dependencies.size(); ++item) {
      const SubpassDependency& one = instance.pass().dependencies[item];
      if (one.srcSubpass == one.dstSubpass) continue;
      const Masks& masks = current.at({instance.renderPass.value(), item});
      if (one.proposed && masks.srcStageMask.empty()) continue;
      (one.dstSubpass == subpassExternal ? toExternal[one.srcSubpass] : into[one.dstSubpass][one.srcSubpass])
          .emplace_back(masks);
    }
    for (SubpassIndex dst = 0; dst < into.size(); ++dst) {
      into[dst].try_emplace(subpassExternal, 1,
                            Scopes({{}, {}, stage::allCommands, access_type::ofAttachments}));
      if (toExternal[dst].empty())
        toExternal[dst].emplace_back(Masks{stage::allCommands, access_type::ofAttachments});
      for (SubpassIndex other = 0; other < dst; ++other) {
        const auto leadsFromOther = [&](const auto& entry) {
          const SubpassIndex src = entry.first;
          return src != subpassExternal && src >= other && !unordered[src].contains(other);
        };
        if (std::ranges::none_of(into[dst], leadsFromOther)) unordered[dst].insert(other);
      }
    }
  }

  std::vector<std::map<SubpassIndex, Barriers>> into;  ///< By destination, then by source.
  std::vector<Barriers> toExternal;
  std::vector<std::set<SubpassIndex>> unordered;  ///< For each subpass, the earlier ones with no path to it.
};

/// For each subpass, the sources of the transitions into it. The layer knows only the layout of depth.
std::vector<std::vector<SubpassIndex>> transitionsOf(const Instance& instance, const Graph& graph,
                                                     AttachmentIndex attachment) {
  const AttachmentUses& uses = instance.info->uses[attachment];
  const Layout initial = instance.pass().attachments[attachment].initialLayout.colorOrDepth;
  std::vector<std::vector<SubpassIndex>> result(graph.into.size());
  std::vector<std::optional<Layout>> layouts(graph.into.size());
  for (SubpassIndex dst = 0; dst < graph.into.size(); ++dst) {
    const AttachmentUse* use = useIn(uses, dst);
    const bool preserves = instance.pass().subpasses[dst].preserves(attachment);
    if (use != nullptr) layouts[dst] = use->layout.colorOrDepth;
    if (preserves) layouts[dst] = initial;
    for (const auto& [src, barriers] : graph.into[dst]) {
      const bool external = src == subpassExternal;
      if (preserves && !external) layouts[dst] = layouts[src];
      if (use == nullptr || (external && use != uses.data() && graph.into[dst].size() > 1)) continue;
      const std::optional<Layout> old = external ? initial : layouts[src];
      if (old && old != layouts[dst]) result[dst].push_back(src);
    }
  }
  return result;
}

/// What all cells share.
struct Setting {
  explicit Setting(const Execution& given) : execution(given) {
    std::map<std::pair<PassIndex, std::uint32_t>, Masks> masks;
    for (const Sync& sync : execution.syncs) {
      scopes.emplace_back(sync.masks,
                          sync.kind == Sync::Kind::Semaphore || sync.kind == Sync::Kind::HostWait);
      if (sync.kind == Sync::Kind::SubpassDependency) masks[{sync.owner, sync.item}] = sync.masks;
    }
    for (const Instance& instance : execution.instances) {
      if (instance.renderPass) graphs.try_emplace(*instance.renderPass, instance, masks);
    }
  }

  const Execution& execution;
  std::vector<Scopes> scopes;  ///< By SyncId.
  std::map<PassIndex, Graph> graphs;
};

/// The accesses to one cell, in order.
using Accesses = std::span<const Access* const>;

class CellHistory {
 public:
  CellHistory(const Setting& setting, const Location& cell, LayerRun run, LayerHazards& hazards)
      : setting_(setting), execution_(setting.execution), cell_(cell), run_(run), hazards_(hazards) {}

  void follow(Accesses accesses) {
    next_ = execution_.firstDependencyAfter(accesses.front()->at.tick);
    while (!accesses.empty()) {
      const Access& first = *accesses.front();
      if (!first.inPass || !execution_.instances[first.inPass->instance].renderPass) {
        applyBarriersBefore(first, outside_, first.inPass.has_value());
        outside_.forgetIfCompleteAt(first.at);
        add(first, outside_);
        accesses = accesses.subspan(1);
        continue;
      }
      const InstanceId id = first.inPass->instance;
      const auto end = std::ranges::partition_point(
          accesses, [&](const Access* one) { return one->at.tick < execution_.instanceTicks[id].end; });
      applyBarriers(outside_, execution_.instanceTicks[id].begin, false);
      outside_.forgetIfCompleteAt(first.at);
      addInstance(id, {accesses.begin(), end});
      accesses = {end, accesses.end()};
    }
  }

 private:
  struct Subpass {
    State state;
    std::size_t start = 0;
    bool touches = false;
  };

  void report(const Record* earlier, const LayerEvent& later) {
    if (earlier != nullptr) hazards_.insert({cell_, earlier->event, later, run_});
  }

  /// Those up to `tick`. The ones inside a subpass reach only a cell that it has touched.
  void applyBarriers(State& state, Tick tick, bool touched) {
    for (const DependencyId end = execution_.firstDependencyAfter(tick); next_ < end;) {
      Barriers barriers;
      for (const Tick now = execution_.dependencies[next_].tick();
           next_ < end && execution_.dependencies[next_].tick() == now; ++next_.index) {
        const Dependency& one = execution_.dependencies[next_];
        const Sync::Kind kind = execution_.syncs[one.sync].kind;
        if (kind == Sync::Kind::SubpassDependency || kind == Sync::Kind::Implicit ||
            (one.first.inSubpass && !touched))
          continue;
        const Scopes& scopes = setting_.scopes[one.sync.index];
        if (!one.range || one.range->contains(cell_)) {
          barriers.push_back(scopes);
          const bool isWait = kind == Sync::Kind::Semaphore || kind == Sync::Kind::HostWait;
          if (isWait && scopes.held.all(namedStages()(stage::allCommands)))
            barriers.back().afterFullWait = &one.second;
        } else if (run_.version == LayerVersion::Recent) {
          // The old layer follows no chain through a barrier on another resource.
          barriers.push_back(scopes.executionOnly());
        }
      }
      if (!barriers.empty()) state = state.after(barriers);
    }
  }

  /// A transition's own command is no earlier link of a chain to it.
  void applyBarriersBefore(const Access& access, State& state, bool touched) {
    Tick tick = access.at.tick;
    for (const Hook& hook : access.afterAvailabilityOf)
      tick = std::min(tick, execution_.dependencies[hook.dependency].tick() - 1);
    applyBarriers(state, tick, touched);
    next_ = std::max(next_, execution_.firstDependencyAfter(access.at.tick));
  }

  [[nodiscard]] LayerEvent eventOf(const Access& access) const {
    if (!access.inPass) return {execution_.idOf(access)};
    return {execution_.idOf(access), access.inPass->instance, access.inPass->subpass};
  }

  [[nodiscard]] State transitioned(const LayerEvent& event, std::span<const Scopes> barriers) const {
    Record write{event, time_};
    for (const Scopes& scopes : barriers) write.pass(scopes);
    return {write};
  }

  void add(const Access& access, State& state) {
    const Record record{eventOf(access), ++time_, &access};
    if (access.isTransition()) {
      Barriers barriers;
      for (const Hook& hook : access.beforeVisibilityOf)
        barriers.push_back(setting_.scopes[execution_.dependencies[hook.dependency].sync.index]);
      report(state.hazardToTransition(barriers, run_.version), record.event);
      state = transitioned(record.event, barriers);
      return;
    }
    report(state.hazardTo(access), record.event);
    access.writes ? void(state = {record}) : state.addRead(record);
  }

  /// `access` is null for a transition.
  void reportUnordered(const std::set<SubpassIndex>& others, const LayerEvent& event, const Access* access) {
    for (const SubpassIndex index : others) {
      const Subpass& other = subpasses_[index];
      const auto check = [&](const Record& record) {
        const bool apart =
            access != nullptr && record.access != nullptr && !access->area.overlaps(record.access->area);
        if (record.time >= other.start && !apart) report(&record, event);
      };
      if (other.state.write) check(*other.state.write);
      if (access == nullptr || access->writes) std::ranges::for_each(other.state.reads, check);
    }
  }

  [[nodiscard]] const State& stateOf(SubpassIndex index) const {
    return index == subpassExternal ? outside_ : subpasses_[index].state;
  }

  void enterSubpass(const Graph& graph, const LayerEvent& event,
                    const std::vector<SubpassIndex>& transitions) {
    Subpass entered{{}, ++time_, !transitions.empty()};
    const auto& into = graph.into[event.subpass];
    for (const auto& [src, barriers] : into) entered.state.merge(stateOf(src).after(barriers));
    for (const SubpassIndex src : transitions) {
      report(stateOf(src).hazardToTransition(into.at(src), run_.version), event);
      reportUnordered(graph.unordered[event.subpass], event, nullptr);
      entered.state.merge(transitioned(event, into.at(src)));
    }
    subpasses_.push_back(std::move(entered));
  }

  void addInstance(InstanceId id, Accesses accesses) {
    const Instance& instance = execution_.instances[id];
    const Graph& graph = setting_.graphs.at(instance.renderPass.value());
    AttachmentIndex attachment = attachmentUnused;
    for (const Access* access : accesses)
      attachment = std::min(attachment, access->inPass.value().attachment);
    const auto transitions = attachment == attachmentUnused
                                 ? std::vector<std::vector<SubpassIndex>>(graph.into.size())
                                 : transitionsOf(instance, graph, attachment);
    subpasses_.clear();
    for (SubpassIndex index = 0; index < graph.into.size(); ++index) {
      enterSubpass(graph, {{}, id, index}, transitions[index]);
      Subpass& current = subpasses_.back();
      for (; !accesses.empty(); accesses = accesses.subspan(1)) {
        const Access& access = *accesses.front();
        if (access.role == Role::AutomaticTransition) continue;
        if (access.inPass.value().subpass != index) break;
        applyBarriersBefore(access, current.state, std::exchange(current.touches, true));
        reportUnordered(graph.unordered[index], eventOf(access), &access);
        add(access, current.state);
      }
    }
    leaveInstance(id, graph, attachment);
  }

  void leaveInstance(InstanceId id, const Graph& graph, AttachmentIndex attachment) {
    for (SubpassIndex index = 0; index < subpasses_.size(); ++index) {
      if (subpasses_[index].touches) outside_.merge(subpasses_[index].state.after(graph.toExternal[index]));
    }
    const Instance& instance = execution_.instances[id];
    if (attachment == attachmentUnused || instance.info->uses[attachment].empty()) return;
    const AttachmentUse& last = instance.info->uses[attachment].back();
    if (last.layout.colorOrDepth == instance.pass().attachments[attachment].finalLayout.colorOrDepth) return;
    const Barriers& barriers = graph.toExternal[last.subpass];
    const LayerEvent event{{}, id};
    report(stateOf(last.subpass).hazardToTransition(barriers, run_.version), event);
    ++time_;
    // Of several dependencies, the layer keeps the last.
    outside_ = transitioned({{}, id, last.subpass}, std::span(barriers).last(1));
  }

  const Setting& setting_;
  const Execution& execution_;
  Location cell_;
  LayerRun run_;
  LayerHazards& hazards_;
  State outside_;
  std::vector<Subpass> subpasses_;
  DependencyId next_;
  std::size_t time_ = 0;
};

/// The layer follows neither tests nor blending, and puts a draw's depth writes at the late tests.
bool isTracked(const Execution& execution, const Access& access, LayerRun run) {
  if (access.otherAspect || access.atomic || access.isSecondFragment() ||
      access.stage.any(stage::host | stage::transformFeedback) ||
      execution.operations[access.operation].kind == Operation::Kind::Discard)
    return false;
  const bool writesLate = access.writes && access.stage != stage::earlyFragmentTests;
  switch (access.role) {
    case Role::FixedFunction: return writesLate && run.drawsWrite;
    case Role::Clear: return writesLate;
    case Role::Store: {
      const InPass at = access.inPass.value();
      const AttachmentDescription& attachment =
          execution.instances[at.instance].pass().attachments[at.attachment];
      const LoadOp load = attachment.loadOp.of(access.location.aspects);
      // To the recent layer, NONE stores what a load has written, and to the old one nothing.
      return attachment.storeOp.of(access.location.aspects) != StoreOp::None ||
             (run.version == LayerVersion::Recent && (load == LoadOp::Clear || load == LoadOp::DontCare));
    }
    case Role::RateRead:
    case Role::ResolveInPlace: return false;
    default: return true;
  }
}

/// To the layer, input attachment reads and automatic transitions touch the layers of all views.
Location reachOf(const Execution& execution, const Access& access) {
  Location location = access.location;
  if (access.role == Role::InputRead || access.role == Role::AutomaticTransition) {
    const InPass at = access.inPass.value();
    location.elements = execution.instances[at.instance].attachments[at.attachment].layers;
  }
  return location;
}

void forecastRun(const Setting& setting, LayerRun run, const Deadline& deadline, LayerHazards& hazards) {
  const Execution& execution = setting.execution;
  std::map<ResourceId, std::vector<const Access*>> byResource;
  for (const Access& access : execution.accesses) {
    if (isTracked(execution, access, run)) byResource[access.location.resource].push_back(&access);
  }
  for (const auto& [resource, accesses] : byResource) {
    if (std::ranges::none_of(accesses, &Access::writes)) continue;
    // Where two ranges overlap, one of them begins.
    std::set<std::tuple<std::uint64_t, std::int64_t, std::int64_t>> corners;
    for (const Access* access : accesses) {
      for (const AspectMask one : access->location.aspects.each())
        corners.insert({one.bits, access->location.mipLevels.begin, access->location.elements.begin});
    }
    for (const auto& [one, level, layer] : corners) {
      deadline.check();
      const Location cell{resource, {one}, Interval::only(level), Interval::only(layer)};
      std::vector<const Access*> touching;
      std::ranges::copy_if(accesses, std::back_inserter(touching),
                           [&](const Access* access) { return reachOf(execution, *access).contains(cell); });
      if (!touching.empty()) CellHistory(setting, cell, run, hazards).follow(touching);
    }
  }
}

}  // namespace

LayerHazards forecastLayer(const Execution& execution, const Deadline& deadline) {
  const Setting setting(execution);
  LayerHazards hazards;
  for (const LayerVersion version : {LayerVersion::Old, LayerVersion::Recent}) {
    for (const bool drawsWrite : {true, false})
      forecastRun(setting, {version, drawsWrite}, deadline, hazards);
  }
  return hazards;
}

}  // namespace passproof
