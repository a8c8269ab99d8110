#include "cli/progress.hpp"

#include <fmt/format.h>

#include <chrono>
#include <condition_variable>
#include <mutex>
#include <thread>

#include "cli/terminal.hpp"

namespace passproof::cli {

class Progress::Ticker {
 public:
  explicit Ticker(std::string activity) : activity_(std::move(activity)), thread_([this] { run(); }) {}

  void set(const std::string& activity) {
    const std::lock_guard lock(mutex_);
    activity_ = activity;
  }

  void stop() {
    {
      const std::lock_guard lock(mutex_);
      stopped_ = true;
    }
    wake_.notify_one();
    thread_.join();
  }

 private:
  void run() {
    using namespace std::chrono_literals;
    const auto start = std::chrono::steady_clock::now();
    std::unique_lock lock(mutex_);
    for (auto pause = 1000ms; !wake_.wait_for(lock, pause, [this] { return stopped_; }); pause = 200ms)
      showStatus(fmt::format("[{} s] {}", (std::chrono::steady_clock::now() - start) / 1s, activity_));
    showStatus({});
  }

  std::mutex mutex_;
  std::condition_variable wake_;
  std::string activity_;
  bool stopped_ = false;
  std::thread thread_;
};

Progress::Progress(const std::string& activity)
    : ticker_(canShowStatus() ? std::make_unique<Ticker>(activity) : nullptr) {}

Progress::~Progress() {
  if (ticker_) ticker_->stop();
}

void Progress::set(const std::string& activity) {
  if (ticker_) ticker_->set(activity);
}

}  // namespace passproof::cli
