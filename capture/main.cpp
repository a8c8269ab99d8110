// The layer's side of the loader's interface.
#include <dlfcn.h>
#include <vulkan/vk_layer.h>

#include <algorithm>
#include <array>
#include <bit>

#include "capture/call.hpp"
#include "capture/dispatch.hpp"
#include "capture/scope.hpp"
#include "capture/trace_file.hpp"
#include "capture/unknown_commands.hpp"

namespace passproof::capture {
namespace {

const Command* findCommand(std::string_view name) {
  const auto found = std::ranges::lower_bound(schema.commands, name, {}, &Command::name);
  return found != schema.commands.end() && found->name == name ? &*found : nullptr;
}

/// For the four commands that begin and end a dispatch, whose parameters are all pointers.
void recordByName(std::string_view name, const std::array<const void*, 4>& arguments, VkResult result,
                  Dispatch& dispatch) {
  record(*findCommand(name), arguments.data(), result, dispatch);
}

VKAPI_ATTR PFN_vkVoidFunction VKAPI_CALL getInstanceProcAddr(VkInstance instance, const char* text);

/// Takes this layer's link off the list that the loader has put in the chain.
template <class LoaderInfo>
auto takeLink(const void* next, VkStructureType type) {
  const auto* info = findInChain<LoaderInfo>(next, type);
  while (info != nullptr && info->function != VK_LAYER_LINK_INFO)
    info = findInChain<LoaderInfo>(info->pNext, type);
  auto* link = info == nullptr ? nullptr : info->u.pLayerInfo;
  // Two manifests may name this library, which can stand in a chain only once.
  for (auto* later = link; later != nullptr; later = later->pNext) {
    while (later->pfnNextGetInstanceProcAddr == &getInstanceProcAddr) *later = *later->pNext;
  }
  if (link != nullptr) const_cast<LoaderInfo*>(info)->u.pLayerInfo = link->pNext;
  return link;
}

/// The last link leads to the loader. A caller from any other library is a layer.
void noteCaller(const void* caller, const VkLayerDeviceLink* link) {
  while (link->pNext != nullptr) link = link->pNext;
  Dl_info calling{};
  Dl_info loader{};
  if (dladdr(caller, &calling) != 0 &&
      dladdr(std::bit_cast<void*>(link->pfnNextGetInstanceProcAddr), &loader) != 0 &&
      calling.dli_fbase != loader.dli_fbase)
    TraceFile::ofProcess().noteLayerInFront(calling.dli_fname);
}

VKAPI_ATTR VkResult VKAPI_CALL createInstance(const VkInstanceCreateInfo* info,
                                              const VkAllocationCallbacks* allocator,
                                              VkInstance* instance) try {
  const auto* link =
      takeLink<VkLayerInstanceCreateInfo>(info->pNext, VK_STRUCTURE_TYPE_LOADER_INSTANCE_CREATE_INFO);
  if (link == nullptr) return VK_ERROR_INITIALIZATION_FAILED;
  auto dispatch = std::make_unique<Dispatch>();
  const auto find = dispatch->getInstanceProcAddr = link->pfnNextGetInstanceProcAddr;
  dispatch->instanceObjects = std::make_shared<Objects>();
  const VkResult result =
      std::bit_cast<PFN_vkCreateInstance>(find(nullptr, "vkCreateInstance"))(info, allocator, instance);
  if (result != VK_SUCCESS) return result;
  dispatch->instance = *instance;
  for (const Command& command : schema.commands)
    dispatch->next.push_back(command.isDeviceLevel ? nullptr : find(*instance, command.name.data()));
  recordByName("vkCreateInstance", {info, allocator, instance}, result,
               addDispatch(*instance, std::move(dispatch)));
  return result;
} catch (const std::bad_alloc&) {
  return VK_ERROR_OUT_OF_HOST_MEMORY;
}

VKAPI_ATTR VkResult VKAPI_CALL createDevice(VkPhysicalDevice physicalDevice, const VkDeviceCreateInfo* info,
                                            const VkAllocationCallbacks* allocator, VkDevice* device) try {
  const auto* link =
      takeLink<VkLayerDeviceCreateInfo>(info->pNext, VK_STRUCTURE_TYPE_LOADER_DEVICE_CREATE_INFO);
  Dispatch* parent = findDispatch(physicalDevice);
  if (link == nullptr || parent == nullptr) return VK_ERROR_INITIALIZATION_FAILED;
  noteCaller(__builtin_return_address(0), link);
  auto dispatch = std::make_unique<Dispatch>();
  const auto findInInstance = link->pfnNextGetInstanceProcAddr;
  const auto find = dispatch->getDeviceProcAddr = link->pfnNextGetDeviceProcAddr;
  dispatch->instanceObjects = parent->instanceObjects;
  const VkResult result = std::bit_cast<PFN_vkCreateDevice>(
      findInInstance(parent->instance, "vkCreateDevice"))(physicalDevice, info, allocator, device);
  if (result == VK_SUCCESS) {
    for (const Command& command : schema.commands) {
      PFN_vkVoidFunction next = command.isDeviceLevel ? find(*device, command.name.data()) : nullptr;
      // These belong to an instance extension, and some drivers offer them only there.
      if (next == nullptr && command.name.find("DebugUtils") != std::string_view::npos)
        next = findInInstance(parent->instance, command.name.data());
      dispatch->next.push_back(next);
    }
    addDispatch(*device, std::move(dispatch));
  }
  recordByName("vkCreateDevice", {physicalDevice, info, allocator, device}, result, *parent);
  return result;
} catch (const std::bad_alloc&) {
  return VK_ERROR_OUT_OF_HOST_MEMORY;
}

template <class Object>
VKAPI_ATTR void VKAPI_CALL destroy(Object object, const VkAllocationCallbacks* allocator) {
  const std::unique_ptr<Dispatch> dispatch = removeDispatch(object);
  if (!dispatch) return;
  const std::string_view name = std::is_same_v<Object, VkDevice> ? "vkDestroyDevice" : "vkDestroyInstance";
  recordByName(name, {object, allocator}, VK_SUCCESS, *dispatch);
  const auto index = static_cast<std::size_t>(findCommand(name) - schema.commands.data());
  std::bit_cast<decltype(&destroy<Object>)>(dispatch->next[index])(object, allocator);
}

template <class Function>
PFN_vkVoidFunction erased(Function function) {
  return std::bit_cast<PFN_vkVoidFunction>(function);
}

VKAPI_ATTR PFN_vkVoidFunction VKAPI_CALL getDeviceProcAddr(VkDevice device, const char* text) {
  const std::string_view name = text;
  if (name == "vkGetDeviceProcAddr") return erased(&getDeviceProcAddr);
  if (name == "vkDestroyDevice") return erased(&destroy<VkDevice>);
  const Dispatch* dispatch = findDispatch(device);
  const PFN_vkVoidFunction next = dispatch == nullptr ? nullptr : dispatch->getDeviceProcAddr(device, text);
  if (next == nullptr) return nullptr;
  if (const Command* command = findCommand(name)) return command->isDeviceLevel ? command->entry : next;
  return std::ranges::binary_search(schema.questions, name) ? next : watchUnknown(name, next);
}

/// The loader sends a device command that it does not know through vkGetDeviceProcAddr, even if the program
/// has asked the instance for it.
VKAPI_ATTR PFN_vkVoidFunction VKAPI_CALL getInstanceProcAddr(VkInstance instance, const char* text) {
  const std::string_view name = text;
  if (name == "vkGetInstanceProcAddr") return erased(&getInstanceProcAddr);
  if (name == "vkGetDeviceProcAddr") return erased(&getDeviceProcAddr);
  if (name == "vkCreateInstance") return erased(&createInstance);
  if (name == "vkCreateDevice") return erased(&createDevice);
  if (name == "vkDestroyInstance") return erased(&destroy<VkInstance>);
  if (name == "vkDestroyDevice") return erased(&destroy<VkDevice>);
  const Dispatch* dispatch = findDispatch(instance);
  const PFN_vkVoidFunction next =
      dispatch == nullptr ? nullptr : dispatch->getInstanceProcAddr(instance, text);
  const Command* command = findCommand(name);
  return next != nullptr && command != nullptr ? command->entry : next;
}

}  // namespace
}  // namespace passproof::capture

extern "C" [[gnu::visibility("default")]] VKAPI_ATTR VkResult VKAPI_CALL
vkNegotiateLoaderLayerInterfaceVersion(VkNegotiateLayerInterface* pVersionStruct) {
  constexpr std::uint32_t version = 2;
  if (pVersionStruct->loaderLayerInterfaceVersion < version) return VK_ERROR_INITIALIZATION_FAILED;
  pVersionStruct->loaderLayerInterfaceVersion = version;
  pVersionStruct->pfnGetInstanceProcAddr = passproof::capture::getInstanceProcAddr;
  pVersionStruct->pfnGetDeviceProcAddr = passproof::capture::getDeviceProcAddr;
  pVersionStruct->pfnGetPhysicalDeviceProcAddr = nullptr;
  return VK_SUCCESS;
}
