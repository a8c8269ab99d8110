// The corpus with its expected results, and shortcuts for checking inputs in tests.
#pragma once

#include <map>
#include <set>
#include <string>
#include <vector>

#include "checker/check.hpp"

namespace passproof::test {

struct Case {
  std::string name;  ///< `topic/file`, without `.json`.
  std::string verdict;
  std::set<std::string> causes;
  std::set<std::string> warnings;  ///< VUIDs, or else kinds.
  std::set<std::string> readings;
  Input input;
};

/// The rows of corpus/expected.tsv.
const std::vector<Case>& corpus();
/// Those, and then the rows of corpus/traces.tsv.
const std::vector<Case>& corpusWithTraces();
const Case& caseNamed(const std::string& name);
std::string corpusFolder();
/// The rows of a table in the corpus folder, without its heading.
std::vector<std::vector<std::string>> corpusTable(const std::string& file);

/// The one input in a JSON text.
Input inputFrom(const std::string& json);
Input inputFrom(Scenario scenario);

/// These share one solver.
Result check(const Input& input, const CheckOptions& options);
Result check(const Input& input, Engine engine = Engine::Both, const RuleSet& rules = {});

std::set<std::string> causesOf(const Result& result);
std::set<std::string> warningsOf(const Result& result);

}  // namespace passproof::test
