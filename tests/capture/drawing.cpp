// Shader objects, advanced blending, feedback loops, interlocks and transform feedback.
#include "tests/capture/rig.hpp"

namespace rig {
namespace {

constexpr VkPipelineStageFlags colorOutput = VK_PIPELINE_STAGE_COLOR_ATTACHMENT_OUTPUT_BIT;
constexpr VkPipelineStageFlags capturing = VK_PIPELINE_STAGE_TRANSFORM_FEEDBACK_BIT_EXT;
constexpr VkImageLayout loopLayout = VK_IMAGE_LAYOUT_ATTACHMENT_FEEDBACK_LOOP_OPTIMAL_EXT;

/// Also finds what the loader is too old to know.
template <class... Arguments>
void call(const Rig& rig, const char* name, Arguments... arguments) {
  const PFN_vkVoidFunction function = vkGetDeviceProcAddr(rig.device, name);
  must(function == nullptr ? VK_ERROR_EXTENSION_NOT_PRESENT : VK_SUCCESS);
  std::bit_cast<void (*)(Arguments...)>(function)(arguments...);
}

/// VkShaderCreateInfoEXT is newer than the headers.
struct ShaderInfo {
  std::int32_t sType = 1000482002;
  const void* pNext = nullptr;
  VkFlags flags = 0;
  VkShaderStageFlagBits stage{};
  VkShaderStageFlags nextStage = 0;
  std::int32_t codeType = 1;
  std::size_t codeSize = 0;
  const void* pCode = nullptr;
  const char* pName = "main";
  std::uint32_t setLayoutCount = 1;
  const VkDescriptorSetLayout* pSetLayouts = nullptr;
  std::uint32_t pushConstantRangeCount = 0;
  const void* pPushConstantRanges = nullptr;
  const void* pSpecializationInfo = nullptr;
};

void bindShader(const Rig& rig, VkCommandBuffer commands, VkShaderStageFlagBits stage, const char* name,
                const Layout& layout) {
  const std::vector<std::uint32_t> code = codeOf(name);
  const ShaderInfo info{
      .stage = stage,
      .nextStage = stage == VK_SHADER_STAGE_VERTEX_BIT ? VkFlags{VK_SHADER_STAGE_FRAGMENT_BIT} : 0,
      .codeSize = 4 * code.size(),
      .pCode = code.data(),
      .pSetLayouts = &layout.set};
  std::uint64_t shader = 0;
  const auto create = std::bit_cast<VkResult (*)(VkDevice, std::uint32_t, const void*, const void*, void*)>(
      vkGetDeviceProcAddr(rig.device, "vkCreateShadersEXT"));
  must(create(rig.device, 1, &info, nullptr, &shader));
  call(rig, "vkCmdBindShadersEXT", commands, 1U, &stage, &shader);
}

/// A pipeline writes, and then a shader object reads.
void computeShaderObject(Rig& rig, bool racy) {
  const Layout layout = rig.layout(VK_DESCRIPTOR_TYPE_STORAGE_BUFFER);
  VkDescriptorSet set = rig.set(layout);
  const VkDescriptorBufferInfo range{rig.buffer("contested"), 0, half};
  VkWriteDescriptorSet write = writeOf(set, layout);
  write.pBufferInfo = &range;
  vkUpdateDescriptorSets(rig.device, 1, &write, 0, nullptr);
  VkCommandBuffer commands = rig.begin();
  vkCmdBindDescriptorSets(commands, VK_PIPELINE_BIND_POINT_COMPUTE, layout.pipeline, 0, 1, &set, 0, nullptr);
  vkCmdBindPipeline(commands, VK_PIPELINE_BIND_POINT_COMPUTE, rig.compute("write_buffer", layout));
  vkCmdDispatch(commands, 1, 1, 1);
  if (!racy) {
    barrier(commands, VK_PIPELINE_STAGE_COMPUTE_SHADER_BIT, VK_ACCESS_SHADER_WRITE_BIT,
            VK_PIPELINE_STAGE_COMPUTE_SHADER_BIT, VK_ACCESS_SHADER_READ_BIT);
  }
  bindShader(rig, commands, VK_SHADER_STAGE_COMPUTE_BIT, "read_buffer", layout);
  vkCmdDispatch(commands, 1, 1, 1);
  rig.submit(commands);
}

void setAllState(const Rig& rig, VkCommandBuffer commands) {
  const VkViewport whole{0, 0, side, side, 0, 1};
  const VkSampleMask everySample = ~0U;
  vkCmdSetViewportWithCount(commands, 1, &whole);
  vkCmdSetScissorWithCount(commands, 1, &area);
  vkCmdSetPrimitiveTopology(commands, VK_PRIMITIVE_TOPOLOGY_TRIANGLE_LIST);
  vkCmdSetDepthCompareOp(commands, VK_COMPARE_OP_GREATER);
  vkCmdSetDepthTestEnable(commands, VK_TRUE);
  for (const char* name : {"RasterizerDiscardEnable", "PrimitiveRestartEnable", "CullMode", "FrontFace",
                           "DepthBiasEnable", "DepthBoundsTestEnable", "StencilTestEnable", "PolygonModeEXT",
                           "AlphaToCoverageEnableEXT", "AlphaToOneEnableEXT", "DepthClampEnableEXT"})
    call(rig, ("vkCmdSet" + std::string(name)).c_str(), commands, 0U);
  call(rig, "vkCmdSetRasterizationSamplesEXT", commands, VK_SAMPLE_COUNT_1_BIT);
  call(rig, "vkCmdSetSampleMaskEXT", commands, VK_SAMPLE_COUNT_1_BIT, &everySample);
  const void* none = nullptr;
  call(rig, "vkCmdSetVertexInputEXT", commands, 0U, none, 0U, none);
}

/// A draw tests depth, and a copy then reads it. Only the dynamic state says whether the draw writes.
void graphicsShaderObjects(Rig& rig, bool racy) {
  VkImage depth = rig.image("contested", depthFormat);
  VkBuffer target = rig.buffer("target");
  const Layout layout = rig.layout(VK_DESCRIPTOR_TYPE_STORAGE_BUFFER);
  VkCommandBuffer commands = rig.begin();
  beginRendering(commands, rig.view(depth, 0, depthFormat), true);
  vkCmdBindPipeline(commands, graphicsPoint, rig.graphics({.depthOnly = true, .depthWrite = !racy}, layout));
  bindShader(rig, commands, VK_SHADER_STAGE_VERTEX_BIT, "cover", layout);
  for (const VkShaderStageFlagBits stage :
       {VK_SHADER_STAGE_TESSELLATION_CONTROL_BIT, VK_SHADER_STAGE_TESSELLATION_EVALUATION_BIT,
        VK_SHADER_STAGE_GEOMETRY_BIT, VK_SHADER_STAGE_FRAGMENT_BIT})
    call(rig, "vkCmdBindShadersEXT", commands, 1U, &stage, static_cast<const void*>(nullptr));
  setAllState(rig, commands);
  vkCmdSetDepthWriteEnable(commands, racy ? VK_TRUE : VK_FALSE);
  vkCmdDraw(commands, 3, 1, 0, 0);
  vkCmdEndRendering(commands);
  const VkBufferImageCopy region{0, 0, 0, {VK_IMAGE_ASPECT_DEPTH_BIT, 0, 0, 1}, {}, {side, side, 1}};
  vkCmdCopyImageToBuffer(commands, depth, general, target, 1, &region);
  rig.submit(commands);
}

/// One subpass that loads and stores a colour attachment, with a dependency on itself from colour writes.
struct SelfDependent {
  SelfDependent(Rig& rig, VkImageView view, VkImageLayout layout, VkPipelineStageFlags stage,
                VkAccessFlags access, VkDependencyFlags flags)
      : dependency{0, 0, colorOutput, stage, VK_ACCESS_COLOR_ATTACHMENT_WRITE_BIT, access, flags} {
    const VkAttachmentDescription attachment{.format = colorFormat,
                                             .samples = VK_SAMPLE_COUNT_1_BIT,
                                             .initialLayout = layout,
                                             .finalLayout = layout};
    const VkAttachmentReference color{0, layout};
    const VkSubpassDescription subpass{.colorAttachmentCount = 1, .pColorAttachments = &color};
    pass = rig.make(
        vkCreateRenderPass, vkDestroyRenderPass,
        {VK_STRUCTURE_TYPE_RENDER_PASS_CREATE_INFO, nullptr, 0, 1, &attachment, 1, &subpass, 1, &dependency});
    framebuffer =
        rig.make(vkCreateFramebuffer, vkDestroyFramebuffer,
                 {VK_STRUCTURE_TYPE_FRAMEBUFFER_CREATE_INFO, nullptr, 0, pass, 1, &view, side, side, 1});
  }

