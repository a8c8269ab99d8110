// The Vulkan loader, opened at run time, and the devices behind it. Their objects last as long as the
// process, which is a worker that the oracle can afford to lose.
#pragma once

#include <vulkan/vulkan_core.h>

#include <map>
#include <optional>
#include <stdexcept>
#include <string>
#include <vector>

#include "checker/evidence.hpp"
#include "model/scenario/scenario.hpp"

namespace passproof::oracle {

/// The device or the oracle lacks something that a run needs.
struct CannotRun : std::runtime_error {
  using std::runtime_error::runtime_error;
};
/// A call failed, and the device is not to be trusted afterwards.
struct DeviceFailure : std::runtime_error {
  using std::runtime_error::runtime_error;
};

void succeed(VkResult result, std::string_view call);
void need(bool present, std::string_view feature);

template <class Container>
std::uint32_t countOf(const Container& container) {
  return static_cast<std::uint32_t>(container.size());
}
constexpr std::uint32_t narrow(std::integral auto value) { return static_cast<std::uint32_t>(value); }

// clang-format off
#define PASSPROOF_VULKAN_FUNCTIONS(F)                                                                       \
  F(AllocateCommandBuffers) F(AllocateDescriptorSets) F(AllocateMemory) F(BeginCommandBuffer)               \
  F(BindBufferMemory) F(BindImageMemory) F(CmdBeginRenderPass) F(CmdBeginRendering)                         \
  F(CmdBeginTransformFeedbackEXT) F(CmdBindDescriptorSets) F(CmdBindIndexBuffer) F(CmdBindPipeline)         \
  F(CmdBindTransformFeedbackBuffersEXT) F(CmdBindVertexBuffers) F(CmdBlitImage) F(CmdClearAttachments)      \
  F(CmdClearColorImage) F(CmdClearDepthStencilImage) F(CmdCopyBuffer) F(CmdCopyBufferToImage)               \
  F(CmdCopyImageToBuffer) F(CmdDispatch) F(CmdDraw) F(CmdDrawIndexed) F(CmdEndRenderPass)                   \
  F(CmdEndRendering) F(CmdEndTransformFeedbackEXT) F(CmdFillBuffer) F(CmdNextSubpass)                       \
  F(CmdPipelineBarrier2) F(CmdPushConstants) F(CmdResolveImage) F(CmdSetScissor) F(CmdSetStencilReference)  \
  F(CmdSetViewport) F(CreateBuffer) F(CreateCommandPool) F(CreateComputePipelines)                          \
  F(CreateDebugUtilsMessengerEXT) F(CreateDescriptorPool) F(CreateDescriptorSetLayout) F(CreateDevice)      \
  F(CreateFramebuffer) F(CreateGraphicsPipelines) F(CreateImage) F(CreateImageView) F(CreatePipelineLayout) \
  F(CreateRenderPass2) F(CreateSemaphore) F(CreateShaderModule) F(DestroyBuffer) F(DestroyCommandPool)      \
  F(DestroyDescriptorPool) F(DestroyFramebuffer) F(DestroyImage) F(DestroyImageView) F(DestroySemaphore)    \
  F(DestroyShaderModule) F(EndCommandBuffer) F(EnumerateDeviceExtensionProperties)                          \
  F(EnumeratePhysicalDevices) F(FreeMemory) F(GetBufferMemoryRequirements) F(GetDeviceQueue)                \
  F(GetImageMemoryRequirements) F(GetPhysicalDeviceFeatures2) F(GetPhysicalDeviceFormatProperties)          \
  F(GetPhysicalDeviceImageFormatProperties) F(GetPhysicalDeviceMemoryProperties)                            \
  F(GetPhysicalDeviceProperties) F(GetPhysicalDeviceProperties2) F(GetPhysicalDeviceQueueFamilyProperties)  \
  F(CmdBeginConditionalRenderingEXT) F(CmdEndConditionalRenderingEXT) F(CmdDrawIndirectCount)               \
  F(CmdDrawIndirectByteCountEXT) F(CmdDrawMeshTasksEXT)                                                     \
  F(MapMemory) F(QueueSubmit2) F(QueueWaitIdle) F(SetDebugUtilsObjectNameEXT) F(UpdateDescriptorSets)
// clang-format on

struct Functions {
#define PASSPROOF_DECLARE(name) PFN_vk##name name = nullptr;
  PASSPROOF_VULKAN_FUNCTIONS(PASSPROOF_DECLARE)
#undef PASSPROOF_DECLARE
};

/// What the oracle is doing when the layer speaks.
struct Activity {
  enum class Kind : std::uint8_t { Own, Recorder, Submitting };
  Kind kind = Kind::Own;
  CommandIndex command = 0;
};

struct LayerMessage {
  std::string id;
  std::string text;
  std::string objects;  ///< The names of the objects that it concerns.
  Activity during;
};

struct Adapter {
  VkPhysicalDevice handle = VK_NULL_HANDLE;
  DeviceName name;
  VkPhysicalDeviceProperties properties{};
  std::uint32_t queueFamily = 0;
  std::string unusable;  ///< What it lacks for any run.
  bool mock = false;     ///< It takes every call and runs none.
};

/// Makes Chromium's mock driver the only one of this process. Throws CannotRun if it is not installed.
void useMockDriver(const std::string& manifests);

/// A VkInstance.
class Connection {
 public:
  /// `withLayer` asks for the Khronos layer. With a folder for its manifest, Chromium's copy may serve.
  Connection(bool withLayer, const std::string& manifests);
  Connection(const Connection&) = delete;
  Connection& operator=(const Connection&) = delete;

