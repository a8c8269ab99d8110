// A 128-bit hash. Work with the digest of work that is already judged is not judged again.
#pragma once

#include <compare>
#include <cstdint>
#include <initializer_list>
#include <string_view>

namespace passproof::trace {

struct Digest {
  std::uint64_t low = 0;
  std::uint64_t high = 0;

  void add(std::string_view text);
  void add(std::initializer_list<std::uint64_t> numbers);
  void add(Digest other, std::string_view text);
  void add(Digest other) { add({other.low, other.high}); }
  auto operator<=>(const Digest&) const = default;
};

}  // namespace passproof::trace
