// What is wrong with a scenario besides races.
#pragma once

#include "model/program.hpp"
#include "model/rules/catalog.hpp"

namespace passproof {

/// `program` is the scenario's, and `outline` has no errors.
Diagnostics warningsFor(const Scenario& scenario, const Outline& outline, const Program& program,
                        const RuleSet& rules);

/// Sets `forbiddenByLayout` of each access, from the layouts that its image is in.
void narrowShaderReads(Scenario& scenario);

}  // namespace passproof
