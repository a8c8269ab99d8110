// Walks the stack of a program that keeps no frame pointers.
#pragma once

#include <cstdint>
#include <span>
#include <unordered_map>

namespace passproof::capture {

/// On x86-64 it reads .eh_frame once for each return address, and a frame then costs one look-up. Elsewhere
/// the compiler's own unwinder reads it every time.
class Unwinder {
 public:
  /// How to get from a frame to its caller's.
  struct Rule {
    /// Where the canonical frame address comes from. None ends the walk.
    enum class Base : std::uint8_t { None, Rsp, Rbp, BehindRbp };
    enum class Rbp : std::uint8_t { Kept, FromFrame, FromItself, Lost };
    Base base = Base::None;
    Rbp rbp = Rbp::Kept;
    std::int64_t offset = 0;
    std::int64_t rbpOffset = 0;
  };

  /// The return addresses of the calling thread, from the innermost, as far as there is room.
  std::span<std::uintptr_t> walk(std::span<std::uintptr_t> room);
  /// Other code may now be at the same addresses.
  void forget() { rules_.clear(); }

 private:
  std::unordered_map<std::uintptr_t, Rule> rules_;
};

}  // namespace passproof::capture
