// passproof as a library: proves a Vulkan render pass free of data races, or shows the race. It needs C++17.
//
// Any number of threads may call these functions at once, also on one const Scenario. They print nothing,
// never end the program, and throw only std::bad_alloc: bad input is the verdict Invalid. They call no Vulkan
// function.
//
// Later versions only add functions, and members at the end of a structure, with defaults. So set and read
// members by name.
#pragma once

#include <vulkan/vulkan_core.h>

#include <cstdint>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#if defined(_WIN32) && defined(PASSPROOF_BUILDING_LIBRARY)
#define PASSPROOF_API __declspec(dllexport)
#elif defined(_WIN32)
#define PASSPROOF_API __declspec(dllimport)
#else
#define PASSPROOF_API __attribute__((visibility("default")))
#endif

namespace passproof::v1 {

struct Options {
  /// As `--allow`: causes whose races become warnings, "tolerated", and kinds of warning or VUIDs to drop.
  std::vector<std::string> allow{};
  double timeoutSeconds = 60;
  /// What reports call the attachments and subpasses of a pass on its own, by index.
  std::vector<std::string> attachmentNames{};
  std::vector<std::string> subpassNames{};
  bool pedantic = false;  ///< As `--pedantic`: use no contested reading of the specification.
};

/// Only RaceFree is a proof. Unknown is a time-out, or something that the model does not cover.
enum class Verdict : std::uint8_t { Unknown, RaceFree, Race, Invalid };

struct Message {
  std::string rule;  ///< A stable name for its kind.
  std::string text;
  std::string path;  ///< The member that it is about, such as `pSubpasses[1].pNext[0]`.
  std::string help;
  std::string vuid;
};

struct RacingAccess {
  std::string description;
  bool writes = false;
  VkPipelineStageFlags2 stage = 0;  ///< 0, like `access`, for a layout transition or presentation.
  VkAccessFlags2 access = 0;
  std::optional<std::uint32_t>
      command;  ///< Its index in a Scenario, or that of the submission that holds it.
  std::optional<std::uint32_t> subpass;
  std::optional<std::uint32_t> attachment;
  std::string commandPath{};  ///< Such as `commands[3]`, `setup[0]` or `commands[1].commands[2]`.
};

struct Race {
  std::string rule;    ///< The stable name of its cause; `passproof rules` lists them.
  std::string hazard;  ///< "read-after-write", "write-after-read" or "write-after-write".
  std::string resource;
  std::string explanation;
  std::vector<std::string> help;
  RacingAccess first;
  RacingAccess second;
  std::string guess{};  ///< What a possible race rests on, as in Access. Empty for a certain one.
};

struct Result {
  Verdict verdict = Verdict::Unknown;
  std::vector<Race> races;
  std::vector<Message> errors;    ///< Why it is Invalid.
  std::vector<Message> unknowns;  ///< What stands in the way of a proof.
  std::vector<Message> warnings;
  std::vector<std::string> assumptions;
  std::string report;                   ///< All of this as `passproof check` prints it.
  std::string input;                    ///< What was checked, as a file for the `passproof` program.
  std::vector<std::string> readings{};  ///< The names of the contested readings that the proof needs.
  /// The races that rest on a guess. Each is among the `unknowns` too, with the rule "possible-race".
  std::vector<Race> possibleRaces{};

