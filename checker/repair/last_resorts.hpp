// The changes for races that no dependency or barrier can cure.
#pragma once

#include "checker/repair/judgement.hpp"

namespace passproof {

/// Whether it changed anything. None removes or narrows an access that a draw makes. `target` has the same
/// commands as the scenario of the judgement. `needs` gets the features that the changes need.
bool applyLastResorts(Scenario& target, const Judgement& judgement, const std::vector<Finding>& findings,
                      std::vector<std::string>& needs);

}  // namespace passproof
