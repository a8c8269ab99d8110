#include "cli/capture_folder.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <fstream>

#include "capture/protocol.hpp"
#include "cli/files.hpp"

namespace passproof::cli {
namespace {

namespace fs = std::filesystem;

Recording inspect(const fs::path& path) {
  Recording recording{path, 0, {}};
  const int file = open(path.c_str(), O_RDONLY | O_CLOEXEC);
  if (file < 0) return recording;
  // The lock names a live process as this one sees it, which a number in the file could not.
  struct flock lock {};
  lock.l_type = F_RDLCK;
  if (fcntl(file, F_GETLK, &lock) == 0 && lock.l_type != F_UNLCK) recording.process = std::max(lock.l_pid, 0);
  std::array<char, 128> start{};
  const ssize_t length = read(file, start.data(), start.size());
  close(file);
  std::string_view header(start.data(), static_cast<std::size_t>(std::max<ssize_t>(length, 0)));
  const std::string opening = std::string(capture::stoppedKey) + '"';
  if (const std::size_t place = header.find(opening); place != std::string_view::npos) {
    header.remove_prefix(place + opening.size());
    recording.stopped = header.substr(0, header.find('"'));
  }
  return recording;
}

/// A trace can take gigabytes, so it must go however passproof ends. This waits for that end.
[[noreturn]] void sweep(const fs::path& folder, const std::array<int, 2>& lifeline) {
  setsid();
  for (const int file : {STDIN_FILENO, STDOUT_FILENO, STDERR_FILENO, lifeline[1]}) {
    if (file != lifeline[0]) close(file);
  }
  char nothing = 0;
  while (read(lifeline[0], &nothing, 1) < 0 && errno == EINTR) continue;
  std::error_code ignored;
  fs::remove_all(folder, ignored);
  _exit(0);
}

}  // namespace

CaptureFolder::CaptureFolder() {
  std::error_code error;
  const fs::path parent = fs::temp_directory_path(error);
  if (error) throw UserError("there is no folder for temporary files; see TMPDIR: " + error.message());
  std::string name = fs::absolute(parent / "passproof-XXXXXX").string();
  if (mkdtemp(name.data()) == nullptr) {
    throw UserError(fmt::format("cannot make a folder in {}: {}", toText(parent),
                                std::generic_category().message(errno)));
  }
  path_ = name;
  std::array<int, 2> ends{};
  if (pipe2(ends.data(), O_CLOEXEC) != 0) return;
  sweeper_ = fork();
  if (sweeper_ == 0) sweep(path_, ends);
  close(ends[0]);
  lifeline_ = ends[1];
}

CaptureFolder::~CaptureFolder() {
  std::error_code ignored;
  fs::remove_all(path_, ignored);
  if (lifeline_ >= 0) close(lifeline_);
  if (sweeper_ > 0) waitpid(sweeper_, nullptr, 0);
}

std::vector<Recording> CaptureFolder::recordings() const {
  std::vector<Recording> found;
  std::error_code ignored;
  for (const fs::directory_entry& entry : fs::directory_iterator(path_, ignored)) {
    if (entry.is_regular_file(ignored)) found.push_back(inspect(entry.path()));
  }
  std::ranges::sort(found, {}, &Recording::path);
  return found;
}

void trimToWholeLines(const fs::path& path) {
  std::ifstream file(path, std::ios::binary | std::ios::ate);
  std::string block;
  for (std::streamoff end = file.tellg(); end > 0;) {
    const std::streamoff start = std::max<std::streamoff>(0, end - 65536);
    block.resize(static_cast<std::size_t>(end - start));
    if (!file.seekg(start).read(block.data(), end - start)) return;
    if (const std::size_t last = block.rfind('\n'); last != std::string::npos) {
      std::error_code ignored;
      return fs::resize_file(path, static_cast<std::uintmax_t>(start) + last + 1, ignored);
    }
    end = start;
  }
}

}  // namespace passproof::cli
