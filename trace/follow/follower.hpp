// The Vulkan objects that are alive at one point of a trace, and the functions that follow each call.
#pragma once

#include <deque>
#include <set>
#include <unordered_set>

#include "trace/follow/acceleration_structures.hpp"
#include "trace/follow/addresses.hpp"
#include "trace/follow/command_buffer.hpp"
#include "trace/follow/descriptor_buffers.hpp"
#include "trace/follow/device.hpp"
#include "trace/follow/granularity.hpp"
#include "trace/follow/pieces.hpp"
#include "trace/follow/taints.hpp"
#include "trace/stretches/queues.hpp"
#include "trace/stretches/trace.hpp"

namespace passproof::trace {

/// The objects of one type, by handle.
template <class Object>
class Objects {
 public:
  explicit Objects(std::string_view type) : type_(type) {}

  Object& add(Handle handle, Object object) {
    return objects_.insert_or_assign(handle, std::move(object)).first->second;
  }
  void erase(Handle handle) { objects_.erase(handle); }
  Object* find(Handle handle) {
    const auto found = objects_.find(handle);
    return found == objects_.end() ? nullptr : &found->second;
  }
  Object& at(Handle handle) {
    Object* object = find(handle);
    if (object == nullptr) throw Uncovered("a " + std::string(type_) + " that the trace does not create");
    return *object;
  }
  Object& operator[](const Field& handle) { return at(handle.handle()); }
  auto begin() { return objects_.begin(); }
  auto end() { return objects_.end(); }

 private:
  std::string_view type_;
  std::unordered_map<Handle, Object> objects_;
};

struct Framebuffer {
  std::vector<View> attachments;
  std::uint32_t layers = 1;
};

struct Swapchain {
  Image image;
  bool exclusive = true;
  bool shared = false;  ///< Its one image is presented while it is rendered to.
  std::vector<std::shared_ptr<Resource>> images{};
};

struct AllocatedSet {
  std::shared_ptr<DescriptorSet> set;
  std::shared_ptr<const SetLayout> layout;
};

struct UpdateTemplate {
  struct Entry {
    std::uint32_t binding;
    std::uint32_t element;
    std::uint32_t count;
    std::uint64_t type;
  };
  std::vector<Entry> entries;
  std::optional<BindPoint> bindPoint{};
};

struct VideoSession {
  std::vector<ResourceRef> memory;  ///< A buffer stands for each of its bindings.
  bool encodes = false;
};

struct DeviceQueue {
  Handle device = 0;
  std::uint32_t family = 0;
};

/// A descriptor or command pool.
struct Pool {
  std::uint32_t queueFamily = 0;
  Device* device = nullptr;  ///< Of a command pool.
  std::set<Handle> members{};
};

struct Follower {
  Follower(Queues& timeline, Facts& learnt) : queues(timeline), facts(learnt) {}

  [[nodiscard]] Origin origin() const;
  /// In a call that creates or changes objects, it counts only once they are used.
  void notModelled(const std::string& what);
  /// Rules out a proof, and says each thing once.
  void report(const Diagnostic& diagnostic);
  void assume(const std::string& assumption);
  /// The handle of a new object.
  Handle created(const Field& handle);
  /// That of a call's arguments, or the newest if the trace does not create it.
  Device& deviceOf(const Field& args);
  Device& deviceOf(Handle device);

  Addresses& addressesOf(const Device& device) { return addresses[&device]; }

  Queues& queues;
  Facts& facts;
  Place place;
  Field result;  ///< Of the call that is being followed.
  std::uint64_t serial = 0;
  /// Digests hold handles. This changes whenever a handle may have come to mean something else.
  std::uint64_t epoch = 0;
  Handle highestHandle = 0;
  Completeness completeness;
  Taints taints;

