// A scenario: resources, render passes, queues and the commands that use them. Every reader and every stretch
// of a trace produces this, with names resolved to indices and defaults filled in. All of it has a spelling.
#pragma once

#include <bit>
#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <variant>
#include <vector>

#include "model/scenario/guess.hpp"
#include "model/scenario/render_pass.hpp"
#include "model/vulkan/geometry.hpp"

namespace passproof {

using ImageIndex = std::uint32_t;
using BufferIndex = std::uint32_t;
using PassIndex = std::uint32_t;
using CommandIndex = std::uint32_t;
/// One bit for each queue.
using QueueMask = std::uint32_t;
using ObjectIndex = std::uint32_t;

constexpr QueueMask firstQueue = 1;
constexpr QueueMask allQueues = ~QueueMask{};

/// The index of a single queue.
constexpr std::size_t queueIndex(QueueMask queue) {
  return static_cast<std::size_t>(std::countr_zero(queue));
}

struct Queue {
  std::string name;
  std::uint32_t family = 0;
};

/// What is signalled and waited for.
struct SyncObject {
  enum class Kind : std::uint8_t { BinarySemaphore, TimelineSemaphore, Fence, Event };
  Kind kind;
  std::string name;
  bool perFrame = true;     ///< Each frame in flight has its own.
  bool perImage = false;    ///< Each swapchain image has its own instead.
  std::string signature{};  ///< As in Image.
};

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
  bool perFrame = false;    ///< Each frame in flight has a copy.
  bool concurrent = false;  ///< Its sharing mode.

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
  bool perFrame = false;
  bool concurrent = false;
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
  Rect area{};            ///< The texels of a transfer's region.
  bool possible = false;  ///< A shader's access, which may miss any part of the resource.
  Guess guess = Guess::None;
  AccessMask forbiddenByLayout{};               ///< The parts of a shorthand in `types` that cannot be meant.
  bool outsideInterlock = false;                ///< Of a draw that has one.
  bool frees = false;                           ///< It stands for vkFreeMemory.
  std::optional<std::int64_t> bindingOffset{};  ///< Where in its buffer a shader's binding starts.
  std::shared_ptr<const ShaderVariable> variable{};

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
  bool advancedBlend = false;  ///< It blends with an operation of VK_EXT_blend_operation_advanced.
  /// Of transform feedback. One that is not 0, and differs from the last such, begins a new one.
  std::uint32_t activation = 0;
  bool statesInputs = false;               ///< `readsInputs` is given as true, and not left open.
  std::uint32_t rasterizationSamples = 1;  ///< It counts where the subpass's attachments have fewer.
};

/// A command that makes several accesses outside a render pass instance: a dispatch or a transfer.
struct Work {
  std::vector<ResourceAccess> accesses;
};

/// A signal operation on a semaphore or fence, or a wait for one.
struct SyncOperation {
  ObjectIndex object = 0;
  std::uint64_t value = 0;  ///< Of a timeline semaphore.
  StageMask stageMask = stage::allCommands;
  Origin origin{};
  bool hasStageMask2 = false;  ///< It is a VkSemaphoreSubmitInfo.
};

/// The start of a batch: its semaphore wait operations.
struct Wait {
  std::vector<SyncOperation> operations;
};

/// The end of a batch: its semaphore and fence signal operations.
struct Signal {
  std::vector<SyncOperation> operations;
};

/// The host waits for fences or timeline semaphores, or sees that events are set.
struct HostWait {
  std::vector<SyncOperation> operations;
  /// The queues whose later commands are submitted after it. Any other still waits for a semaphore.
  QueueMask before = allQueues;
};

struct HostSignal {
  SyncOperation operation;
};

struct ResetFences {
  std::vector<ObjectIndex> fences;
};

struct WaitIdle {
  QueueMask queues = allQueues;
  QueueMask before = allQueues;  ///< As in HostWait.
};

/// vkCmdSetEvent, or at HOST vkSetEvent, and likewise the resets. vkCmdSetEvent2 and the waits for events are
/// each a PipelineBarrier.
struct SetEvent {
  ObjectIndex event = 0;
  StageMask stageMask{};
};
struct ResetEvent {
  ObjectIndex event = 0;
  StageMask stageMask{};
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
  Ownership ownership = Ownership::Kept;
  std::uint32_t srcQueueFamilyIndex = VK_QUEUE_FAMILY_IGNORED;  ///< These two are set only for a transfer.
  std::uint32_t dstQueueFamilyIndex = VK_QUEUE_FAMILY_IGNORED;

  /// Makes it half of an ownership transfer, if these indices mean one on a queue of `family`.
  void setFamilies(std::uint32_t src, std::uint32_t dst, std::uint32_t family, bool concurrent);
  [[nodiscard]] bool isFirstGeneration() const { return executionOnly || stagesOrigin != origin; }
  /// [synchronization-queue-transfers] Each half of an ownership transfer writes as a transition does.
  [[nodiscard]] bool writes() const {
    return resource && (oldLayout != newLayout || ownership != Ownership::Kept);
  }
};

