#include "bench/passes_under_layer.hpp"

#include <array>

#include "runtime_oracle/shaders.hpp"

namespace passproof::oracle {
namespace {

constexpr std::uint32_t imageCount = 50;
constexpr VkExtent2D extent{Image::defaultExtent, Image::defaultExtent};
constexpr VkFormat format = VK_FORMAT_R8G8B8A8_UNORM;
constexpr VkImageLayout readOnly = VK_IMAGE_LAYOUT_SHADER_READ_ONLY_OPTIMAL;

template <class Info, class Handle>
Handle make(const Device& device,
            VkResult (*create)(VkDevice, const Info*, const VkAllocationCallbacks*, Handle*),
            const std::type_identity_t<Info>& info) {
  Handle handle = VK_NULL_HANDLE;
  succeed(create(device.handle, &info, nullptr, &handle), "a call that creates an object");
  return handle;
}

VkRenderPass renderToTexture(const Device& device) {
  const VkAttachmentDescription2 attachment{.sType = VK_STRUCTURE_TYPE_ATTACHMENT_DESCRIPTION_2,
                                            .format = format,
                                            .samples = VK_SAMPLE_COUNT_1_BIT,
                                            .loadOp = VK_ATTACHMENT_LOAD_OP_CLEAR,
                                            .finalLayout = readOnly};
  const VkAttachmentReference2 color{VK_STRUCTURE_TYPE_ATTACHMENT_REFERENCE_2, nullptr, 0,
                                     VK_IMAGE_LAYOUT_COLOR_ATTACHMENT_OPTIMAL};
  const VkSubpassDescription2 subpass{.sType = VK_STRUCTURE_TYPE_SUBPASS_DESCRIPTION_2,
                                      .colorAttachmentCount = 1,
                                      .pColorAttachments = &color};
  constexpr auto type = VK_STRUCTURE_TYPE_SUBPASS_DEPENDENCY_2;
  constexpr auto shader = VK_PIPELINE_STAGE_FRAGMENT_SHADER_BIT;
  constexpr auto output = VK_PIPELINE_STAGE_COLOR_ATTACHMENT_OUTPUT_BIT;
  constexpr auto write = VK_ACCESS_COLOR_ATTACHMENT_WRITE_BIT;
  const auto dependencies = std::to_array<VkSubpassDependency2>(
      {{type, nullptr, VK_SUBPASS_EXTERNAL, 0, shader, output, 0, write},
       {type, nullptr, 0, VK_SUBPASS_EXTERNAL, output, shader, write, VK_ACCESS_SHADER_READ_BIT}});
  return make(device, device.vk.CreateRenderPass2,
              {VK_STRUCTURE_TYPE_RENDER_PASS_CREATE_INFO_2, nullptr, 0, 1, &attachment, 1, &subpass, 2,
               dependencies.data()});
}

VkPipeline samplingPipeline(const Device& device, VkRenderPass pass, VkPipelineLayout layout) {
  const auto stageOf = [&](StageMask stage, const std::string& body) {
    const std::vector<std::uint32_t> code =
        compile("#version 450\n#extension GL_EXT_samplerless_texture_functions : require\n" + body, stage);
    return VkPipelineShaderStageCreateInfo{
        VK_STRUCTURE_TYPE_PIPELINE_SHADER_STAGE_CREATE_INFO,
        nullptr,
        0,
        shaderStageOf(stage),
        make(device, device.vk.CreateShaderModule,
             {VK_STRUCTURE_TYPE_SHADER_MODULE_CREATE_INFO, nullptr, 0, 4 * code.size(), code.data()}),
        "main"};
  };
  const std::array stages = {
      stageOf(stage::vertexShader,
              "void main() { gl_Position = vec4(gl_VertexIndex % 2 * 4 - 1, gl_VertexIndex / 2 * 4 - 1, 0, "
              "1); }"),
      stageOf(stage::fragmentShader,
              "layout(binding = 0) uniform texture2D last; layout(location = 0) out vec4 color;"
              "void main() { color = texelFetch(last, ivec2(gl_FragCoord.yx), 0); }")};
  const VkPipelineVertexInputStateCreateInfo input{VK_STRUCTURE_TYPE_PIPELINE_VERTEX_INPUT_STATE_CREATE_INFO};
  const VkPipelineInputAssemblyStateCreateInfo assembly{
      VK_STRUCTURE_TYPE_PIPELINE_INPUT_ASSEMBLY_STATE_CREATE_INFO, nullptr, 0,
      VK_PRIMITIVE_TOPOLOGY_TRIANGLE_LIST};
  const VkViewport viewport{0, 0, extent.width, extent.height, 0, 1};
  const VkRect2D scissor{{}, extent};
  const VkPipelineViewportStateCreateInfo view{
      VK_STRUCTURE_TYPE_PIPELINE_VIEWPORT_STATE_CREATE_INFO, nullptr, 0, 1, &viewport, 1, &scissor};
  const VkPipelineRasterizationStateCreateInfo raster{
      .sType = VK_STRUCTURE_TYPE_PIPELINE_RASTERIZATION_STATE_CREATE_INFO, .lineWidth = 1};
  const VkPipelineMultisampleStateCreateInfo samples{VK_STRUCTURE_TYPE_PIPELINE_MULTISAMPLE_STATE_CREATE_INFO,
                                                     nullptr, 0, VK_SAMPLE_COUNT_1_BIT};
  const VkPipelineColorBlendAttachmentState color{.colorWriteMask = 0xf};
  const VkPipelineColorBlendStateCreateInfo blend{
      .sType = VK_STRUCTURE_TYPE_PIPELINE_COLOR_BLEND_STATE_CREATE_INFO,
      .attachmentCount = 1,
      .pAttachments = &color};
  const VkGraphicsPipelineCreateInfo info{VK_STRUCTURE_TYPE_GRAPHICS_PIPELINE_CREATE_INFO,
                                          nullptr,
                                          0,
                                          2,
                                          stages.data(),
                                          &input,
                                          &assembly,
                                          nullptr,
                                          &view,
                                          &raster,
                                          &samples,
                                          nullptr,
                                          &blend,
                                          nullptr,
                                          layout,
                                          pass};
  VkPipeline pipeline = VK_NULL_HANDLE;
  succeed(device.vk.CreateGraphicsPipelines(device.handle, VK_NULL_HANDLE, 1, &info, nullptr, &pipeline),
          "vkCreateGraphicsPipelines");
  return pipeline;
}

VkImageView newImage(const Device& device) {
  VkImage image = make(device, device.vk.CreateImage,
                       {VK_STRUCTURE_TYPE_IMAGE_CREATE_INFO,
                        nullptr,
                        0,
                        VK_IMAGE_TYPE_2D,
                        format,
                        {extent.width, extent.height, 1},
                        1,
                        1,
                        VK_SAMPLE_COUNT_1_BIT,
                        VK_IMAGE_TILING_OPTIMAL,
                        VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT | VK_IMAGE_USAGE_SAMPLED_BIT});
  VkMemoryRequirements needs{};
  device.vk.GetImageMemoryRequirements(device.handle, image, &needs);
  VkDeviceMemory memory = make(device, device.vk.AllocateMemory,
                               {VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO, nullptr, needs.size,
                                device.memoryType(needs.memoryTypeBits, 0, 0)});
  succeed(device.vk.BindImageMemory(device.handle, image, memory, 0), "vkBindImageMemory");
  return make(device, device.vk.CreateImageView,
              {VK_STRUCTURE_TYPE_IMAGE_VIEW_CREATE_INFO,
               nullptr,
               0,
               image,
               VK_IMAGE_VIEW_TYPE_2D,
               format,
               {},
               {VK_IMAGE_ASPECT_COLOR_BIT, 0, 1, 0, 1}});
}

}  // namespace

void runPasses(Device& device, std::uint32_t count) {
  const Functions& vk = device.vk;
  VkRenderPass pass = renderToTexture(device);
  const VkDescriptorSetLayoutBinding binding{0, VK_DESCRIPTOR_TYPE_SAMPLED_IMAGE, 1,
                                             VK_SHADER_STAGE_FRAGMENT_BIT};
  VkDescriptorSetLayout setLayout =
      make(device, vk.CreateDescriptorSetLayout,
           {VK_STRUCTURE_TYPE_DESCRIPTOR_SET_LAYOUT_CREATE_INFO, nullptr, 0, 1, &binding});
  VkPipelineLayout layout = make(device, vk.CreatePipelineLayout,
                                 {VK_STRUCTURE_TYPE_PIPELINE_LAYOUT_CREATE_INFO, nullptr, 0, 1, &setLayout});
  VkPipeline pipeline = samplingPipeline(device, pass, layout);
  const VkDescriptorPoolSize size{binding.descriptorType, imageCount};
  const VkDescriptorSetAllocateInfo oneSet{
      VK_STRUCTURE_TYPE_DESCRIPTOR_SET_ALLOCATE_INFO, nullptr,
      make(device, vk.CreateDescriptorPool,
           {VK_STRUCTURE_TYPE_DESCRIPTOR_POOL_CREATE_INFO, nullptr, 0, imageCount, 1, &size}),
      1, &setLayout};
  std::array<VkFramebuffer, imageCount> framebuffers{};
  std::array<VkDescriptorSet, imageCount> sets{};
  for (std::uint32_t index = 0; index < imageCount; ++index) {
    const VkDescriptorImageInfo image{VK_NULL_HANDLE, newImage(device), readOnly};
    framebuffers.at(index) = make(device, vk.CreateFramebuffer,
                                  {VK_STRUCTURE_TYPE_FRAMEBUFFER_CREATE_INFO, nullptr, 0, pass, 1,
                                   &image.imageView, extent.width, extent.height, 1});
    succeed(vk.AllocateDescriptorSets(device.handle, &oneSet, &sets.at(index)), "vkAllocateDescriptorSets");
    const VkWriteDescriptorSet write{VK_STRUCTURE_TYPE_WRITE_DESCRIPTOR_SET,
                                     nullptr,
                                     sets.at(index),
                                     0,
                                     0,
                                     1,
                                     binding.descriptorType,
                                     &image};
    vk.UpdateDescriptorSets(device.handle, 1, &write, 0, nullptr);
  }

  const VkCommandBufferAllocateInfo oneBuffer{
      VK_STRUCTURE_TYPE_COMMAND_BUFFER_ALLOCATE_INFO, nullptr,
      make(device, vk.CreateCommandPool,
           {VK_STRUCTURE_TYPE_COMMAND_POOL_CREATE_INFO, nullptr, 0, device.adapter.queueFamily}),
      VK_COMMAND_BUFFER_LEVEL_PRIMARY, 1};
  VkCommandBuffer commands = VK_NULL_HANDLE;
  succeed(vk.AllocateCommandBuffers(device.handle, &oneBuffer, &commands), "vkAllocateCommandBuffers");
  const VkCommandBufferBeginInfo begin{VK_STRUCTURE_TYPE_COMMAND_BUFFER_BEGIN_INFO};
  succeed(vk.BeginCommandBuffer(commands, &begin), "vkBeginCommandBuffer");
  vk.CmdBindPipeline(commands, VK_PIPELINE_BIND_POINT_GRAPHICS, pipeline);
  for (std::uint32_t index = 0; index < count; ++index) {
    const VkClearValue clear{};
    const VkRenderPassBeginInfo instance{VK_STRUCTURE_TYPE_RENDER_PASS_BEGIN_INFO,
                                         nullptr,
                                         pass,
                                         framebuffers.at(index % imageCount),
                                         {{}, extent},
                                         1,
                                         &clear};
    vk.CmdBeginRenderPass(commands, &instance, VK_SUBPASS_CONTENTS_INLINE);
    if (index != 0) {
      vk.CmdBindDescriptorSets(commands, VK_PIPELINE_BIND_POINT_GRAPHICS, layout, 0, 1,
                               &sets.at((index - 1) % imageCount), 0, nullptr);
      vk.CmdDraw(commands, 3, 1, 0, 0);
    }
    vk.CmdEndRenderPass(commands);
  }
  succeed(vk.EndCommandBuffer(commands), "vkEndCommandBuffer");
  const VkCommandBufferSubmitInfo buffer{VK_STRUCTURE_TYPE_COMMAND_BUFFER_SUBMIT_INFO, nullptr, commands};
  const VkSubmitInfo2 submission{
      .sType = VK_STRUCTURE_TYPE_SUBMIT_INFO_2, .commandBufferInfoCount = 1, .pCommandBufferInfos = &buffer};
  succeed(vk.QueueSubmit2(device.queue, 1, &submission, VK_NULL_HANDLE), "vkQueueSubmit2");
  succeed(vk.QueueWaitIdle(device.queue), "vkQueueWaitIdle");
  // Writing messages would slow the baseline down.
  if (!device.connection.messages.empty()) throw std::runtime_error(device.connection.messages.front().text);
}

}  // namespace passproof::oracle
