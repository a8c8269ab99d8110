// Takes all submitted work once, in the order of the timeline, and follows what it does to each resource. A
// stretch cannot do that: it leaves out repeated work, and the reads of whatever it does not write.
#pragma once

#include <set>
#include <unordered_map>

#include "trace/stretches/readbacks.hpp"
#include "trace/stretches/window.hpp"

namespace passproof::trace {

class ResourceHistory {
 public:
  ResourceHistory(const RuleSet& rules, const Window& window, const PendingUses& pending)
      : rules_(rules), window_(&window), pending_(&pending), states_(rules, newWarnings_, true) {}

  void addQueueFamily(std::uint32_t family) { families_.insert(family); }
  void follow(const Run& run, const LastUse& use);
  void signal() { readbacks_.signal(); }
  void present(const Resource& image, std::uint32_t family, Place place);
  void copyOnHost(const Resource& image, const Use& use, std::optional<Layout> newLayout, Place place);
  /// Whether work that the host has not waited for may touch its memory.
  [[nodiscard]] bool mayBeInUse(const Resource& resource) const;

  void bind(const std::shared_ptr<Resource>& resource);
  void destroy(const Resource& resource, Place place);
  void map(std::uint64_t memory, Interval bytes, Place place);
  void unmap(std::uint64_t memory);
  void invalidate(std::uint64_t memory, Interval bytes, Place place);
  /// Returns the resources that were bound to it.
  std::vector<ResourceRef> free(std::uint64_t memory, Place place);
  /// Whether the host has yet to wait for some work that names the resource.
  [[nodiscard]] bool isInUse(const Resource& resource) const { return isInUse(resource.history.uses); }
  /// Likewise, for work whose shaders pick from an array of descriptors as they run.
  [[nodiscard]] bool areArraysInUse() const { return isInUse(arrayUses_); }

  /// Each mistake once. A call that is not followed may be all that they lack.
  Diagnostics finish();

 private:
  class Resources;

  void follow(const Run& run);
  void follow(const Command::Action& action, Resources& resources, const Site& site);
  void follow(const PipelineBarrier& barrier, Resources& resources);
  void followSequenced(const Run& run, std::uint32_t entry, Resources& resources, const Site& site);
  void followBindings(const Run& run, const Step::Accesses& accesses, const Site& site);
  static ResourceState& stateOf(const Resource& resource);
  ResourceState& touch(const Resource& resource);
  const PassInfo& infoOf(const std::shared_ptr<const RenderPass>& pass);
  const std::shared_ptr<Allocation>& allocationOf(std::uint64_t memory);
  [[nodiscard]] bool isInUse(const std::vector<LastUse>& uses) const;
  void warnOfDestruction(const Resource& resource, Place place, const LastUse& use);
  void checkReadback(const Resource& resource, Interval bytes, std::optional<Place> place);
  void checkReadbacks(const Allocation& allocation, std::optional<Place> place);
  void keepNewWarnings();

  ObjectRules rules_;
  const Window* window_;
  const PendingUses* pending_;
  Diagnostics newWarnings_;
  Diagnostics warnings_;
  std::set<std::string> given_;
  ResourceStates states_;
  Readbacks readbacks_;
  std::set<std::uint32_t> families_;
  std::map<std::uint64_t, std::shared_ptr<Allocation>> allocations_;
  std::unordered_map<std::shared_ptr<const RenderPass>, PassInfo> passes_;
  std::vector<LastUse> arrayUses_;
  LastUse current_;
  const RenderPass* pass_ = nullptr;
};

}  // namespace passproof::trace