  Functions vk;
  std::vector<Adapter> adapters;  ///< The best first.
  std::string layerVersion;       ///< Empty without the layer.
  Activity activity;
  std::vector<LayerMessage> messages;

 private:
  void describeAdapters(VkInstance instance);
};

/// The optional features, each enabled where the device has it.
struct Features {
  VkPhysicalDeviceFeatures core{};
  bool rasterizationOrder = false;
  bool feedbackLoopLayout = false;
  bool localRead = false;
  bool loadOpNone = false;
  bool transformFeedback = false;
  bool interlock = false;
  bool conditionalRendering = false;
  bool drawIndirectCount = false;
  bool viewsOfSlices = false;
  bool shaderResolve = false;
  bool offersRayTracing = false;  ///< These two are never enabled.
  bool offersVideo = false;
  StageMask stages;
};

struct Pipeline {
  VkDescriptorSetLayout setLayout = VK_NULL_HANDLE;
  VkPipelineLayout layout = VK_NULL_HANDLE;
  VkPipeline handle = VK_NULL_HANDLE;
};

class Device {
 public:
  Device(Connection& owner, const Adapter& chosen);

  [[nodiscard]] bool isSoftware() const {
    return adapter.properties.deviceType == VK_PHYSICAL_DEVICE_TYPE_CPU;
  }
  [[nodiscard]] const VkPhysicalDeviceLimits& limits() const { return adapter.properties.limits; }
  /// The first type among `allowed` with all of `required`, and with `preferred` if one has that too.
  [[nodiscard]] std::uint32_t memoryType(std::uint32_t allowed, VkMemoryPropertyFlags required,
                                         VkMemoryPropertyFlags preferred) const;

  Connection& connection;
  const Functions& vk;
  const Adapter& adapter;
  VkDevice handle = VK_NULL_HANDLE;
  VkQueue queue = VK_NULL_HANDLE;
  Features features;
  VkPhysicalDeviceVulkan11Properties properties11{VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_VULKAN_1_1_PROPERTIES};
  VkPhysicalDeviceVulkan12Properties properties12{VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_VULKAN_1_2_PROPERTIES};
  VkPhysicalDeviceTransformFeedbackPropertiesEXT captureProperties{
      VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_TRANSFORM_FEEDBACK_PROPERTIES_EXT};
  // Compiling dominates the time of a case, and cases share most of their pipelines.
  std::map<std::string, VkRenderPass> renderPasses;
  std::map<std::string, Pipeline> pipelines;
};

}  // namespace passproof::oracle
