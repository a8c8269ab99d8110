// Writes the members of a scenario's commands.
#pragma once

#include "library/scenario_state.hpp"
#include "library/structures.hpp"
#include "model/vulkan/names.hpp"

namespace passproof::v1 {

/// VkAttachmentFeedbackLoopInfoEXT, which the oldest headers lack.
struct FeedbackLoopInfo {
  VkStructureType sType;
  const void* pNext;
  VkBool32 feedbackLoopEnable;
};

/// VkRenderingAttachmentFlagsInfoKHR, likewise.
struct AttachmentFlagsInfo {
  VkStructureType sType;
  const void* pNext;
  VkFlags flags;
};

class CommandWriter {
 public:
  explicit CommandWriter(ScenarioState& state) : state_(state), out_(state.list()) {}

  template <class Handle>
  void handle(std::string_view key, Handle handle, VkObjectType type) {
    if (const ScenarioState::Object* known = require(key, handle, type)) out_.string(key, known->name);
  }

  /// [VkImageSubresourceRange] An attachment has both aspects of its image, whichever its view names.
  void view(std::string_view key, VkImageView handle, bool isAttachment) {
    const ScenarioState::Object* known = require(key, handle, VK_OBJECT_TYPE_IMAGE_VIEW);
    if (known == nullptr) return;
    if (!known->range) return out_.string(key, known->name);
    out_.object(key, [&] {
      out_.string("image", known->name);
      subresources(*known->range, !isAttachment);
    });
  }

  void rect(std::string_view key, const VkRect2D& area) {
    out_.object(key, [&] {
      out_.object("offset", [&] {
        out_.number("x", area.offset.x);
        out_.number("y", area.offset.y);
      });
      out_.object("extent", [&] {
        out_.number("width", area.extent.width);
        out_.number("height", area.extent.height);
      });
    });
  }

  void access(const Access& one) {
    if (one.imageView != VK_NULL_HANDLE) view("image", one.imageView, false);
    if (one.buffer != VK_NULL_HANDLE) bytes(one);
    out_.flags("stage", EnumType::Stage, one.stage);
    out_.flags("access", EnumType::Access, one.access);
    if (one.atomic) out_.boolean("atomic", true);
    if (one.area) rect("area", *one.area);
    if (one.possible) out_.boolean("possible", *one.possible);
    if (one.anyElement) out_.boolean("anyElement", true);
    if (!one.guess.empty()) out_.string("guess", one.guess);
    if (one.bindingOffset) out_.size("bindingOffset", *one.bindingOffset);
  }

  void accesses(const std::vector<Access>& all) {
    if (all.empty()) out_.list("accesses", [] {});
    objects("accesses", all, [&](const Access& one) { access(one); });
  }

  void draw(const Draw& one) {
    for (const auto& [key, possible] : {std::pair("colorWrite", one.colorWrite),
                                        {"blend", one.blend},
                                        {"depthTest", one.depthTest},
                                        {"depthWrite", one.depthWrite},
                                        {"stencilTest", one.stencilTest},
                                        {"stencilWrite", one.stencilWrite},
                                        {"readsInputs", one.readsInputs},
                                        {"overlap", one.overlap}}) {
      if (!possible) out_.boolean(key, false);
    }
    if (one.colorWrite) indices("colorWrite", one.colorWriteAttachments);
    if (one.blend) indices("blend", one.blendAttachments);
    if (one.readsInputs) {
      const auto [count, views] = arrayOf(one.inputAttachments);
      out_.array("readsInputs", count, views, [&](VkImageView input) { view({}, input, false); });
    }
    out_.flags("rasterizationOrder", EnumType::Aspect, one.rasterizationOrder);
    if (one.feedbackLoop != Draw{}.feedbackLoop) out_.number("feedbackLoop", one.feedbackLoop);
    if (one.advancedBlend) out_.boolean("advancedBlend", true);
    if (one.activation != 0) out_.number("activation", one.activation);
    if (one.rasterizationSamples != VK_SAMPLE_COUNT_1_BIT)
      out_.number("rasterizationSamples", static_cast<std::uint32_t>(one.rasterizationSamples));
    if (one.interlock != Interlock::None)
      out_.string("interlock", one.interlock == Interlock::Pixel ? "pixel" : "sample");
    objects("accesses", one.accesses, [&](const Access& made) {
      access(made);
      if (made.ownRegion) out_.string("region", "own");
      if (made.outsideInterlock) out_.boolean("outsideInterlock", true);
    });
  }

