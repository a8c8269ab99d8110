// A shader may use an image only in the layout that its descriptor gives [VkDescriptorImageInfo]. So one that
// picks from an array is taken to pass over the images that are in another, such as its own render target.
#pragma once

#include <unordered_map>

#include "trace/stretches/timeline.hpp"

namespace passproof::trace {

/// Gives each run, as it enters the timeline, the layouts that its images have then.
class LayoutsBeforeRuns {
 public:
  void note(Run& run);

 private:
  bool anyPicks_ = false;  ///< Until a shader picks from an array, nothing needs them.
};

/// Of two runs that differ only in the layouts that they find: whether `later` may pick all that `earlier`
/// may.
bool picksNoLess(const Run& later, const Run& earlier);

/// Follows them through one stretch.
class ImageLayouts {
 public:
  explicit ImageLayouts(std::span<const ItemRef> stretch);

  void enter(const Run& run);
  void follow(const Command::Action& action, const Recording& recording);
  /// The parts of an image's descriptor that are not known to be in another layout.
  std::vector<Part> usableParts(const Descriptor& descriptor);
  /// Whether it has left any out.
  [[nodiscard]] bool hasNarrowed() const { return hasNarrowed_; }

 private:
  class Resources;

  ResourceState& stateOf(const Resource& resource);

  bool isNeeded_ = false;
  bool hasNarrowed_ = false;
  Diagnostics unheeded_;  ///< The history gives these warnings.
  ResourceStates states_{{}, unheeded_, true};
  std::unordered_map<const Resource*, ResourceState> resources_;
  std::unordered_map<const RenderPass*, PassInfo> passes_;
};

}  // namespace passproof::trace
