#include "cli/extract_command.hpp"

#include <fmt/format.h>

#include "cli/files.hpp"
#include "cli/output_files.hpp"
#include "cli/terminal.hpp"
#include "formats/json/encoding.hpp"
#include "formats/write/scenario_writer.hpp"
#include "model/lists.hpp"
#include "trace/stretches/extract.hpp"
#include "trace/stretches/trace.hpp"

namespace passproof::cli {
namespace {

bool isOfTrace(const Result& result) { return result.verdict != Verdict::Invalid && !result.races.subject; }

/// In the order of their numbers.
std::vector<Race> certainAndPossible(const Result& result) {
  std::vector<Race> races = result.races.list;
  append(races, result.possible.list);
  return races;
}

void requireValid(const std::string& file, const Diagnostics& errors) {
  for (const Diagnostic& error : errors) printError(textDiagnostic(file, "error", error, errorStyle()));
  if (!errors.empty()) throw UserError(file + " is invalid");
}

std::optional<std::string> passesIn(const Input& input) {
  const TracePasses found = passesOf(dynamic_cast<Trace&>(*input.trace));
  requireValid(input.file, found.errors);
  // The file would lack what could not be read, and so be proved too easily.
  for (const Diagnostic& one : found.notModelled)
    printError(textDiagnostic(input.file, "unknown", one, errorStyle()));
  if (!found.notModelled.empty()) return std::nullopt;
  std::vector<std::pair<std::string, std::string>> passes;
  std::set<std::string> texts;
  std::map<std::string, int> uses;
  for (const std::shared_ptr<const RenderPass>& pass : found.passes) {
    std::string text = passAsJson(*pass);
    if (!texts.insert(text).second) continue;
    std::string name = pass->name;
    while (++uses[name] > 1) name = fmt::format("{} {}", pass->name, uses[name]);
    passes.emplace_back(std::move(name), std::move(text));
  }
  if (passes.empty())
    throw UserError(input.file + " creates no render pass object; --race N extracts the commands of a race");
  return passesAsJson(passes, "The render passes of " + printable(input.file));
}

}  // namespace

std::optional<std::string> raceAsScenario(const Input& input, std::size_t number,
                                          const CheckOptions& options) {
  Checker checker;
  const Result result = checker.check(input, options);
  requireValid(input.file, result.errors);
  const std::vector<Race> races = certainAndPossible(result);
  if (number > races.size())
    throw UserError(fmt::format("--race is {}, but {} has {} race{}", number, input.file, races.size(),
                                races.size() == 1 ? "" : "s"));
  const Race& race = races[number - 1];
  const std::optional<Extracted> extracted = extractRace(checker, race);
  if (!extracted) {
    note(input.file, std::string(extractionUndecided));
    return std::nullopt;
  }
  std::string description = fmt::format("Race {} of {}: {} on {}.", number, printable(input.file),
                                        nameOf(race.hazard), race.resource);
  for (const std::string& text : extracted->notes) {
    note(input.file, text);
    description += " " + text;
  }
  return scenarioAsJson(extracted->result.races.subject->scenario, description);
}

ExitStatus runExtract(const CheckArguments& arguments, std::size_t race) {
  const std::vector<Input> inputs = readPaths(arguments.paths, {Traces::Accepted});
  if (!inputs.empty()) requireValid(inputs.front().file, inputs.front().errors);
  if (inputs.size() != 1 || !inputs.front().trace)
    throw UserError(arguments.paths.front() + " is not a trace");
  if (!arguments.output.empty()) requireNotAnInput(arguments.output, inputs);
  const std::optional<std::string> text =
      race == 0 ? passesIn(inputs.front()) : raceAsScenario(inputs.front(), race, optionsFrom(arguments));
  if (!text) return ExitStatus::Unknown;
  if (arguments.output.empty() || arguments.output == "-") {
    print(*text);
  } else {
    writeFile(toPath(arguments.output), *text);
  }
  return ExitStatus::Success;
}

void confirmThroughScenarios(std::vector<Result>& results,
                             const std::function<void(std::vector<Result>&)>& confirm) {
  Checker checker;
  std::vector<Result> tried;
  std::vector<std::size_t> origins;
  std::vector<Race*> races;
  for (std::size_t index = 0; index < results.size(); ++index) {
    Result& result = results[index];
    const auto add = [&](Result one, Race* race) {
      tried.push_back(std::move(one));
      origins.push_back(index);
      races.push_back(race);
    };
    if (!isOfTrace(result)) {
      add(result, nullptr);
      continue;
    }
    if (result.races.list.empty()) result.skipped = "of a trace only the races are run";
    for (Race& race : result.races.list) {
      std::optional<Extracted> extracted = extractRace(checker, race);
      if (!extracted) {
        race.confirmation.emplace().reason = extractionUndecided;
        continue;
      }
      extracted->result.races.list = {extracted->result.races.list[extracted->race]};
      extracted->result.file = result.file;
      add(std::move(extracted->result), &race);
    }
  }
  confirm(tried);
  for (std::size_t index = 0; index < tried.size(); ++index) {
    if (races[index] == nullptr) {
      results[origins[index]] = std::move(tried[index]);
    } else {
      races[index]->confirmation = tried[index].races.list.front().confirmation;
    }
  }
  for (Result& result : results) {
    for (Race& race : result.possible.list)
      race.confirmation.emplace().reason = "it rests on a guess, and a run would only act the guess out";
  }
}

}  // namespace passproof::cli
