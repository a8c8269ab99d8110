// What is wrong with a scenario besides races.
#pragma once

#include "model/accesses/execution.hpp"
#include "model/order/catalog.hpp"

namespace passproof {

/// `execution` is the scenario's, and `outline` has no errors.
Diagnostics warningsFor(const Scenario& scenario, const Outline& outline, const Execution& execution,
                        const RuleSet& rules);

/// Sets `forbiddenByLayout` of each access, from the layouts that its image is in.
void narrowShaderReads(Scenario& scenario);

}  // namespace passproof
