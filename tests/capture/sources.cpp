// A small engine for the tests of source lines, built as engines are: optimized, and with no frame pointers.
// The tests find a line by the comment at its end.
#include <alloca.h>
#include <dlfcn.h>
#include <vulkan/vulkan.h>

#include <array>
#include <bit>
#include <cstdlib>
#include <string_view>
#include <thread>

// Vulkan's structures are meant to be zero after their last given member.
#pragma GCC diagnostic ignored "-Wmissing-field-initializers"

#ifdef PLUGIN

extern "C" [[gnu::visibility("default")]] bool plugIn(VkCommandBuffer commands, VkBuffer buffer) {
#if PLUGIN == 1
  vkCmdFillBuffer(commands, buffer, 0, 4, 0);  // @first plug-in
#else
  vkCmdFillBuffer(commands, buffer, 0, 4, 0);  // @second plug-in
#endif
  return true;
}

#else

namespace engine {

void must(bool succeeded) {
  if (!succeeded) std::abort();
}

struct Renderer {
  VkDevice device = VK_NULL_HANDLE;
  VkCommandBuffer commands = VK_NULL_HANDLE;
  VkBuffer particles = VK_NULL_HANDLE;
  VkBuffer readback = VK_NULL_HANDLE;
  VkAccessFlags needed = VK_ACCESS_SHADER_READ_BIT;

  [[gnu::noinline]] VkBuffer makeBuffer() const {
    const VkBufferCreateInfo info{
        .sType = VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO,
        .size = 256,
        .usage = VK_BUFFER_USAGE_TRANSFER_SRC_BIT | VK_BUFFER_USAGE_TRANSFER_DST_BIT};
    const VkMemoryAllocateInfo allocation{VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO, nullptr, 4096, 0};
    VkBuffer buffer = VK_NULL_HANDLE;
    VkDeviceMemory memory = VK_NULL_HANDLE;
    vkCreateBuffer(device, &info, nullptr, &buffer);  // @create
    must(vkAllocateMemory(device, &allocation, nullptr, &memory) == VK_SUCCESS);
    vkBindBufferMemory(device, buffer, memory, 0);
    return buffer;
  }

  /// Both of these end in a jump, and so leave no frame behind.
  [[gnu::noinline]] void clear(VkBuffer buffer) const {
    vkCmdFillBuffer(commands, buffer, 0, VK_WHOLE_SIZE, 0);  // @fill
  }
  [[gnu::noinline]] void resetParticles() const {
    clear(particles);  // @reset
  }

  [[gnu::always_inline]] void barrier(VkAccessFlags access) const {
    const VkMemoryBarrier all{VK_STRUCTURE_TYPE_MEMORY_BARRIER, nullptr, VK_ACCESS_TRANSFER_WRITE_BIT,
                              access};
    constexpr VkPipelineStageFlags any = VK_PIPELINE_STAGE_ALL_COMMANDS_BIT;
    vkCmdPipelineBarrier(commands, any, any, 0, 1, &all, 0, nullptr, 0, nullptr);  // @barrier
  }

  /// Its frame is realigned, and has no fixed size.
  [[gnu::noinline]] void download(std::uint32_t count) const {
    alignas(64) std::array<VkBufferCopy, 1> whole{{{0, 0, 4}}};
    auto* regions = static_cast<VkBufferCopy*>(alloca(count * sizeof(VkBufferCopy)));
    regions[0] = whole[0];
    vkCmdCopyBuffer(commands, particles, readback, 1, count > 99 ? whole.data() : regions);  // @copy
  }

  [[gnu::noinline]] void frame(std::uint32_t count) const {
    resetParticles();  // @frame resets
    barrier(needed);   // @frame waits
    download(count);   // @frame downloads
    vkEndCommandBuffer(commands);
  }
};

/// The second is likely to get the addresses that the first had.
void usePlugIn(const char* path, const Renderer& renderer) {
  void* library = dlopen(path, RTLD_NOW);
  must(library != nullptr);
  must(std::bit_cast<bool (*)(VkCommandBuffer, VkBuffer)>(dlsym(library, "plugIn"))(renderer.commands,
                                                                                    renderer.particles));
  dlclose(library);
}

}  // namespace engine

int main(int count, char** words) {
  using engine::must;
  const std::string_view mode = count > 1 ? words[1] : "";
  const VkInstanceCreateInfo instanceInfo{VK_STRUCTURE_TYPE_INSTANCE_CREATE_INFO};
  VkInstance instance = VK_NULL_HANDLE;
  must(vkCreateInstance(&instanceInfo, nullptr, &instance) == VK_SUCCESS);
  std::uint32_t one = 1;
  VkPhysicalDevice physical = VK_NULL_HANDLE;
  must(vkEnumeratePhysicalDevices(instance, &one, &physical) >= 0);
  const float priority = 1;
  const VkDeviceQueueCreateInfo queueInfo{
      VK_STRUCTURE_TYPE_DEVICE_QUEUE_CREATE_INFO, nullptr, 0, 0, 1, &priority};
  const VkDeviceCreateInfo deviceInfo{VK_STRUCTURE_TYPE_DEVICE_CREATE_INFO, nullptr, 0, 1, &queueInfo};
  engine::Renderer renderer;
  must(vkCreateDevice(physical, &deviceInfo, nullptr, &renderer.device) == VK_SUCCESS);
  renderer.particles = renderer.makeBuffer();  // @main makes
  renderer.readback = renderer.makeBuffer();
  if (mode == "free") renderer.needed = VK_ACCESS_TRANSFER_READ_BIT;

  const VkCommandPoolCreateInfo poolInfo{VK_STRUCTURE_TYPE_COMMAND_POOL_CREATE_INFO};
  VkCommandBufferAllocateInfo allocation{.sType = VK_STRUCTURE_TYPE_COMMAND_BUFFER_ALLOCATE_INFO,
                                         .commandBufferCount = 1};
  vkCreateCommandPool(renderer.device, &poolInfo, nullptr, &allocation.commandPool);
  vkAllocateCommandBuffers(renderer.device, &allocation, &renderer.commands);
  const VkCommandBufferBeginInfo begin{VK_STRUCTURE_TYPE_COMMAND_BUFFER_BEGIN_INFO};
  vkBeginCommandBuffer(renderer.commands, &begin);
  if (mode == "plug-ins") {
    for (int index = 2; index < count; ++index) engine::usePlugIn(words[index], renderer);
    vkEndCommandBuffer(renderer.commands);
  } else if (mode == "thread") {
    std::thread([&] {
      renderer.frame(one);  // @thread
      ++one;
    }).join();
  } else {
    renderer.frame(one);  // @main draws
  }
  VkQueue queue = VK_NULL_HANDLE;
  vkGetDeviceQueue(renderer.device, 0, 0, &queue);
  const VkSubmitInfo batch{
      .sType = VK_STRUCTURE_TYPE_SUBMIT_INFO, .commandBufferCount = 1, .pCommandBuffers = &renderer.commands};
  must(vkQueueSubmit(queue, 1, &batch, VK_NULL_HANDLE) == VK_SUCCESS);
  vkQueueWaitIdle(queue);
}

#endif
