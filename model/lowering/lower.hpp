// From a scenario to the accesses and dependencies that the rules judge.
#pragma once

#include "model/program.hpp"
#include "model/rules/catalog.hpp"

namespace passproof {

/// A race between any two frames has a twin among the first this many; docs/model.md has the argument.
std::uint32_t framesThatCoverAnyNumber(const Scenario& scenario);

/// `outline` is the scenario's, and has no errors. `frames` counts only where the scenario repeats.
Program lower(const Scenario& scenario, const Outline& outline, const RuleSet& rules,
              std::optional<std::uint32_t> frames = std::nullopt);

/// Whether two sets of rules that differ only in contested readings give the scenario the same program.
bool lowersAlike(const Scenario& scenario, const RuleSet& some, const RuleSet& others);

}  // namespace passproof
