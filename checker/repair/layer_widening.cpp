// A new dependency can give the layer a new transition to object to, so more is not always better, and this
// is no task for the optimizer. It starts from the strongest values, and takes away what it can, the
// dearest first.
#include "checker/repair/layer_widening.hpp"

#include <span>

#include "checker/repair/proposals.hpp"
#include "checker/usage/checks.hpp"

namespace passproof {
namespace {

/// One bit that the input lacks, or with no bit a whole dependency or barrier.
struct Addition {
  Slot slot;
  std::uint64_t bit = 0;
  bool inSolution = false;
  unsigned price = 0;
  /// Of a dependency, how many subpasses it spans. One that passes over others holds less work back.
  SubpassIndex span = 0;

  /// What the optimizer chose goes last: it may have become redundant.
  [[nodiscard]] auto rank() const { return std::tuple(inSolution, ~price, span); }
};

class Descent {
 public:
  Descent(Synthesis& synthesis, const std::set<ResourceId>& spared, const Deadline& deadline)
      : synthesis_(synthesis), spared_(spared), deadline_(deadline) {}

  LayerWidening run(const Scenario& solution) {
    LayerHazards before = hazardsWith(solution);
    if (before.empty()) return {solution, {}, {}};
    current_ = strongestOver(solution);
    tolerated_ = hazardsWith(current_);
    if (std::ranges::includes(tolerated_, before, std::less<>()) ||
        !synthesis_.findingsWith(current_).empty())
      return {solution, {}, before};
    takeAway(additionsTo(solution));
    LayerHazards left = hazardsWith(current_);
    std::erase_if(before, [&](const LayerHazard& hazard) { return left.contains(hazard); });
    return {std::move(current_), std::move(before), std::move(left)};
  }

 private:
  LayerHazards hazardsWith(const Scenario& values) {
    return passproof::hazardsWith(synthesis_, values, spared_, deadline_);
  }

  static bool isAbsent(const Scenario& values, const Slot& slot) {
    return isProposed(values, slot) && valueAt(values, siblingOf(values, slot, Member::SrcStageMask)) == 0;
  }

  /// The layer takes no notice of the flags, so a new dependency has all that it may.
  [[nodiscard]] Scenario strongestOver(const Scenario& solution) const {
    Scenario result = solution;
    for (const OpenSlot& one : synthesis_.open) {
      if (one.slot.member != Member::DependencyFlag || isAbsent(solution, one.slot))
        assign(result, one.slot, one.required | one.optional);
    }
    dropUnsupportedTypes(result);
    return result;
  }

  /// Valid usage: each access type needs a stage that makes it.
  void dropUnsupportedTypes(Scenario& values) const {
    for (const OpenSlot& one : synthesis_.open) {
      if (typeOf(one.slot.member) != EnumType::Access) continue;
      const Slot stages =
          siblingOf(values, one.slot, one.slot.isSource() ? Member::SrcStageMask : Member::DstStageMask);
      const AccessMask types{valueAt(values, one.slot)};
      assign(values, one.slot,
             one.required | types.without(unsupportedTypes(StageMask{valueAt(values, stages)}, types)).bits);
    }
  }

  [[nodiscard]] std::vector<Addition> additionsTo(const Scenario& solution) const {
    std::vector<Addition> additions;
    for (const auto& [slot, required, optional] : synthesis_.open) {
      if (slot.member == Member::DependencyFlag) continue;
      for (const StageMask bit : StageMask{optional & ~required}.each()) {
        additions.push_back(
            {slot, bit.bits, (valueAt(solution, slot) & bit.bits) != 0, cost::ofBit(slot.member, bit.bits)});
      }
      if (slot.member != Member::SrcStageMask || !isProposed(solution, slot)) continue;
      Addition& whole =
          additions.emplace_back(Addition{slot, 0, !isAbsent(solution, slot), cost::newBarrier});
      if (slot.kind == Sync::Kind::Barrier) continue;
      const SubpassDependency& dependency = solution.renderPasses[slot.owner].dependencies[slot.item];
      whole.price = cost::newDependency;
      whole.span = std::max(dependency.srcSubpass, dependency.dstSubpass) -
                   std::min(dependency.srcSubpass, dependency.dstSubpass);
    }
    std::ranges::stable_sort(additions, {}, &Addition::rank);
    return additions;
  }

  /// Without synchronization2 a stage mask may not be empty.
  [[nodiscard]] bool hasHalfAProposal(const Scenario& values) const {
    return std::ranges::any_of(synthesis_.open, [&](const OpenSlot& one) {
      return one.slot.member == Member::DstStageMask && isProposed(values, one.slot) &&
             isAbsent(values, one.slot) != (valueAt(values, one.slot) == 0);
    });
  }

