// Vulkan's flags and enumerations as strong types. Masks hold the 64-bit values of
// synchronization2, whose low bits are those of the first generation.
#pragma once

#include <vulkan/vulkan_core.h>

#include <bit>
#include <compare>
#include <cstdint>
#include <vector>

#include "model/newer_vulkan.hpp"

namespace passproof {

enum class EnumType : std::uint8_t {
  Stage,
  Access,
  Dependency,
  Aspect,
  Layout,
  Format,
  LoadOp,
  StoreOp,
  SampleCount,
  AttachmentFlag,
  SubpassFlag,
  RenderPassFlag,
  RenderingFlag,
  ResolveMode,
  BindPoint,
  ImageType,
  ImageFlag,
  StructureType,
};

template <EnumType Type>
struct Flags;

/// The set bits of a mask, each on its own, lowest first.
template <EnumType Type>
struct EachFlag {
  std::uint64_t rest = 0;

  [[nodiscard]] constexpr EachFlag begin() const { return *this; }
  [[nodiscard]] constexpr EachFlag end() const { return {}; }
  constexpr Flags<Type> operator*() const { return front(); }
  constexpr void operator++() { rest &= rest - 1; }
  constexpr bool operator==(const EachFlag&) const = default;
  [[nodiscard]] constexpr Flags<Type> front() const { return {rest & ~(rest - 1)}; }
  [[nodiscard]] constexpr Flags<Type> back() const { return {std::bit_floor(rest)}; }
  operator std::vector<Flags<Type>>() const {
    std::vector<Flags<Type>> list;
    for (const Flags<Type> one : *this) list.push_back(one);
    return list;
  }
};

template <EnumType Type>
struct Flags {
  std::uint64_t bits = 0;

