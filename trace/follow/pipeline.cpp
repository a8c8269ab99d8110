// The calls that create pipelines.
#include "trace/follow/pipeline.hpp"

#include <bit>

#include "model/lists.hpp"
#include "model/vulkan/texel_block.hpp"
#include "trace/decode/constants.hpp"
#include "trace/follow/follower.hpp"

namespace passproof::trace {
namespace {

std::optional<State> stateOf(std::uint64_t dynamicState) {
  switch (dynamicState) {
    case VK_DYNAMIC_STATE_DEPTH_TEST_ENABLE: return State::DepthTest;
    case VK_DYNAMIC_STATE_DEPTH_WRITE_ENABLE: return State::DepthWrite;
    case VK_DYNAMIC_STATE_DEPTH_BOUNDS_TEST_ENABLE: return State::DepthBounds;
    case VK_DYNAMIC_STATE_STENCIL_TEST_ENABLE: return State::StencilTest;
    case VK_DYNAMIC_STATE_STENCIL_OP: return State::StencilOp;
    case VK_DYNAMIC_STATE_STENCIL_WRITE_MASK: return State::StencilWriteMask;
    case VK_DYNAMIC_STATE_RASTERIZER_DISCARD_ENABLE: return State::Rasterizes;
    case VK_DYNAMIC_STATE_LOGIC_OP_ENABLE_EXT: return State::LogicOp;
    case VK_DYNAMIC_STATE_COLOR_BLEND_ENABLE_EXT: return State::Blend;
    case VK_DYNAMIC_STATE_COLOR_BLEND_EQUATION_EXT:
    case VK_DYNAMIC_STATE_COLOR_BLEND_ADVANCED_EXT: return State::AdvancedBlend;
    case VK_DYNAMIC_STATE_FRAGMENT_SHADING_RATE_KHR: return State::CoarseShading;
    case VK_DYNAMIC_STATE_RASTERIZATION_SAMPLES_EXT: return State::Samples;
    case VK_DYNAMIC_STATE_COLOR_WRITE_MASK_EXT: return State::ColorWriteMask;
    case VK_DYNAMIC_STATE_COLOR_WRITE_ENABLE_EXT: return State::ColorWriteEnable;
    case VK_DYNAMIC_STATE_PRIMITIVE_TOPOLOGY: return State::OtherThanTriangles;
    case VK_DYNAMIC_STATE_POLYGON_MODE_EXT: return State::OtherThanFill;
    case dynamicStateAttachmentFeedbackLoopEnable: return State::FeedbackLoop;
    case VK_DYNAMIC_STATE_VERTEX_INPUT_EXT: return State::VertexInput;
    case VK_DYNAMIC_STATE_VERTEX_INPUT_BINDING_STRIDE: return State::VertexStride;
    default: return std::nullopt;
  }
}

// [pipelines-graphics-subsets-dynamic-state]
std::uint64_t subsetOf(State state) {
  switch (state) {
    case State::OtherThanTriangles:
    case State::VertexInput:
    case State::VertexStride: return VK_GRAPHICS_PIPELINE_LIBRARY_VERTEX_INPUT_INTERFACE_BIT_EXT;
    case State::Rasterizes:
    case State::OtherThanFill: return VK_GRAPHICS_PIPELINE_LIBRARY_PRE_RASTERIZATION_SHADERS_BIT_EXT;
    case State::LogicOp:
    case State::Blend:
    case State::AdvancedBlend:
    case State::ColorWriteMask:
    case State::ColorWriteEnable: return VK_GRAPHICS_PIPELINE_LIBRARY_FRAGMENT_OUTPUT_INTERFACE_BIT_EXT;
    case State::Samples:
      return VK_GRAPHICS_PIPELINE_LIBRARY_FRAGMENT_SHADER_BIT_EXT |
             VK_GRAPHICS_PIPELINE_LIBRARY_FRAGMENT_OUTPUT_INTERFACE_BIT_EXT;
    case State::CoarseShading:
    case State::FeedbackLoop: return ~0ULL;
    default: return VK_GRAPHICS_PIPELINE_LIBRARY_FRAGMENT_SHADER_BIT_EXT;
  }
}

/// A member that is left out may have any value.
bool isOn(const Field& field) { return !field.given() || field.constant(1) != 0; }
std::uint64_t flagsOf(const Field& structure) {
  return structure["flags"].given() ? structure["flags"].constant() : 0;
}

class PipelineReader {
 public:
  PipelineReader(Follower& follower, const Device& device, const Field& info)
      : follower_(follower), device_(device), info_(info) {}

