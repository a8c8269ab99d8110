// The causes of races. Their names are stable: reports, --allow and baselines use them.
#pragma once

#include <cstdint>
#include <span>
#include <string_view>

namespace passproof {

enum class Cause : std::uint8_t {
  NoDependency,
  StageNotCovered,
  NotAvailable,
  NotVisible,
  WriteNotVisible,
  ByRegion,
  ViewLocal,
  FeedbackLoop,
  FragmentOverlap,
  LoadAfterStore,
  EarlyDepthWrite,
  SampledReadOnlyAttachment,
  OutsideRenderArea,
  ByRegionBetweenPasses,
  HostWriteAfterDeviceWrite,
  EventRace,
  FreedInUse,
  FirstAcquire,
  InitialLayoutAfterBarrier,
  BarrierAfterFinalLayout,
  ReadOnlyStore,
};

struct CauseInfo {
  std::string_view name;
  /// A race by the letter of the specification that is common in shipped programs.
  bool tolerated;
  std::string_view anchor;
  std::string_view summary;
};

std::span<const CauseInfo> allCauses();
const CauseInfo& infoOf(Cause cause);

/// A release gave the name `former` to races that now have `cause`. Baselines and --allow may still say so.
struct FormerCause {
  Cause cause;
  Cause former;
  /// It did so only where a barrier on another resource lies between the two accesses.
  bool pastOtherBarrier = false;
};
std::span<const FormerCause> allFormerCauses();

/// The kinds of warning, described likewise.
std::span<const CauseInfo> allWarningKinds();

}  // namespace passproof
