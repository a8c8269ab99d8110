// A line on a terminal that says what long work is doing.
#pragma once

#include <memory>
#include <string>

namespace passproof::cli {

/// Shows nothing in its first second, or where standard error is no terminal. The line goes with it.
class Progress {
 public:
  explicit Progress(const std::string& activity);
  Progress(const Progress&) = delete;
  Progress(Progress&&) = delete;
  Progress& operator=(const Progress&) = delete;
  Progress& operator=(Progress&&) = delete;
  ~Progress();

  /// From any thread.
  void set(const std::string& activity);

 private:
  class Ticker;
  std::unique_ptr<Ticker> ticker_;
};

}  // namespace passproof::cli
