#include "cli/check_command.hpp"

#include <fmt/format.h>

#include <atomic>
#include <future>
#include <map>
#include <thread>

#include "cli/baseline_file.hpp"
#include "cli/files.hpp"
#include "cli/output_files.hpp"
#include "cli/progress.hpp"
#include "cli/terminal.hpp"
#include "formats/json/spelling.hpp"
#include "formats/read/allow.hpp"
#include "formats/write/json_report.hpp"
#include "formats/write/junit_report.hpp"
#include "formats/write/sarif_report.hpp"
#include "trace/stretches/trace.hpp"
#include "version.hpp"

namespace passproof::cli {
namespace {

/// Each job keeps a solver of its own in memory.
constexpr unsigned mostDefaultJobs = 4;

std::vector<Input> readWithProgress(const CheckArguments& arguments) {
  const ReadOptions options{Traces::Accepted, arguments.excludes, arguments.strict, arguments.baseline};
  // Someone may be typing it, or watching the program that writes it.
  if (std::ranges::count(arguments.paths, "-") != 0) return readPaths(arguments.paths, options);
  const Progress progress("reading");
  return readPaths(arguments.paths, options);
}

std::vector<Result> checkInputs(std::vector<Input> inputs, const CheckArguments& arguments,
                                const CheckOptions& shared, const StretchObserver& observer) {
  const std::filesystem::path folder = toPath(arguments.smtFolder);
  std::vector<std::string> stems;
  if (!folder.empty()) {
    std::error_code error;
    std::filesystem::create_directories(folder, error);
    if (error)
      throw UserError(fmt::format("cannot make the folder {}: {}", arguments.smtFolder, error.message()));
    stems = fileStems(inputs);
  }

  std::vector<Result> results(inputs.size());
  std::atomic<std::size_t> next = 0;
  Progress progress("checking");
  const auto work = [&] {
    Checker checker;
    for (std::size_t index = next++; index < inputs.size(); index = next++) {
      progress.set(fmt::format("checking {} of {}: {}", index + 1, inputs.size(), inputs[index].file));
      CheckOptions options = shared;
      int queries = 0;
      if (!folder.empty()) {
        options.emitQuery = [&](const std::string& query) {
          ++queries;
          writeFile(folder / (stems[index] + (queries == 1 ? "" : fmt::format(".{}", queries)) + ".smt2"),
                    query);
        };
      }
      if (auto* calls = dynamic_cast<Trace*>(inputs[index].trace.get()); calls != nullptr && observer) {
        results[index] =
            calls->checkStretches(checker, inputs[index], options,
                                  [&](const Result& stretch, const std::vector<trace::Source>& /*sources*/) {
                                    observer(index, stretch);
                                  });
        continue;
      }
      results[index] = checker.check(std::move(inputs[index]), options);
    }
  };
  const unsigned jobs = arguments.jobs != 0
                            ? arguments.jobs
                            : std::clamp(std::thread::hardware_concurrency(), 1U, mostDefaultJobs);
  std::vector<std::future<void>> others;
  while (others.size() + 1 < std::min<std::size_t>(jobs, inputs.size()))
    others.push_back(std::async(std::launch::async, work));
  work();
  for (std::future<void>& other : others) other.get();
  return results;
}

std::string baselineSummary(const std::vector<Result>& results) {
  std::size_t all = 0;
  std::size_t fresh = 0;
  std::size_t unknowns = 0;
  std::size_t freshUnknowns = 0;
  for (const Result& result : results) {
    all += result.races.list.size();
    fresh += newRaceCount(result);
    unknowns += result.possible.list.size() + result.unknowns.size();
    freshUnknowns += newUnknownCount(result);
  }
  std::string races = fmt::format("races that the baseline accepts: {}; new races: {}\n", all - fresh, fresh);
  if (unknowns == 0) return races;
  return races + fmt::format("possible races and other unknowns that it accepts: {}; new ones: {}\n",
                             unknowns - freshUnknowns, freshUnknowns);
}

}  // namespace

std::vector<std::string> fileStems(const std::vector<Input>& inputs) {
  constexpr std::size_t longestStem = 120;
  std::vector<std::string> stems;
  std::set<std::string> taken;
  for (const Input& input : inputs) {
    std::string base = input.file == "-" ? "stdin" : toText(toPath(input.file).stem());
    if (!input.name.empty()) base += "-" + input.name;
    base.resize(std::min(base.size(), longestStem));
    std::ranges::replace_if(
        base,
        [](char letter) { return std::isalnum(static_cast<unsigned char>(letter)) == 0 && letter != '-'; },
        '_');
    std::string stem = base;
    for (int copy = 2; !taken.insert(lowerCase(stem)).second; ++copy) stem = fmt::format("{}-{}", base, copy);
    stems.push_back(stem);
  }
  return stems;
}

CheckOptions optionsFrom(const CheckArguments& arguments) {
  static const std::map<std::string, Engine> engines = {
      {"auto", Engine::Auto}, {"smt", Engine::Smt}, {"graph", Engine::Graph}, {"both", Engine::Both}};
  CheckOptions options;
  options.engine = engines.at(arguments.engine);
  options.timeout = std::chrono::duration<double>(arguments.timeoutSeconds);
  if (arguments.pedantic) options.rules = withoutReadings();
  if (options.engine == Engine::Graph && !arguments.smtFolder.empty())
    throw UserError("--emit-smt2 writes Z3's queries, and --engine graph makes none");
  for (const std::string& name : arguments.allow) {
    if (const std::optional<std::string> error = errorInAllow(name)) throw UserError("--allow: " + *error);
    options.allow.insert(name);
  }
  return options;
}

std::vector<Result> checkPaths(const CheckArguments& arguments, const std::function<void(Result&)>& amend,
                               const StretchObserver& observer) {
  const CheckOptions options = optionsFrom(arguments);
  const BaselineFile baseline(arguments);
  std::vector<Input> inputs = readWithProgress(arguments);
  baseline.leaveOutOf(inputs);
  if (arguments.writesToFile()) requireNotAnInput(arguments.output, inputs);
  std::vector<Result> results = checkInputs(std::move(inputs), arguments, options, observer);
  if (amend) std::ranges::for_each(results, amend);
  baseline.apply(results);
  return results;
}

void deliver(const std::string& text, const CheckArguments& arguments) {
  if (arguments.writesToFile()) return writeFile(toPath(arguments.output), text);
  print(text);
}

void writeReport(const std::vector<Result>& results, const CheckArguments& arguments) {
  const bool text = arguments.format == "text";
  const bool hasBaseline = !arguments.baseline.empty() || !arguments.newBaseline.empty();
  std::string report;
  const TextStyle style{!arguments.writesToFile() && outputStyle().color, arguments.verbose};
  const std::vector<std::string> reports = text ? textReports(results, style) : std::vector<std::string>();
  for (std::size_t index = 0; index < results.size(); ++index) {
    printError(textErrors(results[index], errorStyle()));
    if (text && arguments.writesToFile()) report += textErrors(results[index], {}) + reports[index];
    if (text && !arguments.writesToFile()) print(reports[index]);
  }
  if (text && results.size() > 1) report += textSummary(results);
  if (text && hasBaseline && !results.empty()) report += baselineSummary(results);
  if (arguments.format == "json") report = jsonReport(results);
  if (arguments.format == "sarif") report = sarifReport(results, version, hasBaseline);
  if (arguments.format == "sarif-github") report = sarifReportOfNew(results, version);
  if (arguments.format == "junit") report = junitReport(results, arguments.strict);
  deliver(report, arguments);
  if (results.empty()) throw UserError("there is nothing to check");
}

ExitStatus statusOf(const std::vector<Result>& results, const CheckArguments& arguments) {
  const auto any = [&](auto holds) { return std::ranges::any_of(results, holds); };
  if (any([](const Result& result) { return !result.contradictions.empty(); }))
    return ExitStatus::Contradiction;
  if (any([](const Result& result) { return result.verdict == Verdict::Invalid; }))
    return ExitStatus::Invalid;
  if (any([&](const Result& result) {
        return newRaceCount(result) > 0 || (arguments.strict && result.warningCount() > 0);
      }))
    return ExitStatus::Race;
  // An accepted race does not excuse what was left unchecked.
  if (any([](const Result& result) { return newUnknownCount(result) > 0; })) return ExitStatus::Unknown;
  return ExitStatus::Success;
}

ExitStatus runCheck(const CheckArguments& arguments) {
  const std::vector<Result> results = checkPaths(arguments);
  writeReport(results, arguments);
  return statusOf(results, arguments);
}

}  // namespace passproof::cli
