// Query pools, and the commands that use their queries. Copies of results are among the transfers.
#include <bit>

#include "trace/decode/constants.hpp"
#include "trace/follow/follower.hpp"

namespace passproof::trace {
namespace {

std::optional<std::int64_t> countOfFlags(const Field& flags) {
  if (!flags.given()) return std::nullopt;
  const std::string names = flags.spelling();
  return names.starts_with("VK_") ? std::ranges::count(names, '|') + 1 : std::popcount(flags.number());
}

std::optional<std::int64_t> valuesOfQuery(const Field& info) {
  switch (info["queryType"].constant(~0ULL)) {
    case VK_QUERY_TYPE_RESULT_STATUS_ONLY_KHR: return 0;
    case VK_QUERY_TYPE_OCCLUSION:
    case VK_QUERY_TYPE_TIMESTAMP:
    case VK_QUERY_TYPE_PRIMITIVES_GENERATED_EXT:
    case VK_QUERY_TYPE_MESH_PRIMITIVES_GENERATED_EXT:
    case VK_QUERY_TYPE_ACCELERATION_STRUCTURE_COMPACTED_SIZE_KHR:
    case VK_QUERY_TYPE_ACCELERATION_STRUCTURE_SERIALIZATION_SIZE_KHR:
    case VK_QUERY_TYPE_ACCELERATION_STRUCTURE_SERIALIZATION_BOTTOM_LEVEL_POINTERS_KHR:
    case VK_QUERY_TYPE_ACCELERATION_STRUCTURE_SIZE_KHR: return 1;
    case VK_QUERY_TYPE_TRANSFORM_FEEDBACK_STREAM_EXT: return 2;
    case VK_QUERY_TYPE_PIPELINE_STATISTICS: return countOfFlags(info["pipelineStatistics"]);
    case queryTypeVideoEncodeFeedback:
      // A further structure asks for further values.
      if (std::ranges::any_of(
              info.chain(), [](const auto& one) { return one.first.find("PARTITION") != std::string::npos; }))
        return std::nullopt;
      return countOfFlags(
          info.extension("QUERY_POOL_VIDEO_ENCODE_FEEDBACK_CREATE_INFO")["encodeFeedbackFlags"]);
    default: return std::nullopt;
  }
}

void createQueryPool(Follower& follower, const Field& args) {
  follower.queryPools.add(follower.created(args["pQueryPool"]), valuesOfQuery(args["pCreateInfo"]));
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
