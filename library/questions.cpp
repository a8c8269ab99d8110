// check, fix and tighten.
#include <fmt/format.h>

#include "formats/edit/revise.hpp"
#include "formats/read/allow.hpp"
#include "formats/read/pass_reader.hpp"
#include "formats/read/scenario_reader.hpp"
#include "formats/write/text_report.hpp"
#include "library/revised_pass.hpp"
#include "library/scenario_state.hpp"
#include "library/structures.hpp"
#include "model/accesses/describe.hpp"
#include "model/lists.hpp"
#include "model/scenario/bare_pass.hpp"

namespace passproof::v1 {
namespace {

template <class Info>
Transcript transcriptOf(const Info& info, const Options& options) {
  Transcript transcript;
  writePass(transcript, info, options);
  return transcript;
}

Transcript transcriptOf(const Scenario& scenario, const Options& /*options*/) {
  return ScenarioState::of(scenario).transcript();
}

CheckOptions checkOptionsOf(const Options& options) {
  CheckOptions result;
  result.timeout = std::chrono::duration<double>(options.timeoutSeconds);
  result.allow = {options.allow.begin(), options.allow.end()};
  if (options.pedantic) result.rules = withoutReadings();
  return result;
}

/// The caller never saw the text, so places in it have paths and no lines.
Input inputOf(const std::string& text, bool isScenario) {
  Input input;
  const JsonDocument document(text);
  if (const std::optional<Diagnostic>& error = document.error()) {
    input.errors.push_back({error->rule, error->message, {error->origin.path}, error->help});
    return input;
  }
  ReadLog log{&document, false};
  Object root(Value::root(log));
  root.ignore({"passproof"});
  input.scenario = isScenario ? readScenario(root) : onItsOwn(readRenderPass(root));
  input.errors = std::move(log.errors);
  input.notModelled = std::move(log.notModelled);
  return input;
}

Input inputOf(const Transcript& transcript, const Options& options, bool isScenario) {
  Input input;
  input.errors = transcript.errors();
  for (const std::string& name : options.allow) {
    if (const std::optional<std::string> error = errorInAllow(name))
      input.errors.push_back({"invalid-input", *error, {"Options::allow"}});
  }
  if (!(options.timeoutSeconds > 0))
    input.errors.push_back({"invalid-input", "expected a number above 0", {"Options::timeoutSeconds"}});
  if (input.errors.empty()) input = inputOf(transcript.text(), isScenario);
  for (const Diagnostic& one : transcript.notModelled()) {
    if (std::ranges::count(input.notModelled, one.origin, &Diagnostic::origin) == 0)
      input.notModelled.push_back(one);
  }
  return input;
}

RacingAccess racingAccessOf(const Subject& subject, AccessId id) {
  const passproof::Access& access = subject.execution.accesses[id];
  RacingAccess result;
  result.description = describe(subject.scenario, subject.execution, access);
  result.writes = access.writes;
  if (!access.isTransition() && access.role != Role::Presentation) {
    result.stage = access.stage.bits;
    result.access = access.type.bits;
  }
  if (!subject.scenario.bare) {
    const CommandIndex command = subject.execution.operations[access.operation].command;
    result.command = static_cast<std::uint32_t>(indexInInput(subject.scenario, command));
    result.commandPath = commandPath(subject.scenario, command);
  }
  if (access.inPass && access.inPass->subpass != subpassExternal) result.subpass = access.inPass->subpass;
  if (access.inPass && access.inPass->attachment != attachmentUnused)
    result.attachment = access.inPass->attachment;
  return result;
}

Race publicRace(const Races& races, const passproof::Race& race) {
  const RacingPair& pair = race.pairs.front();
  const Subject& subject = races.subjectOf(pair);
  std::vector<std::string> help;
  for (const Change& change : race.cure) {
    // The library's race has no notes.
    if (change.kind == Change::Kind::Advice) help.push_back(change.advice);
    append(help, helpFor(change, subject.scenario));
  }
  return {std::string(infoOf(race.cause).name),
          std::string(nameOf(race.hazard)),
          race.resource,
          race.explanation,
          std::move(help),
          racingAccessOf(subject, pair.first),
          racingAccessOf(subject, pair.second),
          race.guess == Guess::None ? "" : std::string(nameOf(race.guess))};
}

void addMessages(std::vector<Message>& messages, const Diagnostics& diagnostics) {
  for (const Diagnostic& one : diagnostics)
    messages.push_back({one.rule, one.message, one.origin.path, one.help, one.vuid});
}

Verdict publicVerdict(passproof::Verdict verdict) {
  switch (verdict) {
    case passproof::Verdict::RaceFree: return Verdict::RaceFree;
    case passproof::Verdict::Race: return Verdict::Race;
    case passproof::Verdict::Invalid: return Verdict::Invalid;
    default: return Verdict::Unknown;
  }
}

Result resultOf(Input input, const Options& options, Checker& checker) {
  input.file = "passproof";
  const passproof::Result found = checker.check(input, checkOptionsOf(options));
  Result result;
  result.verdict = publicVerdict(found.verdict);
  for (const passproof::Race& race : found.races.list) result.races.push_back(publicRace(found.races, race));
  addMessages(result.errors, found.errors);
  addMessages(result.unknowns, found.unknowns);
  addMessages(result.unknowns, found.contradictions);
  addMessages(result.warnings, found.warnings);
  for (const Races* races : {&found.possible, &found.allowed, &found.backToBack}) {
    for (const passproof::Race& one : races->list) {
      const Race race = publicRace(*races, one);
      if (races == &found.possible) result.possibleRaces.push_back(race);
      std::string rule = races == &found.backToBack ? "back-to-back" : race.rule;
      std::string text = fmt::format("{} on \"{}\": {}", race.hazard, race.resource, race.explanation);
      if (one.guess != Guess::None) {
        rule = possibleRace;
        text += fmt::format(" It rests on a guess: {}.", sentenceOf(one.guess));
      }
      (races == &found.possible ? result.unknowns : result.warnings)
          .push_back({std::move(rule),
                      std::move(text),
                      one.origin.path,
                      race.help.empty() ? "" : race.help.front(),
                      {}});
    }
  }
  result.assumptions = found.assumptions;
  result.readings = namesOf(found.readings);
  result.report = textErrors(found, {}) + textReport(found, {});
  return result;
}

/// A fault of passproof's own must not reach the caller as an exception, nor as a proof.
template <class Work>
void guarded(Result& result, Work work) {
  try {
    work();
  } catch (const std::bad_alloc&) {
    throw;
  } catch (const std::exception& error) {
    result.verdict = Verdict::Unknown;
    result.unknowns.push_back(
        {"internal-error", error.what(), {}, "please report it with Result::input", {}});
    result.report = fmt::format("internal error: {}\n", error.what());
  }
}

template <class Given>
Result checked(const Given& given, const Options& options, Checker& checker) {
  const Transcript transcript = transcriptOf(given, options);
  Result result;
  guarded(result, [&] {
    result = resultOf(inputOf(transcript, options, std::is_same_v<Given, Scenario>), options, checker);
  });
  if (transcript.errors().empty()) result.input = transcript.text();
  return result;
}

template <class Given>
Result checked(const Given& given, const Options& options) {
  Checker checker;
  return checked(given, options, checker);
}

/// Revises `revision.result.input`. On success, `finish` must fill in the rest and check that.
template <class Finish>
void reviseWith(Revision& revision, Reviser reviser, const Options& options, Checker& checker,
                Finish finish) {
  const Result& before = revision.result;
  if (!before.errors.empty() || before.unknowns.size() > before.possibleRaces.size()) {
    for (const Message& one : before.errors.empty() ? before.unknowns : before.errors)
      revision.notes.push_back(one.path.empty() ? one.text : one.path + ": " + one.text);
    return;
  }
  guarded(revision.result, [&] {
    const RevisedText revised = reviseText(before.input, reviser, checker, checkOptionsOf(options));
    revision.notes = revised.reasons;
    if (revised.outcome != RevisedText::Outcome::Proved) return;
    revision.changes = revised.changes;
    revision.succeeded = finish(revised);
    if (!revision.succeeded) revision.notes.emplace_back("the revised input could not be proved race-free");
  });
}

template <class Revised, class Info>
Revised revisedPass(const Info& info, Reviser reviser, const Options& options) {
  Checker checker;
  Revised revision;
  revision.createInfo = info;
  revision.result = checked(info, options, checker);
  reviseWith(revision, reviser, options, checker, [&](const RevisedText& revised) {
    // The proof is of the very structures that the caller gets.
    Revised candidate = revision;
    adopt(candidate, revised.scenarios.at(0).renderPasses.at(0));
    candidate.result = checked(candidate.createInfo, options, checker);
    if (!candidate.result.raceFree()) return false;
    revision = std::move(candidate);
    return true;
  });
  return revision;
}

/// What a revision keeps has its place in the original, and what it adds has none.
std::vector<Barrier> barriersOf(const passproof::Scenario& revised, std::uint32_t originalCount) {
  std::vector<Barrier> barriers;
  std::size_t placed = 0;
  for (const Command& command : revised.commands) {
    if (const auto* all = command.as<PipelineBarrier>()) {
      for (const passproof::Barrier& one : all->barriers) {
        barriers.push_back({originalCount, one.origin.path,
                            static_cast<VkDependencyFlags>(all->dependencyFlags.bits),
                            memoryBarrierOf(one.masks)});
      }
    }
    const std::string& path = command.origin.path;
    for (; !path.empty() && placed < barriers.size(); ++placed) {
      barriers[placed].command = static_cast<std::uint32_t>(std::stoul(path.substr(path.find('[') + 1)));
      barriers[placed].commandPath = path;
    }
  }
  return barriers;
}

ScenarioRevision revisedScenario(const Scenario& scenario, Reviser reviser, const Options& options) {
  Checker checker;
  ScenarioRevision revision;
  revision.result = checked(scenario, options, checker);
  reviseWith(revision, reviser, options, checker, [&](const RevisedText& revised) {
    Result after = resultOf(inputOf(revised.text, true), options, checker);
    if (!after.raceFree()) return false;
    revision.result = std::move(after);
    revision.result.input = revised.text;
    const auto storage = std::make_shared<std::deque<VkMemoryBarrier2>>();
    revision.storage = storage;
    for (const RenderPass& pass : revised.scenarios.at(0).renderPasses)
      revision.renderPasses[pass.name] = dependenciesOf(pass, *storage);
    revision.barriers = barriersOf(revised.scenarios.at(0), ScenarioState::of(scenario).commands.count());
    return true;
  });
  return revision;
}

}  // namespace

Result check(const VkRenderPassCreateInfo& info, const Options& options) { return checked(info, options); }
Result check(const VkRenderPassCreateInfo2& info, const Options& options) { return checked(info, options); }
Result check(const Scenario& scenario, const Options& options) { return checked(scenario, options); }

PassRevision fix(const VkRenderPassCreateInfo& info, const Options& options) {
  return revisedPass<PassRevision>(info, Reviser::Fix, options);
}
PassRevision2 fix(const VkRenderPassCreateInfo2& info, const Options& options) {
  return revisedPass<PassRevision2>(info, Reviser::Fix, options);
}
ScenarioRevision fix(const Scenario& scenario, const Options& options) {
  return revisedScenario(scenario, Reviser::Fix, options);
}

PassRevision tighten(const VkRenderPassCreateInfo& info, const Options& options) {
  return revisedPass<PassRevision>(info, Reviser::Tighten, options);
}
PassRevision2 tighten(const VkRenderPassCreateInfo2& info, const Options& options) {
  return revisedPass<PassRevision2>(info, Reviser::Tighten, options);
}
ScenarioRevision tighten(const Scenario& scenario, const Options& options) {
  return revisedScenario(scenario, Reviser::Tighten, options);
}

}  // namespace passproof::v1
