// Finds the bytes of mapped memory that change between calls. It only ever reads the program's memory, and
// leaves it to the check to tell the host's writes from the device's. It also reads descriptor buffers.
#pragma once

#include <atomic>
#include <map>
#include <mutex>
#include <optional>
#include <string>

#include "capture/descriptor_bytes.hpp"
#include "capture/dispatch.hpp"
#include "capture/schema.hpp"
#include "capture/snapshot.hpp"

namespace passproof::capture {

class MappedMemory {
 public:
  /// A call that is about to be recorded.
  struct Seen {
    const Command& command;
    const void* arguments;
    std::int64_t result;
    Dispatch& dispatch;
    std::string_view text;
    std::uint32_t stack;
  };

  /// Never destroyed, like the trace.
  static MappedMemory& ofProcess();

  /// Changes go into the trace ahead of the call that finds them. So one that precedes a submission stands
  /// before it, and one that follows a wait, on any thread, stands after it.
  void follow(const Seen& call);

 private:
  using Key = std::pair<VkDevice, std::uint64_t>;
  struct Bytes {
    VkDeviceSize begin = 0;
    VkDeviceSize end = 0;

    auto operator<=>(const Bytes&) const = default;
  };
  struct Mapping {
    ObjectId id;
    Bytes bytes;
    std::span<const std::byte> data;
    std::optional<Snapshot> seen{};     ///< If the host's writes to it are wanted.
    std::optional<Snapshot> flushed{};  ///< Of memory that is not coherent.
  };
  struct Memory {
    VkDeviceSize size = 0;
    bool isCoherent = true;
    /// Others may write imported or exported memory, and the program may protect the pages that it imports.
    bool isShared = false;
    /// Its buffers and linear images. The host has no use for the bytes of other images.
    std::map<std::pair<VkObjectType, std::uint64_t>, Bytes> resources{};
    std::optional<std::vector<Bytes>> watched{};  ///< Those bytes, merged; none after a change.
  };
  struct Resource {
    VkDeviceSize size = 0;
    std::uint64_t memory = 0;
  };
  using Handler = void (MappedMemory::*)(const Seen&);

  MappedMemory();
  static Handler handlerOf(const Command& command);

  void createDevice(const Seen& call);
  void destroyDevice(const Seen& call);
  void allocate(const Seen& call);
  void free(const Seen& call);
  void map(const Seen& call);
  void unmap(const Seen& call);
  void flush(const Seen& call);
  void createBuffer(const Seen& call);
  void createImage(const Seen& call);
  void bind(const Seen& call);
  void bindSeveral(const Seen& call);
  void destroyResource(const Seen& call);
  void signal(const Seen& call);
  void wait(const Seen& call);

  void bind(const Seen& call, std::uint64_t handle, VkDeviceMemory memory, VkDeviceSize offset);
  void endMapping(const Seen& call, const Key& memory);
  void updateAll(const Seen& call);
  /// Of all mapped memory, or of one.
  void readDescriptors(const std::optional<Key>& only);
  /// Without a call, the changes are not recorded.
  void update(const Seen* call, const Key& memory, Snapshot& snapshot, Bytes within);

  std::vector<Handler> handlers_;  ///< For each command of the schema.
  bool wantsHostWrites_ = false;
  std::atomic<bool> isNeeded_ = false;  ///< For those, or for a device that has descriptor buffers.
  std::mutex mutex_;
  std::map<VkDevice, VkPhysicalDeviceMemoryProperties> devices_;
  std::map<Key, Memory> memories_;
  std::map<Key, Mapping> mappings_;
  std::map<std::pair<VkObjectType, Key>, Resource> resources_;
  std::map<Key, DescriptorBytes> descriptorBuffers_;
  std::string lastWait_;  ///< If nothing has been submitted or signalled since.
};

}  // namespace passproof::capture
