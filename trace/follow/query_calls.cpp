// Query pools, and the commands that use their queries. Copies of results are among the transfers.
#include <bit>

#include "trace/follow/follower.hpp"

namespace passproof::trace {
namespace {

void createQueryPool(Follower& follower, const Field& args) {
  const Field info = args["pCreateInfo"];
  const std::uint64_t type = info["queryType"].constant(~0ULL);
  const bool single = type == VK_QUERY_TYPE_OCCLUSION || type == VK_QUERY_TYPE_TIMESTAMP ||
                      type == VK_QUERY_TYPE_PRIMITIVES_GENERATED_EXT ||
                      type == VK_QUERY_TYPE_MESH_PRIMITIVES_GENERATED_EXT;
  std::int64_t values = single ? 1 : 0;
  if (type == VK_QUERY_TYPE_PIPELINE_STATISTICS) {
    const std::string names = info["pipelineStatistics"].spelling();
    values = names.starts_with("VK_") ? std::ranges::count(names, '|') + 1
                                      : std::popcount(info["pipelineStatistics"].number());
  }
  follower.queryPools.add(follower.created(args["pQueryPool"]), values);
}

void destroyQueryPool(Follower& follower, const Field& args) {
  follower.queryPools.erase(args["queryPool"].handle());
  follower.queues.resetQueries({args["queryPool"].handle(), {}});
}

}  // namespace

Queries queriesOf(const Field& args) {
  const std::int64_t first = args[args["query"].given() ? "query" : "firstQuery"].uint32();
  return {args["queryPool"].handle(),
          {first, first + (args["query"].given() ? 1 : args["queryCount"].uint32())}};
}

void addQueryHandlers(Handlers& handlers) {
  handlers.calls["vkCreateQueryPool"] = createQueryPool;
  handlers.calls["vkDestroyQueryPool"] = destroyQueryPool;
  handlers.calls["vkResetQueryPool"] = [](Follower& follower, const Field& args) {
    follower.queues.resetQueries(queriesOf(args));
  };
  for (const char* name :
       {"vkCmdBeginQuery", "vkCmdBeginQueryIndexed", "vkCmdEndQuery", "vkCmdEndQueryIndexed",
        "vkCmdResetQueryPool", "vkCmdWriteTimestamp", "vkCmdWriteTimestamp2"}) {
    handlers.commands[name] = [](Follower&, CommandBuffer& buffer, const Field& args) {
      buffer.useQueries(queriesOf(args));
    };
  }
}

}  // namespace passproof::trace
