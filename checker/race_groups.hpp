// One finding for each cause: the races that one change cures, and those that repeat them.
#pragma once

#include <set>
#include <string>
#include <vector>

#include "checker/report.hpp"

namespace passproof {

/// In the order of a report.
enum class Standing : std::uint8_t { Certain, Possible, Tolerated };

Standing standingOf(const Race& race);

/// The same in every command: its place among the result's races, from 1, and then among the possible ones.
/// `race` must be one of these.
std::size_t numberOf(const Result& result, const Race& race);

/// What is to be changed at one place.
struct Edit {
  const Subject* subject;
  std::vector<Change> changes;  ///< Of that subject, with all that any frame needs.
  Origin place;
  std::vector<Origin> likewise{};  ///< Other calls of a trace that need the very same.

  [[nodiscard]] std::vector<std::string> help() const { return helpFor(changes, subject->scenario); }
};

struct RaceGroup {
  Standing standing;
  std::vector<const Race*> races{};  ///< The plainest first.
  std::vector<Edit> edits{};
};

/// The worst first. Races that a baseline accepts are left out.
std::vector<RaceGroup> groupsOf(const Races& races);

/// Those of one race, whose first pair is of `subject`.
std::vector<Edit> editsOf(const Subject& subject, const Race& race);

/// Gives the races the order of their groups, and so their numbers. None may have been accepted yet.
void putInOrder(Races& races);

/// Where several groups add to one mask, each then adds all that any does, so that the mask has one final
/// value.
void agreeOnMasks(const std::vector<RaceGroup*>& groups);

/// The object or call that a change edits, or that it adds to.
Origin placeOf(const Change& change, const Scenario& scenario);

/// A cure's words without handles and the numbers of calls, so that they are the same in every frame.
std::set<std::string> shapeOf(std::span<const Change> cure, const Scenario& scenario);
/// Likewise any words about a trace.
std::string withoutCounts(std::string_view text);

}  // namespace passproof