  Pipeline compute() {
    addShader(info_["stage"]);
    return std::move(pipeline_);
  }

  Pipeline rayTracing() {
    for (const Field& one : info_.list("pStages", "stageCount")) addShader(one);
    for (const Field& library : info_["pLibraryInfo"].list("pLibraries", "libraryCount"))
      pipeline_.link(*follower_.pipelines[library]);
    return std::move(pipeline_);
  }

  Pipeline graphics() {
    const Field flags2 = info_.extension("PIPELINE_CREATE_FLAGS_2_CREATE_INFO");
    const std::uint64_t flags = flagsOf(flags2.given() ? flags2 : info_);
    const std::vector<Field> libraries =
        info_.extension("PIPELINE_LIBRARY_CREATE_INFO").list("pLibraries", "libraryCount");
    // [pipelines-graphics-subsets] The members of a subset that it does not define are ignored.
    const Field own = info_.extension("GRAPHICS_PIPELINE_LIBRARY_CREATE_INFO");
    std::uint64_t subsets =
        (flags & VK_PIPELINE_CREATE_LIBRARY_BIT_KHR) != 0 || !libraries.empty() ? 0 : ~0ULL;
    if (own.given()) subsets = flagsOf(own);
    for (const Field& one : info_["pStages"].elements()) addShader(one);
    for (const Field& one : info_["pDynamicState"].list("pDynamicStates", "dynamicStateCount")) {
      if (const std::optional<State> state = stateOf(one.constant(~0ULL));
          state && (subsets & subsetOf(*state)) != 0)
        pipeline_.dynamic.set(static_cast<std::size_t>(*state));
    }
    if ((subsets & VK_GRAPHICS_PIPELINE_LIBRARY_VERTEX_INPUT_INTERFACE_BIT_EXT) != 0) readVertexInput();
    if ((subsets & VK_GRAPHICS_PIPELINE_LIBRARY_PRE_RASTERIZATION_SHADERS_BIT_EXT) != 0)
      readRasterization(info_["pRasterizationState"]);
    if ((subsets & VK_GRAPHICS_PIPELINE_LIBRARY_FRAGMENT_SHADER_BIT_EXT) != 0)
      readDepthStencil(info_["pDepthStencilState"]);
    if ((subsets & VK_GRAPHICS_PIPELINE_LIBRARY_FRAGMENT_OUTPUT_INTERFACE_BIT_EXT) != 0) {
      readBlend(info_["pColorBlendState"]);
      readFormats();
    }
    if (const Field state = info_["pMultisampleState"];
        state.given() && (subsets & subsetOf(State::Samples)) != 0 && !pipeline_.isDynamic(State::Samples))
      set(State::Samples, samplesOf(state));
    const AspectMask loops =
        ((flags & VK_PIPELINE_CREATE_COLOR_ATTACHMENT_FEEDBACK_LOOP_BIT_EXT) != 0 ? aspect::color
                                                                                  : AspectMask{}) |
        ((flags & VK_PIPELINE_CREATE_DEPTH_STENCIL_ATTACHMENT_FEEDBACK_LOOP_BIT_EXT) != 0
             ? aspect::depthStencil
             : AspectMask{});
    if (!loops.empty()) set(State::FeedbackLoop, static_cast<std::uint32_t>(loops.bits));
    if (const Field rate = info_.extension("PIPELINE_FRAGMENT_SHADING_RATE_STATE_CREATE_INFO");
        rate.given() && isCoarse(rate["fragmentSize"], rate["combinerOps"]))
      setIf(State::CoarseShading, true);
    for (const Field& library : libraries) pipeline_.link(*follower_.pipelines[library]);
    return std::move(pipeline_);
  }

