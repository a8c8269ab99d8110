// A recorded command buffer, kept small: most of a long trace never has to become a Scenario.
#pragma once

#include "trace/stretches/descriptor_set.hpp"

namespace passproof::trace {

/// An access that a command's own arguments and bound buffers give.
struct Use {
  std::uint32_t resource = 0;  ///< Into Recording::resources.
  bool possible = false;
  Part part{};
  StageMask stage{};
  AccessMask type{};
  Rect area{};
  Layout layout = Layout::Undefined;  ///< The one that the command gives, if any.
  Guess guess = Guess::None;
};

/// Which texel of an image a fragment shader touches. The three that are its own are at the fragment's pixel
/// and sample, in the view's first level. They lie in its first layer, or in the one that Layer or ViewIndex
/// gives.
enum class Texel : std::uint8_t { Unknown, Own, OwnLayer, OwnView, Other };

/// What the shaders of one stage of a pipeline may do through one binding.
struct BindingUse {
  /// In place of a set: it goes through a device address, and so may reach any buffer that has one.
  static constexpr std::uint32_t anyAddress = ~0U;

  std::uint32_t set = 0;
  std::uint32_t binding = 0;
  StageMask stage{};
  bool reads = true;
  bool writes = true;
  bool atomic = false;
  /// For dynamic buffers, where the binding's offsets start among those of its set.
  std::optional<std::uint32_t> dynamicOffsets{};
  std::optional<std::uint32_t> element{};  ///< Without one, any of an array.
  bool isArray = false;
  bool assumed = false;         ///< The shader's code is not known.
  Guess pick = Guess::Element;  ///< What it is not to know the element of an array.
  /// The type of its reads, where it is not the one that a shader has for the descriptor.
  AccessMask readType{};
  AccessMask writeType = access_type::shaderStorageWrite;
  Interval bytes{};      ///< Those that it may touch, from the start of a buffer's binding.
  bool isExact = false;  ///< Constants give those bytes.
  std::shared_ptr<const ShaderVariable> variable{};
  std::optional<std::uint32_t> groupAxis{};  ///< Its element is this component of the workgroup's id.
  Texel texel = Texel::Unknown;
  bool interlocked = false;

  [[nodiscard]] bool picksAny() const { return isArray && !element; }
};

/// The shaders and descriptor sets that are bound for a draw or dispatch.
struct Bindings {
  static constexpr std::uint32_t noSet = ~0U;
  struct Set {
    std::uint32_t set = noSet;      ///< Into Recording::sets.
    std::uint32_t firstOffset = 0;  ///< Into Recording::dynamicOffsets.
    std::uint32_t offsetCount = 0;
  };
  std::shared_ptr<const std::vector<BindingUse>> uses;
  std::vector<Set> sets;
};

/// The members of a Draw that fixed-function state decides.
struct Rasterization {
  std::uint32_t writtenColors = 0;
  std::uint32_t blendedColors = 0;
  AspectMask tested{};
  AspectMask written{};
  AspectMask rasterizationOrder{};
  AspectMask feedbackLoop{};
  bool fragments = false;  ///< False under rasterizer discard.
  bool overlap = true;
  Interlock interlock = Interlock::None;
  bool advancedBlend = false;
  std::uint32_t samples = 1;    ///< Given only where a shader keeps to its own texel.
  bool coarse = false;          ///< A fragment may cover several pixels.
  Texel ownLayer = Texel::Own;  ///< Which built-in gives the framebuffer's layer, if that is known.
  bool activates = false;       ///< It is no draw, but begins transform feedback.

  bool operator==(const Rasterization&) const = default;
};

struct Recording;

using Features = decltype(Scenario::device);

struct Step {
  /// A draw, with `rasterization`, or else a dispatch or a transfer.
  struct Accesses {
    std::uint32_t firstUse = 0;  ///< Into Recording::uses.
    std::uint32_t useCount = 0;
    std::optional<std::uint32_t> bindings{};       ///< Into Recording::bindings.
    std::optional<std::uint32_t> rasterization{};  ///< Into Recording::rasterizations.
  };
  /// An index into Recording::actions, whose images, buffers and passes are the recording's own.
  struct Action {
    std::uint32_t action = 0;
  };
  /// An index into Recording::sequenced.
  struct Sequenced {
    std::uint32_t entry = 0;
  };

  Place place;
  std::uint32_t label = 0;  ///< Into Recording::labels.
  std::variant<Accesses, Action, Sequenced> what;
};

/// The commands whose meaning depends on what was submitted before.
struct SetEvent {
  Handle event = 0;
  StageMask stageMask{};
  PipelineBarrier barrier{};     ///< Of a vkCmdSetEvent2.
  std::optional<Digest> info{};  ///< Of a VkDependencyInfo that the wait must repeat.
};
struct ResetEvent {
  Handle event = 0;
  StageMask stageMask{};
};
struct WaitEvents {
  std::vector<Handle> events;
  PipelineBarrier barrier;
  Digest info{};
};
struct ExecuteCommands {
  std::shared_ptr<const Recording> secondary;
};

struct Queries {
  Handle pool = 0;
  Interval range{};
  bool isVideoSession = false;  ///< Its state keeps its order as one query does.
};

struct Recording {
  std::vector<Step> steps;
  std::vector<Use> uses;
  std::vector<Bindings> bindings;
  std::vector<std::uint32_t> dynamicOffsets;
  std::vector<Rasterization> rasterizations;
  std::vector<Command::Action> actions;
  std::vector<std::variant<SetEvent, ResetEvent, WaitEvents, ExecuteCommands>> sequenced;
  std::vector<Queries> queries;
  std::vector<ResourceRef> resources;
  std::vector<std::shared_ptr<const DescriptorSet>> sets;
  std::vector<std::shared_ptr<const RenderPass>> passes;
  std::vector<std::string> labels = {""};
  std::uint32_t queueFamily = 0;
  std::shared_ptr<const Features> features;  ///< Of its device.
  Digest digest;
  std::uint64_t weight = 0;  ///< Its steps, with those of its secondaries.
  Handle commandBuffer = 0;
  bool simultaneousUse = false;

  /// The dynamic offsets from those of a binding on.
  [[nodiscard]] std::span<const std::uint32_t> offsetsOf(const Bindings::Set& set,
                                                         const BindingUse& use) const {
    if (!use.dynamicOffsets || *use.dynamicOffsets >= set.offsetCount) return {};
    return std::span(dynamicOffsets).subspan(set.firstOffset, set.offsetCount).subspan(*use.dynamicOffsets);
  }
};

}  // namespace passproof::trace