  void clear(const std::vector<VkClearAttachment>& attachments, const std::vector<VkClearRect>& rects) {
    objects("pAttachments", attachments, [&](const VkClearAttachment& one) {
      aspects(one.aspectMask);
      if ((one.aspectMask & VK_IMAGE_ASPECT_COLOR_BIT) != 0)
        out_.number("colorAttachment", one.colorAttachment);
    });
    objects("pRects", rects, [&](const VkClearRect& one) {
      rect("rect", one.rect);
      out_.number("baseArrayLayer", one.baseArrayLayer);
      out_.number("layerCount", one.layerCount);
    });
  }

  void rendering(const VkRenderingInfo& info) {
    const auto extension = [&](const VkBaseInStructure& next) { return renderingExtension(next); };
    if (!writeHeader(out_, VK_STRUCTURE_TYPE_RENDERING_INFO, info.sType, info.pNext, extension)) return;
    out_.flags("flags", EnumType::RenderingFlag, info.flags);
    rect("renderArea", info.renderArea);
    out_.number("layerCount", info.layerCount);
    out_.number("viewMask", info.viewMask);
    out_.objects("pColorAttachments", info.colorAttachmentCount, info.pColorAttachments,
                 [&](const VkRenderingAttachmentInfo& one) { renderingAttachment(one); });
    for (const auto& entry : {std::pair("pDepthAttachment", info.pDepthAttachment),
                              {"pStencilAttachment", info.pStencilAttachment}}) {
      if (entry.second != nullptr &&
          out_.isReadable(entry.first, entry.second, alignof(VkRenderingAttachmentInfo)))
        out_.object(entry.first, [&] { renderingAttachment(*entry.second); });
    }
  }

  /// `type` is the sType of the structure's own generation.
  template <class Structure>
  void barriers(std::string_view key, std::uint32_t count, const Structure* items, VkStructureType type) {
    constexpr bool ofImages = requires { items->image; };
    out_.objects(key, count, items, [&](const Structure& one) {
      const auto extension = [](const VkBaseInStructure& next) {
        return ofImages && next.sType == VK_STRUCTURE_TYPE_SAMPLE_LOCATIONS_INFO_EXT;
      };
      if (!writeHeader(out_, type, one.sType, one.pNext, extension)) return;
      if constexpr (requires { one.srcStageMask; }) {
        writeMasks(out_, one);
      } else {
        writeAccessMasks(out_, one);
      }
      if constexpr (requires { one.srcQueueFamilyIndex; }) {
        if (one.srcQueueFamilyIndex != one.dstQueueFamilyIndex) {
          out_.number("srcQueueFamilyIndex", one.srcQueueFamilyIndex);
          out_.number("dstQueueFamilyIndex", one.dstQueueFamilyIndex);
        }
      }
      if constexpr (requires { one.buffer; }) bytes(one);
      if constexpr (ofImages) {
        handle("image", one.image, VK_OBJECT_TYPE_IMAGE);
        out_.enumerant("oldLayout", EnumType::Layout, one.oldLayout);
        out_.enumerant("newLayout", EnumType::Layout, one.newLayout);
        out_.object("subresourceRange", [&] { subresources(one.subresourceRange, true); });
      }
    });
  }