 private:
  void set(State state, std::uint32_t bits) { pipeline_.set(state, bits); }
  void setIf(State state, bool on) { set(state, on ? 1 : 0); }

  void addShader(const Field& shader) {
    trace::addShader(pipeline_, shader, follower_.pipelineLayouts[info_["layout"]], device_);
  }

  /// [VkPipelineRenderingCreateInfo] An attachment with no format is unused. Without the feature that is
  /// valid only where the instance has none either.
  void readFormats() {
    if (!device_.unusedAttachments || !info_["renderPass"].given() || info_["renderPass"].handle() != 0)
      return;
    const Field formats = info_.extension("PIPELINE_RENDERING_CREATE_INFO");
    const auto isUsed = [](const Field& format) {
      return format.given() && format.value(EnumType::Format) != 0;
    };
    const std::vector<Field> colors = formats["pColorAttachmentFormats"].elements();
    const std::uint64_t count = formats["colorAttachmentCount"].numberOr(colors.size());
    std::uint32_t used = 0;
    for (std::size_t slot = 0; slot < std::min<std::uint64_t>(count, 32); ++slot)
      used |= slot >= colors.size() || isUsed(colors[slot]) ? 1U << slot : 0;
    set(State::ColorFormats, used);
    setIf(State::DepthFormat, isUsed(formats["depthAttachmentFormat"]));
    setIf(State::StencilFormat, isUsed(formats["stencilAttachmentFormat"]));
  }

  void readVertexInput() {
    if (!pipeline_.isDynamic(State::VertexInput))
      pipeline_.vertexInput = vertexInputOf(info_["pVertexInputState"]);
    setIf(State::OtherThanTriangles, isOtherThanTriangles(info_["pInputAssemblyState"]["topology"]));
  }

  void readRasterization(const Field& state) {
    setIf(State::Rasterizes, state["rasterizerDiscardEnable"].numberOr(0) == 0);
    setIf(State::OtherThanFill, isOn(state["polygonMode"]));
    const Field order =
        state.extension("PIPELINE_RASTERIZATION_STATE_RASTERIZATION_ORDER")["rasterizationOrder"];
    if (order.given() && order.spelling() != "0" && order.spelling() != "VK_RASTERIZATION_ORDER_STRICT_AMD")
      pipeline_.uncovered = "relaxed rasterization order";
  }

  void readDepthStencil(const Field& state) {
    if (!state.given()) return;
    setIf(State::DepthTest, isOn(state["depthTestEnable"]));
    setIf(State::DepthWrite, isOn(state["depthWriteEnable"]));
    setIf(State::DepthBounds, state["depthBoundsTestEnable"].numberOr(0) != 0);
    setIf(State::StencilTest, isOn(state["stencilTestEnable"]));
    const auto faces = [&](auto holds) {
      return (holds(state["front"]) ? 1U : 0U) | (holds(state["back"]) ? 2U : 0U);
    };
    set(State::StencilOp, faces(changesStencil));
    set(State::StencilWriteMask, faces([](const Field& face) { return isOn(face["writeMask"]); }));
    if ((flagsOf(state) &
         VK_PIPELINE_DEPTH_STENCIL_STATE_CREATE_RASTERIZATION_ORDER_ATTACHMENT_DEPTH_ACCESS_BIT_EXT) != 0)
      pipeline_.rasterizationOrder |= aspect::depth;
    if ((flagsOf(state) &
         VK_PIPELINE_DEPTH_STENCIL_STATE_CREATE_RASTERIZATION_ORDER_ATTACHMENT_STENCIL_ACCESS_BIT_EXT) != 0)
      pipeline_.rasterizationOrder |= aspect::stencil;
  }

