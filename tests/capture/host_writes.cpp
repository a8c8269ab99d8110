// Programs that write mapped memory while the device works. Each has a racy and a race-free form.
#include <sys/mman.h>

#include <array>
#include <cstring>
#include <span>
#include <thread>

#include "tests/capture/rig.hpp"

namespace rig {
namespace {

constexpr VkDeviceSize slotSize = 256;
constexpr VkDeviceSize cameraSize = 64;
constexpr VkPipelineStageFlags everything = VK_PIPELINE_STAGE_ALL_COMMANDS_BIT;

/// A buffer that stays mapped.
struct Mapped {
  Mapped(Rig& rig, const char* name, VkDeviceSize offset = 0)
      : memory(rig.memory(4 * bufferSize)), buffer(rig.buffer(name, memory, offset)) {
    must(vkMapMemory(rig.device, memory, offset, VK_WHOLE_SIZE, 0, &bytes));
  }
  void write(VkDeviceSize offset, VkDeviceSize size, int value) const {
    std::memset(static_cast<char*>(bytes) + offset, value, size);
  }

  VkDeviceMemory memory;
  VkBuffer buffer;
  void* bytes = nullptr;
};

/// Returns what records a dispatch of a shader that has the buffer at a dynamic offset.
auto dispatcher(Rig& rig, const char* shader, VkDescriptorType type, VkBuffer buffer, VkDeviceSize range) {
  const Layout layout = rig.layout(type);
  VkDescriptorSet set = rig.set(layout);
  const VkDescriptorBufferInfo info{buffer, 0, range};
  VkWriteDescriptorSet write = writeOf(set, layout);
  write.pBufferInfo = &info;
  vkUpdateDescriptorSets(rig.device, 1, &write, 0, nullptr);
  return [=, pipeline = rig.compute(shader, layout)](VkCommandBuffer commands, VkDeviceSize offset) {
    const auto dynamic = static_cast<std::uint32_t>(offset);
    vkCmdBindPipeline(commands, VK_PIPELINE_BIND_POINT_COMPUTE, pipeline);
    vkCmdBindDescriptorSets(commands, VK_PIPELINE_BIND_POINT_COMPUTE, layout.pipeline, 0, 1, &set, 1,
                            &dynamic);
    vkCmdDispatch(commands, 4, 1, 1);
    return commands;
  };
}

auto cameraReader(Rig& rig, const Mapped& uniforms) {
  return dispatcher(rig, "read_camera", VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER_DYNAMIC, uniforms.buffer,
                    cameraSize);
}

void awaitFence(const Rig& rig, VkFence fence) {
  must(vkWaitForFences(rig.device, 1, &fence, VK_TRUE, UINT64_MAX));
}

/// Calls `frame` with its number and its commands, once the frame before the last is over.
template <class Frame>
void twoInFlight(Rig& rig, Frame frame, std::uint32_t frames = 6) {
  const std::array fences{rig.fence(), rig.fence()};
  for (std::uint32_t number = 0; number < frames; ++number) {
    VkFence fence = fences[number % 2];
    if (number >= 2) awaitFence(rig, fence);
    must(vkResetFences(rig.device, 1, &fence));
    VkCommandBuffer commands = rig.begin();
    frame(number, commands);
    rig.submit(commands, {.fence = fence});
  }
}

void uniformsOfEachFrame(Rig& rig, bool racy) {
  const std::array uniforms{Mapped(rig, "contested"), Mapped(rig, "second")};
  const std::array readers{cameraReader(rig, uniforms[0]), cameraReader(rig, uniforms[1])};
  twoInFlight(rig, [&](std::uint32_t number, VkCommandBuffer commands) {
    const std::size_t own = racy ? 0 : number % 2;
    uniforms[own].write(0, cameraSize, static_cast<int>(number + 1));
    readers[own](commands, 0);
  });
}

/// The safe writes fill all but the very bytes that the other frame reads. The racy ones take one byte more.
void ring(Rig& rig, bool racy) {
  const Mapped uniforms(rig, "contested", bufferSize);
  const auto read = cameraReader(rig, uniforms);
  twoInFlight(rig, [&](std::uint32_t number, VkCommandBuffer commands) {
    const VkDeviceSize inUse = (number + 2) % 3 * slotSize;
    const VkDeviceSize behind = inUse + cameraSize - (racy ? 1 : 0);
    uniforms.write(0, inUse, static_cast<int>(number + 1));
    uniforms.write(behind, bufferSize - behind, static_cast<int>(number + 1));
    read(commands, number % 3 * slotSize);
  });
}

void aroundAWait(Rig& rig, bool racy) {
  const Mapped staging(rig, "contested");
  VkCommandBuffer commands = rig.begin();
  copy(commands, staging.buffer, rig.buffer("target"));
  VkFence fence = rig.fence();
  rig.submit(commands, {.fence = fence});
  if (racy) staging.write(0, 1, 1);
  while (vkGetFenceStatus(rig.device, fence) == VK_NOT_READY) std::this_thread::yield();
  staging.write(0, half, 2);
}

void mappedForEachWrite(Rig& rig, bool racy) {
  Mapped uniforms(rig, "contested");
  vkUnmapMemory(rig.device, uniforms.memory);
  const auto read = cameraReader(rig, uniforms);
  twoInFlight(rig, [&](std::uint32_t number, VkCommandBuffer commands) {
    const VkDeviceSize slot = racy ? slotSize : number % 2 * slotSize;
    must(vkMapMemory(rig.device, uniforms.memory, slot, cameraSize, 0, &uniforms.bytes));
    uniforms.write(0, cameraSize, static_cast<int>(number + 1));
    vkUnmapMemory(rig.device, uniforms.memory);
    read(commands, slot);
  });
}

/// Transfers and a shader change what is read next, on threads of this process.
void besideTheDevicesOwn(Rig& rig, bool racy) {
  const Mapped shared(rig, "contested");
  const auto count =
      dispatcher(rig, "count_up", VK_DESCRIPTOR_TYPE_STORAGE_BUFFER_DYNAMIC, shared.buffer, slotSize);
  VkBuffer target = rig.buffer("target");
  constexpr VkAccessFlags any = VK_ACCESS_MEMORY_READ_BIT | VK_ACCESS_MEMORY_WRITE_BIT;
  twoInFlight(rig, [&](std::uint32_t number, VkCommandBuffer commands) {
    shared.write(racy ? 2 * slotSize : half, 1, static_cast<int>(number + 1));
    barrier(commands, everything, any, everything, any);
    vkCmdFillBuffer(commands, shared.buffer, slotSize, slotSize, 0x01010101 * (number + 1));
    count(commands, 0);
    barrier(commands, everything, any, everything, any);
    copy(commands, shared.buffer, target);
  });
}

/// The host writes after the submission, and either after the signal that it waits for or before.
void behindASignal(Rig& rig, bool racy, bool hasBarrier) {
  const Mapped uniforms(rig, "contested");
  VkSemaphore gate = rig.semaphore(VK_SEMAPHORE_TYPE_TIMELINE);
  VkCommandBuffer commands = rig.begin();
  if (hasBarrier)
    barrier(commands, VK_PIPELINE_STAGE_HOST_BIT, VK_ACCESS_HOST_WRITE_BIT, everything,
            VK_ACCESS_UNIFORM_READ_BIT);
  rig.submit(cameraReader(rig, uniforms)(commands, 0), {.wait = gate, .waitValue = 1});
  if (!racy) uniforms.write(0, cameraSize, 1);
  const VkSemaphoreSignalInfo open{VK_STRUCTURE_TYPE_SEMAPHORE_SIGNAL_INFO, nullptr, gate, 1};
  must(vkSignalSemaphore(rig.device, &open));
  if (racy) uniforms.write(0, cameraSize, 1);
}

/// Several threads wait for themselves and write their own slots, while this one goes on submitting.
void onOtherThreads(Rig& rig, bool racy) {
  const Mapped uniforms(rig, "contested");
  const auto read = cameraReader(rig, uniforms);
  std::vector<std::jthread> writers;
  for (VkDeviceSize slot = 0; slot < bufferSize; slot += slotSize) {
    VkFence fence = rig.fence();
    rig.submit(read(rig.begin(), slot), {.fence = fence});
    const auto write = [&rig, &uniforms, slot, fence, racy] {
      if (!racy) awaitFence(rig, fence);
      uniforms.write(slot, slotSize, 1);
    };
    writers.emplace_back(write);
  }
}

/// The binding spans all slots, and the shader picks among them. The racy form rewrites them all.
void slotsOfOneBinding(Rig& rig, bool racy) {
  const Mapped slots(rig, "contested");
  const auto read =
      dispatcher(rig, "read_any_slot", VK_DESCRIPTOR_TYPE_STORAGE_BUFFER_DYNAMIC, slots.buffer, half);
  rig.submit(read(rig.begin(), 0));
  slots.write(racy ? 0 : slotSize, racy ? half : slotSize, 1);
}

void linearImage(Rig& rig, bool racy) {
  const Mapped memory(rig, "unused");
  VkImage image = rig.make(vkCreateImage, vkDestroyImage,
                           {.sType = VK_STRUCTURE_TYPE_IMAGE_CREATE_INFO,
                            .imageType = VK_IMAGE_TYPE_2D,
                            .format = colorFormat,
                            .extent = {side, side, 1},
                            .mipLevels = 1,
                            .arrayLayers = 1,
                            .samples = VK_SAMPLE_COUNT_1_BIT,
                            .tiling = VK_IMAGE_TILING_LINEAR,
                            .usage = VK_IMAGE_USAGE_TRANSFER_SRC_BIT | VK_IMAGE_USAGE_TRANSFER_DST_BIT});
  VkMemoryRequirements requirements{};
  vkGetImageMemoryRequirements(rig.device, image, &requirements);
  must(vkBindImageMemory(rig.device, image, memory.memory, 2 * bufferSize));
  rig.name(VK_OBJECT_TYPE_IMAGE, image, "contested");
  VkBuffer target = rig.buffer("target");
  const auto download = [&](VkCommandBuffer commands) {
    const VkBufferImageCopy whole{0, 0, 0, {VK_IMAGE_ASPECT_COLOR_BIT, 0, 0, 1}, {}, {side, side, 1}};
    vkCmdCopyImageToBuffer(commands, image, general, target, 1, &whole);
    rig.submit(commands);
  };
  VkCommandBuffer commands = rig.begin();
  barrier(commands, everything, everything,
          transition(image, VK_IMAGE_LAYOUT_UNDEFINED, general, 0, VK_ACCESS_TRANSFER_WRITE_BIT));
  clear(commands, image);
  barrier(commands, everything, VK_ACCESS_TRANSFER_WRITE_BIT, everything | VK_PIPELINE_STAGE_HOST_BIT,
          VK_ACCESS_TRANSFER_READ_BIT | VK_ACCESS_HOST_WRITE_BIT);
  download(commands);
  must(vkDeviceWaitIdle(rig.device));
  download(rig.begin());
  if (!racy) must(vkDeviceWaitIdle(rig.device));
  memory.write(2 * bufferSize, 4, 7);
}

/// It needs a device with memory that is not coherent. The racy form flushes too late.
void flushed(Rig& rig, bool racy) {
  VkPhysicalDeviceMemoryProperties properties{};
  vkGetPhysicalDeviceMemoryProperties(rig.physical, &properties);
  constexpr VkFlags kind = VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT | VK_MEMORY_PROPERTY_HOST_COHERENT_BIT;
  std::uint32_t type = 0;
  for (; (properties.memoryTypes[type].propertyFlags & kind) != VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT; ++type)
    must(type + 1 < properties.memoryTypeCount ? VK_SUCCESS : VK_ERROR_FEATURE_NOT_PRESENT);
  VkDeviceMemory memory = rig.make(vkAllocateMemory, vkFreeMemory,
                                   {VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO, nullptr, 4 * bufferSize, type});
  VkBuffer staging = rig.make(
      vkCreateBuffer, vkDestroyBuffer,
      {VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO, nullptr, 0, bufferSize, VK_BUFFER_USAGE_TRANSFER_SRC_BIT});
  must(vkBindBufferMemory(rig.device, staging, memory, 0));
  rig.name(VK_OBJECT_TYPE_BUFFER, staging, "contested");
  void* bytes = nullptr;
  must(vkMapMemory(rig.device, memory, 0, VK_WHOLE_SIZE, 0, &bytes));
  for (unsigned char& byte : std::span(static_cast<unsigned char*>(bytes), half)) ++byte;
  const VkMappedMemoryRange all{VK_STRUCTURE_TYPE_MAPPED_MEMORY_RANGE, nullptr, memory, 0, VK_WHOLE_SIZE};
  if (!racy) must(vkFlushMappedMemoryRanges(rig.device, 1, &all));
  VkCommandBuffer commands = rig.begin();
  copy(commands, staging, rig.buffer("target"));
  rig.submit(commands);
  must(vkFlushMappedMemoryRanges(rig.device, 1, &all));
}

/// As emulators do, it takes away its own access to the pages that it has imported.
void protectedImport(Rig& rig, bool racy) {
  constexpr std::size_t size = 1U << 16U;
  alignas(size) static std::array<std::byte, size> pages;
  const VkImportMemoryHostPointerInfoEXT import{
      VK_STRUCTURE_TYPE_IMPORT_MEMORY_HOST_POINTER_INFO_EXT, nullptr,
      VK_EXTERNAL_MEMORY_HANDLE_TYPE_HOST_ALLOCATION_BIT_EXT, pages.data()};
  VkDeviceMemory memory =
      rig.make(vkAllocateMemory, vkFreeMemory, {VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO, &import, size, 0});
  rig.buffer("imported", memory);
  void* bytes = nullptr;
  must(vkMapMemory(rig.device, memory, 0, size, 0, &bytes));
  must(mprotect(pages.data(), size, PROT_NONE) == 0 ? VK_SUCCESS : VK_ERROR_UNKNOWN);
  aroundAWait(rig, racy);
  must(mprotect(pages.data(), size, PROT_READ | PROT_WRITE) == 0 ? VK_SUCCESS : VK_ERROR_UNKNOWN);
}

/// For the cost: 100 frames, each of which changes 1 MiB of the 64 that are mapped.
void largeRing(Rig& rig, bool racy) {
  constexpr VkDeviceSize slot = 1U << 20U;
  constexpr VkDeviceSize size = 64 * slot;
  VkDeviceMemory memory = rig.memory(size);
  VkBuffer buffer =
      rig.make(vkCreateBuffer, vkDestroyBuffer,
               {VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO, nullptr, 0, size, VK_BUFFER_USAGE_UNIFORM_BUFFER_BIT});
  must(vkBindBufferMemory(rig.device, buffer, memory, 0));
  void* bytes = nullptr;
  must(vkMapMemory(rig.device, memory, 0, size, 0, &bytes));
  const auto read =
      dispatcher(rig, "read_camera", VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER_DYNAMIC, buffer, cameraSize);
  const auto frame = [&](std::uint32_t number, VkCommandBuffer commands) {
    const VkDeviceSize offset = racy ? 0 : number * slot % size;
    std::memset(static_cast<char*>(bytes) + offset, static_cast<int>(number + 1), slot);
    read(commands, offset);
  };
  twoInFlight(rig, frame, 100);
}

const Offer hostWrites{
    {"host-uniforms", {uniformsOfEachFrame, {}}},
    {"host-ring", {ring, {}}},
    {"host-wait", {aroundAWait, {}}},
    {"host-remap", {mappedForEachWrite, {}}},
    {"host-device", {besideTheDevicesOwn, {}}},
    {"host-signal", {[](Rig& rig, bool racy) { behindASignal(rig, racy, true); }, {}}},
    {"host-signal-alone", {[](Rig& rig, bool racy) { behindASignal(rig, racy, false); }, {}}},
    {"host-threads", {onOtherThreads, {}}},
    {"host-slots", {slotsOfOneBinding, {}}},
    {"host-image", {linearImage, {}}},
    {"host-import", {protectedImport, {{VK_EXT_EXTERNAL_MEMORY_HOST_EXTENSION_NAME}}}},
    {"host-large", {largeRing, {}}},
    {"host-flush", {flushed, {}}},
};

}  // namespace
}  // namespace rig
