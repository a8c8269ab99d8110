// A small device that runs a scenario in every way that its synchronization permits. It shares no
// code with the rules, so that each checks the other; docs/operational-machine.md describes it.
#pragma once

#include <cstdint>
#include <stdexcept>

#include "model/scenario.hpp"

namespace passproof::operational {

/// The scenario uses something that the machine lacks, or is too large for it.
class Unsupported : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

enum class Outcomes : std::uint8_t { One, Several };

/// Whether a draw may miss a pixel with its reads, as it may with its writes.
enum class DrawReads : std::uint8_t { MayMiss, AlwaysHappen };

/// Whether timing can change what a valid scenario reads or leaves in memory. Throws Unsupported.
Outcomes run(const Scenario& scenario, DrawReads reads = DrawReads::MayMiss);

}  // namespace passproof::operational
