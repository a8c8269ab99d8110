// Numbers the call stacks of a process, and writes each down once.
#pragma once

#include <array>
#include <map>
#include <mutex>
#include <string_view>
#include <vector>

#include "capture/schema.hpp"
#include "capture/unwind.hpp"

namespace passproof::capture {

class Stacks {
 public:
  /// Never destroyed, like the trace.
  static Stacks& ofProcess();

  /// The number of the calling thread's stack. It is 0 for a command that no report names.
  std::uint32_t numberFor(const Command& command);
  /// `name` is of static storage.
  std::uint32_t numberFor(std::string_view name);

 private:
  static constexpr std::size_t mostFrames = 16;

  struct Key {
    const char* command = nullptr;
    std::array<std::uintptr_t, mostFrames> addresses{};

    bool operator==(const Key&) const = default;
  };
  struct Hash {
    std::size_t operator()(const Key& key) const noexcept;
  };
  struct Segment {
    std::uintptr_t begin = 0;
    std::uintptr_t bias = 0;
    std::uint32_t module = 0;
    bool isPlumbing = false;  ///< This layer, or the loader.
  };

  Stacks();
  void forget();
  const Segment* segmentAt(std::uintptr_t address);
  std::uint32_t add(const Key& key, std::string_view name);

  bool wanted_;
  std::vector<bool> isNamed_;  ///< For each command of the schema.
  std::mutex mutex_;
  Unwinder unwinder_;
  std::map<std::uintptr_t, Segment> segments_;  ///< By their ends.
  std::unordered_map<Key, std::uint32_t, Hash> numbers_;
  std::uint64_t unloads_ = 0;
  std::uint32_t modules_ = 0;
  std::uint32_t stacks_ = 0;
};

}  // namespace passproof::capture
