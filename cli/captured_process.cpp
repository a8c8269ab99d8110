#include "cli/captured_process.hpp"

#include <fmt/format.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <chrono>
#include <csignal>
#include <cstring>
#include <optional>
#include <set>
#include <utility>

#include "capture/protocol.hpp"
#include "cli/files.hpp"
#include "cli/frame_limit.hpp"
#include "cli/terminal.hpp"

namespace passproof::cli {
namespace {

namespace fs = std::filesystem;
using Clock = std::chrono::steady_clock;

constexpr timespec pollInterval{0, 50'000'000};

std::vector<std::string> environmentFor(const Launch& launch, const CaptureFolder& folder) {
  Environment variables = launch.environment;
  variables[capture::folderVariable] = folder.path().string();
  variables[capture::framesVariable] = std::to_string(launch.frames);
  variables[capture::stacksVariable] = launch.stacks ? "1" : "0";
  variables[capture::hostWritesVariable] = launch.hostWrites ? "1" : "0";
  std::vector<std::string> entries;
  entries.reserve(variables.size());
  for (const auto& [name, value] : variables) entries.push_back(fmt::format("{}={}", name, value));
  return entries;
}

std::vector<char*> pointersTo(std::vector<std::string>& strings) {
  std::vector<char*> pointers;
  pointers.reserve(strings.size() + 1);
  for (std::string& string : strings) pointers.push_back(string.data());
  pointers.push_back(nullptr);
  return pointers;
}

/// Holds back the signals that the wait takes one by one.
struct BlockedSignals {
  sigset_t set{};
  sigset_t before{};

  BlockedSignals() {
    static_cast<void>(std::signal(SIGCHLD, SIG_DFL));
    sigemptyset(&set);
    for (const int number : {SIGCHLD, SIGINT, SIGTERM, SIGHUP, SIGQUIT}) {
      struct sigaction action {};
      sigaction(number, nullptr, &action);
      if (action.sa_handler != SIG_IGN) sigaddset(&set, number);
    }
    pthread_sigmask(SIG_BLOCK, &set, &before);
  }
  ~BlockedSignals() {
    // One that came as the program ended was meant for the program.
    const timespec now{};
    while (sigtimedwait(&set, nullptr, &now) > 0) continue;
    pthread_sigmask(SIG_SETMASK, &before, nullptr);
  }
  BlockedSignals(const BlockedSignals&) = delete;
  BlockedSignals& operator=(const BlockedSignals&) = delete;
};

pid_t spawn(const Launch& launch, const CaptureFolder& folder, const sigset_t& mask) {
  std::vector<std::string> words = launch.command;
  std::vector<std::string> environment = environmentFor(launch, folder);
  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  if (launch.outputToErrors) posix_spawn_file_actions_adddup2(&actions, STDERR_FILENO, STDOUT_FILENO);
  // passproof ignores these for its own writes, which the program must not inherit.
  sigset_t restored;
  sigemptyset(&restored);
  sigaddset(&restored, SIGPIPE);
  sigaddset(&restored, SIGXFSZ);
  posix_spawnattr_t attributes;
  posix_spawnattr_init(&attributes);
  posix_spawnattr_setsigdefault(&attributes, &restored);
  posix_spawnattr_setsigmask(&attributes, &mask);
  posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETSIGDEF | POSIX_SPAWN_SETSIGMASK);
  pid_t process = 0;
  const int error = posix_spawnp(&process, words.front().c_str(), &actions, &attributes,
                                 pointersTo(words).data(), pointersTo(environment).data());
  posix_spawnattr_destroy(&attributes);
  posix_spawn_file_actions_destroy(&actions);
  if (error == 0) return process;
  const std::string& name = words.front();
  std::string cause = std::generic_category().message(error);
  if (std::error_code ignored; error == ENOENT && name.find('/') == std::string::npos)
    cause =
        fs::is_regular_file(name, ignored) ? "it is not on the PATH; try ./" + name : "it is not on the PATH";
  throw UserError(fmt::format("cannot run {}: {}", name, cause));
}

std::string signalName(int number) {
  const char* name = sigabbrev_np(number);
  return name == nullptr ? fmt::format("signal {}", number) : fmt::format("SIG{}", name);
}

class Watch {
 public:
  Watch(pid_t program, const CaptureFolder& folder)
      : program_(program), folder_(folder), frameLimit_(program) {}

  Ending wait(const sigset_t& signals) {
    while (look()) {
      siginfo_t info{};
      const int number = sigtimedwait(&signals, &info, &pollInterval);
      if (number > 0 && number != SIGCHLD) interrupt(number, info.si_code == SI_KERNEL);
    }
    if (interruption_ != 0) return {"was interrupted by " + signalName(interruption_), true};
    // A script that has started the program reports the signal as its own failure.
    const int code = WEXITSTATUS(*status_);
    const bool passedOn = WIFEXITED(*status_) && (code == 128 + SIGTERM || code == 128 + SIGKILL);
    if (frameLimit_.endedProgram() || (frameLimit_.isReached() && passedOn))
      return {"was ended after its last frame", false};
    if (WIFSIGNALED(*status_)) return {"was killed by " + signalName(WTERMSIG(*status_)), true};
    return {fmt::format("exited with status {}", code), code != 0};
  }

 private:
  /// Returns whether there is anything left to wait for.
  bool look() {
    if (int status = 0; !status_ && waitpid(program_, &status, WNOHANG) == program_) status_ = status;
    alive_.clear();
    if (!status_) alive_.insert(program_);
    const std::vector<ProcessCapture> recordings = folder_.recordings();
    for (const ProcessCapture& recording : recordings) {
      if (recording.process != 0) alive_.insert(recording.process);
    }
    const bool ending = frameLimit_.enforce(recordings);
    if (status_ && !alive_.empty() && interruption_ == 0 && !frameLimit_.isReached() &&
        !std::exchange(told_, true))
      printError(fmt::format("passproof: waiting for process {}, which uses Vulkan\n", *alive_.begin()));
    return ending || !alive_.empty();
  }

  void interrupt(int number, bool fromTerminal) {
    // `timeout` and the like signal both a process and its group, which is one request and not two.
    const bool insists = interruption_ != 0 && Clock::now() > interrupted_ + std::chrono::milliseconds(200);
    if (interruption_ != 0 && !insists) return;
    if (!insists) interrupted_ = Clock::now();
    interruption_ = number;
    for (const pid_t process : alive_) {
      const bool hasIt = fromTerminal && number != SIGHUP && getpgid(process) == getpgrp();
      if (insists || !hasIt) kill(process, insists ? SIGKILL : number);
    }
  }

  pid_t program_;
  const CaptureFolder& folder_;
  FrameLimit frameLimit_;
  std::optional<int> status_;
  std::set<pid_t> alive_;
  int interruption_ = 0;
  Clock::time_point interrupted_;
  bool told_ = false;
};

}  // namespace

Ending runCaptured(const Launch& launch, const CaptureFolder& folder) {
  const BlockedSignals signals;
  return Watch(spawn(launch, folder, signals.before), folder).wait(signals.set);
}

}  // namespace passproof::cli
