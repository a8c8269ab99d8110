#include "model/vulkan/names.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <map>
#include <mutex>
#include <unordered_map>

namespace passproof {
namespace {

struct Enumerant {
  EnumType type;
  std::string_view name;
  std::uint64_t value;
};

// NOLINTNEXTLINE(*-avoid-c-arrays): the generated rows decide the length.
constexpr Enumerant enumerants[] = {
#define PASSPROOF_ENUM(type, name, value) {EnumType::type, name, value},
#define PASSPROOF_STAGE(identifier, name, bit) {EnumType::Stage, name, stage::identifier.bits},
#define PASSPROOF_ACCESS(identifier, name, bit) {EnumType::Access, name, access_type::identifier.bits},
#include "model/vulkan/sync_registry.inc"
#include "vulkan_enums.inc"
    PASSPROOF_NEWER_ENUMS(PASSPROOF_ENUM)
#undef PASSPROOF_ENUM
};

constexpr auto vendors = std::to_array<std::string_view>({
#define PASSPROOF_VENDOR(name) "_" name,
#include "vulkan_vendors.inc"
#undef PASSPROOF_VENDOR
});

// In the order of EnumType.
constexpr auto prefixes = std::to_array<std::string_view>({
    "PIPELINE_STAGE_",      "ACCESS_",
    "DEPENDENCY_",          "IMAGE_ASPECT_",
    "IMAGE_LAYOUT_",        "FORMAT_",
    "ATTACHMENT_LOAD_OP_",  "ATTACHMENT_STORE_OP_",
    "SAMPLE_COUNT_",        "ATTACHMENT_DESCRIPTION_",
    "SUBPASS_DESCRIPTION_", "RENDER_PASS_CREATE_",
    "RENDERING_",           "RESOLVE_MODE_",
    "PIPELINE_BIND_POINT_", "IMAGE_TYPE_",
    "IMAGE_CREATE_",        "RENDERING_ATTACHMENT_",
    "STRUCTURE_TYPE_",
});
static_assert(prefixes.size() == static_cast<std::size_t>(EnumType::StructureType) + 1);

struct Table {
  std::map<std::string, std::uint64_t> values;
  std::unordered_map<std::uint64_t, std::string> names;
  /// The two usual spellings, full and short, which then need no normalizing.
  std::unordered_map<std::string_view, std::uint64_t> spellings;
  std::unordered_map<std::string, std::uint64_t> squashed;  ///< By short name, as `squashed` gives it.
};

/// Each is made when it is first needed: most inputs never name the largest.
const Table& tableOf(EnumType type) {
  static std::array<Table, prefixes.size()> tables;
  static std::array<std::once_flag, prefixes.size()> made;
  Table& table = tables.at(static_cast<std::size_t>(type));
  std::call_once(made.at(static_cast<std::size_t>(type)), [&] {
    for (const Enumerant& enumerant : enumerants) {
      if (enumerant.type != type) continue;
      const auto& [name, value] =
          *table.values.emplace(shortName(type, enumerant.name), enumerant.value).first;
      table.names.emplace(enumerant.value, name);
      table.spellings.emplace(name, value);
      table.squashed.emplace(squashed(name), value);
      table.spellings.emplace(enumerant.name, value);
    }
    // The one name of this stage that both generations have.
    if (type == EnumType::Stage) table.names[stage::allTransfer.bits] = "TRANSFER";
  });
  return table;
}

bool dropPrefix(std::string_view& text, std::string_view prefix) {
  if (!text.starts_with(prefix)) return false;
  text.remove_prefix(prefix.size());
  return true;
}

bool dropSuffix(std::string_view& text, std::string_view suffix) {
  if (!text.ends_with(suffix)) return false;
  text.remove_suffix(suffix.size());
  return true;
}

/// Vulkan-Hpp starts a name with `e`, ash starts a number with `TYPE_`, and camel case has no underscores.
std::optional<std::uint64_t> valueInOtherLanguage(EnumType type, std::string_view spelling) {
  const std::string whole = squashed(spelling);
  std::string_view name = whole;
  dropPrefix(name, "VK");
  if (dropPrefix(name, squashed(prefixes.at(static_cast<std::size_t>(type)))) &&
      (type == EnumType::Stage || type == EnumType::Access))
    dropPrefix(name, "2");
  const auto& known = tableOf(type).squashed;
  for (const std::string_view prefix : {"", "E", "TYPE"}) {
    std::string_view rest = name;
    if (!dropPrefix(rest, prefix)) continue;
    if (const auto found = known.find(std::string(rest)); found != known.end()) return found->second;
    rest = withoutVendor(rest);
    dropSuffix(rest, "BIT");
    if (const auto found = known.find(std::string(rest)); found != known.end()) return found->second;
  }
  return std::nullopt;
}

}  // namespace

std::string squashed(std::string_view spelling) {
  if (const std::size_t scope = spelling.rfind("::"); scope != std::string_view::npos)
    spelling.remove_prefix(scope + 2);
  std::string letters;
  for (const char letter : spelling) {
    if (letter != '_')
      letters += letter >= 'a' && letter <= 'z' ? static_cast<char>(letter - 'a' + 'A') : letter;
  }
  return letters;
}

std::string_view withoutVendor(std::string_view name) {
  for (const std::string_view vendor : vendors) {
    if (dropSuffix(name, vendor.substr(1))) break;
  }
  return name;
}

std::string shortName(EnumType type, std::string_view spelling) {
  std::string capitals(spelling);
  for (char& letter : capitals) {
    if (letter >= 'a' && letter <= 'z') letter = static_cast<char>(letter - 'a' + 'A');
  }
  std::string_view name = capitals;
  dropPrefix(name, "VK_");
  dropPrefix(name, prefixes.at(static_cast<std::size_t>(type)));
  if (type == EnumType::Stage || type == EnumType::Access) dropPrefix(name, "2_");
  for (const std::string_view vendor : vendors) {
    if (dropSuffix(name, vendor)) break;
  }
  dropSuffix(name, "_BIT");
  return std::string(name);
}

std::optional<std::uint64_t> valueOf(EnumType type, std::string_view spelling) {
  const Table& table = tableOf(type);
  if (const auto usual = table.spellings.find(spelling); usual != table.spellings.end()) return usual->second;
  const auto& values = table.values;
  const auto found = values.find(shortName(type, spelling));
  if (found == values.end()) return valueInOtherLanguage(type, spelling);
  return found->second;
}

bool hasName(EnumType type, std::uint64_t value) { return tableOf(type).names.contains(value); }

std::string nameOf(EnumType type, std::uint64_t value) {
  return hasName(type, value) ? tableOf(type).names.at(value) : std::to_string(value);
}

std::string flagNames(EnumType type, std::uint64_t bits) {
  std::string text;
  for (const StageMask bit : StageMask{bits}.each()) {
    if (!text.empty()) text += " | ";
    text += hasName(type, bit.bits) ? nameOf(type, bit.bits) : fmt::format("{:#x}", bit.bits);
  }
  return text.empty() ? "NONE" : text;
}

std::string fullFlagNames(EnumType type, std::uint64_t bits, bool secondGeneration) {
  const bool wantsTwo = secondGeneration && (type == EnumType::Stage || type == EnumType::Access);
  std::string text;
  for (const StageMask bit : StageMask{bits}.each()) {
    const auto* found = std::ranges::find_if(enumerants, [&](const Enumerant& one) {
      return one.type == type && one.value == bit.bits &&
             (one.name.find("_2_") != std::string_view::npos) == wantsTwo;
    });
    text += (text.empty() ? "" : " | ") +
            (found == std::end(enumerants) ? fmt::format("{:#x}", bit.bits) : std::string(found->name));
  }
  return text.empty() ? "0" : text;
}

std::string fullNameOf(Layout layout) {
  const auto value = static_cast<std::uint64_t>(layout);
  const auto* found = std::ranges::find_if(
      enumerants, [&](const Enumerant& one) { return one.type == EnumType::Layout && one.value == value; });
  return found == std::end(enumerants) ? fmt::format("VkImageLayout({})", value) : std::string(found->name);
}

std::vector<std::string> shortNames(EnumType type) {
  std::vector<std::string> result;
  for (const auto& entry : tableOf(type).values) result.push_back(entry.first);
  return result;
}

const std::vector<std::string>& deviceMemberNames() {
  // NOLINTNEXTLINE(*-avoid-c-arrays): the generated rows decide the length.
  static constexpr std::string_view registered[] = {
#define PASSPROOF_DEVICE_MEMBER(name) name,
#include "vulkan_device.inc"
#undef PASSPROOF_DEVICE_MEMBER
  };
  static const auto names = [] {
    std::vector<std::string> result(std::begin(registered), std::end(registered));
    result.insert(result.end(), newer::deviceMembers.begin(), newer::deviceMembers.end());
    return result;
  }();
  return names;
}

std::string_view aspectWord(AspectMask one) {
  if (one == aspect::depth) return "depth";
  return one == aspect::stencil ? "stencil" : "color";
}

}  // namespace passproof
