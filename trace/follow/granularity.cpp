#include "trace/follow/granularity.hpp"

namespace passproof::trace {

bool SharedPages::add(const Resource& resource, std::int64_t pageSize) {
  bool aliases = false;
  for (const bool isEnd : {false, true}) {
    if (isEnd && resource.image && !resource.requiredSize) continue;
    const std::int64_t offset = isEnd ? resource.placement().end : resource.offset;
    if (offset % pageSize == 0) continue;
    const Edge edge{resource.memory, offset / pageSize, resource.linear, isEnd};
    aliases = aliases || counts_.contains({resource.memory, offset / pageSize, !resource.linear, !isEnd});
    ++counts_[edge];
    edges_.emplace(resource.serial, edge);
  }
  return aliases;
}

void SharedPages::remove(const Resource& resource) {
  const auto [first, last] = edges_.equal_range(resource.serial);
  for (auto edge = first; edge != last; ++edge) {
    if (--counts_[edge->second] == 0) counts_.erase(edge->second);
  }
  edges_.erase(first, last);
}

}  // namespace passproof::trace
