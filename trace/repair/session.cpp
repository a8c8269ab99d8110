#include "trace/repair/session.hpp"

#include <charconv>

#include "trace/trace_reader.hpp"

namespace passproof::trace {

Result RepairSession::run(const TraceText& text, const OnStretch& onStretch) {
  Input input;
  input.file = file_;
  return traceFrom(
             text.open(), [survey = text.survey] { return survey; }, text.workingFolder)
      ->checkStretches(checker_, input, options, onStretch);
}

void RepairSession::noteExamples(const std::shared_ptr<const Subject>& stretch) {
  const Scenario& scenario = stretch->scenario;
  for (const Sync& sync : stretch->execution.syncs) {
    const std::optional<PartIndex> part =
        sync.kind == Sync::Kind::Barrier ? partOf(scenario, sync, {}) : std::nullopt;
    if (part) barrierExamples.try_emplace(*part, Example{stretch, sync.owner});
  }
  for (PassIndex pass = 0; pass < scenario.renderPasses.size(); ++pass) {
    if (const std::optional<CallNumber> call = callOf(scenario.renderPasses[pass]))
      passExamples.try_emplace(program.siteOf(*call), Example{stretch, pass});
  }
}

Result RepairSession::play(const Plan& plan, const OnStretch& onStretch) {
  return run(rewritten(text_, program, plan, NewCalls::Marked),
             [&](const Result& stretch, const std::vector<Source>& sources) {
               if (!stretch.races.subject) return;
               if (plan == Plan{}) noteExamples(stretch.races.subject);
               onStretch(stretch, sources);
             });
}

Result RepairSession::check(const Plan& plan) {
  return run(rewritten(text_, program, plan, NewCalls::ForPeople), {});
}

std::optional<CallNumber> RepairSession::callOf(const Command& command) const {
  const Call& call = command.call.value();
  const std::optional<CallNumber> found =
      program.find(command.origin.line, call.index & ~(markBefore | markAfter));
  // Some commands of a stretch are no call, and have the place of another.
  const bool isMarked = (call.index & (markBefore | markAfter)) != 0;
  return found && (isMarked || program.sites[program.siteOf(*found)].call == call.name) ? found
                                                                                        : std::nullopt;
}

std::optional<CallNumber> RepairSession::callOf(const RenderPass& pass) const {
  std::string_view path = pass.origin.path;
  path.remove_prefix(path.rfind(' ') + 1);
  std::uint64_t index = 0;
  std::from_chars(path.data(), std::to_address(path.end()), index);
  const std::optional<CallNumber> found = program.find(pass.origin.line, index);
  return found && !program.sites[program.siteOf(*found)].compatible.empty() ? found : std::nullopt;
}

std::optional<CallNumber> RepairSession::submissionOf(const Command& command, Source source) const {
  const auto found =
      program.submissionByIndex.find(source.submission != 0 ? source.submission : command.call.value().index);
  return found == program.submissionByIndex.end() ? std::nullopt : std::optional(found->second);
}

std::optional<PartIndex> RepairSession::barrierOf(const Command& command, std::uint32_t item) {
  const std::optional<CallNumber> call = callOf(command);
  if (!call) return std::nullopt;
  if (const std::uint64_t mark = command.call->index & (markBefore | markAfter); mark != 0)
    return program.newBarrier(program.siteOf(*call), mark == markAfter);
  const std::optional<std::size_t> entry = entryOf(*call, command.as<PipelineBarrier>()->barriers.at(item));
  return entry ? std::optional(program.formOf(*call).entries[*entry].part) : std::nullopt;
}

std::optional<std::size_t> RepairSession::entryOf(CallNumber call, const Barrier& barrier) const {
  const std::string_view path = barrier.origin.path;
  const std::vector<CallForm::Entry>& entries = program.formOf(call).entries;
  for (std::size_t index = 0; index < entries.size(); ++index) {
    if (barrier.executionOnly ? program.parts[entries[index].part].kind == SitePart::Kind::ExecutionBarrier
                              : entries[index].path.ends_with(path.substr(path.rfind('.') + 1)))
      return index;
  }
  return std::nullopt;
}

std::optional<PartIndex> RepairSession::dependencyOf(const RenderPass& pass, std::uint32_t item,
                                                     const Plan& plan) const {
  const std::optional<CallNumber> call = callOf(pass);
  if (!call) return std::nullopt;
  const CallForm& form = program.forms[program.calls[*call].form];
  if (item < form.entries.size()) return form.entries[item].part;
  std::size_t place = form.entries.size();
  for (const PartIndex part : plan.added) {
    if (program.parts[part].site == form.site && place++ == item) return part;
  }
  return std::nullopt;
}

std::optional<PartIndex> RepairSession::partOf(const Scenario& scenario, const Sync& sync, const Plan& plan) {
  if (sync.kind == Sync::Kind::SubpassDependency)
    return dependencyOf(scenario.renderPasses[sync.owner], sync.item, plan);
  if (sync.kind != Sync::Kind::Barrier) return std::nullopt;
  const Command& command = scenario.commands[sync.owner];
  return command.as<PipelineBarrier>() != nullptr ? barrierOf(command, sync.item) : std::nullopt;
}

const Instance* instanceAround(const Execution& execution, CommandIndex command, bool after) {
  const CommandIndex next = command + (after ? 1 : 0);
  const auto found = std::ranges::partition_point(execution.instances,
                                                  [&](const Instance& one) { return one.end() < next; });
  return found != execution.instances.end() && found->begin() < next ? &*found : nullptr;
}

}  // namespace passproof::trace
