// A program with three races, each of another kind of cure. source_test.py builds it, and edits a copy.
// Each variable has the name of the parameter that it is given as.
#include <vulkan/vulkan.h>

#include <array>
#include <cstdint>
#include <cstdlib>

namespace {

constexpr std::uint32_t side = 16;
constexpr VkDeviceSize bytes = VkDeviceSize{4} * side * side;
constexpr VkFormat format = VK_FORMAT_R8G8B8A8_UNORM;
constexpr VkImageLayout finalLayout = VK_IMAGE_LAYOUT_TRANSFER_SRC_OPTIMAL;

void require(VkResult result) {
  if (result != VK_SUCCESS) std::abort();
}

VkDevice makeDevice() {
  const VkInstanceCreateInfo instanceInfo{.sType = VK_STRUCTURE_TYPE_INSTANCE_CREATE_INFO};
  VkInstance instance{};
  require(vkCreateInstance(&instanceInfo, nullptr, &instance));
  std::uint32_t count = 1;
  VkPhysicalDevice physical{};
  vkEnumeratePhysicalDevices(instance, &count, &physical);
  const float priority = 1;
  const VkDeviceQueueCreateInfo queue{
      .sType = VK_STRUCTURE_TYPE_DEVICE_QUEUE_CREATE_INFO, .queueCount = 1, .pQueuePriorities = &priority};
  const VkDeviceCreateInfo info{
      .sType = VK_STRUCTURE_TYPE_DEVICE_CREATE_INFO, .queueCreateInfoCount = 1, .pQueueCreateInfos = &queue};
  VkDevice device{};
  require(vkCreateDevice(physical, &info, nullptr, &device));
  return device;
}

VkDeviceMemory allocate(VkDevice device, const VkMemoryRequirements& needs) {
  const VkMemoryAllocateInfo info{.sType = VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO,
                                  .allocationSize = needs.size};
  VkDeviceMemory memory{};
  require(vkAllocateMemory(device, &info, nullptr, &memory));
  return memory;
}

VkBuffer makeBuffer(VkDevice device) {
  const VkBufferCreateInfo info{.sType = VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO,
                                .size = bytes,
                                .usage = VK_BUFFER_USAGE_TRANSFER_SRC_BIT | VK_BUFFER_USAGE_TRANSFER_DST_BIT};
  VkBuffer buffer{};
  require(vkCreateBuffer(device, &info, nullptr, &buffer));
  VkMemoryRequirements needs{};
  vkGetBufferMemoryRequirements(device, buffer, &needs);
  require(vkBindBufferMemory(device, buffer, allocate(device, needs), 0));
  return buffer;
}

VkImage makeImage(VkDevice device) {
  const VkImageCreateInfo info{
      .sType = VK_STRUCTURE_TYPE_IMAGE_CREATE_INFO,
      .imageType = VK_IMAGE_TYPE_2D,
      .format = format,
      .extent = {side, side, 1},
      .mipLevels = 1,
      .arrayLayers = 1,
      .samples = VK_SAMPLE_COUNT_1_BIT,
      .usage = VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT | VK_IMAGE_USAGE_TRANSFER_SRC_BIT};
  VkImage image{};
  require(vkCreateImage(device, &info, nullptr, &image));
  VkMemoryRequirements needs{};
  vkGetImageMemoryRequirements(device, image, &needs);
  require(vkBindImageMemory(device, image, allocate(device, needs), 0));
  return image;
}

VkRenderPass makePass(VkDevice device) {
  const VkAttachmentDescription attachment{.format = format,
                                           .samples = VK_SAMPLE_COUNT_1_BIT,
                                           .loadOp = VK_ATTACHMENT_LOAD_OP_CLEAR,
                                           .storeOp = VK_ATTACHMENT_STORE_OP_STORE,
                                           .finalLayout = finalLayout};
  const VkAttachmentReference color{0, VK_IMAGE_LAYOUT_COLOR_ATTACHMENT_OPTIMAL};
  const VkSubpassDescription subpass{.colorAttachmentCount = 1, .pColorAttachments = &color};
  std::array pDependencies = {
      VkSubpassDependency{.srcSubpass = 0,
                          .dstSubpass = VK_SUBPASS_EXTERNAL,
                          .srcStageMask = VK_PIPELINE_STAGE_COLOR_ATTACHMENT_OUTPUT_BIT,
                          .dstStageMask = VK_PIPELINE_STAGE_TRANSFER_BIT,
                          .dstAccessMask = VK_ACCESS_TRANSFER_READ_BIT}};
  const VkRenderPassCreateInfo info{.sType = VK_STRUCTURE_TYPE_RENDER_PASS_CREATE_INFO,
                                    .attachmentCount = 1,
                                    .pAttachments = &attachment,
                                    .subpassCount = 1,
                                    .pSubpasses = &subpass,
                                    .dependencyCount = 1,
                                    .pDependencies = pDependencies.data()};
  VkRenderPass pass{};
  require(vkCreateRenderPass(device, &info, nullptr, &pass));
  return pass;
}

VkFramebuffer makeFramebuffer(VkDevice device, VkRenderPass pass, VkImage image) {
  const VkImageViewCreateInfo viewInfo{.sType = VK_STRUCTURE_TYPE_IMAGE_VIEW_CREATE_INFO,
                                       .image = image,
                                       .viewType = VK_IMAGE_VIEW_TYPE_2D,
                                       .format = format,
                                       .subresourceRange = {VK_IMAGE_ASPECT_COLOR_BIT, 0, 1, 0, 1}};
  VkImageView view{};
  require(vkCreateImageView(device, &viewInfo, nullptr, &view));
  const VkFramebufferCreateInfo info{.sType = VK_STRUCTURE_TYPE_FRAMEBUFFER_CREATE_INFO,
                                     .renderPass = pass,
                                     .attachmentCount = 1,
                                     .pAttachments = &view,
                                     .width = side,
                                     .height = side,
                                     .layers = 1};
  VkFramebuffer framebuffer{};
  require(vkCreateFramebuffer(device, &info, nullptr, &framebuffer));
  return framebuffer;
}

void afterCopy(VkCommandBuffer commandBuffer, VkBuffer buffer) {
  std::array pBufferMemoryBarriers = {VkBufferMemoryBarrier{.sType = VK_STRUCTURE_TYPE_BUFFER_MEMORY_BARRIER,
                                                            .srcAccessMask = VK_ACCESS_TRANSFER_WRITE_BIT,
                                                            .dstAccessMask = VK_ACCESS_TRANSFER_WRITE_BIT,
                                                            .buffer = buffer,
                                                            .size = VK_WHOLE_SIZE}};
  constexpr VkPipelineStageFlags stage = VK_PIPELINE_STAGE_TRANSFER_BIT;
  vkCmdPipelineBarrier(commandBuffer, stage, stage, 0, 0, nullptr, 1, pBufferMemoryBarriers.data(), 0,
                       nullptr);
}

void copy(VkCommandBuffer commandBuffer, VkBuffer source, VkBuffer target) {
  const VkBufferCopy region{.size = bytes};
  vkCmdCopyBuffer(commandBuffer, source, target, 1, &region);
}

}  // namespace

