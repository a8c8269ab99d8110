// A scenario's events, submissions, presentation and calls of the host.
#include <utility>

#include "library/command_writer.hpp"

namespace passproof::v1 {
namespace {

constexpr VkObjectType ofSemaphore = VK_OBJECT_TYPE_SEMAPHORE;
constexpr VkObjectType ofEvent = VK_OBJECT_TYPE_EVENT;

void writeValues(Transcript& out, std::string_view key, std::uint32_t count, const std::uint64_t* values) {
  out.array(key, count, values, [&](std::uint64_t value) { out.size({}, value); });
}

/// Leaves the batch's list of commands open.
void openSubmit(ScenarioState& state, VkQueue queue, VkFence fence,
                const std::function<void(CommandWriter&, Transcript&)>& write) {
  Transcript& out = state.list();
  if (std::exchange(state.inSubmit, true))
    return out.fail({}, "a submission is still open", "call endSubmit first");
  CommandWriter writer(state);
  out.open({}, '{');
  out.string("cmd", "submit");
  if (!state.label.empty()) out.string("name", state.label);
  writer.handleOrNull("queue", queue, VK_OBJECT_TYPE_QUEUE);
  writer.handleOrNull("fence", fence, VK_OBJECT_TYPE_FENCE);
  if (write) write(writer, out);
  out.open("commands", '[');
}

auto acquisition(VkImage image, bool newImage, VkPipelineStageFlags2 waitDstStageMask,
                 VkSemaphore semaphore = {}, VkFence fence = {}) {
  return [=](CommandWriter& writer, Transcript& out) {
    writer.handle("image", image, VK_OBJECT_TYPE_IMAGE);
    if (!newImage) out.boolean("newImage", false);
    out.flags("waitDstStageMask", EnumType::Stage, waitDstStageMask);
    writer.handleOrNull("semaphore", semaphore, ofSemaphore);
    writer.handleOrNull("fence", fence, VK_OBJECT_TYPE_FENCE);
  };
}

}  // namespace

Scenario& Scenario::setEvent(VkEvent event, VkPipelineStageFlags stageMask) {
  return record(*this, *state_, "setEvent", [&](CommandWriter& writer, Transcript&) {
    writer.handle("event", event, ofEvent);
    writer.stages("stageMask", stageMask);
  });
}

Scenario& Scenario::setEvent2(VkEvent event, const VkDependencyInfo& info) {
  return record(*this, *state_, "setEvent2", [&](CommandWriter& writer, Transcript&) {
    writer.handle("event", event, ofEvent);
    writer.dependencyInfo(info);
  });
}

Scenario& Scenario::resetEvent(VkEvent event, VkPipelineStageFlags2 stageMask) {
  return record(*this, *state_, "resetEvent", [&](CommandWriter& writer, Transcript&) {
    writer.handle("event", event, ofEvent);
    writer.stages("stageMask", stageMask);
  });
}

Scenario& Scenario::waitEvents(const std::vector<VkEvent>& events, VkPipelineStageFlags srcStageMask,
                               VkPipelineStageFlags dstStageMask,
                               const std::vector<VkMemoryBarrier>& memoryBarriers,
                               const std::vector<VkBufferMemoryBarrier>& bufferMemoryBarriers,
                               const std::vector<VkImageMemoryBarrier>& imageMemoryBarriers) {
  return record(*this, *state_, "waitEvents", [&](CommandWriter& writer, Transcript&) {
    writer.handles("pEvents", CommandWriter::arrayOf(events), ofEvent);
    writer.firstGeneration(srcStageMask, dstStageMask, CommandWriter::arrayOf(memoryBarriers),
                           CommandWriter::arrayOf(bufferMemoryBarriers),
                           CommandWriter::arrayOf(imageMemoryBarriers));
  });
}

Scenario& Scenario::waitEvents2(const std::vector<VkEvent>& events,
                                const std::vector<VkDependencyInfo>& infos) {
  return record(*this, *state_, "waitEvents2", [&](CommandWriter& writer, Transcript& out) {
    writer.handles("pEvents", CommandWriter::arrayOf(events), ofEvent);
    out.list("pDependencyInfos", [&] {
      for (const VkDependencyInfo& info : infos) out.object({}, [&] { writer.dependencyInfo(info); });
    });
  });
}

Scenario& Scenario::beginSubmit(VkQueue queue, VkFence fence) {
  openSubmit(*state_, queue, fence, {});
  return *this;
}

Scenario& Scenario::beginSubmit(VkQueue queue, const VkSubmitInfo& info, VkFence fence) {
  openSubmit(*state_, queue, fence, [&](CommandWriter& writer, Transcript& out) {
    const auto extension = [&](const VkBaseInStructure& next) {
      if (next.sType != VK_STRUCTURE_TYPE_TIMELINE_SEMAPHORE_SUBMIT_INFO) return false;
      const auto& values = as<VkTimelineSemaphoreSubmitInfo>(next);
      writeValues(out, "pWaitSemaphoreValues", values.waitSemaphoreValueCount, values.pWaitSemaphoreValues);
      writeValues(out, "pSignalSemaphoreValues", values.signalSemaphoreValueCount,
                  values.pSignalSemaphoreValues);
      return true;
    };
    if (!writeHeader(out, VK_STRUCTURE_TYPE_SUBMIT_INFO, info.sType, info.pNext, extension)) return;
    writer.handles<VkSemaphore>("pWaitSemaphores", {info.waitSemaphoreCount, info.pWaitSemaphores},
                                ofSemaphore);
    out.array("pWaitDstStageMask", info.waitSemaphoreCount, info.pWaitDstStageMask,
              [&](VkPipelineStageFlags mask) { writer.stages({}, mask); });
    writer.handles<VkSemaphore>("pSignalSemaphores", {info.signalSemaphoreCount, info.pSignalSemaphores},
                                ofSemaphore);
  });
  return *this;
}

Scenario& Scenario::beginSubmit2(VkQueue queue, const VkSubmitInfo2& info, VkFence fence) {
  openSubmit(*state_, queue, fence, [&](CommandWriter& writer, Transcript& out) {
    const auto operation = [&](const VkSemaphoreSubmitInfo& one) {
      if (!writeHeader(out, VK_STRUCTURE_TYPE_SEMAPHORE_SUBMIT_INFO, one.sType, one.pNext)) return;
      writer.handle("semaphore", one.semaphore, ofSemaphore);
      if (one.value != 0) out.size("value", one.value);
      writer.stages("stageMask", one.stageMask);
    };
    if (!writeHeader(out, VK_STRUCTURE_TYPE_SUBMIT_INFO_2, info.sType, info.pNext)) return;
    out.objects("pWaitSemaphoreInfos", info.waitSemaphoreInfoCount, info.pWaitSemaphoreInfos, operation);
    out.objects("pSignalSemaphoreInfos", info.signalSemaphoreInfoCount, info.pSignalSemaphoreInfos,
                operation);
  });
  return *this;
}

Scenario& Scenario::endSubmit() {
  Transcript& out = state_->list();
  if (std::exchange(state_->inSubmit, false)) {
    out.close(']');
    out.close('}');
  } else {
    out.fail({}, "endSubmit has no beginSubmit");
  }
  return *this;
}

Scenario& Scenario::acquire(VkImage image, VkPipelineStageFlags2 waitDstStageMask) {
  return record(*this, *state_, "acquire", acquisition(image, true, waitDstStageMask));
}

Scenario& Scenario::reacquire(VkImage image, VkPipelineStageFlags2 waitDstStageMask) {
  return record(*this, *state_, "acquire", acquisition(image, false, waitDstStageMask));
}

Scenario& Scenario::present(VkImage image) {
  return record(*this, *state_, "present", [&](CommandWriter& writer, Transcript&) {
    writer.handle("image", image, VK_OBJECT_TYPE_IMAGE);
  });
}

Scenario& Scenario::acquireNextImage(VkImage image, VkSemaphore semaphore, VkFence fence) {
  return record(*this, *state_, "acquire", acquisition(image, true, 0, semaphore, fence));
}

Scenario& Scenario::reacquireNextImage(VkImage image, VkSemaphore semaphore, VkFence fence) {
  return record(*this, *state_, "acquire", acquisition(image, false, 0, semaphore, fence));
}

Scenario& Scenario::queuePresent(VkQueue queue, VkImage image,
                                 const std::vector<VkSemaphore>& waitSemaphores) {
  return record(*this, *state_, "present", [&](CommandWriter& writer, Transcript&) {
    writer.handleOrNull("queue", queue, VK_OBJECT_TYPE_QUEUE);
    writer.handle("image", image, VK_OBJECT_TYPE_IMAGE);
    writer.handles("pWaitSemaphores", CommandWriter::arrayOf(waitSemaphores), ofSemaphore);
  });
}

Scenario& Scenario::waitForFences(const std::vector<VkFence>& fences, bool waitAll) {
  return record(*this, *state_, "waitForFences", [&](CommandWriter& writer, Transcript& out) {
    writer.handles("pFences", CommandWriter::arrayOf(fences), VK_OBJECT_TYPE_FENCE);
    out.boolean("waitAll", waitAll);
  });
}

Scenario& Scenario::getFenceStatus(VkFence fence) {
  return record(*this, *state_, "getFenceStatus", [&](CommandWriter& writer, Transcript&) {
    writer.handle("fence", fence, VK_OBJECT_TYPE_FENCE);
  });
}

Scenario& Scenario::resetFences(const std::vector<VkFence>& fences) {
  return record(*this, *state_, "resetFences", [&](CommandWriter& writer, Transcript&) {
    writer.handles("pFences", CommandWriter::arrayOf(fences), VK_OBJECT_TYPE_FENCE);
  });
}

Scenario& Scenario::waitSemaphores(const VkSemaphoreWaitInfo& info) {
  return record(*this, *state_, "waitSemaphores", [&](CommandWriter& writer, Transcript& out) {
    if (!writeHeader(out, VK_STRUCTURE_TYPE_SEMAPHORE_WAIT_INFO, info.sType, info.pNext)) return;
    out.number("flags", info.flags);
    writer.handles<VkSemaphore>("pSemaphores", {info.semaphoreCount, info.pSemaphores}, ofSemaphore);
    writeValues(out, "pValues", info.semaphoreCount, info.pValues);
  });
}

Scenario& Scenario::signalSemaphore(VkSemaphore semaphore, std::uint64_t value) {
  return record(*this, *state_, "signalSemaphore", [&](CommandWriter& writer, Transcript& out) {
    writer.handle("semaphore", semaphore, ofSemaphore);
    out.size("value", value);
  });
}

Scenario& Scenario::getEventStatus(VkEvent event) {
  return record(*this, *state_, "getEventStatus",
                [&](CommandWriter& writer, Transcript&) { writer.handle("event", event, ofEvent); });
}

Scenario& Scenario::queueWaitIdle(VkQueue queue) {
  return record(*this, *state_, "queueWaitIdle", [&](CommandWriter& writer, Transcript&) {
    writer.handleOrNull("queue", queue, VK_OBJECT_TYPE_QUEUE);
  });
}

Scenario& Scenario::freeImageMemory(VkImage image) {
  return record(*this, *state_, "freeMemory", [&](CommandWriter& writer, Transcript&) {
    writer.handle("image", image, VK_OBJECT_TYPE_IMAGE);
  });
}

Scenario& Scenario::freeBufferMemory(VkBuffer buffer) {
  return record(*this, *state_, "freeMemory", [&](CommandWriter& writer, Transcript&) {
    writer.handle("buffer", buffer, VK_OBJECT_TYPE_BUFFER);
  });
}

}  // namespace passproof::v1
