#include "checker/repair/judgement.hpp"

#include "checker/pruning/slices.hpp"
#include "model/accesses/lower.hpp"

namespace passproof {

Judgement::Judgement(const Scenario& scenario, const Deadline& deadline, const RuleSet& ruleSet)
    : rules(ruleSet),
      outline(outlineOf(scenario)),
      execution(lower(scenario, outline, rules)),
      slices(slicesOf(execution, rules, deadline)),
      deadline_(deadline) {}

std::vector<Finding> Judgement::findings() {
  std::vector<Finding> result;
  GraphEngine(execution, rules).findRaces(slices, deadline_, result);
  return result;
}

PairKey Judgement::keyOf(const Finding& finding) const {
  const Location& cell = second(finding).cell;
  return {execution.idOf(*first(finding).access), execution.idOf(*second(finding).access),
          cell.mipLevels.begin, cell.elements.begin, cell.aspects.bits};
}

}  // namespace passproof
