#include "runtime_oracle/device.hpp"

#include <dlfcn.h>
#include <fmt/format.h>
#include <unistd.h>

#include <cstdlib>
#include <fstream>
#include <mutex>
#include <set>
#include <utility>

// NOLINTBEGIN(concurrency-mt-unsafe, cppcoreguidelines-pro-type-reinterpret-cast)
// The loader hands out untyped functions, and reads its search paths from the environment.
namespace passproof::oracle {
namespace {

constexpr const char* layerName = "VK_LAYER_KHRONOS_validation";
// Debian's chromium-common has a driver and a recent layer where the loader does not look.
constexpr const char* chromiumDriver = "/usr/lib/chromium/vk_swiftshader_icd.json";
constexpr const char* chromiumLayer = "/usr/lib/chromium/libVkLayer_khronos_validation.so";
constexpr const char* chromiumMock = "/usr/lib/chromium/libVkICD_mock_icd.so";
constexpr std::uint32_t mockVendor = 0xba5eba11;
constexpr const char* installDriver =
    "install your GPU's Vulkan driver, or a software one (Debian: mesa-vulkan-drivers or chromium-common)";

// Structures that Vulkan-Headers 1.3.239 lacks.
struct LocalReadFeatures {
  VkStructureType sType = static_cast<VkStructureType>(1000232000);
  void* pNext = nullptr;
  VkBool32 dynamicRenderingLocalRead = VK_FALSE;
};
struct LayerSetting {
  const char* pLayerName;
  const char* pSettingName;
  std::int32_t type;
  std::uint32_t valueCount;
  const void* pValues;
};
struct LayerSettingsCreateInfo {
  VkStructureType sType = static_cast<VkStructureType>(1000496000);
  const void* pNext = nullptr;
  std::uint32_t settingCount = 0;
  const LayerSetting* pSettings = nullptr;
};
constexpr std::uint32_t firstLayerWithSettings = VK_MAKE_API_VERSION(0, 1, 3, 272);
constexpr std::uint32_t recentLayer = VK_MAKE_API_VERSION(0, 1, 4, 0);

template <class Item, class Call>
std::vector<Item> enumerate(Call call) {
  std::uint32_t count = 0;
  call(&count, nullptr);
  std::vector<Item> items(count);
  call(&count, items.data());
  items.resize(count);
  return items;
}

PFN_vkGetInstanceProcAddr openLoader() {
  for (const char* name : {"libvulkan.so.1", "libvulkan.1.dylib"}) {
    if (void* library = dlopen(name, RTLD_NOW | RTLD_LOCAL)) {
      if (void* entry = dlsym(library, "vkGetInstanceProcAddr"))
        return reinterpret_cast<PFN_vkGetInstanceProcAddr>(entry);
    }
  }
  throw CannotRun("there is no Vulkan loader; install it (Debian: libvulkan1)");
}

void offerSwiftShader() {
  for (const char* choice : {"VK_ICD_FILENAMES", "VK_DRIVER_FILES", "VK_ADD_DRIVER_FILES"}) {
    if (std::getenv(choice) != nullptr) return;
  }
  if (access(chromiumDriver, R_OK) == 0) setenv("VK_ADD_DRIVER_FILES", chromiumDriver, 1);
}

std::uint32_t installedLayerVersion(PFN_vkGetInstanceProcAddr find) {
  const auto list = reinterpret_cast<PFN_vkEnumerateInstanceLayerProperties>(
      find(nullptr, "vkEnumerateInstanceLayerProperties"));
  for (const VkLayerProperties& layer : enumerate<VkLayerProperties>(list)) {
    if (std::string_view(layer.layerName) == layerName) return layer.specVersion;
  }
  return 0;
}

void offerChromiumLayer(const std::string& manifests) {
  std::ofstream(manifests + "/layer.json") << fmt::format(
      R"({{"file_format_version": "1.2.0", "layer": {{"name": "{}", "type": "GLOBAL", "library_path": "{}",
      "api_version": "1.4.0", "implementation_version": "1", "description": "Khronos validation"}}}})",
      layerName, chromiumLayer);
  setenv("VK_LAYER_PATH", manifests.c_str(), 1);
}