  void readBlend(const Field& state) {
    if (!state.given()) return;
    const auto slots = [](const std::vector<Field>& list, auto holds) {
      std::uint32_t bits = ~0U;
      for (std::size_t slot = 0; slot < std::min<std::size_t>(list.size(), 32); ++slot)
        bits &= holds(list[slot]) ? ~0U : ~(1U << slot);
      return bits;
    };
    const std::vector<Field> attachments = state["pAttachments"].elements();
    setIf(State::LogicOp, state["logicOpEnable"].numberOr(0) != 0);
    set(State::Blend, slots(attachments, [](const Field& one) { return isOn(one["blendEnable"]); }));
    set(State::ColorWriteMask,
        slots(attachments, [](const Field& one) { return isOn(one["colorWriteMask"]); }));
    set(State::ColorWriteEnable,
        slots(state.extension("PIPELINE_COLOR_WRITE_CREATE_INFO")["pColorWriteEnables"].elements(), isOn));
    if ((flagsOf(state) &
         VK_PIPELINE_COLOR_BLEND_STATE_CREATE_RASTERIZATION_ORDER_ATTACHMENT_ACCESS_BIT_EXT) != 0)
      pipeline_.rasterizationOrder |= aspect::color;
    const auto isEquation = [](const Field& one) {
      return one.constant() == VK_DYNAMIC_STATE_COLOR_BLEND_EQUATION_EXT;
    };
    if (attachments.empty() ||
        std::ranges::any_of(info_["pDynamicState"]["pDynamicStates"].elements(), isEquation))
      return;
    const auto isBasic = [](const Field& one) { return !isAdvancedBlend(one["colorBlendOp"]); };
    set(State::AdvancedBlend, ~slots(attachments, isBasic));
  }

