#include "formats/read/indirect_reader.hpp"

namespace passproof {
namespace {

std::optional<std::int64_t> parameterBytes(Object& command, std::string_view vulkanName) {
  const auto has = [&](std::string_view word) { return vulkanName.find(word) != std::string_view::npos; };
  const Value drawCount = command["drawCount"];
  const Value maxDrawCount = command["maxDrawCount"];
  const Value stride = command["stride"];
  if (has("Dispatch")) return sizeof(VkDispatchIndirectCommand);
  std::int64_t size = sizeof(VkDrawIndirectCommand);
  if (has("Indexed")) size = sizeof(VkDrawIndexedIndirectCommand);
  if (has("MeshTasks")) size = sizeof(VkDrawMeshTasksIndirectCommandEXT);
  const Value& count = has("IndirectCount") ? maxDrawCount : drawCount;
  if (!count.given()) return std::nullopt;
  const std::uint64_t draws = count.uint32();
  if (draws <= 1) return static_cast<std::int64_t>(draws) * size;
  const std::uint64_t lastBegins = (draws - 1) * stride.uint32();
  if (!stride.given() || lastBegins > static_cast<std::uint64_t>(Interval{}.end - size)) return std::nullopt;
  return static_cast<std::int64_t>(lastBegins) + size;
}

}  // namespace

std::vector<ResourceAccess> readIndirectParameters(Object& command, const Resources& resources,
                                                   std::string_view vulkanName) {
  std::vector<ResourceAccess> accesses;
  const auto read = [&](const Value& name, const Value& offset, std::optional<std::int64_t> size) {
    std::optional<BufferRange> range = name.given() ? resources.buffer(name) : std::nullopt;
    if (!range) return;
    Interval& bytes = range->bytes;
    bytes.begin = offset.integer(0, bytes.end - 1);
    if (size && *size < bytes.size()) bytes.end = bytes.begin + *size;
    if (bytes.empty()) return;
    accesses.push_back({.resource = *range,
                        .stages = stage::drawIndirect,
                        .types = access_type::indirectCommandRead,
                        .origin = name.origin()});
  };
  read(command["buffer"], command["offset"], parameterBytes(command, vulkanName));
  read(command["countBuffer"], command["countBufferOffset"], sizeof(std::uint32_t));
  return accesses;
}

}  // namespace passproof
