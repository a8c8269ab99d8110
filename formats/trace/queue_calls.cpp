// Submissions, semaphores, fences, host waits, acquire and present.
#include <fmt/format.h>

#include "formats/trace/session.hpp"

namespace passproof::trace {
namespace {

void addQueue(Session& session, Handle queue, DeviceQueue known) {
  if (!session.queues.addQueue(queue, known.device, known.family))
    throw Uncovered(fmt::format("more than {} queues", Queues::mostQueues));
}

/// A queue counts only once it is used, since programs fetch many that they never use.
Handle queueOf(Session& session, const Field& args) {
  const Handle queue = args["queue"].handle();
  if (!session.queues.hasQueue(queue)) addQueue(session, queue, session.deviceQueues.at(queue));
  return queue;
}

void addRun(Session& session, Batch& batch, const Field& handle) {
  CommandBuffer& buffer = session.commandBuffers[handle];
  if (!buffer.recording) return session.notModelled("a command buffer that the trace does not record");
  buffer.used = buffer.ended = true;
  buffer.asEnded.reset();
  batch.runs.push_back(runOf(buffer.recording, session.place.index));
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

Batch firstGenerationBatch(Session& session, const Field& info) {
  Batch batch = semaphoresOf(info);
  const std::vector<Field> stages = info.list("pWaitDstStageMask", "waitSemaphoreCount");
  if (stages.size() != batch.waits.size())
    throw Malformed("pWaitSemaphores and pWaitDstStageMask differ in length");
  for (std::size_t index = 0; index < stages.size(); ++index)
    batch.waits[index].stageMask = stages[index].stages();
  for (const Field& handle : info.list("pCommandBuffers", "commandBufferCount"))
    addRun(session, batch, handle);
  return batch;
}

Batch secondGenerationBatch(Session& session, const Field& info) {
  const auto operations = [&](std::string_view list, std::string_view count) {
    std::vector<SemaphoreOperation> result;
    for (const Field& one : info.list(list, count))
      result.push_back({one["semaphore"].handle(), one["value"].numberOr(0), one["stageMask"].stages()});
    return result;
  };
  Batch batch{.waits = operations("pWaitSemaphoreInfos", "waitSemaphoreInfoCount"),
              .signals = operations("pSignalSemaphoreInfos", "signalSemaphoreInfoCount")};
  for (const Field& one : info.list("pCommandBufferInfos", "commandBufferInfoCount"))
    addRun(session, batch, one["commandBuffer"]);
  return batch;
}

/// [synchronization-signal-operation-order] The fence is signalled after every batch.
void signalFence(Session& session, const Field& args) {
  if (args["fence"].given() && args["fence"].handle() != 0)
    session.queues.submit(queueOf(session, args), {.fences = {args["fence"].handle()}}, session.place);
}

template <Batch (*ReadBatch)(Session&, const Field&)>
void submit(Session& session, const Field& args) {
  ++session.facts.submissions;
  for (const Field& info : args.list("pSubmits", "submitCount"))
    session.queues.submit(queueOf(session, args), ReadBatch(session, info), session.place);
  signalFence(session, args);
}

/// Its semaphores are followed, so that the work around it raises no false alarm.
void bindSparse(Session& session, const Field& args) {
  session.notModelled("sparse binding");
  for (const Field& info : args.list("pBindInfo", "bindInfoCount"))
    session.queues.submit(queueOf(session, args), semaphoresOf(info), session.place);
  signalFence(session, args);
}

ResourceRef swapchainImage(Session& session, const Field& swapchain, const Field& index) {
  const Swapchain& known = session.swapchains[swapchain];
  if (index.uint32() >= known.images.size()) throw Uncovered("a swapchain image that the trace does not get");
  return known.images[index.uint32()];
}

void acquire(Session& session, const Field& args) {
  const Field info = args["pAcquireInfo"].given() ? args["pAcquireInfo"] : args;
  const bool shared = session.swapchains[info["swapchain"]].shared;
  session.queues.acquire(shared ? nullptr : swapchainImage(session, info["swapchain"], args["pImageIndex"]),
                         info["semaphore"].handle(), info["fence"].handle(), session.place);
}

void present(Session& session, const Field& args) {
  const Field info = args["pPresentInfo"];
  Batch batch = semaphoresOf(info);
  batch.isPresent = true;
  const std::vector<Field> swapchains = info.list("pSwapchains", "swapchainCount");
  const std::vector<Field> indices = info.list("pImageIndices", "swapchainCount");
  if (swapchains.size() != indices.size()) throw Malformed("pSwapchains and pImageIndices differ in length");
  for (std::size_t index = 0; index < swapchains.size(); ++index) {
    if (!session.swapchains[swapchains[index]].shared)
      batch.presented.push_back(swapchainImage(session, swapchains[index], indices[index]));
  }
  for (const Field& fence : info.extension("SWAPCHAIN_PRESENT_FENCE_INFO")["pFences"].elements()) {
    if (fence.handle() != 0) batch.fences.push_back(fence.handle());
  }
  session.queues.submit(queueOf(session, args), std::move(batch), session.place);
}

void createSemaphore(Session& session, const Field& args) {
  const Field type = args["pCreateInfo"].extension("SEMAPHORE_TYPE_CREATE_INFO");
  const bool timeline = type.given() && type["semaphoreType"].constant() == VK_SEMAPHORE_TYPE_TIMELINE;
  session.queues.createSemaphore(args["pSemaphore"].handle(),
                                 timeline ? std::optional(type["initialValue"].number()) : std::nullopt);
}

/// Whatever is at the other end may pass the payload back, and so order work that the trace shows as
/// unordered.
void share(Session& session, const Field& info) {
  session.notModelled("a semaphore or fence that is imported or exported");
  session.queues.pending().loseTrack();
  if (info["semaphore"].given()) session.queues.shareSemaphore(info["semaphore"].handle());
  if (info["fence"].given()) session.queues.forgetFence(info["fence"].handle());
}

// A wait for any one of several says nothing of each.
void waitForFences(Session& session, const Field& args) {
  const std::vector<Field> fences = args.list("pFences", "fenceCount");
  if (fences.size() > 1 && args["waitAll"].number() == 0) return;
  for (const Field& fence : fences) session.queues.waitForFence(fence.handle(), session.place);
}

void waitForSemaphores(Session& session, const Field& args) {
  const Field info = args["pWaitInfo"];
  const std::vector<SemaphoreOperation> waits =
      operationsOf(info.list("pSemaphores", "semaphoreCount"), info["pValues"]);
  if (waits.size() > 1 && info["flags"].given() &&
      (info["flags"].constant() & VK_SEMAPHORE_WAIT_ANY_BIT) != 0)
    return;
  for (const SemaphoreOperation& wait : waits)
    session.queues.waitForSemaphore(wait.semaphore, wait.value, session.place);
}

}  // namespace

void addQueueHandlers(Handlers& handlers) {
  auto& calls = handlers.calls;
  calls["vkGetDeviceQueue"] = calls["vkGetDeviceQueue2"] = [](Session& session, const Field& args) {
    const Field info = args["pQueueInfo"].given() ? args["pQueueInfo"] : args;
    const auto family = static_cast<std::uint32_t>(info["queueFamilyIndex"].numberOr(0));
    session.deviceQueues.add(args["pQueue"].handle(), {args["device"].handle(), family});
    session.queues.history().addQueueFamily(family);
  };
  calls["vkDestroyDevice"] = [](Session& session, const Field& args) {
    // [VUID-vkDestroyDevice-device-05137] Its work is done, or ends with it.
    session.queues.waitForDevice(args["device"].handle(), session.place);
    session.queues.destroyDevice(args["device"].handle());
  };
  calls["vkQueueSubmit"] = submit<firstGenerationBatch>;
  calls["vkQueueSubmit2"] = submit<secondGenerationBatch>;
  calls["vkQueueBindSparse"] = bindSparse;
  calls["vkAcquireNextImage"] = calls["vkAcquireNextImage2"] = acquire;
  calls["vkQueuePresent"] = present;
  calls["vkWaitForPresent"] = calls["vkWaitForPresent2"] = [](Session& session, const Field& args) {
    session.queues.pending().waitForPresents(args["swapchain"].numberOr(0));
  };
  calls["vkCreateSemaphore"] = createSemaphore;
  calls["vkDestroySemaphore"] = [](Session& session, const Field& args) {
    session.queues.pending().destroySemaphore(args["semaphore"].handle(), siteOf(session.place));
    session.queues.destroySemaphore(args["semaphore"].handle());
  };
  calls["vkImportSemaphoreFd"] = [](Session& session, const Field& args) {
    share(session, args["pImportSemaphoreFdInfo"]);
  };
  calls["vkImportFenceFd"] = [](Session& session, const Field& args) {
    share(session, args["pImportFenceFdInfo"]);
  };
  calls["vkGetSemaphoreFd"] =
      calls["vkGetFenceFd"] = [](Session& session, const Field& args) { share(session, args["pGetFdInfo"]); };
  calls["vkSignalSemaphore"] = [](Session& session, const Field& args) {
    session.queues.signalOnHost(args["pSignalInfo"]["semaphore"].handle(),
                                args["pSignalInfo"]["value"].number(), session.place);
  };
  calls["vkWaitSemaphores"] = waitForSemaphores;
  calls["vkGetSemaphoreCounterValue"] = [](Session& session, const Field& args) {
    session.queues.waitForSemaphore(args["semaphore"].handle(), args["pValue"].number(), session.place);
  };
  calls["vkWaitForFences"] = waitForFences;
  calls["vkGetFenceStatus"] = [](Session& session, const Field& args) {
    session.queues.waitForFence(args["fence"].handle(), session.place);
  };
  calls["vkResetFences"] = [](Session& session, const Field& args) {
    for (const Field& fence : args.list("pFences", "fenceCount"))
      session.queues.resetFence(fence.handle(), session.place);
  };
  calls["vkDestroyFence"] = [](Session& session, const Field& args) {
    session.queues.pending().destroyFence(args["fence"].handle(), siteOf(session.place));
    session.queues.forgetFence(args["fence"].handle());
  };
  calls["vkCreateFence"] = [](Session& session, const Field& args) {
    const Field flags = args["pCreateInfo"]["flags"];
    if (!flags.given()) return;
    const Handle fence = args["pFence"].handle();
    if (flags.constant(1) == 0) return session.queues.resetFence(fence, session.place);
    session.queues.createSignalledFence(fence);
  };
  calls["vkQueueWaitIdle"] = [](Session& session, const Field& args) {
    session.queues.waitForQueue(queueOf(session, args), session.place);
  };
  calls["vkDeviceWaitIdle"] = [](Session& session, const Field& args) {
    session.queues.waitForDevice(args["device"].handle(), session.place);
  };
}

}  // namespace passproof::trace
