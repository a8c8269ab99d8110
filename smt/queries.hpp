// The question as SMT-LIB, for other solvers to check and for people to read and edit.
#pragma once

#include <functional>
#include <string>

#include "model/slices.hpp"
#include "smt/solver.hpp"

namespace passproof::smt {

/// Gives `emit` one query, or several for a large program, and returns whether Z3 finds a race in any.
/// Nothing in them is left out on account of the masks, so they stay right when one is edited.
bool emitQueries(Solver& solver, const Scenario& scenario, const Program& program, const RuleSet& rules,
                 const Deadline& deadline, const std::function<void(const std::string&)>& emit);

}  // namespace passproof::smt
