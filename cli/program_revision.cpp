#include "cli/program_revision.hpp"

#include <fmt/format.h>

#include "cli/files.hpp"
#include "cli/output_files.hpp"
#include "cli/progress.hpp"
#include "cli/terminal.hpp"
#include "formats/stream/compress.hpp"
#include "formats/write/json_report.hpp"
#include "model/lists.hpp"
#include "trace/decode/field.hpp"
#include "trace/repair/advice.hpp"

namespace passproof::cli {
namespace {

/// With no site if the trace is invalid, which the check then says in full.
trace::Program programIn(const trace::TraceText& text, std::string& error) {
  try {
    return trace::readProgram(text);
  } catch (const trace::Malformed& cause) {
    error = cause.what();
  } catch (const Unreadable& cause) {
    error = cause.what();
  }
  return {};
}

void saveRevised(const StoredTrace& stored, const trace::TraceText& revised, const std::string& name) try {
  ByteSource bytes = [source = revised.open()](std::span<char> target) -> std::size_t {
    try {
      return source(target);
    } catch (const CutOff&) {
      return 0;
    }
  };
  if (stored.encoded)
    bytes = sourceOf(fromUtf8(
        {peek(bytes, ~std::size_t{0}), stored.encoded->encoding, stored.encoded->hadByteOrderMark, {}}));
  writeFile(toPath(name), stored.compression ? compressed(*stored.compression, std::move(bytes)) : bytes);
} catch (const Unreadable& error) {
  throw UserError(fmt::format("cannot write {}: the trace cannot be read again: {}", name, error.what()));
}

/// "2 changes at 1 site".
std::string sizeOfAdvice(const std::vector<trace::SiteChange>& changes) {
  std::set<const trace::ProgramSite*> sites;
  for (const trace::SiteChange& change : changes) sites.insert(change.site);
  return fmt::format("{} change{} at {} site{}", changes.size(), changes.size() == 1 ? "" : "s", sites.size(),
                     sites.size() == 1 ? "" : "s");
}

std::vector<std::string> notesOfFix(const trace::ProgramAdvice& advice, const Result& result) {
  std::vector<std::string> notes;
  if (std::ranges::any_of(advice.changes, &trace::SiteChange::onlyForPossibleRace))
    notes.emplace_back(
        "if you know that the possible races do not happen, --allow possible-race leaves their changes out");
  if (!result.races.list.empty() || !result.possible.list.empty())
    notes.emplace_back("no change to barriers, dependencies or semaphores was found for the races below");
  return notes;
}

std::vector<std::string> notesOfTighten(const trace::Program& program,
                                        const trace::ProgramRevision& revision) {
  using Kind = trace::SitePart::Kind;
  std::uint64_t all = 0;
  std::uint64_t removed = 0;
  std::uint64_t narrowed = 0;
  for (const trace::TracedCall& call : program.calls) {
    const std::vector<trace::CallForm::Entry>& entries = program.forms[call.form].entries;
    for (const trace::CallForm::Entry& entry : entries) {
      const Kind kind = program.parts[entry.part].kind;
      if (kind > Kind::ExecutionBarrier || (kind == Kind::ExecutionBarrier && entries.size() > 1)) continue;
      ++all;
      if (revision.plan.changes(program, entry.part))
        ++(revision.plan.removed.contains(entry.part) ? removed : narrowed);
    }
  }
  std::vector<std::string> notes = {fmt::format("of {} barrier{}, {} can go and {} can be narrower", all,
                                                all == 1 ? "" : "s", removed, narrowed)};
  if (removed + narrowed == 0) return notes;
  notes.emplace_back(
      "passproof knows only this run: other frames, scenes, settings or devices may need a barrier that it "
      "did not");
  if (!revision.result.races.list.empty())
    notes.emplace_back("the program has races, to which these changes add none");
  return notes;
}

trace::ProgramRevision revisionOf(Reviser reviser, trace::RepairSession& session, const ProcessTrace& one) {
  const Progress progress((reviser == Reviser::Fix ? "repairing " : "tightening ") + one.label);
  std::string unreadable;
  session.program = programIn(one.stored.text, unreadable);
  trace::ProgramRevision revision;
  if (!unreadable.empty()) {
    revision.result = session.check({});
  } else {
    revision = reviser == Reviser::Fix ? trace::fixProgram(session) : trace::tightenProgram(session);
  }
  if (revision.result.verdict != Verdict::Invalid && unreadable.empty()) return revision;
  printError(textErrors(revision.result, errorStyle()));
  throw UserError(one.label + " is invalid" + (revision.result.errors.empty() ? ": " + unreadable : ""));
}

trace::ProgramAdvice adviceOf(Reviser reviser, trace::RepairSession& session,
                              const trace::ProgramRevision& revision) {
  const bool fixes = reviser == Reviser::Fix;
  trace::ProgramAdvice advice{
      revision.result.file, fixes ? "fix" : "tighten", trace::changesOf(session, revision), {}};
  advice.notes = fixes ? notesOfFix(advice, revision.result) : notesOfTighten(session.program, revision);
  append(advice.notes, revision.notes);
  advice.notes.push_back(advice.changes.empty()
                             ? "there is nothing to change"
                             : fmt::format("{}; what follows is the check of the whole trace with that done",
                                           sizeOfAdvice(advice.changes)));
  return advice;
}

}  // namespace

ExitStatus reviseProgram(Reviser reviser, const std::vector<ProcessTrace>& traces,
                         const CheckArguments& arguments, bool asCpp) {
  std::vector<Result> results;
  std::vector<std::string> objects;
  std::string text;
  for (const ProcessTrace& one : traces) {
    trace::RepairSession session(one.label, one.stored.text, optionsFrom(arguments));
    trace::ProgramRevision revision = revisionOf(reviser, session, one);
    if (!one.save.empty()) {
      saveRevised(
          one.stored,
          trace::rewritten(one.stored.text, session.program, revision.plan, trace::NewCalls::ForPeople),
          one.save);
    }
    const trace::ProgramAdvice advice = adviceOf(reviser, session, revision);
    Result& result = results.emplace_back(std::move(revision.result));
    if (one.amend) one.amend(result);
    if (arguments.format == "json") {
      objects.push_back(trace::adviceJson(advice, jsonReport({result}), asCpp));
    } else if (asCpp) {
      text += trace::adviceCpp(advice);
      printError(textReport(result, errorStyle()));
    } else {
      text += trace::adviceText(advice) +
              textReport(result, arguments.writesToFile() ? TextStyle{} : outputStyle());
    }
  }
  deliver(objects.empty() ? text : trace::joinedAdviceJson(objects), arguments);
  return statusOf(results, arguments);
}

}  // namespace passproof::cli
