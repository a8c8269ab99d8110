// Draws and dispatches, and the commands that bind and set what they use.
#include <fmt/format.h>

#include "trace/follow/follower.hpp"

namespace passproof::trace {
namespace {

/// What a draw's arguments do not give [drawing].
constexpr Interval anyElement{0, largestSize};

Interval elements(const Field& first, const Field& count) {
  const std::int64_t begin = first.uint32();
  return {begin, begin + count.uint32()};
}

/// From the first element to the end of the last.
void readElements(CommandBuffer& buffer, const BoundBuffer& bound, Interval range, std::int64_t stride,
                  std::int64_t size, StageMask stage, AccessMask type) {
  if (range.empty()) return;
  const Interval bytes{bound.bytes.begin + product(range.begin, stride),
                       bound.bytes.begin + product(range.end - 1, stride) + size};
  buffer.useBytes(bound.resource, bytes & bound.bytes, stage, type);
}

const Pipeline& pipelineAt(CommandBuffer& buffer, BindPoint point) {
  static const Pipeline none;
  Bound& bound = buffer.at(point);
  if (!bound.pipeline && !bound.shaders.empty())
    bound.pipeline = buffer.device->shaders.linked(bound.shaders);
  return bound.pipeline ? *bound.pipeline : none;
}

void readVertices(CommandBuffer& buffer, Interval vertices, Interval instances) {
  const Pipeline& pipeline = pipelineAt(buffer, BindPoint::Graphics);
  const bool dynamicInput = pipeline.isDynamic(State::VertexInput);
  // As with attachments, an instance count of 0 rules no access out.
  instances.end = std::max(instances.end, instances.begin + 1);
  for (const VertexBinding& binding : dynamicInput ? buffer.vertexInput : pipeline.vertexInput) {
    const auto bound = buffer.vertexBuffers.find(binding.binding);
    if (bound == buffer.vertexBuffers.end()) continue;
    // [fxvertex-input-address-calculation] A divisor only draws the elements nearer to the first.
    const Interval range = binding.perInstance ? instances : vertices;
    const bool ownStride = dynamicInput || pipeline.isDynamic(State::VertexStride);
    readElements(buffer, bound->second, range, ownStride ? bound->second.stride : binding.stride,
                 binding.elementSize, stage::vertexAttributeInput, access_type::vertexAttributeRead);
  }
}

void readIndices(CommandBuffer& buffer, Interval indices) {
  const BoundBuffer& bound = buffer.indexBuffer;
  readElements(buffer, bound, indices, bound.stride, bound.stride, stage::indexInput, access_type::indexRead);
}

/// What `read` adds reaches only as far as another buffer says.
template <class Read>
void asIndirectRange(CommandBuffer& buffer, Read read) {
  std::vector<Use>& uses = buffer.recording->uses;
  std::size_t index = uses.size();
  for (read(); index < uses.size(); ++index) uses[index].guess = Guess::IndirectRange;
}

void readParameters(Follower& follower, CommandBuffer& buffer, const Field& args, std::int64_t size) {
  const Field count = args[args["maxDrawCount"].given() ? "maxDrawCount" : "drawCount"];
  const auto readUpTo = [&](std::uint32_t end) {
    readElements(buffer, boundBuffer(follower, buffer, args["buffer"], args["offset"]), {0, end},
                 count.given() ? args["stride"].uint32() : 0, size, stage::drawIndirect,
                 access_type::indirectCommandRead);
  };
  const std::uint32_t most = count.given() ? count.uint32() : 1;
  if (!args["countBuffer"].given()) return readUpTo(most);
  // As elsewhere, a count of 0 rules no access out.
  readUpTo(std::min(most, 1U));
  if (most > 1) asIndirectRange(buffer, [&] { readUpTo(most); });
  readElements(buffer, boundBuffer(follower, buffer, args["countBuffer"], args["countBufferOffset"]), {0, 1},
               0, sizeof(std::uint32_t), stage::drawIndirect, access_type::indirectCommandRead);
}

void readCondition(CommandBuffer& buffer) {
  if (const std::optional<BoundBuffer>& condition = buffer.condition)
    readElements(buffer, *condition, {0, 1}, 0, sizeof(std::uint32_t), stage::conditionalRendering,
                 access_type::conditionalRenderingRead);
}

// [drawing-conditional-rendering] The value may be latched here, or read by each command.
void beginConditionalRendering(Follower& follower, CommandBuffer& buffer, const Field& args) {
  const Field info = args["pConditionalRenderingBegin"];
  buffer.condition = boundBuffer(follower, buffer, info["buffer"], info["offset"]);
  readCondition(buffer);
  buffer.addAmongDraws(follower.place);
}

Rasterization rasterizationOf(CommandBuffer& buffer, bool oneTriangle) {
  const Pipeline& pipeline = pipelineAt(buffer, BindPoint::Graphics);
  const auto bits = [&](State state) {
    return pipeline.isDynamic(state) ? buffer.dynamic[state] : pipeline.states[state];
  };
  const auto on = [&](State state) { return bits(state) != 0; };
  Rasterization result;
  if (!on(State::Rasterizes)) return result;
  result.fragments = true;
  result.writtenColors = bits(State::ColorWriteMask) & bits(State::ColorWriteEnable) &
                         bits(State::ColorFormats) & ~buffer.unmappedColors;
  result.blendedColors = result.writtenColors & (on(State::LogicOp) ? ~0U : bits(State::Blend));
  if (on(State::DepthTest) || on(State::DepthBounds)) result.tested |= aspect::depth;
  if (on(State::DepthTest) && on(State::DepthWrite)) result.written |= aspect::depth;
  if (on(State::StencilTest)) result.tested |= aspect::stencil;
  if (on(State::StencilTest) && (bits(State::StencilOp) & bits(State::StencilWriteMask) & 3U) != 0)
    result.written |= aspect::stencil;
  const AspectMask used = (on(State::DepthFormat) ? aspect::depth : AspectMask{}) |
                          (on(State::StencilFormat) ? aspect::stencil : AspectMask{});
  result.tested = result.tested & used;
  result.written = result.written & used;
  result.rasterizationOrder = pipeline.rasterizationOrder;
  result.feedbackLoop = {bits(State::FeedbackLoop)};
  result.overlap =
      !oneTriangle || pipeline.makesPrimitives || on(State::OtherThanTriangles) || on(State::OtherThanFill);
  result.interlock = pipeline.interlock;
  // Which of a static and a dynamic operation counts is not defined.
  result.advancedBlend = (result.writtenColors & bits(State::Blend) &
                          (bits(State::AdvancedBlend) | pipeline.states[State::AdvancedBlend])) != 0;
  result.coarse = on(State::CoarseShading);
  result.ownLayer = buffer.ownLayer;
  const auto knowsTexel = [](const BindingUse& use) { return use.texel != Texel::Unknown; };
  if (bits(State::Samples) > 1 && std::ranges::any_of(pipeline.uses, knowsTexel))
    result.samples = bits(State::Samples);
  return result;
}

void addDraw(Follower& follower, CommandBuffer& buffer, bool oneTriangle = false) {
  const Rasterization state = rasterizationOf(buffer, oneTriangle);
  std::vector<Rasterization>& known = buffer.recording->rasterizations;
  if (known.empty() || known.back() != state) known.push_back(state);
  if (buffer.feedback.isActive) captureVertices(follower, buffer, pipelineAt(buffer, BindPoint::Graphics));
  buffer.addAccesses(follower.place, useShaders(follower, buffer, BindPoint::Graphics),
                     static_cast<std::uint32_t>(known.size() - 1));
}

void draw(Follower& follower, CommandBuffer& buffer, const Field& args) {
  const Interval vertices = elements(args["firstVertex"], args["vertexCount"]);
  const Interval instances = elements(args["firstInstance"], args["instanceCount"]);
  readVertices(buffer, vertices, instances);
  addDraw(follower, buffer, vertices.size() <= 3 && instances.size() <= 1);
}

void drawIndexed(Follower& follower, CommandBuffer& buffer, const Field& args) {
  const Interval indices = elements(args["firstIndex"], args["indexCount"]);
  const Interval instances = elements(args["firstInstance"], args["instanceCount"]);
  readIndices(buffer, indices);
  readVertices(buffer, indices.empty() ? indices : anyElement, instances);
  addDraw(follower, buffer, indices.size() <= 3 && instances.size() <= 1);
}

void drawMulti(Follower& follower, CommandBuffer& buffer, const Field& args) {
  for (const Field& one : args.list("pVertexInfo", "drawCount"))
    readVertices(buffer, elements(one["firstVertex"], one["vertexCount"]),
                 elements(args["firstInstance"], args["instanceCount"]));
  addDraw(follower, buffer);
}

void drawMultiIndexed(Follower& follower, CommandBuffer& buffer, const Field& args) {
  for (const Field& one : args.list("pIndexInfo", "drawCount"))
    readIndices(buffer, elements(one["firstIndex"], one["indexCount"]));
  readVertices(buffer, anyElement, elements(args["firstInstance"], args["instanceCount"]));
  addDraw(follower, buffer);
}

template <class Parameters>
void drawIndirect(Follower& follower, CommandBuffer& buffer, const Field& args) {
  readParameters(follower, buffer, args, sizeof(Parameters));
  asIndirectRange(buffer, [&] {
    if constexpr (std::is_same_v<Parameters, VkDrawIndexedIndirectCommand>) readIndices(buffer, anyElement);
    if constexpr (!std::is_same_v<Parameters, VkDrawMeshTasksIndirectCommandEXT>)
      readVertices(buffer, anyElement, anyElement);
  });
  addDraw(follower, buffer);
}

void drawByteCount(Follower& follower, CommandBuffer& buffer, const Field& args) {
  readElements(buffer, boundBuffer(follower, buffer, args["counterBuffer"], args["counterBufferOffset"]),
               {0, 1}, 0, sizeof(std::uint32_t), stage::drawIndirect,
               access_type::transformFeedbackCounterRead);
  const Interval instances = elements(args["firstInstance"], args["instanceCount"]);
  readVertices(buffer, {0, 1}, instances);
  asIndirectRange(buffer, [&] { readVertices(buffer, anyElement, instances); });
  addDraw(follower, buffer);
}

/// As elsewhere, a count of 0 rules no access out.
std::optional<std::array<Interval, 3>> groupsOf(const Field& args) {
  const auto along = [&](const std::string& axis) {
    const std::int64_t base = args["baseGroup" + axis].given() ? args["baseGroup" + axis].uint32() : 0;
    return Interval{base, base + std::max(args["groupCount" + axis].uint32(), 1U)};
  };
  if (args["buffer"].given()) return std::nullopt;
  return std::array{along("X"), along("Y"), along("Z")};
}

void dispatch(Follower& follower, CommandBuffer& buffer, const Field& args) {
  const bool groupsPick =
      std::ranges::any_of(pipelineAt(buffer, BindPoint::Compute).uses,
                          [](const BindingUse& use) { return use.groupAxis.has_value(); });
  Bound& bound = buffer.at(BindPoint::Compute);
  if (const auto groups = groupsPick ? groupsOf(args) : std::nullopt; groups != bound.groups) {
    bound.groups = groups;
    bound.bindings.reset();
  }
  if (args["buffer"].given()) readParameters(follower, buffer, args, sizeof(VkDispatchIndirectCommand));
  buffer.addAccesses(follower.place, useShaders(follower, buffer, BindPoint::Compute));
}

void bindPipeline(Follower& follower, CommandBuffer& buffer, const Field& args) {
  const std::optional<BindPoint> point = bindPointOf(args["pipelineBindPoint"]);
  if (!point) return;
  buffer.at(*point).pipeline = follower.pipelines[args["pipeline"]];
  buffer.at(*point).shaders.clear();
  buffer.at(*point).bindings.reset();
}

void bindVertexBuffers(Follower& follower, CommandBuffer& buffer, const Field& args) {
  const std::vector<Field> handles = args.list("pBuffers", "bindingCount");
  const std::vector<Field> offsets = args.list("pOffsets", "bindingCount");
  const std::vector<Field> sizes = args["pSizes"].elements();
  const std::vector<Field> strides = args["pStrides"].elements();
  const auto at = [](const std::vector<Field>& list, std::size_t index) {
    return index < list.size() ? list[index] : Field{};
  };
  const std::uint32_t first = args["firstBinding"].uint32();
  for (std::uint32_t index = 0; index < handles.size(); ++index) {
    BoundBuffer& bound = buffer.vertexBuffers[first + index];
    const std::int64_t stride = index < strides.size() ? strides[index].size() : bound.stride;
    bound = boundBuffer(follower, buffer, handles[index], at(offsets, index), at(sizes, index));
    bound.stride = stride;
  }
}

void bindIndexBuffer(Follower& follower, CommandBuffer& buffer, const Field& args) {
  buffer.indexBuffer = boundBuffer(follower, buffer, args["buffer"], args["offset"], args["size"]);
  buffer.indexBuffer.stride = indexSizeOf(args["indexType"]);
}

}  // namespace

std::optional<std::uint32_t> useShaders(Follower& follower, CommandBuffer& buffer, BindPoint point) {
  if (point != BindPoint::RayTracing) readCondition(buffer);
  Bound& bound = buffer.at(point);
  if (bound.bindings) return bound.bindings;
  const Pipeline& pipeline = pipelineAt(buffer, point);
  if (!bound.pipeline) {
    follower.notModelled("a draw or dispatch with no pipeline");
    return std::nullopt;
  }
  if (!pipeline.uncovered.empty()) follower.notModelled(pipeline.uncovered);
  const auto trustsIndex = [](const BindingUse& use) { return !use.isExact && use.bytes != Interval{}; };
  if (std::ranges::any_of(pipeline.uses, trustsIndex))
    follower.assume("A shader's index into a block stays within its array.");
  if (pipeline.unreflected && !buffer.device->firstUnreflectedShader)
    buffer.device->firstUnreflectedShader = follower.origin();
  const auto isUnbound = [&](std::uint32_t set) {
    return set >= bound.sets.size() || bound.sets[set].set == Bindings::noSet;
  };
  if (std::ranges::any_of(pipeline.neededSets, isUnbound))
    follower.notModelled("a shader that uses a descriptor set which its command buffer does not bind");
  // Our own layer drops no call, so there an unbound set is one that the shader does not use.
  if (const auto set = std::ranges::find_if(pipeline.visibleSets, isUnbound);
      set != pipeline.visibleSets.end() && !follower.facts.isCapture &&
      follower.reported.insert("an unbound set").second) {
    follower.facts.notModelled.push_back(callsMissing(
        fmt::format(
            "set {} of this pipeline's layout is not bound, so either no shader uses it or the trace lacks "
            "the call that binds it",
            *set),
        follower.origin()));
  }
  bound.bindings = addBindings(follower, buffer, bound, {bound.pipeline, &bound.pipeline->uses});
  return bound.bindings;
}

std::int64_t indexSizeOf(const Field& indexType) {
  switch (indexType.constant(~0ULL)) {
    case VK_INDEX_TYPE_UINT8_EXT: return 1;
    case VK_INDEX_TYPE_UINT16: return 2;
    case VK_INDEX_TYPE_UINT32: return 4;
    default: throw Uncovered("the index type " + indexType.spelling());
  }
}

void addDrawHandlers(Handlers& handlers) {
  auto& commands = handlers.commands;
  commands["vkCmdBindPipeline"] = bindPipeline;
  commands["vkCmdBindVertexBuffers"] = commands["vkCmdBindVertexBuffers2"] = bindVertexBuffers;
  commands["vkCmdBindIndexBuffer"] = commands["vkCmdBindIndexBuffer2"] = bindIndexBuffer;
  commands["vkCmdBeginConditionalRendering"] = beginConditionalRendering;
  commands["vkCmdEndConditionalRendering"] = [](Follower&, CommandBuffer& buffer, const Field&) {
    buffer.condition.reset();
  };
  commands["vkCmdDraw"] = draw;
  commands["vkCmdDrawIndexed"] = drawIndexed;
  commands["vkCmdDrawMulti"] = drawMulti;
  commands["vkCmdDrawMultiIndexed"] = drawMultiIndexed;
  commands["vkCmdDrawIndirect"] = commands["vkCmdDrawIndirectCount"] = drawIndirect<VkDrawIndirectCommand>;
  commands["vkCmdDrawIndexedIndirect"] = commands["vkCmdDrawIndexedIndirectCount"] =
      drawIndirect<VkDrawIndexedIndirectCommand>;
  commands["vkCmdDrawIndirectByteCount"] = drawByteCount;
  commands["vkCmdDrawMeshTasks"] = [](Follower& follower, CommandBuffer& buffer, const Field&) {
    addDraw(follower, buffer);
  };
  commands["vkCmdDrawMeshTasksIndirect"] = commands["vkCmdDrawMeshTasksIndirectCount"] =
      drawIndirect<VkDrawMeshTasksIndirectCommandEXT>;
  commands["vkCmdDispatch"] = commands["vkCmdDispatchBase"] = commands["vkCmdDispatchIndirect"] = dispatch;
  addStateHandlers(handlers);
  addFeedbackHandlers(handlers);
}

}  // namespace passproof::trace
