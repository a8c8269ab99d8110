// The questions whose answer is another scenario: fix, tighten and solve. What they keep of the input
// keeps its Origin, and what they add has none, so that a writer can edit the user's own text.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "checker/check.hpp"
#include "checker/repair/slots.hpp"

namespace passproof {

struct Revision {
  std::optional<Scenario> scenario;  ///< Empty if there is none; `notes` then says why.
  std::vector<std::string> notes;
  unsigned cost = 0;                 ///< Of what `solve` finds.
  std::vector<std::string> needs{};  ///< What the changes ask of the device and the host.
};

/// Follows the help of `check` until no race is left, with the fewest contested readings, and widens the
/// result until the Khronos layer would accept it. The scenario must have a meaning. These throw Undecided
/// when time runs out.
Revision fix(const Scenario& scenario, const CheckOptions& options);

/// Removes and narrows synchronization until any one step more would add a race, break valid usage, need a
/// contested reading, draw a hazard from the Khronos layer, or weaken a bare pass's contract. The notes say
/// why each remaining bit stays.
Revision tighten(const Scenario& scenario, const CheckOptions& options);

/// The cheapest values of some slots that leave no race, or the proof that there are none. The notes name
/// the contested readings that the values need.
Revision solve(Checker& checker, const Scenario& scenario, const std::vector<Slot>& slots,
               const CheckOptions& options);

}  // namespace passproof
