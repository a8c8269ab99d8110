// A command buffer while it is recorded.
#pragma once

#include "trace/follow/shader_objects.hpp"
#include "trace/stretches/timeline.hpp"

namespace passproof::trace {

struct BufferSet;
struct Device;

struct BoundBuffer {
  std::uint32_t resource = 0;
  Interval bytes{0, 0};
  std::int64_t stride = 0;  ///< The size of an index, or a dynamic stride.
};

/// What is bound at one bind point.
struct Bound {
  std::shared_ptr<const Pipeline>
      pipeline;  ///< Or what `shaders` make together, once a command has used them.
  BoundShaders shaders;
  std::vector<Bindings::Set> sets;
  std::map<std::uint64_t, std::shared_ptr<const SetLayout>> pushedWith;  ///< By set number.
  std::optional<std::uint32_t> bindings;  ///< The recording's entry for these, if it has one yet.
  /// The workgroups of the dispatch that this entry is for, where they are known and pick descriptors.
  std::optional<std::array<Interval, 3>> groups;
};

struct TransformFeedback {
  std::map<std::uint32_t, BoundBuffer> buffers;
  bool isActive = false;
  std::set<std::uint32_t> resumed;  ///< The bindings that start where a counter says.
  std::vector<BoundBuffer> countersRead;
  std::vector<BoundBuffer> captured;  ///< The ranges that the draws of this activation write.
};

/// All that vkBeginCommandBuffer starts afresh.
struct RecordingState {
  std::shared_ptr<Recording> recording;
  Place begun;
  bool continuesPass = false;
  bool inInstance = false;
  bool ended = false;
  bool lost = false;  ///< An instance could not be read, so the rest of it is passed over.
  std::uint64_t epoch = 0;
  bool used = false;           ///< It has been submitted, or executed by another.
  std::optional<Run> asEnded;  ///< Until it is used.
  std::uint32_t depth = 0;     ///< Of its nested secondaries.
  std::unordered_map<const void*, std::uint32_t> indices;
  std::vector<std::uint32_t> labels;

  std::array<Bound, 3> bindPoints;
  States dynamic = States::unset();
  std::vector<View> descriptorBuffers;
  std::map<std::uint32_t, std::shared_ptr<BufferSet>>
      bufferSets;                                     ///< By their index in the recording's sets.
  std::set<std::shared_ptr<BufferSet>> executedSets;  ///< Those of its secondaries.
  std::vector<VertexBinding> vertexInput;
  std::map<std::uint32_t, BoundBuffer> vertexBuffers;
  BoundBuffer indexBuffer;
  std::optional<BoundBuffer> condition;
  TransformFeedback feedback;
  Texel ownLayer = Texel::Own;  ///< As in Rasterization.
  Handle videoSession = 0;
  std::uint32_t unmappedColors = 0;  ///< One bit for each colour attachment that no output location maps to.
  std::uint32_t usesBeforeStep = 0;
};

struct CommandBuffer : RecordingState {
  std::uint32_t queueFamily = 0;
  Device* device = nullptr;

  Bound& at(BindPoint point) { return bindPoints.at(static_cast<std::size_t>(point)); }
  /// The recording's own index.
  std::uint32_t indexOf(const ResourceRef& resource) { return indexIn(recording->resources, resource); }
  ImageRange rangeOf(const View& view) {
    return {indexOf(view.resource), view.part.aspects, view.part.mipLevels, view.part.elements};
  }
  template <class Object>
  std::uint32_t indexIn(std::vector<std::shared_ptr<const Object>>& list,
                        const std::type_identity_t<std::shared_ptr<const Object>>& object) {
    const auto [entry, isNew] = indices.try_emplace(object.get(), static_cast<std::uint32_t>(list.size()));
    if (isNew) list.push_back(object);
    return entry->second;
  }

  /// From a VkRenderingAttachmentLocationInfo. The blend state stays with the attachment, not the location.
  void mapLocations(const Field& info);
  /// Adds a use to the next step of accesses, unless it is empty.
  void use(const Use& use);
  void useBytes(std::uint32_t resource, Interval bytes, StageMask stage, AccessMask type,
                bool possible = false);
  /// A step that is no draw or dispatch, but may stand among draws.
  void addAmongDraws(Place place, const Rasterization& state = {});
  void useQueries(const Queries& queries);
  void addAccesses(Place place, std::optional<std::uint32_t> bindings = {},
                   std::optional<std::uint32_t> rasterization = {});
  void add(Place place, Command::Action action);
  void addSequenced(Place place, decltype(Recording::sequenced)::value_type command);

 private:
  void addStep(Place place, decltype(Step::what) what);
};

struct Follower;
/// Empty for a null handle. Without a size it reaches the end of the buffer.
BoundBuffer boundBuffer(Follower& follower, CommandBuffer& buffer, const Field& handle, const Field& offset,
                        const Field& size = {});
/// Adds what a draw with this pipeline writes by transform feedback to the next step.
void captureVertices(Follower& follower, CommandBuffer& buffer, const Pipeline& pipeline);

}  // namespace passproof::trace
