// Allocating, mapping, invalidating and freeing memory.
#include "trace/follow/follower.hpp"

namespace passproof::trace {
namespace {

void allocateMemory(Follower& follower, const Field& args) {
  follower.memories.add(follower.created(args["pMemory"]), ++follower.serial);
  for (const auto& [type, structure] : args["pAllocateInfo"].chain()) {
    if (type.starts_with("IMPORT_") || type.starts_with("EXPORT_"))
      follower.assume(
          "Imported and exported memory overlaps no other allocation, and its other users are synchronized "
          "with this program.");
  }
}

const std::uint64_t* memoryOf(Follower& follower, const Field& info) {
  return info["memory"].given() ? follower.memories.find(info["memory"].handle()) : nullptr;
}

Interval mappedBytes(const Field& info) {
  if (!info["offset"].given() || !info["size"].given()) return {};
  return {info["offset"].size(), info["offset"].size() + info["size"].size()};
}

void freeMemory(Follower& follower, const Field& args) {
  const std::uint64_t* memory = memoryOf(follower, args);
  if (memory == nullptr) return;
  if (follower.queues.history().areArraysInUse())
    follower.assume(
        "Memory that is freed is not in use through an array of descriptors that a shader picks from.");
  follower.queues.freeMemory(*memory, follower.place);
  follower.memories.erase(args["memory"].handle());
}

void mapMemory(Follower& follower, const Field& args) {
  follower.assume("The host's own accesses to mapped memory are synchronized; a trace does not show them.");
  const Field info = args["pMemoryMapInfo"].given() ? args["pMemoryMapInfo"] : args;
  if (const std::uint64_t* memory = memoryOf(follower, info))
    follower.queues.history().map(*memory, mappedBytes(info), follower.place);
}

void unmapMemory(Follower& follower, const Field& args) {
  if (const auto* memory =
          memoryOf(follower, args["pMemoryUnmapInfo"].given() ? args["pMemoryUnmapInfo"] : args))
    follower.queues.history().unmap(*memory);
}

void invalidateRanges(Follower& follower, const Field& args) {
  for (const Field& range : args["pMemoryRanges"].elements()) {
    if (const std::uint64_t* memory = memoryOf(follower, range))
      follower.queues.history().invalidate(*memory, mappedBytes(range), follower.place);
  }
}

}  // namespace

void addMemoryHandlers(Handlers& handlers) {
  auto& calls = handlers.calls;
  calls["vkAllocateMemory"] = allocateMemory;
  calls["vkFreeMemory"] = freeMemory;
  calls["vkMapMemory"] = calls["vkMapMemory2"] = mapMemory;
  calls["vkUnmapMemory"] = calls["vkUnmapMemory2"] = unmapMemory;
  calls["vkInvalidateMappedMemoryRanges"] = invalidateRanges;
}

}  // namespace passproof::trace
