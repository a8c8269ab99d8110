#include "capture/mapped_memory.hpp"

#include <pthread.h>

#include <algorithm>

#include "capture/json_text.hpp"
#include "capture/scope.hpp"
#include "capture/trace_file.hpp"

namespace passproof::capture {
namespace {

/// The parameters of a command of a device, after the device.
template <class First, class Second = const void*, class Third = const void*>
struct Parameters {
  VkDevice device;
  First first;
  Second second;
  Third third;
};

template <class First>
First firstOf(const MappedMemory::Seen& call) {
  return load<First>(call.arguments, offsetof(Parameters<First>, first));
}

template <class Info, class Object>
std::pair<const Info&, Object> creationIn(const MappedMemory::Seen& call) {
  const auto given = load<Parameters<const Info*, const void*, const Object*>>(call.arguments);
  return {*given.first, *given.third};
}

/// VkMemoryMapInfo, which is newer than the oldest headers. VkMemoryUnmapInfo ends after `memory`.
struct MapInfo {
  VkStructureType sType;
  const void* pNext;
  VkFlags flags;
  VkDeviceMemory memory;
  VkDeviceSize offset;
  VkDeviceSize size;
};

VkDevice deviceOf(const MappedMemory::Seen& call) { return load<VkDevice>(call.arguments); }

VkObjectType resourceTypeOf(const MappedMemory::Seen& call) {
  return call.command.name.find("Image") == std::string_view::npos ? VK_OBJECT_TYPE_BUFFER
                                                                   : VK_OBJECT_TYPE_IMAGE;
}

template <class Object>
std::uint64_t valueOf(Object object) {
  return handleOf(VK_OBJECT_TYPE_UNKNOWN, object).value;
}

}  // namespace

MappedMemory& MappedMemory::ofProcess() {
  static auto* const memory = new MappedMemory;
  return *memory;
}

MappedMemory::MappedMemory()
    : wantsHostWrites_(TraceFile::ofProcess().wantsHostWrites()), isNeeded_(wantsHostWrites_) {
  for (const Command& command : schema.commands) handlers_.push_back(handlerOf(command));
  // A driver may keep its mappings from a forked child.
  pthread_atfork([] { ofProcess().mutex_.lock(); }, [] { ofProcess().mutex_.unlock(); },
                 [] {
                   ofProcess().mappings_.clear();
                   ofProcess().mutex_.unlock();
                 });
}

MappedMemory::Handler MappedMemory::handlerOf(const Command& command) {
  if (command.moment == Moment::Signal) return &MappedMemory::signal;
  if (command.moment == Moment::Wait) return &MappedMemory::wait;
  static const std::map<std::string_view, Handler> byName = {
      {"vkCreateDevice", &MappedMemory::createDevice},
      {"vkDestroyDevice", &MappedMemory::destroyDevice},
      {"vkAllocateMemory", &MappedMemory::allocate},
      {"vkFreeMemory", &MappedMemory::free},
      {"vkMapMemory", &MappedMemory::map},
      {"vkMapMemory2", &MappedMemory::map},
      {"vkUnmapMemory", &MappedMemory::unmap},
      {"vkUnmapMemory2", &MappedMemory::unmap},
      {"vkFlushMappedMemoryRanges", &MappedMemory::flush},
      {"vkCreateBuffer", &MappedMemory::createBuffer},
      {"vkCreateImage", &MappedMemory::createImage},
      {"vkBindBufferMemory", &MappedMemory::bind},
      {"vkBindImageMemory", &MappedMemory::bind},
      {"vkBindBufferMemory2", &MappedMemory::bindSeveral},
      {"vkBindImageMemory2", &MappedMemory::bindSeveral},
      {"vkDestroyBuffer", &MappedMemory::destroyResource},
      {"vkDestroyImage", &MappedMemory::destroyResource},
  };
  std::string_view name = command.name;
  if (name.ends_with("KHR")) name.remove_suffix(3);
  const auto found = byName.find(name);
  return found == byName.end() ? nullptr : found->second;
}

void MappedMemory::follow(const Seen& call) {
  if (!isNeeded_ && (call.command.name != "vkCreateDevice" ||
                     call.text.find(VK_EXT_DESCRIPTOR_BUFFER_EXTENSION_NAME) == std::string_view::npos))
    return;
  isNeeded_ = true;
  const Handler handler = handlers_[static_cast<std::size_t>(&call.command - schema.commands.data())];
  // A call that binds several may fail for only some.
  const bool tookEffect = call.result == VK_SUCCESS || call.result == VK_EVENT_SET ||
                          call.result == VK_SUBOPTIMAL_KHR || handler == &MappedMemory::bindSeveral;
  if (handler == nullptr || !tookEffect) return;
  const std::scoped_lock lock(mutex_);
  (this->*handler)(call);
}

// The life of memory and resources.

void MappedMemory::createDevice(const Seen& call) {
  const auto given = load<Parameters<const void*, const void*, const VkDevice*>>(call.arguments);
  const auto query = std::bit_cast<PFN_vkGetPhysicalDeviceMemoryProperties>(
      call.dispatch.getInstanceProcAddr(call.dispatch.instance, "vkGetPhysicalDeviceMemoryProperties"));
  query(load<VkPhysicalDevice>(call.arguments), &devices_[*given.third]);
}

void MappedMemory::destroyDevice(const Seen& call) {
  updateAll(call);
  const auto isOwn = [&](const auto& entry) { return entry.first.first == deviceOf(call); };
  std::erase_if(mappings_, isOwn);
  std::erase_if(memories_, isOwn);
  std::erase_if(descriptorBuffers_, isOwn);
  std::erase_if(resources_, [&](const auto& entry) { return entry.first.second.first == deviceOf(call); });
  devices_.erase(deviceOf(call));
}

void MappedMemory::allocate(const Seen& call) {
  const auto [info, memory] = creationIn<VkMemoryAllocateInfo, VkDeviceMemory>(call);
  const VkMemoryType& type = devices_[deviceOf(call)].memoryTypes[info.memoryTypeIndex % VK_MAX_MEMORY_TYPES];
  const auto has = [&](std::string_view structure) {
    return call.text.find(structure) != std::string_view::npos;
  };
  memories_[{deviceOf(call), valueOf(memory)}] = {
      info.allocationSize, (type.propertyFlags & VK_MEMORY_PROPERTY_HOST_COHERENT_BIT) != 0,
      has("VK_STRUCTURE_TYPE_IMPORT_") || has("VK_STRUCTURE_TYPE_EXPORT_")};
}

void MappedMemory::free(const Seen& call) {
  const Key key{deviceOf(call), firstOf<std::uint64_t>(call)};
  endMapping(call, key);
  memories_.erase(key);
}

void MappedMemory::map(const Seen& call) {
  struct Plain {
    VkDevice device;
    VkDeviceMemory memory;
    VkDeviceSize offset;
    VkDeviceSize size;
    VkFlags flags;
    void** ppData;
  };
  Plain given{};
  if (call.command.name == "vkMapMemory") {
    given = load<Plain>(call.arguments);
  } else {
    const auto info = load<MapInfo>(firstOf<const void*>(call));
    given = {deviceOf(call), info.memory, info.offset,
             info.size,      0,           load<void**>(call.arguments, 2 * sizeof(void*))};
  }
  const Key key{given.device, valueOf(given.memory)};
  const auto memory = memories_.find(key);
  if (memory == memories_.end() || given.offset > memory->second.size) return;
  const Bytes bytes{given.offset, given.offset + std::min(given.size, memory->second.size - given.offset)};
  const std::span data(static_cast<const std::byte*>(*given.ppData), bytes.end - bytes.begin);
  const ObjectId id = call.dispatch.deviceObjects.find(handleOf(VK_OBJECT_TYPE_DEVICE_MEMORY, given.memory));
  Mapping& mapping = mappings_.insert_or_assign(key, Mapping{id, bytes, data}).first->second;
  if (!wantsHostWrites_ || memory->second.isShared) return;
  update(nullptr, key, mapping.seen.emplace(data), bytes);
  if (!memory->second.isCoherent) update(nullptr, key, mapping.flushed.emplace(data), bytes);
}

void MappedMemory::unmap(const Seen& call) {
  endMapping(call, {deviceOf(call),
                    call.command.name == "vkUnmapMemory"
                        ? firstOf<std::uint64_t>(call)
                        : load<std::uint64_t>(firstOf<const void*>(call), offsetof(MapInfo, memory))});
}

void MappedMemory::endMapping(const Seen& call, const Key& memory) {
  const auto found = mappings_.find(memory);
  if (found == mappings_.end()) return;
  readDescriptors(memory);
  if (found->second.seen) update(&call, memory, *found->second.seen, found->second.bytes);
  mappings_.erase(found);
}

void MappedMemory::createBuffer(const Seen& call) {
  const auto [info, buffer] = creationIn<VkBufferCreateInfo, VkBuffer>(call);
  resources_[{VK_OBJECT_TYPE_BUFFER, {deviceOf(call), valueOf(buffer)}}] = {info.size};
  if (!DescriptorBytes::isWanted(info)) return;
  descriptorBuffers_.insert_or_assign(
      {deviceOf(call), valueOf(buffer)},
      DescriptorBytes(call.dispatch.instanceObjects->find(handleOf(VK_OBJECT_TYPE_DEVICE, deviceOf(call))),
                      call.dispatch.deviceObjects.find(handleOf(VK_OBJECT_TYPE_BUFFER, buffer))));
}

void MappedMemory::createImage(const Seen& call) {
  const auto [info, image] = creationIn<VkImageCreateInfo, VkImage>(call);
  if (info.tiling != VK_IMAGE_TILING_LINEAR || (info.flags & VK_IMAGE_CREATE_DISJOINT_BIT) != 0) return;
  const auto query = std::bit_cast<PFN_vkGetImageMemoryRequirements>(
      call.dispatch.getDeviceProcAddr(deviceOf(call), "vkGetImageMemoryRequirements"));
  VkMemoryRequirements requirements{};
  query(deviceOf(call), image, &requirements);
  resources_[{VK_OBJECT_TYPE_IMAGE, {deviceOf(call), valueOf(image)}}] = {requirements.size};
}

void MappedMemory::bind(const Seen& call) {
  const auto given = load<Parameters<std::uint64_t, VkDeviceMemory, VkDeviceSize>>(call.arguments);
  bind(call, given.first, given.second, given.third);
}

void MappedMemory::bindSeveral(const Seen& call) {
  static_assert(sizeof(VkBindBufferMemoryInfo) == sizeof(VkBindImageMemoryInfo));
  const auto* infos = load<const void*>(call.arguments, offsetof(Parameters<std::uint32_t>, second));
  for (std::size_t index = 0; index < firstOf<std::uint32_t>(call); ++index) {
    const auto info = load<VkBindBufferMemoryInfo>(infos, index * sizeof(VkBindBufferMemoryInfo));
    bind(call, valueOf(info.buffer), info.memory, info.memoryOffset);
  }
}

// Its bytes need no snapshot now. The first submission that uses them takes one.
void MappedMemory::bind(const Seen& call, std::uint64_t handle, VkDeviceMemory memory, VkDeviceSize offset) {
  const auto resource = resources_.find({resourceTypeOf(call), {deviceOf(call), handle}});
  const auto holder = memories_.find({deviceOf(call), valueOf(memory)});
  if (resource == resources_.end() || holder == memories_.end()) return;
  resource->second.memory = valueOf(memory);
  holder->second.resources[{resourceTypeOf(call), handle}] = {offset, offset + resource->second.size};
  holder->second.watched.reset();
}

void MappedMemory::destroyResource(const Seen& call) {
  const auto handle = firstOf<std::uint64_t>(call);
  if (resourceTypeOf(call) == VK_OBJECT_TYPE_BUFFER) descriptorBuffers_.erase({deviceOf(call), handle});
  const auto resource = resources_.extract({resourceTypeOf(call), {deviceOf(call), handle}});
  const auto holder = resource ? memories_.find({deviceOf(call), resource.mapped().memory}) : memories_.end();
  if (holder != memories_.end() && holder->second.resources.erase({resourceTypeOf(call), handle}) != 0)
    holder->second.watched.reset();
}

// The moments at which it matters what has changed.

void MappedMemory::signal(const Seen& call) {
  lastWait_.clear();
  readDescriptors(std::nullopt);
  updateAll(call);
}

// A poll that sees what the last one saw orders nothing more. An event may have been reset and set again.
void MappedMemory::wait(const Seen& call) {
  if (call.text == lastWait_ && call.result != VK_EVENT_SET) return;
  lastWait_ = call.text;
  updateAll(call);
}

// [vkFlushMappedMemoryRanges] A write may reach the device at any time until it is flushed, so it counts
// twice.
void MappedMemory::flush(const Seen& call) {
  const auto* ranges =
      load<const VkMappedMemoryRange*>(call.arguments, offsetof(Parameters<std::uint32_t>, second));
  for (const VkMappedMemoryRange& range : std::span(ranges, firstOf<std::uint32_t>(call))) {
    const auto found = mappings_.find({deviceOf(call), valueOf(range.memory)});
    if (found == mappings_.end() || !found->second.flushed) continue;
    const Bytes bytes{range.offset,
                      range.offset + std::min<VkDeviceSize>(range.size, VK_WHOLE_SIZE - range.offset)};
    update(nullptr, found->first, found->second.seen.value(), bytes);
    update(&call, found->first, *found->second.flushed, bytes);
  }
}

void MappedMemory::updateAll(const Seen& call) {
  for (auto& [key, mapping] : mappings_) {
    if (mapping.seen) update(&call, key, *mapping.seen, mapping.bytes);
  }
}

void MappedMemory::readDescriptors(const std::optional<Key>& only) {
  for (auto& [key, buffer] : descriptorBuffers_) {
    const Key memory{key.first, resources_.at({VK_OBJECT_TYPE_BUFFER, key}).memory};
    const auto mapping = mappings_.find(memory);
    if (mapping == mappings_.end() || memory != only.value_or(memory)) continue;
    // If its memory is freed, the handle may now be that of other memory.
    const auto& bound = memories_.at(memory).resources;
    const auto place = bound.find({VK_OBJECT_TYPE_BUFFER, key.second});
    if (place == bound.end()) continue;
    const Bytes own = place->second;
    const Bytes mapped = mapping->second.bytes;
    const Bytes both{std::max(own.begin, mapped.begin), std::min(own.end, mapped.end)};
    if (both.begin >= both.end) continue;
    const std::string changes =
        buffer.changesIn(both.begin - own.begin,
                         mapping->second.data.subspan(both.begin - mapped.begin, both.end - both.begin));
    if (!changes.empty()) TraceFile::ofProcess().appendMeta("descriptorBuffer", changes, 0);
  }
}

void MappedMemory::update(const Seen* call, const Key& memory, Snapshot& snapshot, Bytes within) {
  Memory& holder = memories_[memory];
  if (!holder.watched) {
    std::vector<Bytes> all;
    all.reserve(holder.resources.size());
    for (const auto& [handle, bytes] : holder.resources) all.push_back(bytes);
    std::ranges::sort(all);
    std::vector<Bytes>& merged = holder.watched.emplace();
    for (const Bytes bytes : all) {
      if (merged.empty() || merged.back().end < bytes.begin) merged.push_back(bytes);
      merged.back().end = std::max(merged.back().end, bytes.end);
    }
  }
  const Mapping& mapping = mappings_.at(memory);
  std::string runs;
  const auto write = [&] {
    if (runs.empty()) return;
    std::string text = R"({"memory":)";
    appendNumber(text, mapping.id);
    text += R"(,"before":")" + std::string(call->command.name) +
            (holder.isCoherent ? "\"" : R"(","coherent":false)");
    TraceFile::ofProcess().appendMeta("hostWrite", text + R"(,"runs":[)" + runs + "]}", call->stack);
    runs.clear();
  };
  const Snapshot::OnChange add = [&](std::size_t offset, std::string_view digits) {
    runs += runs.empty() ? "[" : ",[";
    appendNumber(runs, mapping.bytes.begin + offset);
    runs.append(",\"").append(digits).append("\"]");
    if (constexpr std::size_t longestLine = std::size_t{1} << 20U; runs.size() > longestLine) write();
  };
  const Snapshot::OnChange ignore;
  for (const Bytes bytes : *holder.watched) {
    const VkDeviceSize begin = std::max({bytes.begin, within.begin, mapping.bytes.begin});
    const VkDeviceSize end = std::min({bytes.end, within.end, mapping.bytes.end});
    if (begin < end)
      snapshot.update(begin - mapping.bytes.begin, end - mapping.bytes.begin, call != nullptr ? add : ignore);
  }
  write();
}

}  // namespace passproof::capture
