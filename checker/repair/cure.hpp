// The one place where races get their cures. `check` prints them as help, and `fix` applies them.
#pragma once

#include <span>

#include "checker/graph/engine.hpp"
#include "checker/report.hpp"

namespace passproof {

/// Two touches that must be ordered for a race to go.
struct PairToOrder {
  std::size_t race;
  const Slice* slice;
  Pair pair;

  [[nodiscard]] const Touch& first() const { return slice->touches[pair.first]; }
  [[nodiscard]] const Touch& second() const { return slice->touches[pair.second]; }
};

/// Gives each race the best changes that pass a trial: they are applied, and then its pairs are safe, no
/// other pair races anew, and there is no new warning. A race for which none pass in time gets none.
void cureRaces(const Subject& subject, GraphEngine& engine, std::span<const PairToOrder> pairs,
               std::vector<Race>& races, const Deadline& deadline);

}  // namespace passproof
