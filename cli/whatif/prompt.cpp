#include "cli/whatif/prompt.hpp"

#include "cli/checker_only.hpp"

#if !PASSPROOF_CHECKER_ONLY
#include <editline/readline.h>
#endif

#include <clocale>
#include <csignal>
#include <cstdlib>
#include <cstring>
#include <iostream>

#include "cli/terminal.hpp"
#include "cli/whatif/completion.hpp"

namespace passproof::cli {
namespace {

#if PASSPROOF_CHECKER_ONLY
class LineReader {
 public:
  static constexpr const char* hint = "";
  explicit LineReader(Session& /*session*/) {}

  static std::optional<std::string> read() {
    print("whatif> ");
    std::string line;
    if (std::getline(std::cin, line)) return line;
    std::cin.clear();
    std::clearerr(stdin);
    return std::nullopt;
  }
};
#else
/// libedit's callbacks take no context.
struct Completion {
  Session* session = nullptr;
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
  const auto held = completion.session->lock();
  completion.candidates = completionsIn(completion.session->document(), before, word);
  completion.next = 0;
  if (completion.candidates.empty()) return nullptr;
  const bool isCommand = before.empty() && std::ranges::count(commandNames(), completion.candidates[0]) != 0;
  rl_completion_append_character = static_cast<unsigned char>(isCommand ? ' ' : '\0');
  return rl_completion_matches(word, nextCandidate);
}

/// Empty if the user has no folder for it.
std::filesystem::path historyFile() {
  // NOLINTBEGIN(concurrency-mt-unsafe): nothing sets a variable.
  const char* state = std::getenv("XDG_STATE_HOME");
  const char* home = std::getenv("HOME");
  // NOLINTEND(concurrency-mt-unsafe)
  if (state != nullptr && *state == '/') return toPath(state) / "passproof/history";
  return home != nullptr && *home == '/' ? toPath(home) / ".local/state/passproof/history" : "";
}

class LineReader {
 public:
  static constexpr const char* hint = "; Tab completes";

  explicit LineReader(Session& session) : history_(historyFile()) {
    constexpr int mostLines = 1000;
    static std::string wordBreaks = " \t|=";
    // NOLINTNEXTLINE(concurrency-mt-unsafe): libedit needs it for accented names.
    static_cast<void>(std::setlocale(LC_CTYPE, ""));
    completion.session = &session;
    rl_basic_word_break_characters = rl_completer_word_break_characters = wordBreaks.data();
    rl_attempted_completion_function = complete;
    using_history();
    stifle_history(mostLines);
    if (!history_.empty()) read_history(history_.c_str());
  }

  [[nodiscard]] std::optional<std::string> read() const {
    const std::unique_ptr<char, void (*)(void*)> line(readline("whatif> "), std::free);
    if (!line) return std::nullopt;
    if (*line == '\0') return "";
    add_history(line.get());
    if (!history_.empty()) {
      std::error_code ignored;  // The prompt works without a history.
      std::filesystem::create_directories(history_.parent_path(), ignored);
      write_history(history_.c_str());
    }
    return line.get();
  }

 private:
  std::filesystem::path history_;
};
#endif

volatile std::sig_atomic_t lineIsDropped = 0;

/// Ctrl-C gives an empty line here. While a line runs, it still ends the program.
std::optional<std::string> nextLine(const LineReader& reader) {
  struct sigaction action {};
  struct sigaction before {};
  action.sa_handler = [](int /*signal*/) { lineIsDropped = 1; };
  lineIsDropped = 0;
  sigaction(SIGINT, &action, &before);
  std::optional<std::string> line = reader.read();
  sigaction(SIGINT, &before, nullptr);
  if (line) return line;
  print("\n");
  return lineIsDropped != 0 ? std::optional<std::string>("") : std::nullopt;
}

}  // namespace

bool answerLine(Session& session, const std::string& line) {
  std::string text;
  try {
    const auto held = session.lock();
    text = session.run(line, {outputStyle()});
  } catch (const UserError& error) {
    printError("error: " + printable(error.what()) + "\n");
    return false;
  }
  print(text);
  return true;
}

void runPrompt(Session& session) {
  const LineReader reader(session);
  {
    const auto held = session.lock();
    print(std::string("Type `help` for the commands") + LineReader::hint +
          ". The input now: " + session.verdict());
  }
  for (std::size_t warnedAt = 0;;) {
    answerLine(session, nextLine(reader).value_or("quit"));
    const auto held = session.lock();
    if (!session.finished()) continue;
    if (!session.hasUnsavedEdits() || warnedAt == session.version()) return;
    print("there are unsaved edits; `save` keeps them, and a second `quit` drops them\n");
    warnedAt = session.version();
    session.stay();
  }
}

}  // namespace passproof::cli