  /// Two triangles, with the barrier between them if it is wanted.
  void drawTwice(VkCommandBuffer commands, VkPipeline pipeline, bool withBarrier) const {
    const VkRenderPassBeginInfo info{VK_STRUCTURE_TYPE_RENDER_PASS_BEGIN_INFO, nullptr, pass, framebuffer,
                                     area};
    vkCmdBeginRenderPass(commands, &info, VK_SUBPASS_CONTENTS_INLINE);
    vkCmdBindPipeline(commands, graphicsPoint, pipeline);
    vkCmdDraw(commands, 3, 1, 0, 0);
    const VkMemoryBarrier memory{VK_STRUCTURE_TYPE_MEMORY_BARRIER, nullptr, dependency.srcAccessMask,
                                 dependency.dstAccessMask};
    if (withBarrier) {
      vkCmdPipelineBarrier(commands, dependency.srcStageMask, dependency.dstStageMask,
                           dependency.dependencyFlags, 1, &memory, 0, nullptr, 0, nullptr);
    }
    vkCmdDraw(commands, 3, 1, 0, 0);
    vkCmdEndRenderPass(commands);
  }

  VkSubpassDependency dependency;
  VkRenderPass pass = VK_NULL_HANDLE;
  VkFramebuffer framebuffer = VK_NULL_HANDLE;
};

void advancedBlend(Rig& rig, bool racy) {
  const SelfDependent self(rig, rig.view(rig.image("contested")), general, colorOutput,
                           VK_ACCESS_COLOR_ATTACHMENT_READ_NONCOHERENT_BIT_EXT, VK_DEPENDENCY_BY_REGION_BIT);
  const VkPipelineColorBlendAttachmentState multiply{.blendEnable = VK_TRUE,
                                                     .colorBlendOp = VK_BLEND_OP_MULTIPLY_EXT,
                                                     .alphaBlendOp = VK_BLEND_OP_MULTIPLY_EXT,
                                                     .colorWriteMask = 0xF};
  const VkPipelineColorBlendStateCreateInfo blend{
      .sType = VK_STRUCTURE_TYPE_PIPELINE_COLOR_BLEND_STATE_CREATE_INFO,
      .attachmentCount = 1,
      .pAttachments = &multiply};
  const auto edit = [&](VkGraphicsPipelineCreateInfo& info) { info.pColorBlendState = &blend; };
  VkPipeline pipeline =
      rig.graphics({.pass = self.pass, .edit = edit}, rig.layout(VK_DESCRIPTOR_TYPE_SAMPLER));
  VkCommandBuffer commands = rig.begin();
  self.drawTwice(commands, pipeline, !racy);
  rig.submit(commands);
}

void bindImage(Rig& rig, VkCommandBuffer commands, const Layout& layout, const VkDescriptorImageInfo& image) {
  VkDescriptorSet set = rig.set(layout);
  VkWriteDescriptorSet write = writeOf(set, layout);
  write.pImageInfo = &image;
  vkUpdateDescriptorSets(rig.device, 1, &write, 0, nullptr);
  vkCmdBindDescriptorSets(commands, graphicsPoint, layout.pipeline, 0, 1, &set, 0, nullptr);
}

void sampleTheAttachment(Rig& rig, const char* shader, bool withBarrier) {
  VkImage image = rig.image("contested", colorFormat, VK_IMAGE_USAGE_ATTACHMENT_FEEDBACK_LOOP_BIT_EXT);
  VkImageView view = rig.view(image);
  const SelfDependent self(rig, view, loopLayout, VK_PIPELINE_STAGE_FRAGMENT_SHADER_BIT,
                           VK_ACCESS_SHADER_READ_BIT,
                           VK_DEPENDENCY_BY_REGION_BIT | VK_DEPENDENCY_FEEDBACK_LOOP_BIT_EXT);
  const Layout layout = rig.layout(VK_DESCRIPTOR_TYPE_COMBINED_IMAGE_SAMPLER);
  const auto edit = [](VkGraphicsPipelineCreateInfo& info) {
    info.flags = VK_PIPELINE_CREATE_COLOR_ATTACHMENT_FEEDBACK_LOOP_BIT_EXT;
  };
  VkSampler sampler = rig.make(vkCreateSampler, vkDestroySampler, {VK_STRUCTURE_TYPE_SAMPLER_CREATE_INFO});
  VkCommandBuffer commands = rig.begin();
  barrier(commands, VK_PIPELINE_STAGE_TOP_OF_PIPE_BIT, VK_PIPELINE_STAGE_ALL_GRAPHICS_BIT,
          transition(image, general, loopLayout, 0, VK_ACCESS_MEMORY_READ_BIT | VK_ACCESS_MEMORY_WRITE_BIT));
  bindImage(rig, commands, layout, {sampler, view, loopLayout});
  self.drawTwice(commands, rig.graphics({.fragment = shader, .pass = self.pass, .edit = edit}, layout),
                 withBarrier);
  rig.submit(commands);
}

void interlock(Rig& rig, bool racy) {
  VkImageView sums = rig.view(rig.image("contested"));
  VkImageView target = rig.view(rig.image("target"));
  const Layout layout = rig.layout(VK_DESCRIPTOR_TYPE_STORAGE_IMAGE);
  VkCommandBuffer commands = rig.begin();
  bindImage(rig, commands, layout, {VK_NULL_HANDLE, sums, general});
  beginRendering(commands, target);
  vkCmdBindPipeline(commands, graphicsPoint,
                    rig.graphics({.fragment = racy ? "add_too_late" : "add_interlocked"}, layout));
  for (int draw = 0; draw < 2; ++draw) vkCmdDraw(commands, 3, 2, 0, 0);
  vkCmdEndRendering(commands);
  rig.submit(commands);
}

/// Two draws capture in one activation, and a later instance draws what they have captured.
void captureAndDraw(Rig& rig, VkBuffer data, VkBuffer counter, bool coversData, bool coversCounter) {
  VkImageView first = rig.view(rig.image("first"));
  VkImageView second = rig.view(rig.image("second"));
  const Layout layout = rig.layout(VK_DESCRIPTOR_TYPE_SAMPLER);
  const VkDeviceSize start = 0;
  VkCommandBuffer commands = rig.begin();
  beginRendering(commands, first);
  vkCmdBindPipeline(commands, graphicsPoint, rig.graphics({.vertex = "capture"}, layout));
  rig.find<PFN_vkCmdBindTransformFeedbackBuffersEXT>("vkCmdBindTransformFeedbackBuffersEXT")(
      commands, 0, 1, &data, &start, &half);
  rig.find<PFN_vkCmdBeginTransformFeedbackEXT>("vkCmdBeginTransformFeedbackEXT")(commands, 0, 0, nullptr,
                                                                                 nullptr);
  for (int draw = 0; draw < 2; ++draw) vkCmdDraw(commands, 3, 1, 0, 0);
  rig.find<PFN_vkCmdEndTransformFeedbackEXT>("vkCmdEndTransformFeedbackEXT")(commands, 0, 1, &counter,
                                                                             &start);
  vkCmdEndRendering(commands);
  if (coversData) {
    barrier(commands, capturing, VK_ACCESS_TRANSFORM_FEEDBACK_WRITE_BIT_EXT,
            VK_PIPELINE_STAGE_VERTEX_INPUT_BIT, VK_ACCESS_VERTEX_ATTRIBUTE_READ_BIT);
  }
  if (coversCounter) {
    barrier(commands, capturing, VK_ACCESS_TRANSFORM_FEEDBACK_COUNTER_WRITE_BIT_EXT,
            VK_PIPELINE_STAGE_DRAW_INDIRECT_BIT, VK_ACCESS_TRANSFORM_FEEDBACK_COUNTER_READ_BIT_EXT);
  }
  beginRendering(commands, second);
  vkCmdBindPipeline(commands, graphicsPoint, rig.graphics({.vertex = "place"}, layout));
  vkCmdBindVertexBuffers(commands, 0, 1, &data, &start);
  rig.find<PFN_vkCmdDrawIndirectByteCountEXT>("vkCmdDrawIndirectByteCountEXT")(commands, 1, 0, counter, 0, 0,
                                                                               16);
  vkCmdEndRendering(commands);
  rig.submit(commands);
}

VkBuffer feedbackBuffer(Rig& rig, const char* name) {
  return rig.buffer(name, VK_NULL_HANDLE, 0,
                    VK_BUFFER_USAGE_TRANSFORM_FEEDBACK_BUFFER_BIT_EXT |
                        VK_BUFFER_USAGE_TRANSFORM_FEEDBACK_COUNTER_BUFFER_BIT_EXT);
}

void transformFeedback(Rig& rig, bool racy) {
  VkBuffer data = feedbackBuffer(rig, "contested");
  captureAndDraw(rig, data, feedbackBuffer(rig, "counter"), !racy, true);
}

void byteCount(Rig& rig, bool racy) {
  VkBuffer data = feedbackBuffer(rig, "data");
  captureAndDraw(rig, data, feedbackBuffer(rig, "contested"), true, !racy);
}

const Needs shaderObjects{{"VK_EXT_shader_object"}, {1000482000}};
const Needs loops{{"VK_EXT_attachment_feedback_loop_layout"},
                  {VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_ATTACHMENT_FEEDBACK_LOOP_LAYOUT_FEATURES_EXT}};
const Needs captures{{"VK_EXT_transform_feedback"},
                     {VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_TRANSFORM_FEEDBACK_FEATURES_EXT}};

const Offer drawing{
    {"compute-shader-object", {computeShaderObject, shaderObjects}},
    {"graphics-shader-objects", {graphicsShaderObjects, shaderObjects}},
    {"advanced-blend", {advancedBlend, {{"VK_EXT_blend_operation_advanced"}}}},
    {"coherent-blend",
     {advancedBlend,
      {{"VK_EXT_blend_operation_advanced"},
       {VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_BLEND_OPERATION_ADVANCED_FEATURES_EXT}}}},
    {"feedback-loop", {[](Rig& rig, bool racy) { sampleTheAttachment(rig, "fetch_own", !racy); }, loops}},
    {"feedback-neighbour",
     {[](Rig& rig, bool racy) { sampleTheAttachment(rig, racy ? "fetch_neighbour" : "fetch_own", true); },
      loops}},
    {"feedback-sampler", {[](Rig& rig, bool racy) { sampleTheAttachment(rig, "look_up", !racy); }, loops}},
    {"interlock",
     {interlock,
      {{"VK_EXT_fragment_shader_interlock"},
       {VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_FRAGMENT_SHADER_INTERLOCK_FEATURES_EXT}}}},
    {"transform-feedback", {transformFeedback, captures}},
    {"byte-count", {byteCount, captures}},
};

}  // namespace
}  // namespace rig