  [[nodiscard]] constexpr bool empty() const { return bits == 0; }
  [[nodiscard]] constexpr bool any(Flags other) const { return (bits & other.bits) != 0; }
  [[nodiscard]] constexpr bool all(Flags other) const { return (bits & other.bits) == other.bits; }
  [[nodiscard]] constexpr Flags without(Flags other) const { return {bits & ~other.bits}; }
  [[nodiscard]] constexpr EachFlag<Type> each() const { return {bits}; }
  constexpr Flags operator|(Flags other) const { return {bits | other.bits}; }
  constexpr Flags operator&(Flags other) const { return {bits & other.bits}; }
  constexpr Flags& operator|=(Flags other) { return *this = *this | other; }
  constexpr bool operator==(const Flags&) const = default;
};

using StageMask = Flags<EnumType::Stage>;
using AccessMask = Flags<EnumType::Access>;
using DependencyFlags = Flags<EnumType::Dependency>;
using AspectMask = Flags<EnumType::Aspect>;
using AttachmentFlags = Flags<EnumType::AttachmentFlag>;
using SubpassFlags = Flags<EnumType::SubpassFlag>;
using RenderPassFlags = Flags<EnumType::RenderPassFlag>;
using RenderingFlags = Flags<EnumType::RenderingFlag>;
using ResolveMode = Flags<EnumType::ResolveMode>;
using ImageFlags = Flags<EnumType::ImageFlag>;

namespace stage {
constexpr StageMask none{};
constexpr StageMask topOfPipe{VK_PIPELINE_STAGE_2_TOP_OF_PIPE_BIT};
constexpr StageMask drawIndirect{VK_PIPELINE_STAGE_2_DRAW_INDIRECT_BIT};
constexpr StageMask vertexInput{VK_PIPELINE_STAGE_2_VERTEX_INPUT_BIT};
constexpr StageMask indexInput{VK_PIPELINE_STAGE_2_INDEX_INPUT_BIT};
constexpr StageMask vertexAttributeInput{VK_PIPELINE_STAGE_2_VERTEX_ATTRIBUTE_INPUT_BIT};
constexpr StageMask preRasterizationShaders{VK_PIPELINE_STAGE_2_PRE_RASTERIZATION_SHADERS_BIT};
constexpr StageMask vertexShader{VK_PIPELINE_STAGE_2_VERTEX_SHADER_BIT};
constexpr StageMask tessellationControlShader{VK_PIPELINE_STAGE_2_TESSELLATION_CONTROL_SHADER_BIT};
constexpr StageMask tessellationEvaluationShader{VK_PIPELINE_STAGE_2_TESSELLATION_EVALUATION_SHADER_BIT};
constexpr StageMask geometryShader{VK_PIPELINE_STAGE_2_GEOMETRY_SHADER_BIT};
constexpr StageMask taskShader{VK_PIPELINE_STAGE_2_TASK_SHADER_BIT_EXT};
constexpr StageMask meshShader{VK_PIPELINE_STAGE_2_MESH_SHADER_BIT_EXT};
constexpr StageMask transformFeedback{VK_PIPELINE_STAGE_2_TRANSFORM_FEEDBACK_BIT_EXT};
constexpr StageMask fragmentShadingRateAttachment{
    VK_PIPELINE_STAGE_2_FRAGMENT_SHADING_RATE_ATTACHMENT_BIT_KHR};
constexpr StageMask fragmentDensityProcess{VK_PIPELINE_STAGE_2_FRAGMENT_DENSITY_PROCESS_BIT_EXT};
constexpr StageMask earlyFragmentTests{VK_PIPELINE_STAGE_2_EARLY_FRAGMENT_TESTS_BIT};
constexpr StageMask fragmentShader{VK_PIPELINE_STAGE_2_FRAGMENT_SHADER_BIT};
constexpr StageMask lateFragmentTests{VK_PIPELINE_STAGE_2_LATE_FRAGMENT_TESTS_BIT};
constexpr StageMask colorAttachmentOutput{VK_PIPELINE_STAGE_2_COLOR_ATTACHMENT_OUTPUT_BIT};
constexpr StageMask conditionalRendering{VK_PIPELINE_STAGE_2_CONDITIONAL_RENDERING_BIT_EXT};
constexpr StageMask computeShader{VK_PIPELINE_STAGE_2_COMPUTE_SHADER_BIT};
constexpr StageMask rayTracingShader{VK_PIPELINE_STAGE_2_RAY_TRACING_SHADER_BIT_KHR};
constexpr StageMask accelerationStructureBuild{VK_PIPELINE_STAGE_2_ACCELERATION_STRUCTURE_BUILD_BIT_KHR};
constexpr StageMask accelerationStructureCopy{VK_PIPELINE_STAGE_2_ACCELERATION_STRUCTURE_COPY_BIT_KHR};
constexpr StageMask allTransfer{VK_PIPELINE_STAGE_2_ALL_TRANSFER_BIT};
constexpr StageMask copy{VK_PIPELINE_STAGE_2_COPY_BIT};
constexpr StageMask blit{VK_PIPELINE_STAGE_2_BLIT_BIT};
constexpr StageMask resolve{VK_PIPELINE_STAGE_2_RESOLVE_BIT};
constexpr StageMask clear{VK_PIPELINE_STAGE_2_CLEAR_BIT};
constexpr StageMask bottomOfPipe{VK_PIPELINE_STAGE_2_BOTTOM_OF_PIPE_BIT};
constexpr StageMask host{VK_PIPELINE_STAGE_2_HOST_BIT};
constexpr StageMask allGraphics{VK_PIPELINE_STAGE_2_ALL_GRAPHICS_BIT};
constexpr StageMask allCommands{VK_PIPELINE_STAGE_2_ALL_COMMANDS_BIT};
/// Not Vulkan's: stands for the stage that a layout transition does not have.
constexpr StageMask layoutTransition{1ULL << 62U};
/// Not Vulkan's: the presentation engine, which only semaphores and fences order.
constexpr StageMask presentationEngine{1ULL << 63U};

constexpr StageMask fragmentTests = earlyFragmentTests | lateFragmentTests;
constexpr StageMask framebufferSpace = fragmentTests | fragmentShader | colorAttachmentOutput;
}  // namespace stage

namespace access_type {
constexpr AccessMask none{};
constexpr AccessMask indirectCommandRead{VK_ACCESS_2_INDIRECT_COMMAND_READ_BIT};
constexpr AccessMask indexRead{VK_ACCESS_2_INDEX_READ_BIT};
constexpr AccessMask vertexAttributeRead{VK_ACCESS_2_VERTEX_ATTRIBUTE_READ_BIT};
constexpr AccessMask uniformRead{VK_ACCESS_2_UNIFORM_READ_BIT};
constexpr AccessMask inputAttachmentRead{VK_ACCESS_2_INPUT_ATTACHMENT_READ_BIT};
constexpr AccessMask shaderRead{VK_ACCESS_2_SHADER_READ_BIT};
constexpr AccessMask shaderWrite{VK_ACCESS_2_SHADER_WRITE_BIT};
constexpr AccessMask shaderSampledRead{VK_ACCESS_2_SHADER_SAMPLED_READ_BIT};
constexpr AccessMask shaderStorageRead{VK_ACCESS_2_SHADER_STORAGE_READ_BIT};
constexpr AccessMask shaderStorageWrite{VK_ACCESS_2_SHADER_STORAGE_WRITE_BIT};
constexpr AccessMask shaderBindingTableRead{VK_ACCESS_2_SHADER_BINDING_TABLE_READ_BIT_KHR};
constexpr AccessMask colorAttachmentRead{VK_ACCESS_2_COLOR_ATTACHMENT_READ_BIT};
constexpr AccessMask colorAttachmentReadNoncoherent{VK_ACCESS_2_COLOR_ATTACHMENT_READ_NONCOHERENT_BIT_EXT};
constexpr AccessMask colorAttachmentWrite{VK_ACCESS_2_COLOR_ATTACHMENT_WRITE_BIT};
constexpr AccessMask depthStencilAttachmentRead{VK_ACCESS_2_DEPTH_STENCIL_ATTACHMENT_READ_BIT};
constexpr AccessMask depthStencilAttachmentWrite{VK_ACCESS_2_DEPTH_STENCIL_ATTACHMENT_WRITE_BIT};
constexpr AccessMask transferRead{VK_ACCESS_2_TRANSFER_READ_BIT};
constexpr AccessMask transferWrite{VK_ACCESS_2_TRANSFER_WRITE_BIT};
constexpr AccessMask hostRead{VK_ACCESS_2_HOST_READ_BIT};
constexpr AccessMask hostWrite{VK_ACCESS_2_HOST_WRITE_BIT};
constexpr AccessMask memoryRead{VK_ACCESS_2_MEMORY_READ_BIT};
constexpr AccessMask memoryWrite{VK_ACCESS_2_MEMORY_WRITE_BIT};
constexpr AccessMask transformFeedbackWrite{VK_ACCESS_2_TRANSFORM_FEEDBACK_WRITE_BIT_EXT};
constexpr AccessMask transformFeedbackCounterRead{VK_ACCESS_2_TRANSFORM_FEEDBACK_COUNTER_READ_BIT_EXT};
constexpr AccessMask transformFeedbackCounterWrite{VK_ACCESS_2_TRANSFORM_FEEDBACK_COUNTER_WRITE_BIT_EXT};
constexpr AccessMask conditionalRenderingRead{VK_ACCESS_2_CONDITIONAL_RENDERING_READ_BIT_EXT};
constexpr AccessMask fragmentShadingRateAttachmentRead{
    VK_ACCESS_2_FRAGMENT_SHADING_RATE_ATTACHMENT_READ_BIT_KHR};
constexpr AccessMask fragmentDensityMapRead{VK_ACCESS_2_FRAGMENT_DENSITY_MAP_READ_BIT_EXT};
constexpr AccessMask accelerationStructureRead{VK_ACCESS_2_ACCELERATION_STRUCTURE_READ_BIT_KHR};
constexpr AccessMask accelerationStructureWrite{VK_ACCESS_2_ACCELERATION_STRUCTURE_WRITE_BIT_KHR};
constexpr AccessMask descriptorBufferRead{VK_ACCESS_2_DESCRIPTOR_BUFFER_READ_BIT_EXT};

constexpr AccessMask ofShaders = uniformRead | shaderSampledRead | shaderStorageRead | shaderStorageWrite;
constexpr AccessMask ofAttachments = inputAttachmentRead | colorAttachmentRead | colorAttachmentWrite |
                                     depthStencilAttachmentRead | depthStencilAttachmentWrite;
}  // namespace access_type

namespace dependency_flag {
constexpr DependencyFlags byRegion{VK_DEPENDENCY_BY_REGION_BIT};
constexpr DependencyFlags viewLocal{VK_DEPENDENCY_VIEW_LOCAL_BIT};
constexpr DependencyFlags deviceGroup{VK_DEPENDENCY_DEVICE_GROUP_BIT};
constexpr DependencyFlags feedbackLoop{VK_DEPENDENCY_FEEDBACK_LOOP_BIT_EXT};
}  // namespace dependency_flag

namespace aspect {
constexpr AspectMask color{VK_IMAGE_ASPECT_COLOR_BIT};
constexpr AspectMask depth{VK_IMAGE_ASPECT_DEPTH_BIT};
constexpr AspectMask stencil{VK_IMAGE_ASPECT_STENCIL_BIT};
constexpr AspectMask depthStencil = depth | stencil;
constexpr AspectMask all = color | depthStencil;
}  // namespace aspect

namespace subpass_flag {
constexpr SubpassFlags fragmentRegion{VK_SUBPASS_DESCRIPTION_FRAGMENT_REGION_BIT_QCOM};
constexpr SubpassFlags shaderResolve{VK_SUBPASS_DESCRIPTION_SHADER_RESOLVE_BIT_QCOM};
constexpr SubpassFlags rasterizationOrderColor{
    VK_SUBPASS_DESCRIPTION_RASTERIZATION_ORDER_ATTACHMENT_COLOR_ACCESS_BIT_EXT};
constexpr SubpassFlags rasterizationOrderDepth{
    VK_SUBPASS_DESCRIPTION_RASTERIZATION_ORDER_ATTACHMENT_DEPTH_ACCESS_BIT_EXT};
constexpr SubpassFlags rasterizationOrderStencil{
    VK_SUBPASS_DESCRIPTION_RASTERIZATION_ORDER_ATTACHMENT_STENCIL_ACCESS_BIT_EXT};
}  // namespace subpass_flag

namespace rendering_flag {
constexpr RenderingFlags suspending{VK_RENDERING_SUSPENDING_BIT};
constexpr RenderingFlags resuming{VK_RENDERING_RESUMING_BIT};
constexpr RenderingFlags fragmentRegion{newer::renderingFragmentRegion};
}  // namespace rendering_flag

constexpr AttachmentFlags mayAlias{VK_ATTACHMENT_DESCRIPTION_MAY_ALIAS_BIT};
constexpr ImageFlags mutableFormat{VK_IMAGE_CREATE_MUTABLE_FORMAT_BIT};
constexpr ImageFlags sampleLocationsCompatibleDepth{
    VK_IMAGE_CREATE_SAMPLE_LOCATIONS_COMPATIBLE_DEPTH_BIT_EXT};

enum class Format : std::uint32_t { Undefined = VK_FORMAT_UNDEFINED };

enum class LoadOp : std::uint32_t {
  Load = VK_ATTACHMENT_LOAD_OP_LOAD,
  Clear = VK_ATTACHMENT_LOAD_OP_CLEAR,
  DontCare = VK_ATTACHMENT_LOAD_OP_DONT_CARE,
  None = VK_ATTACHMENT_LOAD_OP_NONE_EXT,
};

enum class StoreOp : std::uint32_t {
  Store = VK_ATTACHMENT_STORE_OP_STORE,
  DontCare = VK_ATTACHMENT_STORE_OP_DONT_CARE,
  None = VK_ATTACHMENT_STORE_OP_NONE,
};

/// The layouts that some rule names; a value may be any other VkImageLayout too.
enum class Layout : std::uint32_t {
  Undefined = VK_IMAGE_LAYOUT_UNDEFINED,
  General = VK_IMAGE_LAYOUT_GENERAL,
  ColorAttachment = VK_IMAGE_LAYOUT_COLOR_ATTACHMENT_OPTIMAL,
  DepthStencilAttachment = VK_IMAGE_LAYOUT_DEPTH_STENCIL_ATTACHMENT_OPTIMAL,
  DepthStencilReadOnly = VK_IMAGE_LAYOUT_DEPTH_STENCIL_READ_ONLY_OPTIMAL,
  ShaderReadOnly = VK_IMAGE_LAYOUT_SHADER_READ_ONLY_OPTIMAL,
  TransferSrc = VK_IMAGE_LAYOUT_TRANSFER_SRC_OPTIMAL,
  TransferDst = VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL,
  Preinitialized = VK_IMAGE_LAYOUT_PREINITIALIZED,
  DepthReadOnlyStencilAttachment = VK_IMAGE_LAYOUT_DEPTH_READ_ONLY_STENCIL_ATTACHMENT_OPTIMAL,
  DepthAttachmentStencilReadOnly = VK_IMAGE_LAYOUT_DEPTH_ATTACHMENT_STENCIL_READ_ONLY_OPTIMAL,
  DepthAttachment = VK_IMAGE_LAYOUT_DEPTH_ATTACHMENT_OPTIMAL,
  DepthReadOnly = VK_IMAGE_LAYOUT_DEPTH_READ_ONLY_OPTIMAL,
  StencilAttachment = VK_IMAGE_LAYOUT_STENCIL_ATTACHMENT_OPTIMAL,
  StencilReadOnly = VK_IMAGE_LAYOUT_STENCIL_READ_ONLY_OPTIMAL,
  ReadOnly = VK_IMAGE_LAYOUT_READ_ONLY_OPTIMAL,
  Attachment = VK_IMAGE_LAYOUT_ATTACHMENT_OPTIMAL,
  PresentSrc = VK_IMAGE_LAYOUT_PRESENT_SRC_KHR,
  SharedPresent = VK_IMAGE_LAYOUT_SHARED_PRESENT_KHR,
  FragmentDensityMap = VK_IMAGE_LAYOUT_FRAGMENT_DENSITY_MAP_OPTIMAL_EXT,
  FragmentShadingRateAttachment = VK_IMAGE_LAYOUT_FRAGMENT_SHADING_RATE_ATTACHMENT_OPTIMAL_KHR,
  AttachmentFeedbackLoop = VK_IMAGE_LAYOUT_ATTACHMENT_FEEDBACK_LOOP_OPTIMAL_EXT,
  RenderingLocalRead = newer::layoutRenderingLocalRead,
  ZeroInitialized = newer::layoutZeroInitialized,
};

/// One value for the colour or depth aspect and one for stencil, as attachment descriptions have.
template <class Value>
struct PerAspect {
  Value colorOrDepth{};
  Value stencil{};

  [[nodiscard]] constexpr Value of(AspectMask one) const {
    return one == aspect::stencil ? stencil : colorOrDepth;
  }
  constexpr bool operator==(const PerAspect&) const = default;
};

/// The aspects of a format. Every format without depth or stencil counts as colour.
AspectMask aspectsOf(Format format);

/// Whether an attachment's aspect cannot be written in this layout.
bool isReadOnly(Layout layout, AspectMask one);

/// One spelling for the layouts that mean the same to an aspect [resources-image-layouts-matching-rule].
Layout canonicalLayout(Layout layout, AspectMask one);

}  // namespace passproof
