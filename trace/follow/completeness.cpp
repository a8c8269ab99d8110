#include "trace/follow/completeness.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>
#include <utility>

#include "trace/follow/device.hpp"

namespace passproof::trace {
namespace {

/// Its commands touch memory, or they or its features decide what other commands touch.
struct ExtensionWithCommands {
  std::string_view name;
  std::optional<Version> since{};  ///< The first headers that have it; none if GFXReconstruct leaves it out.
};

constexpr auto extensionsWithCommands = std::to_array<ExtensionWithCommands>({
    {"VK_KHR_video_queue", Version{1, 3, 240}},  // Version 0.9.18 has its headers, and not its commands.
    {"VK_EXT_shader_object", Version{1, 3, 246}},
    {"VK_EXT_attachment_feedback_loop_dynamic_state", Version{1, 3, 250}},
    {"VK_EXT_host_image_copy", Version{1, 3, 258}},
    {"VK_NV_device_generated_commands_compute", Version{1, 3, 258}},
    {"VK_KHR_maintenance5", Version{1, 3, 260}},
    {"VK_KHR_maintenance6", Version{1, 3, 274}},
    {"VK_KHR_video_encode_queue", Version{1, 3, 274}},
    {"VK_KHR_dynamic_rendering_local_read", Version{1, 3, 276}},
    {"VK_EXT_device_generated_commands", Version{1, 3, 296}},
    {"VK_NV_cooperative_vector", Version{1, 4, 307}},
    {"VK_NV_partitioned_acceleration_structure", Version{1, 4, 307}},
    {"VK_EXT_fragment_density_map_offset", Version{1, 4, 311}},
    {"VK_QCOM_tile_shading", Version{1, 4, 312}},
    {"VK_QCOM_tile_memory_heap", Version{1, 4, 313}},
    {"VK_KHR_maintenance9", Version{1, 4, 317}},
    {"VK_ARM_tensors", Version{1, 4, 317}},
    {"VK_ARM_data_graph", Version{1, 4, 319}},
    {"VK_KHR_copy_memory_indirect", Version{1, 4, 328}},
    {"VK_EXT_memory_decompression", Version{1, 4, 330}},
    {"VK_KHR_maintenance10", Version{1, 4, 330}},
    {"VK_EXT_custom_resolve", Version{1, 4, 333}},
    {"VK_KHR_device_address_commands", Version{1, 4, 346}},
    {"VK_AMDX_shader_enqueue"},
    {"VK_EXT_descriptor_heap"},
    {"VK_HUAWEI_subpass_shading"},
    {"VK_NV_cluster_acceleration_structure"},
    {"VK_NV_copy_memory_indirect"},
    {"VK_NV_cuda_kernel_launch"},
    {"VK_NV_memory_decompression"},
    {"VK_NVX_binary_import"},
});

/// From a text such as "1.0.5-dev (6743aa3)".
std::optional<Version> versionOf(const Field& field) {
  const std::string spelled = field.spelling();
  std::string_view text = spelled;
  Version version{};
  for (std::uint32_t& part : version) {
    const auto [stop, error] = std::from_chars(text.data(), std::to_address(text.end()), part);
    if (error != std::errc{}) return std::nullopt;
    text.remove_prefix(std::min(text.size(), static_cast<std::size_t>(stop - text.data()) + 1));
  }
  return version;
}

std::string textOf(const Version& version) {
  return fmt::format("{}.{}.{}", version[0], version[1], version[2]);
}

bool isNewer(const std::optional<Version>& one, const std::optional<Version>& other) {
  return one && other && *one > *other;
}

}  // namespace

Diagnostic callsMissing(std::string why, Origin origin) {
  return {"calls-missing", std::move(why), std::move(origin), "`passproof run` records every call"};
}

Completeness::Tool Completeness::toolOf(const Field& description) {
  return {versionOf(description["gfxrecon-version"]), versionOf(description["vulkan-version"])};
}

void Completeness::followHeader(const Field& header) {
  converter_ = toolOf(header);
  if (!vulkan_ || isNewer(vulkan_, converter_.vulkan)) vulkan_ = converter_.vulkan;
}

// Each tool that writes a capture describes itself there, as JSON in a string.
void Completeness::followAnnotation(const Field& annotation, const Origin& origin) {
  if (annotation["label"].spelling() != "operation") return;
  std::string data = annotation["data"].spelling();
  const std::size_t size = data.size();
  data.resize(size + Parser::padding);
  Parser parser;
  const std::optional<Field> description =
      data.starts_with('{') ? parser.parse(std::string_view(data).substr(0, size)) : std::nullopt;
  if (!description) return;
  const Tool tool = toolOf(*description);
  if (!vulkan_ || isNewer(vulkan_, tool.vulkan)) vulkan_ = tool.vulkan;
  if (!outdatedConverter_.empty() ||
      (!isNewer(tool.own, converter_.own) && !isNewer(tool.vulkan, converter_.vulkan)))
    return;
  const auto nameOf = [](const Tool& one) {
    return "GFXReconstruct" + (one.own ? " " + textOf(*one.own) : "") +
           (one.vulkan ? " for Vulkan " + textOf(*one.vulkan) : "");
  };
  outdatedConverter_ = fmt::format("use the gfxrecon-convert of {} or a newer one", nameOf(tool));
  found_.push_back(callsMissing(
      fmt::format("the capture is newer than its converter, {}, which drops the calls that it does not know",
                  nameOf(converter_)),
      origin));
  found_.back().help = outdatedConverter_ + ", or `passproof run`";
}

void Completeness::followState(const Field& marker) {
  if (marker["frame_number"].given()) nextFrame_ = marker["frame_number"].number();
}

// A frame that is left out may have held a wait, or an update of a set that later frames use.
void Completeness::followFrame(const Field& marker, const Origin& origin) {
  if (!marker["frame_number"].given()) return;
  const std::uint64_t ended = marker["frame_number"].number();
  if (nextFrame_ && ended > *nextFrame_ && !std::exchange(lacksFrames_, true)) {
    found_.push_back(callsMissing(
        fmt::format("frame {} ends here, and the trace lacks frame {}", ended, *nextFrame_), origin));
    found_.back().help = "convert the capture without a gap in --frame-range";
  }
  nextFrame_ = std::max(nextFrame_.value_or(0), ended + 1);
}

void Completeness::followLog(std::string_view line, const Origin& origin) {
  const auto says = [&](std::string_view words) { return line.find(words) != std::string_view::npos; };
  cutOff_ = cutOff_ || says("Incomplete block at end of file");
  if (loggedLoss_ || (!says("] ERROR") && !says("] FATAL") && !says("Unknown pnext node"))) return;
  loggedLoss_ = true;
  found_.push_back(
      callsMissing(fmt::format("the converter could not read all of the capture: {:.200}", line), origin));
}

void Completeness::checkDevice(const Device& device) {
  if (vulkan_ && device.apiVersion() > Version{(*vulkan_)[0], (*vulkan_)[1], ~0U}) {
    found_.push_back(callsMissing(
        fmt::format("this device has Vulkan {}.{}, and GFXReconstruct for Vulkan {} drops the newer calls",
                    device.apiVersion()[0], device.apiVersion()[1], textOf(*vulkan_)),
        device.origin));
  }
  for (const ExtensionWithCommands& extension : extensionsWithCommands) {
    if (!device.enables(extension.name) || (extension.since && !isNewer(extension.since, vulkan_))) continue;
    found_.push_back(
        callsMissing(fmt::format("this device enables {}, which {}GFXReconstruct does not record",
                                 extension.name, extension.since ? "this version of " : ""),
                     device.origin));
  }
  // The converter writes a push by template only under the names that end in KHR.
  if (device.pushTemplate && !device.pushesByTemplate && device.firstUnreflectedShader) {
    found_.push_back(
        callsMissing("the trace has no push with this template or any other, and gfxrecon-convert drops "
                     "vkCmdPushDescriptorSetWithTemplate",
                     *device.pushTemplate));
  }
}

void Completeness::checkCount(std::uint64_t captured, std::uint64_t converted) {
  if (converted >= captured) return;
  found_.push_back(callsMissing(fmt::format("gfxrecon-convert has dropped {} of the capture's {} calls",
                                            captured - converted, captured),
                                {}));
}

}  // namespace passproof::trace
