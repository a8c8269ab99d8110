// [resources-bufferimagegranularity] A linear and a non-linear resource alias if they share a page.
#pragma once

#include <map>

#include "trace/stretches/resources.hpp"

namespace passproof::trace {

class SharedPages {
 public:
  /// Whether it begins in the page where a live resource of the other kind ends, or the reverse.
  bool add(const Resource& resource, std::int64_t pageSize);
  void remove(const Resource& resource);

 private:
  /// The allocation, the page, whether the resource is linear, and whether this is its end.
  using Edge = std::tuple<std::uint64_t, std::int64_t, bool, bool>;

  std::map<Edge, std::size_t> counts_;
  std::multimap<std::uint64_t, Edge> edges_;  ///< By the resource's serial.
};

}  // namespace passproof::trace
