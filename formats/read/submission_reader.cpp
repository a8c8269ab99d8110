#include "formats/read/submission_reader.hpp"

#include <fmt/format.h>

#include "model/lists.hpp"

namespace passproof {
namespace {

constexpr SyncObject::Kind semaphoreKind = SyncObject::Kind::BinarySemaphore;

std::uint64_t readValue(const Value& value) {
  return static_cast<std::uint64_t>(value.integer(0, Interval{}.end));
}

/// An array with an element for each operation.
std::vector<Value> oneForEach(const Value& list, const std::vector<SyncOperation>& operations,
                              std::string_view name) {
  std::vector<Value> values = list.elements();
  if (values.size() == operations.size()) return values;
  list.fail(fmt::format("{} needs one element for each semaphore, which makes {}", name, operations.size()));
  return {};
}

std::vector<Value> oneOrMore(const Value& names) {
  if (names.is(JsonNode::Kind::Array)) return names.elements();
  return names.pointsSomewhere() && names.node()->text != "VK_NULL_HANDLE" ? std::vector{names}
                                                                           : std::vector<Value>{};
}

/// [vkWaitForFences] With a timeout of 0 it does not wait. Any other wait is taken to succeed.
bool returnsAtOnce(Object& wait) {
  const Value timeout = wait["timeout"];
  return timeout.given() && timeout.node()->text == "0";
}

}  // namespace

SyncOperation SubmissionReader::operationOn(const Value& name, SyncObject::Kind kind) {
  return {.object = resources_->object(name, kind), .origin = name.origin()};
}

std::vector<SyncOperation> SubmissionReader::operationsOn(const std::vector<Value>& names,
                                                          SyncObject::Kind kind) {
  std::vector<SyncOperation> operations;
  operations.reserve(names.size());
  for (const Value& name : names) operations.push_back(operationOn(name, kind));
  return operations;
}

std::vector<SyncOperation> SubmissionReader::submitInfos(const std::vector<Value>& infos) {
  std::vector<SyncOperation> operations;
  for (const Value& value : infos) {
    Object info(value);
    info.structureType({VK_STRUCTURE_TYPE_SEMAPHORE_SUBMIT_INFO});
    operations.push_back({resources_->object(info["semaphore"], semaphoreKind), readValue(info["value"]),
                          info["stageMask"].flags<StageMask>(), info.origin(), true});
    info.ignore({"deviceIndex"});
    info.extensions({});
    info.finish();
  }
  return operations;
}

Wait SubmissionReader::waits(Object& batch) {
  Wait wait{operationsOn(batch.array("pWaitSemaphores", "waitSemaphoreCount"), semaphoreKind)};
  const std::vector<Value> masks =
      oneForEach(batch["pWaitDstStageMask"], wait.operations, "pWaitDstStageMask");
  for (std::size_t index = 0; index < masks.size(); ++index) {
    wait.operations[index].stageMask = masks[index].flags<StageMask>();
    wait.operations[index].origin = masks[index].origin();
  }
  append(wait.operations, submitInfos(batch.array("pWaitSemaphoreInfos", "waitSemaphoreInfoCount")));
  return wait;
}

Signal SubmissionReader::signals(Object& batch) {
  Signal signal{operationsOn(batch.array("pSignalSemaphores", "signalSemaphoreCount"), semaphoreKind)};
  append(signal.operations, submitInfos(batch.array("pSignalSemaphoreInfos", "signalSemaphoreInfoCount")));
  return signal;
}

void SubmissionReader::readValues(const std::vector<Value>& values, std::vector<SyncOperation>& operations) {
  for (std::size_t index = 0; index < std::min(values.size(), operations.size()); ++index)
    operations[index].value = readValue(values[index]);
}

std::optional<SyncOperation> SubmissionReader::fence(Object& submit) {
  const Value name = submit["fence"];
  if (!name.is(JsonNode::Kind::Array) && oneOrMore(name).empty()) return std::nullopt;
  return operationOn(name, SyncObject::Kind::Fence);
}

Acquire SubmissionReader::acquire(Object& object) {
  const Value stages = object["waitDstStageMask"];
  Acquire acquire{resources_->image(object["image"]).value_or(ImageRange{}).image, stages.flags<StageMask>(),
                  object["newImage"].boolean(true),
                  operationsOn(oneOrMore(object["semaphore"]), semaphoreKind)};
  append(acquire.signals, operationsOn(oneOrMore(object["fence"]), SyncObject::Kind::Fence));
  if (stages.given() && !acquire.signals.empty()) {
    stages.fail("an acquire has either waitDstStageMask, or a semaphore or fence",
                "give these stages to the submit that waits for the semaphore");
  }
  object.ignore({"timeout"});
  return acquire;
}

Present SubmissionReader::present(Object& object) {
  Present present{resources_->image(object["image"]).value_or(ImageRange{}).image};
  const std::vector<Value> names = object.array("pWaitSemaphores", "waitSemaphoreCount");
  if (object["pWaitSemaphores"].node() != nullptr || object["waitSemaphoreCount"].given())
    present.waits = operationsOn(names, semaphoreKind);
  return present;
}

// A wait for any one of several says nothing of each.
HostWait SubmissionReader::waitForFences(Object& object) {
  HostWait wait{operationsOn(object.array("pFences", "fenceCount"), SyncObject::Kind::Fence),
                resources_->queues(object["before"])};
  if (!object["waitAll"].boolean(true) && wait.operations.size() > 1) wait.operations.clear();
  if (returnsAtOnce(object)) wait.operations.clear();
  return wait;
}

HostWait SubmissionReader::getFenceStatus(Object& object) {
  return {{operationOn(object["fence"], SyncObject::Kind::Fence)}, resources_->queues(object["before"])};
}

HostWait SubmissionReader::waitSemaphores(Object& object) {
  HostWait wait{{}, resources_->queues(object["before"])};
  object.within("pWaitInfo", [&](Object& info) {
    info.structureType({VK_STRUCTURE_TYPE_SEMAPHORE_WAIT_INFO});
    wait.operations = operationsOn(info.array("pSemaphores", "semaphoreCount"), semaphoreKind);
    readValues(oneForEach(info["pValues"], wait.operations, "pValues"), wait.operations);
    if (info["flags"].constant("VK_SEMAPHORE_WAIT_", {"NONE", "ANY", "ANY_BIT"}) != 0 &&
        wait.operations.size() > 1)
      wait.operations.clear();
  });
  if (returnsAtOnce(object)) wait.operations.clear();
  return wait;
}

HostWait SubmissionReader::getEventStatus(Object& object) {
  return {{operationOn(object["event"], SyncObject::Kind::Event)}, resources_->queues(object["before"])};
}

HostSignal SubmissionReader::signalSemaphore(Object& object) {
  HostSignal signal;
  object.within("pSignalInfo", [&](Object& info) {
    info.structureType({VK_STRUCTURE_TYPE_SEMAPHORE_SIGNAL_INFO});
    signal.operation = operationOn(info["semaphore"], semaphoreKind);
    signal.operation.value = readValue(info["value"]);
  });
  return signal;
}

// Vulkan ignores the value of a binary semaphore, and many programs give one.
void SubmissionReader::settleKinds(Scenario& scenario, Diagnostics& errors) {
  std::vector<bool> ofSwapchain(scenario.objects.size());
  for (const Command& command : scenario.commands) {
    for (const SyncOperation& one : command.operations()) {
      if (command.as<Acquire>() != nullptr || command.as<Present>() != nullptr)
        ofSwapchain[one.object] = true;
    }
  }
  for (Command& command : scenario.commands) {
    const bool onHost = command.as<HostWait>() != nullptr || command.as<HostSignal>() != nullptr;
    for (SyncOperation& one : command.operations()) {
      SyncObject& object = scenario.objects[one.object];
      if (object.kind != semaphoreKind) continue;
      if (ofSwapchain[one.object]) one.value = 0;
      if (ofSwapchain[one.object] && onHost) {
        errors.push_back(
            {"invalid-usage",
             fmt::format(R"(a swapchain uses "{}", so it is no timeline semaphore)", object.name),
             one.origin});
      } else if (one.value != 0 || onHost) {
        object.kind = SyncObject::Kind::TimelineSemaphore;
      }
    }
  }
}

}  // namespace passproof
