#include "cli/process_tree.hpp"

#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>
#include <csignal>
#include <ctime>
#include <filesystem>
#include <fstream>
#include <map>
#include <sstream>

namespace passproof::cli {
namespace {

struct Kinship {
  Process process;
  pid_t parent = 0;
};

std::string procFile(pid_t id, std::string_view name) {
  std::ostringstream text;
  text << std::ifstream(fmt::format("/proc/{}/{}", id, name), std::ios::binary).rdbuf();
  return text.str();
}

std::optional<Kinship> kinshipOf(pid_t id) {
  constexpr int fieldsBeforeThreads = 15;
  const std::string line = procFile(id, "stat");
  // The name before it may hold any character.
  std::istringstream fields(line.substr(line.rfind(')') + 1));
  Kinship kinship{{id, 0}, 0};
  std::string state;
  std::string skipped;
  fields >> state >> kinship.parent;
  for (int field = 0; field < fieldsBeforeThreads; ++field) fields >> skipped;
  int threads = 0;
  fields >> threads >> skipped >> kinship.process.started;
  // A process whose first thread has ended shows as a zombie too.
  return fields && (state != "Z" || threads > 1) ? std::optional(kinship) : std::nullopt;
}

}  // namespace

std::uint64_t Process::now() {
  constexpr std::int64_t nanoseconds = 1'000'000'000;
  timespec time{};
  clock_gettime(CLOCK_BOOTTIME, &time);
  const std::int64_t ticks = sysconf(_SC_CLK_TCK);
  return static_cast<std::uint64_t>(time.tv_sec * ticks + time.tv_nsec * ticks / nanoseconds);
}

std::optional<Process> Process::withId(pid_t id) {
  const std::optional<Kinship> kinship = kinshipOf(id);
  return kinship ? std::optional(kinship->process) : std::nullopt;
}

void Process::signal(int number) const {
  if (isAlive()) kill(id, number);
}

std::string Process::executable() const {
  std::error_code ignored;
  return std::filesystem::read_symlink(fmt::format("/proc/{}/exe", id), ignored).string();
}

std::string Process::commandLine() const { return procFile(id, "cmdline"); }

std::vector<Process> Process::ancestors() const {
  std::vector<Process> found;
  for (std::optional<Kinship> kinship = kinshipOf(id); kinship;) {
    if (kinship->parent == getpid()) return found;
    kinship = kinshipOf(kinship->parent);
    if (kinship) found.push_back(kinship->process);
  }
  return {};
}

std::vector<Process> withDescendants(const std::vector<Process>& roots) {
  std::multimap<pid_t, Process> children;
  std::error_code error;
  for (std::filesystem::directory_iterator entry("/proc", error);
       !error && entry != std::filesystem::directory_iterator(); entry.increment(error)) {
    pid_t id = 0;
    std::istringstream(entry->path().filename().string()) >> id;
    if (const std::optional<Kinship> kinship = id > 0 ? kinshipOf(id) : std::nullopt)
      children.emplace(kinship->parent, kinship->process);
  }
  std::vector<Process> found;
  std::ranges::copy_if(roots, std::back_inserter(found), &Process::isAlive);
  for (std::size_t next = 0; next < found.size(); ++next) {
    for (auto [child, end] = children.equal_range(found[next].id); child != end; ++child) {
      if (std::ranges::count(found, child->second) == 0) found.push_back(child->second);
    }
  }
  return found;
}

}  // namespace passproof::cli
