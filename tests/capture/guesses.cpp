// Shaders whose reach is narrowed or guessed: specialization, addresses, arrays and descriptor buffers.
#include <array>
#include <cstring>

#include "tests/capture/rig.hpp"

namespace rig::guesses {
namespace {

constexpr VkPipelineStageFlags transferStage = VK_PIPELINE_STAGE_TRANSFER_BIT;
constexpr VkPipelineStageFlags computeStage = VK_PIPELINE_STAGE_COMPUTE_SHADER_BIT;
constexpr VkPipelineBindPoint computePoint = VK_PIPELINE_BIND_POINT_COMPUTE;
constexpr std::uint32_t wordsInHalf = half / sizeof(std::uint32_t);

void awaitAll(VkCommandBuffer commands) {
  barrier(commands, transferStage | computeStage, VK_ACCESS_MEMORY_WRITE_BIT, transferStage | computeStage,
          VK_ACCESS_MEMORY_READ_BIT | VK_ACCESS_MEMORY_WRITE_BIT);
}

Layout layoutOf(Rig& rig, VkDescriptorType type, std::uint32_t count,
                VkDescriptorSetLayoutCreateFlags flags) {
  const VkDescriptorSetLayoutBinding binding{0, type, count, VK_SHADER_STAGE_COMPUTE_BIT};
  VkDescriptorSetLayout set =
      rig.make(vkCreateDescriptorSetLayout, vkDestroyDescriptorSetLayout,
               {VK_STRUCTURE_TYPE_DESCRIPTOR_SET_LAYOUT_CREATE_INFO, nullptr, flags, 1, &binding});
  return {type, set,
          rig.make(vkCreatePipelineLayout, vkDestroyPipelineLayout,
                   {VK_STRUCTURE_TYPE_PIPELINE_LAYOUT_CREATE_INFO, nullptr, 0, 1, &set})};
}

VkResult createComputePipeline(VkDevice device, const VkComputePipelineCreateInfo* info,
                               const VkAllocationCallbacks* allocator, VkPipeline* made) {
  return vkCreateComputePipelines(device, VK_NULL_HANDLE, 1, info, allocator, made);
}

void bindSpecialized(Rig& rig, VkCommandBuffer commands, const char* shader, const Layout& layout,
                     std::uint32_t constant, VkPipelineCreateFlags flags = 0) {
  const std::vector<std::uint32_t> code = codeOf(shader);
  VkShaderModule module = rig.make(
      vkCreateShaderModule, vkDestroyShaderModule,
      {VK_STRUCTURE_TYPE_SHADER_MODULE_CREATE_INFO, nullptr, 0, code.size() * sizeof code[0], code.data()});
  const VkSpecializationMapEntry entry{0, 0, sizeof constant};
  const VkSpecializationInfo values{1, &entry, sizeof constant, &constant};
  vkCmdBindPipeline(commands, computePoint,
                    rig.make(createComputePipeline, vkDestroyPipeline,
                             {.sType = VK_STRUCTURE_TYPE_COMPUTE_PIPELINE_CREATE_INFO,
                              .flags = flags,
                              .stage = {VK_STRUCTURE_TYPE_PIPELINE_SHADER_STAGE_CREATE_INFO, nullptr, 0,
                                        VK_SHADER_STAGE_COMPUTE_BIT, module, "main", &values},
                              .layout = layout.pipeline}));
}

/// With the buffer bound from `offset` to its end.
void dispatchOn(Rig& rig, VkCommandBuffer commands, const char* shader, std::uint32_t constant,
                VkBuffer buffer, VkDeviceSize offset = 0,
                VkDescriptorType type = VK_DESCRIPTOR_TYPE_STORAGE_BUFFER) {
  const Layout layout = rig.layout(type);
  VkDescriptorSet set = rig.set(layout);
  const VkDescriptorBufferInfo info{buffer, offset, VK_WHOLE_SIZE};
  VkWriteDescriptorSet write = writeOf(set, layout);
  write.pBufferInfo = &info;
  vkUpdateDescriptorSets(rig.device, 1, &write, 0, nullptr);
  bindSpecialized(rig, commands, shader, layout, constant);
  vkCmdBindDescriptorSets(commands, computePoint, layout.pipeline, 0, 1, &set, 0, nullptr);
  vkCmdDispatch(commands, 1, 1, 1);
}

void dispatchAfterFill(Rig& rig, const char* shader, std::uint32_t constant) {
  VkBuffer contested = rig.buffer("contested");
  VkCommandBuffer commands = rig.begin();
  fill(commands, contested, half);
  dispatchOn(rig, commands, shader, constant, contested);
  rig.submit(commands);
}

void dispatchTwice(Rig& rig, VkDeviceSize secondOffset, bool racy) {
  VkBuffer contested = rig.buffer("contested");
  VkCommandBuffer commands = rig.begin();
  dispatchOn(rig, commands, "write_if_chosen", 1, contested);
  if (!racy) awaitAll(commands);
  dispatchOn(rig, commands, "write_if_chosen", 1, contested, secondOffset);
  rig.submit(commands);
}

struct Addressed {
  VkDeviceMemory memory;
  VkBuffer buffer;
  VkDeviceAddress address;
};

Addressed addressed(Rig& rig, const char* name, VkBufferUsageFlags usage = 0) {
  const VkMemoryAllocateFlagsInfo flags{VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_FLAGS_INFO, nullptr,
                                        VK_MEMORY_ALLOCATE_DEVICE_ADDRESS_BIT};
  VkDeviceMemory memory = rig.make(vkAllocateMemory, vkFreeMemory,
                                   {VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO, &flags, 4 * bufferSize, 0});
  VkBuffer buffer = rig.buffer(name, memory, 0, usage | VK_BUFFER_USAGE_SHADER_DEVICE_ADDRESS_BIT);
  const VkBufferDeviceAddressInfo info{VK_STRUCTURE_TYPE_BUFFER_DEVICE_ADDRESS_INFO, nullptr, buffer};
  return {memory, buffer, vkGetBufferDeviceAddress(rig.device, &info)};
}

void store(Rig& rig, VkDeviceMemory memory, const void* bytes, std::size_t size) {
  void* mapped = nullptr;
  must(vkMapMemory(rig.device, memory, 0, VK_WHOLE_SIZE, 0, &mapped));
  std::memcpy(mapped, bytes, size);
  vkUnmapMemory(rig.device, memory);
}

// The buffer that the address leads to is made after the dispatch is recorded.
void copyBesideAddress(Rig& rig, bool racy) {
  VkDeviceMemory pointer = rig.memory(4 * bufferSize);
  VkCommandBuffer commands = rig.begin();
  dispatchOn(rig, commands, "through_address", racy ? 1 : 0, rig.buffer("pointer", pointer), 0,
             VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER);
  const Addressed contested = addressed(rig, "contested");
  store(rig, pointer, &contested.address, sizeof contested.address);
  copy(commands, contested.buffer, rig.buffer("copy"));
  rig.submit(commands);
}

/// With a number of workgroups, each takes the element of its own id.
void clearInArray(Rig& rig, VkImageLayout target, std::uint32_t groups = 0) {
  VkImage contested = rig.image("contested");
  const Layout layout = layoutOf(rig, VK_DESCRIPTOR_TYPE_SAMPLED_IMAGE, 2, 0);
  const VkDescriptorPoolSize size{layout.type, 2};
  VkDescriptorPool pool = rig.make(vkCreateDescriptorPool, vkDestroyDescriptorPool,
                                   {VK_STRUCTURE_TYPE_DESCRIPTOR_POOL_CREATE_INFO, nullptr, 0, 1, 1, &size});
  const VkDescriptorSetAllocateInfo info{VK_STRUCTURE_TYPE_DESCRIPTOR_SET_ALLOCATE_INFO, nullptr, pool, 1,
                                         &layout.set};
  VkDescriptorSet set = VK_NULL_HANDLE;
  must(vkAllocateDescriptorSets(rig.device, &info, &set));
  const std::array images{VkDescriptorImageInfo{VK_NULL_HANDLE, rig.view(rig.image("other")), general},
                          VkDescriptorImageInfo{VK_NULL_HANDLE, rig.view(contested), general}};
  VkWriteDescriptorSet write = writeOf(set, layout);
  write.descriptorCount = 2;
  write.pImageInfo = images.data();
  vkUpdateDescriptorSets(rig.device, 1, &write, 0, nullptr);

  VkCommandBuffer commands = rig.begin();
  barrier(commands, transferStage, transferStage,
          transition(contested, general, target, VK_ACCESS_TRANSFER_WRITE_BIT, VK_ACCESS_TRANSFER_WRITE_BIT));
  const VkClearColorValue black{};
  const VkImageSubresourceRange range{VK_IMAGE_ASPECT_COLOR_BIT, 0, 1, 0, 1};
  vkCmdClearColorImage(commands, contested, target, &black, 1, &range);
  bindSpecialized(rig, commands, "pick_texture", layout, groups);
  vkCmdBindDescriptorSets(commands, computePoint, layout.pipeline, 0, 1, &set, 0, nullptr);
  vkCmdDispatch(commands, 1, 1, 1);
  if (groups > 1) vkCmdDispatch(commands, 1, 1, groups);
  rig.submit(commands);
}

/// Descriptors are made for two buffers, and one of them goes into a descriptor buffer.
struct InBuffer {
  bool holdsContested = false;
  bool isCopied = false;  ///< By the device, and not stored by the host.
  bool awaitsCopy = true;
  bool awaitsFill = false;
};

void dispatchFromBuffer(Rig& rig, InBuffer how) {
  const auto command = [&]<class Function>(Function& function, const char* name) {
    function = std::bit_cast<Function>(vkGetDeviceProcAddr(rig.device, name));
  };
  PFN_vkGetDescriptorEXT getDescriptor = nullptr;
  PFN_vkCmdBindDescriptorBuffersEXT bindBuffers = nullptr;
  PFN_vkCmdSetDescriptorBufferOffsetsEXT setOffsets = nullptr;
  command(getDescriptor, "vkGetDescriptorEXT");
  command(bindBuffers, "vkCmdBindDescriptorBuffersEXT");
  command(setOffsets, "vkCmdSetDescriptorBufferOffsetsEXT");
  VkPhysicalDeviceDescriptorBufferPropertiesEXT sizes{
      VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_DESCRIPTOR_BUFFER_PROPERTIES_EXT};
  VkPhysicalDeviceProperties2 properties{VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_PROPERTIES_2, &sizes};
  vkGetPhysicalDeviceProperties2(rig.physical, &properties);
  const auto describe = [&](const Addressed& buffer) {
    std::vector<std::byte> bytes(sizes.storageBufferDescriptorSize);
    const VkDescriptorAddressInfoEXT range{VK_STRUCTURE_TYPE_DESCRIPTOR_ADDRESS_INFO_EXT, nullptr,
                                           buffer.address, bufferSize};
    const VkDescriptorGetInfoEXT info{VK_STRUCTURE_TYPE_DESCRIPTOR_GET_INFO_EXT,
                                      nullptr,
                                      VK_DESCRIPTOR_TYPE_STORAGE_BUFFER,
                                      {.pStorageBuffer = &range}};
    getDescriptor(rig.device, &info, bytes.size(), bytes.data());
    return bytes;
  };
  const Addressed contested = addressed(rig, "contested");
  const std::array made{describe(addressed(rig, "other")), describe(contested)};
  const std::vector<std::byte>& held = made.at(how.holdsContested ? 1 : 0);
  constexpr VkBufferUsageFlags usage = VK_BUFFER_USAGE_RESOURCE_DESCRIPTOR_BUFFER_BIT_EXT;
  const Addressed descriptors = addressed(rig, "descriptors", usage);
  // What the host leaves there must not be taken for what the device copies over it.
  store(rig, descriptors.memory, (how.isCopied ? made[0] : held).data(), held.size());

  VkCommandBuffer commands = rig.begin();
  if (how.isCopied) vkCmdUpdateBuffer(commands, descriptors.buffer, 0, held.size(), held.data());
  if (how.isCopied && how.awaitsCopy) awaitAll(commands);
  if (how.awaitsCopy) fill(commands, contested.buffer);
  if (how.awaitsFill) awaitAll(commands);
  const Layout layout = layoutOf(rig, VK_DESCRIPTOR_TYPE_STORAGE_BUFFER, 1,
                                 VK_DESCRIPTOR_SET_LAYOUT_CREATE_DESCRIPTOR_BUFFER_BIT_EXT);
  bindSpecialized(rig, commands, "write_if_chosen", layout, 1, VK_PIPELINE_CREATE_DESCRIPTOR_BUFFER_BIT_EXT);
  const VkDescriptorBufferBindingInfoEXT binding{VK_STRUCTURE_TYPE_DESCRIPTOR_BUFFER_BINDING_INFO_EXT,
                                                 nullptr, descriptors.address, usage};
  bindBuffers(commands, 1, &binding);
  const std::uint32_t index = 0;
  const VkDeviceSize offset = 0;
  setOffsets(commands, computePoint, layout.pipeline, 0, 1, &index, &offset);
  vkCmdDispatch(commands, 1, 1, 1);
  rig.submit(commands);
}

const Needs addresses{{"VK_KHR_buffer_device_address"},
                      {VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_BUFFER_DEVICE_ADDRESS_FEATURES}};
const Needs descriptorBuffers{{"VK_EXT_descriptor_buffer"},
                              {VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_BUFFER_DEVICE_ADDRESS_FEATURES,
                               VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_DESCRIPTOR_BUFFER_FEATURES_EXT}};

const Offer offer{
    {"specialized-branch",
     {[](Rig& rig, bool racy) { dispatchAfterFill(rig, "write_if_chosen", racy ? 1 : 2); }}},
    {"specialized-index", {[](Rig& rig, bool racy) {
       dispatchAfterFill(rig, "write_chosen_word", wordsInHalf - (racy ? 0 : 1));
     }}},
    {"size-of-block",
     {[](Rig& rig, bool racy) { dispatchAfterFill(rig, "write_in_block", wordsInHalf + (racy ? 1 : 0)); }}},
    {"bindings-start-together", {[](Rig& rig, bool racy) { dispatchTwice(rig, 0, racy); }}},
    {"bindings-run-on", {[](Rig& rig, bool racy) { dispatchTwice(rig, half, racy); }}},
    {"device-address", {copyBesideAddress, addresses}},
    {"array-of-images",
     {[](Rig& rig, bool racy) { clearInArray(rig, racy ? general : VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL); }}},
    {"element-of-workgroup", {[](Rig& rig, bool racy) { clearInArray(rig, general, racy ? 2 : 1); }}},
    {"descriptor-buffer",
     {[](Rig& rig, bool racy) { dispatchFromBuffer(rig, {.holdsContested = racy}); }, descriptorBuffers}},
    {"descriptor-buffer-read",
     {[](Rig& rig, bool racy) {
        dispatchFromBuffer(rig, {.isCopied = true, .awaitsCopy = !racy, .awaitsFill = !racy});
      },
      descriptorBuffers}},
    {"descriptor-buffer-copied",
     {[](Rig& rig, bool racy) {
        dispatchFromBuffer(rig, {.holdsContested = true, .isCopied = true, .awaitsFill = !racy});
      },
      descriptorBuffers}},
};

}  // namespace
}  // namespace rig::guesses
