// What a pipeline and its layout say about the accesses of a draw or dispatch.
#pragma once

#include <bitset>
#include <set>

#include "trace/decode/field.hpp"
#include "trace/stretches/recording.hpp"

namespace passproof::trace {

struct Device;

constexpr std::uint64_t rayTracingStages =
    VK_SHADER_STAGE_RAYGEN_BIT_KHR | VK_SHADER_STAGE_ANY_HIT_BIT_KHR | VK_SHADER_STAGE_CLOSEST_HIT_BIT_KHR |
    VK_SHADER_STAGE_MISS_BIT_KHR | VK_SHADER_STAGE_INTERSECTION_BIT_KHR | VK_SHADER_STAGE_CALLABLE_BIT_KHR;

enum class BindPoint : std::uint8_t { Graphics, Compute, RayTracing };
/// Nothing for a kind of pipeline whose commands are not modelled.
std::optional<BindPoint> bindPointOf(const Field& field);

struct SetLayout {
  struct Binding {
    std::uint64_t type = 0;
    std::uint32_t count = 0;
    std::uint64_t stageFlags = 0;
    std::optional<std::uint32_t> dynamicOffsets{};

    bool operator==(const Binding&) const = default;
  };
  std::map<std::uint32_t, Binding> bindings;
  std::uint32_t dynamicOffsetCount = 0;
};
/// A library's layout may leave a set out.
using PipelineLayout = std::vector<std::shared_ptr<const SetLayout>>;

/// The state that decides what a draw accesses, static or dynamic. Each is a set of bits: for the faces, the
/// colour attachments or the aspects, or just one. A set bit never means fewer accesses.
enum class State : std::uint8_t {
  DepthTest,
  DepthWrite,
  DepthBounds,
  StencilTest,
  StencilOp,  ///< Some operation is not KEEP.
  StencilWriteMask,
  Rasterizes,
  LogicOp,
  Blend,
  ColorWriteMask,
  ColorWriteEnable,
  OtherThanTriangles,
  OtherThanFill,
  FeedbackLoop,
  AdvancedBlend,
  CoarseShading,
  Samples,       ///< Their number.
  ColorFormats,  ///< These three say which attachments of dynamic rendering the pipeline uses.
  DepthFormat,
  StencilFormat,
  VertexInput,  ///< These two have their values elsewhere.
  VertexStride,
  Count
};

class States {
 public:
  static constexpr auto count = static_cast<std::size_t>(State::Count);

  States() {
    bits_.fill(~0U);
    (*this)[State::FeedbackLoop] = (*this)[State::AdvancedBlend] = (*this)[State::CoarseShading] = 0;
    (*this)[State::Samples] = 1;
  }
  /// [shaders-objects-state] These need not be set on a device that lacks their features, and are then off.
  static States unset() {
    States states;
    states[State::DepthBounds] = states[State::LogicOp] = 0;
    return states;
  }
  std::uint32_t& operator[](State state) { return bits_.at(static_cast<std::size_t>(state)); }
  std::uint32_t operator[](State state) const { return bits_.at(static_cast<std::size_t>(state)); }

 private:
  std::array<std::uint32_t, count> bits_{};
};

/// A vertex input binding that some attribute reads.
struct VertexBinding {
  std::uint32_t binding = 0;
  std::int64_t stride = 0;
  std::int64_t elementSize = 0;  ///< To the end of its last attribute.
  bool perInstance = false;
};
/// From the members that VkPipelineVertexInputStateCreateInfo and vkCmdSetVertexInputEXT share.
std::vector<VertexBinding> vertexInputOf(const Field& state);
bool isOtherThanTriangles(const Field& topology);
bool isAdvancedBlend(const Field& operation);
/// From the size and the combiner operations of a fragment shading rate.
bool isCoarse(const Field& size, const Field& combiners);
std::uint32_t samplesOf(const Field& state);
bool changesStencil(const Field& operations);

struct Pipeline {
  std::vector<BindingUse> uses;
  std::vector<BindingUse> descriptors;  ///< All that its shaders name, samplers too, used or not.
  std::set<std::uint32_t> neededSets;   ///< Those that a shader is known to use.
  std::set<std::uint32_t> visibleSets;  ///< Those that a shader whose code is not known may use.
  States states;
  std::bitset<States::count> given;
  std::bitset<States::count> dynamic;
  std::vector<VertexBinding> vertexInput;
  AspectMask rasterizationOrder;
  bool makesPrimitives = false;  ///< It has tessellation, geometry or mesh shaders.
  Interlock interlock = Interlock::None;
  std::uint32_t captures = 0;  ///< The transform feedback buffers that it has outputs for; 0 if not known.
  bool unreflected = false;
  std::string uncovered;  ///< What a command that uses it does that is not modelled.

  [[nodiscard]] bool isDynamic(State state) const { return dynamic[static_cast<std::size_t>(state)]; }
  void set(State state, std::uint32_t bits);
  /// Adds the shaders and the state of a library, or a shader object.
  void link(const Pipeline& library);
};

/// From a VkPipelineShaderStageCreateInfo or a VkShaderCreateInfoEXT.
void addShader(Pipeline& pipeline, const Field& shader, const PipelineLayout& layout, const Device& device);

struct Handlers;
void addShaderObjectHandlers(Handlers& handlers);
void addFeedbackHandlers(Handlers& handlers);
void addStateHandlers(Handlers& handlers);

}  // namespace passproof::trace
