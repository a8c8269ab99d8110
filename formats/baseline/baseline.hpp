// A baseline: the races and unknowns that a project accepts for now, one by one. docs/ci.md describes the
// file.
#pragma once

#include <functional>
#include <string>
#include <string_view>
#include <vector>

#include "formats/baseline/identity.hpp"

namespace passproof {

struct BaselineEntry {
  std::string file;  ///< From the baseline's folder.
  RaceIdentity race;
  std::string reason{};  ///< The user's own.
  Origin origin{};
  Guess guess = Guess::None;  ///< With one, it accepts the race only while that rests on the guess.
  /// In a trace with lines of source, the functions of the two calls. With them, it accepts only one finding.
  std::string functions{};
};

struct BaselineUnknown {
  std::string file;
  std::string input;
  std::string rule;
  std::string message;
  std::string reason{};
  Origin origin{};
};

struct Baseline {
  std::vector<BaselineEntry> races;
  std::vector<BaselineUnknown> unknowns;
};

/// A check that did not finish could hide any new race, so no baseline accepts that.
bool isAcceptable(const Diagnostic& unknown);

Baseline readBaseline(std::string_view bytes, Diagnostics& errors);
/// In an order that does not depend on that of the inputs or their commands.
std::string baselineText(Baseline baseline);

struct BaselineFiles {
  /// What an entry calls a result's file.
  std::function<std::string(const std::string&)> nameOf;
  /// Whether an entry's file is still there.
  std::function<bool(const std::string&)> exists;
};

struct BaselineComparison {
  /// Entries that are no longer needed, or that accept only part of a race, at their places in the baseline.
  Diagnostics notes;
  /// Accepts every race of the results, and keeps the entries that these say nothing about.
  Baseline renewed;
};

/// Marks the races and unknowns that the baseline accepts. No verdict changes.
BaselineComparison applyBaseline(const Baseline& baseline, const BaselineFiles& files,
                                 std::vector<Result>& results);

/// The races that no baseline accepts.
std::size_t newRaceCount(const Result& result);
/// Likewise the possible races and other reasons for `unknown`.
std::size_t newUnknownCount(const Result& result);

}  // namespace passproof
