#include "cli/document.hpp"

#include <fmt/core.h>

#include "checker/repair/repair.hpp"
#include "cli/files.hpp"
#include "cli/terminal.hpp"
#include "formats/edit/revision_writer.hpp"
#include "formats/read/reader.hpp"
#include "model/deadline.hpp"
#include "model/lists.hpp"

namespace passproof::cli {
namespace {

Revised refusal(const Document& document, ExitStatus status, std::vector<std::string> reasons) {
  return {status, document, {}, std::move(reasons)};
}

std::vector<std::string> messagesOf(const Diagnostics& diagnostics, const std::string& last) {
  std::vector<std::string> messages;
  for (const Diagnostic& one : diagnostics)
    messages.push_back(one.origin.path.empty() ? one.message : one.origin.path + ": " + one.message);
  messages.push_back(last);
  return messages;
}

}  // namespace

std::vector<Input> Document::inputs() const { return readInputs(file, source.text).inputs; }

Diagnostics errorsOf(const std::vector<Input>& inputs) {
  Diagnostics errors;
  for (const Input& input : inputs) {
    append(errors, input.errors.empty() ? outlineOf(input.scenario).errors : input.errors);
  }
  return errors;
}

Document loadDocument(const std::string& file) {
  std::string bytes;
  try {
    bytes = readFile(file);
  } catch (const UserError& error) {
    throw UserError(fmt::format("{} cannot be read: {}", file, error.what()));
  }
  const FileContents contents = readInputs(file, bytes);
  const Diagnostics errors = errorsOf(contents.inputs);
  for (const Diagnostic& error : errors) printError(textDiagnostic(file, "error", error, errorStyle()));
  if (!errors.empty()) throw UserError(file + " is invalid");
  if (contents.inputs.empty()) throw UserError("there is no render pass in " + file);
  if (contents.foreignPasses.empty()) return {file, toUtf8(bytes)};
  for (const Diagnostic& warning : contents.inputs.back().warnings)
    printError(textDiagnostic(file, "warning", warning, errorStyle()));

  // Other formats spell a pass in ways that version 1 accepts, so their text can be taken over.
  std::string passes;
  for (std::size_t index = 0; index < contents.inputs.size(); ++index) {
    const std::string& name = contents.inputs[index].name;
    passes += fmt::format("{}    {}: {}", index == 0 ? "" : ",\n",
                          passproof::quoted(name.empty() ? std::to_string(index) : name),
                          contents.foreignPasses.at(index));
  }
  Document document{file, {}, true};
  document.source.text = contents.inputs.size() == 1
                             ? contents.foreignPasses[0] + "\n"
                             : "{\n  \"passproof\": 1,\n  \"renderPasses\": {\n" + passes + "\n  }\n}\n";
  return document;
}

Revised revise(const Document& document, Reviser reviser, Checker& checker, const CheckOptions& options) {
  Revised revised{ExitStatus::Success, document, {}, {}};
  JsonEditor editor(document.source.text);
  CheckOptions verdictOnly = options;
  verdictOnly.engine = Engine::Graph;
  verdictOnly.allow.insert("back-to-back");
  for (const Input& input : document.inputs()) {
    const Result before = checker.check(input, verdictOnly);
    if (!before.unknowns.empty())
      return refusal(document, ExitStatus::Unknown,
                     messagesOf(before.unknowns, "no result could be proved race-free"));
    if (reviser == Reviser::Tighten && before.verdict == Verdict::Race)
      return refusal(document, ExitStatus::Race, {"the input has a race; `fix` repairs it"});
    try {
      const Revision revision =
          reviser == Reviser::Fix ? fix(checker, input.scenario, options) : tighten(input.scenario, options);
      if (!revision.scenario) return refusal(document, ExitStatus::Race, revision.notes);
      append(revised.changes, applyRevision(editor, input.scenario, *revision.scenario));
      append(reviser == Reviser::Fix ? revised.changes : revised.reasons, revision.notes);
    } catch (const Undecided& reason) {
      return refusal(document, ExitStatus::Unknown, {std::string(reason.what()) + "; --timeout allows more"});
    }
  }
  revised.document.source.text = editor.text();
  verdictOnly.engine = Engine::Both;
  for (const Input& input : revised.document.inputs()) {
    const Result after = checker.check(input, verdictOnly);
    if (!after.unknowns.empty())
      return refusal(document, ExitStatus::Unknown,
                     messagesOf(after.unknowns, "the result could not be checked"));
    if (after.verdict == Verdict::RaceFree) continue;
    return refusal(
        document, ExitStatus::Contradiction,
        messagesOf(after.errors, "the result does not pass the check; this is a fault in passproof"));
  }
  return revised;
}

}  // namespace passproof::cli
