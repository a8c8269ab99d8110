#include "checker/trace/digest.hpp"

#define XXH_INLINE_ALL
#include <xxhash.h>

#include <array>

namespace passproof::trace {
namespace {

Digest followedBy(Digest before, XXH128_hash_t more) {
  const std::array<std::uint64_t, 4> both = {before.low, before.high, more.low64, more.high64};
  const XXH128_hash_t hash = XXH3_128bits(both.data(), sizeof both);
  return {hash.low64, hash.high64};
}

}  // namespace

void Digest::add(std::string_view text) { *this = followedBy(*this, XXH3_128bits(text.data(), text.size())); }

void Digest::add(std::initializer_list<std::uint64_t> numbers) {
  *this = followedBy(*this, XXH3_128bits(numbers.begin(), numbers.size() * sizeof(std::uint64_t)));
}

}  // namespace passproof::trace
