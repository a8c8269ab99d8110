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
  auto operator<=>(const Pair&) const = default;
};

/// The accesses to one cell, or to all cells of resources that share memory.
struct Slice {
  std::vector<Touch> touches;  ///< In recording order.
  /// The conflicting pairs with no access between that always links them. If these are safe, every
  /// other conflicting pair is safe through that access, whatever the masks are.
  std::vector<Pair> pairs;
  /// For each touch, the last tick up to which its chains matter.
  std::vector<Tick> horizons;
  std::optional<ChoiceId> ifAliased;
};

enum class PairSelection : std::uint8_t { Deciding, All };

/// The slices that have a pair. They point into `program`.
std::vector<Slice> slicesOf(const Program& program, const RuleSet& rules, const Deadline& deadline,
                            PairSelection selection = PairSelection::Deciding);

/// One pair of one slice, and the choices under which it races.
struct Finding {
  std::uint32_t slice;
  Pair pair;
  std::vector<ChoiceId> choices;  ///< Those that are true, among those that bear on the pair.
};

}  // namespace passproof
