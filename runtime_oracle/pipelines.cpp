#include "runtime_oracle/pipelines.hpp"

#include <fmt/format.h>

#include <array>
#include <bit>

namespace passproof::oracle {
namespace {

VkPipelineShaderStageCreateInfo stageFrom(Owner& owner, Device& device, const std::string& source,
                                          StageMask stage) {
  const std::vector<std::uint32_t> code = compile(source, stage);
  const VkShaderModuleCreateInfo info{VK_STRUCTURE_TYPE_SHADER_MODULE_CREATE_INFO, nullptr, 0,
                                      code.size() * 4, code.data()};
  return {.sType = VK_STRUCTURE_TYPE_PIPELINE_SHADER_STAGE_CREATE_INFO,
          .stage = shaderStageOf(stage),
          .module = owner.make(device.vk.CreateShaderModule, device.vk.DestroyShaderModule, info),
          .pName = "main"};
}

Pipeline layoutFor(Device& device, const Bindings& types) {
  const VkPhysicalDeviceLimits& limits = device.limits();
  for (const auto& [type, most] :
       {std::pair(VK_DESCRIPTOR_TYPE_STORAGE_BUFFER, limits.maxPerStageDescriptorStorageBuffers),
        std::pair(VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER, limits.maxPerStageDescriptorUniformBuffers),
        std::pair(VK_DESCRIPTOR_TYPE_STORAGE_IMAGE, limits.maxPerStageDescriptorStorageImages),
        std::pair(VK_DESCRIPTOR_TYPE_SAMPLED_IMAGE, limits.maxPerStageDescriptorSampledImages),
        std::pair(VK_DESCRIPTOR_TYPE_INPUT_ATTACHMENT, limits.maxPerStageDescriptorInputAttachments)})
    need(narrow(std::ranges::count(types, type)) <= most, "that many descriptors in one stage");
  std::vector<VkDescriptorSetLayoutBinding> bindings;
  for (const VkDescriptorType type : types) {
    bindings.push_back(
        {countOf(bindings), type, 1,
         type == VK_DESCRIPTOR_TYPE_INPUT_ATTACHMENT ? narrow(+VK_SHADER_STAGE_FRAGMENT_BIT) : shaderStages});
  }
  Pipeline pipeline;
  const VkDescriptorSetLayoutCreateInfo set{VK_STRUCTURE_TYPE_DESCRIPTOR_SET_LAYOUT_CREATE_INFO, nullptr, 0,
                                            countOf(bindings), bindings.data()};
  succeed(device.vk.CreateDescriptorSetLayout(device.handle, &set, nullptr, &pipeline.setLayout),
          "vkCreateDescriptorSetLayout");
  const VkPushConstantRange constants{shaderStages, 0, sizeof(PushConstants)};
  const VkPipelineLayoutCreateInfo info{
      VK_STRUCTURE_TYPE_PIPELINE_LAYOUT_CREATE_INFO, nullptr, 0, 1, &pipeline.setLayout, 1, &constants};
  succeed(device.vk.CreatePipelineLayout(device.handle, &info, nullptr, &pipeline.layout),
          "vkCreatePipelineLayout");
  return pipeline;
}

/// What a pipeline must know of the attachments of its subpass.
struct Targets {
  Targets(const Rig& rig, const Canvas& canvas) {
    const auto formatOf = [&](const AttachmentReference& reference, AspectMask one,
                              VkPipelineCreateFlags loop) {
      if (!reference.used()) return VK_FORMAT_UNDEFINED;
      const Object& image = rig[canvas.attachments[reference.attachment].resource];
      if (!(image.aspects & reference.aspectMask).any(one)) return VK_FORMAT_UNDEFINED;
      samples = image.samples;
      if (reference.layout.of(one) == Layout::AttachmentFeedbackLoop) flags |= loop;
      return image.format;
    };
    const SubpassDescription& subpass = canvas.subpass();
    for (const AttachmentReference& reference : subpass.colorAttachments)
      colors.push_back(
          formatOf(reference, aspect::color, VK_PIPELINE_CREATE_COLOR_ATTACHMENT_FEEDBACK_LOOP_BIT_EXT));
    constexpr VkPipelineCreateFlags loop = VK_PIPELINE_CREATE_DEPTH_STENCIL_ATTACHMENT_FEEDBACK_LOOP_BIT_EXT;
    depth = formatOf(subpass.depthStencilAttachment, aspect::depth, loop);
    stencil = formatOf(subpass.depthStencilAttachment, aspect::stencil, loop);
    // A fragment region has the samples of the inputs, though a shader resolve writes fewer.
    for (const AttachmentReference& input : subpass.inputAttachments) {
      need(!input.used() || canvas.handle != VK_NULL_HANDLE || rig.device.features.localRead,
           "dynamicRenderingLocalRead");
      if (input.used() && subpass.flags.any(subpass_flag::fragmentRegion))
        samples = rig[canvas.attachments[input.attachment].resource].samples;
    }
  }

