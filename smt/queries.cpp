#include "smt/queries.hpp"

#include "model/lists.hpp"
#include "smt/encoding.hpp"
#include "smt/smtlib.hpp"

namespace passproof::smt {

bool emitQueries(Solver& solver, const Scenario& scenario, const Program& program, const RuleSet& rules,
                 const Deadline& deadline, const std::function<void(const std::string&)>& emit) {
  // Either makes a file of some tens of megabytes.
  constexpr std::size_t mostLinks = 100'000;
  constexpr std::size_t termsPerQuery = 500'000;
  std::string_view extent = "It holds every pair of accesses that conflict.";
  std::optional<std::vector<Slice>> slices = unprunedSlicesOf(program, rules, deadline, mostLinks);
  if (!slices) {
    slices = slicesOf(program, rules, deadline, PairSelection::Deciding);
    extent =
        "The input is large: a pair is left out if, whatever the masks, it races only when another does.";
  }
  if (slices->empty()) extent = "No two accesses conflict: none writes a location that another touches.";

  bool racy = false;
  auto next = slices->begin();
  for (bool first = true; first || next != slices->end(); first = false) {
    Formula formula;
    Inputs inputs(formula, program);
    Encoding encoding(inputs, rules, deadline, &scenario);
    std::vector<Bool> races;
    while (next != slices->end() && formula.nodes().size() < termsPerQuery)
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
