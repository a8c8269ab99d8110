// The Z3 engine: asks whether any pair can race, and while one can, for its witness.
#pragma once

#include <functional>
#include <string>

#include "model/slices.hpp"
#include "smt/solver.hpp"

namespace passproof::smt {

struct Question {
  const Scenario* scenario;
  const Program* program;
  const std::vector<Slice>* slices;
  RuleSet rules;
  Deadline deadline;
  /// If set, gets the text of each query that decides some slices.
  std::function<void(const std::string&)> emit;
};

/// Appends every racing pair to `findings`, which keeps those found so far if this throws Undecided.
void findRaces(Solver& solver, const Question& question, std::vector<Finding>& findings);

}  // namespace passproof::smt
