// The names of Vulkan's enumerants, from the registry.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "model/vulkan/types.hpp"

namespace passproof {

/// A name in capitals without its type's prefix, `_2`, `_BIT` and vendor suffix.
std::string shortName(EnumType type, std::string_view spelling);

/// In capitals, without underscores and without the namespaces of C++ or Rust.
std::string squashed(std::string_view spelling);
/// Of a name that is squashed.
std::string_view withoutVendor(std::string_view name);

/// The value of a name in any spelling that `shortName` accepts, or in that of Vulkan-Hpp, ash or camel case.
std::optional<std::uint64_t> valueOf(EnumType type, std::string_view spelling);

bool hasName(EnumType type, std::uint64_t value);

/// The short name of a value, or its number if it has none.
std::string nameOf(EnumType type, std::uint64_t value);

/// Short names joined by " | "; "NONE" for no bits.
std::string flagNames(EnumType type, std::uint64_t bits);

/// Each bit as C spells it, joined by " | "; "0" for none. Stages and access types have two generations.
std::string fullFlagNames(EnumType type, std::uint64_t bits, bool secondGeneration);

/// As C spells it.
std::string fullNameOf(Layout layout);

std::vector<std::string> shortNames(EnumType type);

/// The names of all device features, properties and limits.
const std::vector<std::string>& deviceMemberNames();

template <EnumType Type>
std::string nameOf(Flags<Type> flags) {
  return flagNames(Type, flags.bits);
}
inline std::string nameOf(Layout layout) {
  return nameOf(EnumType::Layout, static_cast<std::uint64_t>(layout));
}
inline std::string nameOf(Format format) {
  return nameOf(EnumType::Format, static_cast<std::uint64_t>(format));
}
inline std::string nameOf(LoadOp op) { return nameOf(EnumType::LoadOp, static_cast<std::uint64_t>(op)); }
inline std::string nameOf(StoreOp op) { return nameOf(EnumType::StoreOp, static_cast<std::uint64_t>(op)); }

/// "color", "depth" or "stencil".
std::string_view aspectWord(AspectMask one);

}  // namespace passproof
