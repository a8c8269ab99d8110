#include "library/revised_pass.hpp"

#include <stdexcept>

namespace passproof::v1 {
namespace {

constexpr std::uint64_t firstGenerationBits = 0xFFFFFFFF;

/// The narrowest mask of the first generation that includes `mask`. That has no empty one, but `none`.
VkPipelineStageFlags widenedStages(StageMask mask, StageMask none) {
  StageMask result{mask.bits & firstGenerationBits};
  for (const StageMask one : mask.without(result).each()) {
    if (one.any(stage::copy | stage::blit | stage::resolve | stage::clear)) {
      result |= stage::allTransfer;
    } else if (one.any(stage::indexInput | stage::vertexAttributeInput)) {
      result |= stage::vertexInput;
    } else {
      result |= one == stage::preRasterizationShaders ? stage::allGraphics : stage::allCommands;
    }
  }
  return static_cast<VkPipelineStageFlags>((result.empty() ? none : result).bits);
}

VkAccessFlags widenedTypes(AccessMask mask) {
  auto result = static_cast<VkAccessFlags>(mask.bits & firstGenerationBits);
  for (const AccessMask one : mask.without({firstGenerationBits}).each()) {
    if (one.any({VK_ACCESS_2_SHADER_SAMPLED_READ_BIT | VK_ACCESS_2_SHADER_STORAGE_READ_BIT})) {
      result |= VK_ACCESS_SHADER_READ_BIT;
    } else if (one.bits == VK_ACCESS_2_SHADER_STORAGE_WRITE_BIT) {
      result |= VK_ACCESS_SHADER_WRITE_BIT;
    } else {
      result |= VK_ACCESS_MEMORY_READ_BIT | VK_ACCESS_MEMORY_WRITE_BIT;
    }
  }
  return result;
}

template <class Attachment, class Subpass>
struct PassStorage {
  std::vector<Attachment> attachments;
  std::vector<Subpass> subpasses;
  std::deque<std::vector<std::uint32_t>> preserved;
  std::deque<VkMemoryBarrier2> barriers;
  Dependencies dependencies;

  template <class Info>
  void fill(Info& info, const RenderPass& pass) {
    for (const AttachmentDescription& revised : pass.attachments) {
      Attachment& one = attachments.emplace_back(info.pAttachments[attachments.size()]);
      one.storeOp = static_cast<VkAttachmentStoreOp>(revised.storeOp.colorOrDepth);
      one.stencilStoreOp = static_cast<VkAttachmentStoreOp>(revised.storeOp.stencil);
    }
    for (const SubpassDescription& revised : pass.subpasses) {
      Subpass& one = subpasses.emplace_back(info.pSubpasses[subpasses.size()]);
      one.flags = static_cast<VkSubpassDescriptionFlags>(revised.flags.bits);
      std::vector<std::uint32_t>& indices = preserved.emplace_back();
      for (const AttachmentReference& reference : revised.preserveAttachments)
        indices.push_back(reference.attachment);
      one.preserveAttachmentCount = static_cast<std::uint32_t>(indices.size());
      one.pPreserveAttachments = indices.data();
    }
    dependencies = dependenciesOf(pass, barriers);
    info.pAttachments = attachments.data();
    info.pSubpasses = subpasses.data();
    info.dependencyCount = static_cast<std::uint32_t>(pass.dependencies.size());
  }
};

/// The view offsets are in the pNext chain, so that is copied too.
struct FirstVersionStorage : PassStorage<VkAttachmentDescription, VkSubpassDescription> {
  VkRenderPassMultiviewCreateInfo multiview{};
  VkRenderPassInputAttachmentAspectCreateInfo aspects{};
  VkRenderPassFragmentDensityMapCreateInfoEXT densityMap{};
};

}  // namespace

VkMemoryBarrier2 memoryBarrierOf(const Masks& masks) {
  return {VK_STRUCTURE_TYPE_MEMORY_BARRIER_2,
          nullptr,
          masks.srcStageMask.bits,
          masks.srcAccessMask.bits,
          masks.dstStageMask.bits,
          masks.dstAccessMask.bits};
}

Dependencies dependenciesOf(const RenderPass& pass, std::deque<VkMemoryBarrier2>& barriers) {
  Dependencies result;
  for (const SubpassDependency& one : pass.dependencies) {
    const Masks& masks = one.masks;
    const VkSubpassDependency plain{one.srcSubpass,
                                    one.dstSubpass,
                                    widenedStages(masks.srcStageMask, stage::topOfPipe),
                                    widenedStages(masks.dstStageMask, stage::bottomOfPipe),
                                    widenedTypes(masks.srcAccessMask),
                                    widenedTypes(masks.dstAccessMask),
                                    static_cast<VkDependencyFlags>(one.dependencyFlags.bits)};
    // A VkMemoryBarrier2 needs the synchronization2 feature, so there is one only where it must be.
    const bool needsBarrier = ((masks.srcStageMask | masks.dstStageMask).bits |
                               (masks.srcAccessMask | masks.dstAccessMask).bits) > firstGenerationBits;
    result.dependencies.push_back(plain);
    result.viewOffsets.push_back(one.viewOffset);
    result.dependencies2.push_back({VK_STRUCTURE_TYPE_SUBPASS_DEPENDENCY_2,
                                    needsBarrier ? &barriers.emplace_back(memoryBarrierOf(masks)) : nullptr,
                                    plain.srcSubpass, plain.dstSubpass, plain.srcStageMask,
                                    plain.dstStageMask, plain.srcAccessMask, plain.dstAccessMask,
                                    plain.dependencyFlags, one.viewOffset});
  }
  return result;
}

void adopt(PassRevision& revision, const RenderPass& pass) {
  const auto storage = std::make_shared<FirstVersionStorage>();
  VkRenderPassCreateInfo& info = revision.createInfo;
  storage->fill(info, pass);
  info.pDependencies = storage->dependencies.dependencies.data();
  const void** link = &info.pNext;
  const auto copyTo = [&]<class Structure>(Structure& copy) {
    copy = *static_cast<const Structure*>(*link);
    *link = &copy;
    link = &copy.pNext;
  };
  while (*link != nullptr) {
    switch (static_cast<const VkBaseInStructure*>(*link)->sType) {
      case VK_STRUCTURE_TYPE_RENDER_PASS_MULTIVIEW_CREATE_INFO: copyTo(storage->multiview); break;
      case VK_STRUCTURE_TYPE_RENDER_PASS_INPUT_ATTACHMENT_ASPECT_CREATE_INFO: copyTo(storage->aspects); break;
      case VK_STRUCTURE_TYPE_RENDER_PASS_FRAGMENT_DENSITY_MAP_CREATE_INFO_EXT:
        copyTo(storage->densityMap);
        break;
      default: throw std::logic_error("a pass with an unknown pNext structure was revised");
    }
  }
  storage->multiview.dependencyCount = info.dependencyCount;
  storage->multiview.pViewOffsets = storage->dependencies.viewOffsets.data();
  revision.storage = storage;
}

void adopt(PassRevision2& revision, const RenderPass& pass) {
  const auto storage = std::make_shared<PassStorage<VkAttachmentDescription2, VkSubpassDescription2>>();
  storage->fill(revision.createInfo, pass);
  revision.createInfo.pDependencies = storage->dependencies.dependencies2.data();
  revision.storage = storage;
}

}  // namespace passproof::v1
