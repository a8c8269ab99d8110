#include "cli/terminal.hpp"

#include <cerrno>
#include <csignal>
#include <cstdio>
#include <cstdlib>
#include <mutex>
#include <system_error>
#include <utility>

#include "cli/files.hpp"
#include "formats/json/encoding.hpp"

#ifdef _WIN32
#include <fcntl.h>
#include <io.h>
#else
#include <unistd.h>
#endif

namespace passproof::cli {
namespace {

bool isTerminal(std::FILE* stream) {
#ifdef _WIN32
  return _isatty(_fileno(stream)) != 0;
#else
  return isatty(fileno(stream)) != 0;
#endif
}

std::string_view environment(const char* name) {
  const char* value =
      std::getenv(name);  // NOLINT(concurrency-mt-unsafe): nothing sets the environment meanwhile
  return value == nullptr ? "" : value;
}

TextStyle styleOf(std::FILE* stream) {
  return {isTerminal(stream) && environment("NO_COLOR").empty() && environment("TERM") != "dumb"};
}

std::mutex statusMutex;
bool statusIsShown = false;

bool write(std::FILE* stream, std::string_view text, bool isStatus = false) {
  const std::lock_guard lock(statusMutex);
  if (std::exchange(statusIsShown, isStatus)) std::fputs("\r\x1b[K", stderr);
  return std::fwrite(text.data(), 1, text.size(), stream) == text.size() && std::fflush(stream) == 0;
}

}  // namespace

void prepareStreams() {
#ifdef _WIN32
  _setmode(_fileno(stdin), _O_BINARY);
#else
  static_cast<void>(std::signal(SIGPIPE, SIG_IGN));
  static_cast<void>(std::signal(SIGXFSZ, SIG_IGN));
#endif
}

TextStyle outputStyle() { return styleOf(stdout); }
TextStyle errorStyle() { return styleOf(stderr); }
bool errorsGoToTerminal() { return isTerminal(stderr); }

bool isInteractive() { return isTerminal(stdin) && isTerminal(stdout); }

bool canShowStatus() { return isTerminal(stderr) && environment("TERM") != "dumb"; }

void showStatus(std::string_view text) {
  // With wrapping off, a long line stays one line, which the next can replace.
  write(stderr, text.empty() ? "" : "\x1b[?7l" + printable(text) + "\x1b[?7h", !text.empty());
}

void print(std::string_view text) {
  if (!write(stdout, text))
    throw UserError("cannot write to standard output: " + std::generic_category().message(errno));
}

void printError(std::string_view text) { write(stderr, text); }

}  // namespace passproof::cli
