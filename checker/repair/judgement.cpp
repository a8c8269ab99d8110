#include "checker/repair/judgement.hpp"

#include "model/lowering/lower.hpp"

namespace passproof {

Judgement::Judgement(const Scenario& scenario, const Deadline& deadline)
    : outline(outlineOf(scenario)),
      program(lower(scenario, outline, {})),
      slices(slicesOf(program, {}, deadline)),
      deadline_(deadline) {}

std::vector<Finding> Judgement::findings() {
  std::vector<Finding> result;
  GraphEngine(program, {}).findRaces(slices, deadline_, result);
  return result;
}

PairKey Judgement::keyOf(const Finding& finding) const {
  const Location& cell = second(finding).cell;
  return {program.idOf(*first(finding).access), program.idOf(*second(finding).access), cell.mipLevels.begin,
          cell.layers.begin, cell.aspects.bits};
}

}  // namespace passproof
