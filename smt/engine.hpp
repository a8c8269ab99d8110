// The Z3 engine: asks whether any pair can race, and while one can, for its witness.
#pragma once

#include "model/order/slice.hpp"
#include "smt/solver.hpp"

namespace passproof::smt {

struct Question {
  const Execution* execution;
  const std::vector<Slice>* slices;
  RuleSet rules;
  Deadline deadline;
};

/// Appends every racing pair to `findings`, which keeps those found so far if this throws Undecided.
void findRaces(Solver& solver, const Question& question, std::vector<Finding>& findings);

}  // namespace passproof::smt
