// The processes that descend from this one, as /proc shows them at one moment.
#pragma once

#include <sys/types.h>

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

namespace passproof::cli {

/// A number may be used again, but not with the same time.
struct Process {
  pid_t id = 0;
  std::uint64_t started = 0;

  auto operator<=>(const Process&) const = default;

  /// On the clock of `started`.
  static std::uint64_t now();
  /// Nothing if it has ended.
  static std::optional<Process> withId(pid_t id);
  [[nodiscard]] bool isAlive() const { return withId(id) == *this; }
  /// Does nothing if it has ended.
  void signal(int number) const;
  /// These two are empty if they cannot be read.
  [[nodiscard]] std::string executable() const;
  [[nodiscard]] std::string commandLine() const;
  /// From its parent up to the child of this process. None if it does not descend from this process.
  [[nodiscard]] std::vector<Process> ancestors() const;
};

/// Those of `roots` and their descendants that are alive, each before its children.
std::vector<Process> withDescendants(const std::vector<Process>& roots);

}  // namespace passproof::cli
