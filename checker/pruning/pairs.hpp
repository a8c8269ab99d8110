// Finds the pairs that decide one slice.
#pragma once

#include <optional>

#include "checker/pruning/repeats.hpp"

namespace passproof {

/// Every pair that it leaves out races only if a shorter one does. So the shortest racing pair is listed.
class PairFinder {
 public:
  PairFinder(const Execution& execution, const RuleSet& rules, const Deadline& deadline, Pruning pruning)
      : execution_(&execution), rules_(rules), deadline_(deadline), pruning_(pruning) {}

  /// Fills in all of the slice but its touches.
  void complete(Slice& slice);
  /// Made when it is first needed.
  Settings& settings();

 private:
  static constexpr TouchIndex none = ~0U;
  /// The touches that a later one may still pair with are a list, from which the retired are unlinked.
  struct Entry {
    TouchIndex earlier = none;
    TouchIndex earlierWrite = none;
    bool retired = false;
    std::optional<ResourceId> overwrittenBy{};
  };

  void surveyResources();
  void addGroup(TouchRange group);
  void addPairsEndingAt(TouchIndex index, TouchIndex floor, TouchIndex groupBegin);
  TouchIndex nextLive(TouchIndex index, TouchIndex Entry::*list);
  void retire(TouchRange part);
  [[nodiscard]] bool isLinked(TouchIndex a, const Touch& b) const;
  [[nodiscard]] bool isWall(const Touch& c) const;
  bool overwrites(const Touch& c, TouchIndex a);

  const Execution* execution_;
  RuleSet rules_;
  Deadline deadline_;
  Pruning pruning_;
  std::optional<Settings> settings_;
  std::size_t pairCount_ = 0;
  std::size_t steps_ = 0;

  // Of the current slice.
  Slice* slice_ = nullptr;
  std::optional<Repeats> repeats_;
  bool crowded_ = false;
  std::vector<ResourceId> withSeveralCells_;
  std::vector<Entry> entries_;
  TouchIndex latestWrite_ = 0;  ///< Where the last operation that writes begins.
  std::vector<TouchRange> operations_;
  std::vector<TouchIndex> links_;
  std::vector<TouchIndex> overwritten_;
};

}  // namespace passproof
