#include "cli/repair_commands.hpp"

#include <fmt/format.h>

#include "cli/files.hpp"
#include "cli/output_files.hpp"
#include "cli/program_revision.hpp"
#include "cli/progress.hpp"
#include "cli/terminal.hpp"
#include "formats/edit/revision_writer.hpp"
#include "formats/write/contract_report.hpp"
#include "formats/write/revision_report.hpp"
#include "model/scenario/bare_pass.hpp"

namespace passproof::cli {
namespace {

ExitStatus reviseTrace(Reviser reviser, const StoredTrace& trace, RepairArguments arguments) {
  const std::string& file = arguments.check.paths.at(0);
  if (arguments.diff)
    throw UserError("--diff does not apply to a trace, whose changes are printed by call site");
  if (arguments.inPlace) {
    if (!isPlainFile(file)) throw UserError("--in-place needs a regular file; use --save for others");
    arguments.save = file;
  }
  if (arguments.save == "-") throw UserError("--save needs the name of a file");
  if (!arguments.save.empty() && trace.isBinaryCapture) {
    throw UserError(fmt::format(
        "a .gfxr capture cannot be written with the changes made; convert it with `gfxrecon-convert {}` and "
        "give passproof the JSON, or leave --save out",
        file));
  }
  if (!arguments.save.empty()) requireWritable(toPath(arguments.save));
  if (arguments.check.writesToFile()) {
    requireNotAnInput(arguments.check.output, {{file, {}, {}, {}, {}, {}}});
    if (!arguments.save.empty() && resolvedPath(arguments.save) == resolvedPath(arguments.check.output))
      throw UserError("--save and --output name the same file, " + arguments.save);
  }
  return reviseProgram(reviser, {{file, trace, arguments.save}}, arguments.check, arguments.emit == "cpp");
}

}  // namespace

ExitStatus runRevision(Reviser reviser, const RepairArguments& arguments) {
  const CheckOptions options = optionsFrom(arguments.check);
  const std::string& file = arguments.check.paths.at(0);
  const StoredFile stored = storeFile(file);
  if (const auto* trace = std::get_if<StoredTrace>(&stored)) return reviseTrace(reviser, *trace, arguments);
  if (!arguments.save.empty())
    throw UserError("--save is for a trace; use --output or --in-place for " + file);
  const Document document = documentOf(file, std::get<std::string>(stored));
  if (arguments.inPlace) {
    std::error_code ignored;
    if (document.converted || document.file == "-" ||
        !std::filesystem::is_regular_file(toPath(document.file), ignored))
      throw UserError("--in-place needs an uncompressed file of input version 1; use --output for others");
    requireWritable(toPath(document.file));
  }
  if (arguments.check.writesToFile()) requireNotAnInput(arguments.check.output, document.inputs());
  const Revised revised = [&] {
    const Progress progress((reviser == Reviser::Fix ? "repairing " : "tightening ") + document.file);
    Checker checker;
    return revise(document, reviser, checker, options);
  }();
  const auto tell = [&](std::string_view label, const std::string& message) {
    printError(textDiagnostic(document.file, label, {"", message}, errorStyle()));
  };
  for (const std::string& change : revised.changes) tell(reviser == Reviser::Fix ? "fix" : "tighten", change);
  for (const std::string& reason : revised.reasons)
    tell(revised.status == ExitStatus::Success ? "note" : "error", reason);
  std::optional<std::string> output;
  if (revised.status == ExitStatus::Success) {
    const std::string& text = revised.document.source.text;
    if (text == document.source.text) tell("note", "there is nothing to change");
    if (arguments.inPlace && text != document.source.text)
      writeFile(toPath(document.file), fromUtf8(revised.document.source));
    if (arguments.diff) {
      output = unifiedDiff(printable(document.file), document.source.text, text);
    } else if (arguments.emit == "cpp" || !arguments.inPlace) {
      output = arguments.emit == "cpp" ? asCpp(revised.document, "proved", revised.changes) : text;
    }
  }
  if (arguments.check.format == "json")
    output =
        revisionJson({document.file, revised.changes, revised.reasons, namesOf(revised.readings), output});
  if (output) deliver(*output, arguments.check);
  return revised.status;
}

ExitStatus runContract(const RepairArguments& arguments) {
  CheckOptions options = optionsFrom(arguments.check);
  options.allow.insert("back-to-back");
  const std::vector<Input> inputs = loadDocument(arguments.check.paths.at(0)).inputs();
  if (arguments.check.writesToFile()) requireNotAnInput(arguments.check.output, inputs);
  const Progress progress("finding the contract of " + arguments.check.paths[0]);
  Checker checker;
  std::vector<PassContract> contracts;
  std::vector<Result> results;
  for (const Input& input : inputs) {
    for (const RenderPass& pass : input.scenario.renderPasses) {
      Input bare{input.file, pass.name, onItsOwn(pass), {}, {}, input.notModelled};
      bare.scenario.device = input.scenario.device;
      const Deadline deadline(options.timeout);
      Result& result = results.emplace_back(checker.check(bare, options));
      // What holds at the edges rests on the order within.
      if (result.verdict != Verdict::RaceFree) {
        printError(textReport(result, errorStyle()));
        note(input.file, "only a race-free pass has a contract");
        continue;
      }
      try {
        PassContract found{input.file, pass, contractOf(bare.scenario, deadline, options.rules),
                           result.readings};
        unite(found.readings, readingsOf(found.contract, bare.scenario, deadline, options.rules));
        contracts.push_back(std::move(found));
      } catch (const Undecided& reason) {
        result.unknowns.push_back({"timeout", fmt::format("there is no contract: {}", reason.what()),
                                   pass.origin, "--timeout allows more"});
        printError(textDiagnostic(input.file, "unknown", result.unknowns.back(), errorStyle()));
      }
    }
  }
  if (results.empty()) throw UserError("there is no render pass object in " + arguments.check.paths[0]);
  deliver(arguments.check.format == "json" ? contractJson(contracts) : contractText(contracts),
          arguments.check);
  return statusOf(results, arguments.check);
}

}  // namespace passproof::cli
