#include "runtime_oracle/temporary_folder.hpp"

#include <fmt/format.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <csignal>

namespace passproof::oracle {
namespace {

namespace fs = std::filesystem;

constexpr std::array endingSignals = {SIGINT, SIGTERM, SIGHUP, SIGQUIT};

/// A process that removes the folder once its lifeline is cut, which even SIGKILL does.
struct Sweeper {
  pid_t owner = 0;
  pid_t process = -1;
  int lifeline = -1;
} sweeper;

[[noreturn]] void sweep(const fs::path& folder, const std::array<int, 2>& lifeline) {
  setsid();
  for (const int file : {STDIN_FILENO, STDOUT_FILENO, STDERR_FILENO, lifeline[1]}) {
    if (file != lifeline[0]) close(file);
  }
  char nothing = 0;
  while (read(lifeline[0], &nothing, 1) < 0 && errno == EINTR) continue;
  // A child of the owner may still be adding a file.
  constexpr int attempts = 3;
  std::error_code ignored;
  for (int attempt = 0; attempt < attempts; ++attempt) fs::remove_all(folder, ignored);
  _exit(0);
}

/// Safe in a signal handler. The owner's forked children hold the lifeline too, so closing would not cut it.
void sweepNow() {
  if (sweeper.owner != getpid() || sweeper.process <= 0) return;
  shutdown(sweeper.lifeline, SHUT_RDWR);
  while (waitpid(sweeper.process, nullptr, 0) < 0 && errno == EINTR) continue;
}

void sweepAndEnd(int number) {
  sweepNow();
  static_cast<void>(std::signal(number, SIG_DFL));
  static_cast<void>(std::raise(number));
}

void swapHandlers(void (*from)(int), void (*to)(int)) {
  for (const int number : endingSignals) {
    struct sigaction action {};
    if (sigaction(number, nullptr, &action) == 0 && action.sa_handler == from)
      static_cast<void>(std::signal(number, to));
  }
}

void startSweeper(const fs::path& folder) {
  std::array<int, 2> ends{};
  if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends.data()) != 0) return;
  sweeper = {getpid(), fork(), ends[1]};
  if (sweeper.process == 0) sweep(folder, ends);
  close(ends[0]);
  swapHandlers(SIG_DFL, sweepAndEnd);
}

}  // namespace

TemporaryFolder::TemporaryFolder() {
  std::error_code error;
  const fs::path parent = fs::temp_directory_path(error);
  if (error) {
    whyNone_ = "there is no folder for temporary files; see TMPDIR: " + error.message();
    return;
  }
  std::string name = fs::absolute(parent / "passproof-XXXXXX").string();
  // No signal may come between the folder and its sweeper, which keeps them blocked.
  sigset_t blocked;
  sigset_t before;
  sigemptyset(&blocked);
  for (const int number : endingSignals) sigaddset(&blocked, number);
  pthread_sigmask(SIG_BLOCK, &blocked, &before);
  if (mkdtemp(name.data()) == nullptr) {
    whyNone_ = fmt::format("cannot make a folder in {}: {}", parent.string(),
                           std::generic_category().message(errno));
  } else {
    path_ = name;
    startSweeper(path_);
  }
  pthread_sigmask(SIG_SETMASK, &before, nullptr);
}

TemporaryFolder::~TemporaryFolder() {
  if (path_.empty()) return;
  std::error_code ignored;
  fs::remove_all(path_, ignored);
  swapHandlers(sweepAndEnd, SIG_DFL);
  sweepNow();
  if (sweeper.lifeline >= 0) close(sweeper.lifeline);
  sweeper = {};
}

}  // namespace passproof::oracle
