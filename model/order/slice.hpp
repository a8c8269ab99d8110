// The accesses that the rules judge together, and the pairs among them.
#pragma once

#include <optional>
#include <vector>

#include "model/accesses/execution.hpp"
#include "model/deadline.hpp"
#include "model/order/catalog.hpp"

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
  /// Empty, or for each touch an earlier one that it repeats (see checker/pruning/repeats.hpp).
  std::vector<std::optional<TouchIndex>> twins;

  /// In order, the touches between the two of a pair that may be its third access.
  [[nodiscard]] std::vector<TouchIndex> linksBetween(Pair pair) const;
};

/// One pair of one slice, and the choices under which it races.
struct Finding {
  std::uint32_t slice;
  Pair pair;
  std::vector<ChoiceId> choices;  ///< Those that are true, among those that bear on the pair.
};

}  // namespace passproof