  [[nodiscard]] bool raceFree() const { return verdict == Verdict::RaceFree; }
};

/// An access that is not through an attachment. It has either an image view or a buffer.
struct Access {
  VkPipelineStageFlags2 stage = 0;
  VkAccessFlags2 access = 0;
  VkImageView imageView = VK_NULL_HANDLE;
  VkBuffer buffer = VK_NULL_HANDLE;
  VkDeviceSize offset = 0;
  VkDeviceSize size = VK_WHOLE_SIZE;
  bool atomic = false;
  bool ownRegion = false;  ///< In a draw: it touches only the samples that the fragment covers.
  /// Outside a draw: the rectangle of the image that it keeps to.
  std::optional<VkRect2D> area{};
  /// Outside a draw: it may miss any part of the resource. By default that holds in a dispatch only.
  std::optional<bool> possible{};
  bool anyElement = false;  ///< A shader picks it from an array of descriptors, or may pick another.
  /// What is not known of it: "element" (as `anyElement`), "address", "descriptor", "indirect-range" or
  /// "bytes".
  std::string guess{};
  std::optional<VkDeviceSize> bindingOffset{};  ///< Where in the buffer a shader's binding starts.
  bool outsideInterlock = false;                ///< In a draw that has an interlock.
};

enum class Interlock : std::uint8_t { None, Sample, Pixel };

/// Any draw. A member that is false rules that access out.
struct Draw {
  std::vector<Access> accesses{};
  bool colorWrite = true;
  bool blend = true;
  bool depthTest = true;
  bool depthWrite = true;
  bool stencilTest = true;
  bool stencilWrite = true;
  bool readsInputs = true;
  bool overlap = true;  ///< Two of its primitives may cover one sample.
  /// The aspects for which the pipeline has a rasterization-order flag, and declares a feedback loop.
  VkImageAspectFlags rasterizationOrder = 0;
  VkImageAspectFlags feedbackLoop =
      VK_IMAGE_ASPECT_COLOR_BIT | VK_IMAGE_ASPECT_DEPTH_BIT | VK_IMAGE_ASPECT_STENCIL_BIT;
  Interlock interlock = Interlock::None;
  /// The input attachments that it reads, if not all. In dynamic rendering, one in GENERAL must be listed.
  std::vector<VkImageView> inputAttachments{};
  /// The indices of the colour attachments for which `colorWrite`, and `blend`, hold, if not all.
  std::vector<std::uint32_t> colorWriteAttachments{};
  std::vector<std::uint32_t> blendAttachments{};
  bool advancedBlend = false;  ///< It blends with an operation of VK_EXT_blend_operation_advanced.
  /// A number for the activation of transform feedback that it captures in. A new number begins a new one.
  std::uint32_t activation = 0;
  /// That of the pipeline. It counts where the subpass's attachments have fewer, or there are none.
  VkSampleCountFlagBits rasterizationSamples = VK_SAMPLE_COUNT_1_BIT;
};

/// Where a resource lies.
struct Storage {
  std::string memory{};  ///< Resources with one name overlap, where their bytes do if both have an offset.
  std::optional<VkDeviceSize> memoryOffset{};
  std::optional<VkDeviceSize> memorySize{};  ///< What an image takes; by default the rest of the memory.
  bool perFrame = false;                     ///< It has a copy for each frame in flight.
};

/// Passes with the commands around and inside them. Every argument is copied. The handles that it gives are
/// for use in its own commands, and those of its copies; no driver knows them.
class PASSPROOF_API Scenario {
 public:
  Scenario();
  Scenario(const Scenario& other);
  Scenario& operator=(const Scenario& other);
  ~Scenario();

  /// It starts in `info.initialLayout`, which may be any layout. Resources with one `memory` name overlap.
  VkImage image(std::string_view name, const VkImageCreateInfo& info, std::string_view memory = {});
  VkImageView imageView(VkImage image);
  /// Here, as in barriers and copies, an aspect mask may name planes of a multi-planar format.
  VkImageView imageView(VkImage image, const VkImageSubresourceRange& range);
  VkBuffer buffer(std::string_view name, VkDeviceSize size, std::string_view memory = {});
  VkRenderPass renderPass(std::string_view name, const VkRenderPassCreateInfo& info);
  VkRenderPass renderPass(std::string_view name, const VkRenderPassCreateInfo2& info);

