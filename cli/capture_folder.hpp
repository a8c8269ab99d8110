// The temporary folder that the capture layer writes to.
#pragma once

#include <sys/types.h>

#include <filesystem>
#include <string>
#include <vector>

namespace passproof::cli {

/// What one process has recorded so far.
struct Recording {
  std::filesystem::path path;
  pid_t process = 0;    ///< 0 once it has ended.
  std::string stopped;  ///< Why it records no more, if that is known.
};

class CaptureFolder {
 public:
  /// Forks, so no other thread may be running.
  CaptureFolder();
  ~CaptureFolder();
  CaptureFolder(const CaptureFolder&) = delete;
  CaptureFolder& operator=(const CaptureFolder&) = delete;

  [[nodiscard]] const std::filesystem::path& path() const { return path_; }
  /// In the order in which they began.
  [[nodiscard]] std::vector<Recording> recordings() const;

 private:
  std::filesystem::path path_;
  pid_t sweeper_ = -1;
  int lifeline_ = -1;
};

/// Drops a last line that a killed process left unfinished.
void trimToWholeLines(const std::filesystem::path& path);

}  // namespace passproof::cli
