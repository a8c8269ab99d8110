// From a scenario to the accesses and dependencies that the rules judge.
#pragma once

#include "model/program.hpp"
#include "model/rules/catalog.hpp"

namespace passproof {

/// A race between any two frames has a twin between adjacent ones; docs/model.md has the argument.
constexpr std::uint32_t framesThatCoverAnyNumber = 2;

/// `outline` is the scenario's, and has no errors. `frames` counts only where the scenario repeats.
Program lower(const Scenario& scenario, const Outline& outline, const RuleSet& rules,
              std::uint32_t frames = framesThatCoverAnyNumber);

/// Whether two sets of rules that differ only in contested readings give the scenario the same program.
bool lowersAlike(const Scenario& scenario, const RuleSet& some, const RuleSet& others);

}  // namespace passproof
