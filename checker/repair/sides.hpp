// What a dependency between two racing accesses must name, and how the input spells masks.
#pragma once

#include "checker/repair/cure.hpp"

namespace passproof {

/// The conflicting accesses of one command, or of one subpass, to one cell.
struct RaceSide {
  StageMask ordered{};  ///< The stages that need only an execution dependency.
  StageMask named{};    ///< Those that an access scope must hold, with `types`.
  AccessMask types{};

  [[nodiscard]] StageMask stages() const { return ordered | named; }
};

/// A layout transition has no stage. Its side is that of the accesses beyond it, which may be none.
struct RaceSides {
  explicit RaceSides(const PairToOrder& pair);

  [[nodiscard]] Masks masks() const { return {source.stages(), source.types, target.stages(), target.types}; }

  RaceSide source;
  RaceSide target;
};

/// The stages of a mask at which work runs: not TOP_OF_PIPE, BOTTOM_OF_PIPE, HOST or the ALL_ ones.
StageMask workStagesOf(StageMask written);

/// A stage through which a chain can go on from a dependency with this dstStageMask: one of `preferred` if it
/// names one, or else one that it names. None if it holds nothing back.
StageMask stageToChainAt(StageMask dstStageMask, StageMask preferred);

/// Whether a new barrier at this command should be a vkCmdPipelineBarrier, as the input's nearest is.
bool barriersAreFirstGeneration(const Scenario& scenario, CommandIndex near);
/// Likewise for vkQueueSubmit.
bool submitsAreFirstGeneration(const Scenario& scenario, CommandIndex near);

/// The masks with only bits that the generation and the device have, if they can be said so.
std::optional<Masks> spelledFor(const Scenario& scenario, Masks masks, bool firstGeneration);

}  // namespace passproof
