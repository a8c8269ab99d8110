// Values that Vulkan-Headers 1.3.239, the oldest that passproof builds with, does not have.
#pragma once

#include <array>
#include <cstdint>
#include <string_view>

namespace passproof::newer {

constexpr std::uint32_t layoutRenderingLocalRead = 1000232000;
constexpr std::uint32_t layoutZeroInitialized = 1000620000;
constexpr std::uint32_t dependencyOwnershipUsesAllStages = 0x20;
constexpr std::uint32_t dependencyAsymmetricEvent = 0x40;
constexpr std::uint32_t renderingContentsInline = 0x10;
constexpr std::uint32_t renderingFragmentRegion = 0x40;
constexpr std::uint32_t renderingLocalReadConcurrentAccessControl = 0x100;
constexpr std::uint32_t renderingAttachmentInputAttachmentFeedback = 0x1;
constexpr std::uint32_t attachmentResolveSkipTransferFunction = 0x2;
constexpr std::uint32_t attachmentResolveEnableTransferFunction = 0x4;
constexpr std::uint32_t structureAttachmentFeedbackLoopInfo = 1000527001;
constexpr std::uint32_t structureRenderingAttachmentFlagsInfo = 1000630002;

// Expands ROW(type, name, value) for each newer name.
#define PASSPROOF_NEWER_ENUMS(ROW)                                                                      \
  ROW(Layout, "VK_IMAGE_LAYOUT_RENDERING_LOCAL_READ", newer::layoutRenderingLocalRead)                  \
  ROW(Layout, "VK_IMAGE_LAYOUT_ZERO_INITIALIZED_EXT", newer::layoutZeroInitialized)                     \
  ROW(Layout, "VK_IMAGE_LAYOUT_VIDEO_ENCODE_QUANTIZATION_MAP_KHR", 1000553000)                          \
  ROW(Format, "VK_FORMAT_A1B5G5R5_UNORM_PACK16", 1000470000)                                            \
  ROW(Format, "VK_FORMAT_A8_UNORM", 1000470001)                                                         \
  ROW(Dependency, "VK_DEPENDENCY_QUEUE_FAMILY_OWNERSHIP_TRANSFER_USE_ALL_STAGES_BIT_KHR",               \
      newer::dependencyOwnershipUsesAllStages)                                                          \
  ROW(Dependency, "VK_DEPENDENCY_ASYMMETRIC_EVENT_BIT_KHR", newer::dependencyAsymmetricEvent)           \
  ROW(AttachmentFlag, "VK_ATTACHMENT_DESCRIPTION_RESOLVE_SKIP_TRANSFER_FUNCTION_BIT_KHR",               \
      newer::attachmentResolveSkipTransferFunction)                                                     \
  ROW(AttachmentFlag, "VK_ATTACHMENT_DESCRIPTION_RESOLVE_ENABLE_TRANSFER_FUNCTION_BIT_KHR",             \
      newer::attachmentResolveEnableTransferFunction)                                                   \
  ROW(SubpassFlag, "VK_SUBPASS_DESCRIPTION_CUSTOM_RESOLVE_BIT_EXT", 0x8)                                \
  ROW(SubpassFlag, "VK_SUBPASS_DESCRIPTION_TILE_SHADING_APRON_BIT_QCOM", 0x100)                         \
  ROW(RenderPassFlag, "VK_RENDER_PASS_CREATE_PER_LAYER_FRAGMENT_DENSITY_BIT_VALVE", 0x4)                \
  ROW(RenderingFlag, "VK_RENDERING_CONTENTS_INLINE_BIT_KHR", newer::renderingContentsInline)            \
  ROW(RenderingFlag, "VK_RENDERING_PER_LAYER_FRAGMENT_DENSITY_BIT_VALVE", 0x20)                         \
  ROW(RenderingFlag, "VK_RENDERING_FRAGMENT_REGION_BIT_EXT", newer::renderingFragmentRegion)            \
  ROW(RenderingFlag, "VK_RENDERING_CUSTOM_RESOLVE_BIT_EXT", 0x80)                                       \
  ROW(RenderingFlag, "VK_RENDERING_LOCAL_READ_CONCURRENT_ACCESS_CONTROL_BIT_KHR",                       \
      newer::renderingLocalReadConcurrentAccessControl)                                                 \
  ROW(ResolveMode, "VK_RESOLVE_MODE_EXTERNAL_FORMAT_DOWNSAMPLE_BIT_ANDROID", 0x10)                      \
  ROW(ResolveMode, "VK_RESOLVE_MODE_CUSTOM_BIT_EXT", 0x20)                                              \
  ROW(RenderingAttachmentFlag, "VK_RENDERING_ATTACHMENT_INPUT_ATTACHMENT_FEEDBACK_BIT_KHR",             \
      newer::renderingAttachmentInputAttachmentFeedback)                                                \
  ROW(RenderingAttachmentFlag, "VK_RENDERING_ATTACHMENT_RESOLVE_SKIP_TRANSFER_FUNCTION_BIT_KHR", 0x2)   \
  ROW(RenderingAttachmentFlag, "VK_RENDERING_ATTACHMENT_RESOLVE_ENABLE_TRANSFER_FUNCTION_BIT_KHR", 0x4) \
  ROW(StructureType, "VK_STRUCTURE_TYPE_ATTACHMENT_FEEDBACK_LOOP_INFO_EXT",                             \
      newer::structureAttachmentFeedbackLoopInfo)                                                       \
  ROW(StructureType, "VK_STRUCTURE_TYPE_RENDERING_ATTACHMENT_FLAGS_INFO_KHR",                           \
      newer::structureRenderingAttachmentFlagsInfo)                                                     \
  ROW(StructureType, "VK_STRUCTURE_TYPE_RENDER_PASS_TILE_SHADING_CREATE_INFO_QCOM", 1000309002)         \
  ROW(StructureType, "VK_STRUCTURE_TYPE_TILE_MEMORY_SIZE_INFO_QCOM", 1000547004)

constexpr auto deviceMembers = std::to_array<std::string_view>({
    "attachmentFeedbackLoopDynamicState",
    "customResolve",
    "dynamicRenderingLocalRead",
    "dynamicRenderingLocalReadDepthStencilAttachments",
    "dynamicRenderingLocalReadMultisampledAttachments",
    "dynamicRenderingUnusedAttachments",
    "externalFormatResolve",
    "maintenance5",
    "maintenance6",
    "maintenance7",
    "maintenance8",
    "maintenance9",
    "maintenance10",
    "separateDepthStencilAttachmentAccess",
    "shaderObject",
    "shaderTileImageColorReadAccess",
    "shaderTileImageDepthReadAccess",
    "shaderTileImageStencilReadAccess",
    "unifiedImageLayouts",
});

}  // namespace passproof::newer
