// Submissions, semaphores, fences, host waits, acquire and present.
#include <fmt/format.h>

#include "trace/follow/follower.hpp"

namespace passproof::trace {
namespace {

void addQueue(Follower& follower, Handle queue, DeviceQueue known) {
  if (!follower.queues.addQueue(queue, known.device, known.family))
    throw Uncovered(fmt::format("more than {} queues", Queues::mostQueues));
}

/// A queue counts only once it is used, since programs fetch many that they never use.
Handle queueOf(Follower& follower, const Field& args) {
  const Handle queue = args["queue"].handle();
  if (!follower.queues.hasQueue(queue)) addQueue(follower, queue, follower.deviceQueues.at(queue));
  return queue;
}

void addRun(Follower& follower, Batch& batch, const Field& handle) {
  CommandBuffer& buffer = follower.commandBuffers[handle];
  if (!buffer.recording) return follower.notModelled("a command buffer that the trace does not record");
  follower.pieces.requireFinishedBinds(follower);
  buffer.used = buffer.ended = true;
  buffer.asEnded.reset();
  batch.runs.push_back(submittedRun(follower, buffer));
}

/// With the values of a VkTimelineSemaphoreSubmitInfo, if there is one.
std::vector<SemaphoreOperation> operationsOf(const std::vector<Field>& semaphores, const Field& values) {
  const std::vector<Field> given = values.elements();
  std::vector<SemaphoreOperation> result;
  for (std::size_t index = 0; index < semaphores.size(); ++index)
    result.push_back({semaphores[index].handle(), index < given.size() ? given[index].number() : 0});
  return result;
}

Batch semaphoresOf(const Field& info) {
  const Field timeline = info.extension("TIMELINE_SEMAPHORE_SUBMIT_INFO");
  return {.waits = operationsOf(info.list("pWaitSemaphores", "waitSemaphoreCount"),
                                timeline["pWaitSemaphoreValues"]),
          .signals = operationsOf(info.list("pSignalSemaphores", "signalSemaphoreCount"),
                                  timeline["pSignalSemaphoreValues"])};
}

Batch firstGenerationBatch(Follower& follower, const Field& info) {
  Batch batch = semaphoresOf(info);
  const std::vector<Field> stages = info.list("pWaitDstStageMask", "waitSemaphoreCount");
  if (stages.size() != batch.waits.size())
    throw Malformed("pWaitSemaphores and pWaitDstStageMask differ in length");
  for (std::size_t index = 0; index < stages.size(); ++index)
    batch.waits[index].stageMask = stages[index].stages();
  for (const Field& handle : info.list("pCommandBuffers", "commandBufferCount"))
    addRun(follower, batch, handle);
  return batch;
}

Batch secondGenerationBatch(Follower& follower, const Field& info) {
  const auto operations = [&](std::string_view list, std::string_view count) {
    std::vector<SemaphoreOperation> result;
    for (const Field& one : info.list(list, count))
      result.push_back({one["semaphore"].handle(), one["value"].numberOr(0), one["stageMask"].stages()});
    return result;
  };
  Batch batch{.waits = operations("pWaitSemaphoreInfos", "waitSemaphoreInfoCount"),
              .signals = operations("pSignalSemaphoreInfos", "signalSemaphoreInfoCount")};
  for (const Field& one : info.list("pCommandBufferInfos", "commandBufferInfoCount"))
    addRun(follower, batch, one["commandBuffer"]);
  return batch;
}

/// [synchronization-signal-operation-order] The fence is signalled after every batch.
void signalFence(Follower& follower, const Field& args) {
  if (args["fence"].given() && args["fence"].handle() != 0)
    follower.queues.submit(queueOf(follower, args), {.fences = {args["fence"].handle()}}, follower.place);
}

template <Batch (*ReadBatch)(Follower&, const Field&)>
void submit(Follower& follower, const Field& args) {
  ++follower.facts.submissions;
  for (const Field& info : args.list("pSubmits", "submitCount"))
    follower.queues.submit(queueOf(follower, args), ReadBatch(follower, info), follower.place);
  signalFence(follower, args);
}

/// Its semaphores are those of empty batches. They order no earlier work, but a proof needs that to be done.
void bindSparse(Follower& follower, const Field& args) {
  if (!args["queue"].given()) throw Uncovered("sparse binding");
  const bool wasIdle = follower.queues.isIdle();
  for (const Field& info : args.list("pBindInfo", "bindInfoCount"))
    follower.queues.submit(queueOf(follower, args), semaphoresOf(info), follower.place);
  signalFence(follower, args);
  follower.pieces.bindSparse(follower, args, wasIdle);
}

void acquire(Follower& follower, const Field& args) {
  const Field info = args["pAcquireInfo"].given() ? args["pAcquireInfo"] : args;
  const bool shared = follower.swapchains[info["swapchain"]].shared;
  follower.facts.hasOperations = true;
  follower.queues.acquire(
      shared ? nullptr : swapchainImage(follower, info["swapchain"], args["pImageIndex"].uint32()),
      info["semaphore"].handle(), info["fence"].handle(), follower.place);
}

void present(Follower& follower, const Field& args) {
  const Field info = args["pPresentInfo"];
  Batch batch = semaphoresOf(info);
  batch.isPresent = true;
  const std::vector<Field> swapchains = info.list("pSwapchains", "swapchainCount");
  const std::vector<Field> indices = info.list("pImageIndices", "swapchainCount");
  if (swapchains.size() != indices.size()) throw Malformed("pSwapchains and pImageIndices differ in length");
  for (std::size_t index = 0; index < swapchains.size(); ++index) {
    if (!follower.swapchains[swapchains[index]].shared)
      batch.presented.push_back(swapchainImage(follower, swapchains[index], indices[index].uint32()));
  }
  for (const Field& fence : info.extension("SWAPCHAIN_PRESENT_FENCE_INFO")["pFences"].elements()) {
    if (fence.handle() != 0) batch.fences.push_back(fence.handle());
  }
  follower.queues.submit(queueOf(follower, args), std::move(batch), follower.place);
}

void createSemaphore(Follower& follower, const Field& args) {
  const Field type = args["pCreateInfo"].extension("SEMAPHORE_TYPE_CREATE_INFO");
  const bool timeline = type.given() && type["semaphoreType"].constant() == VK_SEMAPHORE_TYPE_TIMELINE;
  follower.queues.createSemaphore(args["pSemaphore"].handle(),
                                  timeline ? std::optional(type["initialValue"].number()) : std::nullopt);
}

/// Whatever is at the other end may pass the payload back, and so order work that the trace shows as
/// unordered.
void share(Follower& follower, const Field& info) {
  follower.notModelled("a semaphore or fence that is imported or exported");
  follower.queues.pending().loseTrack();
  if (info["semaphore"].given()) follower.queues.shareSemaphore(info["semaphore"].handle());
  if (info["fence"].given()) follower.queues.forgetFence(info["fence"].handle());
}

// [synchronization-semaphores-importing] A sync file takes the payload away, where other handles refer to it.
void exportHandle(Follower& follower, const Field& args) {
  const bool isFd = !args["pGetWin32HandleInfo"].given();
  const Field info = args[isFd ? "pGetFdInfo" : "pGetWin32HandleInfo"];
  const Field type = info["handleType"];
  static_assert(int{VK_EXTERNAL_FENCE_HANDLE_TYPE_OPAQUE_FD_BIT} ==
                int{VK_EXTERNAL_SEMAPHORE_HANDLE_TYPE_OPAQUE_FD_BIT});
  if (isFd && (!type.given() || type.constant() != VK_EXTERNAL_SEMAPHORE_HANDLE_TYPE_OPAQUE_FD_BIT))
    return share(follower, info);
  follower.assume(
      "Nothing outside the program signals, resets or waits for a semaphore or fence that it exports.");
  if (info["semaphore"].given()) follower.queues.exportSemaphore(info["semaphore"].handle(), follower.place);
  if (info["fence"].given()) follower.queues.exportFence(info["fence"].handle(), follower.place);
}

void waitForFence(Follower& follower, const Field& fence) {
  follower.pieces.waitForFence(fence.handle());
  follower.queues.waitForFence(fence.handle(), follower.place);
}

void waitForDevice(Follower& follower, const Field& args) {
  follower.pieces.waitForDevice(args["device"].handle());
  follower.queues.waitForDevice(args["device"].handle(), follower.place);
}

// A wait for any one of several says nothing of each.
void waitForFences(Follower& follower, const Field& args) {
  const std::vector<Field> fences = args.list("pFences", "fenceCount");
  if (fences.size() > 1 && args["waitAll"].number() == 0) return;
  for (const Field& fence : fences) waitForFence(follower, fence);
}

void waitForSemaphores(Follower& follower, const Field& args) {
  const Field info = args["pWaitInfo"];
  const std::vector<SemaphoreOperation> waits =
      operationsOf(info.list("pSemaphores", "semaphoreCount"), info["pValues"]);
  if (waits.size() > 1 && info["flags"].given() &&
      (info["flags"].constant() & VK_SEMAPHORE_WAIT_ANY_BIT) != 0)
    return;
  for (const SemaphoreOperation& wait : waits)
    follower.queues.waitForSemaphore(wait.semaphore, wait.value, follower.place);
}

}  // namespace

void addQueueHandlers(Handlers& handlers) {
  auto& calls = handlers.calls;
  calls["vkGetDeviceQueue"] = calls["vkGetDeviceQueue2"] = [](Follower& follower, const Field& args) {
    const Field info = args["pQueueInfo"].given() ? args["pQueueInfo"] : args;
    const auto family = static_cast<std::uint32_t>(info["queueFamilyIndex"].numberOr(0));
    follower.deviceQueues.add(args["pQueue"].handle(), {args["device"].handle(), family});
    follower.queues.history().addQueueFamily(family);
  };
  calls["vkDestroyDevice"] = [](Follower& follower, const Field& args) {
    // [VUID-vkDestroyDevice-device-05137] Its work is done, or ends with it.
    waitForDevice(follower, args);
    follower.queues.destroyDevice(args["device"].handle());
  };
  calls["vkQueueSubmit"] = submit<firstGenerationBatch>;
  calls["vkQueueSubmit2"] = submit<secondGenerationBatch>;
  calls["vkQueueBindSparse"] = bindSparse;
  calls["vkAcquireNextImage"] = calls["vkAcquireNextImage2"] = acquire;
  calls["vkQueuePresent"] = present;
  calls["vkWaitForPresent"] = calls["vkWaitForPresent2"] = [](Follower& follower, const Field& args) {
    follower.queues.pending().waitForPresents(args["swapchain"].numberOr(0));
  };
  calls["vkCreateSemaphore"] = createSemaphore;
  calls["vkDestroySemaphore"] = [](Follower& follower, const Field& args) {
    follower.queues.pending().destroySemaphore(args["semaphore"].handle(), siteOf(follower.place));
    follower.queues.destroySemaphore(args["semaphore"].handle());
  };
  calls["vkImportSemaphoreFd"] = [](Follower& follower, const Field& args) {
    share(follower, args["pImportSemaphoreFdInfo"]);
  };
  calls["vkImportFenceFd"] = [](Follower& follower, const Field& args) {
    share(follower, args["pImportFenceFdInfo"]);
  };
  for (const char* name :
       {"vkGetSemaphoreFd", "vkGetFenceFd", "vkGetSemaphoreWin32Handle", "vkGetFenceWin32Handle"})
    calls[name] = exportHandle;
  calls["vkSignalSemaphore"] = [](Follower& follower, const Field& args) {
    follower.facts.hasOperations = true;
    follower.queues.signalOnHost(args["pSignalInfo"]["semaphore"].handle(),
                                 args["pSignalInfo"]["value"].number(), follower.place);
  };
  calls["vkWaitSemaphores"] = waitForSemaphores;
  calls["vkGetSemaphoreCounterValue"] = [](Follower& follower, const Field& args) {
    follower.queues.waitForSemaphore(args["semaphore"].handle(), args["pValue"].number(), follower.place);
  };
  calls["vkWaitForFences"] = waitForFences;
  calls["vkGetFenceStatus"] = [](Follower& follower, const Field& args) {
    waitForFence(follower, args["fence"]);
  };
  calls["vkResetFences"] = [](Follower& follower, const Field& args) {
    for (const Field& fence : args.list("pFences", "fenceCount"))
      follower.queues.resetFence(fence.handle(), follower.place);
  };
  calls["vkDestroyFence"] = [](Follower& follower, const Field& args) {
    follower.queues.pending().destroyFence(args["fence"].handle(), siteOf(follower.place));
    follower.queues.forgetFence(args["fence"].handle());
  };
  calls["vkCreateFence"] = [](Follower& follower, const Field& args) {
    const Field flags = args["pCreateInfo"]["flags"];
    if (!flags.given()) return;
    const Handle fence = args["pFence"].handle();
    if (flags.constant(1) == 0) return follower.queues.resetFence(fence, follower.place);
    follower.queues.createSignalledFence(fence);
  };
  calls["vkQueueWaitIdle"] = [](Follower& follower, const Field& args) {
    follower.pieces.waitForQueue(args["queue"].handle());
    follower.queues.waitForQueue(queueOf(follower, args), follower.place);
  };
  calls["vkDeviceWaitIdle"] = waitForDevice;
}

}  // namespace passproof::trace
