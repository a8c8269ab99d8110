#include "checker/repair/slots.hpp"

#include <set>

namespace passproof {
namespace {

/// `Owner` is a Scenario, const or not.
template <class Owner>
auto& bitsAt(Owner& scenario, const Slot& slot) {
  const auto pick = [&](auto& masks, auto& flags) -> auto& {
    switch (slot.member) {
      case Member::SrcStageMask: return masks.srcStageMask.bits;
      case Member::SrcAccessMask: return masks.srcAccessMask.bits;
      case Member::DstStageMask: return masks.dstStageMask.bits;
      case Member::DstAccessMask: return masks.dstAccessMask.bits;
      default: return flags.bits;
    }
  };
  if (slot.kind == Sync::Kind::Semaphore) {
    auto& command = scenario.commands.at(slot.owner);
    if (auto* acquire = std::get_if<Acquire>(&command.action)) return acquire->waitDstStageMask.bits;
    return command.operations()[slot.item].stageMask.bits;
  }
  if (slot.kind == Sync::Kind::SubpassDependency) {
    auto& dependency = scenario.renderPasses.at(slot.owner).dependencies.at(slot.item);
    return pick(dependency.masks, dependency.dependencyFlags);
  }
  auto& command = std::get<PipelineBarrier>(scenario.commands.at(slot.owner).action);
  return pick(command.barriers.at(slot.item).masks, command.dependencyFlags);
}

const std::vector<Barrier>& barriersAt(const Scenario& scenario, const Slot& slot) {
  return scenario.commands.at(slot.owner).as<PipelineBarrier>()->barriers;
}

const SubpassDependency& dependencyAt(const Scenario& scenario, const Slot& slot) {
  return scenario.renderPasses.at(slot.owner).dependencies.at(slot.item);
}

bool isShared(const Scenario& scenario, const Slot& slot) {
  return slot.kind == Sync::Kind::Barrier &&
         (slot.member == Member::DependencyFlag ||
          (typeOf(slot.member) == EnumType::Stage && isFirstGeneration(scenario, slot)));
}

/// A half of an ownership transfer ignores one side, and vkCmdWaitEvents must name the stages of its sets.
bool isIdle(const Scenario& scenario, const Slot& slot) {
  if (slot.kind != Sync::Kind::Barrier || slot.member == Member::DependencyFlag) return false;
  const PipelineBarrier& command = *scenario.commands.at(slot.owner).as<PipelineBarrier>();
  if (command.events && slot.member == Member::SrcStageMask && scenario.twinsOf(slot.owner).size() == 1)
    return true;
  return command.barriers.at(slot.item).ownership ==
             (slot.isSource() ? Ownership::Acquire : Ownership::Release) &&
         (typeOf(slot.member) == EnumType::Access ||
          !command.dependencyFlags.any(dependency_flag::ownershipUsesAllStages));
}

bool hasSemaphoreSlot(const Command& command, std::uint32_t item, Member member) {
  if (member == Member::SrcStageMask)
    return command.as<Signal>() != nullptr && command.operations()[item].hasStageMask2;
  return member == Member::DstStageMask &&
         (command.as<Wait>() != nullptr ||
          (command.as<Acquire>() != nullptr && command.operations().empty()));
}

}  // namespace

std::optional<Slot> slotOf(const Scenario& scenario, const Sync& sync, Member member) {
  Slot slot{sync.kind, sync.owner, sync.item, member};
  if (sync.kind == Sync::Kind::SubpassDependency || sync.kind == Sync::Kind::Barrier)
    return isIdle(scenario, slot) ? std::nullopt : std::optional(slotFor(scenario, slot));
  if (slot.isSource() && sync.signal) slot = {Sync::Kind::Semaphore, *sync.signal, sync.signalItem, member};
  const bool written = slot.kind == Sync::Kind::Semaphore && slot.item != Sync::ofFrame &&
                       hasSemaphoreSlot(scenario.commands.at(slot.owner), slot.item, member);
  return written ? std::optional(slot) : std::nullopt;
}

std::vector<Slot> occurrencesOf(const Scenario& scenario, const Slot& slot) {
  if (slot.kind != Sync::Kind::Barrier) return {slot};
  std::vector<Slot> all;
  for (const CommandIndex twin : scenario.twinsOf(slot.owner))
    all.push_back({slot.kind, twin, slot.item, slot.member});
  return all;
}

Slot slotFor(const Scenario& scenario, Slot member) {
  member = occurrencesOf(scenario, member).front();
  if (isShared(scenario, member)) member.item = 0;
  return member;
}

Slot siblingOf(const Scenario& scenario, Slot slot, Member member) {
  slot.member = member;
  return slotFor(scenario, slot);
}

std::vector<Slot> slotsOf(const Scenario& scenario) {
  std::set<Slot> slots;
  const auto addAll = [&](Sync::Kind kind, std::uint32_t owner, std::size_t count) {
    for (std::uint32_t item = 0; item < count; ++item) {
      for (const Member member : allMembers) {
        if (!isIdle(scenario, {kind, owner, item, member}))
          slots.insert(slotFor(scenario, {kind, owner, item, member}));
      }
    }
  };
  for (PassIndex pass = 0; pass < scenario.renderPasses.size(); ++pass)
    addAll(Sync::Kind::SubpassDependency, pass, scenario.renderPasses[pass].dependencies.size());
  for (CommandIndex index = 0; index < scenario.commands.size(); ++index) {
    const Command& command = scenario.commands[index];
    if (const auto* barrier = command.as<PipelineBarrier>())
      addAll(Sync::Kind::Barrier, index, barrier->barriers.size());
    const std::size_t count =
        command.as<Acquire>() != nullptr && !scenario.bare ? 1 : command.operations().size();
    for (std::uint32_t item = 0; item < count; ++item) {
      for (const Member member : allMembers) {
        if (hasSemaphoreSlot(command, item, member))
          slots.insert({Sync::Kind::Semaphore, index, item, member});
      }
    }
  }
  return {slots.begin(), slots.end()};
}

std::uint64_t valueAt(const Scenario& scenario, const Slot& slot) { return bitsAt(scenario, slot); }

void assign(Scenario& scenario, const Slot& slot, std::uint64_t value) {
  for (const Slot& one : occurrencesOf(scenario, slot)) {
    bitsAt(scenario, one) = value;
    for (Slot sibling = one; isShared(scenario, one) && sibling.item < barriersAt(scenario, one).size();
         ++sibling.item)
      bitsAt(scenario, sibling) = value;
  }
}

std::string pathOf(const Scenario& scenario, const Slot& slot) {
  const std::string name = memberName(slot.member);
  if (slot.kind == Sync::Kind::SubpassDependency) {
    const SubpassDependency& dependency = dependencyAt(scenario, slot);
    return (slot.member == Member::DependencyFlag ? dependency.origin : dependency.masksOrigin).member(name);
  }
  const Command& command = scenario.commands.at(slot.owner);
  if (slot.kind == Sync::Kind::Semaphore) {
    if (command.as<Acquire>() != nullptr) return command.origin.member("waitDstStageMask");
    const SyncOperation& operation = command.operations()[slot.item];
    return operation.hasStageMask2 ? operation.origin.member("stageMask") : operation.origin.path;
  }
  return (isShared(scenario, slot) ? command.infoOrigin() : barriersAt(scenario, slot).at(slot.item).origin)
      .member(name);
}

bool isFirstGeneration(const Scenario& scenario, const Slot& slot) {
  if (slot.kind == Sync::Kind::Barrier) return barriersAt(scenario, slot).at(slot.item).isFirstGeneration();
  if (slot.kind == Sync::Kind::Semaphore) {
    const std::span<const SyncOperation> operations = scenario.commands.at(slot.owner).operations();
    return operations.empty() || !operations[slot.item].hasStageMask2;
  }
  return dependencyAt(scenario, slot).masksOrigin == dependencyAt(scenario, slot).origin;
}

std::uint64_t usefulBits(const Scenario& scenario, const Execution& execution, const Slot& slot) {
  StageMask stages;
  AccessMask types;
  for (const Access& access : execution.accesses) {
    if (access.isTransition() || access.role == Role::Presentation) continue;
    stages |= access.stage;
    // Only writes are made available.
    if (access.writes || !slot.isSource()) types |= access.type;
  }
  if (scenario.feature("rayTracingMaintenance1") != true) {
    if (stages.any(stage::accelerationStructureCopy))
      stages = stages.without(stage::accelerationStructureCopy) | stage::accelerationStructureBuild;
    if (types.any(access_type::shaderBindingTableRead))
      types = types.without(access_type::shaderBindingTableRead) | access_type::shaderRead;
  }
  const StageMask shorthands = stage::allCommands | stage::allGraphics | stage::preRasterizationShaders;
  for (const Sync& sync : execution.syncs) {
    if (sync.kind == Sync::Kind::Implicit) continue;
    const StageMask written = (sync.masks.srcStageMask | sync.masks.dstStageMask).without(shorthands);
    // TRANSFER includes a stage that only a device with ray tracing may name.
    stages |= namedStages()(written).without(stage::accelerationStructureCopy.without(written));
  }
  stages = stages.without(stage::presentationEngine |
                          (slot.isSource() || slot.kind != Sync::Kind::Barrier ? stage::host : stage::none));
  if (slot.kind == Sync::Kind::SubpassDependency) {
    const SubpassDependency& dependency = dependencyAt(scenario, slot);
    if ((slot.isSource() ? dependency.srcSubpass : dependency.dstSubpass) != subpassExternal)
      stages = stages & graphicsStages();
  }
  const bool isOfStages = typeOf(slot.member) == EnumType::Stage;
  if (!isFirstGeneration(scenario, slot)) return isOfStages ? stages.bits : types.bits;
  // The first generation has no names for the stages and types of video.
  stages = stages.without(stage::videoDecode | stage::videoEncode);
  return static_cast<std::uint32_t>(isOfStages ? firstGeneration(stages).bits : firstGeneration(types).bits);
}

}  // namespace passproof
