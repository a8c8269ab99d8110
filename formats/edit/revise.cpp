#include "formats/edit/revise.hpp"

#include <fmt/format.h>

#include "checker/repair/repair.hpp"
#include "formats/edit/revision_writer.hpp"
#include "formats/read/reader.hpp"
#include "model/deadline.hpp"
#include "model/lists.hpp"

namespace passproof {
namespace {

std::vector<std::string> messagesOf(const Diagnostics& diagnostics, const std::string& last) {
  std::vector<std::string> messages;
  for (const Diagnostic& one : diagnostics)
    messages.push_back(one.origin.path.empty() ? one.message : one.origin.path + ": " + one.message);
  messages.push_back(last);
  return messages;
}

/// `before` are those that the proofs of the old text needed.
void tellOfReadings(RevisedText& revised, const Readings& before) {
  for (const Reading* reading : revised.readings) {
    const bool isNew = std::ranges::count(before, reading) == 0;
    revised.reasons.push_back(
        fmt::format("the proof needs the contested reading {}, {}", reading->name,
                    isNew ? "which no dependency or barrier can replace" : "as that of the input did"));
  }
}

}  // namespace

RevisedText reviseText(const std::string& text, Reviser reviser, Checker& checker,
                       const CheckOptions& options) {
  using Outcome = RevisedText::Outcome;
  RevisedText revised;
  JsonEditor editor(text);
  CheckOptions verdictOnly = options;
  verdictOnly.engine = Engine::Graph;
  verdictOnly.allow.insert("back-to-back");
  Readings neededBefore;
  for (const Input& input : readInputs({}, text).inputs) {
    const Result before = checker.check(input, verdictOnly);
    if (!before.unknowns.empty())
      return {Outcome::Unknown, messagesOf(before.unknowns, "no result could be proved race-free")};
    if (reviser == Reviser::Tighten && before.verdict == Verdict::Race)
      return {Outcome::Race, {"the input has a race; `fix` repairs it"}};
    if (reviser == Reviser::Tighten && !before.possible.list.empty())
      return {Outcome::Unknown, {"the input has a possible race; `fix` repairs it"}};
    append(neededBefore, before.readings);
    try {
      Revision revision =
          reviser == Reviser::Fix ? fix(input.scenario, options) : tighten(input.scenario, options);
      if (!revision.scenario) return {Outcome::Race, revision.notes};
      append(revised.changes, applyRevision(editor, input.scenario, *revision.scenario));
      append(revised.changes, revision.needs);
      append(revised.reasons, revision.notes);
      revised.scenarios.push_back(std::move(*revision.scenario));
    } catch (const Undecided& reason) {
      return {Outcome::Unknown, {std::string(reason.what()) + "; --timeout allows more"}};
    }
  }
  revised.text = editor.text();
  verdictOnly.engine = Engine::Both;
  for (const Input& input : readInputs({}, revised.text).inputs) {
    const Result after = checker.check(input, verdictOnly);
    if (!after.unknowns.empty())
      return {Outcome::Unknown, messagesOf(after.unknowns, "the result could not be checked")};
    unite(revised.readings, after.readings);
    if (after.verdict == Verdict::RaceFree) continue;
    return {Outcome::Contradiction,
            messagesOf(after.errors, "the result does not pass the check; this is a fault in passproof")};
  }
  tellOfReadings(revised, neededBefore);
  return revised;
}

}  // namespace passproof
