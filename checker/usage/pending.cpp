#include "checker/usage/pending.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <utility>

namespace passproof {
namespace {

constexpr std::string_view oneSemaphoreForEachImage =
    "give each swapchain image a semaphore of its own for its present, and choose it by the acquired index";
constexpr std::string_view waitFirst = "wait for that work first, with a fence or a timeline semaphore";

void mergeClock(std::vector<std::uint64_t>& clock, const std::vector<std::uint64_t>& other) {
  if (clock.size() < other.size()) clock.resize(other.size());
  for (std::size_t lane = 0; lane < other.size(); ++lane) clock[lane] = std::max(clock[lane], other[lane]);
}

// A scenario's `submit` has the members of vkQueueSubmit2.
std::string_view ofSubmit(const Site& site, std::string_view first, std::string_view second) {
  return site.call == "vkQueueSubmit" ? first : second;
}

std::string_view ofAcquire(const Site& site, std::string_view first, std::string_view second) {
  return site.call.starts_with("vkAcquireNextImage2") ? second : first;
}

std::string_view vuidOfReset(const Site& site) {
  if (site.call == "vkResetCommandBuffer") return "VUID-vkResetCommandBuffer-commandBuffer-00045";
  if (site.call == "vkResetCommandPool") return "VUID-vkResetCommandPool-commandPool-00040";
  if (site.call == "vkDestroyCommandPool") return "VUID-vkDestroyCommandPool-commandPool-00041";
  if (site.call == "vkFreeCommandBuffers") return "VUID-vkFreeCommandBuffers-pCommandBuffers-00047";
  return "VUID-vkBeginCommandBuffer-commandBuffer-00049";
}

}  // namespace

std::uint32_t PendingUses::newLane() {
  if (freeLanes_.empty()) {
    lanes_.emplace_back();
    return static_cast<std::uint32_t>(lanes_.size() - 1);
  }
  const std::uint32_t lane = freeLanes_.back();
  freeLanes_.pop_back();
  return lane;
}

std::uint32_t PendingUses::laneOf(QueueIndex queue) {
  const auto [entry, added] = queues_.try_emplace(queue);
  if (added) entry->second = newLane();
  return entry->second;
}

std::uint32_t PendingUses::laneOf(const SwapchainImage& image) {
  // Each clock has an entry for each lane.
  constexpr std::size_t mostLanes = 256;
  if (freeLanes_.empty() && lanes_.size() >= mostLanes) {
    loseTrack();
    return 0;
  }
  const auto [entry, added] = swapchains_[image.swapchain].lanes.try_emplace(image.index);
  if (added) entry->second = newLane();
  return entry->second;
}

PendingUses::Moment PendingUses::tick(std::uint32_t lane) {
  Clock& clock = lanes_[lane].clock;
  mergeClock(clock, host_);
  if (clock.size() <= lane) clock.resize(lane + 1);
  return {lane, ++clock[lane]};
}

PendingUses::Moment PendingUses::work(QueueIndex queue) { return tick(laneOf(queue)); }

// Semaphores.

void PendingUses::createBinarySemaphore(Object semaphore) {
  forget(Kind::Semaphore, semaphore);
  semaphores_[semaphore].createdAt = acquires_;
  ++unusedSemaphores_;
}

PendingUses::Semaphore& PendingUses::use(Object semaphore) {
  Semaphore& state = semaphores_[semaphore];
  if (state.last == Semaphore::Last::None && state.createdAt != ~0ULL) --unusedSemaphores_;
  return state;
}

void PendingUses::wait(QueueIndex queue, Object semaphore, std::optional<std::uint64_t> value,
                       const Site& site) {
  const Moment moment = work(queue);
  Semaphore& state = use(semaphore);
  if (!value) {
    mergeClock(lanes_[moment.lane].clock, state.signal);
  } else if (const auto reached = state.values.lower_bound(*value);
             *value > state.seenByHost && reached != state.values.end()) {
    mergeClock(lanes_[moment.lane].clock, reached->second);
  }
  state.last = Semaphore::Last::Wait;
  state.use = {moment, site};
}

void PendingUses::signal(QueueIndex queue, Object semaphore, std::optional<std::uint64_t> value,
                         const Site& site) {
  const Moment moment = work(queue);
  const Clock& clock = lanes_[moment.lane].clock;
  if (!value) {
    checkSignal(
        semaphore, clock, site,
        ofSubmit(site, "VUID-vkQueueSubmit-pSignalSemaphores-00067", "VUID-vkQueueSubmit2-semaphore-03868"));
  }
  Semaphore& state = use(semaphore);
  state.last = Semaphore::Last::Signal;
  state.use = {moment, site};
  if (!value) {
    state.signal = clock;
  } else if (*value <= state.seenByHost) {
    mergeClock(host_, clock);
  } else {
    // A wait for a value that is dropped learns what the next one tells, which can only spare a warning.
    constexpr std::size_t mostValues = 1024;
    state.values[*value] = clock;
    if (state.values.size() > mostValues) state.values.erase(state.values.begin());
  }
}

void PendingUses::signalOnHost(Object semaphore, std::uint64_t value) {
  std::uint64_t& seen = semaphores_[semaphore].seenByHost;
  seen = std::max(seen, value);
}

void PendingUses::waitForValue(Object semaphore, std::uint64_t value) {
  Semaphore& state = semaphores_[semaphore];
  if (value <= state.seenByHost) return;
  state.seenByHost = value;
  for (auto next = state.values.begin(); next != state.values.end();) {
    const std::uint64_t reached = next->first;
    mergeClock(host_, next->second);
    next = state.values.erase(next);
    state.seenByHost = std::max(state.seenByHost, reached);
    if (reached >= value) break;
  }
}

// [synchronization-semaphores-waiting] Only a wait unsignals a binary semaphore.
void PendingUses::checkSignal(Object semaphore, const Clock& known, const Site& site, std::string_view vuid) {
  using enum Semaphore::Last;
  const Semaphore& state = semaphores_[semaphore];
  if (state.last == None) return;
  const bool waited = state.last == Wait || state.last == Present;
  const bool isOver = waited && includes(known, state.use.moment);
  if (!(state.last == Present ? rules_.PresentHoldsSemaphore(isOver) : rules_.SemaphoreReuse(isOver))) {
    if (state.last == Present && isOver) checkChoiceOfSemaphore(semaphore, site, vuid);
    return;
  }
  if (!isNew(site, state.use.site, vuid)) return;
  const std::string again = fmt::format("this signals {} again, but", label(Kind::Semaphore, semaphore));
  const std::string earlier = state.use.site.label();
  if (!waited) {
    return warn(site, vuid, fmt::format("{} nothing has waited for the signal of {}", again, earlier),
                "wait for each signal of a binary semaphore before the next");
  }
  std::string help(state.last == Present ? oneSemaphoreForEachImage : waitFirst);
  if (state.last == Present && site.written != nullptr) help += R"( (under "semaphores", "perImage": true))";
  warn(site, vuid, fmt::format("{} {} may still be waiting for it", again, earlier), std::move(help));
}

// [vkAcquireNextImageKHR] Which image comes is the presentation engine's choice. A present that is known to
// be over only because its image came back frees its semaphore for a program that goes by the image. One that
// makes its semaphores as it needs them may do so. Any other does not, if it has fewer than there are images,
// or if one of them has served two images.
void PendingUses::checkChoiceOfSemaphore(Object semaphore, const Site& site, std::string_view vuid) {
  const Semaphore& state = semaphores_[semaphore];
  const auto swapchain = state.image ? swapchains_.find(state.image->swapchain) : swapchains_.end();
  if (swapchain == swapchains_.end() || swapchain->second.semaphoresOnDemand ||
      state.use.moment.count <= lanes_[state.use.moment.lane].seenByHost)
    return;
  const std::size_t count = swapchain->second.semaphores.size();
  const bool tooFew = count + unusedSemaphores_ < state.image->imageCount;
  if (!rules_.AnyImageMayCome(count + unusedSemaphores_, state.image->imageCount, state.changesImage) ||
      !isNew(site, state.use.site, vuid))
    return;
  warn(site, vuid,
       fmt::format("this signals {} again, and {} has finished with it only because image {} happened to be "
                   "acquired again: {}",
                   label(Kind::Semaphore, semaphore), state.use.site.label(), state.image->index,
                   tooFew ? fmt::format("the {} images have only {} such semaphore{}",
                                        state.image->imageCount, count, count == 1 ? "" : "s")
                          : "the semaphore serves other images too"),
       std::string(oneSemaphoreForEachImage));
}

// Without a present fence nothing tells that the last presents are over, so they do not count here.
void PendingUses::destroySemaphore(Object semaphore, const Site& site) {
  const auto found = semaphores_.find(semaphore);
  if (found != semaphores_.end() &&
      (found->second.last == Semaphore::Last::Signal || found->second.last == Semaphore::Last::Wait) &&
      rules_.DestroyedInUse(isDone(found->second.use.moment))) {
    warnOfUse(Kind::Semaphore, semaphore, found->second.use, site, "destroys",
              "VUID-vkDestroySemaphore-semaphore-05149");
  }
  forget(Kind::Semaphore, semaphore);
}

// Presentation.

void PendingUses::acquire(std::optional<SwapchainImage> image, std::optional<Object> semaphore,
                          std::optional<Object> fence, const Site& site) {
  // Its semaphore and its fence tell that the image's last present is over.
  Clock signal;
  if (image) {
    signal = lanes_[laneOf(*image)].clock;
    Swapchain& swapchain = swapchains_[image->swapchain];
    swapchain.firstAcquire = std::min(swapchain.firstAcquire, acquires_);
  }
  ++acquires_;
  if (semaphore) {
    const bool signalled = semaphores_[*semaphore].last == Semaphore::Last::Signal ||
                           semaphores_[*semaphore].last == Semaphore::Last::Acquire;
    checkSignal(*semaphore, host_, site,
                signalled ? ofAcquire(site, "VUID-vkAcquireNextImageKHR-semaphore-01286",
                                      "VUID-VkAcquireNextImageInfoKHR-semaphore-01288")
                          : ofAcquire(site, "VUID-vkAcquireNextImageKHR-semaphore-01779",
                                      "VUID-VkAcquireNextImageInfoKHR-semaphore-01781"));
    Semaphore& state = use(*semaphore);
    state.last = Semaphore::Last::Acquire;
    state.use = {{}, site};
    state.signal = signal;
  }
  if (fence) {
    takeFence(*fence, {{}, site}, std::move(signal),
              ofAcquire(site, "VUID-vkAcquireNextImageKHR-fence-10066",
                        "VUID-VkAcquireNextImageInfoKHR-fence-10067"));
  }
}

// [vkQueuePresentKHR] Later batches of the queue do not follow a present's waits.
void PendingUses::present(QueueIndex queue, std::span<const Object> semaphores,
                          std::span<const SwapchainImage> images, std::span<const Object> fences,
                          const Site& site) {
  Clock over;
  std::vector<Moment> moments;
  for (const SwapchainImage& image : images) {
    moments.push_back(tick(laneOf(image)));
    mergeClock(over, lanes_[moments.back().lane].clock);
  }
  for (const Object semaphore : semaphores) {
    Semaphore& state = use(semaphore);
    mergeClock(over, state.signal);
    state.last = Semaphore::Last::Present;
    state.use = {moments.empty() ? Moment{} : moments.front(), site};
    if (images.empty()) continue;
    const SwapchainImage& image = images.front();
    state.changesImage = state.image && state.image->swapchain == image.swapchain &&
                         (state.changesImage || state.image->index != image.index);
    state.image = image;
    Swapchain& swapchain = swapchains_[image.swapchain];
    swapchain.semaphoresOnDemand =
        swapchain.semaphoresOnDemand || state.createdAt > swapchain.firstAcquire || state.createdAt == ~0ULL;
    if (!swapchain.semaphoresOnDemand) swapchain.semaphores.insert(semaphore);
  }
  for (const Moment moment : moments) {
    lanes_[moment.lane].clock = over;
    lanes_[moment.lane].presentedOn = queue;
  }
  for (const Object fence : fences) {
    takeFence(fence, {moments.empty() ? Moment{} : moments.front(), site}, over,
              "VUID-VkSwapchainPresentFenceInfoKHR-pFences-07759", moments);
  }
}

void PendingUses::waitForPresents(Object swapchain) {
  const auto found = swapchains_.find(swapchain);
  if (found == swapchains_.end()) return;
  for (const auto& [index, lane] : found->second.lanes) waitForLane(lane);
}

void PendingUses::destroySwapchain(Object swapchain) {
  waitForPresents(swapchain);
  const auto found = swapchains_.find(swapchain);
  if (found == swapchains_.end()) return;
  for (const auto& [index, lane] : found->second.lanes) {
    lanes_[lane].presentedOn.reset();
    freeLanes_.push_back(lane);
  }
  swapchains_.erase(found);
}

void PendingUses::waitForLane(std::uint32_t lane) {
  mergeClock(host_, lanes_[lane].clock);
  if (lane < host_.size()) lanes_[lane].seenByHost = host_[lane];
}

void PendingUses::waitForQueue(QueueIndex queue) {
  waitForLane(laneOf(queue));
  for (std::uint32_t lane = 0; lane < lanes_.size(); ++lane) {
    if (lanes_[lane].presentedOn == queue) waitForLane(lane);
  }
}

void PendingUses::waitFor(Moment moment) {
  if (host_.size() <= moment.lane) host_.resize(moment.lane + 1);
  host_[moment.lane] = std::max(host_[moment.lane], moment.count);
}

// Fences.

void PendingUses::signalFence(QueueIndex queue, Object fence, const Site& site) {
  const Moment moment = work(queue);
  takeFence(fence, {moment, site}, lanes_[moment.lane].clock,
            ofSubmit(site, "VUID-vkQueueSubmit-fence-00064", "VUID-vkQueueSubmit2-fence-04895"));
}

void PendingUses::takeFence(Object fence, Use use, Clock signal, std::string_view vuid,
                            std::vector<Moment> presents) {
  Fence& state = fences_[fence];
  if (state.use && rules_.FenceReuse(isDone(state.use->moment)))
    warnOfUse(Kind::Fence, fence, *state.use, use.site, "is to signal", vuid);
  const bool seen = state.seenEarly;
  state = {use, std::move(signal), false, std::move(presents)};
  if (seen) waitForFence(fence);
}

void PendingUses::waitForFence(Object fence) {
  const auto found = fences_.find(fence);
  if (found == fences_.end()) return;
  Fence& state = found->second;
  state.seenEarly = !state.use;
  mergeClock(host_, state.signal);
  for (const Moment present : state.presents)
    lanes_[present.lane].seenByHost = std::max(lanes_[present.lane].seenByHost, present.count);
}

void PendingUses::resetFence(Object fence, const Site& site) {
  Fence& state = fences_[fence];
  if (state.use && rules_.FenceReuse(isDone(state.use->moment)))
    warnOfUse(Kind::Fence, fence, *state.use, site, "resets", "VUID-vkResetFences-pFences-01123");
  state = {};
}

void PendingUses::destroyFence(Object fence, const Site& site) {
  if (const auto found = fences_.find(fence);
      found != fences_.end() && found->second.use &&
      rules_.DestroyedInUse(isDone(found->second.use.value().moment))) {
    warnOfUse(Kind::Fence, fence, found->second.use.value(), site, "destroys",
              "VUID-vkDestroyFence-fence-01120");
  }
  forget(Kind::Fence, fence);
}

// Command buffers [commandbuffers-lifecycle].

void PendingUses::execute(Moment moment, Object commandBuffer, bool simultaneousUse, bool secondary,
                          const Site& site) {
  std::vector<Use>& uses = commandBuffers_[commandBuffer];
  const std::string_view vuid = secondary ? ofSubmit(site, "VUID-vkQueueSubmit-pCommandBuffers-00073",
                                                     "VUID-vkQueueSubmit2-commandBuffer-03877")
                                          : ofSubmit(site, "VUID-vkQueueSubmit-pCommandBuffers-00071",
                                                     "VUID-vkQueueSubmit2-commandBuffer-03875");
  for (const Use& last : uses) {
    if (!simultaneousUse && rules_.CommandBufferReuse(isDone(last.moment)))
      warnOfUse(Kind::CommandBuffer, commandBuffer, last, site, "submits", vuid);
  }
  note(uses, {moment, site});
}

void PendingUses::note(std::vector<Use>& uses, const Use& use) {
  std::erase_if(uses, [&](const Use& last) { return last.moment.lane == use.moment.lane; });
  uses.push_back(use);
}

void PendingUses::resetCommandBuffer(Object commandBuffer, const Site& site) {
  const auto found = commandBuffers_.find(commandBuffer);
  if (found == commandBuffers_.end()) return;
  const bool frees = site.call.starts_with("vkFree") || site.call.starts_with("vkDestroy");
  for (const Use& last : found->second) {
    if (rules_.CommandBufferReuse(isDone(last.moment)))
      warnOfUse(Kind::CommandBuffer, commandBuffer, last, site, frees ? "frees" : "resets",
                vuidOfReset(site));
  }
  commandBuffers_.erase(found);
}

void PendingUses::useEvent(Moment moment, Object event, const Site& site) {
  note(events_[event], {moment, site});
}

void PendingUses::destroyEvent(Object event, const Site& site) {
  for (const Use& last : events_[event]) {
    if (rules_.DestroyedInUse(isDone(last.moment)))
      warnOfUse(Kind::Event, event, last, site, "destroys", "VUID-vkDestroyEvent-event-01145");
  }
  forget(Kind::Event, event);
}

void PendingUses::forget(Kind kind, Object object) {
  names_.erase({kind, object});
  if (kind == Kind::Fence) fences_.erase(object);
  if (kind == Kind::CommandBuffer) commandBuffers_.erase(object);
  if (kind == Kind::Event) events_.erase(object);
  if (kind != Kind::Semaphore) return;
  use(object);
  semaphores_.erase(object);
}

// Words.

void PendingUses::warnOfUse(Kind kind, Object object, const Use& last, const Site& site,
                            std::string_view verb, std::string_view vuid) {
  if (!isNew(site, last.site, vuid)) return;
  warn(site, vuid,
       fmt::format("this {} {}, but its use by {} may still be pending", verb, label(kind, object),
                   last.site.label()),
       std::string(waitFirst));
}

std::string PendingUses::label(Kind kind, Object object) const {
  static constexpr auto words =
      std::to_array<std::string_view>({"semaphore", "fence", "command buffer", "event"});
  static constexpr auto types =
      std::to_array<std::string_view>({"VkSemaphore", "VkFence", "VkCommandBuffer", "VkEvent"});
  const auto index = static_cast<std::size_t>(kind);
  const auto name = names_.find({kind, object});
  return name == names_.end() ? fmt::format("{} {}", types.at(index), object)
                              : fmt::format("the {} \"{}\"", words.at(index), name->second);
}

// Each frame of a trace has calls and objects of its own, but the same mistake.
bool PendingUses::isNew(const Site& site, const Site& earlier, std::string_view vuid) {
  return !lostTrack_ && given_.emplace(vuid, site.written, site.call, earlier.call).second;
}

void PendingUses::warn(const Site& site, std::string_view vuid, std::string message, std::string help) {
  warnings_->push_back(
      {"reused-while-pending", std::move(message), site.origin(), std::move(help), std::string(vuid)});
}

}  // namespace passproof
