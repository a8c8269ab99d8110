// Gathers the evidence for one race, or runs the control for a race-free input, on one device.
#pragma once

#include "model/order/catalog.hpp"
#include "runtime_oracle/differences.hpp"

namespace passproof::oracle {

constexpr const char* mockRunsNothing = "the device is a mock, which runs nothing";

struct Experiment {
  const Races* races;
  const Race* race;  ///< None for the control.
  RuleSet rules;
  std::uint32_t runs;
  bool wantsPictures;
};

struct Outcome {
  Evidence evidence;
  Pictures pictures;
};

/// The native and the forced runs. Throws CannotRun if it can do neither.
Outcome comparePixels(Device& device, const Experiment& experiment);
/// The native run once more, on a device whose connection has the layer.
Evidence consultLayer(Device& device, const Experiment& experiment);

}  // namespace passproof::oracle
