// Applies changes to a scenario and judges it again.
#pragma once

#include <map>
#include <set>

#include "checker/repair/cure.hpp"

namespace passproof {

/// Whether a pair that was safe may race after the change.
bool mayRemoveOrder(const Change& change);

class Trials {
 public:
  Trials(const Subject& subject, const Deadline& deadline) : subject_(subject), deadline_(deadline) {}

  struct Outcome {
    bool harms =
        false;  ///< The result has an error, a new warning or a new race. Then nothing else is known.
    std::set<const PairToOrder*> racing{};
  };
  /// Throws Undecided.
  Outcome run(std::span<const Change> changes, std::span<const PairToOrder* const> pairs);

 private:
  /// How many there are of each rule and VUID.
  using WarningCounts = std::map<std::pair<std::string, std::string>, std::size_t>;
  bool addsWarnings(const Scenario& scenario, const Outline& outline, const Execution& execution);

  const Subject& subject_;
  Deadline deadline_;
  std::optional<WarningCounts> warnings_;
};

}  // namespace passproof
