#include <atomic>
#include <bit>

#include "library/scenario_state.hpp"
#include "library/structures.hpp"
#include "model/names.hpp"

namespace passproof::v1 {
namespace {

/// No two scenarios give the same handle, so one that strays into another is noticed.
std::atomic<std::uint64_t> lastHandle = 0;

template <class Handle>
Handle newHandle(ScenarioState& state, ScenarioState::Object meaning) {
  const std::uint64_t value = ++lastHandle;
  state.objects.emplace(value, std::move(meaning));
  return std::bit_cast<Handle>(value);
}

template <class Handle>
const ScenarioState::Object* meaningOf(const ScenarioState& state, Handle handle, VkObjectType type) {
  const auto found = state.objects.find(std::bit_cast<std::uint64_t>(handle));
  return found != state.objects.end() && found->second.type == type ? &found->second : nullptr;
}

/// `section` gets a member called `name`.
void declare(Transcript& section, std::string_view name, const Transcript::Body& body) {
  if (name.empty())
    return section.fail({}, "this has no name", "reports need one for each resource and pass");
  section.object(name, body);
}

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
  explicit CommandWriter(ScenarioState& state) : state_(state), out_(state.commands) {}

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
    out_.flags("rasterizationOrder", EnumType::Aspect, one.rasterizationOrder);
    if (one.feedbackLoop != Draw{}.feedbackLoop) out_.number("feedbackLoop", one.feedbackLoop);
    if (one.interlock != Interlock::None)
      out_.string("interlock", one.interlock == Interlock::Pixel ? "pixel" : "sample");
    objects("accesses", one.accesses, [&](const Access& made) {
      access(made);
      if (made.ownRegion) out_.string("region", "own");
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

 private:
  template <class Item, class Write>
  void objects(std::string_view key, const std::vector<Item>& items, Write write) {
    out_.objects(key, static_cast<std::uint32_t>(items.size()), items.data(), write);
  }

  template <class Handle>
  const ScenarioState::Object* require(std::string_view key, Handle handle, VkObjectType type) {
    const ScenarioState::Object* known = meaningOf(state_, handle, type);
    if (known == nullptr)
      out_.fail(key, "this handle is not one of the scenario's", "use the handle that the Scenario returned");
    return known;
  }

  /// In a file, no aspect would mean all.
  void aspects(VkImageAspectFlags mask) {
    if (mask == 0) out_.fail("aspectMask", "this names no aspect");
    out_.flags("aspectMask", EnumType::Aspect, mask);
  }

  void subresources(const VkImageSubresourceRange& range, bool withAspects) {
    if (withAspects) aspects(range.aspectMask);
    out_.number("baseMipLevel", range.baseMipLevel);
    out_.number("levelCount", range.levelCount);
    out_.number("baseArrayLayer", range.baseArrayLayer);
    out_.number("layerCount", range.layerCount);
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
                 const std::function<void(CommandWriter&, Transcript&)>& write = {}) {
  CommandWriter writer(state);
  Transcript& out = state.commands;
  out.object({}, [&] {
    out.string("cmd", keyword);
    if (!state.label.empty()) out.string("name", state.label);
    if (write) write(writer, out);
  });
  return scenario;
}

}  // namespace

Transcript ScenarioState::transcript() const {
  Transcript file;
  file.number("passproof", 1);
  if (!device.empty()) {
    file.object("device", [&] {
      for (const auto& [name, value] : device) file.boolean(name.empty() ? " " : name, value);
    });
  }
  file.include("images", "{}", images);
  file.include("buffers", "{}", buffers);
  file.include("renderPasses", "{}", renderPasses);
  file.include("commands", "[]", commands);
  if (commands.count() == 0) file.fail("commands", "the scenario has no command");
  if (repeat) file.boolean("repeat", true);
  return file;
}

Scenario::Scenario() : state_(std::make_unique<ScenarioState>()) {}
Scenario::Scenario(const Scenario& other) : state_(std::make_unique<ScenarioState>(*other.state_)) {}
Scenario::~Scenario() = default;

Scenario& Scenario::operator=(const Scenario& other) {
  if (this != &other) state_ = std::make_unique<ScenarioState>(*other.state_);
  return *this;
}

VkImage Scenario::image(std::string_view name, const VkImageCreateInfo& info, std::string_view memory) {
  Transcript& out = state_->images;
  declare(out, name, [&] {
    // A file's image has neither sType nor pNext, so only what is wrong with them is kept.
    Transcript header = out.aside();
    const bool isImage = writeHeader(header, VK_STRUCTURE_TYPE_IMAGE_CREATE_INFO, info.sType, info.pNext,
                                     [](const auto& next) {
                                       return next.sType == VK_STRUCTURE_TYPE_IMAGE_FORMAT_LIST_CREATE_INFO ||
                                              next.sType == VK_STRUCTURE_TYPE_IMAGE_STENCIL_USAGE_CREATE_INFO;
                                     });
    out.takeFindings(header);
    if (!isImage) return;
    out.flags("flags", EnumType::ImageFlag, info.flags);
    out.enumerant("imageType", EnumType::ImageType, info.imageType);
    out.enumerant("format", EnumType::Format, info.format);
    out.list("extent", [&] {
      for (const std::uint32_t side : {info.extent.width, info.extent.height, info.extent.depth})
        out.number({}, side);
    });
    out.number("mipLevels", info.mipLevels);
    out.number("arrayLayers", info.arrayLayers);
    out.number("samples", info.samples);
    out.enumerant("layout", EnumType::Layout, info.initialLayout);
    if (!memory.empty()) out.string("memory", memory);
  });
  return newHandle<VkImage>(*state_, {VK_OBJECT_TYPE_IMAGE, std::string(name)});
}

VkImageView Scenario::imageView(VkImage image) {
  const ScenarioState::Object* known = meaningOf(*state_, image, VK_OBJECT_TYPE_IMAGE);
  // A view of an unknown image is not null, which would mean no attachment. Each use of it is an error.
  if (known == nullptr) return newHandle<VkImageView>(*state_, {VK_OBJECT_TYPE_UNKNOWN, {}});
  return newHandle<VkImageView>(*state_, {VK_OBJECT_TYPE_IMAGE_VIEW, known->name});
}

VkImageView Scenario::imageView(VkImage image, const VkImageSubresourceRange& range) {
  VkImageView view = imageView(image);
  state_->objects.at(std::bit_cast<std::uint64_t>(view)).range = range;
  return view;
}

VkBuffer Scenario::buffer(std::string_view name, VkDeviceSize size, std::string_view memory) {
  Transcript& out = state_->buffers;
  declare(out, name, [&] {
    out.size("size", size);
    if (!memory.empty()) out.string("memory", memory);
  });
  return newHandle<VkBuffer>(*state_, {VK_OBJECT_TYPE_BUFFER, std::string(name)});
}

VkRenderPass Scenario::renderPass(std::string_view name, const VkRenderPassCreateInfo& info) {
  declare(state_->renderPasses, name, [&] { writePass(state_->renderPasses, info, {}); });
  return newHandle<VkRenderPass>(*state_, {VK_OBJECT_TYPE_RENDER_PASS, std::string(name)});
}

VkRenderPass Scenario::renderPass(std::string_view name, const VkRenderPassCreateInfo2& info) {
  declare(state_->renderPasses, name, [&] { writePass(state_->renderPasses, info, {}); });
  return newHandle<VkRenderPass>(*state_, {VK_OBJECT_TYPE_RENDER_PASS, std::string(name)});
}

Scenario& Scenario::feature(std::string_view name, bool value) {
  state_->device[std::string(name)] = value;
  return *this;
}

Scenario& Scenario::repeat(bool repeats) {
  state_->repeat = repeats;
  return *this;
}

Scenario& Scenario::label(std::string_view name) {
  state_->label = name;
  return *this;
}

Scenario& Scenario::beginRenderPass(VkRenderPass renderPass, const std::vector<VkImageView>& attachments,
                                    const std::optional<VkRect2D>& renderArea,
                                    std::optional<std::uint32_t> layers) {
  return record(*this, *state_, "beginRenderPass", [&](CommandWriter& writer, Transcript& out) {
    writer.handle("renderPass", renderPass, VK_OBJECT_TYPE_RENDER_PASS);
    out.list("attachments", [&] {
      for (VkImageView view : attachments) writer.view({}, view, true);
    });
    if (renderArea) writer.rect("renderArea", *renderArea);
    if (layers) out.number("layers", *layers);
  });
}

Scenario& Scenario::nextSubpass() { return record(*this, *state_, "nextSubpass"); }
Scenario& Scenario::endRenderPass() { return record(*this, *state_, "endRenderPass"); }
Scenario& Scenario::endRendering() { return record(*this, *state_, "endRendering"); }
Scenario& Scenario::waitIdle() { return record(*this, *state_, "waitIdle"); }

Scenario& Scenario::beginRendering(const VkRenderingInfo& info) {
  return record(*this, *state_, "beginRendering",
                [&](CommandWriter& writer, Transcript&) { writer.rendering(info); });
}

Scenario& Scenario::draw(const Draw& draw) {
  return record(*this, *state_, "draw", [&](CommandWriter& writer, Transcript&) { writer.draw(draw); });
}

Scenario& Scenario::clearAttachments(const std::vector<VkClearAttachment>& attachments,
                                     const std::vector<VkClearRect>& rects) {
  return record(*this, *state_, "clearAttachments",
                [&](CommandWriter& writer, Transcript&) { writer.clear(attachments, rects); });
}

Scenario& Scenario::pipelineBarrier(const VkDependencyInfo& info) {
  return record(*this, *state_, "pipelineBarrier", [&](CommandWriter& writer, Transcript& out) {
    if (!writeHeader(out, VK_STRUCTURE_TYPE_DEPENDENCY_INFO, info.sType, info.pNext)) return;
    out.flags("dependencyFlags", EnumType::Dependency, info.dependencyFlags);
    writer.barriers("pMemoryBarriers", info.memoryBarrierCount, info.pMemoryBarriers,
                    VK_STRUCTURE_TYPE_MEMORY_BARRIER_2);
    writer.barriers("pBufferMemoryBarriers", info.bufferMemoryBarrierCount, info.pBufferMemoryBarriers,
                    VK_STRUCTURE_TYPE_BUFFER_MEMORY_BARRIER_2);
    writer.barriers("pImageMemoryBarriers", info.imageMemoryBarrierCount, info.pImageMemoryBarriers,
                    VK_STRUCTURE_TYPE_IMAGE_MEMORY_BARRIER_2);
  });
}

Scenario& Scenario::pipelineBarrier(VkPipelineStageFlags srcStageMask, VkPipelineStageFlags dstStageMask,
                                    VkDependencyFlags dependencyFlags, std::uint32_t memoryBarrierCount,
                                    const VkMemoryBarrier* pMemoryBarriers,
                                    std::uint32_t bufferMemoryBarrierCount,
                                    const VkBufferMemoryBarrier* pBufferMemoryBarriers,
                                    std::uint32_t imageMemoryBarrierCount,
                                    const VkImageMemoryBarrier* pImageMemoryBarriers) {
  return record(*this, *state_, "pipelineBarrier", [&](CommandWriter& writer, Transcript& out) {
    // Even empty stage masks are written: they mark this form of the command.
    out.string("srcStageMask", flagNames(EnumType::Stage, srcStageMask));
    out.string("dstStageMask", flagNames(EnumType::Stage, dstStageMask));
    out.flags("dependencyFlags", EnumType::Dependency, dependencyFlags);
    writer.barriers("pMemoryBarriers", memoryBarrierCount, pMemoryBarriers, VK_STRUCTURE_TYPE_MEMORY_BARRIER);
    writer.barriers("pBufferMemoryBarriers", bufferMemoryBarrierCount, pBufferMemoryBarriers,
                    VK_STRUCTURE_TYPE_BUFFER_MEMORY_BARRIER);
    writer.barriers("pImageMemoryBarriers", imageMemoryBarrierCount, pImageMemoryBarriers,
                    VK_STRUCTURE_TYPE_IMAGE_MEMORY_BARRIER);
  });
}

Scenario& Scenario::access(const Access& access) {
  return record(*this, *state_, "access", [&](CommandWriter& writer, Transcript&) { writer.access(access); });
}

Scenario& Scenario::acquire(VkImage image, VkPipelineStageFlags2 waitDstStageMask) {
  return record(*this, *state_, "acquire", [&](CommandWriter& writer, Transcript& out) {
    writer.handle("image", image, VK_OBJECT_TYPE_IMAGE);
    out.flags("waitDstStageMask", EnumType::Stage, waitDstStageMask);
  });
}

Scenario& Scenario::present(VkImage image) {
  return record(*this, *state_, "present", [&](CommandWriter& writer, Transcript&) {
    writer.handle("image", image, VK_OBJECT_TYPE_IMAGE);
  });
}

}  // namespace passproof::v1
