// Instances, physical devices and devices.
#include "model/scenario/coverage.hpp"
#include "trace/follow/follower.hpp"

namespace passproof::trace {
namespace {

constexpr const char* separateAccess = "separateDepthStencilAttachmentAccess";

/// A converter that is too old may garble it to null, and a trace that is written by hand may leave it out.
Handle handleIn(const Field& args, std::string_view member) { return handleOr0(args[member]); }

Version apiVersionOf(const Field& field) {
  const auto packed = static_cast<std::uint32_t>(field.numberOr(0));
  return {VK_API_VERSION_MAJOR(packed), VK_API_VERSION_MINOR(packed), VK_API_VERSION_PATCH(packed)};
}

void takeProperties(Device& device) {
  if (const std::optional<bool> separate = device.physical->separateDepthStencilAttachmentAccess)
    (*device.features)[separateAccess] = *separate;
}

void createDevice(Follower& follower, const Field& args) {
  if (follower.devices.empty() || follower.devices.back().isCreated) follower.devices.emplace_back();
  Device& device = follower.devices.back();
  follower.deviceByHandle[handleIn(args, "pDevice")] = &device;
  device.isCreated = true;
  device.origin = follower.origin();
  device.physical = physicalDeviceOf(follower, args);
  device.requestedVersion = follower.requestedVersion;
  const Field info = args["pCreateInfo"];
  const auto chain = info.chain();
  const auto has = [&](const char* feature) {
    return std::ranges::any_of(chain, [&](const auto& one) { return one.second[feature].numberOr(0) != 0; });
  };
  for (const char* feature : {"maintenance7", "maintenance9"}) (*device.features)[feature] = has(feature);
  if (constexpr const char* coherent = "advancedBlendCoherentOperations"; has(coherent))
    (*device.features)[coherent] = true;
  takeProperties(device);
  for (const Field& one : info["pQueueCreateInfos"].elements())
    follower.queues.history().addQueueFamily(static_cast<std::uint32_t>(one["queueFamilyIndex"].numberOr(0)));
  device.unusedAttachments = has("dynamicRenderingUnusedAttachments");
  const Field core = info["pEnabledFeatures"].given()
                         ? info["pEnabledFeatures"]
                         : info.extension("PHYSICAL_DEVICE_FEATURES_2")["features"];
  device.mayOverrunBindings = has("pipelineRobustness") ||
                              (core["robustBufferAccess"].numberOr(0) != 0 && !has("robustBufferAccess2"));
  for (const Field& one : info["ppEnabledExtensionNames"].elements())
    device.extensions.insert(one.spelling());
  device.isGroup = info.extension("DEVICE_GROUP_DEVICE_CREATE_INFO")["physicalDeviceCount"].numberOr(1) > 1;
}

void getProperties(Follower& follower, const Field& args) {
  const std::shared_ptr<PhysicalDevice> physical = physicalDeviceOf(follower, args);
  const Field core =
      args["pProperties"]["properties"].given() ? args["pProperties"]["properties"] : args["pProperties"];
  if (const Field granularity = core["limits"]["bufferImageGranularity"]; granularity.given())
    physical->bufferImageGranularity = std::max<std::int64_t>(1, granularity.size());
  if (core["apiVersion"].given()) physical->apiVersion = apiVersionOf(core["apiVersion"]);
  for (const auto& [type, structure] : args["pProperties"].chain()) {
    if (!structure[separateAccess].given() || physical->separateDepthStencilAttachmentAccess) continue;
    physical->separateDepthStencilAttachmentAccess = structure[separateAccess].number() != 0;
    std::ranges::for_each(follower.devices, takeProperties);
  }
}

void reportUnreflectedShaders(Follower& follower, const Device& device, const Origin& first) {
  Facts& facts = follower.facts;
  facts.shadersAreAssumed = true;
  follower.assume(
      "Without shader code, a bound descriptor counts as accessed in every way that its type and stage "
      "flags allow.");
  const auto add = [&](const std::string& means) {
    facts.notModelled.push_back(notModelled("what shaders do through " + means, first));
    if (!facts.isCapture) facts.notModelled.back().help = "`passproof run` sees which shaders do so";
  };
  if (device.addressTaken) add("buffer device addresses");
  for (const char* extension : {"VK_EXT_shader_tile_image", "VK_QCOM_tile_shading"}) {
    if (device.enables(extension)) add(extension);
  }
}

}  // namespace

std::shared_ptr<PhysicalDevice> physicalDeviceOf(Follower& follower, const Field& args) {
  std::shared_ptr<PhysicalDevice>& known = follower.physicalDevices[handleIn(args, "physicalDevice")];
  if (!known) known = std::make_shared<PhysicalDevice>();
  return known;
}

Device& Follower::deviceOf(const Field& args) { return deviceOf(handleIn(args, "device")); }

Device& Follower::deviceOf(Handle device) {
  if (const auto found = deviceByHandle.find(device); found != deviceByHandle.end()) return *found->second;
  return devices.empty() ? devices.emplace_back() : devices.back();
}

void reportDevices(Follower& follower) {
  for (const Device& device : follower.devices) {
    if (!device.hasRecorded) continue;
    for (const Diagnostic& diagnostic : follower.taints.ofDevice(&device)) follower.report(diagnostic);
    // [shaders-robust-buffer-access]
    if (device.mayOverrunBindings)
      follower.assume(
          "Shaders and draws keep within their bound ranges; with robustBufferAccess, an access beyond one "
          "may land anywhere in its buffer.");
    if (device.isGroup) follower.facts.notModelled.push_back(notModelled("a device group", device.origin));
    if (constexpr const char* inheritance = "VK_NV_command_buffer_inheritance"; device.enables(inheritance))
      follower.facts.notModelled.push_back(notModelled(inheritance, device.origin));
    if (device.firstUnreflectedShader)
      reportUnreflectedShaders(follower, device, *device.firstUnreflectedShader);
    if (!follower.facts.isCapture) follower.completeness.checkDevice(device);
  }
}

void addDeviceHandlers(Handlers& handlers) {
  auto& calls = handlers.calls;
  calls["vkCreateInstance"] = [](Follower& follower, const Field& args) {
    follower.requestedVersion = std::max(follower.requestedVersion,
                                         apiVersionOf(args["pCreateInfo"]["pApplicationInfo"]["apiVersion"]));
  };
  calls["vkCreateDevice"] = createDevice;
  calls["vkGetPhysicalDeviceProperties"] = calls["vkGetPhysicalDeviceProperties2"] = getProperties;
  for (const char* name :
       {"vkGetImageViewHandleNVX", "vkGetImageViewHandle64NVX", "vkGetImageViewAddressNVX"})
    calls[name] = [](Follower& follower, const Field& args) { follower.deviceOf(args).addressTaken = true; };
}

}  // namespace passproof::trace
