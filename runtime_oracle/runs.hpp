// The two ways to record a program.
#pragma once

#include "runtime_oracle/recording.hpp"
#include "runtime_oracle/schedules.hpp"

namespace passproof::oracle {

enum class Barriers : std::uint8_t {
  AsWritten,
  Full,  ///< Also between all subpasses, and all commands outside instances.
};

/// The scenario's commands, call for call.
void recordNatively(Recording& recording, Barriers barriers = Barriers::AsWritten);
/// One step at a time in this order, with a full barrier after each.
void recordStepwise(Recording& recording, const Schedules& steps, const Schedule& schedule);

/// An instance's render area in the rig's pixels.
Rect renderAreaOf(const Rig& rig, const Instance& instance);

}  // namespace passproof::oracle
