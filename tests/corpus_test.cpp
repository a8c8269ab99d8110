// Every case in corpus/ gets its verdict, causes and warnings, and the help that it gets cures it.
#include "tests/support/corpus.hpp"

#include <catch2/catch.hpp>
#include <filesystem>

#include "formats/write/scenario_writer.hpp"
#include "formats/write/text_report.hpp"

namespace passproof::test {

TEST_CASE("each engine gives every case its expected result") {
  for (const Case& one : corpusWithTraces()) {
    for (const Engine engine : {Engine::Smt, Engine::Graph, Engine::Both}) {
      const Result result = check(one.input, engine);
      INFO(one.name << "\n" << textErrors(result, {}) << textReport(result, {}));
      CHECK(nameOf(result.verdict) == one.verdict);
      CHECK(causesOf(result) == one.causes);
      CHECK(warningsOf(result) == one.warnings);
      const std::vector<std::string> readings = namesOf(result.readings);
      CHECK(std::set(readings.begin(), readings.end()) == one.readings);
      CHECK(result.contradictions.empty());
    }
  }
}

TEST_CASE("without the contested readings, just the proofs that name one are lost") {
  for (const Case& one : corpus()) {
    INFO(one.name);
    const Result result = check(one.input, Engine::Both, withoutReadings());
    CHECK(nameOf(result.verdict) == (one.readings.empty() ? one.verdict : "race"));
    CHECK(result.readings.empty());
  }
}

TEST_CASE("the tables list every file once") {
  std::multiset<std::string> files;
  for (const auto& entry : std::filesystem::recursive_directory_iterator(corpusFolder())) {
    std::filesystem::path path = entry.path().lexically_relative(corpusFolder());
    if (path.extension() == ".json" || path.extension() == ".jsonl")
      files.insert(path.replace_extension().generic_string());
  }
  std::multiset<std::string> listed;
  for (const Case& one : corpusWithTraces()) listed.insert(one.name);
  CHECK(files == listed);
}

TEST_CASE("a scenario that is written and read back gives the same result") {
  for (const Case& one : corpus()) {
    if (one.input.scenario.bare || one.verdict == "invalid" || one.verdict == "unknown") continue;
    const std::string text = scenarioAsJson(one.input.scenario, {});
    const Result result = check(inputFrom(text), Engine::Graph);
    INFO(one.name << "\n" << text << textErrors(result, {}) << textReport(result, {}));
    CHECK(nameOf(result.verdict) == one.verdict);
    CHECK(causesOf(result) == one.causes);
  }
}

TEST_CASE("following the help removes the races") {
  for (const Case& one : corpus()) {
    const Result result = check(one.input, Engine::Graph);
    std::vector<Change> changes;
    for (const Race& race : result.races.list) {
      for (const Change& change : race.cure) merge(changes, change);
    }
    const auto isAdvice = [](const Change& change) { return change.kind == Change::Kind::Advice; };
    if (changes.empty() || std::ranges::any_of(changes, isAdvice)) continue;
    const Result after = check(inputFrom(withChanges(one.input.scenario, changes)), Engine::Graph);
    INFO(one.name << "\n"
                  << textReport(result, {}) << "After the changes:\n"
                  << textErrors(after, {}) << textReport(after, {}));
    CHECK((after.verdict == Verdict::RaceFree || after.verdict == Verdict::Unknown));
  }
}

}  // namespace passproof::test
