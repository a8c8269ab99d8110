// The machine's own pipeline stages and access types, from the Synchronization chapter.
#pragma once

#include <algorithm>
#include <array>
#include <utility>

#include "model/vulkan/types.hpp"

namespace passproof::operational {

constexpr StageMask geometryShaders = stage::vertexShader | stage::tessellationControlShader |
                                      stage::tessellationEvaluationShader | stage::geometryShader;
constexpr StageMask preRasterizationShaders = geometryShaders | stage::taskShader | stage::meshShader;
constexpr StageMask shaderStages = preRasterizationShaders | stage::fragmentShader | stage::computeShader;
constexpr StageMask vertexInputStages = stage::indexInput | stage::vertexAttributeInput;
constexpr StageMask transferStages = stage::copy | stage::blit | stage::resolve | stage::clear;
constexpr StageMask graphicsStages = stage::drawIndirect | vertexInputStages | preRasterizationShaders |
                                     stage::transformFeedback | stage::framebufferSpace;
constexpr StageMask commandStages =
    graphicsStages | stage::computeShader | transferStages | stage::layoutTransition;
constexpr StageMask knownStages = commandStages | stage::host | stage::presentationEngine | stage::topOfPipe |
                                  stage::bottomOfPipe | stage::vertexInput | stage::preRasterizationShaders |
                                  stage::allTransfer | stage::allGraphics | stage::allCommands;

/// Each stage with one that directly follows it, earliest first.
constexpr auto successions = std::to_array<std::pair<StageMask, StageMask>>({
    {stage::drawIndirect, stage::computeShader},
    {stage::drawIndirect, stage::taskShader},
    {stage::taskShader, stage::meshShader},
    {stage::meshShader, stage::earlyFragmentTests},
    {stage::drawIndirect, stage::indexInput},
    {stage::indexInput, stage::vertexAttributeInput},
    {stage::vertexAttributeInput, stage::vertexShader},
    {stage::vertexShader, stage::tessellationControlShader},
    {stage::tessellationControlShader, stage::tessellationEvaluationShader},
    {stage::tessellationEvaluationShader, stage::geometryShader},
    {stage::geometryShader, stage::transformFeedback},
    {stage::transformFeedback, stage::earlyFragmentTests},
    {stage::earlyFragmentTests, stage::fragmentShader},
    {stage::fragmentShader, stage::lateFragmentTests},
    {stage::lateFragmentTests, stage::colorAttachmentOutput},
});

constexpr StageMask andLater(StageMask stages) {
  for (const auto& [earlier, later] : successions) {
    if (stages.any(earlier)) stages |= later;
  }
  return stages;
}

constexpr StageMask andEarlier(StageMask stages) {
  std::for_each(successions.rbegin(), successions.rend(), [&](const auto& link) {
    if (stages.any(link.second)) stages |= link.first;
  });
  return stages;
}

/// The single stages that a mask names. TOP_OF_PIPE and BOTTOM_OF_PIPE name none.
constexpr StageMask spelledOut(StageMask mask) {
  StageMask stages = mask & (commandStages | stage::host | stage::presentationEngine);
  if (mask.any(stage::vertexInput)) stages |= vertexInputStages;
  if (mask.any(stage::preRasterizationShaders)) stages |= preRasterizationShaders;
  if (mask.any(stage::allTransfer)) stages |= transferStages;
  if (mask.any(stage::allGraphics)) stages |= graphicsStages;
  if (mask.any(stage::allCommands)) stages |= commandStages;
  return stages;
}

constexpr AccessMask shaderReads =
    access_type::uniformRead | access_type::shaderSampledRead | access_type::shaderStorageRead;
constexpr AccessMask readTypes = shaderReads | access_type::indirectCommandRead | access_type::indexRead |
                                 access_type::vertexAttributeRead | access_type::inputAttachmentRead |
                                 access_type::colorAttachmentRead | access_type::depthStencilAttachmentRead |
                                 access_type::transferRead | access_type::hostRead;
constexpr AccessMask writeTypes = access_type::shaderStorageWrite | access_type::colorAttachmentWrite |
                                  access_type::depthStencilAttachmentWrite | access_type::transferWrite |
                                  access_type::hostWrite | access_type::transformFeedbackWrite;
constexpr AccessMask storageTypes = access_type::shaderStorageRead | access_type::shaderStorageWrite;
constexpr AccessMask anyAccess = access_type::memoryRead | access_type::memoryWrite;
constexpr AccessMask knownTypes =
    readTypes | writeTypes | anyAccess | access_type::shaderRead | access_type::shaderWrite;

constexpr AccessMask spelledOut(AccessMask mask) {
  AccessMask types = mask & (readTypes | writeTypes);
  if (mask.any(access_type::shaderRead)) types |= shaderReads.without(access_type::uniformRead);
  if (mask.any(access_type::shaderWrite)) types |= access_type::shaderStorageWrite;
  if (mask.any(access_type::memoryRead)) types |= readTypes;
  if (mask.any(access_type::memoryWrite)) types |= writeTypes;
  return types;
}

/// The accesses that each stage can make.
constexpr auto abilities = std::to_array<std::pair<StageMask, AccessMask>>({
    {stage::drawIndirect, access_type::indirectCommandRead},
    {stage::indexInput, access_type::indexRead},
    {stage::vertexAttributeInput, access_type::vertexAttributeRead},
    {shaderStages, shaderReads | access_type::shaderStorageWrite},
    {stage::transformFeedback, access_type::transformFeedbackWrite},
    {stage::fragmentShader, access_type::inputAttachmentRead},
    {stage::fragmentTests,
     access_type::depthStencilAttachmentRead | access_type::depthStencilAttachmentWrite},
    {stage::colorAttachmentOutput, access_type::colorAttachmentRead | access_type::colorAttachmentWrite},
    {transferStages.without(stage::clear), access_type::transferRead},
    {transferStages, access_type::transferWrite},
    {stage::host, access_type::hostRead | access_type::hostWrite},
});

}  // namespace passproof::operational
