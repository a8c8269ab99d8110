#include "formats/stream/byte_source.hpp"

#include <algorithm>
#include <utility>

namespace passproof {

ByteSource sourceOf(std::string bytes) {
  return [bytes = std::move(bytes), taken = std::size_t{0}](std::span<char> target) mutable {
    const std::size_t count = bytes.copy(target.data(), target.size(), taken);
    taken += count;
    return count;
  };
}

std::string peek(ByteSource& source, std::size_t count) {
  constexpr std::size_t largestStep = std::size_t{1} << 16U;
  std::string start;
  std::size_t filled = 0;
  try {
    for (std::size_t more = 1; more != 0 && filled < count; filled += more) {
      start.resize(std::min(count, filled + largestStep));
      more = source(std::span(start).subspan(filled));
    }
  } catch (const CutOff&) {  // NOLINT(bugprone-empty-catch): whoever reads this far meets it again.
  }
  start.resize(filled);
  source = [first = sourceOf(start), rest = std::move(source)](std::span<char> target) {
    const std::size_t given = first(target);
    return given != 0 ? given : rest(target);
  };
  return start;
}

}  // namespace passproof
