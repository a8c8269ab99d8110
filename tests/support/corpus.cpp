#include "tests/support/corpus.hpp"

#include <fstream>
#include <sstream>
#include <stdexcept>

#include "formats/read/reader.hpp"
#include "trace/stretches/trace.hpp"
#include "trace/trace_reader.hpp"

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

/// Unlike a file's trace, it can be played many times.
class TraceInText final : public Trace {
 public:
  explicit TraceInText(std::string text) : text_(std::move(text)) {}
  void play(trace::Queues& queues, trace::Facts& facts) override {
    traceFrom(sourceOf(text_))->play(queues, facts);
  }

 private:
  std::string text_;
};

}  // namespace

std::string corpusFolder() { return PASSPROOF_CORPUS; }

std::vector<std::vector<std::string>> corpusTable(const std::string& file) {
  std::vector<std::vector<std::string>> rows;
  for (const std::string& line : split(contentsOf(file), '\n')) rows.push_back(split(line, '\t'));
  rows.erase(rows.begin());
  return rows;
}

namespace {

std::vector<Case> casesIn(const std::string& table, Input (*read)(const std::string& name)) {
  std::vector<Case> cases;
  for (const std::vector<std::string>& row : corpusTable(table)) {
    cases.push_back(
        {row.at(0), row.at(1), listIn(row.at(2)), listIn(row.at(3)), listIn(row.at(4)), read(row.at(0))});
    cases.back().input.file = row.at(0);
  }
  return cases;
}

}  // namespace

const std::vector<Case>& corpus() {
  static const auto cases =
      casesIn("expected.tsv", [](const std::string& name) { return inputFrom(contentsOf(name + ".json")); });
  return cases;
}

const std::vector<Case>& corpusWithTraces() {
  static const std::vector<Case> cases = [] {
    std::vector<Case> all = casesIn("traces.tsv", [](const std::string& name) {
      Input input;
      input.trace = std::make_shared<TraceInText>(contentsOf(name + ".jsonl"));
      return input;
    });
    all.insert(all.begin(), corpus().begin(), corpus().end());
    return all;
  }();
  return cases;
}

const Case& caseNamed(const std::string& name) {
  const auto found = std::ranges::find(corpusWithTraces(), name, &Case::name);
  if (found == corpusWithTraces().end()) throw std::runtime_error("the corpus has no case " + name);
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
