// Bytes that are read once, piece by piece.
#pragma once

#include <functional>
#include <span>
#include <stdexcept>
#include <string>

namespace passproof {

struct Unreadable : std::runtime_error {
  using std::runtime_error::runtime_error;
};
/// More bytes should follow, and all that there are have been given. Each further read throws it again.
struct CutOff : Unreadable {
  using Unreadable::Unreadable;
};

/// Fills some of the span, and returns how much; 0 only at the end. It may throw Unreadable.
using ByteSource = std::function<std::size_t(std::span<char>)>;

ByteSource sourceOf(std::string bytes);

/// Up to `count` bytes, which the source then gives again.
std::string peek(ByteSource& source, std::size_t count);

}  // namespace passproof
