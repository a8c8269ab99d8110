// A place within the arguments of a call.
#pragma once

#include <cstring>

#include "capture/objects.hpp"
#include "capture/schema.hpp"

namespace passproof::capture {

template <class Value>
Value load(const void* base, std::size_t offset = 0) {
  Value value;
  std::memcpy(&value, static_cast<const std::byte*>(base) + offset,
              sizeof value);  // NOLINT(bugprone-sizeof-expression): it may be a handle
  return value;
}

/// The first structure of this type in a pNext chain, or null.
template <class Wanted>
const Wanted* findInChain(const void* next, VkStructureType type) {
  while (next != nullptr && load<VkStructureType>(next) != type) next = load<VkBaseInStructure>(next).pNext;
  return static_cast<const Wanted*>(next);
}

/// A structure, with those that lead to it. The outermost is the command's parameters.
struct Scope {
  const Structure& structure;
  const void* address;
  const Scope* parent;

  template <class Type>
  [[nodiscard]] const Type& as() const {
    return *static_cast<const Type*>(address);
  }

  template <class Type>
  [[nodiscard]] const Type* enclosing(VkStructureType type) const {
    if (structure.structureType == type) return &as<Type>();
    return parent == nullptr ? nullptr : parent->enclosing<Type>(type);
  }

  /// The command's parameter of this name, or zero.
  template <class Value>
  [[nodiscard]] Value parameter(std::string_view name) const {
    if (parent != nullptr) return parent->parameter<Value>(name);
    for (const Member& member : schema.membersOf(structure)) {
      if (member.name == name) return load<Value>(address, member.offset);
    }
    return {};
  }
};

}  // namespace passproof::capture
