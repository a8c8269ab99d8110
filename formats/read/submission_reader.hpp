// Reads what a scenario's commands signal and wait for.
#pragma once

#include "formats/read/resources.hpp"

namespace passproof {

class SubmissionReader {
 public:
  explicit SubmissionReader(Resources& resources) : resources_(&resources) {}

  /// Of a VkSubmitInfo or a VkSubmitInfo2.
  Wait waits(Object& batch);
  Signal signals(Object& batch);
  /// Of a VkTimelineSemaphoreSubmitInfo.
  static void readValues(const std::vector<Value>& values, std::vector<SyncOperation>& operations);
  std::optional<SyncOperation> fence(Object& submit);

  Acquire acquire(Object& object);
  Present present(Object& object);
  HostWait waitForFences(Object& object);
  HostWait waitSemaphores(Object& object);
  HostWait getFenceStatus(Object& object);
  HostWait getEventStatus(Object& object);
  HostSignal signalSemaphore(Object& object);

  /// Once all commands are read: a semaphore that has a value is a timeline, unless a swapchain uses it.
  static void settleKinds(Scenario& scenario, Diagnostics& errors);

 private:
  SyncOperation operationOn(const Value& name, SyncObject::Kind kind);
  std::vector<SyncOperation> operationsOn(const std::vector<Value>& names, SyncObject::Kind kind);
  std::vector<SyncOperation> submitInfos(const std::vector<Value>& infos);

  Resources* resources_;
};

}  // namespace passproof
