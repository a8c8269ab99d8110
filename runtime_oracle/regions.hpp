// How a stepwise run cuts the framebuffer in two, so that a race's two accesses fall in different halves.
#pragma once

#include "runtime_oracle/rig.hpp"
#include "runtime_oracle/schedules.hpp"

namespace passproof::oracle {

/// Part of a framebuffer. By default, all of it.
struct Region {
  Rect pixels{};
  Interval layers{};

  /// The layers of its image that an access through an attachment touches here.
  [[nodiscard]] Interval layersOf(const Access& access) const;
};

/// A framebuffer region is (x, y, layer, sample). The cut is between columns, unless the race's two accesses
/// are at one (x, y) and so differ in layer or sample.
class Cut {
 public:
  explicit Cut(const Rig& rig);

  /// Where a step runs in its turn for this half.
  [[nodiscard]] std::vector<Region> regionsOf(const std::vector<AccessId>& step, Half half) const;

 private:
  std::int64_t middle_ = 0;
  /// The framebuffer layer that is the left half.
  std::optional<std::int64_t> layer_;
  /// Only sample 0 is observed, so all work runs in the half that has it. The exception is this access to a
  /// whole pixel, whose fragment covers the other samples.
  std::optional<AccessId> byOtherSamples_;
  Half otherSamples_ = Half::Right;
};

/// Whether the schedule of the race's witness runs one framebuffer region ahead of another.
bool partsRegions(const Race& race);

}  // namespace passproof::oracle
