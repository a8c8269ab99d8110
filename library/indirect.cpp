// A scenario's draws and dispatches that read their parameters from a buffer.
#include "library/command_writer.hpp"

namespace passproof::v1 {
namespace {

auto indirectDraw(VkBuffer buffer, VkDeviceSize offset, std::uint32_t count, std::uint32_t stride,
                  const Draw& draw, std::string_view countKey = "drawCount") {
  return [=, &draw](CommandWriter& writer, Transcript& out) {
    writer.handle("buffer", buffer, VK_OBJECT_TYPE_BUFFER);
    out.size("offset", offset);
    out.number(countKey, count);
    out.number("stride", stride);
    writer.draw(draw);
  };
}

auto countedDraw(VkBuffer buffer, VkDeviceSize offset, VkBuffer countBuffer, VkDeviceSize countBufferOffset,
                 std::uint32_t maxDrawCount, std::uint32_t stride, const Draw& draw) {
  return [=, &draw](CommandWriter& writer, Transcript& out) {
    writer.handle("countBuffer", countBuffer, VK_OBJECT_TYPE_BUFFER);
    out.size("countBufferOffset", countBufferOffset);
    indirectDraw(buffer, offset, maxDrawCount, stride, draw, "maxDrawCount")(writer, out);
  };
}

}  // namespace

Scenario& Scenario::drawIndirect(VkBuffer buffer, VkDeviceSize offset, std::uint32_t drawCount,
                                 std::uint32_t stride, const Draw& draw) {
  return record(*this, *state_, "drawIndirect", indirectDraw(buffer, offset, drawCount, stride, draw));
}

Scenario& Scenario::drawIndexedIndirect(VkBuffer buffer, VkDeviceSize offset, std::uint32_t drawCount,
                                        std::uint32_t stride, const Draw& draw) {
  return record(*this, *state_, "drawIndexedIndirect", indirectDraw(buffer, offset, drawCount, stride, draw));
}

Scenario& Scenario::drawMeshTasksIndirect(VkBuffer buffer, VkDeviceSize offset, std::uint32_t drawCount,
                                          std::uint32_t stride, const Draw& draw) {
  return record(*this, *state_, "drawMeshTasksIndirect",
                indirectDraw(buffer, offset, drawCount, stride, draw));
}

Scenario& Scenario::drawIndirectCount(VkBuffer buffer, VkDeviceSize offset, VkBuffer countBuffer,
                                      VkDeviceSize countBufferOffset, std::uint32_t maxDrawCount,
                                      std::uint32_t stride, const Draw& draw) {
  return record(*this, *state_, "drawIndirectCount",
                countedDraw(buffer, offset, countBuffer, countBufferOffset, maxDrawCount, stride, draw));
}

Scenario& Scenario::drawIndexedIndirectCount(VkBuffer buffer, VkDeviceSize offset, VkBuffer countBuffer,
                                             VkDeviceSize countBufferOffset, std::uint32_t maxDrawCount,
                                             std::uint32_t stride, const Draw& draw) {
  return record(*this, *state_, "drawIndexedIndirectCount",
                countedDraw(buffer, offset, countBuffer, countBufferOffset, maxDrawCount, stride, draw));
}

Scenario& Scenario::drawMeshTasksIndirectCount(VkBuffer buffer, VkDeviceSize offset, VkBuffer countBuffer,
                                               VkDeviceSize countBufferOffset, std::uint32_t maxDrawCount,
                                               std::uint32_t stride, const Draw& draw) {
  return record(*this, *state_, "drawMeshTasksIndirectCount",
                countedDraw(buffer, offset, countBuffer, countBufferOffset, maxDrawCount, stride, draw));
}

Scenario& Scenario::dispatchIndirect(VkBuffer buffer, VkDeviceSize offset,
                                     const std::vector<Access>& accesses) {
  return record(*this, *state_, "dispatchIndirect", [&](CommandWriter& writer, Transcript& out) {
    writer.handle("buffer", buffer, VK_OBJECT_TYPE_BUFFER);
    out.size("offset", offset);
    writer.accesses(accesses);
  });
}

}  // namespace passproof::v1
