// The model against the operational machine: race-free is one outcome, and a race is several.
#include "tests/operational/machine.hpp"

#include <fmt/format.h>

#include <catch2/catch.hpp>

#include "formats/write/text_report.hpp"
#include "tests/operational/random_scenario.hpp"
#include "tests/support/corpus.hpp"

namespace passproof::operational {
namespace {

constexpr std::uint32_t quickSeeds = 2000;

Verdict verdictOf(const Input& input, const RuleSet& rules = {}) {
  return test::check(input, Engine::Graph, rules).verdict;
}

/// The machine lacks one rule that adds races and one that removes them. A difference is by design
/// only if the model takes the machine's side without that rule.
std::optional<Rule> readingBehindDifference(const Input& input, Verdict verdict) {
  const Rule rule = verdict == Verdict::Race ? Rule::VisibilityForWrites : Rule::ThroughVisibleRead;
  if (verdictOf(input, {rule, RuleSet::Mutation::SwitchOff}) == verdict) return std::nullopt;
  if (verdict == Verdict::RaceFree && run(input.scenario, DrawReads::AlwaysHappen) != Outcomes::One)
    return std::nullopt;
  return rule;
}

/// An input on which the two agree.
struct Agreed {
  Input input;
  Verdict verdict;
};

class Comparison {
 public:
  void add(const Input& input, const std::string& label) {
    ++total_;
    const Result result = test::check(input, Engine::Graph);
    if (result.verdict == Verdict::Invalid || !result.unknowns.empty()) {
      ++counts_["left out: no verdict"];
      return;
    }
    try {
      const Outcomes outcomes = run(input.scenario);
      if ((result.verdict == Verdict::RaceFree) == (outcomes == Outcomes::One)) {
        ++counts_[std::string(nameOf(result.verdict))];
        if (agreed_.size() < quickSeeds) agreed_.push_back({input, result.verdict});
      } else if (const std::optional<Rule> reading = readingBehindDifference(input, result.verdict)) {
        ++counts_[fmt::format("by design: {}", infoOf(*reading).name)];
      } else {
        ++counts_["disagreement"];
        FAIL_CHECK(label << "\nThe machine contradicts this:\n" << textReport(result, {}));
      }
    } catch (const Unsupported& reason) {
      ++counts_[std::string("left out: ") + reason.what()];
    }
  }

  /// The share of all inputs on which both gave this verdict.
  [[nodiscard]] double share(Verdict verdict) const {
    return static_cast<double>(counts_.at(std::string(nameOf(verdict)))) / total_;
  }
  [[nodiscard]] const std::vector<Agreed>& agreed() const { return agreed_; }

  void print(std::string_view what) const {
    fmt::print("{} {}\n", total_, what);
    for (const auto& [kind, count] : counts_) fmt::print("{:8} {}\n", count, kind);
  }

 private:
  int total_ = 0;
  std::map<std::string, int> counts_;
  std::vector<Agreed> agreed_;  ///< The first few.
};

Comparison onSeeds(std::uint32_t count) {
  Comparison comparison;
  for (std::uint32_t seed = 0; seed < count; ++seed) {
    const std::string json = randomScenario(seed);
    comparison.add(test::inputFrom(json), fmt::format("seed {}: {}", seed, json));
  }
  comparison.print("random scenarios");
  return comparison;
}

const Comparison& quickSample() {
  static const Comparison comparison = onSeeds(quickSeeds);
  return comparison;
}

}  // namespace

TEST_CASE("the machine agrees with the model on the corpus") {
  Comparison comparison;
  for (const test::Case& one : test::corpus()) comparison.add(one.input, one.name);
  comparison.print("corpus cases");
  CHECK(comparison.share(Verdict::RaceFree) > 0.2);
  CHECK(comparison.share(Verdict::Race) > 0.2);
}

TEST_CASE("the machine agrees with the model on random scenarios") {
  CHECK(quickSample().share(Verdict::RaceFree) > 0.3);
  CHECK(quickSample().share(Verdict::Race) > 0.3);
}

TEST_CASE("the machine agrees with the model on many more", "[.long]") {
  const Comparison comparison = onSeeds(100'000);
  CHECK(comparison.share(Verdict::RaceFree) > 0.3);
}

TEST_CASE("the machine agrees with the model next to the corpus", "[.long]") {
  Comparison comparison;
  for (const test::Case& one : test::corpus()) {
    for (std::uint32_t seed = 0; seed < 200 && one.input.errors.empty(); ++seed) {
      Input input = one.input;
      const std::string changes = disturb(input.scenario, seed);
      comparison.add(input, fmt::format("{} with {}", one.name, changes));
    }
  }
  comparison.print("disturbed corpus cases");
  CHECK(comparison.share(Verdict::RaceFree) > 0.2);
}

TEST_CASE("the machine contradicts a model that lacks a rule") {
  // With these off the model misses races; with the others it invents them.
  const auto [rule, refuted] = GENERATE(table<Rule, Verdict>({
      {Rule::Availability, Verdict::Race},
      {Rule::VisibilityForReads, Verdict::Race},
      {Rule::AccessScopeNamesStages, Verdict::Race},
      {Rule::ByRegionIsLocal, Verdict::Race},
      {Rule::ViewLocalPairsViews, Verdict::Race},
      {Rule::AutomaticTransition, Verdict::Race},
      {Rule::OverlappingFragments, Verdict::Race},
      {Rule::MemoryAliasing, Verdict::Race},
      {Rule::FramesInFlight, Verdict::Race},
      {Rule::DependencyChain, Verdict::RaceFree},
      {Rule::RasterizationOrder, Verdict::RaceFree},
      {Rule::LoadComesFirst, Verdict::RaceFree},
      {Rule::ImplicitIncomingDependency, Verdict::RaceFree},
      {Rule::ThroughCertainWrite, Verdict::RaceFree},
  }));
  const RuleSet mutated(rule, RuleSet::Mutation::SwitchOff);
  const Verdict machines = refuted;
  INFO(infoOf(rule).name);
  CHECK(std::ranges::any_of(quickSample().agreed(), [&](const Agreed& one) {
    return one.verdict == machines && verdictOf(one.input, mutated) != machines;
  }));
}

}  // namespace passproof::operational
