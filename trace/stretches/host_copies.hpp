// Judges the host's copies and layout transitions of images. Each is over before anything later is submitted,
// so it never joins the timeline: it is set against the earlier work that it may race with.
#pragma once

#include <unordered_map>

#include "trace/stretches/window.hpp"

namespace passproof::trace {

/// VK_IMAGE_USAGE_HOST_TRANSFER_BIT, which Vulkan-Headers 1.3.239 lacks.
constexpr std::uint64_t hostTransferUsage = 0x400000;

class HostCopies {
 public:
  explicit HostCopies(Window& window) : window_(&window) {}

  /// Until an image allows such copies, it follows nothing.
  void turnOn() { isOn_ = true; }
  /// Each of these has just come onto the timeline.
  void run(const ItemRef& item);
  void signal(QueueMask queue) { open_.erase(queue); }
  void destroy(const Resource& image) { unseen_.erase(image.serial); }

  /// `access` is a HostCopy. False if the writes before it were too many to keep.
  bool judge(const ItemRef& access, bool mayBeInUse);

 private:
  /// The runs of one queue between two signal operations.
  using Runs = std::shared_ptr<std::vector<ItemRef>>;
  struct Writers {
    Runs runs;
    std::vector<Use> settled{};  ///< What the host has overwritten since, or a barrier has taken to it.
  };
  /// The writes of an image that a later barrier has not taken to the host.
  struct Unseen {
    std::vector<Writers> writers;
    bool isComplete = true;
  };

  void followBarriers(const Run& run, const Runs& own);
  void followBarrier(const Barrier& barrier, const Recording& recording, const Runs& own);

  Window* window_;
  bool isOn_ = false;
  std::map<QueueMask, Runs> open_;
  std::unordered_map<std::uint64_t, Unseen> unseen_;  ///< By the image's serial.
};

}  // namespace passproof::trace
