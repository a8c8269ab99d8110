// A device, and short ways to make what the test program's cases need.
#pragma once

#include <vulkan/vulkan.h>

#include <bit>
#include <cstdint>
#include <functional>
#include <map>
#include <string>
#include <vector>

namespace rig {

constexpr std::uint32_t side = 16;
constexpr VkDeviceSize half = 1024;
constexpr VkDeviceSize bufferSize = 2 * half;
constexpr VkFormat colorFormat = VK_FORMAT_R8G8B8A8_UNORM;
constexpr VkFormat depthFormat = VK_FORMAT_D32_SFLOAT;
constexpr VkImageLayout general = VK_IMAGE_LAYOUT_GENERAL;
constexpr VkRect2D area{{0, 0}, {side, side}};
constexpr VkPipelineBindPoint graphicsPoint = VK_PIPELINE_BIND_POINT_GRAPHICS;
constexpr VkPipelineStageFlags computeShader = VK_PIPELINE_STAGE_COMPUTE_SHADER_BIT;

/// Ends the program with status 9 if the call has failed.
void must(VkResult result);

/// One binding, and a pipeline layout for it.
struct Layout {
  VkDescriptorType type;
  VkDescriptorSetLayout set;
  VkPipelineLayout pipeline;
};

struct Graphics {
  const char* vertex = "cover";
  const char* fragment = "paint";
  VkRenderPass pass = VK_NULL_HANDLE;
  bool depthOnly = false;
  bool depthWrite = false;
  std::vector<VkDynamicState> dynamic;
  /// May change anything before the pipeline is made.
  std::function<void(VkGraphicsPipelineCreateInfo&)> edit;
};

struct Submission {
  std::size_t queue = 0;
  VkSemaphore wait = VK_NULL_HANDLE;
  std::uint64_t waitValue = 0;
  VkPipelineStageFlags waitStage = VK_PIPELINE_STAGE_ALL_COMMANDS_BIT;
  VkSemaphore signal = VK_NULL_HANDLE;
  std::uint64_t signalValue = 0;
  VkFence fence = VK_NULL_HANDLE;
};

struct Swapchain {
  VkSwapchainKHR handle = VK_NULL_HANDLE;
  std::vector<VkImage> images;
};

/// What a device must have beyond the rig's own wishes. With any, all core features but robustness are on.
struct Needs {
  std::vector<const char*> extensions{};
  /// The sType of each feature structure, all of whose features that the device has are turned on. They are
  /// numbers, since they may be newer than the headers.
  std::vector<std::int32_t> features{};
};

class Rig {
 public:
  /// Ends the program with status 77 if the device lacks an extension that is needed.
  explicit Rig(const Needs& needs = {});
  ~Rig();
  Rig(const Rig&) = delete;
  Rig& operator=(const Rig&) = delete;

  VkInstance instance = VK_NULL_HANDLE;
  VkPhysicalDevice physical = VK_NULL_HANDLE;
  VkDevice device = VK_NULL_HANDLE;
  std::vector<VkQueue> queues;  ///< One of each of the first two families.

  /// Makes an object that ends with the rig.
  template <class Info, class Object>
  Object make(VkResult (*create)(VkDevice, const Info*, const VkAllocationCallbacks*, Object*),
              void (*destroy)(VkDevice, Object, const VkAllocationCallbacks*),
              const std::type_identity_t<Info>& info) {
    Object object{};
    must(create(device, &info, nullptr, &object));
    cleanUps_.emplace_back([=, this] { destroy(device, object, nullptr); });
    return object;
  }

  /// With the mock driver, the instance gives wrong answers for commands that the loader does not know.
  template <class Function>
  Function find(const char* name) const {
    const bool isOnDevice = std::string_view(name).starts_with("vkCmd");
    const PFN_vkVoidFunction function =
        isOnDevice ? vkGetDeviceProcAddr(device, name) : vkGetInstanceProcAddr(instance, name);
    must(function == nullptr ? VK_ERROR_EXTENSION_NOT_PRESENT : VK_SUCCESS);
    return std::bit_cast<Function>(function);
  }

  void name(VkObjectType type, void* object, const char* text) const;
  /// It is filled with zeros.
  VkDeviceMemory memory(VkDeviceSize size);
  /// Every queue may use it.
  VkBuffer buffer(const char* text, VkDeviceMemory backing = VK_NULL_HANDLE, VkDeviceSize offset = 0,
                  VkBufferUsageFlags moreUsage = 0);
  /// It has two levels and two layers, and is cleared and in the general layout.
  VkImage image(const char* text, VkFormat format = colorFormat, VkImageUsageFlags moreUsage = 0);
  VkImageView view(VkImage of, std::uint32_t level = 0, VkFormat format = colorFormat);
  VkSemaphore semaphore(VkSemaphoreType type = VK_SEMAPHORE_TYPE_BINARY);
  VkFence fence();
  Swapchain swapchain();

  Layout layout(VkDescriptorType type, bool pushed = false);
  VkDescriptorSet set(const Layout& of);
  /// `module` is a shader's name, or the path of a SPIR-V file.
  VkPipeline compute(const std::string& module, const Layout& with, const char* entry = "main");
  VkPipeline graphics(const Graphics& state, const Layout& with);

  /// It has a pool of its own, and has been begun.
  VkCommandBuffer begin(std::uint32_t family = 0,
                        VkCommandBufferLevel level = VK_COMMAND_BUFFER_LEVEL_PRIMARY);
  /// Ends it first.
  void submit(VkCommandBuffer commands, const Submission& how = {}) const;

 private:
  VkShaderModule shader(const std::string& module);

  std::vector<std::function<void()>> cleanUps_;
  VkSurfaceKHR surface_ = VK_NULL_HANDLE;
};

/// `module` is a shader's name, or the path of a SPIR-V file.
std::vector<std::uint32_t> codeOf(const std::string& module);
void fill(VkCommandBuffer commands, VkBuffer buffer, VkDeviceSize offset = 0, VkDeviceSize size = half);
void copy(VkCommandBuffer commands, VkBuffer from, VkBuffer to, VkDeviceSize offset = 0);
void clear(VkCommandBuffer commands, VkImage image, std::uint32_t level = 0, std::uint32_t layer = 0);
void barrier(VkCommandBuffer commands, VkPipelineStageFlags source, VkAccessFlags written,
             VkPipelineStageFlags destination, VkAccessFlags used);
VkImageMemoryBarrier transition(VkImage image, VkImageLayout from, VkImageLayout to, VkAccessFlags written,
                                VkAccessFlags used);
void barrier(VkCommandBuffer commands, VkPipelineStageFlags source, VkPipelineStageFlags destination,
             const VkImageMemoryBarrier& image);
/// A color attachment is stored. A depth attachment is written only by what is drawn.
void beginRendering(VkCommandBuffer commands, VkImageView view, bool isDepth = false);
VkWriteDescriptorSet writeOf(VkDescriptorSet set, const Layout& layout);

/// A racy and a race-free form of one feature.
using Feature = void (*)(Rig& rig, bool racy);
const std::map<std::string, Feature>& features();

/// A feature that not every software device has. A file offers its own with one constant `Offer`.
struct Optional {
  Feature feature;
  Needs needs;
};
struct Offer {
  Offer(std::initializer_list<std::pair<const std::string, Optional>> optionals);
};

/// Something else that a program may do.
using Behaviour = void (*)(const std::vector<std::string>& arguments);
const std::map<std::string, Behaviour>& behaviours();

}  // namespace rig