  VkImage createImage(std::string_view name, const VkImageCreateInfo& info, const Storage& storage = {});
  VkBuffer createBuffer(std::string_view name, const VkBufferCreateInfo& info, const Storage& storage = {});
  /// Commands outside a submission run on the first queue, which a null handle names too.
  VkQueue queue(std::string_view name, std::uint32_t family = 0);
  /// It is a timeline if it is used with values, and those count within a frame. Each frame in flight has its
  /// own fences and events, and by default its own semaphores.
  VkSemaphore semaphore(std::string_view name, bool perFrame = true);
  /// One for each swapchain image, as the semaphore that a present waits for must be.
  VkSemaphore semaphorePerImage(std::string_view name);
  VkFence fence(std::string_view name);
  VkEvent event(std::string_view name);

  /// A device feature or property by its Vulkan name. The proof covers both values of any other.
  Scenario& feature(std::string_view name, bool value);
  /// The commands run again and again with no wait between: frames in flight.
  Scenario& repeat(bool repeats = true);
  /// As `repeat`, but the host waits for all of frame k - count before it starts frame k.
  Scenario& framesInFlight(std::uint32_t count);
  /// The commands between these two run once, before all others.
  Scenario& beginSetup();
  Scenario& endSetup();
  /// What reports call the commands that follow.
  Scenario& label(std::string_view name);

  /// By default it covers all of each attachment. `layers` are the framebuffer's.
  Scenario& beginRenderPass(VkRenderPass renderPass, const std::vector<VkImageView>& attachments,
                            const std::optional<VkRect2D>& renderArea = {},
                            std::optional<std::uint32_t> layers = {});
  Scenario& nextSubpass();
  Scenario& endRenderPass();
  Scenario& beginRendering(const VkRenderingInfo& info);
  Scenario& endRendering();
  Scenario& draw(const Draw& draw = {});
  /// Each is `draw`, and also reads its parameters from these buffers.
  Scenario& drawIndirect(VkBuffer buffer, VkDeviceSize offset, std::uint32_t drawCount, std::uint32_t stride,
                         const Draw& draw = {});
  Scenario& drawIndexedIndirect(VkBuffer buffer, VkDeviceSize offset, std::uint32_t drawCount,
                                std::uint32_t stride, const Draw& draw = {});
  Scenario& drawMeshTasksIndirect(VkBuffer buffer, VkDeviceSize offset, std::uint32_t drawCount,
                                  std::uint32_t stride, const Draw& draw = {});
  Scenario& drawIndirectCount(VkBuffer buffer, VkDeviceSize offset, VkBuffer countBuffer,
                              VkDeviceSize countBufferOffset, std::uint32_t maxDrawCount,
                              std::uint32_t stride, const Draw& draw = {});
  Scenario& drawIndexedIndirectCount(VkBuffer buffer, VkDeviceSize offset, VkBuffer countBuffer,
                                     VkDeviceSize countBufferOffset, std::uint32_t maxDrawCount,
                                     std::uint32_t stride, const Draw& draw = {});
  Scenario& drawMeshTasksIndirectCount(VkBuffer buffer, VkDeviceSize offset, VkBuffer countBuffer,
                                       VkDeviceSize countBufferOffset, std::uint32_t maxDrawCount,
                                       std::uint32_t stride, const Draw& draw = {});
  /// With no rectangle, it clears the render area.
  Scenario& clearAttachments(const std::vector<VkClearAttachment>& attachments,
                             const std::vector<VkClearRect>& rects = {});
  Scenario& pipelineBarrier(const VkDependencyInfo& info);
  Scenario& pipelineBarrier(VkPipelineStageFlags srcStageMask, VkPipelineStageFlags dstStageMask,
                            VkDependencyFlags dependencyFlags, std::uint32_t memoryBarrierCount,
                            const VkMemoryBarrier* pMemoryBarriers, std::uint32_t bufferMemoryBarrierCount,
                            const VkBufferMemoryBarrier* pBufferMemoryBarriers,
                            std::uint32_t imageMemoryBarrierCount,
                            const VkImageMemoryBarrier* pImageMemoryBarriers);
  /// Any command outside a render pass instance, such as a copy or a dispatch.
  Scenario& access(const Access& access);
  /// One command with several accesses, which are not judged against each other.
  Scenario& accesses(const std::vector<Access>& accesses);
  /// It gives an image that no earlier command touches.
  Scenario& acquire(VkImage image, VkPipelineStageFlags2 waitDstStageMask);
  /// It gives the very image that earlier commands touch, as `"newImage": false` does in a file.
  Scenario& reacquire(VkImage image, VkPipelineStageFlags2 waitDstStageMask);
  Scenario& present(VkImage image);
  Scenario& waitIdle();

