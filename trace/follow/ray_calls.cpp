// The commands that trace rays.
#include "trace/follow/addressed_work.hpp"

namespace passproof::trace {
namespace {

constexpr StageAccess tableRead{stage::rayTracingShader, access_type::shaderBindingTableRead};
constexpr StageAccess parameterRead{stage::drawIndirect, access_type::indirectCommandRead};

// [shader-binding-table] A ray may pick any record of a table.
void traceRays(Follower& follower, CommandBuffer& buffer, const Field& args) {
  AddressedWork work(follower, buffer);
  for (const char* name : {"pRaygenShaderBindingTable", "pMissShaderBindingTable", "pHitShaderBindingTable",
                           "pCallableShaderBindingTable"}) {
    const Field table = args[name];
    if (!table.given()) {
      work.guess(Addresses::Reach::BindingTable, tableRead);
    } else if (const std::uint64_t address = table["deviceAddress"].number(); address != 0) {
      work.useBytes(address, table["size"].size(), tableRead);
    }
  }
  if (args["indirectDeviceAddress"].given())
    work.useBytes(args["indirectDeviceAddress"].number(), sizeof(VkTraceRaysIndirectCommandKHR),
                  parameterRead);
  work.finish(BindPoint::RayTracing);
}

/// The addresses of its tables are among its parameters.
void traceRaysIndirect2(Follower& follower, CommandBuffer& buffer, const Field& args) {
  AddressedWork work(follower, buffer);
  work.useBytes(args["indirectDeviceAddress"].number(), sizeof(VkTraceRaysIndirectCommand2KHR),
                parameterRead);
  work.guess(Addresses::Reach::BindingTable, tableRead);
  work.finish(BindPoint::RayTracing);
}

}  // namespace

void addRayHandlers(Handlers& handlers) {
  handlers.commands["vkCmdTraceRays"] = handlers.commands["vkCmdTraceRaysIndirect"] = traceRays;
  handlers.commands["vkCmdTraceRaysIndirect2"] = traceRaysIndirect2;
}

}  // namespace passproof::trace
