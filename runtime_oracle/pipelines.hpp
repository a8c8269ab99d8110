// Render pass objects and pipelines, each made once for a device.
#pragma once

#include "runtime_oracle/shaders.hpp"

namespace passproof::oracle {

/// A subpass that can be drawn in.
struct Canvas {
  const RenderPass* pass = nullptr;
  SubpassIndex index = 0;
  std::vector<Location> attachments;
  Rect area;                             ///< The render area, scaled.
  VkRenderPass handle = VK_NULL_HANDLE;  ///< None in dynamic rendering.

  [[nodiscard]] const SubpassDescription& subpass() const { return pass->subpasses[index]; }
};

/// What the fixed-function stages of a draw do.
struct FixedFunction {
  std::set<std::uint32_t> blends;
  AspectMask tests;
  AspectMask writes;
  AspectMask rasterizationOrder;
};

/// The type of each binding, from 0.
using Bindings = std::vector<VkDescriptorType>;

/// Throws CannotRun if the device cannot take these masks.
VkMemoryBarrier2 memoryBarrierOf(const Device& device, const Masks& masks);
/// Throws CannotRun if the pass needs what the device or the oracle lacks.
void requireSupport(const Rig& rig, const RenderPass& pass, bool dynamic);
VkRenderPass renderPassFor(Rig& rig, const RenderPass& pass, const std::vector<Location>& attachments);

const Pipeline& computePipeline(Device& device, const Shading& shading, const Bindings& bindings);
const Pipeline& graphicsPipeline(Rig& rig, const Canvas& canvas, const Shading& shading,
                                 const Bindings& bindings, const FixedFunction& fixed);

constexpr VkShaderStageFlags shaderStages = VK_SHADER_STAGE_ALL;

}  // namespace passproof::oracle
