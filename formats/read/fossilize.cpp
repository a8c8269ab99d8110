// An archive is a 16-byte header and then entries: 40 hex digits (tag, then a 16-digit hash), four
// little-endian words (stored size, compression, CRC-32 of the stored bytes, full size), and the payload.
#include "formats/read/fossilize.hpp"

#include <fmt/format.h>
#include <zlib.h>

#include <algorithm>
#include <cctype>
#include <optional>
#include <set>

#include "model/limits.hpp"

namespace passproof {
namespace {

constexpr std::string_view magic =
    "\x81"
    "FOSSILIZEDB";
constexpr std::size_t fileHeaderSize = 16;
constexpr std::size_t tagDigits = 24;
constexpr std::size_t nameDigits = 40;
constexpr std::size_t entryHeaderSize = nameDigits + 16;
constexpr std::string_view renderPassTag = "000000000000000000000005";
constexpr std::uint32_t notCompressed = 1;
constexpr std::uint32_t deflated = 2;
/// A real pass takes a few kilobytes.
constexpr std::uint32_t largestPass = 16U << 20U;
constexpr std::size_t largestTotal = std::size_t{256} << 20U;

std::uint32_t wordAt(std::string_view bytes, std::size_t offset) {
  std::uint32_t word = 0;
  for (std::size_t index = 4; index-- > 0;)
    word = word << 8U | static_cast<unsigned char>(bytes[offset + index]);
  return word;
}

// NOLINTBEGIN(*-reinterpret-cast): zlib takes unsigned char.
const Bytef* asBytes(std::string_view text) { return reinterpret_cast<const Bytef*>(text.data()); }

std::optional<std::string> inflated(std::string_view stored, std::uint32_t size) {
  std::string result(size, '\0');
  uLongf length = size;
  const int status = uncompress(reinterpret_cast<Bytef*>(result.data()), &length, asBytes(stored),
                                static_cast<uLong>(stored.size()));
  if (status != Z_OK || length != size) return std::nullopt;
  return result;
}
// NOLINTEND(*-reinterpret-cast)

class ArchiveReader {
 public:
  explicit ArchiveReader(std::string_view bytes) : bytes_(bytes) {}

  FossilizeArchive run() {
    if (bytes_.size() < fileHeaderSize) {
      fail("the archive ends inside its header");
    } else if (const int version = static_cast<unsigned char>(bytes_[fileHeaderSize - 1]);
               version < oldestFossilizeVersion || version > newestFossilizeVersion) {
      fail(fmt::format("the archive has version {}, and only {} to {} can be read", version,
                       oldestFossilizeVersion, newestFossilizeVersion));
    } else {
      offset_ = fileHeaderSize;
      while (offset_ < bytes_.size() && readEntry()) {
      }
    }
    return std::move(archive_);
  }

 private:
  [[nodiscard]] Origin here() const { return {fmt::format("byte {}", offset_)}; }
  bool fail(std::string message) {
    archive_.errors.push_back({"invalid-input", std::move(message), here()});
    return false;
  }

  /// Whether the next entry can be found.
  bool readEntry() {
    const std::string_view rest = bytes_.substr(offset_);
    const std::string_view name = rest.substr(0, nameDigits);
    if (name.find_first_not_of("0123456789abcdefABCDEF") != std::string::npos)
      return fail("the archive is damaged: no entry starts here");
    if (rest.size() < entryHeaderSize || rest.size() - entryHeaderSize < wordAt(rest, nameDigits)) {
      // A damaged size also points past the end, but then further entries follow.
      const std::string_view tagStart = renderPassTag.substr(0, tagDigits - 1);
      if (rest.size() > entryHeaderSize && wordAt(rest, nameDigits + 4) == deflated &&
          rest.find(tagStart, entryHeaderSize) != std::string::npos) {
        return fail("the archive is damaged: this entry's size reaches over other entries and past the end");
      }
      archive_.warnings.push_back({"truncated-input",
                                   "the archive ends in the middle of an entry, and is checked up to there",
                                   here()});
      return false;
    }
    const std::string_view stored = rest.substr(entryHeaderSize, wordAt(rest, nameDigits));
    const std::uint32_t checksum = wordAt(rest, nameDigits + 8);
    if (checksum != 0 && checksum != crc32(0, asBytes(stored), static_cast<uInt>(stored.size()))) {
      fail(fmt::format("entry {} has a wrong checksum", name.substr(tagDigits)));
    } else if (name.starts_with(renderPassTag) && seen_.insert(name).second) {
      readPass(name.substr(tagDigits), stored, wordAt(rest, nameDigits + 4), wordAt(rest, nameDigits + 12));
    }
    offset_ += entryHeaderSize + stored.size();
    if (archive_.errors.size() + 1 >= limit::errors)
      return fail("the archive is too damaged to read further");
    if (total_ <= largestTotal && seen_.size() <= limit::passes) return true;
    archive_.renderPasses.clear();
    return fail(
        total_ > largestTotal
            ? fmt::format("the archive's render passes unpack to more than {} MiB", largestTotal >> 20U)
            : fmt::format("the archive has more than {} render passes", limit::passes));
  }

  void readPass(std::string_view hash, std::string_view stored, std::uint32_t compression,
                std::uint32_t size) {
    if (compression == notCompressed) size = static_cast<std::uint32_t>(stored.size());
    if (size > largestPass) {
      fail(fmt::format("render pass {} claims {} bytes, and the limit is {} MiB", hash, size,
                       largestPass >> 20U));
      return;
    }
    total_ += size;
    std::optional<std::string> payload;
    if (compression == notCompressed) payload = stored;
    if (compression == deflated) payload = inflated(stored, size);
    if (!payload) {
      fail(fmt::format("render pass {} cannot be decompressed", hash));
      return;
    }
    // Binary data may follow the JSON after a NUL.
    archive_.renderPasses.push_back({std::string(hash), payload->substr(0, payload->find('\0'))});
  }

  std::string_view bytes_;
  std::size_t offset_ = 0;
  std::size_t total_ = 0;
  std::set<std::string_view> seen_;
  FossilizeArchive archive_;
};

}  // namespace

bool isFossilizeArchive(std::string_view bytes) { return bytes.starts_with(magic); }

FossilizeArchive readFossilizeArchive(std::string_view bytes) { return ArchiveReader(bytes).run(); }

std::string_view withoutFossilizePayload(std::string_view bytes) {
  const std::size_t firstMember = bytes.find_first_not_of("{ \t\r\n");
  if (firstMember == std::string_view::npos || !bytes.substr(firstMember).starts_with("\"version\""))
    return bytes;
  return bytes.substr(0, bytes.find('\0'));
}

bool isFossilizeEntryOfOtherKind(std::string_view name) {
  constexpr std::string_view form = "00.0000000000000000.json";
  const auto fits = [](char given, char wanted) {
    return wanted == '0' ? std::isxdigit(static_cast<unsigned char>(given)) != 0 : given == wanted;
  };
  return std::ranges::equal(name, form, fits) && name.starts_with('0') &&
         !renderPassTag.ends_with(name.substr(0, 2));
}

}  // namespace passproof
