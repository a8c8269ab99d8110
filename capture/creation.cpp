#include "capture/creation.hpp"

#include "capture/module_survey.hpp"

#include <algorithm>

#include "capture/conditions.hpp"

namespace passproof::capture {
namespace {

template <class RenderPassInfo>
std::vector<Facts::Subpass> subpassesOf(const void* address) {
  const auto& info = *static_cast<const RenderPassInfo*>(address);
  const auto isUsed = [](const auto& reference) { return reference.attachment != VK_ATTACHMENT_UNUSED; };
  std::vector<Facts::Subpass> subpasses;
  for (const auto& subpass : std::span(info.pSubpasses, info.subpassCount)) {
    subpasses.push_back(
        {std::ranges::any_of(std::span(subpass.pColorAttachments, subpass.colorAttachmentCount), isUsed),
         subpass.pDepthStencilAttachment != nullptr && isUsed(*subpass.pDepthStencilAttachment)});
  }
  return subpasses;
}

}  // namespace

std::span<const std::uint32_t> codeOf(const VkShaderModuleCreateInfo& module) {
  return {module.pCode, module.codeSize / sizeof(std::uint32_t)};
}

Creation creationOf(VkObjectType type, const Scope& call, std::size_t index, Objects& objects) {
  Handle owner;
  Facts facts;
  switch (type) {
    case VK_OBJECT_TYPE_IMAGE:
      return {handleOf(VK_OBJECT_TYPE_SWAPCHAIN_KHR, call.parameter<VkSwapchainKHR>("swapchain")), nullptr};
    case VK_OBJECT_TYPE_DESCRIPTOR_SET: {
      const auto& info = *call.parameter<const VkDescriptorSetAllocateInfo*>("pAllocateInfo");
      return {handleOf(VK_OBJECT_TYPE_DESCRIPTOR_POOL, info.descriptorPool), nullptr};
    }
    case VK_OBJECT_TYPE_COMMAND_BUFFER: {
      const auto& info = *call.parameter<const VkCommandBufferAllocateInfo*>("pAllocateInfo");
      owner = handleOf(VK_OBJECT_TYPE_COMMAND_POOL, info.commandPool);
      facts.isSecondary = info.level == VK_COMMAND_BUFFER_LEVEL_SECONDARY;
      break;
    }
    case VK_OBJECT_TYPE_RENDER_PASS: {
      const void* info = call.parameter<const void*>("pCreateInfo");
      facts.subpasses = load<VkStructureType>(info) != VK_STRUCTURE_TYPE_RENDER_PASS_CREATE_INFO_2
                            ? subpassesOf<VkRenderPassCreateInfo>(info)
                            : subpassesOf<VkRenderPassCreateInfo2>(info);
      break;
    }
    case VK_OBJECT_TYPE_DESCRIPTOR_UPDATE_TEMPLATE: {
      const auto& info = *call.parameter<const VkDescriptorUpdateTemplateCreateInfo*>("pCreateInfo");
      const std::span entries(info.pDescriptorUpdateEntries, info.descriptorUpdateEntryCount);
      facts.templateEntries.assign(entries.begin(), entries.end());
      break;
    }
    case VK_OBJECT_TYPE_SHADER_MODULE: {
      const auto code = codeOf(*call.parameter<const VkShaderModuleCreateInfo*>("pCreateInfo"));
      facts.entryPoints = reflect(code);
      if (survey(code).isSpecializable) facts.code.assign(code.begin(), code.end());
      break;
    }
    case VK_OBJECT_TYPE_PIPELINE: {
      const void* infos = call.parameter<const void*>("pCreateInfos");
      if (load<VkStructureType>(infos) != VK_STRUCTURE_TYPE_GRAPHICS_PIPELINE_CREATE_INFO) return {};
      facts.preRasterization =
          preRasterizationOf(static_cast<const VkGraphicsPipelineCreateInfo*>(infos)[index], objects);
      break;
    }
    default: return {};
  }
  return {owner, std::make_shared<Facts>(std::move(facts))};
}

}  // namespace passproof::capture
