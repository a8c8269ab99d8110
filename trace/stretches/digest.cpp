#include "trace/stretches/digest.hpp"

#define XXH_INLINE_ALL
#include <xxhash.h>

#include <array>

namespace passproof::trace {
namespace {

Digest digestOf(XXH128_hash_t hash) { return {hash.low64, hash.high64}; }

Digest followedBy(Digest before, XXH128_hash_t more) {
  const std::array<std::uint64_t, 4> both = {before.low, before.high, more.low64, more.high64};
  return digestOf(XXH3_128bits(both.data(), sizeof both));
}

}  // namespace

void Digest::add(std::string_view text) { *this = followedBy(*this, XXH3_128bits(text.data(), text.size())); }

void Digest::add(Digest other, std::string_view text) {
  const XXH128_hash_t hash = XXH3_128bits(text.data(), text.size());
  const std::array<std::uint64_t, 6> all = {low, high, other.low, other.high, hash.low64, hash.high64};
  *this = digestOf(XXH3_128bits(all.data(), sizeof all));
}

void Digest::add(std::initializer_list<std::uint64_t> numbers) {
  *this = followedBy(*this, XXH3_128bits(numbers.begin(), numbers.size() * sizeof(std::uint64_t)));
}

}  // namespace passproof::trace
