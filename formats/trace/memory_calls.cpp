// Allocating, mapping, invalidating and freeing memory.
#include "formats/trace/session.hpp"

namespace passproof::trace {
namespace {

void allocateMemory(Session& session, const Field& args) {
  session.memories.add(session.created(args["pMemory"]), ++session.serial);
  for (const auto& [type, structure] : args["pAllocateInfo"].chain()) {
    if (type.starts_with("IMPORT_") || type.starts_with("EXPORT_"))
      session.assume(
          "Imported and exported memory overlaps no other allocation, and its other users are synchronized "
          "with this program.");
  }
}

const std::uint64_t* memoryOf(Session& session, const Field& info) {
  return info["memory"].given() ? session.memories.find(info["memory"].handle()) : nullptr;
}

Interval mappedBytes(const Field& info) {
  if (!info["offset"].given() || !info["size"].given()) return {};
  return {info["offset"].size(), info["offset"].size() + info["size"].size()};
}

void freeMemory(Session& session, const Field& args) {
  const std::uint64_t* memory = memoryOf(session, args);
  if (memory == nullptr) return;
  if (session.queues.history().areArraysInUse())
    session.assume(
        "Memory that is freed is not in use through an array of descriptors that a shader picks from.");
  session.queues.freeMemory(*memory, session.place);
  session.memories.erase(args["memory"].handle());
}

void mapMemory(Session& session, const Field& args) {
  session.assume("The host's own accesses to mapped memory are synchronized; a trace does not show them.");
  const Field info = args["pMemoryMapInfo"].given() ? args["pMemoryMapInfo"] : args;
  if (const std::uint64_t* memory = memoryOf(session, info))
    session.queues.history().map(*memory, mappedBytes(info), session.place);
}

void unmapMemory(Session& session, const Field& args) {
  if (const auto* memory =
          memoryOf(session, args["pMemoryUnmapInfo"].given() ? args["pMemoryUnmapInfo"] : args))
    session.queues.history().unmap(*memory);
}

void invalidateRanges(Session& session, const Field& args) {
  for (const Field& range : args["pMemoryRanges"].elements()) {
    if (const std::uint64_t* memory = memoryOf(session, range))
      session.queues.history().invalidate(*memory, mappedBytes(range), session.place);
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