  /// An access with no stage is at COMPUTE_SHADER.
  Scenario& dispatch(const std::vector<Access>& accesses);
  Scenario& dispatchIndirect(VkBuffer buffer, VkDeviceSize offset, const std::vector<Access>& accesses = {});
  /// With no region or range, these touch all of their resources.
  Scenario& copyBuffer(const VkCopyBufferInfo2& info);
  Scenario& copyImage(const VkCopyImageInfo2& info);
  Scenario& copyBufferToImage(const VkCopyBufferToImageInfo2& info);
  Scenario& copyImageToBuffer(const VkCopyImageToBufferInfo2& info);
  Scenario& blitImage(const VkBlitImageInfo2& info);
  Scenario& resolveImage(const VkResolveImageInfo2& info);
  Scenario& fillBuffer(VkBuffer dstBuffer, VkDeviceSize dstOffset = 0, VkDeviceSize size = VK_WHOLE_SIZE);
  Scenario& updateBuffer(VkBuffer dstBuffer, VkDeviceSize dstOffset, VkDeviceSize dataSize);
  Scenario& clearColorImage(VkImage image, const std::vector<VkImageSubresourceRange>& ranges = {});
  Scenario& clearDepthStencilImage(VkImage image, const std::vector<VkImageSubresourceRange>& ranges = {});

  /// With the stage HOST, setEvent and resetEvent are vkSetEvent and vkResetEvent.
  Scenario& setEvent(VkEvent event, VkPipelineStageFlags stageMask);
  Scenario& setEvent2(VkEvent event, const VkDependencyInfo& info);
  Scenario& resetEvent(VkEvent event, VkPipelineStageFlags2 stageMask);
  Scenario& waitEvents(const std::vector<VkEvent>& events, VkPipelineStageFlags srcStageMask,
                       VkPipelineStageFlags dstStageMask,
                       const std::vector<VkMemoryBarrier>& memoryBarriers = {},
                       const std::vector<VkBufferMemoryBarrier>& bufferMemoryBarriers = {},
                       const std::vector<VkImageMemoryBarrier>& imageMemoryBarriers = {});
  Scenario& waitEvents2(const std::vector<VkEvent>& events, const std::vector<VkDependencyInfo>& infos);

  /// The commands up to `endSubmit` stand for the batch's command buffers.
  Scenario& beginSubmit(VkQueue queue = {}, VkFence fence = {});
  Scenario& beginSubmit(VkQueue queue, const VkSubmitInfo& info, VkFence fence = {});
  Scenario& beginSubmit2(VkQueue queue, const VkSubmitInfo2& info, VkFence fence = {});
  Scenario& endSubmit();
  Scenario& acquireNextImage(VkImage image, VkSemaphore semaphore, VkFence fence = {});
  Scenario& reacquireNextImage(VkImage image, VkSemaphore semaphore, VkFence fence = {});
  Scenario& queuePresent(VkQueue queue, VkImage image, const std::vector<VkSemaphore>& waitSemaphores);
  Scenario& waitForFences(const std::vector<VkFence>& fences, bool waitAll = true);
  /// The host polls until it sees the fence signalled.
  Scenario& getFenceStatus(VkFence fence);
  Scenario& resetFences(const std::vector<VkFence>& fences);
  Scenario& waitSemaphores(const VkSemaphoreWaitInfo& info);
  Scenario& signalSemaphore(VkSemaphore semaphore, std::uint64_t value);
  /// The host polls until it sees the event set.
  Scenario& getEventStatus(VkEvent event);
  Scenario& queueWaitIdle(VkQueue queue);
  /// vkFreeMemory of what this resource is bound to.
  Scenario& freeImageMemory(VkImage image);
  Scenario& freeBufferMemory(VkBuffer buffer);

