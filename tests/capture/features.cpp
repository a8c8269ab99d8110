// For each feature that a trace's reader follows, two programs that differ in that alone. Every race is on
// the resource named "contested", or on a swapchain image.
#include <array>

#include "tests/capture/rig.hpp"

namespace rig {
namespace {

constexpr VkPipelineStageFlags transfer = VK_PIPELINE_STAGE_TRANSFER_BIT;
constexpr VkAccessFlags transferRead = VK_ACCESS_TRANSFER_READ_BIT;
constexpr VkAccessFlags transferWrite = VK_ACCESS_TRANSFER_WRITE_BIT;
constexpr VkPipelineBindPoint computePoint = VK_PIPELINE_BIND_POINT_COMPUTE;
constexpr VkImageSubresourceLayers top{VK_IMAGE_ASPECT_COLOR_BIT, 0, 0, 1};

/// Two buffers, and a command buffer that has been begun.
struct Buffers {
  VkBuffer contested;
  VkBuffer other;
  VkCommandBuffer commands;

  explicit Buffers(Rig& rig)
      : contested(rig.buffer("contested")), other(rig.buffer("other")), commands(rig.begin()) {}
};

struct Images {
  VkImage contested;
  VkImage other;
  VkCommandBuffer commands;

  explicit Images(Rig& rig)
      : contested(rig.image("contested")), other(rig.image("other")), commands(rig.begin()) {}
};

VkDescriptorSet setOf(Rig& rig, const Layout& layout, const VkDescriptorBufferInfo* buffer,
                      const VkDescriptorImageInfo* image = nullptr, const VkBufferView* texels = nullptr) {
  VkWriteDescriptorSet write = writeOf(rig.set(layout), layout);
  write.pBufferInfo = buffer;
  write.pImageInfo = image;
  write.pTexelBufferView = texels;
  vkUpdateDescriptorSets(rig.device, 1, &write, 0, nullptr);
  return write.dstSet;
}

void dispatch(Rig& rig, VkCommandBuffer commands, const char* shader, const Layout& layout,
              VkDescriptorSet set) {
  if (set != VK_NULL_HANDLE)
    vkCmdBindDescriptorSets(commands, computePoint, layout.pipeline, 0, 1, &set, 0, nullptr);
  vkCmdBindPipeline(commands, computePoint, rig.compute(shader, layout));
  vkCmdDispatch(commands, 1, 1, 1);
}

void bufferRanges(Rig& rig, bool racy) {
  const Buffers the(rig);
  fill(the.commands, the.contested);
  fill(the.commands, the.contested, racy ? half - 4 : half);
  rig.submit(the.commands);
}

void memoryRanges(Rig& rig, bool racy) {
  VkDeviceMemory memory = rig.memory(4 * bufferSize);
  VkCommandBuffer commands = rig.begin();
  fill(commands, rig.buffer("contested", memory), 0, VK_WHOLE_SIZE);
  fill(commands, rig.buffer("contested too", memory, racy ? half : bufferSize));
  rig.submit(commands);
}

void imageLevels(Rig& rig, bool racy) {
  const Images the(rig);
  clear(the.commands, the.contested);
  clear(the.commands, the.contested, racy ? 0 : 1);
  rig.submit(the.commands);
}

void imageViews(Rig& rig, bool racy) {
  const Images the(rig);
  const Layout layout = rig.layout(VK_DESCRIPTOR_TYPE_STORAGE_IMAGE);
  const VkDescriptorImageInfo info{VK_NULL_HANDLE, rig.view(the.contested, racy ? 0 : 1), general};
  clear(the.commands, the.contested);
  dispatch(rig, the.commands, "write_image", layout, setOf(rig, layout, nullptr, &info));
  rig.submit(the.commands);
}

void bufferViews(Rig& rig, bool racy) {
  const Buffers the(rig);
  const Layout layout = rig.layout(VK_DESCRIPTOR_TYPE_STORAGE_TEXEL_BUFFER);
  VkBufferView view = rig.make(vkCreateBufferView, vkDestroyBufferView,
                               {VK_STRUCTURE_TYPE_BUFFER_VIEW_CREATE_INFO, nullptr, 0, the.contested,
                                VK_FORMAT_R32_UINT, racy ? 0 : half, half});
  fill(the.commands, the.contested);
  dispatch(rig, the.commands, "write_texels", layout, setOf(rig, layout, nullptr, nullptr, &view));
  rig.submit(the.commands);
}

VkRenderPass renderPass(Rig& rig, const VkSubpassDependency* dependency = nullptr) {
  const VkAttachmentDescription attachment{.format = colorFormat,
                                           .samples = VK_SAMPLE_COUNT_1_BIT,
                                           .initialLayout = general,
                                           .finalLayout = general};
  const VkAttachmentReference color{0, general};
  const VkSubpassDescription subpass{.colorAttachmentCount = 1, .pColorAttachments = &color};
  return rig.make(vkCreateRenderPass, vkDestroyRenderPass,
                  {VK_STRUCTURE_TYPE_RENDER_PASS_CREATE_INFO, nullptr, 0, 1, &attachment, 1, &subpass,
                   dependency == nullptr ? 0U : 1U, dependency});
}

void beginPass(Rig& rig, VkCommandBuffer commands, VkRenderPass pass, VkImageView view,
               bool imageless = false) {
  constexpr VkImageUsageFlags usage = 2 * VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT - 1;
  const VkFramebufferAttachmentImageInfo image{
      VK_STRUCTURE_TYPE_FRAMEBUFFER_ATTACHMENT_IMAGE_INFO, nullptr, 0, usage, side, side, 1, 1, &colorFormat};
  const VkFramebufferAttachmentsCreateInfo images{VK_STRUCTURE_TYPE_FRAMEBUFFER_ATTACHMENTS_CREATE_INFO,
                                                  nullptr, 1, &image};
  const VkFlags flags = imageless ? VK_FRAMEBUFFER_CREATE_IMAGELESS_BIT : 0;
  VkFramebuffer framebuffer =
      rig.make(vkCreateFramebuffer, vkDestroyFramebuffer,
               {VK_STRUCTURE_TYPE_FRAMEBUFFER_CREATE_INFO, imageless ? &images : nullptr, flags, pass, 1,
                imageless ? nullptr : &view, side, side, 1});
  const VkRenderPassAttachmentBeginInfo views{VK_STRUCTURE_TYPE_RENDER_PASS_ATTACHMENT_BEGIN_INFO, nullptr, 1,
                                              &view};
  const VkRenderPassBeginInfo info{VK_STRUCTURE_TYPE_RENDER_PASS_BEGIN_INFO, imageless ? &views : nullptr,
                                   pass, framebuffer, area};
  vkCmdBeginRenderPass(commands, &info, VK_SUBPASS_CONTENTS_INLINE);
}

template <bool imageless>
void framebuffers(Rig& rig, bool racy) {
  const Images the(rig);
  clear(the.commands, the.contested);
  beginPass(rig, the.commands, renderPass(rig), rig.view(racy ? the.contested : the.other), imageless);
  vkCmdEndRenderPass(the.commands);
  rig.submit(the.commands);
}

void dynamicRendering(Rig& rig, bool racy) {
  const Images the(rig);
  clear(the.commands, the.contested);
  beginRendering(the.commands, rig.view(racy ? the.contested : the.other));
  vkCmdEndRendering(the.commands);
  rig.submit(the.commands);
}

template <bool dynamic>
void depthWrites(Rig& rig, bool racy) {
  VkImage depth = rig.image("contested", depthFormat);
  Graphics state{.depthOnly = true, .depthWrite = racy && !dynamic};
  if (dynamic) state.dynamic = {VK_DYNAMIC_STATE_DEPTH_WRITE_ENABLE};
  VkCommandBuffer commands = rig.begin();
  const VkBufferImageCopy region{0, 0, 0, {VK_IMAGE_ASPECT_DEPTH_BIT, 0, 0, 1}, {}, {side, side, 1}};
  vkCmdCopyImageToBuffer(commands, depth, general, rig.buffer("other"), 1, &region);
  beginRendering(commands, rig.view(depth, 0, depthFormat), true);
  vkCmdBindPipeline(commands, graphicsPoint, rig.graphics(state, rig.layout(VK_DESCRIPTOR_TYPE_SAMPLER)));
  if (dynamic) vkCmdSetDepthWriteEnable(commands, racy ? VK_TRUE : VK_FALSE);
  vkCmdDraw(commands, 3, 1, 0, 0);
  vkCmdEndRendering(commands);
  rig.submit(commands);
}

enum class Update : std::uint8_t { Written, Copied, Template, Pushed, PushedTemplate };

template <Update how>
void descriptors(Rig& rig, bool racy) {
  const Buffers the(rig);
  const bool pushed = how == Update::Pushed || how == Update::PushedTemplate;
  const Layout layout = rig.layout(VK_DESCRIPTOR_TYPE_STORAGE_BUFFER, pushed);
  // A template reads the second.
  const std::array<VkDescriptorBufferInfo, 2> infos{
      {{the.other, 0, half}, {the.contested, racy ? 0 : half, half}}};
  VkDescriptorSet set = pushed ? VK_NULL_HANDLE : setOf(rig, layout, &infos[how == Update::Written ? 1 : 0]);
  if (how == Update::Copied) {
    const VkCopyDescriptorSet copied{
        VK_STRUCTURE_TYPE_COPY_DESCRIPTOR_SET, nullptr, setOf(rig, layout, &infos[1]), 0, 0, set, 0, 0, 1};
    vkUpdateDescriptorSets(rig.device, 0, nullptr, 1, &copied);
  } else if (how == Update::Pushed) {
    VkWriteDescriptorSet write = writeOf(VK_NULL_HANDLE, layout);
    write.pBufferInfo = &infos[1];
    rig.find<PFN_vkCmdPushDescriptorSetKHR>("vkCmdPushDescriptorSetKHR")(the.commands, computePoint,
                                                                         layout.pipeline, 0, 1, &write);
  } else if (how != Update::Written) {
    const VkDescriptorUpdateTemplateEntry entry{0, 0, 1, layout.type, sizeof infos[0], sizeof infos[0]};
    VkDescriptorUpdateTemplate made =
        rig.make(vkCreateDescriptorUpdateTemplate, vkDestroyDescriptorUpdateTemplate,
                 {VK_STRUCTURE_TYPE_DESCRIPTOR_UPDATE_TEMPLATE_CREATE_INFO, nullptr, 0, 1, &entry,
                  pushed ? VK_DESCRIPTOR_UPDATE_TEMPLATE_TYPE_PUSH_DESCRIPTORS_KHR
                         : VK_DESCRIPTOR_UPDATE_TEMPLATE_TYPE_DESCRIPTOR_SET,
                  layout.set, computePoint, layout.pipeline});
    if (pushed) {
      rig.find<PFN_vkCmdPushDescriptorSetWithTemplateKHR>("vkCmdPushDescriptorSetWithTemplateKHR")(
          the.commands, made, layout.pipeline, 0, infos.data());
    } else {
      vkUpdateDescriptorSetWithTemplate(rig.device, set, made, infos.data());
    }
  }
  fill(the.commands, the.contested);
  dispatch(rig, the.commands, "read_buffer", layout, set);
  rig.submit(the.commands);
}

void dynamicOffsets(Rig& rig, bool racy) {
  const Buffers the(rig);
  const Layout layout = rig.layout(VK_DESCRIPTOR_TYPE_STORAGE_BUFFER_DYNAMIC);
  const VkDescriptorBufferInfo info{the.contested, 0, half};
  VkDescriptorSet set = setOf(rig, layout, &info);
  const std::uint32_t offset = racy ? 0 : half;
  fill(the.commands, the.contested);
  vkCmdBindDescriptorSets(the.commands, computePoint, layout.pipeline, 0, 1, &set, 1, &offset);
  dispatch(rig, the.commands, "read_buffer", layout, VK_NULL_HANDLE);
  rig.submit(the.commands);
}

void dispatches(Rig& rig, bool racy) {
  const Buffers the(rig);
  const Layout layout = rig.layout(VK_DESCRIPTOR_TYPE_STORAGE_BUFFER);
  const VkDescriptorBufferInfo info{the.contested, 0, half};
  dispatch(rig, the.commands, "read_buffer", layout, setOf(rig, layout, &info));
  dispatch(rig, the.commands, racy ? "write_buffer" : "read_buffer", layout, VK_NULL_HANDLE);
  rig.submit(the.commands);
}

enum class Fetch : std::uint8_t { Vertices, Indices, Indirect };

template <Fetch what>
void drawBuffers(Rig& rig, bool racy) {
  VkImageView target = rig.view(rig.image("target"));
  const Buffers the(rig);
  const VkDeviceSize offset = racy ? 0 : half;
  const Graphics state{.vertex = what == Fetch::Vertices ? "place" : "cover"};
  fill(the.commands, the.contested);
  beginRendering(the.commands, target);
  vkCmdBindPipeline(the.commands, graphicsPoint, rig.graphics(state, rig.layout(VK_DESCRIPTOR_TYPE_SAMPLER)));
  if (what == Fetch::Vertices) {
    vkCmdBindVertexBuffers(the.commands, 0, 1, &the.contested, &offset);
    vkCmdDraw(the.commands, 3, 1, 0, 0);
  } else if (what == Fetch::Indices) {
    vkCmdBindIndexBuffer(the.commands, the.contested, 0, VK_INDEX_TYPE_UINT32);
    vkCmdDrawIndexed(the.commands, 3, 1, static_cast<std::uint32_t>(offset / 4), 0, 0);
  } else {
    vkCmdDrawIndirect(the.commands, the.contested, offset, 1, sizeof(VkDrawIndirectCommand));
  }
  vkCmdEndRendering(the.commands);
  rig.submit(the.commands);
}

void indirectDispatch(Rig& rig, bool racy) {
  const Buffers the(rig);
  const Layout layout = rig.layout(VK_DESCRIPTOR_TYPE_STORAGE_BUFFER);
  const VkDescriptorBufferInfo info{the.other, 0, half};
  dispatch(rig, the.commands, "read_buffer", layout, setOf(rig, layout, &info));
  fill(the.commands, the.contested);
  vkCmdDispatchIndirect(the.commands, the.contested, racy ? 0 : half);
  rig.submit(the.commands);
}

/// One pass draws an image, and the next samples it.
void draws(Rig& rig, bool racy) {
  const Images the(rig);
  const Layout layout = rig.layout(VK_DESCRIPTOR_TYPE_COMBINED_IMAGE_SAMPLER);
  const VkDescriptorImageInfo info{
      rig.make(vkCreateSampler, vkDestroySampler, {VK_STRUCTURE_TYPE_SAMPLER_CREATE_INFO}),
      rig.view(the.contested), general};
  VkDescriptorSet set = setOf(rig, layout, nullptr, &info);
  const VkFlags written = racy ? 0 : VK_ACCESS_COLOR_ATTACHMENT_WRITE_BIT;
  const VkSubpassDependency dependency{0,
                                       VK_SUBPASS_EXTERNAL,
                                       VK_PIPELINE_STAGE_COLOR_ATTACHMENT_OUTPUT_BIT,
                                       VK_PIPELINE_STAGE_FRAGMENT_SHADER_BIT,
                                       written,
                                       VK_ACCESS_SHADER_READ_BIT};
  for (const bool first : {true, false}) {
    VkRenderPass pass = renderPass(rig, first ? &dependency : nullptr);
    rig.name(VK_OBJECT_TYPE_RENDER_PASS, pass, first ? "scene" : "blur");
    const VkDebugUtilsLabelEXT label{VK_STRUCTURE_TYPE_DEBUG_UTILS_LABEL_EXT, nullptr,
                                     first ? "Draw scene" : "Blur scene"};
    rig.find<PFN_vkCmdBeginDebugUtilsLabelEXT>("vkCmdBeginDebugUtilsLabelEXT")(the.commands, &label);
    beginPass(rig, the.commands, pass, first ? info.imageView : rig.view(the.other));
    vkCmdBindPipeline(the.commands, graphicsPoint,
                      rig.graphics({.fragment = first ? "paint" : "look_up", .pass = pass}, layout));
    // It is bound in the first pass too, whose shader does not use it.
    vkCmdBindDescriptorSets(the.commands, graphicsPoint, layout.pipeline, 0, 1, &set, 0, nullptr);
    vkCmdDraw(the.commands, 3, 1, 0, 0);
    vkCmdEndRenderPass(the.commands);
    rig.find<PFN_vkCmdEndDebugUtilsLabelEXT>("vkCmdEndDebugUtilsLabelEXT")(the.commands);
  }
  rig.submit(the.commands);
}

void bufferCopies(Rig& rig, bool racy) {
  const Buffers the(rig);
  fill(the.commands, the.contested);
  copy(the.commands, the.contested, the.other, racy ? half - 1 : half);
  rig.submit(the.commands);
}

void imageCopies(Rig& rig, bool racy) {
  const Images the(rig);
  for (const int x : {0, racy ? 7 : 8}) {
    const VkImageCopy region{top, {}, top, {x, 0, 0}, {8, 8, 1}};
    vkCmdCopyImage(the.commands, the.other, general, the.contested, general, 1, &region);
  }
  rig.submit(the.commands);
}

void bufferImageCopies(Rig& rig, bool racy) {
  VkImage image = rig.image("image");
  const Buffers the(rig);
  fill(the.commands, the.contested, half);
  const VkBufferImageCopy region{racy ? 4U : 0U, 0, 0, top, {}, {side, side, 1}};
  vkCmdCopyBufferToImage(the.commands, the.contested, image, general, 1, &region);
  rig.submit(the.commands);
}

void blits(Rig& rig, bool racy) {
  const Images the(rig);
  for (const int y : {0, racy ? 7 : 8}) {
    // The destination is flipped.
    const VkImageBlit region{top, {{0, 0, 0}, {4, 4, 1}}, top, {{0, y + 8, 0}, {8, y, 1}}};
    vkCmdBlitImage(the.commands, the.other, general, the.contested, general, 1, &region, VK_FILTER_NEAREST);
  }
  rig.submit(the.commands);
}

void clears(Rig& rig, bool racy) {
  const Images the(rig);
  clear(the.commands, the.contested, 0, racy ? 0 : 1);
  const VkImageCopy region{top, {}, top, {}, {side, side, 1}};
  vkCmdCopyImage(the.commands, the.contested, general, the.other, general, 1, &region);
  rig.submit(the.commands);
}

void queryCopies(Rig& rig, bool racy) {
  const Buffers the(rig);
  VkQueryPool pool =
      rig.make(vkCreateQueryPool, vkDestroyQueryPool,
               {VK_STRUCTURE_TYPE_QUERY_POOL_CREATE_INFO, nullptr, 0, VK_QUERY_TYPE_TIMESTAMP, 1});
  vkCmdResetQueryPool(the.commands, pool, 0, 1);
  vkCmdWriteTimestamp(the.commands, VK_PIPELINE_STAGE_TOP_OF_PIPE_BIT, pool, 0);
  vkCmdCopyQueryPoolResults(the.commands, pool, 0, 1, the.contested, half - 8, 8,
                            VK_QUERY_RESULT_64_BIT | VK_QUERY_RESULT_WAIT_BIT);
  fill(the.commands, the.contested, racy ? half - 4 : half);
  rig.submit(the.commands);
}

void secondaries(Rig& rig, bool racy) {
  const Buffers the(rig);
  VkCommandBuffer secondary = rig.begin(0, VK_COMMAND_BUFFER_LEVEL_SECONDARY);
  if (!racy) barrier(secondary, transfer, transferWrite, transfer, transferRead);
  copy(secondary, the.contested, the.other);
  must(vkEndCommandBuffer(secondary));
  fill(the.commands, the.contested);
  vkCmdExecuteCommands(the.commands, 1, &secondary);
  rig.submit(the.commands);
}

void neverSubmitted(Rig& rig, bool racy) {
  const Buffers the(rig);
  fill(the.commands, the.contested);
  fill(the.commands, racy ? the.contested : the.other);
  must(vkEndCommandBuffer(the.commands));
}

void barriers(Rig& rig, bool racy) {
  const Buffers the(rig);
  fill(the.commands, the.contested);
  barrier(the.commands, transfer, racy ? 0 : transferWrite, transfer, transferRead);
  copy(the.commands, the.contested, the.other);
  rig.submit(the.commands);
}

void bufferBarriers2(Rig& rig, bool racy) {
  const Buffers the(rig);
  const VkBufferMemoryBarrier2 range{VK_STRUCTURE_TYPE_BUFFER_MEMORY_BARRIER_2,
                                     nullptr,
                                     transfer,
                                     transferWrite,
                                     VK_PIPELINE_STAGE_2_COPY_BIT,
                                     transferRead,
                                     VK_QUEUE_FAMILY_IGNORED,
                                     VK_QUEUE_FAMILY_IGNORED,
                                     the.contested,
                                     0,
                                     racy ? half - 4 : half};
  const VkDependencyInfo info{.sType = VK_STRUCTURE_TYPE_DEPENDENCY_INFO,
                              .bufferMemoryBarrierCount = 1,
                              .pBufferMemoryBarriers = &range};
  fill(the.commands, the.contested);
  vkCmdPipelineBarrier2(the.commands, &info);
  copy(the.commands, the.contested, the.other);
  must(vkEndCommandBuffer(the.commands));
  const VkCommandBufferSubmitInfo commands{VK_STRUCTURE_TYPE_COMMAND_BUFFER_SUBMIT_INFO, nullptr,
                                           the.commands};
  const VkSubmitInfo2 submission{.sType = VK_STRUCTURE_TYPE_SUBMIT_INFO_2,
                                 .commandBufferInfoCount = 1,
                                 .pCommandBufferInfos = &commands};
  must(vkQueueSubmit2(rig.queues[0], 1, &submission, VK_NULL_HANDLE));
}

template <bool second>
void events(Rig& rig, bool racy) {
  const Buffers the(rig);
  VkEvent event = rig.make(vkCreateEvent, vkDestroyEvent, {VK_STRUCTURE_TYPE_EVENT_CREATE_INFO});
  const VkMemoryBarrier older{VK_STRUCTURE_TYPE_MEMORY_BARRIER, nullptr, transferWrite, transferRead};
  const VkMemoryBarrier2 newer{
      VK_STRUCTURE_TYPE_MEMORY_BARRIER_2, nullptr, transfer, transferWrite, transfer, transferRead};
  const VkDependencyInfo info{VK_STRUCTURE_TYPE_DEPENDENCY_INFO, nullptr, 0, 1, &newer};
  if (!racy) fill(the.commands, the.contested);
  second ? vkCmdSetEvent2(the.commands, event, &info) : vkCmdSetEvent(the.commands, event, transfer);
  if (racy) fill(the.commands, the.contested);
  second ? vkCmdWaitEvents2(the.commands, 1, &event, &info)
         : vkCmdWaitEvents(the.commands, 1, &event, transfer, transfer, 1, &older, 0, nullptr, 0, nullptr);
  copy(the.commands, the.contested, the.other);
  rig.submit(the.commands);
}

/// A barrier does not reach another queue.
void severalQueues(Rig& rig, bool racy) {
  const Buffers the(rig);
  fill(the.commands, the.contested);
  rig.submit(the.commands);
  const std::uint32_t queue = racy ? 1 : 0;
  VkCommandBuffer later = rig.begin(queue);
  barrier(later, transfer, transferWrite, transfer, transferRead);
  copy(later, the.contested, the.other);
  rig.submit(later, {.queue = queue});
}

void queueSemaphores(Rig& rig, bool racy) {
  const Buffers the(rig);
  VkSemaphore done = racy ? VK_NULL_HANDLE : rig.semaphore();
  fill(the.commands, the.contested);
  rig.submit(the.commands, {.signal = done});
  VkCommandBuffer later = rig.begin(1);
  copy(later, the.contested, the.other);
  rig.submit(later, {.queue = 1, .wait = done});
}

/// The transition that the transfer carries must wait for the clear.
void ownershipTransfers(Rig& rig, bool racy) {
  const Images the(rig);
  VkSemaphore released = rig.semaphore();
  constexpr VkImageLayout source = VK_IMAGE_LAYOUT_TRANSFER_SRC_OPTIMAL;
  VkImageMemoryBarrier handOver = transition(the.contested, general, source, racy ? 0 : transferWrite, 0);
  handOver.srcQueueFamilyIndex = 0;
  handOver.dstQueueFamilyIndex = 1;
  clear(the.commands, the.contested);
  barrier(the.commands, racy ? computeShader : transfer, VK_PIPELINE_STAGE_BOTTOM_OF_PIPE_BIT, handOver);
  rig.submit(the.commands, {.signal = released});
  VkCommandBuffer later = rig.begin(1);
  handOver.srcAccessMask = 0;
  handOver.dstAccessMask = transferRead;
  barrier(later, VK_PIPELINE_STAGE_TOP_OF_PIPE_BIT, transfer, handOver);
  const VkBufferImageCopy region{0, 0, 0, top, {}, {side, side, 1}};
  vkCmdCopyImageToBuffer(later, the.contested, source, rig.buffer("other"), 1, &region);
  rig.submit(later, {.queue = 1, .wait = released});
}

void binarySemaphores(Rig& rig, bool racy) {
  const Buffers the(rig);
  VkSemaphore done = rig.semaphore();
  fill(the.commands, the.contested);
  rig.submit(the.commands, {.signal = done});
  VkCommandBuffer later = rig.begin();
  copy(later, the.contested, the.other);
  rig.submit(later, {.wait = done, .waitStage = racy ? computeShader : transfer});
}

enum class Wait : std::uint8_t { OnDevice, Timeline, Counter, Fence, FenceStatus };

/// Of two submissions the second writes. The racy program waits only for the first.
template <Wait how>
void waits(Rig& rig, bool racy) {
  const Buffers the(rig);
  VkSemaphore timeline = rig.semaphore(VK_SEMAPHORE_TYPE_TIMELINE);
  const std::array fences{rig.fence(), rig.fence()};
  const std::uint64_t value = racy ? 1 : 2;
  const auto poll = [&] {
    for (std::uint64_t reached = 0; reached < value;)
      must(vkGetSemaphoreCounterValue(rig.device, timeline, &reached));
  };
  rig.submit(rig.begin(), {.signal = timeline, .signalValue = 1, .fence = fences[0]});
  // A later look at the counter might see the second submission too.
  if (how == Wait::Counter && racy) poll();
  fill(the.commands, the.contested);
  rig.submit(the.commands, {.signal = timeline, .signalValue = 2, .fence = fences[1]});
  const VkSemaphoreWaitInfo info{VK_STRUCTURE_TYPE_SEMAPHORE_WAIT_INFO, nullptr, 0, 1, &timeline, &value};
  if (how == Wait::Timeline) must(vkWaitSemaphores(rig.device, &info, UINT64_MAX));
  if (how == Wait::Counter && !racy) poll();
  if (how == Wait::Fence) must(vkWaitForFences(rig.device, 1, &fences.at(value - 1), VK_TRUE, UINT64_MAX));
  while (how == Wait::FenceStatus && vkGetFenceStatus(rig.device, fences.at(value - 1)) == VK_NOT_READY)
    continue;
  VkCommandBuffer later = rig.begin();
  copy(later, the.contested, the.other);
  rig.submit(later, {.wait = how == Wait::OnDevice ? timeline : VK_NULL_HANDLE, .waitValue = value});
}

void queueIdle(Rig& rig, bool racy) {
  const Buffers the(rig);
  fill(the.commands, the.contested);
  rig.submit(the.commands);
  must(vkQueueWaitIdle(rig.queues.at(racy ? 1 : 0)));
  VkCommandBuffer later = rig.begin();
  copy(later, the.contested, the.other);
  rig.submit(later);
}

template <bool atAcquire>
void presentation(Rig& rig, bool racy) {
  const Swapchain swapchain = rig.swapchain();
  for (int frame = 0; frame < 5; ++frame) {
    VkSemaphore acquired = rig.semaphore();
    VkSemaphore drawn = racy && !atAcquire ? VK_NULL_HANDLE : rig.semaphore();
    std::uint32_t index = 0;
    must(vkAcquireNextImageKHR(rig.device, swapchain.handle, UINT64_MAX, acquired, VK_NULL_HANDLE, &index));
    VkImage image = swapchain.images.at(index);
    VkCommandBuffer commands = rig.begin();
    barrier(commands, racy && atAcquire ? computeShader : transfer, transfer,
            transition(image, VK_IMAGE_LAYOUT_UNDEFINED, general, 0, transferWrite));
    clear(commands, image);
    barrier(commands, transfer, VK_PIPELINE_STAGE_BOTTOM_OF_PIPE_BIT,
            transition(image, general, VK_IMAGE_LAYOUT_PRESENT_SRC_KHR, transferWrite, 0));
    rig.submit(commands, {.wait = acquired, .waitStage = transfer, .signal = drawn});
    const VkPresentInfoKHR info{VK_STRUCTURE_TYPE_PRESENT_INFO_KHR,
                                nullptr,
                                drawn == VK_NULL_HANDLE ? 0U : 1U,
                                &drawn,
                                1,
                                &swapchain.handle,
                                &index};
    must(vkQueuePresentKHR(rig.queues[0], &info));
  }
}

}  // namespace

const std::map<std::string, Feature>& features() {
  static const std::map<std::string, Feature> all = {
      {"buffer-ranges", bufferRanges},
      {"memory-ranges", memoryRanges},
      {"image-levels", imageLevels},
      {"image-views", imageViews},
      {"buffer-views", bufferViews},
      {"framebuffers", framebuffers<false>},
      {"imageless-framebuffers", framebuffers<true>},
      {"dynamic-rendering", dynamicRendering},
      {"pipeline-state", depthWrites<false>},
      {"dynamic-state", depthWrites<true>},
      {"descriptors", descriptors<Update::Written>},
      {"copied-descriptors", descriptors<Update::Copied>},
      {"templates", descriptors<Update::Template>},
      {"pushed-descriptors", descriptors<Update::Pushed>},
      {"pushed-templates", descriptors<Update::PushedTemplate>},
      {"dynamic-offsets", dynamicOffsets},
      {"vertex-buffers", drawBuffers<Fetch::Vertices>},
      {"index-buffers", drawBuffers<Fetch::Indices>},
      {"indirect-draws", drawBuffers<Fetch::Indirect>},
      {"indirect-dispatches", indirectDispatch},
      {"draws", draws},
      {"dispatches", dispatches},
      {"buffer-copies", bufferCopies},
      {"image-copies", imageCopies},
      {"buffer-image-copies", bufferImageCopies},
      {"blits", blits},
      {"clears", clears},
      {"query-copies", queryCopies},
      {"secondaries", secondaries},
      {"never-submitted", neverSubmitted},
      {"barriers", barriers},
      {"barriers2", bufferBarriers2},
      {"events", events<false>},
      {"events2", events<true>},
      {"queues", severalQueues},
      {"queue-semaphores", queueSemaphores},
      {"queue-ownership", ownershipTransfers},
      {"queue-idle", queueIdle},
      {"binary-semaphores", binarySemaphores},
      {"timeline-semaphores", waits<Wait::OnDevice>},
      {"timeline-host-waits", waits<Wait::Timeline>},
      {"timeline-counters", waits<Wait::Counter>},
      {"fences", waits<Wait::Fence>},
      {"fence-status", waits<Wait::FenceStatus>},
      {"swapchain-acquire", presentation<true>},
      {"swapchain-present", presentation<false>},
  };
  return all;
}

}  // namespace rig