  std::vector<VkFormat> colors;
  VkFormat depth;
  VkFormat stencil;
  VkSampleCountFlagBits samples = VK_SAMPLE_COUNT_1_BIT;
  VkPipelineCreateFlags flags = 0;
};

/// Every test passes, since no two writers have one tag; but the device has to read to know that.
VkPipelineDepthStencilStateCreateInfo depthStencilState(const FixedFunction& fixed) {
  const AspectMask used = fixed.tests | fixed.writes;
  const bool writesStencil = fixed.writes.any(aspect::stencil);
  const VkStencilOpState stencil{
      .passOp = writesStencil ? VK_STENCIL_OP_REPLACE : VK_STENCIL_OP_KEEP,
      .compareOp = fixed.tests.any(aspect::stencil) ? VK_COMPARE_OP_NOT_EQUAL : VK_COMPARE_OP_ALWAYS,
      .compareMask = ~0U,
      .writeMask = writesStencil ? ~0U : 0};
  VkPipelineDepthStencilStateCreateInfo state{
      .sType = VK_STRUCTURE_TYPE_PIPELINE_DEPTH_STENCIL_STATE_CREATE_INFO,
      .depthTestEnable = used.any(aspect::depth),
      .depthWriteEnable = fixed.writes.any(aspect::depth),
      .depthCompareOp = fixed.tests.any(aspect::depth) ? VK_COMPARE_OP_NOT_EQUAL : VK_COMPARE_OP_ALWAYS,
      .stencilTestEnable = used.any(aspect::stencil),
      .front = stencil,
      .back = stencil};
  if (fixed.rasterizationOrder.any(aspect::depth))
    state.flags |= VK_PIPELINE_DEPTH_STENCIL_STATE_CREATE_RASTERIZATION_ORDER_ATTACHMENT_DEPTH_ACCESS_BIT_EXT;
  if (fixed.rasterizationOrder.any(aspect::stencil))
    state.flags |=
        VK_PIPELINE_DEPTH_STENCIL_STATE_CREATE_RASTERIZATION_ORDER_ATTACHMENT_STENCIL_ACCESS_BIT_EXT;
  return state;
}

}  // namespace

const Pipeline& computePipeline(Device& device, const Shading& shading, const Bindings& bindings) {
  const std::string source = shaderSource(shading, stage::computeShader);
  if (const auto known = device.pipelines.find(source); known != device.pipelines.end()) return known->second;
  Owner modules(device);
  Pipeline pipeline = layoutFor(device, bindings);
  const VkComputePipelineCreateInfo info{.sType = VK_STRUCTURE_TYPE_COMPUTE_PIPELINE_CREATE_INFO,
                                         .stage = stageFrom(modules, device, source, stage::computeShader),
                                         .layout = pipeline.layout};
  succeed(
      device.vk.CreateComputePipelines(device.handle, VK_NULL_HANDLE, 1, &info, nullptr, &pipeline.handle),
      "vkCreateComputePipelines");
  return device.pipelines[source] = pipeline;
}

const Pipeline& graphicsPipeline(Rig& rig, const Canvas& canvas, const Shading& shading,
                                 const Bindings& bindings, const FixedFunction& fixed) {
  Device& device = rig.device;
  const Targets targets(rig, canvas);
  StageMask used = shading.stages() | stage::fragmentShader;
  used |= used.any(meshStages) ? stage::meshShader : stage::vertexShader;
  if (used.any(meshStages) &&
      (used.any(stage::vertexShader | optionalShaderStages) || canvas.subpass().viewMask != 0))
    throw CannotRun("`confirm` does not draw with mesh shaders beside vertex stages, or with multiview");
  const bool tessellates = used.any(tessellationStages);
  if (tessellates) used |= tessellationStages;
  need(device.features.stages.all(used), "geometry or tessellation shaders");
  std::string key;
  for (const StageMask stage : used.each()) key += shaderSource(shading, stage);
  key += fmt::format("{} {} {} {} {} {} {} {} {} {}", std::bit_cast<std::uintptr_t>(canvas.handle),
                     canvas.index, canvas.subpass().viewMask, fixed.tests.bits, fixed.writes.bits,
                     fixed.rasterizationOrder.bits, +targets.depth, +targets.stencil, +targets.samples,
                     targets.flags);
  // Alpha names the writer. A blend puts the alpha that it found into the other three components.
  std::vector<VkPipelineColorBlendAttachmentState> colors;
  for (const VkFormat format : targets.colors) {
    const bool blends = fixed.blends.contains(countOf(colors));
    colors.push_back({.blendEnable = blends,
                      .srcColorBlendFactor = VK_BLEND_FACTOR_DST_ALPHA,
                      .srcAlphaBlendFactor = VK_BLEND_FACTOR_ONE,
                      .colorWriteMask = shading.outputs.contains(countOf(colors)) ? 0xfU : 0});
    key += fmt::format(" {} {}", +format, blends);
  }
  if (const auto known = device.pipelines.find(key); known != device.pipelines.end()) return known->second;

  Owner modules(device);
  Pipeline pipeline = layoutFor(device, bindings);
  std::vector<VkPipelineShaderStageCreateInfo> stages;
  for (const StageMask stage : used.each())
    stages.push_back(stageFrom(modules, device, shaderSource(shading, stage), stage));
  const std::uint32_t attributes =
      std::ranges::count(shading.operands, Operand::Kind::Attribute, &Operand::kind) != 0 ? 1 : 0;
  const VkVertexInputBindingDescription words{0, 4, VK_VERTEX_INPUT_RATE_VERTEX};
  const VkVertexInputAttributeDescription word{0, 0, VK_FORMAT_R32_UINT, 0};
  const VkPipelineVertexInputStateCreateInfo input{VK_STRUCTURE_TYPE_PIPELINE_VERTEX_INPUT_STATE_CREATE_INFO,
                                                   nullptr,
                                                   0,
                                                   attributes,
                                                   &words,
                                                   attributes,
                                                   &word};
  const VkPipelineInputAssemblyStateCreateInfo assembly{
      .sType = VK_STRUCTURE_TYPE_PIPELINE_INPUT_ASSEMBLY_STATE_CREATE_INFO,
      .topology = tessellates ? VK_PRIMITIVE_TOPOLOGY_PATCH_LIST : VK_PRIMITIVE_TOPOLOGY_TRIANGLE_LIST};
  const VkPipelineTessellationStateCreateInfo patches{
      VK_STRUCTURE_TYPE_PIPELINE_TESSELLATION_STATE_CREATE_INFO, nullptr, 0, 3};
  const VkPipelineViewportStateCreateInfo viewport{
      .sType = VK_STRUCTURE_TYPE_PIPELINE_VIEWPORT_STATE_CREATE_INFO, .viewportCount = 1, .scissorCount = 1};
  const VkPipelineRasterizationStateCreateInfo rasterization{
      .sType = VK_STRUCTURE_TYPE_PIPELINE_RASTERIZATION_STATE_CREATE_INFO, .lineWidth = 1};
  const VkPipelineMultisampleStateCreateInfo multisample{
      .sType = VK_STRUCTURE_TYPE_PIPELINE_MULTISAMPLE_STATE_CREATE_INFO,
      .rasterizationSamples = targets.samples};
  const VkPipelineDepthStencilStateCreateInfo depthStencil = depthStencilState(fixed);
  VkPipelineColorBlendStateCreateInfo blend{.sType = VK_STRUCTURE_TYPE_PIPELINE_COLOR_BLEND_STATE_CREATE_INFO,
                                            .attachmentCount = countOf(colors),
                                            .pAttachments = colors.data()};
  if (fixed.rasterizationOrder.any(aspect::color))
    blend.flags = VK_PIPELINE_COLOR_BLEND_STATE_CREATE_RASTERIZATION_ORDER_ATTACHMENT_ACCESS_BIT_EXT;
  const std::array states = {VK_DYNAMIC_STATE_VIEWPORT, VK_DYNAMIC_STATE_SCISSOR,
                             VK_DYNAMIC_STATE_STENCIL_REFERENCE};
  const VkPipelineDynamicStateCreateInfo dynamic{VK_STRUCTURE_TYPE_PIPELINE_DYNAMIC_STATE_CREATE_INFO,
                                                 nullptr, 0, countOf(states), states.data()};
  const VkPipelineRenderingCreateInfo rendering{VK_STRUCTURE_TYPE_PIPELINE_RENDERING_CREATE_INFO,
                                                nullptr,
                                                canvas.subpass().viewMask,
                                                countOf(targets.colors),
                                                targets.colors.data(),
                                                targets.depth,
                                                targets.stencil};
  const VkGraphicsPipelineCreateInfo info{.sType = VK_STRUCTURE_TYPE_GRAPHICS_PIPELINE_CREATE_INFO,
                                          .pNext = canvas.handle == VK_NULL_HANDLE ? &rendering : nullptr,
                                          .flags = targets.flags,
                                          .stageCount = countOf(stages),
                                          .pStages = stages.data(),
                                          .pVertexInputState = &input,
                                          .pInputAssemblyState = &assembly,
                                          .pTessellationState = tessellates ? &patches : nullptr,
                                          .pViewportState = &viewport,
                                          .pRasterizationState = &rasterization,
                                          .pMultisampleState = &multisample,
                                          .pDepthStencilState = &depthStencil,
                                          .pColorBlendState = &blend,
                                          .pDynamicState = &dynamic,
                                          .layout = pipeline.layout,
                                          .renderPass = canvas.handle,
                                          .subpass = canvas.index};
  succeed(
      device.vk.CreateGraphicsPipelines(device.handle, VK_NULL_HANDLE, 1, &info, nullptr, &pipeline.handle),
      "vkCreateGraphicsPipelines");
  return device.pipelines[key] = pipeline;
}

}  // namespace passproof::oracle
