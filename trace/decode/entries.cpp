#include "trace/decode/entries.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "trace/decode/binary_capture.hpp"

namespace passproof::trace {

bool Entries::readMore() {
  constexpr std::size_t smallestRead = std::size_t{1} << 18U;
  const std::size_t kept = end_ - begin_;
  if (kept > largestEntry)
    throw Malformed(fmt::format("this entry is larger than {} MiB", largestEntry >> 20U));
  std::char_traits<char>::move(buffer_.data(), rest().data(), kept);
  const std::size_t wanted = std::max(smallestRead, kept / 2);
  buffer_.resize(std::max(buffer_.size(), kept + wanted + Parser::padding));
  passed_ += std::exchange(begin_, 0);
  end_ = kept;
  try {
    end_ += source_(std::span(buffer_).subspan(kept, wanted));
  } catch (const CutOff&) {
    cutOff_ = true;
  }
  return end_ > kept;
}

/// It stops on the line's last character.
bool Entries::skipLogLine() {
  while (rest().size() < converterLogPrefix.size() && readMore()) {
  }
  if (!rest().starts_with(converterLogPrefix)) return false;
  while (rest().find('\n') == std::string_view::npos && readMore()) {
  }
  const std::string_view line = rest().substr(0, rest().find('\n'));
  onLog_(line, line_);
  begin_ += line.size() - 1;
  return true;
}

bool Entries::skipToEntry() {
  constexpr std::string_view byteOrderMark = "\xEF\xBB\xBF";
  for (; begin_ < end_ || readMore(); ++begin_) {
    const char letter = buffer_[begin_];
    if (letter == '{') return true;
    if (letter == '\n') {
      ++line_;
      continue;
    }
    if (letter == '[' && skipLogLine()) continue;
    if (letter == '[' || letter == ']') inArray_ = letter == '[';
    // A capture that was killed ends in zeros.
    if (std::string_view("\r\t ,[]\0", 7).find(letter) == std::string_view::npos &&
        byteOrderMark.find(letter) == std::string_view::npos)
      throw Malformed("an entry of a trace must be a JSON object");
  }
  return false;
}

/// The quick way: most traces have one entry on each line.
std::optional<Field> Entries::nextLine() {
  std::size_t length = rest().find('\n');
  if (length == std::string_view::npos && readMore()) length = rest().find('\n');
  if (length == std::string_view::npos) return std::nullopt;
  text_ = rest().substr(0, length);
  while (text_.ends_with('\r') || text_.ends_with(',') || text_.ends_with(' ')) text_.remove_suffix(1);
  std::optional<Field> entry = parser_.parse(text_);
  byLines_ = entry.has_value();
  return entry;
}

std::optional<std::size_t> Entries::lengthByBraces() {
  std::size_t depth = 0;
  bool inString = false;
  bool escaped = false;
  for (std::size_t length = 0; begin_ + length < end_ || readMore(); ++length) {
    const char letter = buffer_[begin_ + length];
    if (letter == '\n') ++linesInText_;
    if (inString) {
      inString = escaped || letter != '"';
      escaped = !escaped && letter == '\\';
    } else if (letter == '"') {
      inString = true;
    } else if (letter == '{') {
      ++depth;
    } else if (letter == '}' && --depth == 0) {
      return length + 1;
    }
  }
  return std::nullopt;
}

std::optional<Field> Entries::next() {
  line_ += std::exchange(linesInText_, 0);
  if (!skipToEntry()) return std::nullopt;
  std::optional<Field> entry = byLines_ ? nextLine() : std::nullopt;
  if (!entry) {
    const std::optional<std::size_t> length = lengthByBraces();
    // Only the last entry may be unfinished. Each one after the header has an index, or is a marker with
    // none.
    if (!length && rest().find("\"index\"", rest().find('\n')) != std::string_view::npos &&
        rest().find("\"index\"") != rest().rfind("\"index\"")) {
      throw Malformed("this entry never ends, and others follow it");
    }
    cutOff_ = cutOff_ || !length;
    if (!length) return std::nullopt;
    text_ = rest().substr(0, *length);
    entry = parser_.parse(text_);
    if (!entry) throw Malformed("this entry is not JSON: " + parser_.error());
    if (linesInText_ == 0 && !inArray_) byLines_ = true;
  }
  begin_ += text_.size();
  return entry;
}

}  // namespace passproof::trace
