// The work that a scenario gives the machine: steps that touch memory, and gates between them.
#pragma once

#include <optional>
#include <vector>

#include "model/scenario/scenario.hpp"
#include "tests/operational/machine.hpp"

namespace passproof::operational {

constexpr ViewMask everyView = ~0U;

/// Part of an image or buffer. A buffer's bytes are its layers.
struct Place {
  std::size_t resource = 0;
  AspectMask aspects = aspect::color;
  Interval levels{0, 1};
  Interval layers{};

  [[nodiscard]] bool overlaps(const Place& other) const {
    return resource == other.resource && levels.overlaps(other.levels) && layers.overlaps(other.layers);
  }
};

/// A stretch of the command stream.
struct Span {
  Interval times{};
  ViewMask views = everyView;
  bool inSubpass = false;
};

/// A barrier, subpass dependency, semaphore or fence.
struct Gate {
  Span first;
  Span second;
  Masks masks;
  bool byRegion = false;
  std::optional<Place> place{};
  bool hostWait = false;
};

enum class Unit : std::uint8_t {
  Load,
  Store,
  Resolve,
  Raster,  ///< Tests, blending, attachment writes and clears.
  Input,
  Shader,  ///< A draw's access that goes through no attachment.
  Command,
  Transition,
  Idle,  ///< Where a draw could have read an attachment. It takes what was loaded, and does nothing with it.
};

struct Step {
  Unit unit = Unit::Command;
  std::size_t operation = 0;
  std::int64_t time = 0;
  ViewMask views = everyView;
  Place place{};
  StageMask stage{};
  AccessMask type{};
  bool writes = false;
  bool optional = false;  ///< It may miss any given cell.
  bool atomic = false;

  Rect area{};
  bool spills = false;  ///< It also rewrites what lies outside its area.
  /// If it touches only its own pixel: the image layer at layer 0 of the framebuffer.
  std::optional<std::int64_t> firstLayer{};

  std::optional<std::size_t> instance{};
  std::optional<std::size_t> subpass{};
  bool readOnlyLayout = false;
  bool feedbackLoop = false;
  bool otherAspect = false;  ///< The side effect of writing depth on stencil, or the reverse.

  std::optional<std::uint8_t> fragment{};  ///< Of a draw, which has two at a pixel if its primitives overlap.
  bool rasterizationOrder = false;
  bool interlock = false;

  bool finalTransition = false;
  /// The subpasses that first and last use its attachment, if that has MAY_ALIAS.
  std::optional<Interval> aliasLife{};
  /// The gates whose flushes a transition follows, and those whose invalidations it precedes.
  std::vector<std::size_t> afterFlushOf{};
  std::vector<std::size_t> beforeInvalidationOf{};
};

struct Storage {
  std::string memory;  ///< Empty if it shares none.
  std::optional<ImageIndex> image;
};

struct Recording {
  std::vector<Storage> resources;
  std::vector<Step> steps;  ///< In recording order.
  std::vector<Gate> gates;
};

/// Throws Unsupported.
Recording record(const Scenario& scenario, int frames, Variant variant, bool maintenance9);

}  // namespace passproof::operational
