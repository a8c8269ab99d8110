// Intervals and rectangles.
#pragma once

#include <algorithm>
#include <cstdint>
#include <limits>

namespace passproof {

/// The half-open interval [begin, end).
struct Interval {
  std::int64_t begin = 0;
  std::int64_t end = std::numeric_limits<std::int64_t>::max();

  static constexpr Interval only(std::int64_t value) { return {value, value + 1}; }
  [[nodiscard]] constexpr bool empty() const { return begin >= end; }
  [[nodiscard]] constexpr std::int64_t size() const { return end - begin; }
  [[nodiscard]] constexpr bool contains(std::int64_t value) const { return begin <= value && value < end; }
  [[nodiscard]] constexpr bool contains(Interval other) const {
    return begin <= other.begin && other.end <= end;
  }
  [[nodiscard]] constexpr bool overlaps(Interval other) const { return !(*this & other).empty(); }
  constexpr Interval operator&(Interval other) const {
    return {std::max(begin, other.begin), std::min(end, other.end)};
  }
  constexpr bool operator==(const Interval&) const = default;
};

/// By default, every pixel.
struct Rect {
  Interval x;
  Interval y;

  [[nodiscard]] constexpr bool contains(Rect other) const {
    return x.contains(other.x) && y.contains(other.y);
  }
  [[nodiscard]] constexpr bool overlaps(Rect other) const {
    return x.overlaps(other.x) && y.overlaps(other.y);
  }
  constexpr Rect operator&(Rect other) const { return {x & other.x, y & other.y}; }
  constexpr bool operator==(const Rect&) const = default;
};

}  // namespace passproof
