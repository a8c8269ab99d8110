#include "tests/capture/rig.hpp"

#include <algorithm>
#include <array>
#include <cstdio>
#include <cstdlib>
#include <cstring>

namespace rig {
namespace {

constexpr std::array<std::uint32_t, 2> families{0, 1};

template <class Item, class Call>
std::vector<Item> enumerate(Call call) {
  std::uint32_t count = 0;
  call(&count, nullptr);
  std::vector<Item> items(count);
  call(&count, items.data());
  return items;
}

std::vector<const char*> offered(std::vector<const char*> wanted,
                                 const std::vector<VkExtensionProperties>& all) {
  std::erase_if(wanted, [&](std::string_view name) {
    return std::ranges::none_of(all, [&](const auto& one) { return one.extensionName == name; });
  });
  return wanted;
}

template <class List>
std::uint32_t countOf(const List& list) {
  return static_cast<std::uint32_t>(list.size());
}

VkImageAspectFlags aspectOf(VkFormat format) {
  return format == depthFormat ? VK_IMAGE_ASPECT_DEPTH_BIT : VK_IMAGE_ASPECT_COLOR_BIT;
}

std::map<std::string, Optional>& offers() {
  static std::map<std::string, Optional> all;
  return all;
}

/// Has room for any feature structure.
struct AnyFeatures {
  std::int32_t sType = 0;
  void* pNext = nullptr;
  std::array<VkBool32, 64> values{};
};

/// A chain that starts at the first element.
std::vector<AnyFeatures> supportedFeatures(VkPhysicalDevice physical, const Needs& needs) {
  std::vector<AnyFeatures> chain{{VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_FEATURES_2},
                                 {VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_VULKAN_1_1_FEATURES},
                                 {VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_VULKAN_1_2_FEATURES},
                                 {VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_VULKAN_1_3_FEATURES}};
  for (const std::int32_t type : needs.features) chain.push_back({type});
  for (std::size_t index = 1; index < chain.size(); ++index) chain[index - 1].pNext = &chain[index];
  vkGetPhysicalDeviceFeatures2(physical, std::bit_cast<VkPhysicalDeviceFeatures2*>(chain.data()));
  // These are robustBufferAccess and robustImageAccess.
  chain[0].values[0] = chain[3].values[0] = VK_FALSE;
  return chain;
}

}  // namespace

Offer::Offer(std::initializer_list<std::pair<const std::string, Optional>> optionals) {
  offers().insert(optionals);
}

void must(VkResult result) {
  if (result >= VK_SUCCESS) return;
  static_cast<void>(std::fprintf(stderr, "a Vulkan call failed with %d\n", result));
  std::_Exit(9);
}

Rig::Rig(const Needs& needs) {
  const auto instanceExtensions = offered({"VK_EXT_debug_utils", "VK_KHR_surface", "VK_EXT_headless_surface"},
                                          enumerate<VkExtensionProperties>([](auto* count, auto items) {
                                            vkEnumerateInstanceExtensionProperties(nullptr, count, items);
                                          }));
  const VkApplicationInfo application{.sType = VK_STRUCTURE_TYPE_APPLICATION_INFO,
                                      .apiVersion = VK_API_VERSION_1_3};
  const VkInstanceCreateInfo instanceInfo{.sType = VK_STRUCTURE_TYPE_INSTANCE_CREATE_INFO,
                                          .pApplicationInfo = &application,
                                          .enabledExtensionCount = countOf(instanceExtensions),
                                          .ppEnabledExtensionNames = instanceExtensions.data()};
  must(vkCreateInstance(&instanceInfo, nullptr, &instance));
  std::uint32_t count = 1;
  must(vkEnumeratePhysicalDevices(instance, &count, &physical));
  VkPhysicalDeviceProperties2 properties{VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_PROPERTIES_2};
  vkGetPhysicalDeviceProperties2(physical, &properties);

  vkGetPhysicalDeviceQueueFamilyProperties(physical, &count, nullptr);
  queues.resize(std::min<std::size_t>(count, families.size()));
  const float priority = 1;
  std::vector<VkDeviceQueueCreateInfo> queueInfos;
  for (std::uint32_t family = 0; family < queues.size(); ++family)
    queueInfos.push_back({VK_STRUCTURE_TYPE_DEVICE_QUEUE_CREATE_INFO, nullptr, 0, family, 1, &priority});
  const auto all = enumerate<VkExtensionProperties>([&](auto* number, auto items) {
    vkEnumerateDeviceExtensionProperties(physical, nullptr, number, items);
  });
  if (offered(needs.extensions, all).size() != needs.extensions.size()) std::_Exit(77);
  const bool hasNeeds = !needs.extensions.empty() || !needs.features.empty();
  const auto extensions =
      hasNeeds ? needs.extensions
               : offered({"VK_KHR_swapchain", "VK_KHR_push_descriptor", "VK_EXT_host_image_copy"}, all);
  const auto needed = hasNeeds ? supportedFeatures(physical, needs) : std::vector<AnyFeatures>{};
  // VkPhysicalDeviceHostImageCopyFeatures is newer than the headers.
  struct {
    std::int32_t sType = 1000270000;
    void* pNext = nullptr;
    VkBool32 hostImageCopy = VK_TRUE;
  } hostCopies;
  const bool hasHostCopies = !extensions.empty() && std::string_view(extensions.back()).ends_with("copy");
  VkPhysicalDeviceVulkan13Features newer{.sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_VULKAN_1_3_FEATURES,
                                         .pNext = hasHostCopies ? &hostCopies : nullptr,
                                         .synchronization2 = VK_TRUE,
                                         .dynamicRendering = VK_TRUE};
  const VkPhysicalDeviceVulkan12Features older{.sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_VULKAN_1_2_FEATURES,
                                               .pNext = &newer,
                                               .imagelessFramebuffer = VK_TRUE,
                                               .timelineSemaphore = VK_TRUE};
  const VkDeviceCreateInfo deviceInfo{.sType = VK_STRUCTURE_TYPE_DEVICE_CREATE_INFO,
                                      .pNext = hasNeeds ? static_cast<const void*>(needed.data()) : &older,
                                      .queueCreateInfoCount = countOf(queueInfos),
                                      .pQueueCreateInfos = queueInfos.data(),
                                      .enabledExtensionCount = countOf(extensions),
                                      .ppEnabledExtensionNames = extensions.data()};
  must(vkCreateDevice(physical, &deviceInfo, nullptr, &device));
  for (std::uint32_t family = 0; family < queues.size(); ++family)
    vkGetDeviceQueue(device, family, 0, &queues[family]);
}

Rig::~Rig() {
  must(vkDeviceWaitIdle(device));
  for (; !cleanUps_.empty(); cleanUps_.pop_back()) cleanUps_.back()();
  vkDestroyDevice(device, nullptr);
  if (surface_ != VK_NULL_HANDLE) vkDestroySurfaceKHR(instance, surface_, nullptr);
  vkDestroyInstance(instance, nullptr);
}

void Rig::name(VkObjectType type, void* object, const char* text) const {
  const VkDebugUtilsObjectNameInfoEXT info{VK_STRUCTURE_TYPE_DEBUG_UTILS_OBJECT_NAME_INFO_EXT, nullptr, type,
                                           std::bit_cast<std::uint64_t>(object), text};
  must(find<PFN_vkSetDebugUtilsObjectNameEXT>("vkSetDebugUtilsObjectNameEXT")(device, &info));
}

VkDeviceMemory Rig::memory(VkDeviceSize size) {
  // On each of the software devices the first type serves everything and can be mapped.
  VkDeviceMemory made =
      make(vkAllocateMemory, vkFreeMemory, {VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO, nullptr, size, 0});
  void* bytes = nullptr;
  must(vkMapMemory(device, made, 0, size, 0, &bytes));
  std::memset(bytes, 0, size);
  vkUnmapMemory(device, made);
  return made;
}

VkBuffer Rig::buffer(const char* text, VkDeviceMemory backing, VkDeviceSize offset,
                     VkBufferUsageFlags moreUsage) {
  constexpr VkBufferUsageFlags everyUsage = 2 * VK_BUFFER_USAGE_INDIRECT_BUFFER_BIT - 1;
  if (backing == VK_NULL_HANDLE) backing = memory(4 * bufferSize);
  VkBuffer made = make(vkCreateBuffer, vkDestroyBuffer,
                       {VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO, nullptr, 0, bufferSize, everyUsage | moreUsage,
                        queues.size() > 1 ? VK_SHARING_MODE_CONCURRENT : VK_SHARING_MODE_EXCLUSIVE,
                        countOf(queues), families.data()});
  VkMemoryRequirements requirements{};
  vkGetBufferMemoryRequirements(device, made, &requirements);
  must(vkBindBufferMemory(device, made, backing, offset));
  name(VK_OBJECT_TYPE_BUFFER, made, text);
  return made;
}

VkImage Rig::image(const char* text, VkFormat format, VkImageUsageFlags moreUsage) {
  const bool isDepth = format == depthFormat;
  const VkImageUsageFlags usage = isDepth ? VK_IMAGE_USAGE_DEPTH_STENCIL_ATTACHMENT_BIT
                                          : VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT | VK_IMAGE_USAGE_STORAGE_BIT;
  VkImage made = make(vkCreateImage, vkDestroyImage,
                      {.sType = VK_STRUCTURE_TYPE_IMAGE_CREATE_INFO,
                       .imageType = VK_IMAGE_TYPE_2D,
                       .format = format,
                       .extent = {side, side, 1},
                       .mipLevels = 2,
                       .arrayLayers = 2,
                       .samples = VK_SAMPLE_COUNT_1_BIT,
                       .usage = usage | moreUsage | VK_IMAGE_USAGE_TRANSFER_SRC_BIT |
                                VK_IMAGE_USAGE_TRANSFER_DST_BIT | VK_IMAGE_USAGE_SAMPLED_BIT});
  VkMemoryRequirements requirements{};
  vkGetImageMemoryRequirements(device, made, &requirements);
  must(vkBindImageMemory(device, made, memory(requirements.size), 0));
  name(VK_OBJECT_TYPE_IMAGE, made, text);

  VkCommandBuffer commands = begin();
  VkImageMemoryBarrier first =
      transition(made, VK_IMAGE_LAYOUT_UNDEFINED, general, 0, VK_ACCESS_TRANSFER_WRITE_BIT);
  first.subresourceRange.aspectMask = aspectOf(format);
  barrier(commands, VK_PIPELINE_STAGE_TOP_OF_PIPE_BIT, VK_PIPELINE_STAGE_TRANSFER_BIT, first);
  const VkClearValue zero{};
  if (isDepth)
    vkCmdClearDepthStencilImage(commands, made, general, &zero.depthStencil, 1, &first.subresourceRange);
  if (!isDepth) vkCmdClearColorImage(commands, made, general, &zero.color, 1, &first.subresourceRange);
  submit(commands);
  must(vkQueueWaitIdle(queues[0]));
  return made;
}

VkImageView Rig::view(VkImage of, std::uint32_t level, VkFormat format) {
  return make(vkCreateImageView, vkDestroyImageView,
              {VK_STRUCTURE_TYPE_IMAGE_VIEW_CREATE_INFO, nullptr, 0, of, VK_IMAGE_VIEW_TYPE_2D, format,
               VkComponentMapping{}, VkImageSubresourceRange{aspectOf(format), level, 1, 0, 1}});
}

VkSemaphore Rig::semaphore(VkSemaphoreType type) {
  const VkSemaphoreTypeCreateInfo kind{VK_STRUCTURE_TYPE_SEMAPHORE_TYPE_CREATE_INFO, nullptr, type};
  return make(vkCreateSemaphore, vkDestroySemaphore, {VK_STRUCTURE_TYPE_SEMAPHORE_CREATE_INFO, &kind});
}

VkFence Rig::fence() { return make(vkCreateFence, vkDestroyFence, {VK_STRUCTURE_TYPE_FENCE_CREATE_INFO}); }

Swapchain Rig::swapchain() {
  const VkHeadlessSurfaceCreateInfoEXT surface{VK_STRUCTURE_TYPE_HEADLESS_SURFACE_CREATE_INFO_EXT};
  must(find<PFN_vkCreateHeadlessSurfaceEXT>("vkCreateHeadlessSurfaceEXT")(instance, &surface, nullptr,
                                                                          &surface_));
  VkSwapchainKHR made = make(vkCreateSwapchainKHR, vkDestroySwapchainKHR,
                             {.sType = VK_STRUCTURE_TYPE_SWAPCHAIN_CREATE_INFO_KHR,
                              .surface = surface_,
                              .minImageCount = 2,
                              .imageFormat = VK_FORMAT_B8G8R8A8_UNORM,
                              .imageExtent = area.extent,
                              .imageArrayLayers = 1,
                              .imageUsage = VK_IMAGE_USAGE_TRANSFER_DST_BIT,
                              .preTransform = VK_SURFACE_TRANSFORM_IDENTITY_BIT_KHR,
                              .compositeAlpha = VK_COMPOSITE_ALPHA_OPAQUE_BIT_KHR,
                              .presentMode = VK_PRESENT_MODE_FIFO_KHR});
  return {made, enumerate<VkImage>(
                    [&](auto* count, auto items) { vkGetSwapchainImagesKHR(device, made, count, items); })};
}

Layout Rig::layout(VkDescriptorType type, bool pushed) {
  const VkDescriptorSetLayoutBinding binding{0, type, 1,
                                             VK_SHADER_STAGE_COMPUTE_BIT | VK_SHADER_STAGE_FRAGMENT_BIT};
  const VkFlags flags = pushed ? VK_DESCRIPTOR_SET_LAYOUT_CREATE_PUSH_DESCRIPTOR_BIT_KHR : 0;
  VkDescriptorSetLayout made =
      make(vkCreateDescriptorSetLayout, vkDestroyDescriptorSetLayout,
           {VK_STRUCTURE_TYPE_DESCRIPTOR_SET_LAYOUT_CREATE_INFO, nullptr, flags, 1, &binding});
  return {type, made,
          make(vkCreatePipelineLayout, vkDestroyPipelineLayout,
               {VK_STRUCTURE_TYPE_PIPELINE_LAYOUT_CREATE_INFO, nullptr, 0, 1, &made})};
}

VkDescriptorSet Rig::set(const Layout& of) {
  const VkDescriptorPoolSize size{of.type, 1};
  VkDescriptorPool pool = make(vkCreateDescriptorPool, vkDestroyDescriptorPool,
                               {VK_STRUCTURE_TYPE_DESCRIPTOR_POOL_CREATE_INFO, nullptr, 0, 1, 1, &size});
  const VkDescriptorSetAllocateInfo info{VK_STRUCTURE_TYPE_DESCRIPTOR_SET_ALLOCATE_INFO, nullptr, pool, 1,
                                         &of.set};
  VkDescriptorSet made = VK_NULL_HANDLE;
  must(vkAllocateDescriptorSets(device, &info, &made));
  return made;
}

std::vector<std::uint32_t> codeOf(const std::string& module) {
  const std::string path = module.starts_with('/') ? module : PASSPROOF_SHADERS "/" + module + ".spv";
  std::FILE* file = std::fopen(path.c_str(), "rb");
  must(file == nullptr ? VK_ERROR_INITIALIZATION_FAILED : VK_SUCCESS);
  std::vector<std::uint32_t> code;
  for (std::uint32_t word = 0; std::fread(&word, sizeof word, 1, file) == 1;) code.push_back(word);
  static_cast<void>(std::fclose(file));
  return code;
}

VkShaderModule Rig::shader(const std::string& module) {
  const std::vector<std::uint32_t> code = codeOf(module);
  return make(vkCreateShaderModule, vkDestroyShaderModule,
              {VK_STRUCTURE_TYPE_SHADER_MODULE_CREATE_INFO, nullptr, 0, 4 * code.size(), code.data()});
}

VkPipeline Rig::compute(const std::string& module, const Layout& with, const char* entry) {
  const VkComputePipelineCreateInfo info{
      .sType = VK_STRUCTURE_TYPE_COMPUTE_PIPELINE_CREATE_INFO,
      .stage = {VK_STRUCTURE_TYPE_PIPELINE_SHADER_STAGE_CREATE_INFO, nullptr, 0, VK_SHADER_STAGE_COMPUTE_BIT,
                shader(module), entry},
      .layout = with.pipeline};
  VkPipeline made = VK_NULL_HANDLE;
  must(vkCreateComputePipelines(device, VK_NULL_HANDLE, 1, &info, nullptr, &made));
  cleanUps_.emplace_back([made, this] { vkDestroyPipeline(device, made, nullptr); });
  return made;
}

VkPipeline Rig::graphics(const Graphics& state, const Layout& with) {
  const auto stage = [&](VkShaderStageFlagBits bit, const char* module) {
    return VkPipelineShaderStageCreateInfo{
        VK_STRUCTURE_TYPE_PIPELINE_SHADER_STAGE_CREATE_INFO, nullptr, 0, bit, shader(module), "main"};
  };
  const std::array stages{stage(VK_SHADER_STAGE_VERTEX_BIT, state.vertex),
                          stage(VK_SHADER_STAGE_FRAGMENT_BIT, state.fragment)};
  const std::uint32_t inputs = std::string_view(state.vertex) == "place" ? 1 : 0;
  const VkVertexInputBindingDescription binding{0, 16};
  const VkVertexInputAttributeDescription attribute{0, 0, VK_FORMAT_R32G32B32A32_SFLOAT};
  const VkPipelineVertexInputStateCreateInfo input{VK_STRUCTURE_TYPE_PIPELINE_VERTEX_INPUT_STATE_CREATE_INFO,
                                                   nullptr,
                                                   0,
                                                   inputs,
                                                   &binding,
                                                   inputs,
                                                   &attribute};
  const VkPipelineInputAssemblyStateCreateInfo assembly{
      VK_STRUCTURE_TYPE_PIPELINE_INPUT_ASSEMBLY_STATE_CREATE_INFO, nullptr, 0,
      VK_PRIMITIVE_TOPOLOGY_TRIANGLE_LIST};
  const VkViewport whole{0, 0, side, side, 0, 1};
  const VkPipelineViewportStateCreateInfo viewport{
      VK_STRUCTURE_TYPE_PIPELINE_VIEWPORT_STATE_CREATE_INFO, nullptr, 0, 1, &whole, 1, &area};
  const VkPipelineRasterizationStateCreateInfo rasterization{
      .sType = VK_STRUCTURE_TYPE_PIPELINE_RASTERIZATION_STATE_CREATE_INFO, .lineWidth = 1};
  const VkPipelineMultisampleStateCreateInfo samples{VK_STRUCTURE_TYPE_PIPELINE_MULTISAMPLE_STATE_CREATE_INFO,
                                                     nullptr, 0, VK_SAMPLE_COUNT_1_BIT};
  const VkPipelineDepthStencilStateCreateInfo depth{
      .sType = VK_STRUCTURE_TYPE_PIPELINE_DEPTH_STENCIL_STATE_CREATE_INFO,
      .depthTestEnable = VK_TRUE,
      .depthWriteEnable = state.depthWrite ? VK_TRUE : VK_FALSE,
      .depthCompareOp = VK_COMPARE_OP_GREATER};
  const std::uint32_t colors = state.depthOnly ? 0 : 1;
  const VkPipelineColorBlendAttachmentState opaque{.colorWriteMask = 0xF};
  const VkPipelineColorBlendStateCreateInfo blend{
      .sType = VK_STRUCTURE_TYPE_PIPELINE_COLOR_BLEND_STATE_CREATE_INFO,
      .attachmentCount = colors,
      .pAttachments = &opaque};
  const VkPipelineDynamicStateCreateInfo dynamic{VK_STRUCTURE_TYPE_PIPELINE_DYNAMIC_STATE_CREATE_INFO,
                                                 nullptr, 0, countOf(state.dynamic), state.dynamic.data()};
  const VkPipelineRenderingCreateInfo rendering{
      VK_STRUCTURE_TYPE_PIPELINE_RENDERING_CREATE_INFO,   nullptr, 0, colors, &colorFormat,
      state.depthOnly ? depthFormat : VK_FORMAT_UNDEFINED};
  VkGraphicsPipelineCreateInfo info{.sType = VK_STRUCTURE_TYPE_GRAPHICS_PIPELINE_CREATE_INFO,
                                    .pNext = state.pass == VK_NULL_HANDLE ? &rendering : nullptr,
                                    .stageCount = 1 + colors,
                                    .pStages = stages.data(),
                                    .pVertexInputState = &input,
                                    .pInputAssemblyState = &assembly,
                                    .pViewportState = &viewport,
                                    .pRasterizationState = &rasterization,
                                    .pMultisampleState = &samples,
                                    .pDepthStencilState = &depth,
                                    .pColorBlendState = &blend,
                                    .pDynamicState = &dynamic,
                                    .layout = with.pipeline,
                                    .renderPass = state.pass};
  if (state.edit) state.edit(info);
  VkPipeline made = VK_NULL_HANDLE;
  must(vkCreateGraphicsPipelines(device, VK_NULL_HANDLE, 1, &info, nullptr, &made));
  cleanUps_.emplace_back([made, this] { vkDestroyPipeline(device, made, nullptr); });
  return made;
}

VkCommandBuffer Rig::begin(std::uint32_t family, VkCommandBufferLevel level) {
  VkCommandPool pool = make(vkCreateCommandPool, vkDestroyCommandPool,
                            {VK_STRUCTURE_TYPE_COMMAND_POOL_CREATE_INFO, nullptr,
                             VK_COMMAND_POOL_CREATE_RESET_COMMAND_BUFFER_BIT, family});
  const VkCommandBufferAllocateInfo info{VK_STRUCTURE_TYPE_COMMAND_BUFFER_ALLOCATE_INFO, nullptr, pool, level,
                                         1};
  VkCommandBuffer commands = VK_NULL_HANDLE;
  must(vkAllocateCommandBuffers(device, &info, &commands));
  const VkCommandBufferInheritanceInfo inherited{VK_STRUCTURE_TYPE_COMMAND_BUFFER_INHERITANCE_INFO};
  const VkCommandBufferBeginInfo start{VK_STRUCTURE_TYPE_COMMAND_BUFFER_BEGIN_INFO, nullptr, 0, &inherited};
  must(vkBeginCommandBuffer(commands, &start));
  return commands;
}

void Rig::submit(VkCommandBuffer commands, const Submission& how) const {
  must(vkEndCommandBuffer(commands));
  const std::uint32_t waits = how.wait == VK_NULL_HANDLE ? 0 : 1;
  const std::uint32_t signals = how.signal == VK_NULL_HANDLE ? 0 : 1;
  const VkTimelineSemaphoreSubmitInfo values{VK_STRUCTURE_TYPE_TIMELINE_SEMAPHORE_SUBMIT_INFO,
                                             nullptr,
                                             waits,
                                             &how.waitValue,
                                             signals,
                                             &how.signalValue};
  const VkSubmitInfo info{VK_STRUCTURE_TYPE_SUBMIT_INFO,
                          &values,
                          waits,
                          &how.wait,
                          &how.waitStage,
                          1,
                          &commands,
                          signals,
                          &how.signal};
  must(vkQueueSubmit(queues.at(how.queue), 1, &info, how.fence));
}

void fill(VkCommandBuffer commands, VkBuffer buffer, VkDeviceSize offset, VkDeviceSize size) {
  vkCmdFillBuffer(commands, buffer, offset, size, 0);
}

void copy(VkCommandBuffer commands, VkBuffer from, VkBuffer to, VkDeviceSize offset) {
  const VkBufferCopy region{offset, 0, half};
  vkCmdCopyBuffer(commands, from, to, 1, &region);
}

void clear(VkCommandBuffer commands, VkImage image, std::uint32_t level, std::uint32_t layer) {
  const VkClearColorValue red{{1, 0, 0, 1}};
  const VkImageSubresourceRange range{VK_IMAGE_ASPECT_COLOR_BIT, level, 1, layer, 1};
  vkCmdClearColorImage(commands, image, general, &red, 1, &range);
}

void barrier(VkCommandBuffer commands, VkPipelineStageFlags source, VkAccessFlags written,
             VkPipelineStageFlags destination, VkAccessFlags used) {
  const VkMemoryBarrier memory{VK_STRUCTURE_TYPE_MEMORY_BARRIER, nullptr, written, used};
  vkCmdPipelineBarrier(commands, source, destination, 0, 1, &memory, 0, nullptr, 0, nullptr);
}

VkImageMemoryBarrier transition(VkImage image, VkImageLayout from, VkImageLayout to, VkAccessFlags written,
                                VkAccessFlags used) {
  const VkImageSubresourceRange all{VK_IMAGE_ASPECT_COLOR_BIT, 0, VK_REMAINING_MIP_LEVELS, 0,
                                    VK_REMAINING_ARRAY_LAYERS};
  return {VK_STRUCTURE_TYPE_IMAGE_MEMORY_BARRIER,
          nullptr,
          written,
          used,
          from,
          to,
          VK_QUEUE_FAMILY_IGNORED,
          VK_QUEUE_FAMILY_IGNORED,
          image,
          all};
}

void barrier(VkCommandBuffer commands, VkPipelineStageFlags source, VkPipelineStageFlags destination,
             const VkImageMemoryBarrier& image) {
  vkCmdPipelineBarrier(commands, source, destination, 0, 0, nullptr, 0, nullptr, 1, &image);
}

void beginRendering(VkCommandBuffer commands, VkImageView view, bool isDepth) {
  const VkRenderingAttachmentInfo attachment{
      .sType = VK_STRUCTURE_TYPE_RENDERING_ATTACHMENT_INFO,
      .imageView = view,
      .imageLayout = general,
      .storeOp = isDepth ? VK_ATTACHMENT_STORE_OP_NONE : VK_ATTACHMENT_STORE_OP_STORE};
  const VkRenderingInfo info{.sType = VK_STRUCTURE_TYPE_RENDERING_INFO,
                             .renderArea = area,
                             .layerCount = 1,
                             .colorAttachmentCount = isDepth ? 0U : 1U,
                             .pColorAttachments = &attachment,
                             .pDepthAttachment = isDepth ? &attachment : nullptr};
  vkCmdBeginRendering(commands, &info);
}

VkWriteDescriptorSet writeOf(VkDescriptorSet set, const Layout& layout) {
  return {VK_STRUCTURE_TYPE_WRITE_DESCRIPTOR_SET, nullptr, set, 0, 0, 1, layout.type};
}

}  // namespace rig

int main(int count, char** words) {
  const std::vector<std::string> arguments(words + std::min(count, 2), words + count);
  const std::string name = count > 1 ? words[1] : "";
  if (rig::behaviours().contains(name)) {
    rig::behaviours().at(name)(arguments);
  } else if (rig::features().contains(name)) {
    rig::Rig made;
    rig::features().at(name)(made, arguments == std::vector<std::string>{"racy"});
  } else if (rig::offers().contains(name)) {
    rig::Rig made(rig::offers().at(name).needs);
    rig::offers().at(name).feature(made, arguments == std::vector<std::string>{"racy"});
  } else {
    for (const auto& [feature, function] : rig::features()) std::puts(feature.c_str());
  }
}
