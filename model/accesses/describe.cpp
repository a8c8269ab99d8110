#include "model/accesses/describe.hpp"

#include <fmt/format.h>

#include <array>
#include <bit>

#include "model/vulkan/names.hpp"

namespace passproof {
namespace {

std::string withName(std::string label, const std::string& name) {
  return name.empty() ? std::move(label) : fmt::format("{} \"{}\"", label, name);
}

std::string placeInPass(const Scenario& scenario, const Execution& execution, const Access& access,
                        const InPass& within) {
  const Instance& instance = execution.instances[within.instance];
  const RenderPass& pass = instance.pass();
  const Operation& operation = execution.operations[access.operation];
  std::string place;
  if (!instance.renderPass) {
    place = "in the rendering at " + commandLabel(scenario, instance.begin());
  } else if (access.role != Role::AutomaticTransition) {
    place = "in " + subpassLabel(pass, within.subpass);
  } else if (operation.to != subpassExternal) {
    place = "before " + subpassLabel(pass, operation.to);
  } else {
    place = "at the end";
  }
  if (instance.renderPass && !scenario.bare) place += fmt::format(" of \"{}\"", pass.name);
  if (pass.multiview() && std::has_single_bit(access.at.views))
    place += fmt::format(", view {}", std::countr_zero(access.at.views));
  return place;
}

std::string rangeText(std::string_view one, std::string_view many, Interval range) {
  if (range.end == Interval{}.end) return fmt::format(", {} from {}", many, range.begin);
  return range.size() == 1 ? fmt::format(", {} {}", one, range.begin)
                           : fmt::format(", {} {} to {}", many, range.begin, range.end - 1);
}

}  // namespace

std::string_view kindWord(Operation::Kind kind) {
  // In the order of Operation::Kind.
  static constexpr auto words = std::to_array<std::string_view>(
      {"load", "store", "resolve", "discard", "draw", "clear", "access", "transition", "transition",
       "acquire", "present", "set", "reset", "wait", "free"});
  return words.at(static_cast<std::size_t>(kind));
}

std::string commandPath(const Scenario& scenario, CommandIndex command) {
  const Command& one = scenario.commands.at(command);
  const bool hasPath = !scenario.bare && !one.call && !one.origin.path.empty();
  return hasPath ? one.origin.path : fmt::format("commands[{}]", command);
}

std::uint64_t indexInInput(const Scenario& scenario, CommandIndex command) {
  if (const std::optional<Call>& call = scenario.commands.at(command).call) return call->index;
  const std::string path = commandPath(scenario, command);
  return std::stoull(path.substr(path.find('[') + 1));
}

std::string commandLabel(const Scenario& scenario, CommandIndex command) {
  const Command& one = scenario.commands.at(command);
  if (one.call) return withName(fmt::format("{} (call {})", one.call->name, one.call->index), one.name);
  return withName(commandPath(scenario, command), one.name);
}

std::string operationLabel(const Scenario& scenario, CommandIndex command, std::uint32_t item) {
  if (item == Sync::ofFrame) return "an earlier frame";
  const Command& one = scenario.commands.at(command);
  if (one.call || item >= one.operations().size()) return commandLabel(scenario, command);
  const SyncOperation& operation = one.operations()[item];
  return withName(operation.origin.path.empty() ? commandLabel(scenario, command) : operation.origin.path,
                  scenario.objects.at(operation.object).name);
}

std::string describe(const Scenario& scenario, const Execution& execution, const Access& access) {
  const Operation& operation = execution.operations[access.operation];
  std::string text(kindWord(operation.kind));
  if (const std::string_view call = scenario.commands[operation.command].vulkanName;
      operation.kind == Operation::Kind::Command && !call.empty())
    text = call;
  if (operation.ownership != Ownership::Kept)
    text = operation.ownership == Ownership::Release ? "ownership release" : "ownership acquire";
  const bool ownCommand = (scenario.isRecorded() &&
                           (!access.inPass || execution.instances[access.inPass->instance].renderPass)) ||
                          !access.inPass || operation.kind == Operation::Kind::Draw ||
                          operation.kind == Operation::Kind::Clear;
  if (ownCommand && !scenario.bare) text += " at " + commandLabel(scenario, operation.command);
  if (access.inPass) text += " " + placeInPass(scenario, execution, access, *access.inPass);
  if (access.isSecondFragment()) text += ", a later fragment";
  return text;
}

std::string resourceLabel(const Scenario& scenario, const Resource& resource) {
  return scenario.bare ? attachmentLabel(scenario.renderPasses.at(0), resource.image.value())
                       : "\"" + resource.name + "\"";
}

const std::string& signatureOf(const Scenario& scenario, const Resource& resource) {
  if (resource.event) return scenario.objects.at(*resource.event).signature;
  return resource.image ? scenario.images.at(*resource.image).signature
                        : scenario.buffers.at(resource.buffer.value()).signature;
}

std::string describe(const Scenario& scenario, const Execution& execution, const Location& cell) {
  const Resource& resource = execution.resources[cell.resource];
  std::string text = resourceLabel(scenario, resource);
  if (resource.event) return text;
  if (!resource.image) {
    const Interval whole{0, scenario.buffers.at(resource.buffer.value()).size.value_or(Interval{}.end)};
    return cell.elements == whole ? text : text + rangeText("byte", "bytes", cell.elements);
  }
  const ImageRange whole = scenario.wholeImage(*resource.image);
  if (cell.aspects != whole.aspects) text += fmt::format(", {}", aspectWord(cell.aspects));
  if (cell.mipLevels != whole.mipLevels) text += rangeText("mip level", "mip levels", cell.mipLevels);
  if (cell.elements != whole.layers) text += rangeText("layer", "layers", cell.elements);
  return text;
}

std::string describe(const Scenario& scenario, const Sync& sync) {
  if (sync.kind == Sync::Kind::Barrier) {
    if (scenario.isRecorded()) return "the barrier of " + commandLabel(scenario, sync.owner);
    const bool several = scenario.commands.at(sync.owner).as<PipelineBarrier>()->barriers.size() > 1;
    return "the barrier at " + (several ? sync.name : commandLabel(scenario, sync.owner));
  }
  if (sync.kind == Sync::Kind::Semaphore && scenario.bare)
    return sync.masks.srcStageMask == stage::presentationEngine ? "the wait for the swapchain image"
                                                                : "the semaphore of the present";
  if (sync.kind != Sync::Kind::SubpassDependency) return sync.name;
  const RenderPass& pass = scenario.renderPasses.at(sync.owner);
  const std::string label =
      withName(fmt::format("dependency {}", sync.item), pass.dependencies.at(sync.item).name);
  return scenario.bare ? label : fmt::format("{} of \"{}\"", label, pass.name);
}

std::string_view vulkanCall(const Scenario& scenario, const Operation& operation) {
  const Command& command = scenario.commands.at(operation.command);
  if (command.call) return command.call->name;
  if (!command.vulkanName.empty()) return command.vulkanName;
  // In the order of Command::Action. An `access` stands for any command.
  static constexpr auto calls = std::to_array<std::string_view>(
      {"vkCmdBeginRenderPass", "vkCmdNextSubpass", "vkCmdEndRenderPass", "vkCmdBeginRendering",
       "vkCmdEndRendering", "vkCmdDraw", "vkCmdClearAttachments", "vkCmdPipelineBarrier", "access",
       "vkAcquireNextImageKHR", "vkQueuePresentKHR", "vkDeviceWaitIdle", "access"});
  return calls.at(command.action.index());
}

}  // namespace passproof
