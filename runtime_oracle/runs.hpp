// The two ways to record an execution.
#pragma once

#include "runtime_oracle/recorder.hpp"
#include "runtime_oracle/schedules.hpp"

namespace passproof::oracle {

enum class Calls : std::uint8_t {
  AsWritten,
  WithFullBarriers,  ///< Also between all subpasses, and all commands outside instances.
  /// In another form that means the same, where the layer cannot see the plan's race in the first.
  ForTheLayer,
};
/// Whether `Calls::ForTheLayer` may differ from `Calls::AsWritten`.
bool hasFormForTheLayer(const Plan& plan);

/// The scenario's commands, call for call.
void recordNatively(Recorder& recorder, Calls calls = Calls::AsWritten);
/// One step at a time in this order, with a full barrier after each.
void recordStepwise(Recorder& recorder, const Schedules& steps, const Schedule& schedule);

/// An instance's render area in the rig's pixels.
Rect renderAreaOf(const Rig& rig, const Instance& instance);

}  // namespace passproof::oracle
