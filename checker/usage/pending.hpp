// Finds semaphores, fences and command buffers that are used again while their last use may be pending. Both
// scenarios and traces tell it their submissions, each after the signals that it waits for.
//
// It leaves stage masks aside: a signal operation counts as following all earlier work and waits of its
// queue.
#pragma once

#include <map>
#include <optional>
#include <set>
#include <span>
#include <string>
#include <tuple>
#include <unordered_map>
#include <vector>

#include "checker/usage/site.hpp"
#include "model/rulebook/objects.hpp"

namespace passproof {

class PendingUses {
 public:
  using Object = std::uint64_t;
  using QueueIndex = std::uint32_t;
  enum class Kind : std::uint8_t { Semaphore, Fence, CommandBuffer, Event };
  /// A lane is a queue, or the presents of one swapchain image. Its operations are counted from 1.
  struct Moment {
    std::uint32_t lane = 0;
    std::uint64_t count = 0;
  };
  struct SwapchainImage {
    Object swapchain = 0;
    std::uint32_t index = 0;
    std::uint32_t imageCount = 0;
  };

  PendingUses(const RuleSet& rules, Diagnostics& warnings) : rules_(rules), warnings_(&warnings) {}

  void name(Kind kind, Object object, std::string name) { names_[{kind, object}] = std::move(name); }
  /// The host may now learn of finished work in a way that this class is not told of.
  void loseTrack() { lostTrack_ = true; }
  [[nodiscard]] bool hasLostTrack() const { return lostTrack_; }

  // The parts of a batch, in this order. Only a timeline semaphore has a value.

  void wait(QueueIndex queue, Object semaphore, std::optional<std::uint64_t> value, const Site& site);
  /// Work that follows all that the queue has been given so far.
  Moment work(QueueIndex queue);
  void execute(Moment moment, Object commandBuffer, bool simultaneousUse, bool secondary, const Site& site);
  void signal(QueueIndex queue, Object semaphore, std::optional<std::uint64_t> value, const Site& site);
  void signalFence(QueueIndex queue, Object fence, const Site& site);

  // Presentation. An acquire with no image gives one that was never presented.

  void acquire(std::optional<SwapchainImage> image, std::optional<Object> semaphore,
               std::optional<Object> fence, const Site& site);
  void present(QueueIndex queue, std::span<const Object> semaphores, std::span<const SwapchainImage> images,
               std::span<const Object> fences, const Site& site);
  /// The host has seen the swapchain's presents finish.
  void waitForPresents(Object swapchain);
  void destroySwapchain(Object swapchain);

  // The host's calls.

  void waitForFence(Object fence);
  void waitForValue(Object semaphore, std::uint64_t value);
  void signalOnHost(Object semaphore, std::uint64_t value);
  void waitFor(Moment moment);
  /// The queue's batches, and the waits of its presents too.
  void waitForQueue(QueueIndex queue);
  void createBinarySemaphore(Object semaphore);
  void destroySemaphore(Object semaphore, const Site& site);
  void resetFence(Object fence, const Site& site);
  void destroyFence(Object fence, const Site& site);
  /// Any call that ends its recording's life.
  void resetCommandBuffer(Object commandBuffer, const Site& site);
  void useEvent(Moment moment, Object event, const Site& site);
  void destroyEvent(Object event, const Site& site);
  /// With no check.
  void forget(Kind kind, Object object);

  [[nodiscard]] bool isDone(Moment moment) const { return includes(host_, moment); }

 private:
  /// For each lane, how many of its operations are known to have finished.
  using Clock = std::vector<std::uint64_t>;

  struct Lane {
    Clock clock;  ///< What has finished when its last operation has.
    std::optional<QueueIndex> presentedOn{};
    std::uint64_t seenByHost = 0;  ///< The presents that are known to be over whichever image comes next.
  };
  struct Use {
    Moment moment{};
    Site site{};
  };
  struct Semaphore {
    enum class Last : std::uint8_t { None, Signal, Acquire, Wait, Present };
    Last last = Last::None;
    Use use{};
    Clock signal{};
    std::map<std::uint64_t, Clock> values{};  ///< Of a timeline, those that the host has not seen.
    std::uint64_t seenByHost = 0;
    std::uint64_t createdAt = ~0ULL;        ///< How many acquires came before.
    std::optional<SwapchainImage> image{};  ///< Of its last present.
    bool changesImage = false;
  };
  struct Fence {
    std::optional<Use> use{};
    Clock signal{};
    bool seenEarly = false;  ///< Each thread's calls are logged when they return, so a wait may come first.
    std::vector<Moment> presents{};
  };
  struct Swapchain {
    std::map<std::uint32_t, std::uint32_t> lanes;
    std::set<Object> semaphores;  ///< Those that its presents have waited for.
    std::uint64_t firstAcquire = ~0ULL;
    bool semaphoresOnDemand = false;
  };

  static bool includes(const Clock& clock, Moment moment) {
    return moment.count <= (moment.lane < clock.size() ? clock[moment.lane] : 0);
  }
  std::uint32_t newLane();
  std::uint32_t laneOf(QueueIndex queue);
  std::uint32_t laneOf(const SwapchainImage& image);
  Moment tick(std::uint32_t lane);
  Semaphore& use(Object semaphore);
  void checkSignal(Object semaphore, const Clock& known, const Site& site, std::string_view vuid);
  void checkChoiceOfSemaphore(Object semaphore, const Site& site, std::string_view vuid);
  void takeFence(Object fence, Use use, Clock signal, std::string_view vuid,
                 std::vector<Moment> presents = {});
  void waitForLane(std::uint32_t lane);
  void warnOfUse(Kind kind, Object object, const Use& last, const Site& site, std::string_view verb,
                 std::string_view vuid);
  static void note(std::vector<Use>& uses, const Use& use);
  [[nodiscard]] std::string label(Kind kind, Object object) const;
  /// False for a warning that has been given.
  bool isNew(const Site& site, const Site& earlier, std::string_view vuid);
  void warn(const Site& site, std::string_view vuid, std::string message, std::string help);

  ObjectRules rules_;
  Diagnostics* warnings_;
  std::vector<Lane> lanes_;
  std::vector<std::uint32_t> freeLanes_;
  std::map<QueueIndex, std::uint32_t> queues_;
  std::map<Object, Swapchain> swapchains_;
  Clock host_;
  std::unordered_map<Object, Semaphore> semaphores_;
  std::unordered_map<Object, Fence> fences_;
  std::unordered_map<Object, std::vector<Use>> commandBuffers_;  ///< The last use on each queue.
  std::unordered_map<Object, std::vector<Use>> events_;          ///< Likewise.
  std::map<std::pair<Kind, Object>, std::string> names_;
  std::set<std::tuple<std::string_view, const Origin*, std::string_view, std::string_view>> given_;
  std::uint64_t acquires_ = 0;
  std::size_t unusedSemaphores_ = 0;
  bool lostTrack_ = false;
};

}  // namespace passproof