  /// Most can go, so it tries many at once.
  void takeAway(std::span<const Addition> additions) {
    Scenario variant = current_;
    for (const Addition& one : additions) {
      assign(variant, one.slot, one.bit == 0 ? 0 : valueAt(variant, one.slot) & ~one.bit);
      if (one.bit == 0) assign(variant, siblingOf(variant, one.slot, Member::DstStageMask), 0);
    }
    dropUnsupportedTypes(variant);
    if (!hasHalfAProposal(variant) &&
        std::ranges::includes(tolerated_, hazardsWith(variant), std::less<>()) &&
        synthesis_.findingsWith(variant).empty()) {
      current_ = std::move(variant);
    } else if (additions.size() > 1) {
      takeAway(additions.first(additions.size() / 2));
      takeAway(additions.subspan(additions.size() / 2));
    }
  }

  Synthesis& synthesis_;
  const std::set<ResourceId>& spared_;
  Deadline deadline_;
  Scenario current_;
  LayerHazards tolerated_;
};

/// The open slots, less what has nothing to do with the hazards' resources.
std::vector<OpenSlot> keptToResources(std::vector<OpenSlot> open, const Execution& execution,
                                      const LayerHazards& hazards) {
  std::set<ResourceId> resources;
  for (const LayerHazard& hazard : hazards) resources.insert(hazard.cell.resource);
  StageMask own;
  StageMask ofAttachments;
  for (const Access& access : execution.accesses) {
    if (resources.contains(access.location.resource)) own |= access.stage;
    if (access.inPass && access.inPass->attachment != attachmentUnused) ofAttachments |= access.stage;
  }
  std::set<CommandIndex> commands;
  std::set<std::pair<CommandIndex, std::uint32_t>> barriers;
  StageMask chained;
  for (const Dependency& dependency : execution.dependencies) {
    const Sync& sync = execution.syncs[dependency.sync];
    const StageMask written = sync.masks.srcStageMask | sync.masks.dstStageMask;
    if (sync.kind == Sync::Kind::Semaphore) chained |= sync.masks.dstStageMask;
    if (sync.kind != Sync::Kind::Barrier) continue;
    if (dependency.range ? !resources.contains(dependency.range->resource)
                         : !written.empty() && !namedStages()(written).any(own))
      continue;
    commands.insert(sync.owner);
    barriers.emplace(sync.owner, sync.item);
    if (dependency.range) chained |= written;
  }
  for (OpenSlot& one : open) {
    const Slot& slot = one.slot;
    if (slot.member == Member::DependencyFlag) continue;
    const bool isStages = typeOf(slot.member) == EnumType::Stage;
    // A new external dependency takes over the implicit one's work for every attachment.
    const StageMask stages =
        own | chained | (slot.kind == Sync::Kind::SubpassDependency ? ofAttachments : StageMask{});
    if (isStages) one.optional &= (stages | firstGeneration(stages)).without(stage::allCommands).bits;
    if (slot.kind == Sync::Kind::Barrier &&
        !(isStages && slot.item == 0 ? commands.contains(slot.owner)
                                     : barriers.contains({slot.owner, slot.item})))
      one.optional = 0;
  }
  return open;
}

}  // namespace

LayerHazards hazardsWith(Synthesis& synthesis, const Scenario& values, const std::set<ResourceId>& spared,
                         const Deadline& deadline) {
  synthesis.adopt(values);
  LayerHazards hazards = forecastLayer(synthesis.judgement().execution, deadline);
  std::erase_if(hazards, [&](const LayerHazard& hazard) {
    // The layer judges no access to an event.
    return spared.contains(hazard.cell.resource) ||
           synthesis.judgement().execution.resources[hazard.cell.resource].event;
  });
  return hazards;
}

LayerWidening widenForLayer(Synthesis& synthesis, const LayerHazards& hazards,
                            const std::set<ResourceId>& spared, const Deadline& deadline) {
  const std::vector<OpenSlot> all = wideningsOf(synthesis.scenario(), synthesis.judgement());
  synthesis.open = keptToResources(all, synthesis.judgement().execution, hazards);
  LayerWidening narrow = Descent(synthesis, spared, deadline).run(synthesis.scenario());
  if (narrow.left.empty()) return narrow;
  synthesis.open = all;
  LayerWidening wide = Descent(synthesis, spared, deadline).run(synthesis.scenario());
  return wide.left.size() < narrow.left.size() ? std::move(wide) : std::move(narrow);
}

}  // namespace passproof
