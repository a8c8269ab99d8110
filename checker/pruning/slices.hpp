// Cuts an execution into independent questions, and finds the pairs in each that decide it.
#pragma once

#include "model/order/slice.hpp"

namespace passproof {

enum class PairSelection : std::uint8_t {
  Deciding,       ///< Whatever is put in place of the masks.
  ForGivenMasks,  ///< Far fewer in a long execution, since barriers with equal masks count as repeats.
  All,            ///< Every pair that collides, even if a rule exempts it.
};

struct Pruning {
  static constexpr std::size_t usualCrowd = 48;

  Pruning(PairSelection chosen = PairSelection::Deciding, std::size_t many = usualCrowd)
      : selection(chosen), crowd(many) {}

  PairSelection selection;
  /// Repeats are sought only where an access has more than this many others to pair with, or cells.
  /// So the report of a small input lists every pair.
  std::size_t crowd;
  std::size_t mostPairs = 30'000'000;
};

/// The slices that have a pair. They point into `execution`.
std::vector<Slice> slicesOf(const Execution& execution, const RuleSet& rules, const Deadline& deadline,
                            Pruning pruning = {});

/// The slices with all their pairs, if at most `mostLinks` touches lie between the two of a pair, over all
/// pairs.
std::optional<std::vector<Slice>> unprunedSlicesOf(const Execution& execution, const RuleSet& rules,
                                                   const Deadline& deadline, std::size_t mostLinks);

}  // namespace passproof
