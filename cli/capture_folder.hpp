// The temporary folder that the capture layer writes to.
#pragma once

#include <sys/types.h>

#include <filesystem>
#include <string>
#include <vector>

#include "runtime_oracle/temporary_folder.hpp"

namespace passproof::cli {

/// What one process has recorded so far.
struct ProcessCapture {
  std::filesystem::path path;
  pid_t process = 0;    ///< 0 once it has ended.
  std::string stopped;  ///< Why it records no more, if that is known.
};

class CaptureFolder {
 public:
  /// Throws UserError if none can be made.
  CaptureFolder();

  [[nodiscard]] const std::filesystem::path& path() const { return folder_.path(); }
  /// In the order in which they began.
  [[nodiscard]] std::vector<ProcessCapture> recordings() const;

 private:
  oracle::TemporaryFolder folder_;
};

/// A member of a trace's header; empty if there is none.
std::string headerMember(const std::filesystem::path& path, std::string_view name);

/// Whether it has begun a command buffer or submitted anything.
bool hasWork(const std::filesystem::path& path);

/// Drops a last line that a killed process left unfinished.
void trimToWholeLines(const std::filesystem::path& path);

}  // namespace passproof::cli
