// The host's copies of images, exportable semaphores, and images that are bound to a swapchain's memory.
#include <array>

#include "tests/capture/rig.hpp"

namespace rig::host_copies {
namespace {

// Vulkan-Headers 1.3.239 lacks VK_EXT_host_image_copy. Its copies to and from memory are laid out alike.
constexpr VkImageUsageFlags hostTransferUsage = 0x400000;
constexpr std::int32_t hostCopyFeatures = 1000270000;

struct Region {
  std::int32_t sType;
  const void* pNext;
  void* pHostPointer;
  std::uint32_t memoryRowLength;
  std::uint32_t memoryImageHeight;
  VkImageSubresourceLayers imageSubresource;
  VkOffset3D imageOffset;
  VkExtent3D imageExtent;
};
struct CopyInfo {
  std::int32_t sType;
  const void* pNext;
  VkFlags flags;
  VkImage image;
  VkImageLayout layout;
  std::uint32_t regionCount;
  const Region* pRegions;
};
struct TransitionInfo {
  std::int32_t sType;
  const void* pNext;
  VkImage image;
  VkImageLayout oldLayout;
  VkImageLayout newLayout;
  VkImageSubresourceRange subresourceRange;
};

template <class Function>
Function onDevice(const Rig& rig, const char* name) {
  return std::bit_cast<Function>(vkGetDeviceProcAddr(rig.device, name));
}

void copyOnHost(const Rig& rig, VkImage image, bool toImage) {
  std::array<std::uint32_t, std::size_t{side} * side> texels{};
  const Region region{toImage ? 1000270002 : 1000270003,    nullptr, texels.data(),  0, 0,
                      {VK_IMAGE_ASPECT_COLOR_BIT, 0, 0, 1}, {},      {side, side, 1}};
  const CopyInfo info{toImage ? 1000270005 : 1000270004, nullptr, 0, image, general, 1, &region};
  must(onDevice<VkResult (*)(VkDevice, const CopyInfo*)>(
      rig, toImage ? "vkCopyMemoryToImageEXT" : "vkCopyImageToMemoryEXT")(rig.device, &info));
}

/// Submits a clear of it.
VkImage imageInUse(Rig& rig, bool reachesHost) {
  VkImage image = rig.image("contested", colorFormat, hostTransferUsage);
  VkCommandBuffer commands = rig.begin();
  clear(commands, image);
  if (reachesHost)
    barrier(commands, VK_PIPELINE_STAGE_TRANSFER_BIT, VK_ACCESS_TRANSFER_WRITE_BIT,
            VK_PIPELINE_STAGE_HOST_BIT, VK_ACCESS_HOST_READ_BIT);
  rig.submit(commands);
  return image;
}

void upload(Rig& rig, bool racy) {
  VkImage image = imageInUse(rig, false);
  if (!racy) must(vkDeviceWaitIdle(rig.device));
  copyOnHost(rig, image, true);
}

void download(Rig& rig, bool racy) {
  VkImage image = imageInUse(rig, !racy);
  must(vkDeviceWaitIdle(rig.device));
  copyOnHost(rig, image, false);
}

void transitionOnHost(Rig& rig, bool racy) {
  VkImage image = imageInUse(rig, false);
  const TransitionInfo info{1000270006,
                            nullptr,
                            image,
                            general,
                            VK_IMAGE_LAYOUT_TRANSFER_SRC_OPTIMAL,
                            {VK_IMAGE_ASPECT_COLOR_BIT, racy ? 0U : 1U, 1, 0, 1}};
  must(onDevice<VkResult (*)(VkDevice, std::uint32_t, const TransitionInfo*)>(
      rig, "vkTransitionImageLayoutEXT")(rig.device, 1, &info));
}

void exportableSemaphore(Rig& rig, bool racy) {
  const VkExportSemaphoreCreateInfo exportable{VK_STRUCTURE_TYPE_EXPORT_SEMAPHORE_CREATE_INFO, nullptr,
                                               VK_EXTERNAL_SEMAPHORE_HANDLE_TYPE_SYNC_FD_BIT};
  VkSemaphore semaphore =
      rig.make(vkCreateSemaphore, vkDestroySemaphore, {VK_STRUCTURE_TYPE_SEMAPHORE_CREATE_INFO, &exportable});
  VkBuffer buffer = rig.buffer("contested");
  VkCommandBuffer first = rig.begin();
  VkCommandBuffer second = rig.begin();
  fill(first, buffer);
  fill(second, buffer);
  rig.submit(first, {.signal = semaphore});
  rig.submit(second,
             {.wait = semaphore,
              .waitStage = racy ? VK_PIPELINE_STAGE_COMPUTE_SHADER_BIT : VK_PIPELINE_STAGE_TRANSFER_BIT});
}

void swapchainMemory(Rig& rig, bool racy) {
  const Swapchain swapchain = rig.swapchain();
  VkSemaphore acquired = rig.semaphore();
  std::uint32_t index = 0;
  must(vkAcquireNextImageKHR(rig.device, swapchain.handle, UINT64_MAX, acquired, VK_NULL_HANDLE, &index));
  const VkImageSwapchainCreateInfoKHR alike{VK_STRUCTURE_TYPE_IMAGE_SWAPCHAIN_CREATE_INFO_KHR, nullptr,
                                            swapchain.handle};
  VkImage image = rig.make(vkCreateImage, vkDestroyImage,
                           {.sType = VK_STRUCTURE_TYPE_IMAGE_CREATE_INFO,
                            .pNext = &alike,
                            .imageType = VK_IMAGE_TYPE_2D,
                            .format = VK_FORMAT_B8G8R8A8_UNORM,
                            .extent = {side, side, 1},
                            .mipLevels = 1,
                            .arrayLayers = 1,
                            .samples = VK_SAMPLE_COUNT_1_BIT,
                            .usage = VK_IMAGE_USAGE_TRANSFER_DST_BIT});
  const VkBindImageMemorySwapchainInfoKHR place{VK_STRUCTURE_TYPE_BIND_IMAGE_MEMORY_SWAPCHAIN_INFO_KHR,
                                                nullptr, swapchain.handle, index};
  const VkBindImageMemoryInfo bind{VK_STRUCTURE_TYPE_BIND_IMAGE_MEMORY_INFO, &place, image};
  must(vkBindImageMemory2(rig.device, 1, &bind));
  rig.name(VK_OBJECT_TYPE_IMAGE, image, "contested");
  VkCommandBuffer commands = rig.begin();
  VkImageMemoryBarrier first = transition(image, VK_IMAGE_LAYOUT_UNDEFINED, general, 0, 0);
  barrier(commands, VK_PIPELINE_STAGE_TRANSFER_BIT, VK_PIPELINE_STAGE_TRANSFER_BIT, first);
  rig.submit(commands,
             {.wait = acquired,
              .waitStage = racy ? VK_PIPELINE_STAGE_COMPUTE_SHADER_BIT : VK_PIPELINE_STAGE_TRANSFER_BIT});
}

const Needs hostCopies{{"VK_EXT_host_image_copy"}, {hostCopyFeatures}};
const Offer offer{{"host-upload", {upload, hostCopies}},
                  {"host-download", {download, hostCopies}},
                  {"host-transition", {transitionOnHost, hostCopies}},
                  {"exportable-semaphore", {exportableSemaphore, {{"VK_KHR_external_semaphore_fd"}}}},
                  {"swapchain-memory", {swapchainMemory, {}}}};

}  // namespace
}  // namespace rig::host_copies