 private:
  friend struct ScenarioState;
  std::unique_ptr<struct ScenarioState> state_;
};

/// What `fix` or `tighten` found. Its Vulkan structures stay valid while it, or any copy of it, lives.
struct Revision {
  bool succeeded = false;  ///< The revised input is proved race-free. If not, `notes` says why.
  Result result;           ///< Of the revised input, or where there is none, of the original.
  std::vector<std::string> changes;
  std::vector<std::string> notes;  ///< Also why the proof needs each of `result.readings`.
  std::shared_ptr<const void> storage;
};

/// `createInfo` is ready for vkCreateRenderPass. It has its own attachments, subpasses and dependencies, and
/// shares the other arrays with the original. Without success it is the original.
struct PassRevision : Revision {
  VkRenderPassCreateInfo createInfo{};
};
struct PassRevision2 : Revision {
  VkRenderPassCreateInfo2 createInfo{};
};

/// The dependencies of one pass, in both forms. `viewOffsets` goes with the first.
struct Dependencies {
  std::vector<VkSubpassDependency> dependencies;
  std::vector<std::int32_t> viewOffsets;
  std::vector<VkSubpassDependency2> dependencies2;
};

struct Barrier {
  std::uint32_t command = 0;  ///< The index of its command, or for a new one, of the command that follows.
  std::string path;           ///< Such as `commands[3].pImageMemoryBarriers[0]`; empty for a new one.
  VkDependencyFlags dependencyFlags = 0;
  VkMemoryBarrier2 masks{};
  std::string commandPath{};  ///< Of that command. Where it is a submission's, a new barrier ends that one.
};

/// All the dependencies and barriers that the scenario has after it. Any other change is only in `changes`.
struct ScenarioRevision : Revision {
  std::map<std::string, Dependencies> renderPasses;
  std::vector<Barrier> barriers;
};

/// A pass on its own is checked for every draw that its subpasses permit.
[[nodiscard]] PASSPROOF_API Result check(const VkRenderPassCreateInfo& info, const Options& options = {});
[[nodiscard]] PASSPROOF_API Result check(const VkRenderPassCreateInfo2& info, const Options& options = {});
[[nodiscard]] PASSPROOF_API Result check(const Scenario& scenario, const Options& options = {});

/// A repair that needs no avoidable contested reading, widened for the Khronos layer.
[[nodiscard]] PASSPROOF_API PassRevision fix(const VkRenderPassCreateInfo& info, const Options& options = {});
[[nodiscard]] PASSPROOF_API PassRevision2 fix(const VkRenderPassCreateInfo2& info,
                                              const Options& options = {});
[[nodiscard]] PASSPROOF_API ScenarioRevision fix(const Scenario& scenario, const Options& options = {});

/// Removes the synchronization that a race-free input is proved not to need.
[[nodiscard]] PASSPROOF_API PassRevision tighten(const VkRenderPassCreateInfo& info,
                                                 const Options& options = {});
[[nodiscard]] PASSPROOF_API PassRevision2 tighten(const VkRenderPassCreateInfo2& info,
                                                  const Options& options = {});
[[nodiscard]] PASSPROOF_API ScenarioRevision tighten(const Scenario& scenario, const Options& options = {});

}  // namespace passproof::v1

// Inside the library, these names belong to its own types.
#ifndef PASSPROOF_BUILDING_LIBRARY
namespace passproof {
using namespace v1;
}
#endif
