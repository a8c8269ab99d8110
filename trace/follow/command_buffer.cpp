// The life of command pools and command buffers, with secondaries and labels.
#include "trace/follow/command_buffer.hpp"

#include <fmt/format.h>

#include "trace/follow/follower.hpp"

namespace passproof::trace {
namespace {

constexpr std::uint64_t mostCommands = 20'000'000;
constexpr std::uint32_t deepestSecondary = 32;

template <class Item>
std::uint32_t lastOf(const std::vector<Item>& list) {
  return static_cast<std::uint32_t>(list.size() - 1);
}

void forget(Follower& follower, CommandBuffer& buffer) {
  if (buffer.recording && !buffer.used && !buffer.recording->steps.empty()) {
    if (buffer.continuesPass) {
      follower.assume(
          "A secondary command buffer that continues a render pass is checked only where it is executed.");
    } else {
      ++follower.facts.neverSubmitted;
      if (!buffer.bufferSets.empty() || !buffer.executedSets.empty())
        follower.assume("What goes through a descriptor buffer is checked only where it is submitted.");
      follower.queues.judgeAlone(
          buffer.asEnded ? std::move(*buffer.asEnded) : runOf(buffer.recording, buffer.begun.index),
          buffer.begun);
    }
  }
  static_cast<RecordingState&>(buffer) = {};
}

void reset(Follower& follower, CommandBuffer& buffer) {
  if (buffer.used)
    follower.queues.pending().resetCommandBuffer(buffer.recording->commandBuffer, siteOf(follower.place));
  forget(follower, buffer);
}

void release(Follower& follower, Handle handle) {
  if (CommandBuffer* buffer = follower.commandBuffers.find(handle)) reset(follower, *buffer);
  follower.queues.pending().forget(PendingUses::Kind::CommandBuffer, handle);
  follower.commandBuffers.erase(handle);
}

void allocateCommandBuffers(Follower& follower, const Field& args) {
  Pool& pool = follower.commandPools[args["pAllocateInfo"]["commandPool"]];
  for (const Field& one : args["pCommandBuffers"].elements()) {
    const Handle handle = follower.created(one);
    follower.queues.pending().forget(PendingUses::Kind::CommandBuffer, handle);
    release(follower, handle);
    CommandBuffer& buffer = follower.commandBuffers.add(handle, {});
    buffer.queueFamily = pool.queueFamily;
    buffer.device = pool.device;
    pool.members.insert(handle);
  }
}

void freeCommandBuffers(Follower& follower, const Field& args) {
  for (const Field& one : args.list("pCommandBuffers", "commandBufferCount")) {
    release(follower, one.handle());
    follower.commandPools[args["commandPool"]].members.erase(one.handle());
  }
}

void destroyCommandPool(Follower& follower, const Field& args) {
  if (const Pool* pool = follower.commandPools.find(args["commandPool"].handle())) {
    for (const Handle member : pool->members) release(follower, member);
  }
  follower.commandPools.erase(args["commandPool"].handle());
}

void beginCommandBuffer(Follower& follower, const Field& args) {
  CommandBuffer& buffer = follower.commandBuffers[args["commandBuffer"]];
  reset(follower, buffer);
  const Field info = args["pBeginInfo"];
  buffer.recording = std::make_shared<Recording>();
  buffer.recording->queueFamily = buffer.queueFamily;
  buffer.recording->features = buffer.device->features;
  buffer.recording->digest.add({buffer.queueFamily});
  buffer.device->hasRecorded = follower.facts.hasCommandBuffers = true;
  buffer.recording->commandBuffer = args["commandBuffer"].handle();
  buffer.recording->simultaneousUse =
      info["flags"].given() && (info["flags"].constant() & VK_COMMAND_BUFFER_USAGE_SIMULTANEOUS_USE_BIT) != 0;
  buffer.begun = follower.place;
  buffer.continuesPass = info["pInheritanceInfo"].given() &&
                         (info["flags"].constant() & VK_COMMAND_BUFFER_USAGE_RENDER_PASS_CONTINUE_BIT) != 0;
  for (const auto& [type, structure] : info["pInheritanceInfo"].chain()) {
    if (type == "COMMAND_BUFFER_INHERITANCE_CONDITIONAL_RENDERING_INFO" &&
        structure["conditionalRenderingEnable"].number() != 0)
      follower.notModelled("conditional rendering that a secondary command buffer inherits");
    // [VkRenderingAttachmentLocationInfo] It is ignored but in dynamic rendering.
    if (type == "RENDERING_ATTACHMENT_LOCATION_INFO" && buffer.continuesPass &&
        (!info["pInheritanceInfo"]["renderPass"].given() ||
         info["pInheritanceInfo"]["renderPass"].handle() == 0)) {
      buffer.mapLocations(structure);
      buffer.recording->digest.add({buffer.unmappedColors});
    }
  }
}

void endCommandBuffer(Follower& follower, const Field& args) {
  CommandBuffer& buffer = follower.commandBuffers[args["commandBuffer"]];
  if (!buffer.recording || buffer.ended) return;
  buffer.ended = true;
  buffer.indices = {};
  buffer.asEnded = runOf(buffer.recording, follower.place.index);
}

void executeCommands(Follower& follower, CommandBuffer& buffer, const Field& args) {
  // Executing one costs about as much as this many commands.
  constexpr std::uint64_t weightOfExecution = 16;
  for (const Field& one : args.list("pCommandBuffers", "commandBufferCount")) {
    CommandBuffer& secondary = follower.commandBuffers[one];
    if (!secondary.ended) throw Uncovered("a secondary command buffer that the trace does not record");
    buffer.depth = std::max(buffer.depth, secondary.depth + 1);
    if (buffer.depth > deepestSecondary)
      throw Malformed(fmt::format("command buffers are nested deeper than {} levels", deepestSecondary));
    secondary.used = true;
    secondary.asEnded.reset();
    for (const auto& [index, set] : secondary.bufferSets) buffer.executedSets.insert(set);
    buffer.executedSets.insert(secondary.executedSets.begin(), secondary.executedSets.end());
    // Its contents are added when it is submitted, but its place counts too.
    buffer.recording->digest.add("vkCmdExecuteCommands");
    buffer.recording->weight += secondary.recording->weight + weightOfExecution;
    buffer.addSequenced(follower.place, ExecuteCommands{secondary.recording});
  }
}

void beginLabel(CommandBuffer& buffer, const Field& name) {
  constexpr std::size_t longestLabel = 400;
  std::vector<std::string>& labels = buffer.recording->labels;
  std::string label = buffer.labels.empty() ? "" : labels[buffer.labels.back()] + " / ";
  if (label.size() > longestLabel) label = "... / ";
  labels.push_back(label + std::string(name.given() ? name.text() : ""));
  buffer.labels.push_back(lastOf(labels));
}

void endLabel(Follower& /*session*/, CommandBuffer& buffer, const Field& /*args*/) {
  if (!buffer.labels.empty()) buffer.labels.pop_back();
}

void countCommand(Recording& recording) {
  if (++recording.weight > mostCommands)
    throw Malformed(fmt::format("this command buffer has more than {} commands", mostCommands));
}

}  // namespace

void CommandBuffer::useQueries(const Queries& queries) {
  countCommand(*recording);
  recording->queries.push_back(queries);
}

void CommandBuffer::addStep(Place place, decltype(Step::what) what) {
  countCommand(*recording);
  recording->steps.push_back({place, labels.empty() ? 0 : labels.back(), what});
}

void CommandBuffer::mapLocations(const Field& info) {
  unmappedColors = 0;
  const std::vector<Field> locations = info["pColorAttachmentLocations"].elements();
  for (std::size_t slot = 0; slot < std::min<std::size_t>(locations.size(), 32); ++slot)
    unmappedColors |= locations[slot].number() == attachmentUnused ? 1U << slot : 0;
}

void CommandBuffer::use(const Use& use) {
  if (!use.part.aspects.empty() && !use.part.mipLevels.empty() && !use.part.elements.empty() &&
      !use.area.x.empty() && !use.area.y.empty())
    recording->uses.push_back(use);
}

void CommandBuffer::useBytes(std::uint32_t resource, Interval bytes, StageMask stage, AccessMask type,
                             bool possible) {
  use({resource, possible, {.elements = bytes}, stage, type});
}

void CommandBuffer::addAccesses(Place place, std::optional<std::uint32_t> bindings,
                                std::optional<std::uint32_t> rasterization) {
  const auto end = static_cast<std::uint32_t>(recording->uses.size());
  addStep(place, Step::Accesses{usesBeforeStep, end - usesBeforeStep, bindings, rasterization});
  usesBeforeStep = end;
}

void CommandBuffer::addAmongDraws(Place place, const Rasterization& state) {
  if (!inInstance && !continuesPass) return addAccesses(place);
  recording->rasterizations.push_back(state);
  addAccesses(place, {}, lastOf(recording->rasterizations));
}

void CommandBuffer::add(Place place, Command::Action action) {
  if (const auto* begin = std::get_if<BeginRendering>(&action))
    ownLayer = begin->viewMask != 0 ? Texel::OwnView : Texel::OwnLayer;
  if (const auto* begin = std::get_if<BeginRenderPass>(&action))
    ownLayer = recording->passes[begin->renderPass]->multiview() ? Texel::OwnView : Texel::OwnLayer;
  if (std::holds_alternative<BeginRenderPass>(action) || std::holds_alternative<BeginRendering>(action)) {
    inInstance = true;
    unmappedColors = 0;
  }
  if (std::holds_alternative<EndRenderPass>(action) || std::holds_alternative<EndRendering>(action))
    inInstance = false;
  recording->actions.push_back(std::move(action));
  addStep(place, Step::Action{lastOf(recording->actions)});
}

void CommandBuffer::addSequenced(Place place, decltype(Recording::sequenced)::value_type command) {
  recording->sequenced.push_back(std::move(command));
  addStep(place, Step::Sequenced{lastOf(recording->sequenced)});
}

BoundBuffer boundBuffer(Follower& follower, CommandBuffer& buffer, const Field& handle, const Field& offset,
                        const Field& size) {
  if (handle.handle() == 0) return {};
  const ResourceRef resource = follower.buffers[handle];
  return {buffer.indexOf(resource),
          bytesOf(*resource, offset.size(), size.given() ? size.size() : largestSize)};
}

void judgeUnsubmitted(Follower& follower) {
  std::vector<CommandBuffer*> buffers;
  for (auto& [handle, buffer] : follower.commandBuffers) buffers.push_back(&buffer);
  std::ranges::sort(buffers, {},
                    [](const CommandBuffer* one) { return std::pair(one->begun.index, one->begun.line); });
  for (CommandBuffer* buffer : buffers) forget(follower, *buffer);
}

void addCommandBufferHandlers(Handlers& handlers) {
  auto& calls = handlers.calls;
  calls["vkCreateCommandPool"] = [](Follower& follower, const Field& args) {
    follower.commandPools.add(follower.created(args["pCommandPool"]),
                              {args["pCreateInfo"]["queueFamilyIndex"].uint32(), &follower.deviceOf(args)});
  };
  calls["vkDestroyCommandPool"] = destroyCommandPool;
  calls["vkResetCommandPool"] = [](Follower& follower, const Field& args) {
    for (const Handle member : follower.commandPools[args["commandPool"]].members)
      reset(follower, follower.commandBuffers.at(member));
  };
  calls["vkAllocateCommandBuffers"] = allocateCommandBuffers;
  calls["vkFreeCommandBuffers"] = freeCommandBuffers;
  calls["vkResetCommandBuffer"] = [](Follower& follower, const Field& args) {
    reset(follower, follower.commandBuffers[args["commandBuffer"]]);
  };
  calls["vkBeginCommandBuffer"] = beginCommandBuffer;
  calls["vkEndCommandBuffer"] = endCommandBuffer;
  auto& commands = handlers.commands;
  commands["vkCmdExecuteCommands"] = executeCommands;
  commands["vkCmdBeginDebugUtilsLabel"] = [](Follower&, CommandBuffer& buffer, const Field& args) {
    beginLabel(buffer, args["pLabelInfo"]["pLabelName"]);
  };
  commands["vkCmdDebugMarkerBegin"] = [](Follower&, CommandBuffer& buffer, const Field& args) {
    beginLabel(buffer, args["pMarkerInfo"]["pMarkerName"]);
  };
  commands["vkCmdEndDebugUtilsLabel"] = commands["vkCmdDebugMarkerEnd"] = endLabel;
}

}  // namespace passproof::trace
