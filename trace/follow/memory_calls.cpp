// Allocating, mapping, invalidating and freeing memory.
#include "trace/follow/memory_calls.hpp"

namespace passproof::trace {
namespace {

void allocateMemory(Follower& follower, const Field& args) {
  follower.memories.add(follower.created(args["pMemory"]), ++follower.serial);
  for (const auto& [type, structure] : args["pAllocateInfo"].chain()) {
    if (!type.starts_with("IMPORT_") && !type.starts_with("EXPORT_")) continue;
    follower.queues.hostWrites().share(follower.serial);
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
        "Memory that is freed is not in use through an array of descriptors that a shader picks from, or "
        "through an address.");
  follower.pieces.freeMemory(follower, *memory);
  follower.queues.freeMemory(*memory, follower.place);
  follower.memories.erase(args["memory"].handle());
}

void mapMemory(Follower& follower, const Field& args) {
  follower.assume(
      follower.queues.hostWrites().isOn()
          ? "The host's writes to mapped memory are checked where a later submission, wait or unmap finds "
            "changed bytes that pending work only reads. Its other accesses are synchronized, and so are all "
            "those to imported, exported, sparse or disjoint resources."
          : "The host's own accesses to mapped memory are synchronized; a trace does not show them.");
  const Field info = args["pMemoryMapInfo"].given() ? args["pMemoryMapInfo"] : args;
  const std::uint64_t* memory = memoryOf(follower, info);
  if (memory == nullptr) return;
  follower.queues.history().map(*memory, mappedBytes(info), follower.place);
  follower.queues.hostWrites().map(*memory);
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

void followHostWrite(Follower& follower, const Field& write) {
  const std::uint64_t* memory = memoryOf(follower, write);
  if (memory == nullptr) return;
  HostWrites::Change change{*memory, {}, follower.place};
  for (const Field& run : write["runs"].elements()) {
    const std::vector<Field> parts = run.elements();
    if (parts.size() != 2 || !change.bytes.add(parts[0].size(), parts[1].text()))
      throw Malformed("each of \"runs\" must be an offset, behind the run before, and hexadecimal digits");
  }
  // [vkInvalidateMappedMemoryRanges] The device's writes show up in memory that is not coherent at any time.
  const bool isCoherent = write["coherent"].numberOr(1) != 0;
  change.isDoubtful = !isCoherent || !follower.facts.notModelled.empty();
  if (!isCoherent) follower.assume("The host flushes what it writes to memory that is not coherent.");
  if (change.isDoubtful)
    follower.assume(
        "In memory that is not coherent, or after a call that is not followed, the host's writes are "
        "synchronized "
        "unless they are to a buffer whose usage lets no command write it.");
  follower.queues.changeOnHost(std::move(change));
}

void addMemoryHandlers(Handlers& handlers) {
  auto& calls = handlers.calls;
  calls["vkAllocateMemory"] = allocateMemory;
  calls["vkFreeMemory"] = freeMemory;
  calls["vkMapMemory"] = calls["vkMapMemory2"] = mapMemory;
  calls["vkUnmapMemory"] = calls["vkUnmapMemory2"] = unmapMemory;
  calls["vkInvalidateMappedMemoryRanges"] = invalidateRanges;
}

}  // namespace passproof::trace
