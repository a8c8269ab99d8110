#include "cli/captured_process.hpp"

#include <fmt/format.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <chrono>
#include <csignal>
#include <cstring>
#include <map>
#include <optional>
#include <set>
#include <utility>

#include "capture/protocol.hpp"
#include "cli/files.hpp"
#include "cli/terminal.hpp"

namespace passproof::cli {
namespace {

namespace fs = std::filesystem;
using Clock = std::chrono::steady_clock;

/// How long a process may take to end when asked to.
constexpr std::chrono::seconds grace{3};
constexpr timespec pollInterval{0, 50'000'000};

std::string layerFolder() {
  std::error_code error;
  const fs::path own = fs::read_symlink("/proc/self/exe", error).parent_path();
  const fs::path installed = (own / PASSPROOF_INSTALLED_LAYER).lexically_normal();
  for (const fs::path& folder : {own / "layer", installed}) {
    if (!fs::exists(folder / capture::manifestName, error)) continue;
    if (folder.string().find(':') != std::string::npos)
      throw UserError(fmt::format("Vulkan cannot load a layer from {}, as it has a colon", toText(folder)));
    return folder.string();
  }
  throw UserError(fmt::format("the capture layer is missing: there is no {} in {}", capture::manifestName,
                              toText(installed)));
}

std::vector<std::string> environmentFor(const Launch& launch, const CaptureFolder& folder) {
  std::map<std::string, std::string> variables;
  for (char** entry = environ; *entry != nullptr; ++entry) {
    const std::string_view text = *entry;
    if (const std::size_t sign = text.find('='); sign != std::string_view::npos)
      variables.emplace(text.substr(0, sign), text.substr(sign + 1));
  }
  // First is nearest the program, so the calls that other layers make are not recorded.
  const auto prepend = [&](const char* name, const std::string& item) {
    std::string& list = variables[name];
    list = list.empty() ? item : item + ":" + list;
  };
  // The loader ignores the second where the first is set, and the first hides the system's layers.
  prepend(variables.contains("VK_LAYER_PATH") ? "VK_LAYER_PATH" : "VK_ADD_LAYER_PATH", layerFolder());
  prepend("VK_INSTANCE_LAYERS", capture::layerName);
  variables[capture::folderVariable] = folder.path().string();
  variables[capture::framesVariable] = std::to_string(launch.frames);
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
  Watch(pid_t program, const CaptureFolder& folder) : program_(program), folder_(folder) {}

  Ending wait(const sigset_t& signals) {
    while (look()) {
      siginfo_t info{};
      const int number = sigtimedwait(&signals, &info, &pollInterval);
      if (number > 0 && number != SIGCHLD) interrupt(number, info.si_code == SI_KERNEL);
    }
    if (interruption_ != 0) return {"was interrupted by " + signalName(interruption_), true};
    if (deadlines_.contains(program_)) return {"was ended after its last frame", false};
    if (WIFSIGNALED(*status_)) return {"was killed by " + signalName(WTERMSIG(*status_)), true};
    // A script that has started the program reports the signal as its own failure.
    const int code = WEXITSTATUS(*status_);
    if (code == 128 + SIGTERM && !deadlines_.empty()) return {"was ended after its last frame", false};
    return {fmt::format("exited with status {}", code), code != 0};
  }

 private:
  /// Returns whether there is anything left to wait for.
  bool look() {
    if (int status = 0; !status_ && waitpid(program_, &status, WNOHANG) == program_) status_ = status;
    alive_.clear();
    if (!status_) alive_.insert(program_);
    for (const Recording& recording : folder_.recordings()) {
      if (recording.process == 0) continue;
      alive_.insert(recording.process);
      if (recording.stopped == capture::stoppedByFrames &&
          deadlines_.emplace(recording.process, Clock::now() + grace).second)
        kill(recording.process, SIGTERM);
    }
    for (const auto& [process, deadline] : deadlines_) {
      if (alive_.contains(process) && Clock::now() > deadline) kill(process, SIGKILL);
    }
    if (status_ && !alive_.empty() && interruption_ == 0 && deadlines_.empty() && !std::exchange(told_, true))
      printError(fmt::format("passproof: waiting for process {}, which uses Vulkan\n", *alive_.begin()));
    return !alive_.empty();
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
  std::optional<int> status_;
  std::set<pid_t> alive_;
  std::map<pid_t, Clock::time_point> deadlines_;  ///< Of those that have shown their last frame.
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
