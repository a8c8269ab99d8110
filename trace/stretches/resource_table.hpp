// Gives the resources and passes of a stretch their places in its Scenario.
#pragma once

#include <unordered_map>

#include "trace/stretches/resources.hpp"

namespace passproof::trace {

/// What the images and buffers of a scenario stand for.
struct StretchResources {
  std::vector<const Resource*> images;
  std::vector<const Resource*> buffers;
};

class ResourceTable {
 public:
  explicit ResourceTable(Scenario& scenario) : scenario_(&scenario) {}

  /// An index into the scenario's images, or its buffers.
  std::uint32_t indexOf(const Resource& resource);
  PassIndex indexOf(const RenderPass& pass);
  ResourceRange rangeOf(const Resource& resource, const Part& part);
  StretchResources takeResources() { return std::move(resources_); }

  /// Gives one memory name to each group of resources whose placements overlap. An image of unknown size is
  /// taken to end before the next resource, and is named in `notModelled`.
  void shareMemory(Diagnostics& notModelled);

 private:
  void place(const Resource& resource, Interval placement, const std::string& memory);

  Scenario* scenario_;
  std::unordered_map<const void*, std::uint32_t> indices_;
  std::vector<const Resource*> bound_;
  StretchResources resources_;
};

}  // namespace passproof::trace
