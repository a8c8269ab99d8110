// Command buffers that set up a rig's resources, make accesses, and gather what is left.
#pragma once

#include "runtime_oracle/pipelines.hpp"

namespace passproof::oracle {

class Recorder {
 public:
  enum class Style : std::uint8_t {
    Native,    ///< Images start in the scenario's layouts, and the first access is slow.
    Stepwise,  ///< Images stay in GENERAL.
  };
  Recorder(Rig& of, Style style);

  /// Ends the recording.
  void finish();
  /// Runs it from fresh contents, which can be done many times.
  Snapshot run();

  [[nodiscard]] VkCommandBuffer commands() const { return batches_.back().commands; }
  /// Starts another submission; the host does `between` after it has submitted this one.
  void cut(std::function<void()> between = {});
  /// Ends the submission with a signal. One that `goesFirst` is submitted before all others.
  VkSemaphore signal(StageMask stages, bool goesFirst = false);
  /// Starts a submission that waits.
  void wait(VkSemaphore semaphore, StageMask stages);
  void fullBarrier() const { fullBarrier(commands()); }
  void discard(const Location& location) const;

  [[nodiscard]] Layout layoutOf(const Location& cell) const;
  void noteLayout(Location location, Layout layout);
  /// For a barrier or a clear, which takes all slices of a 3D image.
  [[nodiscard]] static VkImageSubresourceRange subresourcesOf(const Object& image, Location location);

  /// Makes the canvas's render pass object and begins it. There is one tag for each attachment to clear with.
  void beginPass(Canvas& canvas, Rect area, std::uint32_t layers, const std::vector<Tag>& clears);
  /// One draw that makes all these accesses.
  void draw(const Canvas& canvas, const std::vector<AccessId>& accesses, Rect scissor);
  /// An access outside render pass instances. Only fragment stages keep to the scissor.
  void command(AccessId id, Rect scissor);
  /// Fills a probe with the contents of its cell.
  void peek(std::uint32_t probe, Rect scissor);

  Rig& rig;

 private:
  struct Batch {
    VkCommandBuffer commands = VK_NULL_HANDLE;
    std::optional<VkSemaphoreSubmitInfo> wait{};
    std::optional<VkSemaphoreSubmitInfo> signal{};
    std::function<void()> then{};
  };
  struct Descriptor {
    VkDescriptorType type;
    VkDescriptorImageInfo image{};
    VkDescriptorBufferInfo buffer{};
    bool writes = false;
  };
  /// The shaders of one draw or dispatch, and what they are given.
  struct Work {
    Shading shading;
    std::vector<Descriptor> descriptors = {{VK_DESCRIPTOR_TYPE_STORAGE_BUFFER}};
    PushConstants constants{};

    void add(Operand operand, const Descriptor& descriptor);
    [[nodiscard]] Bindings bindings() const;
  };

  VkCommandBuffer begin();
  void fullBarrier(VkCommandBuffer into) const;
  void transition(VkCommandBuffer into, const Object& image, const Location& location, VkImageLayout from,
                  VkImageLayout to) const;
  void fill(VkCommandBuffer into, const Object& image, const Location& location, VkImageLayout layout,
            Tag tag) const;
  /// The cell's layout, which must be GENERAL or suit the access.
  [[nodiscard]] VkImageLayout layoutFor(AccessId id) const;

  // In shader_work.cpp.
  void addOperand(Work& work, const Canvas* canvas, AccessId id);
  void addBufferOperand(Work& work, Operand operand, AccessId id);
  void placeProbes(Work& work) const;
  void bind(Work& work, const Pipeline& pipeline, VkPipelineBindPoint point);
  void dispatch(Work& work, Rect grid);
  void drawTriangles(const std::vector<AccessId>& accesses);
  void drawAsBufferSays(AccessId id);
  void touchCounter(AccessId id);

  void transferOnBuffer(AccessId id);
  void transferOnImage(AccessId id);
  void throughScratchImage(AccessId id, VkImageLayout layout);
  void renderOnce(AccessId id, Rect scissor);
  [[nodiscard]] VkDeviceSize offsetOf(std::uint32_t probe) const {
    return VkDeviceSize{probe} * rig.planeSize() * 4;
  }
  [[nodiscard]] VkBufferImageCopy copyOf(const Location& cell, VkDeviceSize offset) const;

  const Functions& vk_;
  const Plan& plan_;
  Style style_;
  Owner owner_;
  VkCommandPool commandPool_;
  VkDescriptorPool descriptorPool_ = VK_NULL_HANDLE;
  std::uint32_t descriptorsLeft_ = 0;
  VkCommandBuffer setUp_ = VK_NULL_HANDLE;
  std::vector<Batch> batches_;
  std::vector<std::function<void()>> lastCommands_;
  std::vector<std::pair<Location, Layout>> layouts_;
};

/// A pass of one subpass that loads, stores and never changes a layout.
class SmallPass {
 public:
  SmallPass();
  SmallPass(const SmallPass&) = delete;
  SmallPass& operator=(const SmallPass&) = delete;

  /// A reference to the attachment for all aspects of this location, which is added if it is new.
  AttachmentReference attach(const Rig& rig, Location location, Layout layout = Layout::General);
  SubpassDescription& subpass() { return pass.subpasses.front(); }

  RenderPass pass;
  Canvas canvas;
};

}  // namespace passproof::oracle