int main() {
  VkDevice device = makeDevice();
  VkQueue queue{};
  vkGetDeviceQueue(device, 0, 0, &queue);
  const std::array buffers = {makeBuffer(device), makeBuffer(device)};
  VkImage image = makeImage(device);
  VkRenderPass pass = makePass(device);
  const VkClearValue clear{};
  const VkRenderPassBeginInfo rendering{.sType = VK_STRUCTURE_TYPE_RENDER_PASS_BEGIN_INFO,
                                        .renderPass = pass,
                                        .framebuffer = makeFramebuffer(device, pass, image),
                                        .renderArea = {{0, 0}, {side, side}},
                                        .clearValueCount = 1,
                                        .pClearValues = &clear};
  const VkCommandPoolCreateInfo poolInfo{.sType = VK_STRUCTURE_TYPE_COMMAND_POOL_CREATE_INFO};
  VkCommandPool pool{};
  require(vkCreateCommandPool(device, &poolInfo, nullptr, &pool));
  for (int frame = 0; frame < 3; ++frame) {
    const VkCommandBufferAllocateInfo allocation{.sType = VK_STRUCTURE_TYPE_COMMAND_BUFFER_ALLOCATE_INFO,
                                                 .commandPool = pool,
                                                 .commandBufferCount = 1};
    VkCommandBuffer commandBuffer{};
    require(vkAllocateCommandBuffers(device, &allocation, &commandBuffer));
    const VkCommandBufferBeginInfo begin{.sType = VK_STRUCTURE_TYPE_COMMAND_BUFFER_BEGIN_INFO};
    require(vkBeginCommandBuffer(commandBuffer, &begin));
    vkCmdBeginRenderPass(commandBuffer, &rendering, VK_SUBPASS_CONTENTS_INLINE);
    vkCmdEndRenderPass(commandBuffer);
    const VkBufferImageCopy whole{.imageSubresource = {VK_IMAGE_ASPECT_COLOR_BIT, 0, 0, 1},
                                  .imageExtent = {side, side, 1}};
    vkCmdCopyImageToBuffer(commandBuffer, image, finalLayout, buffers[0], 1, &whole);
    afterCopy(commandBuffer, buffers[0]);
    copy(commandBuffer, buffers[0], buffers[1]);
    vkCmdFillBuffer(commandBuffer, buffers[1], 0, bytes, 0);
    require(vkEndCommandBuffer(commandBuffer));
    const VkSubmitInfo batch{
        .sType = VK_STRUCTURE_TYPE_SUBMIT_INFO, .commandBufferCount = 1, .pCommandBuffers = &commandBuffer};
    require(vkQueueSubmit(queue, 1, &batch, VK_NULL_HANDLE));
    require(vkQueueWaitIdle(queue));
  }
}
