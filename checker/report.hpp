// What comes out of a check.
#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "checker/causes.hpp"
#include "checker/change.hpp"
#include "checker/evidence.hpp"
#include "checker/readings.hpp"
#include "model/accesses/execution.hpp"

namespace passproof {

enum class Verdict : std::uint8_t { RaceFree, Race, Invalid, Unknown };
enum class Hazard : std::uint8_t { ReadAfterWrite, WriteAfterRead, WriteAfterWrite };

std::string_view nameOf(Verdict verdict);
std::string_view nameOf(Hazard hazard);

/// A scenario and its execution, which races refer to.
struct Subject {
  Scenario scenario;
  Execution execution;
  RuleSet rules{};  ///< That it was lowered and judged by.
};

/// Two accesses of a subject's execution, in recording order, and the cell of each.
struct RacingPair {
  AccessId first;
  AccessId second;
  Location firstCell;
  Location secondCell;
  std::shared_ptr<const Subject> subject{};  ///< For a trace, the stretch that it was found in.
};

/// The accesses of one operation in one view, fragment and stage.
struct ScheduleStep {
  enum class Pixels : std::uint8_t { All, OfFirstAccess, Others };
  std::vector<AccessId> accesses;
  Pixels pixels = Pixels::All;
};

struct Witness {
  std::vector<ChoiceId> choices;  ///< The open choices that are true; the others are false.
  bool oneRegion = false;         ///< The two accesses are in one framebuffer region.
  std::vector<SyncId> chain;      ///< The chain that comes nearest to ordering them.
  /// An order that every dependency permits, with the second access before the first. For a long
  /// execution it holds only the steps from the first access to the second; the rest keep their order.
  std::vector<ScheduleStep> schedule;
  bool scheduleIsComplete = false;
  std::string whyNoSchedule;
};

/// The pairs that share a cause, a resource and a hazard.
struct Race {
  Hazard hazard;
  Cause cause;
  std::string resource;
  /// One for each distinct pair of operations. The witness and the explanation are the first one's.
  std::vector<RacingPair> pairs{};
  std::size_t pairsLeftOut = 0;
  Origin origin{};
  std::string explanation{};
  std::vector<std::string> notes{};
  std::vector<Change> cure{};
  Witness witness{};
  std::optional<Evidence> confirmation{};
  bool accepted = false;      ///< By a baseline. It is still a race, and the verdict says so.
  Guess guess = Guess::None;  ///< That all its pairs rest on. With one, it is a possible race.
};

struct Races {
  std::shared_ptr<const Subject> subject;
  std::vector<Race> list;

  /// A race's witness and cure refer to the subject of its first pair.
  [[nodiscard]] const Subject& subjectOf(const RacingPair& pair) const {
    return pair.subject ? *pair.subject : *subject;
  }
};

/// The rule of a race that rests on a guess.
constexpr std::string_view possibleRace = "possible-race";

struct Result {
  std::string file;
  std::string name;
  Verdict verdict = Verdict::Invalid;
  std::string engine;
  Races races;
  Races possible;    ///< Those that rest on a guess. Like `unknowns`, they rule out a proof.
  Races allowed;     ///< Races that --allow turns into warnings.
  Races backToBack;  ///< For a bare pass: warnings about its edges.
  Diagnostics errors;
  Diagnostics warnings;
  Diagnostics unknowns;        ///< Why there is no proof.
  Diagnostics contradictions;  ///< Where the engines disagree.
  std::vector<std::string> assumptions;
  Readings readings;   ///< The contested ones that its proof needs.
  std::string proved;  ///< What a race-free verdict covers.
  std::optional<Evidence> control;
  std::string skipped;  ///< Why `confirm` ran nothing of it.

  /// Whether something besides a race rules out a proof.
  [[nodiscard]] bool hasUnknowns() const {
    return !unknowns.empty() || !possible.list.empty() || !contradictions.empty();
  }
  [[nodiscard]] std::size_t warningCount() const {
    return warnings.size() + allowed.list.size() + backToBack.list.size();
  }
};

}  // namespace passproof
