// From a scenario to the accesses and dependencies that the rules judge.
#pragma once

#include "model/accesses/execution.hpp"
#include "model/order/catalog.hpp"

namespace passproof {

/// A race between any two frames has a twin among the first this many; docs/model.md has the argument.
std::uint32_t framesThatCoverAnyNumber(const Scenario& scenario);

/// `outline` is the scenario's, and has no errors. `frames` counts only where the scenario repeats.
Execution lower(const Scenario& scenario, const Outline& outline, const RuleSet& rules,
                std::optional<std::uint32_t> frames = std::nullopt);

/// Whether two sets of rules that differ only in contested readings give the scenario the same execution.
bool lowersAlike(const Scenario& scenario, const RuleSet& some, const RuleSet& others);

}  // namespace passproof
