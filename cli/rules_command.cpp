#include "cli/rules_command.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <sstream>

#include "cli/files.hpp"
#include "cli/terminal.hpp"
#include "formats/json/spelling.hpp"
#include "formats/read/reader.hpp"
#include "trace/trace_reader.hpp"

namespace passproof::cli {
namespace {

struct Example {
  std::string_view of;
  std::string_view file;
  std::string_view why;
  std::string_view json;
};

// NOLINTNEXTLINE(*-avoid-c-arrays): the generated rows decide the length.
constexpr Example examples[] = {
#include "examples.inc"
};

struct Entry {
  std::string_view section;
  std::string_view name;
  std::string text;
  std::string_view anchor;
  std::optional<RuleSet> without;
};

std::vector<Entry> entries() {
  std::vector<Entry> result;
  std::vector<CauseInfo> causes(allCauses().begin(), allCauses().end());
  std::ranges::stable_sort(causes, {}, &CauseInfo::tolerated);
  result.reserve(causes.size());
  for (const CauseInfo& cause : causes) {
    result.push_back(
        {cause.tolerated ? "Causes that are widely tolerated (--allow tolerated)" : "Causes of races",
         cause.name,
         std::string(cause.summary),
         cause.anchor,
         {}});
  }
  result.push_back({"Races that rest on a guess (--allow possible-race)",
                    possibleRace,
                    "Two unordered accesses meet only on a guess, such as which descriptor a shader picks or "
                    "where an address leads. With no other race, the verdict is unknown.",
                    {},
                    {}});
  for (const CauseInfo& kind : allWarningKinds())
    result.push_back({"Kinds of warning", kind.name, std::string(kind.summary), kind.anchor, {}});
  for (const Reading& reading : allReadings()) {
    result.push_back({"Contested readings (--pedantic turns them off)", reading.name,
                      fmt::format("{} Against it: {}", reading.statement, reading.objection), reading.anchor,
                      without({}, reading)});
  }
  for (const RuleInfo& rule : allRules()) {
    // A reading that is one rule has that rule's name.
    if (std::ranges::count(allReadings(), rule.name, &Reading::name) != 0) continue;
    const std::string proviso = rule.proviso.empty() ? "" : fmt::format(" Provided that {}.", rule.proviso);
    result.push_back({"Rules of the model", rule.name, std::string(rule.statement) + proviso, rule.anchor,
                      RuleSet(rule.rule, RuleSet::Mutation::SwitchOff)});
  }
  return result;
}

std::string wrapped(const std::string& text, std::size_t indent) {
  constexpr std::size_t width = 100;
  std::string result;
  std::size_t column = indent;
  std::istringstream words(text);
  for (std::string word; words >> word; column += word.size()) {
    const bool breaks = column + word.size() >= width;
    if (!result.empty()) result += breaks ? "\n" + std::string(indent, ' ') : " ";
    column = breaks ? indent : column + 1;
    result += word;
  }
  return result;
}

void list(const std::vector<Entry>& all) {
  constexpr std::size_t nameWidth = 38;
  std::string text;
  std::string_view section;
  for (const Entry& entry : all) {
    if (entry.section != section) text += fmt::format("{}{}\n", section.empty() ? "" : "\n", entry.section);
    section = entry.section;
    text += fmt::format("  {:{}} {}\n", entry.name, nameWidth, wrapped(entry.text, nameWidth + 3));
  }
  print(text + "\n`passproof rules NAME` explains one with an example.\n");
}

Input inputOf(const Example& example) {
  if (!isTrace(example.json)) return readInputs(std::string(example.file), example.json).inputs.at(0);
  Input input;
  input.file = example.file;
  input.trace = traceFrom(sourceOf(std::string(example.json)));
  return input;
}

/// The example is checked now, so what is shown is what `check` says.
void explain(const Entry& entry) {
  print(fmt::format("{} ({})\n\n  {}\n", entry.name, entry.section, wrapped(entry.text, 2)));
  if (!entry.anchor.empty()) print(fmt::format("  spec: {}\n", specificationLink(entry.anchor)));
  const auto* example = std::ranges::find(examples, entry.name, &Example::of);
  if (example == std::end(examples)) return;
  Checker checker;
  CheckOptions options;
  if (entry.name != "back-to-back") options.allow.insert("back-to-back");
  const Result with = checker.check(inputOf(*example), options);
  print(fmt::format("\nExample: {}\n\n{}\n{}", wrapped(std::string(example->why), 2), example->json,
                    textReport(with, outputStyle())));
  if (!entry.without) return;
  options.rules = *entry.without;
  const Result without = checker.check(inputOf(*example), options);
  print(without.verdict == with.verdict && without.warnings.size() < with.warnings.size()
            ? "\nWithout this rule there would be no such warning.\n"
            : fmt::format("\nWithout this rule the verdict would be: {}\n", nameOf(without.verdict)));
}

}  // namespace

ExitStatus runRules(const std::string& name) {
  const std::vector<Entry> all = entries();
  if (name.empty()) {
    list(all);
    return ExitStatus::Success;
  }
  std::vector<std::string> names;
  for (const Entry& entry : all) {
    if (entry.name == name) {
      explain(entry);
      return ExitStatus::Success;
    }
    names.emplace_back(entry.name);
  }
  const std::string suggestion = suggestionFor(name, names);
  throw UserError(fmt::format("\"{}\" is no cause, kind of warning, reading or rule; {}", name,
                              suggestion.empty() ? "`passproof rules` lists them" : suggestion));
}

}  // namespace passproof::cli
