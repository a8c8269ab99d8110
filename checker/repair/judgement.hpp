// A scenario's racing pairs by the graph engine, for searches that try many variants of one scenario.
#pragma once

#include <set>

#include "checker/graph/engine.hpp"
#include "checker/report.hpp"
#include "model/scenario/bare_pass.hpp"

namespace passproof {

/// Stays the same while only synchronization changes.
struct PairKey {
  AccessId first;
  AccessId second;
  std::int64_t mipLevel;
  std::int64_t layer;
  std::uint64_t aspect;
  auto operator<=>(const PairKey&) const = default;
};

class Judgement {
 public:
  /// The scenario must have a meaning.
  Judgement(const Scenario& scenario, const Deadline& deadline, const RuleSet& ruleSet = {});
  Judgement(const Judgement&) = delete;
  Judgement(Judgement&&) = delete;
  Judgement& operator=(const Judgement&) = delete;
  Judgement& operator=(Judgement&&) = delete;
  ~Judgement() = default;

  /// Judges the execution as it is now: its masks and given choices may be changed between calls.
  std::vector<Finding> findings();

  [[nodiscard]] const Touch& first(const Finding& finding) const {
    return slices[finding.slice].touches[finding.pair.first];
  }
  [[nodiscard]] const Touch& second(const Finding& finding) const {
    return slices[finding.slice].touches[finding.pair.second];
  }
  [[nodiscard]] PairKey keyOf(const Finding& finding) const;

  RuleSet rules;
  Outline outline;
  Execution execution;
  std::vector<Slice> slices;

 private:
  Deadline deadline_;
};

/// For a bare pass, the pass back to back holds the races within it and those at its edges.
inline Scenario subjectOfRepair(const Scenario& scenario) {
  return scenario.bare ? backToBack(scenario) : scenario;
}

}  // namespace passproof
