// A scenario: images, buffers, render passes and the commands that use them, on one queue.
// Every reader produces this, with names resolved to indices and defaults filled in.
#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <variant>
#include <vector>

#include "model/geometry.hpp"
#include "model/render_pass.hpp"

namespace passproof {

using ImageIndex = std::uint32_t;
using BufferIndex = std::uint32_t;
using PassIndex = std::uint32_t;
using CommandIndex = std::uint32_t;

struct Image {
  static constexpr std::uint32_t defaultExtent = 64;

  std::string name;
  Origin origin;
  ImageFlags flags;
  Format format = Format::Undefined;
  std::uint32_t samples = 1;
  std::uint32_t arrayLayers = 1;
  std::uint32_t mipLevels = 1;
  std::uint32_t width = defaultExtent;
  std::uint32_t height = defaultExtent;
  std::uint32_t depth = 1;
  bool is3D = false;
  PerAspect<Layout> layout;
  std::string memory;  ///< Resources with the same non-empty name overlap.

  /// Array layers, or the depth slices that 2D views of a 3D image treat as layers.
  [[nodiscard]] std::uint32_t layers() const { return is3D ? depth : arrayLayers; }
  [[nodiscard]] Rect extentOf(std::int64_t mipLevel) const;
};

struct Buffer {
  std::string name;
  Origin origin;
  std::optional<std::int64_t> size;
  std::string memory;
};

struct ImageRange {
  ImageIndex image = 0;
  AspectMask aspects{};
  Interval mipLevels{};
  Interval layers{};

  bool operator==(const ImageRange&) const = default;
};

struct BufferRange {
  BufferIndex buffer = 0;
  Interval bytes{};
};

using ResourceRange = std::variant<ImageRange, BufferRange>;

/// An access that is not through an attachment: a command of its own, or part of a draw.
struct ResourceAccess {
  ResourceRange resource;
  StageMask stages{};
  AccessMask types{};
  bool ownRegion = false;  ///< Only the samples that the fragment covers.
  bool atomic = false;
  Origin origin{};
};

struct BeginRenderPass {
  PassIndex renderPass = 0;
  std::vector<ImageRange> attachments{};
  Rect renderArea{};
  std::optional<std::uint32_t> layers{};  ///< The framebuffer's; by default all of each attachment.
  bool hasSampleLocations = false;        ///< VkRenderPassSampleLocationsBeginInfoEXT is given.
};
struct NextSubpass {};
struct EndRenderPass {};

struct RenderingAttachment {
  std::optional<ImageRange> imageView;
  Layout imageLayout = Layout::Undefined;
  ResolveMode resolveMode;
  std::optional<ImageRange> resolveImageView;
  Layout resolveImageLayout = Layout::Undefined;
  LoadOp loadOp = LoadOp::Load;
  StoreOp storeOp = StoreOp::Store;
  bool feedbackLoopEnable = false;
  Origin origin;
};

struct BeginRendering {
  RenderingFlags flags;
  Rect renderArea;
  std::optional<std::uint32_t> layerCount;
  ViewMask viewMask = 0;
  std::vector<RenderingAttachment> colorAttachments;
  RenderingAttachment depthAttachment;
  RenderingAttachment stencilAttachment;
  RenderingAttachment fragmentShadingRateAttachment;  ///< Only the view and its layout count.
  RenderingAttachment fragmentDensityMapAttachment;   ///< Likewise.
  std::optional<std::uint32_t> renderToSingleSampled;
};
struct EndRendering {};

enum class Interlock : std::uint8_t { None, Sample, Pixel };

/// Any draw; a member that is false rules that access out.
struct Draw {
  bool colorWrite = true;
  bool blend = true;
  bool depthTest = true;
  bool depthWrite = true;
  bool stencilTest = true;
  bool stencilWrite = true;
  bool readsInputs = true;
  bool overlap = true;
  /// The aspects whose `blend`, `depthTest` or `stencilTest` is given, and not left open.
  AspectMask statedReads;
  AspectMask rasterizationOrder;
  /// The aspects whose feedback loops the pipeline flags or the dynamic state declare.
  AspectMask feedbackLoop = aspect::all;
  Interlock interlock = Interlock::None;
  std::vector<ResourceAccess> accesses;
};

struct ClearRect {
  Rect rect;
  Interval layers;  ///< Counted from the attachment's first layer.
};

struct ClearAttachment {
  AspectMask aspectMask;
  std::uint32_t colorAttachment = 0;
  Origin origin;
  bool ifPresent = false;  ///< The input means every aspect, so a subpass without colour is no error.
};

struct ClearAttachments {
  std::vector<ClearAttachment> attachments;
  std::vector<ClearRect> rects;  ///< Empty for the whole render area.
};

/// A memory barrier, or with a resource, a buffer or image memory barrier.
struct Barrier {
  Masks masks{};
  std::optional<ResourceRange> resource{};
  Layout oldLayout = Layout::Undefined;
  Layout newLayout = Layout::Undefined;
  bool hasSampleLocations = false;
  Origin origin{};
  Origin stagesOrigin{};       ///< The barrier itself, or the command in vkCmdPipelineBarrier's form.
  bool executionOnly = false;  ///< Stands for a vkCmdPipelineBarrier with no barrier structure.

  [[nodiscard]] bool isFirstGeneration() const { return executionOnly || stagesOrigin != origin; }
};

struct PipelineBarrier {
  DependencyFlags dependencyFlags;
  std::vector<Barrier> barriers;
  bool proposed = false;  ///< A repair may or may not add it.
};

struct Acquire {
  ImageIndex image = 0;
  StageMask waitDstStageMask;
};
struct Present {
  ImageIndex image = 0;
};
struct WaitIdle {};

struct Command {
  using Action = std::variant<BeginRenderPass, NextSubpass, EndRenderPass, BeginRendering, EndRendering, Draw,
                              ClearAttachments, PipelineBarrier, ResourceAccess, Acquire, Present, WaitIdle>;
  Action action;
  std::string name{};
  Origin origin{};

  template <class Kind>
  [[nodiscard]] const Kind* as() const {
    return std::get_if<Kind>(&action);
  }
  /// The value of its `cmd` member.
  [[nodiscard]] std::string_view keyword() const;
};

/// The `cmd` keywords, in the order of Command::Action.
const std::vector<std::string>& commandKeywords();

struct Scenario {
  std::string name;
  Origin origin;
  std::vector<Image> images;
  std::vector<Buffer> buffers;
  std::vector<RenderPass> renderPasses;
  std::vector<Command> commands;
  /// The Boolean features and properties that are given. Any other may have either value.
  std::map<std::string, bool, std::less<>> device;
  bool repeat = false;
  /// Made from a bare pass: each draw stands for all draws of its subpass, and MAY_ALIAS
  /// attachments may alias in every permitted way.
  bool bare = false;

  [[nodiscard]] ImageRange wholeImage(ImageIndex image) const;
  [[nodiscard]] std::optional<bool> feature(std::string_view feature) const;
};

}  // namespace passproof
