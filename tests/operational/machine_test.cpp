// The model against the operational machine: race-free is one outcome, and a race is several.
#include "tests/operational/machine.hpp"

#include <fmt/format.h>

#include <catch2/catch.hpp>

#include "tests/operational/random_scenario.hpp"
#include "tests/support/corpus.hpp"
#include "tests/support/shrink.hpp"

namespace passproof::operational {
namespace {

constexpr std::uint32_t quickSeeds = 2000;

Verdict verdictOf(const Input& input, const RuleSet& rules = {}) {
  return test::check(input, Engine::Graph, rules).verdict;
}

/// No proof may differ. A race is by design only if the model takes the machine's side when one rule changes,
/// and the machine the model's on the device that the rule is about.
std::optional<Rule> readingBehindDifference(const Input& input, Verdict verdict) {
  using enum RuleSet::Mutation;
  if (verdict == Verdict::RaceFree) return std::nullopt;
  if (verdictOf(input, {Rule::VisibilityForWrites, SwitchOff}) != verdict) return Rule::VisibilityForWrites;
  const auto isProvedWith = [&](bool maintenance9) {
    Input stated = input;
    return stated.scenario.device.emplace("maintenance9", maintenance9).second &&
           verdictOf(stated, {Rule::VisibilityForWrites, SwitchOff}) != verdict;
  };
  if (isProvedWith(false) && isProvedWith(true)) return Rule::BarrierSelectsSlices;
  RuleSet joining(Rule::JoinedByTransition, DropProviso);
  joining.switchOff(Rule::VisibilityForWrites);
  const bool explained = verdictOf(input, joining) != verdict &&
                         run(input.scenario, Variant::OneLayoutInAPass) == Outcomes::Several;
  return explained ? std::optional(Rule::JoinedByTransition) : std::nullopt;
}

constexpr std::string_view disagreement = "disagreement";

/// The verdict if both give it, or else why they do not.
std::string compare(const Input& input) {
  const Result result = test::check(input, Engine::Graph);
  if (result.verdict == Verdict::Invalid || !result.unknowns.empty()) return "left out: no verdict";
  try {
    if ((result.verdict == Verdict::RaceFree) == (run(input.scenario) == Outcomes::One))
      return std::string(nameOf(result.verdict));
    const std::optional<Rule> reading = readingBehindDifference(input, result.verdict);
    return reading ? fmt::format("by design: {}", infoOf(*reading).name) : std::string(disagreement);
  } catch (const Unsupported& reason) {
    return std::string("left out: ") + reason.what();
  }
}

/// An input on which the two agree.
struct Agreed {
  Input input;
  std::string label;
  Verdict verdict;
};

class Comparison {
 public:
  void add(const Input& input, const std::string& label) {
    ++total_;
    const std::string kind = compare(input);
    ++counts_[kind];
    for (const Verdict verdict : {Verdict::RaceFree, Verdict::Race}) {
      if (kind == nameOf(verdict) && agreed_.size() < quickSeeds) agreed_.push_back({input, label, verdict});
    }
    if (kind != disagreement) return;
    fmt::print("{}, shrunk:\n{}\n", label, test::shrunk(input.scenario, [](const Scenario& smaller) {
                 return compare(test::inputFrom(smaller)) == disagreement;
               }));
    FAIL_CHECK(label << ": the machine contradicts the verdict " << nameOf(verdictOf(input)));
  }

  /// The share of all inputs on which both gave this verdict.
  [[nodiscard]] double share(Verdict verdict) const {
    return static_cast<double>(counts_.at(std::string(nameOf(verdict)))) / total_;
  }
  [[nodiscard]] const std::vector<Agreed>& agreed() const { return agreed_; }
  /// Whether other rules lose this verdict on an input where the machine gives it.
  [[nodiscard]] bool contradicts(const RuleSet& rules, Verdict verdict) const {
    return std::ranges::any_of(agreed_, [&](const Agreed& one) {
      return one.verdict == verdict && verdictOf(one.input, rules) != verdict;
    });
  }

  void print(std::string_view what) const {
    fmt::print("{} {}\n", total_, what);
    for (const auto& [kind, count] : counts_) fmt::print("{:8} {}\n", count, kind);
  }

