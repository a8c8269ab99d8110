// Which of an input's dependencies were meant for a racing pair. A repair borrows no other.
#pragma once

#include <map>
#include <set>

#include "checker/repair/sides.hpp"

namespace passproof {

class Relevance {
 public:
  explicit Relevance(const Execution& execution) : execution_(execution) {}

  bool isMeantFor(DependencyId id, const PairToOrder& pair, const RaceSides& sides);
  /// Whether a buffer or image barrier has an earlier write in its range to make available.
  [[nodiscard]] bool followsWrite(const Dependency& barrier) const;
  /// Whether a resource is accessed from the one access on, or written before it.
  [[nodiscard]] bool isUsed(ResourceId resource, const Access& from) const;

 private:
  /// The resources of which a memory barrier names conflicting accesses on both sides.
  const std::set<ResourceId>& servedBy(DependencyId id);
  /// The accesses near a dependency that stand before it, or after it.
  [[nodiscard]] std::span<const Access> beside(const Dependency& dependency, bool before) const;

  const Execution& execution_;
  std::map<DependencyId, std::set<ResourceId>> served_;
};

}  // namespace passproof
