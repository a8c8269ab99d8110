#include "cli/whatif_command.hpp"

#include "cli/checker_only.hpp"

#if !PASSPROOF_CHECKER_ONLY
#include <editline/readline.h>
#endif

#include <clocale>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <iostream>

#include "cli/files.hpp"
#include "cli/terminal.hpp"
#include "cli/whatif_session.hpp"

namespace passproof::cli {
namespace {

#if !PASSPROOF_CHECKER_ONLY
/// libedit's callbacks take no context.
struct Completion {
  const Session* session = nullptr;
  std::vector<std::string> candidates;
  std::size_t next = 0;
} completion;

char* nextCandidate(const char* /*word*/, int /*state*/) {
  return completion.next < completion.candidates.size()
             ? strdup(completion.candidates[completion.next++].c_str())
             : nullptr;
}

char** complete(const char* word, int start, int /*end*/) {
  const std::string before(rl_line_buffer, static_cast<std::size_t>(start));
  // After `save`, libedit completes file names.
  if (before.starts_with("save ")) return nullptr;
  rl_attempted_completion_over = 1;
  rl_completion_append_character = static_cast<unsigned char>(before.empty() ? ' ' : '\0');
  completion.candidates = completion.session->completions(before, word);
  completion.next = 0;
  return completion.candidates.empty() ? nullptr : rl_completion_matches(word, nextCandidate);
}
#endif

/// Returns whether the line was good.
bool answer(Session& session, const std::string& line) {
  std::string text;
  try {
    text = session.run(line);
  } catch (const UserError& error) {
    printError("error: " + printable(error.what()) + "\n");
    return false;
  }
  print(text);
  return true;
}

#if PASSPROOF_CHECKER_ONLY
void prompt(Session& session) {
  print("Type `help` for the commands. The input now: " + session.verdict());
  for (std::string line; !session.finished(); answer(session, line)) {
    print("whatif> ");
    if (!std::getline(std::cin, line)) return print("\n");
  }
}
#else
void prompt(Session& session) {
  static std::string wordBreaks = " \t|";
  static_cast<void>(
      std::setlocale(LC_CTYPE, ""));  // NOLINT(concurrency-mt-unsafe): libedit needs it for accented names
  completion.session = &session;
  rl_basic_word_break_characters = rl_completer_word_break_characters = wordBreaks.data();
  rl_attempted_completion_function = complete;
  print("Type `help` for the commands; Tab completes. The input now: " + session.verdict());
  while (!session.finished()) {
    const std::unique_ptr<char, void (*)(void*)> line(readline("whatif> "), std::free);
    if (!line) return print("\n");
    if (*line != '\0') add_history(line.get());
    answer(session, line.get());
  }
}
#endif

}  // namespace

ExitStatus runWhatIf(const CheckArguments& arguments, const std::vector<std::string>& lines) {
  if (arguments.paths.at(0) == "-" && lines.empty())
    throw UserError("standard input cannot hold both the file and the lines; give the lines with -e");
  Session session(loadDocument(arguments.paths[0]), optionsFrom(arguments), outputStyle());
  bool failed = false;
  if (!lines.empty()) {
    for (auto line = lines.begin(); line != lines.end() && !session.finished(); ++line)
      failed = !answer(session, *line) || failed;
  } else if (isInteractive()) {
    prompt(session);
    return statusOf(session.results(), arguments);
  } else {
    for (std::string line; !session.finished() && std::getline(std::cin, line);)
      failed = !answer(session, line) || failed;
    if (std::ferror(stdin) != 0) throw UserError("the lines cannot be read from standard input");
  }
  // Nobody watches a script, so its status must tell of all that went wrong on the way.
  const ExitStatus status = statusOf(session.results(), arguments);
  if (status == ExitStatus::Contradiction || session.trouble() == ExitStatus::Contradiction)
    return ExitStatus::Contradiction;
  if (failed) return ExitStatus::Invalid;
  return status == ExitStatus::Success && session.trouble() == ExitStatus::Unknown ? ExitStatus::Unknown
                                                                                   : status;
}

}  // namespace passproof::cli
