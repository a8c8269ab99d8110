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
  /// It has just been given its allocation.
  void bind(const Resource& resource);
  void destroy(const Resource& resource);
  void forgetMemory(std::uint64_t memory) { largest_.erase(memory); }
  /// Each of these has just come onto the timeline.
  void run(const ItemRef& item);
  void wait(QueueMask queue, StageMask stageMask, const Signals& signals);

  /// `access` is a HostCopy. False if it is not known whether the writes before it have reached the host.
  bool judge(const ItemRef& access, bool mayBeInUse);

 private:
  /// Runs that follow each other on one queue.
  using Runs = std::shared_ptr<std::vector<ItemRef>>;
  /// A place in the timeline.
  struct Point {
    QueueMask queue = 0;
    std::uint64_t position = 0;
  };
  /// What the host has overwritten, or a barrier takes to it.
  struct Settled {
    Use part;
    std::optional<Point> barrier{};
  };
  /// Writes of an image's memory that may not have reached the host.
  struct Writers {
    std::uint64_t through = 0;  ///< The serial of the resource that they name, or 0 if there are several.
    Point last{};
    Runs runs{};  ///< None if the rules cannot be asked about them.
    std::size_t firstRun = 0;
    std::vector<Settled> settled{};
  };
  /// The semaphore waits of one queue for the signals of another.
  struct Awaited {
    std::uint64_t upTo = 0;
    std::map<std::uint64_t, std::uint64_t>
        wholeUpTo{};  ///< Of signals after all stages, by the wait's stages.
  };

  void addWriter(std::uint64_t image, std::uint64_t through, const Runs& own);
  void followBarriers(const Run& run, const Runs& own);
  void followBarrier(const Barrier& barrier, const Recording& recording, const Runs& own);
  void settle(Writers& writers, const Use& part, StageMask srcStageMask, const Runs& own);
  [[nodiscard]] bool isChained(Point write, QueueMask queue, StageMask srcStageMask) const;
  [[nodiscard]] bool hasFinished(Point point) const {
    return window_->hasFinished(point.queue, point.position);
  }
  [[nodiscard]] bool isSettled(const Writers& writers, const Use& part) const;
  void judgeRead(const Writers& writers, const ItemRef& access);

  Window* window_;
  bool isOn_ = false;
  std::map<QueueMask, Runs> open_;
  std::map<std::pair<QueueMask, QueueMask>, Awaited> awaited_;  ///< By the queue that waits, then the other.
  std::unordered_map<std::uint64_t, std::vector<Writers>> unseen_;  ///< By the image's serial.
  /// For a resource's serial, the other images in its memory that the host may copy.
  std::unordered_map<std::uint64_t, std::vector<std::weak_ptr<const Resource>>> aliases_;
  std::unordered_map<std::uint64_t, std::int64_t> largest_;  ///< The largest resource of each allocation.
};

}  // namespace passproof::trace
