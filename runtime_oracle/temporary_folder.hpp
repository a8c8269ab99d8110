// A folder that goes however the process ends.
#pragma once

#include <filesystem>
#include <string>

namespace passproof::oracle {

/// A process has one at a time.
class TemporaryFolder {
 public:
  /// Forks, so no other thread may be running.
  TemporaryFolder();
  ~TemporaryFolder();
  TemporaryFolder(const TemporaryFolder&) = delete;
  TemporaryFolder& operator=(const TemporaryFolder&) = delete;

  /// Absolute; empty if none can be made.
  [[nodiscard]] const std::filesystem::path& path() const { return path_; }
  [[nodiscard]] const std::string& whyNone() const { return whyNone_; }

 private:
  std::filesystem::path path_;
  std::string whyNone_;
};

}  // namespace passproof::oracle