 private:
  int total_ = 0;
  std::map<std::string, int> counts_;
  std::vector<Agreed> agreed_;  ///< The first few.
};

const Comparison& onSeeds() {
  static const Comparison comparison = [] {
    Comparison made;
    for (const std::uint32_t seed : seeds(quickSeeds))
      made.add(test::inputFrom(randomScenario(seed)), fmt::format("seed {}", seed));
    made.print("random scenarios");
    return made;
  }();
  return comparison;
}

const Comparison& onCorpus() {
  static const Comparison comparison = [] {
    Comparison made;
    for (const test::Case& one : test::corpus()) made.add(one.input, one.name);
    made.print("corpus cases");
    return made;
  }();
  return comparison;
}

}  // namespace

TEST_CASE("the machine agrees with the model on the corpus") {
  CHECK(onCorpus().share(Verdict::RaceFree) > 0.2);
  CHECK(onCorpus().share(Verdict::Race) > 0.2);
}

TEST_CASE("the machine agrees with the model on random scenarios") {
  CHECK(onSeeds().share(Verdict::RaceFree) > 0.3);
  CHECK(onSeeds().share(Verdict::Race) > 0.3);
}

TEST_CASE("the machine agrees with the model next to the corpus") {
  Comparison comparison;
  for (const std::uint32_t seed : seeds(quickSeeds)) {
    const auto [input, label] = disturbedCase(seed);
    comparison.add(input, label);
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
      {Rule::TransitionOnPath, Verdict::Race},
      {Rule::TransitionCoversAllSlices, Verdict::Race},
      {Rule::WrittenAttachmentIsNotLocal, Verdict::Race},
      {Rule::HostWriteNeedsDependency, Verdict::Race},
      {Rule::UnmadeRead, Verdict::RaceFree},
      {Rule::OwnSlices, Verdict::RaceFree},
      {Rule::DependencyChain, Verdict::RaceFree},
      {Rule::RasterizationOrder, Verdict::RaceFree},
      {Rule::LoadComesFirst, Verdict::RaceFree},
      {Rule::ImplicitIncomingDependency, Verdict::RaceFree},
      {Rule::ThroughCertainWrite, Verdict::RaceFree},
  }));
  INFO(infoOf(rule).name);
  CHECK(onSeeds().contradicts({rule, RuleSet::Mutation::SwitchOff}, refuted));
}

TEST_CASE("the machine contradicts such a model on the corpus, where random scenarios seldom need the rule") {
  using enum RuleSet::Mutation;
  const auto [rule, mutation, refuted] = GENERATE(table<Rule, RuleSet::Mutation, Verdict>({
      {Rule::OwnTexelInEachLayer, SwitchOff, Verdict::Race},
      {Rule::StoreCoversResolve, SwitchOff, Verdict::RaceFree},
      {Rule::WholeTransition, SwitchOff, Verdict::RaceFree},
      {Rule::WholeTransition, DropProviso, Verdict::Race},
      {Rule::ThroughCertainWrite, DropProviso, Verdict::Race},
      {Rule::ThroughVisibleRead, DropProviso, Verdict::Race},
      {Rule::AliasTransitionAfterEarlierAlias, DropProviso, Verdict::Race},
      {Rule::InitialTransitionAfterExternal, DropProviso, Verdict::Race},
  }));
  INFO(infoOf(rule).name);
  CHECK(onCorpus().contradicts({rule, mutation}, refuted));
}

TEST_CASE("without equal-layouts, the model is that of a device that rewrites them") {
  const RuleSet pedantic(Rule::EqualLayouts, RuleSet::Mutation::SwitchOff);
  RuleSet flushing = pedantic;
  flushing.switchOff(Rule::VisibilityForWrites);
  int lostProofs = 0;
  for (const Agreed& one : onSeeds().agreed()) {
    const auto isFirstGeneration = [](const Command& command) {
      const auto* barrier = command.as<PipelineBarrier>();
      return barrier != nullptr && std::ranges::any_of(barrier->barriers, &Barrier::isFirstGeneration);
    };
    if (one.verdict != Verdict::RaceFree ||
        std::ranges::none_of(one.input.scenario.commands, isFirstGeneration))
      continue;
    INFO(one.label);
    const bool races = run(one.input.scenario, Variant::RewritesEqualLayouts) == Outcomes::Several;
    CHECK(verdictOf(one.input, races ? pedantic : flushing) == (races ? Verdict::Race : Verdict::RaceFree));
    lostProofs += races ? 1 : 0;
  }
  CHECK(lostProofs > 0);
}

}  // namespace passproof::operational
