// Ends a program that has shown its last frame, but lets a script go on to its next program.
#pragma once

#include <chrono>
#include <map>
#include <optional>
#include <set>

#include "cli/capture_folder.hpp"
#include "cli/process_tree.hpp"

namespace passproof::cli {

class FrameLimit {
 public:
  explicit FrameLimit(pid_t program) : program_(Process::withId(program)) {}

  /// To be called again and again. Returns whether a process that it has asked to end is still there.
  bool enforce(const std::vector<ProcessCapture>& recordings);

  [[nodiscard]] bool isReached() const { return !finished_.empty(); }
  [[nodiscard]] bool endedProgram() const { return program_ && deadlines_.contains(*program_); }

 private:
  using Clock = std::chrono::steady_clock;

  struct Finished {
    std::string commandLine;
    std::vector<Process> ancestors;
    std::uint64_t at = 0;
  };

  void finish(const Process& process);
  void endIfRestarted(const Process& process);
  void endSaying(const Process& process, std::string_view reason);
  void end(const std::vector<Process>& roots);

  std::optional<Process> program_;
  std::set<Process> seen_;
  std::map<Process, Finished> finished_;
  std::map<Process, Clock::time_point> deadlines_;  ///< Of those that have been asked to end.
  Clock::time_point lastRecording_;
};

}  // namespace passproof::cli
