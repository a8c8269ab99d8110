#include "smt/queries.hpp"

#include "model/lists.hpp"
#include "smt/encoding.hpp"
#include "smt/smtlib.hpp"

namespace passproof::smt {

bool emitQueries(Solver& solver, const Scenario& scenario, const Question& question, bool hasEveryPair,
                 const std::function<void(const std::string&)>& emit) {
  // That makes a file of some tens of megabytes.
  constexpr std::size_t termsPerFile = 500'000;
  const auto& [execution, slices, rules, deadline] = question;
  std::string_view extent =
      hasEveryPair
          ? "It holds every pair of accesses that conflict."
          : "The input is large: a pair is left out if, whatever the masks, it races only when another does.";
  if (slices->empty()) extent = "No two accesses conflict: none writes a location that another touches.";

  bool racy = false;
  auto next = slices->begin();
  for (bool first = true; first || next != slices->end(); first = false) {
    Formula formula;
    Inputs inputs(formula, *execution);
    Encoding encoding(inputs, rules, deadline, &scenario);
    std::vector<Bool> races;
    while (next != slices->end() && formula.nodes().size() < termsPerFile)
      append(races, encoding.races(*next++));
    solver.open(formula);
    try {
      const bool satisfiable = solver.satisfiable(races, {}, deadline);
      emit(toSmtLib(formula, races, satisfiable ? "sat" : "unsat", extent));
      racy = racy || satisfiable;
    } catch (const Undecided&) {
      emit(toSmtLib(formula, races, "unknown", extent));
      throw;
    }
  }
  return racy;
}

}  // namespace passproof::smt
