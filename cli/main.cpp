// The command line. This is the only file that includes CLI11.
#include <CLI/CLI.hpp>
#include <sstream>

#include "cli/check_command.hpp"
#include "cli/checker_only.hpp"
#include "cli/compatible_command.hpp"
#include "cli/confirm_command.hpp"
#include "cli/explain_command.hpp"
#include "cli/extract_command.hpp"
#include "cli/files.hpp"
#include "cli/heap.hpp"
#include "cli/manual.hpp"
#include "cli/repair_commands.hpp"
#include "cli/rules_command.hpp"
#include "cli/run_command.hpp"
#include "cli/terminal.hpp"
#include "cli/whatif/command.hpp"
#include "formats/json/encoding.hpp"
#include "formats/json/spelling.hpp"
#include "smt/solver.hpp"
#include "version.hpp"

namespace passproof::cli {
namespace {

constexpr const char* exitStatuses =
    "Exit status:\n"
    "  0  every input is race-free\n"
    "  1  a race was found (with --strict, or a warning)\n"
    "  2  an input or the command line is invalid\n"
    "  3  no race, but no proof: a time-out, or something that the model does not cover\n"
    "  4  passproof contradicts itself";

/// CLI11's own range checks print the limits of the type.
CLI::Validator aboveZero() {
  return {[](const std::string& text) {
            double number = 0;
            return std::istringstream(text) >> number && number > 0
                       ? ""
                       : "expected a number above 0, but found " + text;
          },
          ""};
}

/// An unset variable in a script must not switch an option off unseen.
CLI::Validator notEmpty() {
  return {[](const std::string& text) { return text.empty() ? "the name is empty" : ""; }, ""};
}

void addCheckOptions(CLI::App& command, CheckArguments& arguments) {
  command.add_option("PATH", arguments.paths, "Files, folders, or - for standard input")
      ->required()
      ->type_name("");
  command.add_option("--format", arguments.format, "Form of the report (default: text)")
      ->check(CLI::IsMember({"text", "json", "sarif", "sarif-github", "junit"}))
      ->type_name("");
  command
      .add_option("--engine", arguments.engine,
                  "Who decides; auto is smt (Z3), or graph for a large input (default: auto)")
      ->check(CLI::IsMember({"auto", "smt", "graph", "both"}))
      ->type_name("");
  command.add_option("--emit-smt2", arguments.smtFolder, "Write Z3's queries to this folder")
      ->type_name("DIR");
  command
      .add_option("--allow", arguments.allow,
                  "Make the races of this cause warnings, or drop this kind of warning;\n\"tolerated\" "
                  "stands for the widely tolerated causes, and\n\"possible-race\" for the races that rest on "
                  "a guess. May be repeated")
      ->type_name("RULE")
      ->allow_extra_args(false)
      ->delimiter(',');
  command
      .add_option("--exclude", arguments.excludes,
                  "Leave these names or paths of a folder out. May be repeated")
      ->type_name("GLOB")
      ->allow_extra_args(false)
      ->check(notEmpty());
  command.add_flag("--pedantic", arguments.pedantic, "Use no contested reading of the specification");
  command.add_flag("--strict", arguments.strict, "Exit with 1 on a warning too");
  command.add_flag("-v,--verbose", arguments.verbose, "Show every finding in full, the tolerated ones too");
  command.add_option("--timeout", arguments.timeoutSeconds, "Time for each input (default: 60)")
      ->type_name("SECONDS")
      ->check(aboveZero());
  command.add_option("-j,--jobs", arguments.jobs, "Inputs to check at once (default: the cores, at most 4)")
      ->type_name("N")
      ->check(aboveZero());
  command.add_option("-o,--output", arguments.output, "Write the report to this file")->type_name("FILE");
  CLI::Option* baseline =
      command.add_option("--baseline", arguments.baseline, "Do not fail on the races that this file accepts")
          ->type_name("FILE")
          ->check(notEmpty());
  command.add_option("--write-baseline", arguments.newBaseline, "Make this file accept today's races")
      ->type_name("FILE")
      ->check(notEmpty())
      ->excludes(baseline);
  command.footer(exitStatuses);
}

void addExplainOptions(CLI::App& command, CheckArguments& arguments) {
  addCheckOptions(command, arguments);
  for (const char* name : {"PATH", "--format", "--emit-smt2", "--baseline", "--write-baseline", "--verbose"})
    command.remove_option(command.get_option(name));
  command.add_option("FILE", arguments.paths, "A file, or - for standard input")->required()->type_name("");
  command.add_option("--format", arguments.format, "Form of the graph (default: text)")
      ->check(CLI::IsMember({"text", "dot", "html"}))
      ->type_name("");
}

void addConfirmOptions(CLI::App& command, ConfirmArguments& arguments) {
  addCheckOptions(command, arguments.check);
  command.get_option("PATH")->required(false);
  command.add_flag("--list-devices", arguments.listDevices, "List the Vulkan devices, the best first");
  command
      .add_option("--device", arguments.device,
                  "Its number, or part of its name (default: the best that can)")
      ->type_name("DEVICE");
  command.add_option("--runs", arguments.runs, "Runs of the commands as written (default: 10)")
      ->type_name("N")
      ->check(aboveZero());
  command.add_option("--images", arguments.imageFolder, "Write a labelled picture of each difference here")
      ->type_name("DIR");
  command
      .add_option(
          "--corpus", arguments.corpusPage,
          "Instead of a PATH, run the installed corpus on one device,\nand write this HTML page about it")
      ->type_name("FILE")
      ->check(notEmpty())
      ->excludes(command.get_option("--list-devices"));
  command.add_option("--layer", arguments.layer, "Which validation layer to consult (default: auto)")
      ->check(CLI::IsMember({"auto", "installed", "none"}))
      ->type_name("");
  command.add_flag("--validate-all", arguments.validateAll, "Put confirm's own calls under the layer too");
}

void addRunOptions(CLI::App& command, RunArguments& arguments) {
  addCheckOptions(command, arguments.check);
  for (const char* name : {"PATH", "--exclude"}) command.remove_option(command.get_option(name));
  command.add_option("PROGRAM", arguments.strayWords, "After --, the program and its arguments")
      ->type_name("");
  command.add_option("--frames", arguments.frames, "End the program after it has presented this many frames")
      ->type_name("N")
      ->check(aboveZero());
  // A newer CLI11 would take an empty name for no option at all.
  command
      .add_option_function<std::string>(
          "--save", [&arguments](const std::string& name) { arguments.save = name; },
          "Keep the trace in this file")
      ->type_name("FILE");
  command.add_flag("--no-stacks", arguments.noStacks,
                   "Record no call stacks, and so name no lines of source");
  command.add_flag("--host-writes", arguments.hostWrites,
                   "Also find the host's writes to mapped memory, and judge them");
  CLI::Option* fix = command.add_flag_callback(
      "--fix", [&arguments] { arguments.reviser = Reviser::Fix; },
      "Print the changes to the source that cure its races");
  CLI::Option* tighten = command.add_flag_callback(
      "--tighten", [&arguments] { arguments.reviser = Reviser::Tighten; },
      "Print the barriers that this run did not need in full");
  fix->excludes(tighten);
  for (const char* name : {"--baseline", "--write-baseline", "--emit-smt2"})
    command.get_option(name)->excludes(fix)->excludes(tighten);
  command.add_option("--emit", arguments.emit, "With --fix or --tighten, print the changes as C++")
      ->check(CLI::IsMember({"cpp"}))
      ->type_name("");
  command.positionals_at_end();
}

/// For the commands that take one file: those of `check`'s options that they share, less `without`.
void addFileOptions(CLI::App& command, CheckArguments& arguments,
                    std::initializer_list<const char*> without) {
  addCheckOptions(command, arguments);
  for (const char* name :
       {"PATH", "--exclude", "--emit-smt2", "--jobs", "--baseline", "--write-baseline", "--verbose"})
    command.remove_option(command.get_option(name));
  for (const char* name : without) command.remove_option(command.get_option(name));
  command.add_option("FILE", arguments.paths, "A file, or - for standard input")
      ->required()
      ->expected(1)
      ->type_name("");
}

void addRevisionOptions(CLI::App& command, RepairArguments& arguments) {
  addFileOptions(command, arguments.check, {"--format", "--engine", "--strict"});
  command
      .add_option("--format", arguments.check.format,
                  "With json, print the changes, notes and output as one object (default: text)")
      ->check(CLI::IsMember({"text", "json"}))
      ->type_name("");
  CLI::Option* diff = command.add_flag("--diff", arguments.diff, "Print a unified diff instead of the file");
  command
      .add_option("--emit", arguments.emit,
                  "Print JSON, or the dependencies and barriers as C++ (default: json)")
      ->check(CLI::IsMember({"json", "cpp"}))
      ->type_name("")
      ->excludes(diff);
  command
      .add_flag("--in-place", arguments.inPlace, "Change the file itself, keeping its comments and spelling")
      ->excludes(command.get_option("--output"));
  command.add_option("--save", arguments.save, "For a trace: write it to this file, with the changes made")
      ->type_name("FILE")
      ->check(notEmpty())
      ->excludes(command.get_option("--in-place"));
  command.footer("Exit status: 0 the result is race-free, 1 there is none, 2 invalid, 3 unknown");
}

void addWhatIfOptions(CLI::App& command, WhatIfArguments& arguments) {
  addFileOptions(command, arguments.check, {"--format", "--output"});
  command.get_option("FILE")->required(false);
  command.add_option("-e", arguments.lines, "Run this line instead of reading lines; may be repeated")
      ->type_name("LINE")
      ->take_all()
      ->allow_extra_args(false);
  command.add_flag("--web", arguments.web, "Serve an editor to a browser; with no FILE, of an example");
  command
      .add_option("--race", arguments.race, "For a trace: open this race, as `check` numbers it (default: 1)")
      ->type_name("N")
      ->check(aboveZero());
}

void requireKnownCommand(CLI::App& app, const std::string& word) {
  std::vector<std::string> names;
  for (const CLI::App* command : app.get_subcommands({})) names.push_back(command->get_name());
  if (word.starts_with('-') || std::ranges::find(names, word) != names.end()) return;
  throw UserError("\"" + word + "\" is no command; " + suggestionFor(word, names));
}

OptionHelp helpOf(const CLI::Option& option) {
  OptionHelp help{{}, option.get_name(true), {}, option.get_description()};
  if (option.get_positional()) return help;
  for (const std::string& name : option.get_snames()) help.names.push_back("-" + name);
  for (const std::string& name : option.get_lnames()) help.names.push_back("--" + name);
  // CLI11 spells it as NAME, or as :{one,other} for a choice.
  const std::string type = option.get_items_expected_max() == 0 ? "" : option.get_type_name();
  help.value = type.substr(0, type.find(':'));
  if (const std::size_t open = type.find('{'); open != std::string::npos)
    help.choices = CLI::detail::split(type.substr(open + 1, type.find('}') - open - 1), ',');
  return help;
}

std::vector<CommandHelp> helpOf(const CLI::App& app) {
  std::vector<CommandHelp> commands;
  for (const CLI::App* command : app.get_subcommands({})) {
    commands.push_back({command->get_name(), command->get_description(), {}, command->get_footer()});
    for (const CLI::Option* option : command->get_options()) {
      if (option != command->get_help_ptr()) commands.back().options.push_back(helpOf(*option));
    }
  }
  return commands;
}

ExitStatus run(std::vector<std::string> words) {
  CLI::App app("Proves a Vulkan render pass free of data races, or shows the race.", "passproof");
  app.set_version_flag("--version", std::string("passproof ") + version + " (Z3 " + smt::solverVersion() +
                                        (checkerOnly ? ", checker only)" : ")"));
  app.require_subcommand(1);

  CheckArguments checkArguments;
  CLI::App* check = app.add_subcommand("check", "Prove or refute race freedom");
  addCheckOptions(*check, checkArguments);

  CLI::App* explain = app.add_subcommand("explain", "Show the happens-before graph and each race's witness");
  addExplainOptions(*explain, checkArguments);

  ConfirmArguments confirmArguments;
  CLI::App* confirm = app.add_subcommand("confirm", "Check, then run each race and proof on a Vulkan device");
  addConfirmOptions(*confirm, confirmArguments);

  RunArguments runArguments;
  CLI::App* runCommand = app.add_subcommand("run", "Run a Vulkan program, and check what it submits");
  addRunOptions(*runCommand, runArguments);

  RepairArguments repairArguments;
  CLI::App* fix =
      app.add_subcommand("fix", "Print a proved repair, or for a trace the changes to its source");
  addRevisionOptions(*fix, repairArguments);
  CLI::App* tighten = app.add_subcommand("tighten", "Remove the synchronization that is proved needless");
  addRevisionOptions(*tighten, repairArguments);
  CLI::App* contract =
      app.add_subcommand("contract", "Show what a pass safely follows, and what may follow it");
  addFileOptions(*contract, repairArguments.check, {"--strict", "--format"});
  contract->add_option("--format", repairArguments.check.format, "Form of the contract (default: text)")
      ->check(CLI::IsMember({"text", "json"}))
      ->type_name("");

  WhatIfArguments whatIfArguments;
  CLI::App* whatif =
      app.add_subcommand("whatif", "Edit an input at a prompt or in a browser, and see races come and go");
  addWhatIfOptions(*whatif, whatIfArguments);

  std::size_t race = 0;
  CLI::App* extract = app.add_subcommand("extract", "Write a trace's passes, or one of its races, as JSON");
  addFileOptions(*extract, checkArguments, {"--format", "--engine", "--strict"});
  extract
      ->add_option("--race", race,
                   "Write the commands behind this race, counted from 1 as `check` lists them")
      ->type_name("N")
      ->check(aboveZero());
  extract->footer("Exit status: 0 written, 2 invalid, 3 a scenario cannot spell it");

  std::string first;
  std::string second;
  CLI::App* compatible = app.add_subcommand("compatible", "Tell whether two render passes are compatible");
  compatible->add_option("A", first, "A file with one pass, or FILE#NAME for one of several")
      ->required()
      ->type_name("");
  compatible->add_option("B", second, "Likewise")->required()->type_name("");
  compatible->footer(
      "Exit status: 0 compatible, 1 not compatible, 2 invalid, 3 a structure could not be compared");

  std::string ruleName;
  CLI::App* rules = app.add_subcommand("rules", "List the causes of races and the rules of the model");
  rules->add_option("NAME", ruleName, "Explain this one, with an example")->type_name("");

  if (words.empty()) {
    printError(app.help());
    return ExitStatus::Invalid;
  }
  // These two are for the installer and the shell.
  if (words.front() == "--manual" || words.front() == "--complete") {
    print(words.front() == "--manual" ? manualPage(helpOf(app), exitStatuses)
                                      : completionsOf(helpOf(app), {std::next(words.begin()), words.end()}));
    return ExitStatus::Success;
  }
  requireKnownCommand(app, words.front());
  requireBuilt(words.front());
  std::vector<std::string> program;
  if constexpr (!checkerOnly) program = takeProgram(words);
  try {
    std::ranges::reverse(words);
    app.parse(words);
  } catch (const CLI::Success& request) {
    std::ostringstream text;
    app.exit(request, text);
    print(text.str());
    return ExitStatus::Success;
  } catch (const CLI::ParseError& error) {
    throw UserError(std::string(error.what()) + " (see --help)");
  }
  if (explain->parsed()) return runExplain(checkArguments);
  if (compatible->parsed()) return runCompatible(first, second);
  if (fix->parsed() || tighten->parsed())
    return runRevision(fix->parsed() ? Reviser::Fix : Reviser::Tighten, repairArguments);
  if (contract->parsed()) return runContract(repairArguments);
  if (whatif->parsed()) return runWhatIf(whatIfArguments);
  if (extract->parsed()) return runExtract(checkArguments, race);
  if (rules->parsed()) return runRules(ruleName);
  if constexpr (!checkerOnly) {
    if (confirm->parsed()) return runConfirm(confirmArguments);
    if (runCommand->parsed()) return runProgram(runArguments, program);
  }
  return runCheck(checkArguments);
}

}  // namespace
}  // namespace passproof::cli

int main(int count, char** words) {
  using namespace passproof::cli;
  preferHugePages();
  try {
    prepareStreams();
    return static_cast<int>(run({std::next(words), std::next(words, count)}));
  } catch (const UserError& error) {
    printError("passproof: error: " + passproof::printable(error.what()) + "\n");
    return static_cast<int>(ExitStatus::Invalid);
  } catch (const std::bad_alloc&) {
    printError("passproof: error: out of memory\n");
    return static_cast<int>(ExitStatus::Unknown);
  } catch (const std::exception& error) {
    printError("passproof: internal error: " + passproof::printable(error.what()) + "\n");
    return static_cast<int>(ExitStatus::Contradiction);
  }
}
