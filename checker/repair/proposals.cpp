#include "checker/repair/proposals.hpp"

#include <map>
#include <utility>

#include "checker/repair/layer_forecast.hpp"
#include "checker/repair/sides.hpp"
#include "checker/usage/checks.hpp"
#include "model/order/conflicts.hpp"

namespace passproof {
namespace {

/// Up to these sizes every position is proposed; beyond them, those beside a racing pair.
constexpr std::size_t mostSubpassesForAll = 4;
constexpr std::size_t mostCommandsForAll = 40;

/// Where the racing pairs lie, and the hazards that the Khronos layer would report.
struct Trouble {
  std::set<std::tuple<PassIndex, SubpassIndex, SubpassIndex>> dependencies;
  std::set<CommandIndex> beforeCommands;
};

/// A repair can give two unordered users a transition each, and the layer then wants them ordered too.
void addSuccessiveUsers(const Execution& execution, const std::set<ResourceId>& resources, Trouble& trouble) {
  std::map<ResourceId, InPass> lastUses;
  for (const Access& access : execution.accesses) {
    if (!access.inPass || access.isTransition() || !resources.contains(access.location.resource)) continue;
    const InPass use = *access.inPass;
    const InPass last = std::exchange(lastUses.try_emplace(access.location.resource, use).first->second, use);
    const std::optional<PassIndex> pass = execution.instances[use.instance].renderPass;
    if (pass && last.instance == use.instance)
      trouble.dependencies.insert({*pass, last.subpass, use.subpass});
  }
}

void addLayerHazards(const Execution& execution, const Deadline& deadline, Trouble& trouble) {
  std::set<ResourceId> resources;
  for (const auto& [cell, earlier, later, run] : forecastLayer(execution, deadline)) {
    resources.insert(cell.resource);
    const auto add = [&](const LayerEvent& event, SubpassIndex src, SubpassIndex dst) {
      if (const auto pass = event.instance ? execution.instances[*event.instance].renderPass : std::nullopt)
        trouble.dependencies.insert({*pass, src, dst});
    };
    add(earlier, earlier.subpass, subpassExternal);
    add(later, subpassExternal, later.subpass);
    if (earlier.instance == later.instance) add(later, earlier.subpass, later.subpass);
    trouble.beforeCommands.insert(
        later.instance ? execution.instances[*later.instance].begin()
                       : execution.operations[execution.accesses[later.access.value()].operation].command);
  }
  addSuccessiveUsers(execution, resources, trouble);
}

Trouble troubleIn(const Scenario& scenario, const RuleSet& rules, const Deadline& deadline) {
  Judgement judgement(scenario, deadline, rules);
  const Execution& execution = judgement.execution;
  Trouble trouble;
  for (const Finding& finding : judgement.findings()) {
    const Access& a = *judgement.first(finding).access;
    const Access& b = *judgement.second(finding).access;
    const auto passOf = [&](const Access& one) {
      return one.inPass ? execution.instances[one.inPass->instance].renderPass : std::nullopt;
    };
    const SubpassIndex src =
        !a.inPass || a.isTransition() ? execution.operations[a.operation].from : a.inPass->subpass;
    const SubpassIndex dst =
        !b.inPass || b.isTransition() ? execution.operations[b.operation].to : b.inPass->subpass;
    const bool inside = inOneInstance(a, b);
    trouble.beforeCommands.insert(b.inPass && !inside ? execution.instances[b.inPass->instance].begin()
                                                      : execution.operations[b.operation].command);
    if (const auto pass = passOf(a))
      trouble.dependencies.insert({*pass, src, inside ? dst : subpassExternal});
    if (const auto pass = passOf(b))
      trouble.dependencies.insert({*pass, inside ? src : subpassExternal, dst});
  }
  addLayerHazards(execution, deadline, trouble);
  return trouble;
}

void proposeDependencies(RenderPass& pass, PassIndex index, const Trouble& trouble) {
  const auto count = static_cast<SubpassIndex>(pass.subpasses.size());
  const auto propose = [&](SubpassIndex src, SubpassIndex dst) {
    if (pass.hasDependency(src, dst) ||
        (count > mostSubpassesForAll && !trouble.dependencies.contains({index, src, dst})))
      return;
    pass.dependencies.push_back({.srcSubpass = src, .dstSubpass = dst, .proposed = true});
  };
  for (SubpassIndex dst = 0; dst < count; ++dst) {
    propose(subpassExternal, dst);
    for (SubpassIndex src = 0; src < dst; ++src) propose(src, dst);
  }
  for (SubpassIndex src = 0; src < count; ++src) propose(src, subpassExternal);
}

Command proposedBarrier(const Command& next, DependencyFlags flags, bool firstGeneration) {
  return next.precededBy(PipelineBarrier{flags, {newBarrier({}, firstGeneration)}, true});
}

bool usesStagesBeforeFramebuffer(const Command& command) {
  const auto* draw = command.as<Draw>();
  return draw != nullptr && std::ranges::any_of(draw->accesses, [](const ResourceAccess& access) {
           return !stage::framebufferSpace.all(access.stages);
         });
}

std::vector<Command> withProposedBarriers(const Scenario& scenario, const Trouble& trouble) {
  const bool earlyStages = std::ranges::any_of(scenario.commands, usesStagesBeforeFramebuffer);
  const bool old = barriersAreFirstGeneration(scenario, 0);
  std::vector<Command> commands;
  CommandIndex index = 0;
  outlineOf(scenario).forEachCommand(scenario, [&](const Command& command, const Instance* instance,
                                                   SubpassIndex subpass) {
    const bool wanted =
        scenario.commands.size() <= mostCommandsForAll || trouble.beforeCommands.contains(index);
    const bool outside = instance == nullptr || instance->begin() == index;
    if (wanted && outside && (index > 0 || scenario.repeat) && command.as<Wait>() == nullptr)
      commands.push_back(proposedBarrier(command, {}, old));
    if (wanted && !outside && (command.as<Draw>() != nullptr || command.as<ClearAttachments>() != nullptr)) {
      const DependencyFlags views =
          instance->pass().subpasses[subpass].viewMask == 0 ? DependencyFlags{} : dependency_flag::viewLocal;
      commands.push_back(proposedBarrier(command, views | dependency_flag::byRegion, old));
      if (earlyStages && instance->renderPass) commands.push_back(proposedBarrier(command, views, old));
    }
    commands.push_back(command);
    ++index;
  });
  // The host waits for a frame's last command, but for none of the next frame.
  if (scenario.framesInFlight != 0 && !commands.empty() && commands.back().isRecordable() &&
      !commands.back().inSetup)
    commands.push_back(proposedBarrier(commands.back(), {}, old));
  return commands;
}

/// The stages that valid usage leaves to one side of a barrier inside an instance.
StageMask allowedInsideInstance(const Scenario& scenario, const Slot& slot) {
  const PipelineBarrier& command = *scenario.commands[slot.owner].as<PipelineBarrier>();
  if (command.dependencyFlags.any(dependency_flag::byRegion)) return stage::framebufferSpace;
  const StageMask graphics = graphicsStages() | stage::vertexInput;
  return slot.isSource() ? graphics.without(stage::framebufferSpace) : graphics;
}

bool mayChange(const Scenario& scenario, const Slot& slot, bool insideInstance) {
  if (slot.kind == Sync::Kind::Semaphore) return true;
  if (slot.kind == Sync::Kind::Barrier) {
    const bool hasNoAccessMasks =
        scenario.commands[slot.owner].as<PipelineBarrier>()->barriers[slot.item].executionOnly;
    if (slot.member == Member::DependencyFlag) return !insideInstance;
    return typeOf(slot.member) != EnumType::Access || !hasNoAccessMasks;
  }
  const SubpassDependency& dependency = scenario.renderPasses[slot.owner].dependencies[slot.item];
  return dependency.srcSubpass != dependency.dstSubpass;
}

/// A flag that is there may go. A new dependency between two subpasses may be BY_REGION.
std::uint64_t optionalFlags(const Scenario& scenario, const Slot& slot) {
  if (slot.kind == Sync::Kind::SubpassDependency && isProposed(scenario, slot)) {
    const SubpassDependency& dependency = scenario.renderPasses[slot.owner].dependencies[slot.item];
    return dependency.srcSubpass == subpassExternal || dependency.dstSubpass == subpassExternal
               ? 0
               : dependency_flag::byRegion.bits;
  }
  return valueAt(scenario, slot) & (dependency_flag::byRegion | dependency_flag::viewLocal).bits;
}

}  // namespace

Scenario withProposals(const Scenario& scenario, const RuleSet& rules, const Deadline& deadline) {
  const Trouble trouble = troubleIn(scenario, rules, deadline);
  Scenario result = scenario;
  if (!scenario.bare) result.commands = withProposedBarriers(scenario, trouble);
  for (PassIndex index = 0; index < result.renderPasses.size(); ++index)
    proposeDependencies(result.renderPasses[index], index, trouble);
  return result;
}

std::vector<OpenSlot> wideningsOf(const Scenario& scenario, const Judgement& judgement) {
  std::vector<bool> inside;
  judgement.outline.forEachCommand(
      scenario, [&](const Command& /*command*/, const Instance* instance, SubpassIndex /*subpass*/) {
        inside.push_back(instance != nullptr);
      });
  std::vector<OpenSlot> result;
  for (const Slot& slot : slotsOf(scenario)) {
    const bool insideInstance = slot.kind == Sync::Kind::Barrier && inside[slot.owner];
    if (!mayChange(scenario, slot, insideInstance)) continue;
    const std::uint64_t value = valueAt(scenario, slot);
    if (slot.member == Member::DependencyFlag) {
      const std::uint64_t optional = optionalFlags(scenario, slot);
      result.push_back({slot, value & ~optional, optional});
      continue;
    }
    std::uint64_t optional = usefulBits(scenario, judgement.execution, slot);
    if (typeOf(slot.member) == EnumType::Stage)
      optional = insideInstance ? optional & allowedInsideInstance(scenario, slot).bits
                                : optional | stage::allCommands.bits;
    result.push_back({slot, value, optional & ~value});
  }
  return result;
}

Scenario withoutUnusedProposals(Scenario solved, const Scenario& unsolved) {
  const Scenario values = solved;
  CommandIndex index = 0;
  outlineOf(values).forEachCommand(
      values, [&](const Command& command, const Instance* instance, SubpassIndex subpass) {
        const auto* barriers = command.as<PipelineBarrier>();
        const auto* before = unsolved.commands[index++].as<PipelineBarrier>();
        if (barriers == nullptr || instance == nullptr || !instance->renderPass) return;
        RenderPass& pass = solved.renderPasses[*instance->renderPass];
        for (std::size_t item = 0; item < barriers->barriers.size(); ++item) {
          const Masks& masks = barriers->barriers[item].masks;
          if (masks == before->barriers[item].masks ||
              selfDependencyPermits(pass, subpass, masks, barriers->dependencyFlags))
            continue;
          pass.dependencies.push_back({subpass, subpass, firstGeneration(masks), barriers->dependencyFlags});
        }
      });
  for (RenderPass& pass : solved.renderPasses) {
    std::erase_if(pass.dependencies, [](const SubpassDependency& one) {
      return one.proposed && one.masks.srcStageMask.empty();
    });
    for (SubpassDependency& dependency : pass.dependencies) {
      dependency.proposed = false;
      if (!dependency.dependencyFlags.any(dependency_flag::viewLocal)) dependency.viewOffset = 0;
    }
  }
  std::erase_if(solved.commands, [](const Command& command) {
    const auto* barrier = command.as<PipelineBarrier>();
    return barrier != nullptr && barrier->proposed && barrier->barriers.front().masks.srcStageMask.empty();
  });
  for (Command& command : solved.commands) {
    if (auto* barrier = std::get_if<PipelineBarrier>(&command.action)) barrier->proposed = false;
  }
  return solved;
}

}  // namespace passproof