VKAPI_ATTR VkBool32 VKAPI_CALL keepMessage(VkDebugUtilsMessageSeverityFlagBitsEXT /*severity*/,
                                           VkDebugUtilsMessageTypeFlagsEXT /*types*/,
                                           const VkDebugUtilsMessengerCallbackDataEXT* data, void* user) {
  static std::mutex mutex;
  const std::scoped_lock lock(mutex);
  Connection& connection = *static_cast<Connection*>(user);
  LayerMessage message{data->pMessageIdName == nullptr ? "" : data->pMessageIdName, data->pMessage, "",
                       connection.activity};
  for (std::uint32_t index = 0; index < data->objectCount; ++index) {
    if (const char* name = data->pObjects[index].pObjectName) message.objects += name;
  }
  connection.messages.push_back(std::move(message));
  return VK_FALSE;
}

/// A lower rank is a better device.
std::pair<int, const char*> rankOf(VkPhysicalDeviceType type) {
  switch (type) {
    case VK_PHYSICAL_DEVICE_TYPE_DISCRETE_GPU: return {0, "discrete GPU"};
    case VK_PHYSICAL_DEVICE_TYPE_INTEGRATED_GPU: return {1, "integrated GPU"};
    case VK_PHYSICAL_DEVICE_TYPE_VIRTUAL_GPU: return {2, "virtual GPU"};
    case VK_PHYSICAL_DEVICE_TYPE_CPU: return {4, "software"};
    default: return {3, "other"};
  }
}

Adapter describe(const Functions& vk, VkPhysicalDevice handle) {
  Adapter adapter{handle};
  vk.GetPhysicalDeviceProperties(handle, &adapter.properties);
  adapter.name = {adapter.properties.deviceName, "", rankOf(adapter.properties.deviceType).second};
  adapter.mock = adapter.properties.vendorID == mockVendor;
  if (adapter.mock) adapter.name.type = "mock";
  if (adapter.properties.apiVersion < VK_API_VERSION_1_3) {
    adapter.unusable = "it lacks Vulkan 1.3; update its driver";
    return adapter;
  }
  VkPhysicalDeviceDriverProperties driver{VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_DRIVER_PROPERTIES};
  VkPhysicalDeviceProperties2 properties{VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_PROPERTIES_2, &driver};
  vk.GetPhysicalDeviceProperties2(handle, &properties);
  adapter.name.driver = driver.driverInfo[0] == 0 || adapter.mock ? driver.driverName : driver.driverInfo;

  const auto families = enumerate<VkQueueFamilyProperties>([&](std::uint32_t* count, auto items) {
    vk.GetPhysicalDeviceQueueFamilyProperties(handle, count, items);
  });
  const auto family = std::ranges::find_if(families, [](const VkQueueFamilyProperties& one) {
    return (one.queueFlags & VK_QUEUE_GRAPHICS_BIT) != 0 && (one.queueFlags & VK_QUEUE_COMPUTE_BIT) != 0;
  });
  adapter.queueFamily = narrow(family - families.begin());
  if (family == families.end()) adapter.unusable = "it has no queue for both graphics and compute";
  VkPhysicalDeviceFeatures2 features{VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_FEATURES_2};
  vk.GetPhysicalDeviceFeatures2(handle, &features);
  if (features.features.fragmentStoresAndAtomics == VK_FALSE ||
      features.features.independentBlend == VK_FALSE)
    adapter.unusable = "it lacks fragmentStoresAndAtomics or independentBlend";
  return adapter;
}

StageMask stagesOf(const Features& features) {
  StageMask stages = stage::topOfPipe | stage::drawIndirect | stage::vertexInput | stage::indexInput |
                     stage::vertexAttributeInput | stage::preRasterizationShaders | stage::vertexShader |
                     stage::framebufferSpace | stage::computeShader | stage::allTransfer | stage::copy |
                     stage::blit | stage::resolve | stage::clear | stage::bottomOfPipe | stage::host |
                     stage::allGraphics | stage::allCommands;
  if (features.core.geometryShader != VK_FALSE) stages |= stage::geometryShader;
  if (features.core.tessellationShader != VK_FALSE)
    stages |= stage::tessellationControlShader | stage::tessellationEvaluationShader;
  if (features.transformFeedback) stages |= stage::transformFeedback;
  if (features.conditionalRendering) stages |= stage::conditionalRendering;
  return stages;
}

}  // namespace

void succeed(VkResult result, std::string_view call) {
  if (result == VK_SUCCESS) return;
  if (result == VK_ERROR_OUT_OF_DEVICE_MEMORY || result == VK_ERROR_OUT_OF_HOST_MEMORY)
    throw DeviceFailure(fmt::format("{} ran out of memory", call));
  if (result == VK_ERROR_DEVICE_LOST) throw DeviceFailure(fmt::format("the device was lost in {}", call));
  throw DeviceFailure(fmt::format("{} failed with VkResult {}", call, static_cast<int>(result)));
}

