// A scenario: images, buffers, render passes and the commands that use them. Every reader produces this,
// with names resolved to indices and defaults filled in. Only a stretch of a trace has several queues.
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
/// One bit for each queue.
using QueueMask = std::uint32_t;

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
  std::string memory;  ///< Resources with the same non-empty name overlap, where their placements do.
  std::optional<Interval> placement{};  ///< Its bytes in that memory.
  std::string signature{};  ///< Says what it is where the name is only a handle, which changes between runs.

  /// Array layers, or the depth slices that 2D views of a 3D image treat as layers.
  [[nodiscard]] std::uint32_t layers() const { return is3D ? depth : arrayLayers; }
  [[nodiscard]] Rect extentOf(std::int64_t mipLevel) const;
};

struct Buffer {
  std::string name;
  Origin origin;
  std::optional<std::int64_t> size;
  std::string memory;
  std::optional<Interval> placement{};
  std::string signature{};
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

  bool operator==(const BufferRange&) const = default;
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
  Rect area{};                    ///< The texels of a transfer's region.
  bool possible = false;          ///< A shader's access, which may miss any part of the resource.
  std::uint32_t queueFamily = 0;  ///< Of an atomic access, whose scope reaches no further.
  bool anyElement = false;  ///< A shader's, through an array of descriptors at an index that is not known.
  AccessMask forbiddenByLayout{};  ///< The parts of a shorthand in `types` that cannot be meant.

  /// Only a shader has atomic operations.
  [[nodiscard]] bool isAtomic(AccessMask type) const {
    return atomic && type.any(access_type::shaderStorageRead | access_type::shaderStorageWrite);
  }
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
  bool isInput = false;  ///< Draws may read it as an input attachment, whatever its layout.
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
  /// One bit for each colour attachment of the subpass that `colorWrite`, or `blend`, leaves out.
  std::uint32_t unwrittenColors = 0;
  std::uint32_t unblendedColors = 0;
  /// If given, `readsInputs` means only the input attachments that overlap one of these.
  std::optional<std::vector<ImageRange>> inputs{};
  bool statesInputs = false;  ///< `readsInputs` is given as true, and not left open.
};

/// A command of a trace that makes several accesses outside a render pass instance: a dispatch or a transfer.
struct Work {
  std::vector<ResourceAccess> accesses;
};

/// A semaphore, fence or event signal operation of a trace. It orders nothing until something waits for it.
struct Signal {
  StageMask stageMask;
  /// What an event makes available to a wait by the host. A semaphore or fence makes every write available.
  std::optional<AccessMask> srcAccessMask{};
};

/// Waits for an earlier Signal or Acquire: as a semaphore wait operation, or on the host.
struct Wait {
  CommandIndex signal = 0;
  StageMask dstStageMask{};
  /// For a wait by the host, the queues whose later commands are submitted after it.
  std::optional<QueueMask> hostBefore{};
};

/// The halves of a queue family ownership transfer.
enum class Ownership : std::uint8_t { Kept, Release, Acquire };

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
  Ownership ownership = Ownership::Kept;  ///< The masks that a transfer ignores are already cleared.

  [[nodiscard]] bool isFirstGeneration() const { return executionOnly || stagesOrigin != origin; }
  /// [synchronization-queue-transfers] Each half of an ownership transfer writes as a transition does.
  [[nodiscard]] bool writes() const {
    return resource && (oldLayout != newLayout || ownership != Ownership::Kept);
  }
};

struct PipelineBarrier {
  DependencyFlags dependencyFlags;
  std::vector<Barrier> barriers;
  bool proposed = false;  ///< A repair may or may not add it.
  /// For vkCmdWaitEvents, the Signal of each event that the device has set.
  std::optional<std::vector<CommandIndex>> events{};
  /// It makes the transitions of a vkCmdSetEvent2, whose Signal is the next command, and holds nothing back.
  bool setsEvent = false;
};

struct Acquire {
  ImageIndex image = 0;
  StageMask waitDstStageMask;
  bool followsPresent = true;  ///< False where a trace has not presented the image since its last use.
};
struct Present {
  ImageIndex image = 0;
  std::vector<CommandIndex> signals{};  ///< In a trace, what it waits for.
};
struct WaitIdle {};

/// The call of a trace that a command stands for.
struct Call {
  std::string name;
  std::uint64_t index = 0;
};

struct Command {
  using Action = std::variant<BeginRenderPass, NextSubpass, EndRenderPass, BeginRendering, EndRendering, Draw,
                              ClearAttachments, PipelineBarrier, ResourceAccess, Acquire, Present, WaitIdle,
                              Work, Signal, Wait>;
  Action action;
  std::string name{};
  Origin origin{};
  std::optional<Call> call{};
  QueueMask queue = 1;

  template <class Kind>
  [[nodiscard]] const Kind* as() const {
    return std::get_if<Kind>(&action);
  }
  /// The value of its `cmd` member, or the name of its call.
  [[nodiscard]] std::string_view keyword() const;
};

/// The `cmd` keywords, in the order of Command::Action. Its last three kinds have none.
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
  /// A stretch of a trace: Signal and Wait commands spell out every semaphore.
  bool trace = false;
  /// The commands from here on are not in the trace. They end the instance that it breaks off in.
  std::optional<CommandIndex> cutOffAt{};

  [[nodiscard]] ImageRange wholeImage(ImageIndex image) const;
  /// [VkImageMemoryBarrier2] Whether some device takes a barrier's layers as slices of this 3D image.
  [[nodiscard]] bool barriersMaySelectSlices(const Image& image) const {
    return image.flags.any(arrayCompatible2D) && feature("maintenance9") != false;
  }
  [[nodiscard]] std::optional<bool> feature(std::string_view feature) const;
};

}  // namespace passproof
