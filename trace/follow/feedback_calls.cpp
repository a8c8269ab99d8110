// Transform feedback: its buffers, its activations and their counters.
#include "model/lists.hpp"
#include "trace/follow/follower.hpp"

namespace passproof::trace {
namespace {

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

/// The model takes the accesses of one activation as ordered. But nothing orders those of two bindings, or of
/// a binding and a counter, and how far each binding is filled is not known.
void requireApart(Follower& follower, const CommandBuffer& buffer, std::vector<BoundBuffer> ranges) {
  append(ranges, buffer.feedback.captured);
  std::erase_if(ranges, [](const BoundBuffer& one) { return one.bytes.empty(); });
  const auto startOf = [&](const BoundBuffer& one) {
    const Resource& resource = *buffer.recording->resources[one.resource];
    return std::pair(std::pair(resource.memory, resource.memory == 0 ? resource.serial : 0),
                     resource.offset + one.bytes.begin);
  };
  std::ranges::sort(ranges, {}, startOf);
  const auto overlap = [&](const BoundBuffer& a, const BoundBuffer& b) {
    return startOf(a).first == startOf(b).first && startOf(b).second - startOf(a).second < a.bytes.size();
  };
  if (std::ranges::adjacent_find(ranges, overlap) != ranges.end())
    follower.notModelled("transform feedback whose bound ranges or counters overlap");
}

struct Counters {
  std::set<std::uint32_t> bindings;
  std::vector<BoundBuffer> places;
};

Counters useCounters(Follower& follower, CommandBuffer& buffer, const Field& args, AccessMask type) {
  const std::vector<Field> handles = args["pCounterBuffers"].elements();
  const std::vector<Field> offsets = args["pCounterBufferOffsets"].elements();
  Counters counters;
  for (std::uint32_t index = 0; index < handles.size(); ++index) {
    if (handles[index].handle() == 0) continue;
    const ResourceRef counter = follower.buffers[handles[index]];
    const std::int64_t offset = index < offsets.size() ? offsets[index].size() : 0;
    const BoundBuffer place{buffer.indexOf(counter), bytesOf(*counter, offset, sizeof(std::uint32_t))};
    buffer.useBytes(place.resource, place.bytes, stage::transformFeedback, type);
    counters.bindings.insert(args["firstCounterBuffer"].uint32() + index);
    counters.places.push_back(place);
  }
  return counters;
}

void beginFeedback(Follower& follower, CommandBuffer& buffer, const Field& args) {
  Counters counters = useCounters(follower, buffer, args, access_type::transformFeedbackCounterRead);
  buffer.feedback.isActive = true;
  buffer.feedback.resumed = std::move(counters.bindings);
  buffer.feedback.countersRead = std::move(counters.places);
  buffer.feedback.captured.clear();
  buffer.addAmongDraws(follower.place, {.activates = true});
}

void endFeedback(Follower& follower, CommandBuffer& buffer, const Field& args) {
  buffer.feedback.isActive = false;
  Counters counters = useCounters(follower, buffer, args, access_type::transformFeedbackCounterWrite);
  if (counters.places.empty()) return;
  buffer.addAmongDraws(follower.place);
  requireApart(follower, buffer, std::move(counters.places));
}

}  // namespace

// [vertexpostproc-transform-feedback] How much is captured is not known, so it may be all of the binding.
void captureVertices(Follower& follower, CommandBuffer& buffer, const Pipeline& pipeline) {
  buffer.feedback.captured.clear();
  for (const auto& [binding, bound] : buffer.feedback.buffers) {
    if (pipeline.captures != 0 && (pipeline.captures >> std::min(binding, 31U) & 1U) == 0) continue;
    buffer.feedback.captured.push_back(bound);
    buffer.use({.resource = bound.resource,
                .possible = true,
                .part = {.elements = bound.bytes},
                .stage = stage::transformFeedback,
                .type = access_type::transformFeedbackWrite,
                .guess = buffer.feedback.resumed.contains(binding) ? Guess::Counter : Guess::None});
  }
  requireApart(follower, buffer, buffer.feedback.countersRead);
}

void addFeedbackHandlers(Handlers& handlers) {
  handlers.commands["vkCmdBindTransformFeedbackBuffers"] = bindFeedbackBuffers;
  handlers.commands["vkCmdBeginTransformFeedback"] = beginFeedback;
  handlers.commands["vkCmdEndTransformFeedback"] = endFeedback;
}

}  // namespace passproof::trace
