#include "model/scenario/scenario.hpp"

#include <array>
#include <utility>

namespace passproof {
namespace {

template <class Item>
std::span<Item> writable(std::span<const Item> items) {
  return {const_cast<Item*>(items.data()), items.size()};  // NOLINT(*-const-cast): their owner is not const.
}

}  // namespace

Rect Image::extentOf(std::int64_t mipLevel) const {
  const auto shrunk = [&](std::int64_t size) {
    return std::max<std::int64_t>(1, size >> std::min<std::int64_t>(mipLevel, 32));
  };
  return {{0, shrunk(width)}, {0, shrunk(height)}};
}

// [synchronization-queue-transfers-release], [synchronization-queue-transfers-acquire]
void Barrier::setFamilies(std::uint32_t src, std::uint32_t dst, std::uint32_t family, bool concurrent) {
  const auto isExternal = [](std::uint32_t index) {
    return index == VK_QUEUE_FAMILY_EXTERNAL || index == VK_QUEUE_FAMILY_FOREIGN_EXT;
  };
  const bool internal = !concurrent && src != VK_QUEUE_FAMILY_IGNORED && dst != VK_QUEUE_FAMILY_IGNORED;
  if (src == dst || (!internal && !isExternal(src) && !isExternal(dst))) return;
  ownership = src == family || isExternal(dst) ? Ownership::Release : Ownership::Acquire;
  srcQueueFamilyIndex = src;
  dstQueueFamilyIndex = dst;
}

StageMask PipelineBarrier::allSrcStages() const {
  StageMask stages;
  for (const Barrier& one : barriers) stages |= one.masks.srcStageMask;
  return stages;
}

std::string_view Command::kind() const {
  // In the order of Command::Action.
  static constexpr auto keywords = std::to_array<std::string_view>({"beginRenderPass",  "nextSubpass",
                                                                    "endRenderPass",    "beginRendering",
                                                                    "endRendering",     "draw",
                                                                    "clearAttachments", "pipelineBarrier",
                                                                    "access",           "acquire",
                                                                    "present",          "waitIdle",
                                                                    "dispatch",         "the end of a submit",
                                                                    "submit",           "a wait by the host",
                                                                    "signalSemaphore",  "setEvent",
                                                                    "resetEvent",       "resetFences"});
  static_assert(keywords.size() == std::variant_size_v<Action>);
  const auto* access = as<ResourceAccess>();
  return access != nullptr && access->frees ? "freeMemory" : keywords.at(action.index());
}

std::string_view Command::keyword() const {
  if (call) return call->name;
  return vulkanName.empty() ? kind() : vulkanName;
}

const Origin& Command::infoOrigin() const {
  const auto* barrier = as<PipelineBarrier>();
  return barrier != nullptr && barrier->infoOrigin ? *barrier->infoOrigin : origin;
}

bool Command::isRecordable() const {
  if (const auto* access = as<ResourceAccess>()) return !access->stages.any(stage::host);
  if (const auto* set = as<SetEvent>()) return set->stageMask != stage::host;
  if (const auto* reset = as<ResetEvent>()) return reset->stageMask != stage::host;
  return as<Acquire>() == nullptr && as<Present>() == nullptr && as<WaitIdle>() == nullptr &&
         as<Signal>() == nullptr && as<Wait>() == nullptr && as<HostWait>() == nullptr &&
         as<HostSignal>() == nullptr && as<ResetFences>() == nullptr;
}

std::span<const ResourceAccess> Command::accesses() const {
  if (const auto* draw = as<Draw>()) return draw->accesses;
  if (const auto* work = as<Work>()) return work->accesses;
  if (const auto* access = as<ResourceAccess>()) return {access, 1};
  return {};
}

std::span<ResourceAccess> Command::accesses() { return writable(std::as_const(*this).accesses()); }

std::span<const SyncOperation> Command::operations() const {
  if (const auto* wait = as<Wait>()) return wait->operations;
  if (const auto* signal = as<Signal>()) return signal->operations;
  if (const auto* wait = as<HostWait>()) return wait->operations;
  if (const auto* signal = as<HostSignal>()) return {&signal->operation, 1};
  if (const auto* acquire = as<Acquire>()) return acquire->signals;
  if (const auto* present = as<Present>(); present != nullptr && present->waits) return *present->waits;
  return {};
}

std::span<SyncOperation> Command::operations() { return writable(std::as_const(*this).operations()); }

void Command::forEachRange(const std::function<void(const ResourceRange&)>& visit) const {
  for (const ResourceAccess& access : accesses()) visit(access.resource);
  if (const auto* begin = as<BeginRenderPass>()) std::ranges::for_each(begin->attachments, visit);
  if (const auto* barrier = as<PipelineBarrier>()) {
    for (const Barrier& one : barrier->barriers) {
      if (one.resource) visit(*one.resource);
    }
  }
  const auto views = [&](const RenderingAttachment& attachment) {
    if (attachment.imageView) visit(*attachment.imageView);
    if (attachment.resolveImageView) visit(*attachment.resolveImageView);
  };
  if (const auto* begin = as<BeginRendering>()) {
    std::ranges::for_each(begin->colorAttachments, views);
    for (const auto* other : {&begin->depthAttachment, &begin->stencilAttachment,
                              &begin->fragmentShadingRateAttachment, &begin->fragmentDensityMapAttachment})
      views(*other);
  }
}

Command Command::precededBy(Action earlier) const {
  const bool inItsBatch = isRecordable() || as<Signal>() != nullptr;
  return {.action = std::move(earlier), .queue = inItsBatch ? queue : firstQueue, .inSetup = inSetup};
}

CommandIndex Scenario::frameBegin() const {
  return static_cast<CommandIndex>(std::ranges::partition_point(commands, &Command::inSetup) -
                                   commands.begin());
}

std::vector<CommandIndex> Scenario::twinsOf(CommandIndex command) const {
  const auto* own = commands.at(command).as<PipelineBarrier>();
  if (own == nullptr || (!own->setsEvent && (!own->events || own->events->size() != 1))) return {command};
  const ObjectIndex event = own->setsEvent ? *own->setsEvent : own->events->front();
  // A wait may take the set of the frame before, so the search goes round.
  const auto count = static_cast<CommandIndex>(commands.size());
  const auto setsIt = [&](CommandIndex index) {
    const auto* barrier = commands[index].as<PipelineBarrier>();
    const auto* set = commands[index].as<SetEvent>();
    return barrier != nullptr ? barrier->setsEvent == event : set != nullptr && set->event == event;
  };
  CommandIndex first = command;
  for (CommandIndex tried = 1; tried < count && !setsIt(first); ++tried) first = (first + count - 1) % count;
  const auto* set = setsIt(first) ? commands[first].as<PipelineBarrier>() : nullptr;
  if (set == nullptr || set->dependencyFlags.any(dependency_flag::asymmetricEvent) ||
      set->barriers.size() != own->barriers.size())
    return {command};
  std::vector<CommandIndex> twins = {first};
  for (CommandIndex index = (first + 1) % count; !setsIt(index); index = (index + 1) % count) {
    const auto* wait = commands[index].as<PipelineBarrier>();
    if (wait != nullptr && wait->events == std::vector{event} &&
        wait->barriers.size() == set->barriers.size())
      twins.push_back(index);
  }
  return std::ranges::count(twins, command) == 0 ? std::vector{command} : twins;
}

std::uint32_t Scenario::familyOf(QueueMask queue) const {
  const auto index = queueIndex(queue);
  return index < queues.size() ? queues[index].family : 0;
}

ImageRange Scenario::wholeImage(ImageIndex image) const {
  const Image& whole = images.at(image);
  return {image, aspectsOf(whole.format), {0, whole.mipLevels}, {0, whole.layers()}};
}

std::optional<bool> Scenario::feature(std::string_view feature) const {
  const auto found = device.find(feature);
  if (found == device.end()) return std::nullopt;
  return found->second;
}

}  // namespace passproof
