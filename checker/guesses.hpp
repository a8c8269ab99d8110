// Tells the racing pairs that are certain from those that meet only on a guess.
#pragma once

#include <set>
#include <unordered_set>

#include "checker/diagnosis/diagnosis.hpp"

namespace passproof {

class Guesses {
 public:
  /// `findings` are all those of the slices.
  Guesses(const std::vector<Slice>& slices, const std::vector<Finding>& findings, GraphEngine& engine);

  /// What it takes for two accesses that may touch one place to do so.
  [[nodiscard]] Guess between(const Access& a, const Access& b) const;

 private:
  /// Indirect ranges that race in every part, so that it does not matter which is meant.
  std::unordered_set<const Access*> racyThroughout_;
  /// Pairs that race only because a shader is not known to keep to its own pixel.
  std::set<std::pair<const Access*, const Access*>> safeAtOnePixel_;
};

/// The certain races and the possible ones are diagnosed apart, so that neither stands in for the other.
Diagnosed diagnoseWithGuesses(const Subject& subject, const std::vector<Slice>& slices,
                              std::vector<Finding> findings, GraphEngine& engine, const Deadline& deadline);

}  // namespace passproof
