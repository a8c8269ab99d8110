// The commands that set the dynamic state which decides what a draw accesses.
#include "trace/follow/follower.hpp"

namespace passproof::trace {
namespace {

void setVertexInput(Follower& /*session*/, CommandBuffer& buffer, const Field& args) {
  buffer.vertexInput = vertexInputOf(args);
  for (const VertexBinding& binding : buffer.vertexInput)
    buffer.vertexBuffers[binding.binding].stride = binding.stride;
}

void setBits(CommandBuffer& buffer, State state, std::uint64_t bits, bool on) {
  const auto own = static_cast<std::uint32_t>(bits);
  buffer.dynamic[state] = on ? buffer.dynamic[state] | own : buffer.dynamic[state] & ~own;
}

void setSlots(CommandBuffer& buffer, State state, const Field& first, const Field& values) {
  std::uint64_t slot = first.numberOr(0);
  for (const Field& value : values.elements()) {
    if (slot < 32) setBits(buffer, state, 1ULL << slot++, value.constant(1) != 0);
  }
}

void setOperations(CommandBuffer& buffer, const Field& first, const std::vector<Field>& values,
                   bool advanced) {
  std::uint64_t slot = first.numberOr(0);
  for (const Field& value : values) {
    if (slot < 32)
      setBits(buffer, State::AdvancedBlend, 1ULL << slot++,
              advanced || isAdvancedBlend(value["colorBlendOp"]));
  }
}

}  // namespace

void addStateHandlers(Handlers& handlers) {
  const auto add = [&]<class Setter>(std::string_view name, Setter /*setter*/) {
    handlers.commands[name] = [](Follower&, CommandBuffer& buffer, const Field& args) {
      Setter{}(buffer, args);
    };
  };
  static constexpr auto setFlag = [](CommandBuffer& buffer, State state, const Field& flag) {
    setBits(buffer, state, ~0ULL, flag.constant(1) != 0);
  };
  using Buffer = CommandBuffer;
  add("vkCmdSetDepthTestEnable",
      [](Buffer& buffer, const Field& args) { setFlag(buffer, State::DepthTest, args["depthTestEnable"]); });
  add("vkCmdSetDepthWriteEnable", [](Buffer& buffer, const Field& args) {
    setFlag(buffer, State::DepthWrite, args["depthWriteEnable"]);
  });
  add("vkCmdSetDepthBoundsTestEnable", [](Buffer& buffer, const Field& args) {
    setFlag(buffer, State::DepthBounds, args["depthBoundsTestEnable"]);
  });
  add("vkCmdSetStencilTestEnable", [](Buffer& buffer, const Field& args) {
    setFlag(buffer, State::StencilTest, args["stencilTestEnable"]);
  });
  add("vkCmdSetLogicOpEnable",
      [](Buffer& buffer, const Field& args) { setFlag(buffer, State::LogicOp, args["logicOpEnable"]); });
  add("vkCmdSetPolygonMode",
      [](Buffer& buffer, const Field& args) { setFlag(buffer, State::OtherThanFill, args["polygonMode"]); });
  add("vkCmdSetRasterizerDiscardEnable", [](Buffer& buffer, const Field& args) {
    setBits(buffer, State::Rasterizes, ~0ULL, args["rasterizerDiscardEnable"].number() == 0);
  });
  add("vkCmdSetPrimitiveTopology", [](Buffer& buffer, const Field& args) {
    setBits(buffer, State::OtherThanTriangles, ~0ULL, isOtherThanTriangles(args["primitiveTopology"]));
  });
  add("vkCmdSetStencilOp", [](Buffer& buffer, const Field& args) {
    setBits(buffer, State::StencilOp, args["faceMask"].constant(), changesStencil(args));
  });
  add("vkCmdSetStencilWriteMask", [](Buffer& buffer, const Field& args) {
    setBits(buffer, State::StencilWriteMask, args["faceMask"].constant(), args["writeMask"].number() != 0);
  });
  add("vkCmdSetColorBlendEnable", [](Buffer& buffer, const Field& args) {
    setSlots(buffer, State::Blend, args["firstAttachment"], args["pColorBlendEnables"]);
  });
  add("vkCmdSetColorBlendAdvanced", [](Buffer& buffer, const Field& args) {
    setOperations(buffer, args["firstAttachment"], args.list("pColorBlendAdvanced", "attachmentCount"), true);
  });
  add("vkCmdSetColorBlendEquation", [](Buffer& buffer, const Field& args) {
    setOperations(buffer, args["firstAttachment"], args["pColorBlendEquations"].elements(), false);
  });
  add("vkCmdSetFragmentShadingRate", [](Buffer& buffer, const Field& args) {
    setBits(buffer, State::CoarseShading, ~0ULL, isCoarse(args["pFragmentSize"], args["combinerOps"]));
  });
  add("vkCmdSetRasterizationSamples",
      [](Buffer& buffer, const Field& args) { buffer.dynamic[State::Samples] = samplesOf(args); });
  add("vkCmdSetColorWriteMask", [](Buffer& buffer, const Field& args) {
    setSlots(buffer, State::ColorWriteMask, args["firstAttachment"], args["pColorWriteMasks"]);
  });
  add("vkCmdSetColorWriteEnable", [](Buffer& buffer, const Field& args) {
    setSlots(buffer, State::ColorWriteEnable, {}, args["pColorWriteEnables"]);
  });
  add("vkCmdSetAttachmentFeedbackLoopEnable", [](Buffer& buffer, const Field& args) {
    buffer.dynamic[State::FeedbackLoop] =
        static_cast<std::uint32_t>(args["aspectMask"].value(EnumType::Aspect));
  });
  add("vkCmdSetRenderingAttachmentLocations",
      [](Buffer& buffer, const Field& args) { buffer.mapLocations(args["pLocationInfo"]); });
  handlers.commands["vkCmdSetVertexInput"] = setVertexInput;
}

}  // namespace passproof::trace
