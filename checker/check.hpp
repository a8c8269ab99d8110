// Proves an input free of races, or shows them.
#pragma once

#include <chrono>
#include <functional>
#include <memory>
#include <set>
#include <string>

#include "checker/input.hpp"
#include "checker/report.hpp"
#include "model/order/catalog.hpp"

namespace passproof {

namespace smt {
class Solver;
}

enum class Engine : std::uint8_t { Auto, Smt, Graph, Both };

struct CheckOptions {
  static constexpr double defaultTimeoutSeconds = 60;
  /// `Auto` gives a larger execution to the graph engine.
  static constexpr std::size_t mostAccessesForZ3 = 1000;
  static constexpr std::size_t mostDependenciesForZ3 = 128;

  Engine engine = Engine::Auto;
  std::chrono::duration<double> timeout{defaultTimeoutSeconds};  ///< For each input.
  /// Causes whose races become warnings ("tolerated" stands for those that are), and warning kinds or VUIDs
  /// to leave out.
  std::set<std::string, std::less<>> allow;
  /// If set, gets the question as SMT-LIB queries. Z3's answer to them must agree with the verdict.
  std::function<void(const std::string&)> emitQuery;
  RuleSet rules;
  /// Readings that a result need not name. Finding which ones a proof needs takes more runs.
  Readings granted;

  /// Whether `allow` has the cause, by its name or by the one that a release gave all its races.
  [[nodiscard]] bool allows(Cause cause) const;
  /// That, or the name that a release gave this pair's race.
  [[nodiscard]] bool allows(Cause cause, const Execution& execution, const Touch& a, const Touch& b) const;
  [[nodiscard]] bool allows(const Race& race, const Execution& execution) const;
};

/// Keeps a solver between checks. Use one for each thread.
class Checker {
 public:
  Checker();
  Checker(const Checker&) = delete;
  Checker(Checker&&) = delete;
  Checker& operator=(const Checker&) = delete;
  Checker& operator=(Checker&&) = delete;
  ~Checker();

  /// The result keeps the scenario, so move a large input in.
  Result check(Input input, const CheckOptions& options);
  /// Started when it is first needed.
  smt::Solver& solver();

 private:
  std::unique_ptr<smt::Solver> solver_;
};

}  // namespace passproof
