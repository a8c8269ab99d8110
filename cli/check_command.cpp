#include "cli/check_command.hpp"

#include <fmt/core.h>

#include <atomic>
#include <future>
#include <map>
#include <thread>

#include "cli/files.hpp"
#include "cli/terminal.hpp"
#include "formats/json/spelling.hpp"
#include "formats/write/json_report.hpp"

namespace passproof::cli {
namespace {

/// Each job keeps a solver of its own in memory.
constexpr unsigned mostDefaultJobs = 4;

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
  if (options.engine == Engine::Graph && !arguments.smtFolder.empty())
    throw UserError("--emit-smt2 writes Z3's queries, and --engine graph makes none");
  std::vector<std::string> names = {"tolerated"};
  for (const auto kinds : {allCauses(), allWarningKinds()}) {
    for (const CauseInfo& kind : kinds) names.emplace_back(kind.name);
  }
  for (const std::string& name : arguments.allow) {
    if (!name.starts_with("VUID-") && std::ranges::find(names, name) == names.end()) {
      throw UserError(fmt::format("--allow: \"{}\" is no cause or kind of warning; {}", name,
                                  suggestionFor(name, names)));
    }
    options.allow.insert(name);
  }
  return options;
}

std::vector<Result> checkPaths(const CheckArguments& arguments) {
  const CheckOptions shared = optionsFrom(arguments);
  const std::vector<Input> inputs = readPaths(arguments.paths, Traces::Accepted);
  if (!arguments.output.empty()) requireNotAnInput(arguments.output, inputs);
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
  const auto work = [&] {
    Checker checker;
    for (std::size_t index = next++; index < inputs.size(); index = next++) {
      CheckOptions options = shared;
      int queries = 0;
      if (!folder.empty()) {
        options.emitQuery = [&](const std::string& query) {
          ++queries;
          writeFile(folder / (stems[index] + (queries == 1 ? "" : fmt::format(".{}", queries)) + ".smt2"),
                    query);
        };
      }
      results[index] = checker.check(inputs[index], options);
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

void writeReport(const std::vector<Result>& results, const CheckArguments& arguments) {
  const bool toFile = !arguments.output.empty() && arguments.output != "-";
  const bool text = arguments.format == "text";
  std::string report = text ? "" : jsonReport(results);
  for (const Result& result : results) {
    printError(textErrors(result, errorStyle()));
    if (text && toFile) report += textErrors(result, {}) + textReport(result, {});
    if (text && !toFile) print(textReport(result, outputStyle()));
  }
  if (text && results.size() > 1) report += textSummary(results);
  if (toFile) {
    writeFile(toPath(arguments.output), report);
  } else {
    print(report);
  }
  if (results.empty()) throw UserError("there is nothing to check");
}

ExitStatus statusOf(const std::vector<Result>& results, const CheckArguments& arguments) {
  const auto any = [&](auto holds) { return std::ranges::any_of(results, holds); };
  if (any([](const Result& result) { return !result.contradictions.empty(); }))
    return ExitStatus::Contradiction;
  if (any([](const Result& result) { return result.verdict == Verdict::Invalid; }))
    return ExitStatus::Invalid;
  if (any([&](const Result& result) {
        return result.verdict == Verdict::Race || (arguments.strict && result.warningCount() > 0);
      }))
    return ExitStatus::Race;
  return any([](const Result& result) { return result.verdict == Verdict::Unknown; }) ? ExitStatus::Unknown
                                                                                      : ExitStatus::Success;
}

ExitStatus runCheck(const CheckArguments& arguments) {
  const std::vector<Result> results = checkPaths(arguments);
  writeReport(results, arguments);
  return statusOf(results, arguments);
}

}  // namespace passproof::cli
