#include "cli/whatif/command.hpp"

#include <cstdio>
#include <iostream>

#include "cli/checker_only.hpp"
#include "cli/terminal.hpp"
#include "cli/whatif/prompt.hpp"
#include "cli/whatif/web.hpp"

namespace passproof::cli {

ExitStatus runWhatIf(const WhatIfArguments& arguments) {
  const std::vector<std::string>& lines = arguments.lines;
  const std::string file = arguments.check.paths.empty() ? "" : arguments.check.paths[0];
  if (arguments.web) requireBuilt("whatif --web");
  if (file.empty() && !(arguments.web && arguments.check.paths.empty()))
    throw UserError("FILE is required, unless --web is to open its example (see --help)");
  if (file.empty() && arguments.race != 0) throw UserError("--race needs a trace");
  if (file == "-" && lines.empty() && !arguments.web)
    throw UserError("standard input cannot hold both the file and the lines; give the lines with -e");
  CheckOptions options = optionsFrom(arguments.check);
  OpenedFile opened(file, arguments.race, options);
  // The picture is the graph engine's anyway, and a click should not wait for Z3.
  if (arguments.web && options.engine == Engine::Auto) options.engine = Engine::Graph;
  Session session(std::move(opened), options);

  bool failed = false;
  for (auto line = lines.begin(); line != lines.end() && !session.finished(); ++line)
    failed = !answerLine(session, *line) || failed;
  if (arguments.web && !failed && !session.finished()) {
    if constexpr (!checkerOnly) serveEditor(session);
    return statusOf(session.results(), arguments.check);
  }
  if (lines.empty() && isInteractive()) {
    runPrompt(session);
    return statusOf(session.results(), arguments.check);
  }
  if (lines.empty()) {
    for (std::string line; !session.finished() && std::getline(std::cin, line);)
      failed = !answerLine(session, line) || failed;
    if (std::ferror(stdin) != 0) throw UserError("the lines cannot be read from standard input");
  }
  if (session.finished() && session.hasUnsavedEdits()) printError("warning: unsaved edits are dropped\n");
  // Nobody watches a script, so its status must tell of all that went wrong on the way.
  const ExitStatus status = statusOf(session.results(), arguments.check);
  if (status == ExitStatus::Contradiction || session.trouble() == ExitStatus::Contradiction)
    return ExitStatus::Contradiction;
  if (failed) return ExitStatus::Invalid;
  return status == ExitStatus::Success && session.trouble() == ExitStatus::Unknown ? ExitStatus::Unknown
                                                                                   : status;
}

}  // namespace passproof::cli
