#include "capture/dispatch.hpp"

#include <pthread.h>

#include "capture/scope.hpp"

namespace passproof::capture {
namespace {

struct Registry {
  std::mutex mutex;
  /// By the loader's table, which a dispatchable object points to with its first word.
  std::unordered_map<const void*, std::unique_ptr<Dispatch>> entries;
};

Registry& registry() {
  // Never destroyed: a program may call Vulkan from its own static destructors.
  static Registry* const only = [] {
    auto* made = new Registry;
    const auto unlock = [] { registry().mutex.unlock(); };
    pthread_atfork([] { registry().mutex.lock(); }, unlock, unlock);
    return made;
  }();
  return *only;
}

}  // namespace

Objects& Dispatch::objectsOf(VkObjectType type) {
  switch (type) {
    case VK_OBJECT_TYPE_INSTANCE:
    case VK_OBJECT_TYPE_PHYSICAL_DEVICE:
    case VK_OBJECT_TYPE_DEVICE:
    case VK_OBJECT_TYPE_SURFACE_KHR:
    case VK_OBJECT_TYPE_DISPLAY_KHR: return *instanceObjects;
    default: return deviceObjects;
  }
}

Dispatch& addDispatch(const void* handle, std::unique_ptr<Dispatch> dispatch) {
  const std::scoped_lock lock(registry().mutex);
  return *(registry().entries[load<const void*>(handle)] = std::move(dispatch));
}

Dispatch* findDispatch(const void* handle) {
  if (handle == nullptr) return nullptr;
  const std::scoped_lock lock(registry().mutex);
  const auto found = registry().entries.find(load<const void*>(handle));
  return found == registry().entries.end() ? nullptr : found->second.get();
}

std::unique_ptr<Dispatch> removeDispatch(const void* handle) {
  if (handle == nullptr) return nullptr;
  const std::scoped_lock lock(registry().mutex);
  auto node = registry().entries.extract(load<const void*>(handle));
  return node ? std::move(node.mapped()) : nullptr;
}

}  // namespace passproof::capture
