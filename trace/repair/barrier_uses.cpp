#include "trace/repair/barrier_uses.hpp"

#include <ranges>

#include "model/lists.hpp"
#include "model/vulkan/stages.hpp"

namespace passproof::trace {
namespace {

/// It bounds the work for a buffer that thousands of barriers name.
constexpr std::size_t mostNeighbours = 256;

bool isOfStage(const Access& access) {
  return !access.isTransition() && access.role != Role::Presentation && access.stage != stage::host;
}

/// Whether a draw tests early or late, or blends, changes with small things. So those go together.
void noteAccess(const Access& access, StageMask& stages, AccessMask& types) {
  stages |= access.stage.any(stage::fragmentTests) ? stage::fragmentTests : access.stage;
  types |= access.type;
  if (access.type.any(access_type::colorAttachmentWrite)) types |= access_type::colorAttachmentRead;
  if (access.type.any(access_type::depthStencilAttachmentWrite))
    types |= access_type::depthStencilAttachmentRead;
}

class StretchUses {
 public:
  StretchUses(const Subject& stretch, const Result& result)
      : scenario_(stretch.scenario), execution_(stretch.execution) {
    for (const Races* races : {&result.races, &result.possible, &result.allowed}) {
      for (const Race& race : races->list) append(racing_, race.pairs);
    }
    for (const Access& access : execution_.accesses) {
      byMemory_[execution_.resources[access.location.resource].memory].push_back(&access);
      if (!isOfStage(access)) continue;
      const auto entry = spans_.try_emplace({access.stage.bits, access.type.bits}, &access, &access).first;
      entry->second.second = &access;
    }
    for (CommandIndex index = 0; index < scenario_.commands.size(); ++index) {
      const Command& command = scenario_.commands[index];
      if (command.as<Work>() != nullptr || command.as<BeginRenderPass>() != nullptr ||
          command.as<BeginRendering>() != nullptr || command.as<Draw>() != nullptr)
        lastWork_ = index;
    }
  }

  void add(const Dependency& dependency, BarrierUse& use) const {
    const Sync& sync = execution_.syncs[dependency.sync];
    const PipelineBarrier& command = *scenario_.commands[sync.owner].as<PipelineBarrier>();
    const Barrier& barrier = command.barriers[sync.item];
    const auto transfers = [&](const Barrier& one) {
      return one.ownership != Ownership::Kept && (&one == &barrier || barrier.isFirstGeneration());
    };
    use.writes = use.writes || barrier.writes();
    use.isBound = use.isBound || command.events || std::ranges::any_of(command.barriers, transfers);
    use.isAtRace = use.isAtRace || std::ranges::any_of(racing_, [&](const RacingPair& pair) {
                     return commandOf(&execution_.accesses[pair.first]) <= sync.owner &&
                            sync.owner <= commandOf(&execution_.accesses[pair.second]) &&
                            (!dependency.range || dependency.range->resource == pair.secondCell.resource);
                   });
    if (dependency.range) {
      addOnResource(*dependency.range, sync.owner, use);
    } else {
      addOnAny(sync, use);
    }
  }

 private:
  [[nodiscard]] CommandIndex commandOf(const Access* access) const {
    return execution_.operations[access->operation].command;
  }

  /// From the barrier outwards, up to the next transition or the end of the next write that is certain.
  template <class Range>
  void walk(Range accesses, const Location& range, CommandIndex own, StageMask& stages,
            AccessMask& types) const {
    std::optional<OperationId> write;
    for (const Access* access : accesses | std::views::take(mostNeighbours)) {
      const Location& other = access->location;
      const bool isApart = other.resource == range.resource && (!other.mipLevels.overlaps(range.mipLevels) ||
                                                                !other.elements.overlaps(range.elements));
      if (isApart || commandOf(access) == own) continue;
      if (write && access->operation != *write) return;
      if (access->role == Role::BarrierTransition && other.contains(range)) return;
      if (!isOfStage(*access)) continue;
      noteAccess(*access, stages, types);
      if (access->writes && !access->possible && !access->inPass && other.contains(range))
        write = access->operation;
    }
  }

  void addOnResource(const Location& range, CommandIndex own, BarrierUse& use) const {
    const auto found = byMemory_.find(execution_.resources[range.resource].memory);
    // A stretch leaves out the reads of what it never writes.
    if (found == byMemory_.end()) {
      use.isFollowed = use.isFollowed || lastWork_ > own;
      return;
    }
    const std::vector<const Access*>& accesses = found->second;
    const auto next =
        std::ranges::partition_point(accesses, [&](const Access* one) { return commandOf(one) <= own; });
    const std::span before(accesses.begin(), next);
    const std::span after(next, accesses.end());
    walk(before | std::views::reverse, range, own, use.around.srcStageMask, use.around.srcAccessMask);
    walk(after, range, own, use.around.dstStageMask, use.around.dstAccessMask);
    use.isFollowed = use.isFollowed || !after.empty();
  }

  void addOnAny(const Sync& sync, BarrierUse& use) const {
    const StageMask held = secondSynchronizationScope()(sync.masks.dstStageMask);
    const AccessMask types = namedAccessTypes()(sync.masks.dstAccessMask);
    for (const auto& [kind, span] : spans_) {
      if (commandOf(span.first) < sync.owner)
        noteAccess(*span.first, use.around.srcStageMask, use.around.srcAccessMask);
      if (commandOf(span.second) <= sync.owner) continue;
      noteAccess(*span.second, use.around.dstStageMask, use.around.dstAccessMask);
      use.isFollowed = use.isFollowed || ((held.empty() || held.any(span.second->stage)) &&
                                          (types.empty() || types.any(span.second->type)));
    }
  }

  const Scenario& scenario_;
  const Execution& execution_;
  std::map<MemoryId, std::vector<const Access*>> byMemory_;
  /// The first and the last access of each stage and type.
  std::map<std::pair<std::uint64_t, std::uint64_t>, std::pair<const Access*, const Access*>> spans_;
  std::vector<RacingPair> racing_;
  CommandIndex lastWork_ = 0;
};

}  // namespace

void addBarrierUses(RepairSession& session, const Result& result, BarrierUses& uses) {
  const Subject& stretch = *result.races.subject;
  const StretchUses own(stretch, result);
  for (const Dependency& dependency : stretch.execution.dependencies) {
    const Sync& sync = stretch.execution.syncs[dependency.sync];
    if (sync.kind != Sync::Kind::Barrier) continue;
    if (const std::optional<PartIndex> part = session.partOf(stretch.scenario, sync, {}))
      own.add(dependency, uses[*part]);
  }
}

}  // namespace passproof::trace
