#include "capture/snapshot.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <cstdlib>
#include <cstring>
#include <new>
#include <string>

namespace passproof::capture {
namespace {

constexpr std::size_t pageBytes = 4096;
/// A run ends at this many bytes in a row that have not changed.
constexpr std::size_t blockBytes = 64;
constexpr std::size_t mostDigits = std::size_t{1} << 20U;

/// One bit for each byte of a word that is not zero, the first byte's lowest.
std::uint64_t bytesSetIn(std::uint64_t word) {
  constexpr std::uint64_t low = 0x7f7f7f7f7f7f7f7f;
  constexpr std::uint64_t gather =
      std::endian::native == std::endian::little ? 0x0102040810204080 : 0x8040201008040201;
  return (((((word & low) + low) | word) & ~low) >> 7U) * gather >> 56U;
}

void appendChanges(std::string& digits, const std::byte* before, const std::byte* now, std::size_t count) {
  std::array<std::uint64_t, blockBytes / 8> old{};
  std::array<std::uint64_t, blockBytes / 8> fresh{};
  std::memcpy(old.data(), before, count);
  std::memcpy(fresh.data(), now, count);
  std::array<char, blockBytes / 4> block{};
  for (std::size_t word = 0; word < old.size(); ++word) {
    const std::uint64_t changed = bytesSetIn(old[word] ^ fresh[word]);
    block[2 * word] = "0123456789abcdef"[changed % 16];
    block[2 * word + 1] = "0123456789abcdef"[changed / 16];
  }
  digits.append(block.data(), block.size());
}

}  // namespace

Snapshot::Snapshot(std::span<const std::byte> memory)
    : memory_(memory), copy_(static_cast<std::byte*>(std::calloc(memory.size() + 1, 1))) {
  if (!copy_) throw std::bad_alloc();
}

void Snapshot::Release::operator()(std::byte* bytes) const { std::free(bytes); }

void Snapshot::update(std::size_t begin, std::size_t end, const OnChange& onChange) {
  std::string digits;
  std::size_t runBegin = 0;
  const auto endRun = [&] {
    if (digits.empty()) return;
    onChange(runBegin, std::string_view(digits).substr(0, digits.find_last_not_of('0') + 1));
    digits.clear();
  };
  std::array<std::byte, pageBytes> page;
  for (std::size_t start = begin; start < end; start += pageBytes) {
    const std::size_t size = std::min(pageBytes, end - start);
    std::byte* const before = copy_.get() + start;
    const bool isSame = std::memcmp(before, memory_.data() + start, size) == 0;
    if (isSame || digits.size() >= mostDigits) endRun();
    if (isSame) continue;
    // What is compared must be what is kept.
    std::memcpy(page.data(), memory_.data() + start, size);
    for (std::size_t block = 0; onChange && block < size; block += blockBytes) {
      const std::size_t count = std::min(blockBytes, size - block);
      if (std::memcmp(before + block, &page[block], count) == 0) {
        endRun();
        continue;
      }
      if (digits.empty()) runBegin = start + block;
      appendChanges(digits, before + block, &page[block], count);
    }
    std::memcpy(before, page.data(), size);
  }
  endRun();
}

}  // namespace passproof::capture