  void dependencyInfo(const VkDependencyInfo& info) {
    if (!writeHeader(out_, VK_STRUCTURE_TYPE_DEPENDENCY_INFO, info.sType, info.pNext)) return;
    out_.flags("dependencyFlags", EnumType::Dependency, info.dependencyFlags);
    barriers("pMemoryBarriers", info.memoryBarrierCount, info.pMemoryBarriers,
             VK_STRUCTURE_TYPE_MEMORY_BARRIER_2);
    barriers("pBufferMemoryBarriers", info.bufferMemoryBarrierCount, info.pBufferMemoryBarriers,
             VK_STRUCTURE_TYPE_BUFFER_MEMORY_BARRIER_2);
    barriers("pImageMemoryBarriers", info.imageMemoryBarrierCount, info.pImageMemoryBarriers,
             VK_STRUCTURE_TYPE_IMAGE_MEMORY_BARRIER_2);
  }

  /// A count and a pointer, neither of which is checked yet.
  template <class Item>
  using Array = std::pair<std::uint32_t, const Item*>;
  template <class Item>
  static Array<Item> arrayOf(const std::vector<Item>& items) {
    return {static_cast<std::uint32_t>(items.size()), items.data()};
  }

  /// Even empty stage masks are written: they mark this form of a command.
  void firstGeneration(VkPipelineStageFlags srcStageMask, VkPipelineStageFlags dstStageMask,
                       Array<VkMemoryBarrier> memory, Array<VkBufferMemoryBarrier> buffers,
                       Array<VkImageMemoryBarrier> images) {
    stages("srcStageMask", srcStageMask);
    stages("dstStageMask", dstStageMask);
    barriers("pMemoryBarriers", memory.first, memory.second, VK_STRUCTURE_TYPE_MEMORY_BARRIER);
    barriers("pBufferMemoryBarriers", buffers.first, buffers.second, VK_STRUCTURE_TYPE_BUFFER_MEMORY_BARRIER);
    barriers("pImageMemoryBarriers", images.first, images.second, VK_STRUCTURE_TYPE_IMAGE_MEMORY_BARRIER);
  }

  void stages(std::string_view key, VkPipelineStageFlags2 mask) {
    out_.string(key, flagNames(EnumType::Stage, mask));
  }

  template <class Handle>
  void handleOrNull(std::string_view key, Handle one, VkObjectType type) {
    if (one != Handle{}) handle(key, one, type);
  }

  template <class Handle>
  void handles(std::string_view key, Array<Handle> all, VkObjectType type) {
    if (all.first == 0) out_.list(key, [] {});
    out_.array(key, all.first, all.second, [&](Handle one) { handle({}, one, type); });
  }

  template <class Item, class Write>
  void objects(std::string_view key, const std::vector<Item>& items, Write write) {
    out_.objects(key, static_cast<std::uint32_t>(items.size()), items.data(), write);
  }

  /// In a file, no aspect would mean all.
  void aspects(VkImageAspectFlags mask) {
    if (mask == 0) out_.fail("aspectMask", "this names no aspect");
    out_.flags("aspectMask", EnumType::Aspect, mask);
  }

  /// A file lists planes apart from aspects.
  void aspectsOrPlanes(VkImageAspectFlags mask) {
    if (!namesPlanes(mask)) return aspects(mask);
    out_.list("planes", [&] {
      for (const int plane : {0, 1, 2}) {
        if (((mask >> plane) & VK_IMAGE_ASPECT_PLANE_0_BIT) != 0) out_.number({}, plane);
      }
    });
  }

  void subresources(const VkImageSubresourceRange& range, bool withAspects) {
    if (withAspects || namesPlanes(range.aspectMask)) aspectsOrPlanes(range.aspectMask);
    out_.number("baseMipLevel", range.baseMipLevel);
    out_.number("levelCount", range.levelCount);
    out_.number("baseArrayLayer", range.baseArrayLayer);
    out_.number("layerCount", range.layerCount);
  }

 private:
  static bool namesPlanes(VkImageAspectFlags mask) {
    constexpr VkImageAspectFlags planes =
        VK_IMAGE_ASPECT_PLANE_0_BIT | VK_IMAGE_ASPECT_PLANE_1_BIT | VK_IMAGE_ASPECT_PLANE_2_BIT;
    return mask != 0 && (mask & ~planes) == 0;
  }