struct PipelineBarrier {
  DependencyFlags dependencyFlags;
  std::vector<Barrier> barriers;
  bool proposed = false;                             ///< A repair may or may not add it.
  std::optional<std::vector<ObjectIndex>> events{};  ///< Those that a vkCmdWaitEvents waits for.
  std::optional<ObjectIndex> setsEvent{};            ///< That of a vkCmdSetEvent2, which holds nothing back.
  std::optional<Origin> infoOrigin{};  ///< Where its members do not stand in the command itself.

  /// The stage mask of the signal operation of a vkCmdSetEvent2.
  [[nodiscard]] StageMask allSrcStages() const;
};

struct Acquire {
  ImageIndex image = 0;
  /// Where it has no `signals`, it is shorthand for a semaphore that its queue waits for at these stages.
  StageMask waitDstStageMask{};
  bool followsPresent = true;  ///< False where the image has not been presented since its last use.
  std::vector<SyncOperation> signals{};
};
struct Present {
  ImageIndex image = 0;
  /// Without a list, it is shorthand for a semaphore that its queue signals at ALL_COMMANDS.
  std::optional<std::vector<SyncOperation>> waits{};
};

/// The call of a trace that a command stands for.
struct Call {
  std::string name;
  std::uint64_t index = 0;
  CallSite site{};
};

struct Command {
  using Action = std::variant<BeginRenderPass, NextSubpass, EndRenderPass, BeginRendering, EndRendering, Draw,
                              ClearAttachments, PipelineBarrier, ResourceAccess, Acquire, Present, WaitIdle,
                              Work, Signal, Wait, HostWait, HostSignal, SetEvent, ResetEvent, ResetFences>;
  Action action;
  std::string name{};
  Origin origin{};
  std::optional<Call> call{};
  QueueMask queue = firstQueue;
  bool inSetup = false;
  std::string_view vulkanName{};  ///< Of static storage; where its kind has several, as a draw does.

  template <class Kind>
  [[nodiscard]] const Kind* as() const {
    return std::get_if<Kind>(&action);
  }
  /// The `cmd` that all commands of its kind may have.
  [[nodiscard]] std::string_view kind() const;
  /// That, or the name of its call.
  [[nodiscard]] std::string_view keyword() const;
  /// Where a barrier's VkDependencyInfo stands.
  [[nodiscard]] const Origin& infoOrigin() const;
  /// Whether a command buffer can hold it.
  [[nodiscard]] bool isRecordable() const;
  /// The accesses that it lists.
  [[nodiscard]] std::span<const ResourceAccess> accesses() const;
  [[nodiscard]] std::span<ResourceAccess> accesses();
  /// What it signals or waits for, events aside.
  [[nodiscard]] std::span<const SyncOperation> operations() const;
  [[nodiscard]] std::span<SyncOperation> operations();
  /// Calls `visit` for each range of an image or buffer that it names, swapchain images aside.
  void forEachRange(const std::function<void(const ResourceRange&)>& visit) const;
  /// A new command that is to stand just before this one.
  [[nodiscard]] Command precededBy(Action earlier) const;
};

struct Scenario {
  std::string name;
  Origin origin;
  std::vector<Image> images;
  std::vector<Buffer> buffers;
  std::vector<RenderPass> renderPasses;
  std::vector<Queue> queues;  ///< If there is none, there is one of family 0.
  std::vector<SyncObject> objects;
  /// In an order in which they can run, so each signal stands before the waits for it. The setup comes first.
  std::vector<Command> commands;
  /// The Boolean features and properties that are given. Any other may have either value.
  std::map<std::string, bool, std::less<>> device;
  bool repeat = false;
  /// With `repeat`: the host waits for the frame this far back before it starts the next. 0 if it never
  /// waits.
  std::uint32_t framesInFlight = 0;
  /// Made from a bare pass: each draw stands for all draws of its subpass, and MAY_ALIAS
  /// attachments may alias in every permitted way.
  bool bare = false;
  /// The commands from here on are not in the trace. They end the instance that it breaks off in.
  std::optional<CommandIndex> cutOffAt{};

  /// Whether its commands are the calls of a trace. That changes how they are named, not what they mean.
  [[nodiscard]] bool isRecorded() const { return !commands.empty() && commands.back().call.has_value(); }
  /// The first command that is not part of the setup.
  [[nodiscard]] CommandIndex frameBegin() const;
  /// [vkCmdWaitEvents2] The commands that must have the same barriers as this one: a set of an event, and
  /// then the waits for it. Any other command is alone.
  [[nodiscard]] std::vector<CommandIndex> twinsOf(CommandIndex command) const;
  [[nodiscard]] std::uint32_t familyOf(QueueMask queue) const;
  [[nodiscard]] ImageRange wholeImage(ImageIndex image) const;
  /// [VkImageMemoryBarrier2] Whether some device takes a barrier's layers as slices of this 3D image.
  [[nodiscard]] bool barriersMaySelectSlices(const Image& image) const {
    return image.flags.any(arrayCompatible2D) && feature("maintenance9") != false;
  }
  [[nodiscard]] std::optional<bool> feature(std::string_view feature) const;
};

}  // namespace passproof
