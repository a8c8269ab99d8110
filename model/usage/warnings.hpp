// What is wrong with a scenario besides races.
#pragma once

#include "model/program.hpp"

namespace passproof {

/// `program` is the scenario's, and `outline` has no errors.
Diagnostics warningsFor(const Scenario& scenario, const Outline& outline, const Program& program);

/// Sets `forbiddenByLayout` of each access, from the layouts that its image is in.
void narrowShaderReads(Scenario& scenario);

}  // namespace passproof
