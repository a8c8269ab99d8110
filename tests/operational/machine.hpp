// A small device that runs a scenario in every way that its synchronization permits. It shares no
// code with the rules, so that each checks the other; docs/operational-machine.md describes it.
#pragma once

#include <cstdint>
#include <stdexcept>

#include "model/scenario/scenario.hpp"

namespace passproof::operational {

/// The scenario uses something that the machine lacks, or is too large for it.
class Unsupported : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

enum class Outcomes : std::uint8_t { One, Several };

/// Devices other than the usual one. Each accounts for a difference from the model.
enum class Variant : std::uint8_t {
  Usual,
  OneLayoutInAPass,      ///< It may have no transition to make between two subpasses.
  RewritesEqualLayouts,  ///< vkCmdPipelineBarrier makes a transition even to the same layout.
};

/// Whether timing can change what a valid scenario reads or leaves in memory. Throws Unsupported.
Outcomes run(const Scenario& scenario, Variant variant = Variant::Usual);

}  // namespace passproof::operational
