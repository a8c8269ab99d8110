// The one file that a process records to.
#pragma once

#include <sys/types.h>

#include <atomic>
#include <cstdint>
#include <mutex>
#include <string>
#include <string_view>

#include "capture/schema.hpp"

namespace passproof::capture {

/// Lines are gathered in memory and written at each submission, wait and finished command buffer, so a crash
/// loses nothing that the device was given. The file is made at the first such moment.
class TraceFile {
 public:
  /// Never destroyed: a program may call Vulkan from its own static destructors.
  static TraceFile& ofProcess();

  [[nodiscard]] bool isRecording() const { return recording_.load(std::memory_order_relaxed); }
  [[nodiscard]] bool wantsStacks() const { return wantsStacks_; }
  [[nodiscard]] bool wantsHostWrites() const { return wantsHostWrites_; }

  /// Adds a line around `function`, a JSON object, and returns where that object is in the file. A `stack` of
  /// 0 is none.
  std::uint64_t append(std::string_view function, Moment moment, std::uint32_t stack);
  void appendMeta(std::string_view kind, std::string_view object, std::uint32_t stack);
  /// Adds a line to the file of stacks.
  void appendStack(std::string_view line);
  void overwrite(std::uint64_t position, std::string_view text);
  void countFrame();
  /// Has no effect once the header is written.
  void noteLayerInFront(std::string_view library);
  /// Records no more, and says why in the header.
  void stop(std::string_view reason);

 private:
  TraceFile();
  void begin();
  void open();
  bool holdsFile();
  int writeAt(int descriptor, std::uint64_t position, std::string_view text) const;
  void flush();
  void flushStacks();
  void appendStackMember(std::uint32_t stack);
  void halt(std::string_view reason);

  std::mutex mutex_;
  std::atomic<bool> recording_ = false;
  std::string folder_;
  std::uint64_t frameLimit_ = 0;
  bool wantsStacks_ = false;
  bool wantsHostWrites_ = false;

  std::string path_;
  int descriptor_ = -1;
  dev_t device_ = 0;
  ino_t inode_ = 0;
  std::uint64_t sizeLimit_ = 0;

  std::string pending_;
  std::string pendingStacks_;
  std::uint64_t writtenStacks_ = 0;
  std::string lastWait_;  ///< The last line, if it is a wait.
  std::uint64_t written_ = 0;
  std::uint64_t stoppedPosition_ = 0;
  std::uint64_t calls_ = 0;
  std::uint64_t frames_ = 0;
};

}  // namespace passproof::capture
