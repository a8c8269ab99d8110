// From racing pairs to races that a person can act on. Nothing here changes a verdict.
#pragma once

#include <functional>

#include "checker/graph/engine.hpp"
#include "checker/report.hpp"

namespace passproof {

using PairFilter = std::function<bool(const Access& first, const Access& second)>;

/// Groups the findings by cause, resource and hazard, leaving out those that only follow from others.
/// Each gets its cure. Past the deadline it stops as soon as it has a race to show,
/// and then clears `complete`.
struct Diagnosed {
  std::vector<Race> races;
  bool complete = true;
};
Diagnosed diagnose(const Subject& subject, const std::vector<Slice>& slices, std::vector<Finding> findings,
                   GraphEngine& engine, const Deadline& deadline, const PairFilter& wanted = {});

// The functions below take a pair that races under the choices that `engine` has in force.

Cause causeOf(GraphEngine& engine, const Touch& a, const Touch& b);

/// The chain that the fewest changes would make sufficient, with what each link lacks.
struct NearestChain {
  struct Step {
    DependencyId dependency;
    Masks missing{};
    DependencyFlags excess{};
  };
  std::vector<Step> steps;
};
/// It tries about this many dependencies, those nearest to the two accesses, in time that grows as their
/// square.
constexpr std::size_t usualCandidates = 96;
/// A chain that a repair may mend. Its semaphores may change too.
struct ChainToMend {
  std::function<bool(DependencyId)> mayUse;
  bool withAllCommands = false;  ///< Without it, only a semaphore's signal may gain ALL_COMMANDS.
  StageMask racingStages{};
};
NearestChain nearestChain(GraphEngine& engine, const Touch& a, const Touch& b,
                          std::size_t candidates = usualCandidates, const ChainToMend* toMend = nullptr);

std::string explanationOf(const Subject& subject, const Touch& a, const Touch& b, Cause cause,
                          const NearestChain& chain);
/// For a pair that this semaphore would order but for its stages.
std::string explanationOf(const Subject& subject, const Touch& a, const Touch& b, const Sync& semaphore);
/// What makes the two accesses meet, where that is not plain to see.
std::vector<std::string> notesOn(const Subject& subject, const Touch& a, const Touch& b);

void addSchedule(GraphEngine& engine, const RacingPair& pair, Witness& witness);

}  // namespace passproof
