#include "checker/repair/judgement.hpp"

#include "model/lowering/lower.hpp"

namespace passproof {

Judgement::Judgement(const Scenario& scenario, const Deadline& deadline, const RuleSet& ruleSet)
    : rules(ruleSet),
      outline(outlineOf(scenario)),
      program(lower(scenario, outline, rules)),
      slices(slicesOf(program, rules, deadline)),
      deadline_(deadline) {}

std::vector<Finding> Judgement::findings() {
  std::vector<Finding> result;
  GraphEngine(program, rules).findRaces(slices, deadline_, result);
  return result;
}

PairKey Judgement::keyOf(const Finding& finding) const {
  const Location& cell = second(finding).cell;
  return {program.idOf(*first(finding).access), program.idOf(*second(finding).access), cell.mipLevels.begin,
          cell.layers.begin, cell.aspects.bits};
}

}  // namespace passproof
