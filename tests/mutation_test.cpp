// Switching off any one rule, or dropping its proviso, must change the verdict of some case, or for a rule
// that gives a warning, its warnings.
// corpus/rules.tsv names such a case for each rule, and an example of each cause.
#include <catch2/catch.hpp>

#include "checker/causes.hpp"
#include "tests/support/corpus.hpp"

namespace passproof::test {
namespace {

bool kills(const Case& one, Rule rule, RuleSet::Mutation mutation, Engine engine) {
  const Result result = check(one.input, engine, {rule, mutation});
  // The rules that give warnings stand last.
  return rule >= Rule::SemaphoreReuse ? warningsOf(result) != one.warnings
                                      : nameOf(result.verdict) != one.verdict;
}

const Case& exampleOf(std::string_view name) {
  static const auto rows = corpusTable("rules.tsv");
  const auto row = std::ranges::find_if(rows, [&](const auto& one) { return one.at(0) == name; });
  REQUIRE(row != rows.end());
  return caseNamed(row->at(1));
}

}  // namespace

TEST_CASE("every mutant of a rule is killed") {
  for (const RuleInfo& rule : allRules()) {
    for (const auto mutation : {RuleSet::Mutation::SwitchOff, RuleSet::Mutation::DropProviso}) {
      if (mutation == RuleSet::Mutation::DropProviso && rule.proviso.empty()) continue;
      const auto killsIt = [&](const Case& one) {
        return kills(one, rule.rule, mutation, Engine::Graph) && kills(one, rule.rule, mutation, Engine::Smt);
      };
      INFO(rule.name << (mutation == RuleSet::Mutation::SwitchOff ? ", switched off"
                                                                  : ", without its proviso"));
      CHECK((killsIt(exampleOf(rule.name)) || std::ranges::any_of(corpusWithTraces(), killsIt)));
    }
  }
}

TEST_CASE("the result of each rule's example rests on that rule") {
  for (const RuleInfo& rule : allRules()) {
    INFO(rule.name);
    CHECK(kills(exampleOf(rule.name), rule.rule, RuleSet::Mutation::SwitchOff, Engine::Both));
  }
}

TEST_CASE("each reading's example needs that reading") {
  for (const Reading& reading : allReadings())
    CHECK(exampleOf(reading.name).readings.contains(std::string(reading.name)));
}

TEST_CASE("each cause's example has that cause") {
  for (const CauseInfo& cause : allCauses()) {
    INFO(cause.name);
    CHECK(causesOf(check(exampleOf(cause.name).input)).contains(std::string(cause.name)));
  }
}

TEST_CASE("every other row of rules.tsv is a warning kind, or the possible race, that its case draws") {
  std::set<std::string> seen;
  for (const std::vector<std::string>& row : corpusTable("rules.tsv")) {
    const std::string& name = row.at(0);
    INFO(name);
    CHECK(seen.insert(name).second);
    const auto named = [&](const auto& info) { return info.name == name; };
    if (std::ranges::any_of(allRules(), named) || std::ranges::any_of(allCauses(), named) ||
        std::ranges::any_of(allReadings(), named))
      continue;
    const Result result = check(caseNamed(row.at(1)).input);
    if (name == possibleRace) {
      CHECK(!result.possible.list.empty());
      continue;
    }
    CHECK(std::ranges::any_of(allWarningKinds(), named));
    CHECK((warningsOf(result).contains(name) ||
           std::ranges::find(result.warnings, name, &Diagnostic::rule) != result.warnings.end()));
  }
}

}  // namespace passproof::test