  Follower& follower_;
  const Device& device_;
  Field info_;
  Pipeline pipeline_;
};

template <Pipeline (PipelineReader::*Read)()>
void createPipelines(Follower& follower, const Field& args) {
  const std::vector<Field> infos = args.list("pCreateInfos", "createInfoCount");
  const std::vector<Field> handles = args["pPipelines"].elements();
  for (std::size_t index = 0; index < std::min(infos.size(), handles.size()); ++index) {
    if (handles[index].handle() == 0) continue;
    PipelineReader reader(follower, follower.deviceOf(args), infos[index]);
    follower.pipelines.add(follower.created(handles[index]),
                           std::make_shared<const Pipeline>((reader.*Read)()));
  }
}

}  // namespace

void Pipeline::set(State state, std::uint32_t bits) {
  states[state] = bits;
  given.set(static_cast<std::size_t>(state));
}

void Pipeline::link(const Pipeline& library) {
  constexpr std::size_t mostUses = 1U << 20U;
  if (uses.size() + library.uses.size() + descriptors.size() + library.descriptors.size() +
          vertexInput.size() + library.vertexInput.size() >
      mostUses)
    throw Malformed("this pipeline's libraries have more than a million bindings");
  append(uses, library.uses);
  append(descriptors, library.descriptors);
  neededSets.insert(library.neededSets.begin(), library.neededSets.end());
  visibleSets.insert(library.visibleSets.begin(), library.visibleSets.end());
  append(vertexInput, library.vertexInput);
  for (std::size_t state = 0; state < States::count; ++state) {
    if (library.given[state] && !given[state])
      set(static_cast<State>(state), library.states[static_cast<State>(state)]);
  }
  dynamic |= library.dynamic;
  rasterizationOrder |= library.rasterizationOrder;
  makesPrimitives = makesPrimitives || library.makesPrimitives;
  interlock = std::max(interlock, library.interlock);
  captures |= library.captures;
  unreflected = unreflected || library.unreflected;
  if (uncovered.empty()) uncovered = library.uncovered;
}

std::uint32_t samplesOf(const Field& state) {
  const Field samples = state["rasterizationSamples"];
  const std::uint64_t count = samples.given() ? samples.value(EnumType::SampleCount) : 1;
  return static_cast<std::uint32_t>(
      std::bit_floor(std::clamp<std::uint64_t>(count, VK_SAMPLE_COUNT_1_BIT, VK_SAMPLE_COUNT_64_BIT)));
}

std::optional<BindPoint> bindPointOf(const Field& field) {
  const std::uint64_t point = field.value(EnumType::BindPoint);
  if (point == VK_PIPELINE_BIND_POINT_GRAPHICS) return BindPoint::Graphics;
  if (point == VK_PIPELINE_BIND_POINT_RAY_TRACING_KHR) return BindPoint::RayTracing;
  return point == VK_PIPELINE_BIND_POINT_COMPUTE ? std::optional(BindPoint::Compute) : std::nullopt;
}

std::vector<VertexBinding> vertexInputOf(const Field& state) {
  std::map<std::uint32_t, std::int64_t> sizes;
  for (const Field& one : state.list("pVertexAttributeDescriptions", "vertexAttributeDescriptionCount")) {
    const std::optional<TexelBlock> block =
        texelBlockOf(static_cast<Format>(one["format"].value(EnumType::Format)));
    std::int64_t& size = sizes[one["binding"].uint32()];
    size = std::max(size, block ? one["offset"].uint32() + block->bytes : largestSize);
  }
  std::vector<VertexBinding> bindings;
  for (const Field& one : state.list("pVertexBindingDescriptions", "vertexBindingDescriptionCount")) {
    const auto size = sizes.find(one["binding"].uint32());
    if (size == sizes.end()) continue;
    bindings.push_back({size->first, one["stride"].uint32(), size->second,
                        one["inputRate"].constant() == VK_VERTEX_INPUT_RATE_INSTANCE});
  }
  return bindings;
}

bool isOtherThanTriangles(const Field& topology) {
  const std::uint64_t value = topology.given() ? topology.constant() : 0;
  return value < VK_PRIMITIVE_TOPOLOGY_TRIANGLE_LIST || value > VK_PRIMITIVE_TOPOLOGY_TRIANGLE_FAN;
}

bool isAdvancedBlend(const Field& operation) {
  const std::string name = operation.spelling();
  // The advanced operations come from an extension, so their names and their numbers are long.
  return name.ends_with("_EXT") || (name.size() > 4 && name.starts_with("1000"));
}

bool isCoarse(const Field& size, const Field& combiners) {
  const auto keeps = [](const Field& one) {
    return one.spelling() == "0" || one.spelling().ends_with("_KEEP_KHR");
  };
  return size["width"].numberOr(0) != 1 || size["height"].numberOr(0) != 1 || !combiners.given() ||
         !std::ranges::all_of(combiners.elements(), keeps);
}

bool changesStencil(const Field& operations) {
  return isOn(operations["failOp"]) || isOn(operations["passOp"]) || isOn(operations["depthFailOp"]);
}

void addPipelineHandlers(Handlers& handlers) {
  addShaderObjectHandlers(handlers);
  handlers.calls["vkCreateGraphicsPipelines"] = createPipelines<&PipelineReader::graphics>;
  handlers.calls["vkCreateComputePipelines"] = createPipelines<&PipelineReader::compute>;
  handlers.calls["vkCreateRayTracingPipelines"] = [](Follower& follower, const Field& args) {
    // [deferred-host-operations-requesting] Its handles need not be there yet.
    if (follower.result.given() && follower.result.constant() == VK_OPERATION_DEFERRED_KHR)
      throw Uncovered("a ray tracing pipeline whose creation is deferred");
    createPipelines<&PipelineReader::rayTracing>(follower, args);
  };
  handlers.calls["vkDestroyPipeline"] = [](Follower& follower, const Field& args) {
    follower.pipelines.erase(args["pipeline"].handle());
  };
}

}  // namespace passproof::trace
