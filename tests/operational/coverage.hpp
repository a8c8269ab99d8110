// The part of the language that the machine runs.
#pragma once

#include "model/scenario/scenario.hpp"

namespace passproof::operational {

/// No submission, event, ownership transfer, setup, frame wait, memory offset or command of several accesses.
inline bool isPlain(const Scenario& scenario) {
  const auto isPlaced = [](const auto& resource) { return resource.placement.has_value(); };
  const auto needsMore = [](const Command& command) {
    const auto* barrier = command.as<PipelineBarrier>();
    const auto* present = command.as<Present>();
    const auto* acquire = command.as<Acquire>();
    return command.inSetup || std::ranges::any_of(command.accesses(), &ResourceAccess::frees) ||
           command.as<Signal>() != nullptr || command.as<Work>() != nullptr ||
           (present != nullptr && present->waits) || (acquire != nullptr && !acquire->followsPresent) ||
           (barrier != nullptr &&
            (barrier->events || std::ranges::any_of(barrier->barriers, [](const Barrier& one) {
               return one.ownership != Ownership::Kept;
             })));
  };
  return scenario.queues.size() <= 1 && scenario.objects.empty() && scenario.framesInFlight == 0 &&
         std::ranges::none_of(scenario.images, isPlaced) &&
         std::ranges::none_of(scenario.buffers, isPlaced) &&
         std::ranges::none_of(scenario.commands, needsMore);
}

}  // namespace passproof::operational
