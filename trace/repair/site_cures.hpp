// Carries the cures of one stretch over to the sites of its calls.
#pragma once

#include "trace/repair/session.hpp"

namespace passproof::trace {

/// The stretch was played with `played`. The cures are added to `plan`.
void addCures(RepairSession& session, const Races& races, const std::vector<Source>& sources,
              const Plan& played, Correcting correcting, Plan& plan);

/// A barrier in a subpass of a render pass object.
struct BarrierInSubpass {
  PartIndex barrier;
  SiteIndex pass;
  SubpassIndex subpass;

  auto operator<=>(const BarrierInSubpass&) const = default;
};
std::set<BarrierInSubpass> barriersInSubpasses(RepairSession& session, const Subject& stretch);

/// [VUID-vkCmdPipelineBarrier-None-07889] Gives each of these that the plan changes a self-dependency that
/// includes it.
void permitBarriers(Program& program, const std::set<BarrierInSubpass>& barriers, Plan& plan);

}  // namespace passproof::trace
