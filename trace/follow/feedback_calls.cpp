// Transform feedback: its buffers, its activations and their counters.
#include "trace/follow/follower.hpp"

namespace passproof::trace {
namespace {

Field elementOrNone(const std::vector<Field>& list, std::size_t index) {
  return index < list.size() ? list[index] : Field{};
}

void bindFeedbackBuffers(Follower& follower, CommandBuffer& buffer, const Field& args) {
  const std::vector<Field> handles = args.list("pBuffers", "bindingCount");
  const std::vector<Field> offsets = args.list("pOffsets", "bindingCount");
  const std::vector<Field> sizes = args["pSizes"].elements();
  const std::uint32_t first = args["firstBinding"].uint32();
  for (std::uint32_t index = 0; index < handles.size(); ++index) {
    buffer.feedback.buffers[first + index] = boundBuffer(
        follower, buffer, handles[index], elementOrNone(offsets, index), elementOrNone(sizes, index));
  }
}

/// Returns the bindings that have a counter.
std::set<std::uint32_t> useCounters(Follower& follower, CommandBuffer& buffer, const Field& args,
                                    AccessMask type) {
  const std::vector<Field> handles = args["pCounterBuffers"].elements();
  const std::vector<Field> offsets = args["pCounterBufferOffsets"].elements();
  std::set<std::uint32_t> bindings;
  for (std::uint32_t index = 0; index < handles.size(); ++index) {
    if (handles[index].handle() == 0) continue;
    const ResourceRef counter = follower.buffers[handles[index]];
    const std::int64_t offset = index < offsets.size() ? offsets[index].size() : 0;
    buffer.useBytes(buffer.indexOf(counter), bytesOf(*counter, offset, sizeof(std::uint32_t)),
                    stage::transformFeedback, type);
    bindings.insert(args["firstCounterBuffer"].uint32() + index);
  }
  return bindings;
}

void beginFeedback(Follower& follower, CommandBuffer& buffer, const Field& args) {
  buffer.feedback.isActive = true;
  buffer.feedback.resumed = useCounters(follower, buffer, args, access_type::transformFeedbackCounterRead);
  buffer.addAmongDraws(follower.place, {.activates = true});
}

void endFeedback(Follower& follower, CommandBuffer& buffer, const Field& args) {
  buffer.feedback.isActive = false;
  if (!useCounters(follower, buffer, args, access_type::transformFeedbackCounterWrite).empty())
    buffer.addAmongDraws(follower.place);
}

}  // namespace

// [vertexpostproc-transform-feedback] How much is captured is not known, so it may be all of the binding.
void captureVertices(CommandBuffer& buffer, const Pipeline& pipeline) {
  for (const auto& [binding, bound] : buffer.feedback.buffers) {
    if (pipeline.captures != 0 && (pipeline.captures >> std::min(binding, 31U) & 1U) == 0) continue;
    buffer.use({.resource = bound.resource,
                .possible = true,
                .part = {.elements = bound.bytes},
                .stage = stage::transformFeedback,
                .type = access_type::transformFeedbackWrite,
                .guess = buffer.feedback.resumed.contains(binding) ? Guess::Counter : Guess::None});
  }
}

void addFeedbackHandlers(Handlers& handlers) {
  handlers.commands["vkCmdBindTransformFeedbackBuffers"] = bindFeedbackBuffers;
  handlers.commands["vkCmdBeginTransformFeedback"] = beginFeedback;
  handlers.commands["vkCmdEndTransformFeedback"] = endFeedback;
}

}  // namespace passproof::trace
