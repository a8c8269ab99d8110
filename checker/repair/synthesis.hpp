// Finds the cheapest values for some masks, with Z3's optimizer. docs/repair.md has the costs.
#pragma once

#include <functional>
#include <optional>

#include "checker/repair/judgement.hpp"
#include "checker/repair/slots.hpp"

namespace passproof {

namespace smt {
class Solver;
}

namespace cost {
constexpr unsigned accessType = 1;
constexpr unsigned allCommands = 40;
/// For being without BY_REGION where it could have it, or for losing VIEW_LOCAL.
constexpr unsigned global = 25;
constexpr unsigned newDependency = 100;
constexpr unsigned newBarrier = 120;

/// For adding one bit to a stage or access mask. A stage costs what its scope includes.
unsigned ofBit(Member member, std::uint64_t bit);
}  // namespace cost

/// A slot whose value is sought.
struct OpenSlot {
  Slot slot;
  std::uint64_t required = 0;
  std::uint64_t optional = 0;
};

/// A dependency or barrier that is only there if the search gives it stages.
bool isProposed(const Scenario& scenario, const Slot& slot);

class Synthesis {
 public:
  Synthesis(Scenario scenario, const RuleSet& rules, const Deadline& deadline);

  /// Pairs that may go on racing.
  std::set<PairKey> exempt;
  std::vector<OpenSlot> open;

  [[nodiscard]] const Scenario& scenario() const { return scenario_; }
  Judgement& judgement() { return judgement_; }

  /// Gives the judgement's execution the masks and flags of `values`, a copy of the scenario.
  void adopt(const Scenario& values);
  /// The pairs that race with them. Exempt ones are left out.
  std::vector<Finding> findingsWith(const Scenario& values);
  /// The pairs that race however strong the open slots are.
  std::vector<Finding> incurable();

  struct Solution {
    Scenario scenario;
    unsigned cost = 0;
  };
  /// Nothing if Z3 proves that no values make every pair safe. Throws Undecided.
  std::optional<Solution> cheapest(smt::Solver& solver);

 private:
  Scenario scenario_;
  Deadline deadline_;
  Judgement judgement_;
};

}  // namespace passproof