void need(bool present, std::string_view feature) {
  if (!present) throw CannotRun(fmt::format("the device lacks {}", feature));
}

void useMockDriver(const std::string& manifests) {
  if (manifests.empty() || access(chromiumMock, R_OK) != 0) throw CannotRun("there is no mock driver");
  const std::string path = manifests + "/mock.json";
  std::ofstream(path) << fmt::format(
      R"({{"file_format_version": "1.0.1", "ICD": {{"library_path": "{}", "api_version": "1.4.0"}}}})",
      chromiumMock);
  for (const char* choice : {"VK_ICD_FILENAMES", "VK_DRIVER_FILES"}) setenv(choice, path.c_str(), 1);
}

Connection::Connection(bool withLayer, const std::string& manifests) {
  offerSwiftShader();
  const PFN_vkGetInstanceProcAddr find = openLoader();
  std::uint32_t version = withLayer ? installedLayerVersion(find) : 0;
  const bool chromiumIsBetter =
      version < recentLayer && std::getenv("VK_LAYER_PATH") == nullptr && access(chromiumLayer, R_OK) == 0;
  if (withLayer && !manifests.empty() && chromiumIsBetter) {
    layerVersion = chromiumLayer;
    offerChromiumLayer(manifests);
    version = recentLayer;
  } else if (version != 0) {
    layerVersion = fmt::format("{}.{}.{}", VK_API_VERSION_MAJOR(version), VK_API_VERSION_MINOR(version),
                               VK_API_VERSION_PATCH(version));
  }

  const VkBool32 on = VK_TRUE;
  const VkBool32 off = VK_FALSE;
  std::vector<LayerSetting> settings = {{layerName, "enable_message_limit", 0, 1, &off},
                                        {layerName, "check_shaders_caching", 0, 1, &off}};
  for (const char* name : {"validate_sync", "syncval_shader_accesses_heuristic",
                           "syncval_load_op_after_store_op_validation", "syncval_message_extra_properties"})
    settings.push_back({layerName, name, 0, 1, &on});
  const LayerSettingsCreateInfo newStyle{.settingCount = countOf(settings), .pSettings = settings.data()};
  const VkValidationFeatureEnableEXT synchronization =
      VK_VALIDATION_FEATURE_ENABLE_SYNCHRONIZATION_VALIDATION_EXT;
  const VkValidationFeaturesEXT oldStyle{VK_STRUCTURE_TYPE_VALIDATION_FEATURES_EXT, nullptr, 1,
                                         &synchronization};
  const VkApplicationInfo application{.sType = VK_STRUCTURE_TYPE_APPLICATION_INFO,
                                      .pApplicationName = "passproof",
                                      .apiVersion = VK_API_VERSION_1_3};
  const char* debugUtils = VK_EXT_DEBUG_UTILS_EXTENSION_NAME;
  VkInstanceCreateInfo info{VK_STRUCTURE_TYPE_INSTANCE_CREATE_INFO, nullptr, 0, &application};
  if (version != 0) {
    info.pNext = version >= firstLayerWithSettings ? static_cast<const void*>(&newStyle) : &oldStyle;
    info.enabledLayerCount = info.enabledExtensionCount = 1;
    info.ppEnabledLayerNames = &layerName;
    info.ppEnabledExtensionNames = &debugUtils;
  }
  VkInstance instance = VK_NULL_HANDLE;
  const VkResult result =
      reinterpret_cast<PFN_vkCreateInstance>(find(nullptr, "vkCreateInstance"))(&info, nullptr, &instance);
  if (result != VK_SUCCESS) {
    throw CannotRun(version != 0 ? "the validation layer " + layerVersion + " does not load"
                                 : fmt::format("there is no Vulkan device; {}", installDriver));
  }
#define PASSPROOF_LOAD(name) vk.name = reinterpret_cast<PFN_vk##name>(find(instance, "vk" #name));
  PASSPROOF_VULKAN_FUNCTIONS(PASSPROOF_LOAD)
#undef PASSPROOF_LOAD
  if (vk.CmdPipelineBarrier2 == nullptr) throw CannotRun("the Vulkan loader is older than 1.3; update it");
  if (version != 0) {
    const VkDebugUtilsMessengerCreateInfoEXT messenger{
        .sType = VK_STRUCTURE_TYPE_DEBUG_UTILS_MESSENGER_CREATE_INFO_EXT,
        .messageSeverity = VK_DEBUG_UTILS_MESSAGE_SEVERITY_ERROR_BIT_EXT,
        .messageType = VK_DEBUG_UTILS_MESSAGE_TYPE_VALIDATION_BIT_EXT,
        .pfnUserCallback = keepMessage,
        .pUserData = this};
    VkDebugUtilsMessengerEXT handle = VK_NULL_HANDLE;
    succeed(vk.CreateDebugUtilsMessengerEXT(instance, &messenger, nullptr, &handle),
            "vkCreateDebugUtilsMessengerEXT");
  }
  describeAdapters(instance);
}

