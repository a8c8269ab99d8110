// Plays a scenario's submissions, frame by frame, to find what is used again while it may be pending.
#include <map>
#include <set>

#include "checker/usage/checks.hpp"
#include "checker/usage/pending.hpp"
#include "model/accesses/lower.hpp"

namespace passproof {
namespace {

class Reuse {
 public:
  Reuse(const Scenario& scenario, const RuleSet& rules, Diagnostics& warnings)
      : scenario_(scenario), pending_(rules, warnings) {}

  void run() {
    const std::span<const Command> commands = scenario_.commands;
    for (const Command& command : commands.first(scenario_.frameBegin())) follow(command);
    const std::uint32_t frames = scenario_.repeat ? framesThatCoverAnyNumber(scenario_) : 1;
    for (; frame_ < frames; ++frame_) {
      if (scenario_.framesInFlight != 0 && frame_ >= scenario_.framesInFlight) {
        for (const QueueMask queue : queues_)
          pending_.waitForFence(endOf(frame_ - scenario_.framesInFlight, queue));
      }
      for (const Command& command : commands.subspan(scenario_.frameBegin())) follow(command);
      for (const QueueMask queue : queues_) pending_.signalFence(queue, endOf(frame_, queue), {});
    }
  }

 private:
  using Object = PendingUses::Object;
  using Kind = SyncObject::Kind;
  static constexpr Object upperHalf = Object{1} << 32U;

  /// The fence that `framesInFlight` stands for.
  static Object endOf(std::uint32_t frame, QueueMask queue) { return ~(frame * upperHalf | queue); }

  [[nodiscard]] std::uint32_t copyOf(const SyncObject& object) const {
    // A timeline's values count within one frame, and each acquire gives a new image.
    if (object.kind == Kind::TimelineSemaphore) return frame_;
    if (object.perImage) return acquires_;
    if (!object.perFrame) return 0;
    return scenario_.framesInFlight == 0 ? frame_ : frame_ % scenario_.framesInFlight;
  }

  Object objectOf(const SyncOperation& one, bool waits) {
    const SyncObject& named = scenario_.objects[one.object];
    // With no bound on the frames in flight, a wait that stands before its signal takes the last frame's.
    if (!waits || scenario_.framesInFlight != 0) copies_[one.object] = copyOf(named);
    const Object object = copies_[one.object] * upperHalf | one.object;
    pending_.name(isFence(one) ? PendingUses::Kind::Fence : PendingUses::Kind::Semaphore, object, named.name);
    return object;
  }

  [[nodiscard]] Kind kindOf(const SyncOperation& one) const { return scenario_.objects[one.object].kind; }
  [[nodiscard]] bool isFence(const SyncOperation& one) const { return kindOf(one) == Kind::Fence; }
  [[nodiscard]] std::optional<std::uint64_t> valueOf(const SyncOperation& one) const {
    return kindOf(one) == Kind::TimelineSemaphore ? std::optional(one.value) : std::nullopt;
  }

  void follow(const Command& command) {
    const Site site = Site::at(command.origin);
    if (command.as<Wait>() != nullptr || command.as<Signal>() != nullptr) queues_.insert(command.queue);
    if (command.as<Acquire>() != nullptr) ++acquires_;
    if (const auto* present = command.as<Present>()) {
      std::vector<Object> semaphores;
      for (const SyncOperation& one : command.operations()) semaphores.push_back(objectOf(one, true));
      const PendingUses::SwapchainImage image{present->image, acquires_};
      if (!semaphores.empty()) pending_.present(command.queue, semaphores, {&image, 1}, {}, site);
    } else if (const auto* reset = command.as<ResetFences>()) {
      for (const ObjectIndex fence : reset->fences) pending_.resetFence(objectOf({fence}, true), site);
    } else if (const auto* idle = command.as<WaitIdle>()) {
      for (std::size_t index = 0; index < std::max<std::size_t>(scenario_.queues.size(), 1); ++index) {
        if ((idle->queues >> index & 1U) != 0) pending_.waitForQueue(firstQueue << index);
      }
    } else {
      for (const SyncOperation& one : command.operations()) follow(command, one, site);
    }
  }

  void follow(const Command& command, const SyncOperation& one, const Site& site) {
    if (kindOf(one) == Kind::Event) return;
    const Object object = objectOf(one, command.as<Wait>() != nullptr || command.as<HostWait>() != nullptr);
    if (command.as<Wait>() != nullptr) {
      pending_.wait(command.queue, object, valueOf(one), site);
    } else if (command.as<Signal>() != nullptr) {
      isFence(one) ? pending_.signalFence(command.queue, object, site)
                   : pending_.signal(command.queue, object, valueOf(one), site);
    } else if (command.as<Acquire>() != nullptr) {
      isFence(one) ? pending_.acquire({}, {}, object, site) : pending_.acquire({}, object, {}, site);
    } else if (command.as<HostSignal>() != nullptr) {
      pending_.signalOnHost(object, one.value);
    } else {
      isFence(one) ? pending_.waitForFence(object) : pending_.waitForValue(object, one.value);
    }
  }

  const Scenario& scenario_;
  PendingUses pending_;
  std::set<QueueMask> queues_;
  std::map<ObjectIndex, std::uint32_t> copies_;
  std::uint32_t frame_ = 0;
  std::uint32_t acquires_ = 0;
};

}  // namespace

void checkReuse(const Scenario& scenario, const RuleSet& rules, Diagnostics& warnings) {
  if (!scenario.objects.empty()) Reuse(scenario, rules, warnings).run();
}

}  // namespace passproof
