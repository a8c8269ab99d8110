// The dependencies and barriers that a repair may add, and the bits that it may add to each mask.
#pragma once

#include "checker/repair/synthesis.hpp"

namespace passproof {

/// The scenario with an empty, proposed dependency or barrier wherever one could help.
Scenario withProposals(const Scenario& scenario, const RuleSet& rules, const Deadline& deadline);

/// Every slot that a repair may widen while staying valid.
std::vector<OpenSlot> wideningsOf(const Scenario& scenario, const Judgement& judgement);

/// Drops the proposals that got no stages, and adds the self-dependencies that changed barriers need.
Scenario withoutUnusedProposals(Scenario solved, const Scenario& unsolved);

}  // namespace passproof
