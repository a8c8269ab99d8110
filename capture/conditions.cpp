#include "capture/conditions.hpp"

#include <algorithm>

namespace passproof::capture {
namespace {

constexpr VkFlags vertexInput = VK_GRAPHICS_PIPELINE_LIBRARY_VERTEX_INPUT_INTERFACE_BIT_EXT;
constexpr VkFlags preRasterization = VK_GRAPHICS_PIPELINE_LIBRARY_PRE_RASTERIZATION_SHADERS_BIT_EXT;
constexpr VkFlags fragmentShader = VK_GRAPHICS_PIPELINE_LIBRARY_FRAGMENT_SHADER_BIT_EXT;
constexpr VkFlags fragmentOutput = VK_GRAPHICS_PIPELINE_LIBRARY_FRAGMENT_OUTPUT_INTERFACE_BIT_EXT;

/// VkPipelineCreateFlags2CreateInfo, which Vulkan-Headers 1.3.239 lacks.
struct CreateFlags2 {
  static constexpr auto type = static_cast<VkStructureType>(1000470005);
  VkStructureType sType;
  const void* pNext;
  VkFlags64 flags;
};

std::span<const VkPipeline> librariesOf(const VkGraphicsPipelineCreateInfo& pipeline) {
  const auto* info = findInChain<VkPipelineLibraryCreateInfoKHR>(
      pipeline.pNext, VK_STRUCTURE_TYPE_PIPELINE_LIBRARY_CREATE_INFO_KHR);
  if (info == nullptr) return {};
  return {info->pLibraries, info->libraryCount};
}

/// The subsets of state that it gives itself, rather than through libraries.
VkFlags subsetsOf(const VkGraphicsPipelineCreateInfo& pipeline) {
  if (const auto* info = findInChain<VkGraphicsPipelineLibraryCreateInfoEXT>(
          pipeline.pNext, VK_STRUCTURE_TYPE_GRAPHICS_PIPELINE_LIBRARY_CREATE_INFO_EXT))
    return info->flags;
  const auto* newer = findInChain<CreateFlags2>(pipeline.pNext, CreateFlags2::type);
  const VkFlags64 flags = newer != nullptr ? newer->flags : pipeline.flags;
  if ((flags & VK_PIPELINE_CREATE_LIBRARY_BIT_KHR) != 0 || !librariesOf(pipeline).empty()) return 0;
  return vertexInput | preRasterization | fragmentShader | fragmentOutput;
}

bool isDynamic(const VkGraphicsPipelineCreateInfo& pipeline, VkDynamicState state) {
  if (pipeline.pDynamicState == nullptr) return false;
  const std::span states(pipeline.pDynamicState->pDynamicStates, pipeline.pDynamicState->dynamicStateCount);
  return std::ranges::find(states, state) != states.end();
}

bool hasStage(const VkGraphicsPipelineCreateInfo& pipeline, VkShaderStageFlagBits stage) {
  return std::ranges::any_of(std::span(pipeline.pStages, pipeline.stageCount),
                             [&](const auto& info) { return info.stage == stage; });
}

/// Those of its own subsets that are not ignored.
VkFlags usedSubsetsOf(const VkGraphicsPipelineCreateInfo& pipeline, Objects& objects) {
  const PreRasterization state = preRasterizationOf(pipeline, objects);
  VkFlags subsets = subsetsOf(pipeline);
  if (state.isKnown && !state.hasVertexShader) subsets &= ~vertexInput;
  if (state.discards) subsets &= ~(fragmentShader | fragmentOutput);
  return subsets;
}

Facts::Subpass attachmentsOf(const VkGraphicsPipelineCreateInfo& pipeline, VkFlags subsets,
                             Objects& objects) {
  if (pipeline.renderPass != VK_NULL_HANDLE) {
    const auto facts = objects.factsOf(handleOf(VK_OBJECT_TYPE_RENDER_PASS, pipeline.renderPass));
    return pipeline.subpass < facts->subpasses.size() ? facts->subpasses[pipeline.subpass] : Facts::Subpass{};
  }
  // Without the output state the formats are unknown, so the depth and stencil state is required.
  if ((subsets & fragmentOutput) == 0) return {.hasColor = false, .hasDepthStencil = true};
  const auto* rendering = findInChain<VkPipelineRenderingCreateInfo>(
      pipeline.pNext, VK_STRUCTURE_TYPE_PIPELINE_RENDERING_CREATE_INFO);
  if (rendering == nullptr) return {};
  const auto isDefined = [](VkFormat format) { return format != VK_FORMAT_UNDEFINED; };
  return {rendering->pColorAttachmentFormats != nullptr &&
              std::ranges::any_of(
                  std::span(rendering->pColorAttachmentFormats, rendering->colorAttachmentCount), isDefined),
          isDefined(rendering->depthAttachmentFormat) || isDefined(rendering->stencilAttachmentFormat)};
}

bool holdsInPipeline(Condition condition, const VkGraphicsPipelineCreateInfo& pipeline, Objects& objects) {
  const VkFlags subsets = usedSubsetsOf(pipeline, objects);
  const auto has = [&](VkFlags wanted) { return (subsets & wanted) != 0; };
  const auto isStatic = [&](VkDynamicState state) { return !isDynamic(pipeline, state); };
  switch (condition) {
    case Condition::RenderingOutput: return has(fragmentOutput) && pipeline.renderPass == VK_NULL_HANDLE;
    case Condition::RenderingInput: return has(fragmentShader) && pipeline.renderPass == VK_NULL_HANDLE;
    case Condition::Stages: return has(preRasterization | fragmentShader);
    case Condition::VertexInput: return has(vertexInput) && isStatic(VK_DYNAMIC_STATE_VERTEX_INPUT_EXT);
    case Condition::InputAssembly: return has(vertexInput);
    case Condition::Tessellation:
      return has(preRasterization) && hasStage(pipeline, VK_SHADER_STAGE_TESSELLATION_CONTROL_BIT);
    case Condition::ViewportState:
      return has(preRasterization) && !preRasterizationOf(pipeline, objects).discards;
    case Condition::Rasterization: return has(preRasterization);
    case Condition::Multisample: return has(fragmentShader | fragmentOutput);
    case Condition::DepthStencil:
      return has(fragmentShader) && attachmentsOf(pipeline, subsets, objects).hasDepthStencil;
    case Condition::ColorBlend:
      return has(fragmentOutput) && attachmentsOf(pipeline, subsets, objects).hasColor;
    case Condition::StaticViewports:
      return isStatic(VK_DYNAMIC_STATE_VIEWPORT) && isStatic(VK_DYNAMIC_STATE_VIEWPORT_WITH_COUNT);
    case Condition::StaticScissors:
      return isStatic(VK_DYNAMIC_STATE_SCISSOR) && isStatic(VK_DYNAMIC_STATE_SCISSOR_WITH_COUNT);
    case Condition::StaticBlending:
      return isStatic(VK_DYNAMIC_STATE_COLOR_BLEND_ENABLE_EXT) ||
             isStatic(VK_DYNAMIC_STATE_COLOR_WRITE_MASK_EXT) ||
             (isStatic(VK_DYNAMIC_STATE_COLOR_BLEND_EQUATION_EXT) &&
              isStatic(VK_DYNAMIC_STATE_COLOR_BLEND_ADVANCED_EXT));
    case Condition::StaticColorWrites: return isStatic(VK_DYNAMIC_STATE_COLOR_WRITE_ENABLE_EXT);
    default: return false;
  }
}

bool continuesRenderPass(const Scope& scope) {
  const auto* begin = scope.enclosing<VkCommandBufferBeginInfo>(VK_STRUCTURE_TYPE_COMMAND_BUFFER_BEGIN_INFO);
  return begin != nullptr && (begin->flags & VK_COMMAND_BUFFER_USAGE_RENDER_PASS_CONTINUE_BIT) != 0;
}

bool holdsInWrite(Condition condition, const Scope& scope) {
  const auto* write = scope.enclosing<VkWriteDescriptorSet>(VK_STRUCTURE_TYPE_WRITE_DESCRIPTOR_SET);
  if (write == nullptr) return true;
  const VkDescriptorType type = write->descriptorType;
  switch (condition) {
    case Condition::ImageWrite:
      // A push of immutable samplers need not have the array.
      if (type == VK_DESCRIPTOR_TYPE_SAMPLER)
        return scope.parameter<VkCommandBuffer>("commandBuffer") == nullptr;
      return formOf(type) == DescriptorForm::Image;
    case Condition::BufferWrite: return formOf(type) == DescriptorForm::Buffer;
    case Condition::TexelBufferWrite: return formOf(type) == DescriptorForm::TexelBuffer;
    case Condition::DescriptorWithSampler: return hasSampler(type);
    default: return type != VK_DESCRIPTOR_TYPE_SAMPLER;
  }
}

}  // namespace

DescriptorForm formOf(VkDescriptorType type) {
  switch (type) {
    case VK_DESCRIPTOR_TYPE_SAMPLER:
    case VK_DESCRIPTOR_TYPE_COMBINED_IMAGE_SAMPLER:
    case VK_DESCRIPTOR_TYPE_SAMPLED_IMAGE:
    case VK_DESCRIPTOR_TYPE_STORAGE_IMAGE:
    case VK_DESCRIPTOR_TYPE_INPUT_ATTACHMENT:
    case VK_DESCRIPTOR_TYPE_SAMPLE_WEIGHT_IMAGE_QCOM:
    case VK_DESCRIPTOR_TYPE_BLOCK_MATCH_IMAGE_QCOM: return DescriptorForm::Image;
    case VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER:
    case VK_DESCRIPTOR_TYPE_STORAGE_BUFFER:
    case VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER_DYNAMIC:
    case VK_DESCRIPTOR_TYPE_STORAGE_BUFFER_DYNAMIC: return DescriptorForm::Buffer;
    case VK_DESCRIPTOR_TYPE_UNIFORM_TEXEL_BUFFER:
    case VK_DESCRIPTOR_TYPE_STORAGE_TEXEL_BUFFER: return DescriptorForm::TexelBuffer;
    case VK_DESCRIPTOR_TYPE_ACCELERATION_STRUCTURE_KHR: return DescriptorForm::AccelerationStructure;
    default: return DescriptorForm::Other;
  }
}

bool hasSampler(VkDescriptorType type) {
  return type == VK_DESCRIPTOR_TYPE_SAMPLER || type == VK_DESCRIPTOR_TYPE_COMBINED_IMAGE_SAMPLER;
}

PreRasterization preRasterizationOf(const VkGraphicsPipelineCreateInfo& pipeline, Objects& objects) {
  if ((subsetsOf(pipeline) & preRasterization) != 0) {
    return {true, hasStage(pipeline, VK_SHADER_STAGE_VERTEX_BIT),
            !isDynamic(pipeline, VK_DYNAMIC_STATE_RASTERIZER_DISCARD_ENABLE) &&
                pipeline.pRasterizationState != nullptr &&
                pipeline.pRasterizationState->rasterizerDiscardEnable != VK_FALSE};
  }
  for (const VkPipeline library : librariesOf(pipeline)) {
    const auto facts = objects.factsOf(handleOf(VK_OBJECT_TYPE_PIPELINE, library));
    if (facts->preRasterization.isKnown) return facts->preRasterization;
  }
  return {};
}

bool holds(Condition condition, const Scope& scope, Objects& objects) {
  switch (condition) {
    case Condition::Always: return true;
    case Condition::ConcurrentBuffer:
      return scope.as<VkBufferCreateInfo>().sharingMode == VK_SHARING_MODE_CONCURRENT;
    case Condition::ConcurrentImage:
      return scope.as<VkImageCreateInfo>().sharingMode == VK_SHARING_MODE_CONCURRENT;
    case Condition::ConcurrentSwapchain:
      return scope.as<VkSwapchainCreateInfoKHR>().imageSharingMode == VK_SHARING_MODE_CONCURRENT;
    case Condition::FramebufferWithImages:
      return (scope.as<VkFramebufferCreateInfo>().flags & VK_FRAMEBUFFER_CREATE_IMAGELESS_BIT) == 0;
    case Condition::Resolves:
      return scope.as<VkRenderingAttachmentInfo>().resolveMode != VK_RESOLVE_MODE_NONE;
    case Condition::SamplerBinding:
      return hasSampler(scope.as<VkDescriptorSetLayoutBinding>().descriptorType);
    case Condition::ImageWrite:
    case Condition::BufferWrite:
    case Condition::TexelBufferWrite:
    case Condition::DescriptorWithSampler:
    case Condition::DescriptorWithView: return holdsInWrite(condition, scope);
    case Condition::Secondary:
      return objects
          .factsOf(handleOf(VK_OBJECT_TYPE_COMMAND_BUFFER, scope.parameter<VkCommandBuffer>("commandBuffer")))
          ->isSecondary;
    case Condition::ContinuesRenderPass: return continuesRenderPass(scope);
    default: break;
  }
  if (const auto* pipeline =
          scope.enclosing<VkGraphicsPipelineCreateInfo>(VK_STRUCTURE_TYPE_GRAPHICS_PIPELINE_CREATE_INFO))
    return holdsInPipeline(condition, *pipeline, objects);
  if (const auto* inherited =
          scope.enclosing<VkCommandBufferInheritanceInfo>(VK_STRUCTURE_TYPE_COMMAND_BUFFER_INHERITANCE_INFO))
    return continuesRenderPass(scope) && inherited->renderPass == VK_NULL_HANDLE;
  return true;
}

}  // namespace passproof::capture
