// The way down from the layer, for each instance and device.
#pragma once

#include <memory>
#include <vector>

#include "capture/objects.hpp"

namespace passproof::capture {

struct Dispatch {
  VkInstance instance = VK_NULL_HANDLE;
  PFN_vkGetInstanceProcAddr getInstanceProcAddr = nullptr;
  PFN_vkGetDeviceProcAddr getDeviceProcAddr = nullptr;
  std::vector<PFN_vkVoidFunction> next;  ///< For each command of the schema.
  std::shared_ptr<Objects> instanceObjects;
  Objects deviceObjects;

  Objects& objectsOf(VkObjectType type);
};

/// These take any dispatchable handle. A physical device shares its instance's entry, and a queue or a
/// command buffer its device's.
Dispatch& addDispatch(const void* handle, std::unique_ptr<Dispatch> dispatch);
Dispatch* findDispatch(const void* handle);
std::unique_ptr<Dispatch> removeDispatch(const void* handle);

}  // namespace passproof::capture
