// Finds the parts of a slice that repeat an earlier part, so that a long slice needs few pairs.
//
// A *group* is the touches of one render pass instance, or of one operation outside any. Two groups are
// alike when their touches and their own dependencies have one shape. Two operations of one subpass are
// alike when their touches have. Let x1 and x2 be twin touches of an earlier and a later such part. Then
//
//   (1) for b after both parts, x2 safe before b implies x1 safe before b;
//   (2) for a before both parts, a safe before x1 implies a safe before x2.
//
// For (1), take a chain from x2. It starts with none or more of its group's own dependencies, and
// leaves them by a second scope that includes all later work, or through a first scope that includes all
// earlier work. The twin dependencies meet the same scopes, since they are earlier. In one subpass no
// twin is needed: each first scope that holds x2 reaches back to the subpass's start. Implicit order
// looks only at what the shapes hold, and but for the host's never leaves an instance. For a third
// access c, use induction on the derivation: if c is in x2's part, x1 is safe before c's twin, and that
// before b; otherwise x1 is safe before c. (2) is the same with time reversed.
//
// So if (x1, b) races, so does the shorter (x2, b); and if (a, x2) races, so does the shorter (a, x1).
#pragma once

#include <optional>
#include <span>

#include "checker/pruning/shapes.hpp"
#include "checker/pruning/slices.hpp"

namespace passproof {

/// The dependencies that belong to each group. All slices of an execution share this.
class Settings {
 public:
  struct Setting {
    /// Of the dependencies' shape. There is none if a scope reaches into the group from elsewhere, or out.
    std::optional<std::uint32_t> number;
    DependencyId begin;
    DependencyId end;
    Landmarks landmarks;
  };

  Settings(const Execution& execution, Likeness likeness);
  /// Valid until the next call.
  const Setting& of(const Access& access);
  /// Whether some barrier names the resource.
  [[nodiscard]] bool isNamed(ResourceId resource) const { return named_[resource.index]; }

 private:
  void describe(Setting& setting, Interval ticks);
  [[nodiscard]] std::optional<InstanceId> instanceAt(Tick tick) const;

  const Execution* execution_;
  Likeness likeness_;
  std::vector<bool> named_;
  std::vector<Interval> strays_;  ///< Disjoint and in order: where the scopes of no instance begin or end.
  std::vector<std::optional<Setting>> ofInstances_;
  Setting ofOperation_;
  Shape shape_;
  ShapeMap<std::uint32_t> numbers_;
};

/// The touches [begin, end) of a slice.
struct TouchRange {
  TouchIndex begin = 0;
  TouchIndex end = 0;
};

/// What an operation's touches are, whenever they happen.
void addTouch(Shape& shape, const Touch& touch, bool withResource = true);

class Repeats {
 public:
  /// Fills in `slice.twins`.
  Repeats(Settings& settings, Slice& slice);

  /// The last like group among those given so far. `operations` are the group's, in order.
  std::optional<TouchRange> earlierGroup(std::span<const TouchRange> operations);
  /// The last like operation of the same subpass among those given so far.
  std::optional<TouchRange> earlierOperation(TouchRange operation);

 private:
  struct Group {
    TouchRange whole;
    std::vector<TouchIndex> samples;  ///< The first touch of each operation that its shape lists.
  };
  std::uint32_t numberOfOperation(TouchRange operation);
  void pairUp(TouchIndex earlier, TouchRange later);

  Settings* settings_;
  Slice* slice_;
  std::vector<ResourceId> anonymous_;
  Shape shape_;
  Shape groupShape_;
  ShapeMap<std::uint32_t> operationNumbers_;
  ShapeMap<Group> groups_;
  std::vector<TouchRange> lastOperations_;  ///< By number.
};

}  // namespace passproof
