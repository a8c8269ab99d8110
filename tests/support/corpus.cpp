#include "tests/support/corpus.hpp"

#include <fstream>
#include <sstream>
#include <stdexcept>

#include "formats/read/reader.hpp"

namespace passproof::test {
namespace {

std::string contentsOf(const std::string& file) {
  std::ifstream stream(corpusFolder() + "/" + file, std::ios::binary);
  if (!stream) throw std::runtime_error("cannot read corpus/" + file);
  std::ostringstream text;
  text << stream.rdbuf();
  return text.str();
}

std::vector<std::string> split(const std::string& text, char separator) {
  std::vector<std::string> parts;
  std::istringstream stream(text);
  for (std::string part; std::getline(stream, part, separator);) parts.push_back(part);
  return parts;
}

std::set<std::string> listIn(const std::string& field) {
  const std::vector<std::string> parts = split(field == "-" ? "" : field, ',');
  return {parts.begin(), parts.end()};
}

}  // namespace

std::string corpusFolder() { return PASSPROOF_CORPUS; }

std::vector<std::vector<std::string>> corpusTable(const std::string& file) {
  std::vector<std::vector<std::string>> rows;
  for (const std::string& line : split(contentsOf(file), '\n')) rows.push_back(split(line, '\t'));
  rows.erase(rows.begin());
  return rows;
}

const std::vector<Case>& corpus() {
  static const std::vector<Case> cases = [] {
    std::vector<Case> result;
    for (const std::vector<std::string>& row : corpusTable("expected.tsv")) {
      result.push_back({row.at(0), row.at(1), listIn(row.at(2)), listIn(row.at(3)), listIn(row.at(4)),
                        inputFrom(contentsOf(row.at(0) + ".json"))});
      result.back().input.file = row.at(0);
    }
    return result;
  }();
  return cases;
}

const Case& caseNamed(const std::string& name) {
  const auto found = std::ranges::find(corpus(), name, &Case::name);
  if (found == corpus().end()) throw std::runtime_error("the corpus has no case " + name);
  return *found;
}

Input inputFrom(const std::string& json) {
  FileContents contents = readInputs("test.json", json);
  if (contents.inputs.size() != 1) throw std::runtime_error("expected one input in: " + json);
  return std::move(contents.inputs.front());
}

Input inputFrom(Scenario scenario) { return {"test", {}, std::move(scenario), {}, {}, {}}; }

Result check(const Input& input, const CheckOptions& options) {
  static Checker checker;
  return checker.check(input, options);
}

Result check(const Input& input, Engine engine, const RuleSet& rules) {
  CheckOptions options;
  options.engine = engine;
  options.rules = rules;
  return check(input, options);
}

std::set<std::string> causesOf(const Result& result) {
  std::set<std::string> causes;
  for (const Race& race : result.races.list) causes.emplace(infoOf(race.cause).name);
  return causes;
}

std::set<std::string> warningsOf(const Result& result) {
  std::set<std::string> warnings;
  for (const Diagnostic& warning : result.warnings)
    warnings.insert(warning.vuid.empty() ? warning.rule : warning.vuid);
  if (!result.backToBack.list.empty()) warnings.insert("back-to-back");
  return warnings;
}

}  // namespace passproof::test
