// Cuts a program into independent questions, and finds the pairs in each that decide it.
#pragma once

#include <optional>
#include <vector>

#include "model/deadline.hpp"
#include "model/program.hpp"
#include "model/rules/catalog.hpp"

namespace passproof {

using TouchIndex = std::uint32_t;

struct Pair {
  TouchIndex first;
  TouchIndex second;

  [[nodiscard]] std::uint64_t key() const { return (std::uint64_t{first} << 32U) | second; }
  auto operator<=>(const Pair&) const = default;
};

/// The accesses to one cell, or to all cells of resources that share memory.
struct Slice {
  std::vector<Touch> touches;  ///< In recording order.
  /// If these conflicting pairs are safe, so is every other. In order.
  std::vector<Pair> pairs;
  std::optional<ChoiceId> ifAliased;
  std::vector<TouchIndex> certainWrites;
  std::vector<TouchIndex> readingLoads;
  /// Empty, or for each touch an earlier one that it repeats (see repeats.hpp).
  std::vector<std::optional<TouchIndex>> twins;

  /// In order, the touches between the two of a pair that may be its third access.
  [[nodiscard]] std::vector<TouchIndex> linksBetween(Pair pair) const;
};

enum class PairSelection : std::uint8_t {
  Deciding,       ///< Whatever is put in place of the masks.
  ForGivenMasks,  ///< Far fewer in a long program, since barriers with equal masks count as repeats.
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

/// The slices that have a pair. They point into `program`.
std::vector<Slice> slicesOf(const Program& program, const RuleSet& rules, const Deadline& deadline,
                            Pruning pruning = {});

/// The slices with all their pairs, if at most `mostLinks` touches lie between the two of a pair, over all
/// pairs.
std::optional<std::vector<Slice>> unprunedSlicesOf(const Program& program, const RuleSet& rules,
                                                   const Deadline& deadline, std::size_t mostLinks);

/// One pair of one slice, and the choices under which it races.
struct Finding {
  std::uint32_t slice;
  Pair pair;
  std::vector<ChoiceId> choices;  ///< Those that are true, among those that bear on the pair.
};

}  // namespace passproof
