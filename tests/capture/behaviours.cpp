// What else programs do that the layer must bear.
#include <fcntl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <csignal>
#include <cstdio>
#include <memory>
#include <thread>

#include "tests/capture/rig.hpp"

namespace rig {
namespace {

using Words = std::vector<std::string>;

/// Following it is a crash.
struct Wild {
  template <class Target>
  operator Target*() const {
    return std::bit_cast<Target*>(std::uintptr_t{0x10});
  }
} constexpr wild;

void race(Rig& rig) { features().at("barriers")(rig, true); }

void announce(const char* text) {
  std::puts(text);
  static_cast<void>(std::fflush(stdout));
}

/// Ends by the signal with this number.
void crash(const Words& words) {
  Rig rig;
  race(rig);
  static_cast<void>(std::raise(std::stoi(words.at(0))));
}

void hang(const Words& words) {
  if (!words.empty()) static_cast<void>(std::signal(SIGINT, [](int) { announce("ignored"); }));
  Rig rig;
  race(rig);
  announce("ready");
  // A test that fails must not leave it behind.
  alarm(60);
  while (true) pause();
}

void idle(const Words& /*words*/) { const Rig rig; }

/// As a browser does with its GPU process, it starts a child again whenever that ends.
void supervise(const Words& /*words*/) {
  alarm(60);
  while (true) {
    announce("starting");
    if (fork() == 0) {
      alarm(60);
      Rig rig;
      features().at("swapchain-present")(rig, false);
      while (true) pause();
    }
    wait(nullptr);
  }
}

/// One thread submits and signals; the other waits for each value.
void threads(const Words& /*words*/) {
  constexpr std::uint64_t rounds = 200;
  Rig rig;
  VkSemaphore submitted = rig.semaphore(VK_SEMAPHORE_TYPE_TIMELINE);
  VkSemaphore seen = rig.semaphore(VK_SEMAPHORE_TYPE_TIMELINE);
  const auto wait = [&](VkSemaphore semaphore, std::uint64_t value) {
    const VkSemaphoreWaitInfo info{VK_STRUCTURE_TYPE_SEMAPHORE_WAIT_INFO, nullptr, 0, 1, &semaphore, &value};
    must(vkWaitSemaphores(rig.device, &info, UINT64_MAX));
  };
  const auto churn = [&] {
    for (std::uint64_t round = 0; round < rounds; ++round) {
      const VkEventCreateInfo info{VK_STRUCTURE_TYPE_EVENT_CREATE_INFO};
      VkEvent event = VK_NULL_HANDLE;
      must(vkCreateEvent(rig.device, &info, nullptr, &event));
      must(vkSetEvent(rig.device, event));
      vkDestroyEvent(rig.device, event, nullptr);
    }
  };
  const auto observe = [&] {
    for (std::uint64_t value = 1; value <= rounds; ++value) {
      wait(submitted, value);
      const VkSemaphoreSignalInfo info{VK_STRUCTURE_TYPE_SEMAPHORE_SIGNAL_INFO, nullptr, seen, value};
      must(vkSignalSemaphore(rig.device, &info));
    }
  };
  VkBuffer buffer = rig.buffer("shared");
  const std::array others{std::jthread(churn), std::jthread(churn), std::jthread(observe)};
  for (std::uint64_t value = 1; value <= rounds; ++value) {
    VkCommandBuffer commands = rig.begin();
    fill(commands, buffer);
    rig.submit(commands, {.signal = submitted, .signalValue = value});
    wait(seen, value);
  }
}

/// Two instances at once, then a third that ends only with the process.
void instances(const Words& /*words*/) {
  static std::unique_ptr<Rig> last;
  {
    Rig first;
    Rig second;
    features().at("barriers")(first, false);
    features().at("barriers")(second, false);
  }
  last = std::make_unique<Rig>();
  race(*last);
}

/// Only the child races.
void forks(const Words& /*words*/) {
  Rig rig;
  VkCommandBuffer commands = rig.begin();
  fill(commands, rig.buffer("parent's"));
  if (const pid_t child = fork(); child != 0) {
    waitpid(child, nullptr, 0);
    return rig.submit(commands);
  }
  race(*std::make_unique<Rig>());
  _exit(0);
}

/// Puts a file of its own in place of every descriptor.
void reuseFiles(const Words& words) {
  Rig rig;
  const int own = open(words.at(0).c_str(), O_WRONLY | O_CREAT, 0600);
  for (int number = STDERR_FILENO + 1; number < 64; ++number) dup2(own, number);
  race(rig);
}

void ignoredPointers(const Words& /*words*/) {
  Rig rig;
  rig.make(vkCreateBuffer, vkDestroyBuffer,
           {VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO, nullptr, 0, half, 1, VK_SHARING_MODE_EXCLUSIVE, 2, wild});
  rig.make(vkCreateImage, vkDestroyImage,
           {.sType = VK_STRUCTURE_TYPE_IMAGE_CREATE_INFO,
            .queueFamilyIndexCount = 2,
            .pQueueFamilyIndices = wild});
  const VkDescriptorSetLayoutBinding binding{0, VK_DESCRIPTOR_TYPE_STORAGE_BUFFER, 1, 1, wild};
  rig.make(vkCreateDescriptorSetLayout, vkDestroyDescriptorSetLayout,
           {VK_STRUCTURE_TYPE_DESCRIPTOR_SET_LAYOUT_CREATE_INFO, nullptr, 0, 1, &binding});
  const VkSubpassDescription empty{
      .pInputAttachments = wild, .pColorAttachments = wild, .pResolveAttachments = wild};
  VkRenderPass pass =
      rig.make(vkCreateRenderPass, vkDestroyRenderPass,
               {VK_STRUCTURE_TYPE_RENDER_PASS_CREATE_INFO, nullptr, 0, 0, wild, 1, &empty, 0, wild});
  rig.make(vkCreateFramebuffer, vkDestroyFramebuffer,
           {VK_STRUCTURE_TYPE_FRAMEBUFFER_CREATE_INFO, nullptr, VK_FRAMEBUFFER_CREATE_IMAGELESS_BIT, pass, 1,
            wild});

  const Layout layout = rig.layout(VK_DESCRIPTOR_TYPE_STORAGE_BUFFER);
  const VkDescriptorBufferInfo buffer{rig.buffer("\"odd\\\n\xff\xc3\xa9"), 0, half};
  VkWriteDescriptorSet write = writeOf(rig.set(layout), layout);
  write.pImageInfo = wild;
  write.pTexelBufferView = wild;
  write.pBufferInfo = &buffer;
  vkUpdateDescriptorSets(rig.device, 1, &write, 0, wild);
  VkCommandBuffer commands = rig.begin();
  must(vkEndCommandBuffer(commands));
  const VkCommandBufferBeginInfo begin{VK_STRUCTURE_TYPE_COMMAND_BUFFER_BEGIN_INFO, nullptr, 0, wild};
  must(vkBeginCommandBuffer(commands, &begin));
  write.descriptorType = VK_DESCRIPTOR_TYPE_SAMPLER;
  write.pBufferInfo = wild;
  rig.find<PFN_vkCmdPushDescriptorSetKHR>("vkCmdPushDescriptorSetKHR")(
      commands, VK_PIPELINE_BIND_POINT_COMPUTE, layout.pipeline, 0, 1, &write);

  using Info = VkGraphicsPipelineCreateInfo;
  const VkPipelineRasterizationStateCreateInfo discard{
      .sType = VK_STRUCTURE_TYPE_PIPELINE_RASTERIZATION_STATE_CREATE_INFO,
      .rasterizerDiscardEnable = VK_TRUE};
  const VkPipelineRenderingCreateInfo formats{VK_STRUCTURE_TYPE_PIPELINE_RENDERING_CREATE_INFO, nullptr, 0, 1,
                                              wild};
  const VkPipelineViewportStateCreateInfo viewports{
      VK_STRUCTURE_TYPE_PIPELINE_VIEWPORT_STATE_CREATE_INFO, nullptr, 0, 1, wild, 1, wild};
  const VkPipelineColorBlendStateCreateInfo blend{
      .sType = VK_STRUCTURE_TYPE_PIPELINE_COLOR_BLEND_STATE_CREATE_INFO,
      .attachmentCount = 1,
      .pAttachments = wild};
  const auto withoutOutput = [&](Info& info) {
    info.pNext = &formats;
    info.pTessellationState = wild;
    info.pDepthStencilState = wild;
    info.pColorBlendState = wild;
  };
  const auto discarding = [&](Info& info) {
    withoutOutput(info);
    info.pRasterizationState = &discard;
    info.pViewportState = wild;
    info.pMultisampleState = wild;
  };
  rig.graphics({.edit = discarding}, layout);
  rig.graphics({.pass = pass, .edit = withoutOutput}, layout);
  const auto dynamic = [&](Info& info) {
    info.pVertexInputState = wild;
    info.pViewportState = &viewports;
    info.pDepthStencilState = wild;
    info.pColorBlendState = &blend;
  };
  rig.graphics({.dynamic = {VK_DYNAMIC_STATE_VIEWPORT, VK_DYNAMIC_STATE_SCISSOR_WITH_COUNT,
                            VK_DYNAMIC_STATE_VERTEX_INPUT_EXT, VK_DYNAMIC_STATE_COLOR_BLEND_ENABLE_EXT,
                            VK_DYNAMIC_STATE_COLOR_BLEND_EQUATION_EXT, VK_DYNAMIC_STATE_COLOR_WRITE_MASK_EXT},
                .edit = dynamic},
               layout);

  // A library that discards, and a pipeline whose fragment state is ignored because of it.
  VkGraphicsPipelineLibraryCreateInfoEXT subsets{
      VK_STRUCTURE_TYPE_GRAPHICS_PIPELINE_LIBRARY_CREATE_INFO_EXT, nullptr,
      VK_GRAPHICS_PIPELINE_LIBRARY_PRE_RASTERIZATION_SHADERS_BIT_EXT};
  const auto part = [&](Info& info) {
    discarding(info);
    info.pNext = &subsets;
    info.pVertexInputState = wild;
    info.pInputAssemblyState = wild;
  };
  VkPipeline library = rig.graphics({.edit = part}, layout);
  VkPipelineLibraryCreateInfoKHR libraries{VK_STRUCTURE_TYPE_PIPELINE_LIBRARY_CREATE_INFO_KHR, nullptr, 1,
                                           &library};
  subsets.pNext = &libraries;
  subsets.flags = VK_GRAPHICS_PIPELINE_LIBRARY_FRAGMENT_OUTPUT_INTERFACE_BIT_EXT;
  const auto linked = [&](Info& info) {
    part(info);
    info.pStages = wild;
    info.pRasterizationState = wild;
  };
  rig.graphics({.edit = linked}, layout);
}

/// As the pushed descriptors, in Vulkan 1.4's spelling.
void newerSpelling(const Words& words) {
  Rig rig;
  VkBuffer buffer = rig.buffer("contested");
  const Layout layout = rig.layout(VK_DESCRIPTOR_TYPE_STORAGE_BUFFER, true);
  const VkDescriptorBufferInfo range{buffer, words.at(0) == "racy" ? 0 : half, half};
  VkWriteDescriptorSet write = writeOf(VK_NULL_HANDLE, layout);
  write.pBufferInfo = &range;
  const struct {
    std::int32_t sType;
    const void* pNext;
    VkShaderStageFlags stageFlags;
    VkPipelineLayout layout;
    std::uint32_t set;
    std::uint32_t descriptorWriteCount;
    const VkWriteDescriptorSet* pDescriptorWrites;
  } push{1000545005, nullptr, VK_SHADER_STAGE_COMPUTE_BIT, layout.pipeline, 0, 1, &write};
  VkCommandBuffer commands = rig.begin();
  fill(commands, buffer);
  rig.find<void (*)(VkCommandBuffer, const void*)>("vkCmdPushDescriptorSet2")(commands, &push);
  rig.find<void (*)(VkCommandBuffer, VkBuffer, VkDeviceSize, VkDeviceSize, VkIndexType)>(
      "vkCmdBindIndexBuffer2KHR")(commands, buffer, 4, 8, VK_INDEX_TYPE_UINT32);
  vkCmdBindPipeline(commands, VK_PIPELINE_BIND_POINT_COMPUTE, rig.compute("read_buffer", layout));
  vkCmdDispatch(commands, 1, 1, 1);
  rig.submit(commands);
}

/// Calls the first of these commands, and only looks up the others.
void unknownCommands(const Words& words) {
  Rig rig;
  for (const std::string& name : words)
    must(vkGetDeviceProcAddr(rig.device, name.c_str()) == nullptr ? VK_ERROR_UNKNOWN : VK_SUCCESS);
  VkCommandBuffer commands = rig.begin();
  const std::array<std::uint64_t, 32> nothing{};
  rig.find<void (*)(VkCommandBuffer, const void*)>(words.at(0).c_str())(commands, &nothing);
  rig.submit(commands);
}

/// Prints a texel that it has read with VK_EXT_host_image_copy.
void hostCopy(const Words& /*words*/) {
  constexpr VkImageUsageFlags hostTransfer = 0x00400000;
  Rig rig;
  VkImage image = rig.image("copied", colorFormat, hostTransfer);
  VkCommandBuffer commands = rig.begin();
  clear(commands, image);
  rig.submit(commands);
  must(vkDeviceWaitIdle(rig.device));
  std::uint32_t texel = 0;
  const struct {
    std::int32_t sType;
    const void* pNext;
    void* pHostPointer;
    std::array<std::uint32_t, 2> pitches;
    VkImageSubresourceLayers imageSubresource;
    VkOffset3D imageOffset;
    VkExtent3D imageExtent;
  } region{1000270003, nullptr, &texel, {}, {VK_IMAGE_ASPECT_COLOR_BIT, 0, 0, 1}, {}, {1, 1, 1}};
  const struct {
    std::int32_t sType;
    const void* pNext;
    VkFlags flags;
    VkImage srcImage;
    VkImageLayout srcImageLayout;
    std::uint32_t regionCount;
    const void* pRegions;
  } info{1000270004, nullptr, 0, image, general, 1, &region};
  must(rig.find<VkResult (*)(VkDevice, const void*)>("vkCopyImageToMemoryEXT")(rig.device, &info));
  std::printf("%08x\n", texel);
}

/// Makes a compute pipeline of each pair of a file and an entry point.
void shaders(const Words& words) {
  Rig rig;
  const Layout layout = rig.layout(VK_DESCRIPTOR_TYPE_STORAGE_BUFFER);
  for (std::size_t index = 0; index + 1 < words.size(); index += 2) {
    if (words[index].ends_with(".frag.spv")) {
      rig.graphics({.fragment = words[index].c_str()}, layout);
    } else {
      rig.compute(words[index], layout, words[index + 1].c_str());
    }
  }
}

/// Race-free frames of 20 passes with 50 draws each, recorded anew every time.
void frames(const Words& words) {
  Rig rig;
  const Layout layout = rig.layout(VK_DESCRIPTOR_TYPE_COMBINED_IMAGE_SAMPLER);
  VkPipeline pipeline = rig.graphics({.vertex = "place", .fragment = "look_up"}, layout);
  VkSampler sampler = rig.make(vkCreateSampler, vkDestroySampler, {VK_STRUCTURE_TYPE_SAMPLER_CREATE_INFO});
  const std::array views{rig.view(rig.image("ping")), rig.view(rig.image("pong"))};
  const std::array sets{rig.set(layout), rig.set(layout)};
  VkBuffer vertices = rig.buffer("vertices");
  VkFence fence = rig.fence();
  VkCommandBuffer commands = rig.begin();
  for (int frame = std::stoi(words.at(0)); frame > 0; --frame) {
    for (std::size_t pass = 0; pass < 20; ++pass) {
      const VkDescriptorImageInfo source{sampler, views.at(1 - pass % 2), general};
      VkWriteDescriptorSet write = writeOf(sets.at(pass % 2), layout);
      write.pImageInfo = &source;
      if (pass < 2) vkUpdateDescriptorSets(rig.device, 1, &write, 0, nullptr);
      barrier(commands, VK_PIPELINE_STAGE_ALL_GRAPHICS_BIT, VK_ACCESS_MEMORY_WRITE_BIT,
              VK_PIPELINE_STAGE_ALL_GRAPHICS_BIT, VK_ACCESS_MEMORY_READ_BIT | VK_ACCESS_MEMORY_WRITE_BIT);
      beginRendering(commands, views.at(pass % 2));
      vkCmdBindPipeline(commands, VK_PIPELINE_BIND_POINT_GRAPHICS, pipeline);
      for (VkDeviceSize offset = 0; offset < VkDeviceSize{50} * 16; offset += 16) {
        vkCmdBindDescriptorSets(commands, VK_PIPELINE_BIND_POINT_GRAPHICS, layout.pipeline, 0, 1,
                                &write.dstSet, 0, nullptr);
        vkCmdBindVertexBuffers(commands, 0, 1, &vertices, &offset);
        vkCmdDraw(commands, 3, 1, 0, 0);
      }
      vkCmdEndRendering(commands);
    }
    rig.submit(commands, {.fence = fence});
    must(vkWaitForFences(rig.device, 1, &fence, VK_TRUE, UINT64_MAX));
    must(vkResetFences(rig.device, 1, &fence));
    const VkCommandBufferBeginInfo begin{VK_STRUCTURE_TYPE_COMMAND_BUFFER_BEGIN_INFO};
    if (frame > 1) must(vkBeginCommandBuffer(commands, &begin));
  }
}

}  // namespace

const std::map<std::string, Behaviour>& behaviours() {
  static const std::map<std::string, Behaviour> all = {
      {"crash", crash},
      {"hang", hang},
      {"idle", idle},
      {"supervise", supervise},
      {"threads", threads},
      {"instances", instances},
      {"fork", forks},
      {"reuse-files", reuseFiles},
      {"ignored-pointers", ignoredPointers},
      {"newer-spelling", newerSpelling},
      {"unknown-commands", unknownCommands},
      {"host-copy", hostCopy},
      {"shaders", shaders},
      {"frames", frames},
  };
  return all;
}

}  // namespace rig
