#include "trace/decode/constants.hpp"

#include "trace/decode/support.hpp"

namespace passproof::trace {
namespace {

struct Named {
  std::string_view name;
  std::uint64_t value;
};

/// Those of types that trace/vulkan_support.tsv leaves out.
#define PASSPROOF_NAMED(name) \
  Named { #name, name }
constexpr auto namedConstants = std::to_array<Named>({
    PASSPROOF_NAMED(VK_STENCIL_OP_KEEP),
    PASSPROOF_NAMED(VK_OBJECT_TYPE_IMAGE),
    PASSPROOF_NAMED(VK_OBJECT_TYPE_IMAGE_VIEW),
    PASSPROOF_NAMED(VK_OBJECT_TYPE_SEMAPHORE),
    PASSPROOF_NAMED(VK_OBJECT_TYPE_FENCE),
    PASSPROOF_NAMED(VK_OBJECT_TYPE_EVENT),
    PASSPROOF_NAMED(VK_OBJECT_TYPE_COMMAND_BUFFER),
    PASSPROOF_NAMED(VK_OBJECT_TYPE_BUFFER),
    PASSPROOF_NAMED(VK_OBJECT_TYPE_RENDER_PASS),
    PASSPROOF_NAMED(VK_OBJECT_TYPE_ACCELERATION_STRUCTURE_KHR),
    PASSPROOF_NAMED(VK_DEBUG_REPORT_OBJECT_TYPE_IMAGE_EXT),
    PASSPROOF_NAMED(VK_DEBUG_REPORT_OBJECT_TYPE_IMAGE_VIEW_EXT),
    PASSPROOF_NAMED(VK_DEBUG_REPORT_OBJECT_TYPE_BUFFER_EXT),
    PASSPROOF_NAMED(VK_DEBUG_REPORT_OBJECT_TYPE_RENDER_PASS_EXT),
    PASSPROOF_NAMED(VK_ACCELERATION_STRUCTURE_BUILD_TYPE_HOST_KHR),
    PASSPROOF_NAMED(VK_OPERATION_DEFERRED_KHR),
});
#undef PASSPROOF_NAMED

}  // namespace

std::string_view withoutVendor(std::string_view name) {
  for (const std::string_view vendor : {"KHR", "EXT", "AMD", "ARM"}) {
    if (!name.ends_with(vendor)) continue;
    name.remove_suffix(vendor.size());
    if (name.ends_with('_')) name.remove_suffix(1);
    break;
  }
  return name;
}

std::optional<std::uint64_t> constantNamed(std::string_view name) {
  static const auto values = [] {
    ByName<std::uint64_t> result;
    for (const Named& one : namedConstants) result.emplace(withoutVendor(one.name), one.value);
    for (const support::Group& group : support::table.groups) {
      if (!group.name.starts_with("Vk")) continue;
      for (const support::Row& row : group.rows) result.emplace(withoutVendor(row.name), row.value);
    }
    return result;
  }();
  const auto found = values.find(withoutVendor(name));
  return found == values.end() ? std::nullopt : std::optional(found->second);
}

}  // namespace passproof::trace
