// round_trip FILE...: writes each stretch of each trace, and each race that `extract` gives, as a scenario,
// and reads it back. It prints what then has other races, and last how much it has compared.
#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <set>
#include <span>

#include "cli/trace_files.hpp"
#include "formats/read/reader.hpp"
#include "formats/write/scenario_writer.hpp"
#include "formats/write/text_report.hpp"
#include "trace/stretches/extract.hpp"
#include "trace/stretches/trace.hpp"

namespace passproof {
namespace {

/// The scenario names each command after its call.
std::string callOf(const Subject& subject, AccessId id) {
  const Execution& execution = subject.execution;
  const Command& command =
      subject.scenario.commands[execution.operations[execution.accesses[id].operation].command];
  return command.call ? fmt::format("{} {}", command.call->name, command.call->index)
                      : command.name.substr(0, command.name.find(':'));
}

std::set<std::string> findingsOf(const Result& result) {
  std::set<std::string> findings;
  for (const Race& race : result.races.list) {
    for (const RacingPair& pair : race.pairs) {
      const Subject& subject = result.races.subjectOf(pair);
      findings.insert(fmt::format("{} {}: {}, {}", nameOf(race.hazard), infoOf(race.cause).name,
                                  callOf(subject, pair.first), callOf(subject, pair.second)));
    }
  }
  return findings;
}

class RoundTrip {
 public:
  RoundTrip() { options_.engine = Engine::Graph; }

  void run(const std::string& file) {
    Input input;
    input.file = file;
    const std::shared_ptr<Trace> trace = cli::openFile(file).trace;
    if (!trace) return;
    const Result whole =
        trace->checkStretches(checker_, input, options_, [&](const Result& part, const auto& /*sources*/) {
          if (!part.races.subject || part.races.subject->scenario.commands.empty()) return;
          // Its race was set aside for a command that the model does not cover, which no scenario holds.
          const std::string_view setAside = infoOf(Cause::WriteNotVisible).name;
          if (std::ranges::count(part.warnings, setAside, &Diagnostic::rule) != 0) return;
          ++stretches_;
          compare(file, part);
        });
    for (const Race& race : whole.races.list) {
      ++races_;
      const std::optional<Extracted> extracted = extractRace(checker_, race);
      if (extracted && extracted->result.races.list[extracted->race].cause == race.cause) {
        compare(file, extracted->result);
      } else {
        fail(file, "extract loses: " + race.explanation);
      }
    }
  }

  [[nodiscard]] int finish() const {
    fmt::print("{} stretches, {} races, {} differ\n", stretches_, races_, failures_);
    return failures_ == 0 ? 0 : 1;
  }

 private:
  void compare(const std::string& file, const Result& before) {
    const std::string text = scenarioAsJson(before.races.subject->scenario, {});
    const Result after = checker_.check(readInputs(file, text).inputs.at(0), options_);
    if (after.errors.empty() && after.unknowns.size() <= before.unknowns.size() &&
        findingsOf(before) == findingsOf(after))
      return;
    fail(file, fmt::format("before: {}\nafter: {}\n{}{}{}", findingsOf(before), findingsOf(after),
                           textErrors(after, {}), textReport(after, {}), text));
  }

  void fail(const std::string& file, const std::string& what) {
    ++failures_;
    fmt::print("differs: {}\n{}\n", file, what);
  }

  Checker checker_;
  CheckOptions options_;
  int stretches_ = 0;
  int races_ = 0;
  int failures_ = 0;
};

}  // namespace
}  // namespace passproof

int main(int count, char** arguments) {
  try {
    passproof::RoundTrip trip;
    for (const char* file : std::span(arguments, static_cast<std::size_t>(count)).subspan(1)) trip.run(file);
    return trip.finish();
  } catch (const std::exception& error) {
    static_cast<void>(std::fputs(error.what(), stderr));
    return 2;
  }
}
