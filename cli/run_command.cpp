#include "cli/run_command.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "capture/protocol.hpp"
#include "cli/baseline_file.hpp"
#include "cli/captured_process.hpp"
#include "cli/files.hpp"
#include "cli/output_files.hpp"
#include "cli/program_revision.hpp"
#include "cli/source_lines.hpp"
#include "cli/terminal.hpp"
#include "cli/wrappers.hpp"
#include "formats/json/encoding.hpp"

namespace passproof::cli {
namespace {

namespace fs = std::filesystem;

struct TraceFile {
  std::string path;
  std::string label;  ///< What the report calls it.
  std::string layerInFront;
};

void say(const std::string& text) { printError("passproof: " + printable(text) + "\n"); }

fs::path resolved(const std::string& name) {
  std::error_code ignored;
  return fs::weakly_canonical(fs::absolute(toPath(name), ignored), ignored);
}

/// A run may be long, so what would fail after it is refused before.
void requireOutput(std::string_view option, const std::string& name, const std::string& program) {
  const auto refuse = [&](const std::string& cause) {
    throw UserError(fmt::format("{}: cannot write {}: {}", option, name, cause));
  };
  std::error_code ignored;
  if (program.find('/') != std::string::npos && fs::equivalent(toPath(name), toPath(program), ignored))
    refuse("it is the program");
  if (option == "--save" && fs::is_other(toPath(name), ignored)) refuse("it is not a regular file");
  try {
    requireWritable(toPath(name));
  } catch (const UserError& error) {
    throw UserError(fmt::format("{}: {}", option, error.what()));
  }
}

void validate(const RunArguments& arguments, const std::string& program) {
  const CheckArguments& check = arguments.check;
  static_cast<void>(optionsFrom(check));
  if (check.writesToFile()) requireOutput("--output", check.output, program);
  if (!check.newBaseline.empty()) requireOutput("--write-baseline", check.newBaseline, program);
  if (arguments.reviser && check.format != "text" && check.format != "json")
    throw UserError("--fix and --tighten print text or json, not " + check.format);
  if (!arguments.reviser && !arguments.emit.empty()) throw UserError("--emit needs --fix or --tighten");
  if (!arguments.save) return;
  if (arguments.save->empty() || arguments.save == "-") throw UserError("--save needs the name of a file");
  requireOutput("--save", *arguments.save, program);
  for (const std::string& other : {check.output, check.baseline, check.newBaseline}) {
    if (!other.empty() && resolved(*arguments.save) == resolved(other))
      throw UserError(fmt::format("--save and another option name the same file, {}", other));
  }
}

/// The first goes to `name`. The user has not named the others, so they replace nothing.
std::string saveName(const std::string& name, std::size_t index) {
  const fs::path path = toPath(name);
  std::error_code ignored;
  fs::path free = path;
  for (std::size_t number = index + 1; index > 0 && (free == path || fs::exists(free, ignored)); ++number)
    free.replace_filename(fmt::format("{}-{}{}", path.stem().string(), number, path.extension().string()));
  return toText(free);
}

std::string whyNoDevice(const std::vector<std::string>& command, const std::string& program,
                        const std::string& obstacle) {
  const std::string unseen =
      "the capture layer saw no device of " + program + ", so there is nothing to check. ";
  if (!obstacle.empty()) return unseen + obstacle;
  for (const std::string& word : command) {
    const bool clears = (word == "-i" || word == "--ignore-environment") && command.front().ends_with("env");
    if (clears || word.find("VK_LOADER_LAYERS_ENABLE=") != std::string::npos) {
      return unseen +
             fmt::format("\"{}\" resets variables that load the layer; put that in front of passproof.",
                         word);
    }
  }
  return program +
         " made no Vulkan device, so there is nothing to check. (The layer cannot see a program that is "
         "32-bit, setuid or sandboxed, or that clears its environment.)";
}

/// A probe of the device, beside the process that draws, is no input. If there are only such, the check says
/// so.
void dropIdle(std::vector<ProcessCapture>& recordings) {
  const auto isIdle = [](const ProcessCapture& recording) {
    std::error_code ignored;
    return recording.stopped.empty() && fs::file_size(recording.path, ignored) != 0 &&
           !hasWork(recording.path);
  };
  if (std::ranges::all_of(recordings, isIdle)) return;
  std::erase_if(recordings, [&](const ProcessCapture& recording) {
    if (!isIdle(recording)) return false;
    // A browser writes its whole command line over its name.
    const std::string title = headerMember(recording.path, "source-path");
    say(title.substr(0, title.find(" -")) + " made a device and gave it no work");
    return true;
  });
}

/// Gives each a name that is the same in every run.
std::vector<TraceFile> tracesIn(const CaptureFolder& folder, const std::string& program) {
  std::vector<ProcessCapture> recordings = folder.recordings();
  dropIdle(recordings);
  std::vector<TraceFile> traces;
  for (const ProcessCapture& recording : recordings) {
    std::error_code error;
    if (fs::file_size(recording.path, error) == 0)
      throw UserError(
          fmt::format("the trace could not be written in {}", toText(folder.path().parent_path())));
    trimToWholeLines(recording.path);
    const std::string number = traces.empty() ? "" : fmt::format("-{}", traces.size() + 1);
    const std::string name = toText(toPath(program).filename()) + number + ".trace";
    const fs::path path = folder.path() / toPath(name);
    const std::string layerInFront = headerMember(recording.path, capture::layerInFrontMember);
    if (!addSourceLines(recording.path))
      say(fmt::format("there is no room in {} to add source lines to {}", toText(folder.path().parent_path()),
                      name));
    fs::rename(recording.path, path, error);
    traces.push_back({toText(error ? recording.path : path), name, layerInFront});
  }
  return traces;
}

/// Returns whether all were saved.
bool save(std::vector<TraceFile>& traces, const std::string& name) {
  for (std::size_t index = 0; index < traces.size(); ++index) {
    const std::string target = saveName(name, index);
    try {
      moveFile(toPath(traces[index].path), toPath(target));
    } catch (const UserError& error) {
      say(fmt::format("error: {}", error.what()));
      return false;
    }
    traces[index].path = traces[index].label = target;
    if (index > 0) say("the trace of another process is in " + target);
  }
  return true;
}

void annotate(Result& result, const TraceFile& trace, const std::string& program, const Ending& ending) {
  result.file = trace.label;
  if (!trace.layerInFront.empty()) {
    result.warnings.push_back(
        {"layer-in-front",
         fmt::format(
             "the loader put the layer {} between {} and the capture, so its calls count as the program's",
             trace.layerInFront, program),
         {},
         "turn that layer off with VK_LOADER_LAYERS_DISABLE or in the loader settings, or install it under "
         "~/.local/share/vulkan"});
  }
  if (ending.isAbnormal) {
    result.warnings.push_back({"program-ended", fmt::format("{} {}; what it did until then is checked",
                                                            program, ending.description)});
  }
}

/// A trace that is saved already is replaced only when its changes are known, so a long run is never lost.
ExitStatus reviseRun(const RunArguments& arguments, const std::vector<TraceFile>& traces,
                     const std::string& program, const Ending& ending) {
  std::vector<ProcessTrace> processes;
  for (const TraceFile& trace : traces) {
    StoredFile stored = storeFile(trace.path);
    if (!std::holds_alternative<StoredTrace>(stored)) throw UserError(trace.label + " is not a trace");
    processes.push_back({trace.label, std::get<StoredTrace>(std::move(stored)),
                         trace.label == trace.path ? trace.path : "",
                         [&](Result& result) { annotate(result, trace, program, ending); }});
  }
  return reviseProgram(*arguments.reviser, processes, arguments.check, arguments.emit == "cpp");
}

}  // namespace

std::vector<std::string> takeProgram(std::vector<std::string>& words) {
  const auto dashes = std::ranges::find(words, "--");
  if (dashes == words.end() || words.front() != "run") return {};
  std::vector<std::string> program(std::next(dashes), words.end());
  words.erase(dashes, words.end());
  return program;
}

ExitStatus runProgram(const RunArguments& arguments, const std::vector<std::string>& program) {
  if (!program.empty() && !arguments.strayWords.empty())
    throw UserError(
        fmt::format("\"{}\" is no option; the program goes after --", arguments.strayWords.front()));
  const std::vector<std::string>& command = program.empty() ? arguments.strayWords : program;
  if (command.empty() || command.front().empty())
    throw UserError("name the program to run, as in: passproof run -- vkcube --c 10");
  const std::string name = programBehindWrappers(command);
  validate(arguments, name);
  const BaselineFile baseline(arguments.check);

  const CaptureFolder folder;
  const LoaderSetup loader = setUpLoader(folder.path());
  const bool reportNeedsOutput =
      (arguments.check.format != "text" || !arguments.emit.empty()) && !arguments.check.writesToFile();
  const Ending ending = runCaptured({command, loader.environment, arguments.frames, reportNeedsOutput,
                                     !arguments.noStacks, arguments.hostWrites},
                                    folder);
  say(name + " " + ending.description);
  std::vector<TraceFile> traces = tracesIn(folder, name);
  if (traces.empty()) throw UserError(whyNoDevice(command, name, loader.obstacle));
  if (!loader.obstacle.empty()) say("another process may have gone unseen. " + loader.obstacle);
  const bool saved = !arguments.save || save(traces, *arguments.save);
  if (arguments.reviser) {
    const ExitStatus status = reviseRun(arguments, traces, name, ending);
    return saved ? status : ExitStatus::Invalid;
  }

  // The baseline is applied last, so that it names no temporary file.
  CheckArguments check = arguments.check;
  check.baseline.clear();
  check.newBaseline.clear();
  for (const TraceFile& trace : traces) check.paths.push_back(trace.path);
  std::vector<Result> results = checkPaths(check);
  for (Result& result : results) {
    const auto trace = std::ranges::find(traces, result.file, &TraceFile::path);
    if (trace != traces.end()) annotate(result, *trace, name, ending);
  }
  baseline.apply(results);
  writeReport(results, arguments.check);
  const ExitStatus status = statusOf(results, arguments.check);
  if (status == ExitStatus::Race && !arguments.save && check.format == "text")
    say("to see the calls behind a race, keep the trace with --save FILE");
  return saved || status == ExitStatus::Contradiction ? status : ExitStatus::Invalid;
}

}  // namespace passproof::cli