  Version requestedVersion{};  ///< The highest of any instance.
  std::map<Handle, std::shared_ptr<PhysicalDevice>> physicalDevices;
  std::deque<Device> devices;  ///< Destroyed ones too.
  std::map<Handle, Device*> deviceByHandle;
  Objects<DeviceQueue> deviceQueues{"VkQueue"};
  Objects<std::uint64_t> memories{"VkDeviceMemory"};
  Objects<std::shared_ptr<Resource>> images{"VkImage"};
  Objects<std::shared_ptr<Resource>> buffers{"VkBuffer"};
  Objects<View> imageViews{"VkImageView"};
  Objects<View> bufferViews{"VkBufferView"};
  Objects<Swapchain> swapchains{"VkSwapchainKHR"};
  Objects<std::shared_ptr<RenderPass>> renderPasses{"VkRenderPass"};
  Objects<Framebuffer> framebuffers{"VkFramebuffer"};
  Objects<std::optional<std::int64_t>> queryPools{"VkQueryPool"};  ///< The values in one query's result.
  Objects<std::shared_ptr<const SetLayout>> setLayouts{"VkDescriptorSetLayout"};
  Objects<PipelineLayout> pipelineLayouts{"VkPipelineLayout"};
  Objects<std::shared_ptr<const Pipeline>> pipelines{"VkPipeline"};
  Objects<Pool> descriptorPools{"VkDescriptorPool"};
  Objects<AllocatedSet> sets{"VkDescriptorSet"};
  Objects<UpdateTemplate> templates{"VkDescriptorUpdateTemplate"};
  Objects<AccelerationStructure> structures{"VkAccelerationStructureKHR"};
  Objects<VideoSession> videoSessions{"VkVideoSessionKHR"};
  Objects<Pool> commandPools{"VkCommandPool"};
  Objects<CommandBuffer> commandBuffers{"VkCommandBuffer"};
  std::map<Digest, std::int64_t> requiredSizes;  ///< By Resource::creation.
  SharedPages pages;
  Pieces pieces;
  std::map<const Device*, Addresses> addresses;
  std::map<const Device*, DescriptorBuffers> descriptorBuffers;
  std::map<std::uint64_t, Handle> structuresByAddress;
  std::map<const Device*, ScratchSizes> scratchSizes;
  std::unordered_set<std::string> reported;
};

/// What to do for each call, by its name without a vendor suffix.
struct Handlers {
  using OfCall = void (*)(Follower&, const Field& args);
  using OfCommand = void (*)(Follower&, CommandBuffer&, const Field& args);
  std::map<std::string_view, OfCall> calls;
  std::map<std::string_view, OfCommand> commands;
};

/// A command has one exactly if trace/vulkan_support.tsv has it followed, wholly or partly.
const Handlers& allHandlers();

void addDeviceHandlers(Handlers& handlers);
void addMemoryHandlers(Handlers& handlers);
void addResourceHandlers(Handlers& handlers);
void addPassHandlers(Handlers& handlers);
void addDescriptorHandlers(Handlers& handlers);
void addAddressHandlers(Handlers& handlers);
void addDescriptorBufferHandlers(Handlers& handlers);
void addPipelineHandlers(Handlers& handlers);
void addCommandBufferHandlers(Handlers& handlers);
void addDrawHandlers(Handlers& handlers);
void addTransferHandlers(Handlers& handlers);
void addBarrierHandlers(Handlers& handlers);
void addQueueHandlers(Handlers& handlers);
void addQueryHandlers(Handlers& handlers);
void addStructureHandlers(Handlers& handlers);
void addRayHandlers(Handlers& handlers);
void addVideoHandlers(Handlers& handlers);

/// Adds an entry to the recording's bindings, for these uses of what is bound.
std::uint32_t addBindings(Follower& follower, CommandBuffer& buffer, const Bound& bound,
                          std::shared_ptr<const std::vector<BindingUse>> uses);

/// Notes what the bound shaders do, and returns the recording's entry for their bindings.
std::optional<std::uint32_t> useShaders(Follower& follower, CommandBuffer& buffer, BindPoint point);

/// The same uses where some sets lie in descriptor buffers, with the reads of those buffers.
std::vector<BindingUse> throughDescriptorBuffers(Follower& follower, const CommandBuffer& buffer,
                                                 const Bound& bound, const std::vector<BindingUse>& uses);
/// With the descriptors that its sets and descriptor buffers hold now.
Run submittedRun(Follower& follower, const CommandBuffer& buffer);
/// A capture's entry on what the host has put in a descriptor buffer.
void followDescriptorBytes(Follower& follower, const Field& entry);

/// Those of a command that binds descriptors. Its second version names stages in place of a bind point.
std::vector<BindPoint> bindPointsOf(const Field& info);
/// The place of a set that is about to be bound.
Bindings::Set& slotOf(Bound& bound, std::uint64_t number);

/// Judges the command buffers that are still recorded and were never submitted.
void judgeUnsubmitted(Follower& follower);

/// That of a call's arguments.
std::shared_ptr<PhysicalDevice> physicalDeviceOf(Follower& follower, const Field& args);
/// Reports what rules out a proof on the devices that have recorded commands.
void reportDevices(Follower& follower);

/// A VkResult that is left out counts as one.
bool isSuccess(const Field& result);

/// A program may acquire an image before it asks for its handle.
std::shared_ptr<Resource> swapchainImage(Follower& follower, const Field& handle, std::uint32_t index);
/// A VkImageSubresourceRange. Of a 3D image it is every slice, unless `layersAreSlices`.
Part subresourceRange(const Image& image, const Field& range, bool layersAreSlices);
/// What of a buffer lies in the range. VK_WHOLE_SIZE takes only whole units.
Interval bytesOf(const Resource& buffer, std::int64_t offset, std::int64_t size, std::int64_t unit = 1);
std::int64_t indexSizeOf(const Field& indexType);
Rect rectOf(const Field& rect);
/// Those that the arguments of a call name.
Queries queriesOf(const Field& args);

}  // namespace passproof::trace
