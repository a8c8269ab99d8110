// A child process, so that a driver that crashes or hangs costs one request.
#pragma once

#include <chrono>
#include <functional>
#include <stdexcept>
#include <string>

namespace passproof::oracle {

struct WorkerLost : std::runtime_error {
  using std::runtime_error::runtime_error;
};

class Worker {
 public:
  /// `serve` runs in the child, which sees this process as it was when the child started.
  explicit Worker(std::function<std::string(const std::string&)> serve) : serve_(std::move(serve)) {}
  Worker(const Worker&) = delete;
  Worker& operator=(const Worker&) = delete;
  ~Worker() { stop(); }

  /// Starts a child if there is none. Throws WorkerLost if it takes too long, or if a new one dies.
  std::string ask(const std::string& request, std::chrono::duration<double> limit);
  /// Ends the child, and returns its wait status.
  int stop();

 private:
  void start();

  std::function<std::string(const std::string&)> serve_;
  int child_ = 0;
  int socket_ = -1;
};

}  // namespace passproof::oracle
