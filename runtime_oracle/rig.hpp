// The Vulkan objects of one experiment: the scenario's resources, and the probes that keep what reads saw.
#pragma once

#include <functional>
#include <span>

#include "runtime_oracle/device.hpp"
#include "runtime_oracle/plan.hpp"

namespace passproof::oracle {

/// An image or a buffer.
struct Object {
  VkImage image = VK_NULL_HANDLE;
  VkFormat format = VK_FORMAT_UNDEFINED;
  AspectMask aspects = aspect::color;
  VkSampleCountFlagBits samples = VK_SAMPLE_COUNT_1_BIT;
  VkExtent2D extent{};
  bool is3D = false;
  VkBuffer buffer = VK_NULL_HANDLE;
  std::span<std::uint32_t> mapped;
  std::int64_t size = 0;
};

/// How a texel lies in a buffer. Shaders write every value as a colour, whose alpha names the writer.
enum class Encoding : std::uint8_t { Color, Depth16, Depth24, Depth32, Stencil };
Encoding encodingOf(VkFormat format, AspectMask one);
/// A word filled with texels that hold the tag.
std::uint32_t encode(Tag tag, Encoding encoding);
VkClearValue clearValueOf(Tag tag, AspectMask aspects);

/// One plane of the probe buffer: what a read saw, or what a cell holds in the end.
struct Probe {
  std::optional<AccessId> read;
  Location cell;
  Defined defined;
  Encoding encoding = Encoding::Color;
};
/// The planes of all probes, as colours.
using Snapshot = std::vector<std::uint32_t>;

/// Part of a buffer, in words.
struct Words {
  std::uint32_t first;
  std::uint32_t count;
  [[nodiscard]] VkDeviceSize offset() const { return VkDeviceSize{first} * 4; }
  [[nodiscard]] VkDeviceSize bytes() const { return VkDeviceSize{count} * 4; }
};
/// The fragment at (x, y) owns word `x * wordsPerColumn + y` of a buffer range.
constexpr std::uint32_t wordsPerColumn = 64;

VkRect2D toVulkan(Rect rect);
VkImageSubresourceRange rangeOf(const Location& location);
/// What the oracle calls a resource in the layer's messages.
std::string debugName(ResourceId id);

/// Destroys objects in reverse order, once the queue is idle.
class Owner {
 public:
  explicit Owner(Device& device) : device_(device) {}
  Owner(const Owner&) = delete;
  Owner& operator=(const Owner&) = delete;
  ~Owner();

  template <class Info, class Handle, class Destroy>
  Handle make(VkResult (*create)(VkDevice, const Info*, const VkAllocationCallbacks*, Handle*),
              Destroy destroy, const Info& info) {
    Handle made = VK_NULL_HANDLE;
    succeed(create(device_.handle, &info, nullptr, &made), "creating an object");
    cleanups_.emplace_back([destroy, made, device = device_.handle] { destroy(device, made, nullptr); });
    return made;
  }

 private:
  Device& device_;
  std::vector<std::function<void()>> cleanups_;
};

class Rig {
 public:
  /// The scenario is scaled towards `side` pixels, as far as whole factors allow.
  Rig(Device& on, const Plan& of, std::uint32_t side);

  const Object& operator[](ResourceId id) const { return objects_[id.index]; }
  VkImageView view(const Location& location);
  /// Throws CannotRun if the device has no such layout.
  [[nodiscard]] VkImageLayout layout(Layout given, AspectMask aspects = aspect::color) const;
  /// A rectangle of the scenario, in the pixels of the scaled images.
  [[nodiscard]] Rect scaled(Rect rect) const;
  [[nodiscard]] Rect extentOf(const Location& cell) const;
  [[nodiscard]] Words wordsOf(const Location& cell) const;
  [[nodiscard]] std::uint32_t planeSize() const { return plane.width * plane.height; }
  [[nodiscard]] std::uint32_t probeOf(AccessId read) const;
  [[nodiscard]] Snapshot snapshot() const;

  /// Objects for a transfer to read from or write to.
  Object hostBuffer(std::int64_t size);
  Object scratchImage(VkFormat format, VkExtent2D extent, VkSampleCountFlagBits samples);

  Device& device;
  const Plan& plan;
  VkExtent2D plane{wordsPerColumn, wordsPerColumn};
  std::vector<Probe> probes;
  Object probeBuffer;
  std::set<std::string> standIns;

 private:
  void addImage(ResourceId id, const Image& image);
  Object unboundBuffer(std::int64_t size);
  /// One of them may be `shifted`, to start further into the memory than the others.
  void bind(const std::vector<Object*>& sharing, bool hostVisible, const Object* shifted = nullptr);
  [[nodiscard]] const Object* aliasToShift();
  void name(VkObjectType type, const void* handle, ResourceId id) const;
  void addProbes();
  [[nodiscard]] std::int64_t lengthOf(std::int64_t pixels) const { return pixels * scale_ / divisor_; }

  Owner owner_;
  std::int64_t scale_ = 1;
  std::int64_t divisor_ = 1;
  std::vector<Object> objects_;
  std::vector<std::pair<Location, VkImageView>> views_;
};

}  // namespace passproof::oracle
