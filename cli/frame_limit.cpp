#include "cli/frame_limit.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <csignal>

#include "capture/protocol.hpp"
#include "cli/terminal.hpp"
#include "formats/json/encoding.hpp"

namespace passproof::cli {
namespace {

/// How long a process may take to end when asked to.
constexpr std::chrono::seconds grace{3};
/// How long a script may take to start its next Vulkan program.
constexpr std::chrono::seconds patience{10};

}  // namespace

bool FrameLimit::enforce(const std::vector<ProcessCapture>& recordings) {
  for (const ProcessCapture& recording : recordings) {
    const std::optional<Process> process = Process::withId(recording.process);
    if (!process) continue;
    lastRecording_ = Clock::now();
    if (seen_.insert(*process).second) endIfRestarted(*process);
    if (recording.stopped == capture::stoppedByFrames && !finished_.contains(*process)) finish(*process);
  }
  if (!isReached()) return false;
  if (program_ && program_->isAlive() && !endedProgram() && Clock::now() > lastRecording_ + patience) {
    endSaying(*program_, fmt::format("it has made no Vulkan device for {} s", patience.count()));
  }
  std::vector<Process> left;
  for (const auto& [process, deadline] : deadlines_) {
    if (process.isAlive()) left.push_back(process);
  }
  // One that does not heed the signal may start others meanwhile.
  if (!left.empty()) end(left);
  for (const Process& process : left) {
    if (Clock::now() > deadlines_.at(process)) process.signal(SIGKILL);
  }
  return !left.empty();
}

void FrameLimit::finish(const Process& process) {
  const Finished& finished =
      finished_[process] = {process.commandLine(), process.ancestors(), Process::now()};
  // A browser runs its GPU process from its own executable, and would only start another.
  const std::string executable = process.executable();
  Process whole = process;
  for (const Process& ancestor : finished.ancestors) {
    if (!executable.empty() && ancestor.executable() == executable) whole = ancestor;
  }
  if (whole == process) return end({process});
  endSaying(whole, "a process of its own has shown the last frame");
}

void FrameLimit::endIfRestarted(const Process& process) {
  const std::string commandLine = process.commandLine();
  const std::vector<Process> ancestors = process.ancestors();
  for (const auto& [earlier, finished] : finished_) {
    const auto starter = std::ranges::find_first_of(ancestors, finished.ancestors);
    // One that was started while the other still ran is its peer.
    if (finished.commandLine != commandLine || starter == ancestors.end() || process.started < finished.at)
      continue;
    return endSaying(*starter, "it started the same command again");
  }
}

void FrameLimit::endSaying(const Process& process, std::string_view reason) {
  if (deadlines_.contains(process)) return;
  printError(fmt::format("passproof: --frames ends {}, since {}\n", printable(process.executable()), reason));
  end({process});
}

void FrameLimit::end(const std::vector<Process>& roots) {
  for (const Process& process : withDescendants(roots)) {
    if (deadlines_.emplace(process, Clock::now() + grace).second) process.signal(SIGTERM);
  }
}

}  // namespace passproof::cli
