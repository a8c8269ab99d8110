// The question as SMT-LIB, for other solvers to check and for people to read and edit.
#pragma once

#include <functional>
#include <string>

#include "smt/engine.hpp"
#include "smt/solver.hpp"

namespace passproof::smt {

/// Gives `emit` one query, or several for a large execution, and returns whether Z3 finds a race in any.
bool emitQueries(Solver& solver, const Scenario& scenario, const Question& question, bool hasEveryPair,
                 const std::function<void(const std::string&)>& emit);

}  // namespace passproof::smt