void Connection::describeAdapters(VkInstance instance) {
  for (VkPhysicalDevice handle : enumerate<VkPhysicalDevice>(
           [&](std::uint32_t* count, auto items) { vk.EnumeratePhysicalDevices(instance, count, items); }))
    adapters.push_back(describe(vk, handle));
  if (adapters.empty()) throw CannotRun(fmt::format("there is no Vulkan device; {}", installDriver));
  std::ranges::stable_sort(adapters, {}, [](const Adapter& adapter) {
    return std::tuple(!adapter.unusable.empty(), adapter.mock, rankOf(adapter.properties.deviceType).first,
                      ~adapter.properties.apiVersion, adapter.name.name);
  });
}

Device::Device(Connection& owner, const Adapter& chosen) : connection(owner), vk(owner.vk), adapter(chosen) {
  if (!adapter.unusable.empty()) throw CannotRun(adapter.unusable);
  std::set<std::string> offered;
  for (const auto& extension : enumerate<VkExtensionProperties>([&](std::uint32_t* count, auto items) {
         vk.EnumerateDeviceExtensionProperties(adapter.handle, nullptr, count, items);
       }))
    offered.insert(extension.extensionName);

  VkPhysicalDeviceFeatures2 all{VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_FEATURES_2};
  std::vector<const char*> extensions;
  const auto chain = [&](auto& structure) { structure.pNext = std::exchange(all.pNext, &structure); };
  const auto enable = [&](const char* name) {
    if (offered.contains(name)) extensions.push_back(name);
    return offered.contains(name);
  };
  VkPhysicalDeviceRasterizationOrderAttachmentAccessFeaturesEXT order{
      VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_RASTERIZATION_ORDER_ATTACHMENT_ACCESS_FEATURES_EXT};
  VkPhysicalDeviceAttachmentFeedbackLoopLayoutFeaturesEXT loop{
      VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_ATTACHMENT_FEEDBACK_LOOP_LAYOUT_FEATURES_EXT};
  VkPhysicalDeviceTransformFeedbackFeaturesEXT capture{
      VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_TRANSFORM_FEEDBACK_FEATURES_EXT};
  VkPhysicalDeviceFragmentShaderInterlockFeaturesEXT interlock{
      VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_FRAGMENT_SHADER_INTERLOCK_FEATURES_EXT};
  VkPhysicalDeviceConditionalRenderingFeaturesEXT conditional{
      VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_CONDITIONAL_RENDERING_FEATURES_EXT};
  VkPhysicalDeviceImage2DViewOf3DFeaturesEXT slices{
      VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_IMAGE_2D_VIEW_OF_3D_FEATURES_EXT};
  VkPhysicalDeviceMeshShaderFeaturesEXT mesh{VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_MESH_SHADER_FEATURES_EXT};
  LocalReadFeatures localRead;
  if (enable("VK_EXT_mesh_shader")) chain(mesh);
  if (enable("VK_EXT_conditional_rendering")) chain(conditional);
  if (enable("VK_EXT_image_2d_view_of_3d")) chain(slices);
  if (enable("VK_EXT_rasterization_order_attachment_access")) chain(order);
  if (enable("VK_EXT_attachment_feedback_loop_layout")) chain(loop);
  if (enable("VK_EXT_transform_feedback")) chain(capture);
  if (enable("VK_EXT_fragment_shader_interlock")) chain(interlock);
  if (enable("VK_KHR_dynamic_rendering_local_read")) chain(localRead);
  features.loadOpNone = enable("VK_EXT_load_store_op_none") || enable("VK_KHR_load_store_op_none");
  features.offersRayTracing = offered.contains("VK_KHR_acceleration_structure");
  features.offersVideo = offered.contains("VK_KHR_video_queue");
  features.shaderResolve = enable("VK_QCOM_render_pass_shader_resolve");
  vk.GetPhysicalDeviceFeatures2(adapter.handle, &all);
  // The mock lists the extension, but leaves its features as it finds them.
  if (adapter.mock && offered.contains("VK_EXT_mesh_shader")) mesh.taskShader = mesh.meshShader = VK_TRUE;
  mesh.primitiveFragmentShadingRateMeshShader = VK_FALSE;
  all.features.robustBufferAccess = VK_FALSE;
  features.core = all.features;
  features.rasterizationOrder =
      (order.rasterizationOrderColorAttachmentAccess & order.rasterizationOrderDepthAttachmentAccess &
       order.rasterizationOrderStencilAttachmentAccess) != VK_FALSE;
  features.feedbackLoopLayout = loop.attachmentFeedbackLoopLayout != VK_FALSE;
  features.transformFeedback = capture.transformFeedback != VK_FALSE;
  features.interlock = interlock.fragmentShaderPixelInterlock != VK_FALSE;
  features.localRead = localRead.dynamicRenderingLocalRead != VK_FALSE;
  features.conditionalRendering = conditional.conditionalRendering != VK_FALSE;
  features.viewsOfSlices = (slices.image2DViewOf3D & slices.sampler2DViewOf3D) != VK_FALSE;
  features.stages = stagesOf(features);
  if (mesh.meshShader != VK_FALSE) features.stages |= stage::meshShader;
  if (mesh.taskShader != VK_FALSE) features.stages |= stage::taskShader;
  VkPhysicalDeviceVulkan12Features offered12{VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_VULKAN_1_2_FEATURES};
  VkPhysicalDeviceFeatures2 query{VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_FEATURES_2, &offered12};
  vk.GetPhysicalDeviceFeatures2(adapter.handle, &query);
  features.drawIndirectCount = offered12.drawIndirectCount != VK_FALSE;

  // Vulkan 1.3 requires those that are true here.
  VkPhysicalDeviceVulkan11Features version11{.sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_VULKAN_1_1_FEATURES,
                                             .multiview = VK_TRUE};
  VkPhysicalDeviceVulkan12Features version12{.sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_VULKAN_1_2_FEATURES,
                                             .drawIndirectCount = offered12.drawIndirectCount,
                                             .separateDepthStencilLayouts = VK_TRUE};
  VkPhysicalDeviceVulkan13Features version13{.sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_VULKAN_1_3_FEATURES,
                                             .synchronization2 = VK_TRUE,
                                             .dynamicRendering = VK_TRUE};
  chain(version11);
  chain(version12);
  chain(version13);
  const float priority = 1;
  const VkDeviceQueueCreateInfo queueInfo{
      VK_STRUCTURE_TYPE_DEVICE_QUEUE_CREATE_INFO, nullptr, 0, adapter.queueFamily, 1, &priority};
  const VkDeviceCreateInfo info{.sType = VK_STRUCTURE_TYPE_DEVICE_CREATE_INFO,
                                .pNext = &all,
                                .queueCreateInfoCount = 1,
                                .pQueueCreateInfos = &queueInfo,
                                .enabledExtensionCount = countOf(extensions),
                                .ppEnabledExtensionNames = extensions.data()};
  if (vk.CreateDevice(adapter.handle, &info, nullptr, &handle) != VK_SUCCESS)
    throw CannotRun("vkCreateDevice failed");
  vk.GetDeviceQueue(handle, adapter.queueFamily, 0, &queue);
  properties11.pNext = &properties12;
  if (features.transformFeedback) properties12.pNext = &captureProperties;
  VkPhysicalDeviceProperties2 properties{VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_PROPERTIES_2, &properties11};
  vk.GetPhysicalDeviceProperties2(adapter.handle, &properties);
}

std::uint32_t Device::memoryType(std::uint32_t allowed, VkMemoryPropertyFlags required,
                                 VkMemoryPropertyFlags preferred) const {
  VkPhysicalDeviceMemoryProperties memory;
  vk.GetPhysicalDeviceMemoryProperties(adapter.handle, &memory);
  for (const VkMemoryPropertyFlags wanted : {required | preferred, required}) {
    for (std::uint32_t type = 0; type < memory.memoryTypeCount; ++type) {
      if ((allowed >> type & 1U) != 0 && (memory.memoryTypes[type].propertyFlags & wanted) == wanted)
        return type;
    }
  }
  throw CannotRun("the device has no memory type that suits all the resources that share one memory");
}

}  // namespace passproof::oracle
// NOLINTEND(concurrency-mt-unsafe, cppcoreguidelines-pro-type-reinterpret-cast)