  void indices(std::string_view key, const std::vector<std::uint32_t>& all) {
    const auto [count, items] = arrayOf(all);
    out_.array(key, count, items, [&](std::uint32_t index) { out_.number({}, index); });
  }

  template <class Handle>
  const ScenarioState::Object* require(std::string_view key, Handle handle, VkObjectType type) {
    const ScenarioState::Object* known = state_.meaningOf(handle, type);
    if (known == nullptr)
      out_.fail(key, "this handle is not one of the scenario's", "use the handle that the Scenario returned");
    return known;
  }

  template <class Range>
  void bytes(const Range& range) {
    handle("buffer", range.buffer, VK_OBJECT_TYPE_BUFFER);
    out_.size("offset", range.offset);
    if (range.size != VK_WHOLE_SIZE) out_.size("size", range.size);
  }

  template <class Attachment>
  void viewAndLayout(const Attachment& one) {
    if (one.imageView == VK_NULL_HANDLE) return;
    view("imageView", one.imageView, true);
    out_.enumerant("imageLayout", EnumType::Layout, one.imageLayout);
  }

  void renderingAttachment(const VkRenderingAttachmentInfo& one) {
    const auto extension = [&](const VkBaseInStructure& next) {
      const auto type = static_cast<std::uint32_t>(next.sType);
      if (type == newer::structureRenderingAttachmentFlagsInfo) {
        out_.flags("flags", EnumType::RenderingAttachmentFlag, as<AttachmentFlagsInfo>(next).flags);
        return true;
      }
      if (type != newer::structureAttachmentFeedbackLoopInfo) return false;
      out_.boolean("feedbackLoopEnable", as<FeedbackLoopInfo>(next).feedbackLoopEnable != VK_FALSE);
      return true;
    };
    // Vulkan ignores the other members of an attachment without a view, and the target of no resolve.
    if (!writeHeader(out_, VK_STRUCTURE_TYPE_RENDERING_ATTACHMENT_INFO, one.sType, one.pNext, extension) ||
        one.imageView == VK_NULL_HANDLE)
      return;
    viewAndLayout(one);
    out_.enumerant("loadOp", EnumType::LoadOp, one.loadOp);
    out_.enumerant("storeOp", EnumType::StoreOp, one.storeOp);
    out_.flags("resolveMode", EnumType::ResolveMode, one.resolveMode);
    if (one.resolveMode == VK_RESOLVE_MODE_NONE || one.resolveImageView == VK_NULL_HANDLE) return;
    view("resolveImageView", one.resolveImageView, true);
    out_.enumerant("resolveImageLayout", EnumType::Layout, one.resolveImageLayout);
  }

  bool renderingExtension(const VkBaseInStructure& next) {
    switch (next.sType) {
      case VK_STRUCTURE_TYPE_RENDERING_FRAGMENT_SHADING_RATE_ATTACHMENT_INFO_KHR:
        viewAndLayout(as<VkRenderingFragmentShadingRateAttachmentInfoKHR>(next));
        return true;
      case VK_STRUCTURE_TYPE_RENDERING_FRAGMENT_DENSITY_MAP_ATTACHMENT_INFO_EXT:
        viewAndLayout(as<VkRenderingFragmentDensityMapAttachmentInfoEXT>(next));
        return true;
      case VK_STRUCTURE_TYPE_MULTISAMPLED_RENDER_TO_SINGLE_SAMPLED_INFO_EXT:
        writeRenderToSingleSampled(out_, next);
        return true;
      default: return false;
    }
  }

  const ScenarioState& state_;
  Transcript& out_;
};

/// Adds a command, whose members `write` gives.
Scenario& record(Scenario& scenario, ScenarioState& state, std::string_view keyword,
                 const std::function<void(CommandWriter&, Transcript&)>& write = {});

}  // namespace passproof::v1
