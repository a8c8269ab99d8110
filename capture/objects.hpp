// The live objects of one instance or device: their numbers in the trace, and what later calls need of them.
#pragma once

#include <vulkan/vulkan_core.h>

#include <bit>
#include <cstdint>
#include <memory>
#include <mutex>
#include <unordered_map>
#include <unordered_set>
#include <vector>

#include "capture/reflection.hpp"

namespace passproof::capture {

/// Unique within a process and never reused. 0 is the null handle.
using ObjectId = std::uint64_t;

struct Handle {
  VkObjectType type = VK_OBJECT_TYPE_UNKNOWN;
  std::uint64_t value = 0;

  bool operator==(const Handle&) const = default;
};

template <class Object>
Handle handleOf(VkObjectType type, Object object) {
  if constexpr (std::is_pointer_v<Object>) {
    return {type, std::bit_cast<std::uintptr_t>(object)};
  } else {
    return {type, object};
  }
}

/// What a graphics pipeline's pre-rasterization state means for its other parts.
struct PreRasterization {
  bool isKnown = false;
  bool hasVertexShader = false;
  bool discards = false;
};

/// Each kind of object fills in its own member.
struct Facts {
  struct Subpass {
    bool hasColor = false;
    bool hasDepthStencil = false;
  };
  std::vector<Subpass> subpasses;
  std::vector<VkDescriptorUpdateTemplateEntry> templateEntries;
  std::vector<EntryPoint> entryPoints;  ///< With the default of each specialization constant.
  std::vector<std::uint32_t> code;      ///< Only of a module that has such constants.
  PreRasterization preRasterization;
  bool isSecondary = false;
};

struct Creation {
  Handle owner;  ///< The pool or swapchain that it ends with, if any.
  std::shared_ptr<const Facts> facts;
};

class Objects {
 public:
  /// A handle that no recorded call has made gets a number too, so that it is not taken for null.
  ObjectId find(Handle handle);
  /// Never null.
  std::shared_ptr<const Facts> factsOf(Handle handle);

  /// A driver may give equal objects one handle. Each creation and its destruction then get a number of their
  /// own, and every use gets the first, which is destroyed last.
  ObjectId create(Handle handle, Creation creation);
  /// For queues and others that a program may ask for many times.
  ObjectId retrieve(Handle handle, Handle owner);
  ObjectId destroy(Handle handle);
  /// Forgets what a pool owns.
  ObjectId reset(Handle pool);

 private:
  struct Hash {
    std::size_t operator()(const Handle& handle) const noexcept {
      return static_cast<std::size_t>(handle.value * 31 + static_cast<std::uint64_t>(handle.type));
    }
  };
  struct Object {
    ObjectId id = 0;
    bool wasCreated = false;
    Creation creation;
    std::vector<ObjectId> twins;
  };

  Object& at(Handle handle);
  Object& replace(Handle handle, Creation creation);
  void forget(Handle handle);
  void forgetOwned(Handle owner);

  std::mutex mutex_;
  std::unordered_map<Handle, Object, Hash> objects_;
  std::unordered_map<Handle, std::unordered_set<Handle, Hash>, Hash> owned_;
};

}  // namespace passproof::capture
