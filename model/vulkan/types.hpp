// Vulkan's flags and enumerations as strong types. Masks hold the 64-bit values of
// synchronization2, whose low bits are those of the first generation.
#pragma once

#include <vulkan/vulkan_core.h>

#include <bit>
#include <compare>
#include <cstdint>
#include <vector>

#include "model/vulkan/newer.hpp"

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
  RenderingAttachmentFlag,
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
using RenderingAttachmentFlags = Flags<EnumType::RenderingAttachmentFlag>;
using ResolveMode = Flags<EnumType::ResolveMode>;
using ImageFlags = Flags<EnumType::ImageFlag>;

namespace stage {
constexpr StageMask none{};
#define PASSPROOF_STAGE(identifier, name, bit) constexpr StageMask identifier{1ULL << (bit)};
#include "model/vulkan/sync_registry.inc"
/// Not Vulkan's: stands for the stage that a layout transition does not have.
constexpr StageMask layoutTransition{1ULL << 62U};
/// Not Vulkan's: the presentation engine, which only semaphores and fences order.
constexpr StageMask presentationEngine{1ULL << 63U};

constexpr StageMask fragmentTests = earlyFragmentTests | lateFragmentTests;
constexpr StageMask framebufferSpace = fragmentTests | fragmentShader | colorAttachmentOutput;
}  // namespace stage

namespace access_type {
constexpr AccessMask none{};
#define PASSPROOF_ACCESS(identifier, name, bit) constexpr AccessMask identifier{1ULL << (bit)};
#include "model/vulkan/sync_registry.inc"

constexpr AccessMask ofShaders = uniformRead | shaderSampledRead | shaderStorageRead | shaderStorageWrite;
constexpr AccessMask ofAttachments = inputAttachmentRead | colorAttachmentRead | colorAttachmentWrite |
                                     depthStencilAttachmentRead | depthStencilAttachmentWrite;
}  // namespace access_type

namespace dependency_flag {
constexpr DependencyFlags byRegion{VK_DEPENDENCY_BY_REGION_BIT};
constexpr DependencyFlags viewLocal{VK_DEPENDENCY_VIEW_LOCAL_BIT};
constexpr DependencyFlags deviceGroup{VK_DEPENDENCY_DEVICE_GROUP_BIT};
constexpr DependencyFlags feedbackLoop{VK_DEPENDENCY_FEEDBACK_LOOP_BIT_EXT};
constexpr DependencyFlags ownershipUsesAllStages{newer::dependencyOwnershipUsesAllStages};
/// With it an event's barriers stand at the wait alone, as in the first generation.
constexpr DependencyFlags asymmetricEvent{newer::dependencyAsymmetricEvent};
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

constexpr RenderingAttachmentFlags inputAttachmentFeedback{newer::renderingAttachmentInputAttachmentFeedback};
constexpr AttachmentFlags mayAlias{VK_ATTACHMENT_DESCRIPTION_MAY_ALIAS_BIT};
constexpr ImageFlags arrayCompatible2D{VK_IMAGE_CREATE_2D_ARRAY_COMPATIBLE_BIT};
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

/// Whether an access of a single type works on an aspect in this layout [resources-image-layouts].
bool permits(Layout layout, AspectMask one, AccessMask type);

/// Whether a transition may have nothing to do: both layouts are read-only, or mean the same to the aspect.
bool mayBeOneLayout(Layout from, Layout to, AspectMask one);

/// One spelling for the layouts that mean the same to an aspect [resources-image-layouts-matching-rule].
Layout canonicalLayout(Layout layout, AspectMask one);

}  // namespace passproof
