// What a trace tells of one device. A program may have several, and may make one only to ask it something.
#pragma once

#include <algorithm>
#include <set>

#include "trace/follow/completeness.hpp"
#include "trace/follow/shader_objects.hpp"
#include "trace/stretches/recording.hpp"

namespace passproof::trace {

/// Each is known only if the program has asked for it.
struct PhysicalDevice {
  std::int64_t bufferImageGranularity = 1;
  std::optional<Version> apiVersion;
  std::optional<bool> separateDepthStencilAttachmentAccess;
  std::optional<std::pair<std::int64_t, std::int64_t>> pictureAccessGranularity;
};

struct Device {
  std::shared_ptr<const PhysicalDevice> physical = std::make_shared<PhysicalDevice>();
  std::shared_ptr<Features> features = std::make_shared<Features>();
  std::set<std::string, std::less<>> extensions;
  Version requestedVersion{};  ///< By its instance.
  Origin origin;
  bool isCreated = false;  ///< If not, it stands in for a device that the trace does not create.
  bool isGroup = false;
  bool mayOverrunBindings = false;  ///< Validly, and not only within the bound range.
  bool unusedAttachments = false;   ///< It has dynamicRenderingUnusedAttachments.

  ShaderObjects shaders;
  bool hasRecorded = false;
  bool addressTaken = false;
  bool pushesByTemplate = false;
  std::optional<Origin> pushTemplate;  ///< The first.
  std::optional<Origin> firstUnreflectedShader;

  [[nodiscard]] bool enables(std::string_view extension) const { return extensions.contains(extension); }
  /// The newest whose commands the program may call.
  [[nodiscard]] Version apiVersion() const {
    return std::min(requestedVersion, physical->apiVersion.value_or(requestedVersion));
  }
};

}  // namespace passproof::trace
