// Z3, behind an interface that does not include it.
#pragma once

#include <cstdint>
#include <memory>
#include <vector>

#include "model/deadline.hpp"
#include "smt/formula.hpp"

namespace passproof::smt {

struct Penalty {
  Bool condition;
  unsigned weight;
};

/// One Z3 context. Making it takes longer than most queries, so keep it; use it from one thread at a time.
class Solver {
 public:
  Solver();
  Solver(const Solver&) = delete;
  Solver(Solver&&) = delete;
  Solver& operator=(const Solver&) = delete;
  Solver& operator=(Solver&&) = delete;
  ~Solver();

  /// Starts on a formula, which must outlive its use here. It may still grow.
  void open(const Formula& formula);

  /// Whether one of `goals` can hold together with all of `given`. Throws Undecided if Z3 gives up.
  bool satisfiable(const std::vector<Bool>& goals, const std::vector<Bool>& given, const Deadline& deadline);

  /// Whether all of `required` can hold. If so, the model has the least sum of penalties.
  bool minimize(const std::vector<Bool>& required, const std::vector<Penalty>& penalties,
                const Deadline& deadline);

  /// The value in the model of the last satisfiable query.
  bool valueOf(Bool term);
  std::uint64_t valueOf(Mask term);

 private:
  class Z3;
  template <class Query>
  bool guarded(Query query);

  std::unique_ptr<Z3> z3_;
};

/// Z3's version, such as "4.8.12".
std::string solverVersion();

}  // namespace passproof::smt
