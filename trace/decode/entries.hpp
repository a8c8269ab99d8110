// Cuts a stream into a trace's entries, whether they are lines or the elements of an array.
#pragma once

#include "formats/stream/byte_source.hpp"
#include "trace/decode/field.hpp"

namespace passproof::trace {

class Entries {
 public:
  /// Gets each line that the converter has logged between the entries, and its number.
  using OnLog = std::function<void(std::string_view text, std::uint32_t line)>;
  static constexpr std::size_t largestEntry = std::size_t{1} << 27U;

  Entries(ByteSource source, OnLog onLog) : source_(std::move(source)), onLog_(std::move(onLog)) {}

  /// Nothing at the end. Throws Malformed.
  std::optional<Field> next();
  /// These two are of the last entry, or of the one that could not be read.
  [[nodiscard]] std::string_view text() const { return text_; }
  [[nodiscard]] std::uint32_t line() const { return line_; }
  /// Where the last entry starts in the stream.
  [[nodiscard]] std::uint64_t offset() const { return passed_ + begin_ - text_.size(); }
  [[nodiscard]] bool isInArray() const { return inArray_; }
  /// The stream has ended inside an entry, the array or its compressed form.
  [[nodiscard]] bool isCutOff() const { return cutOff_ || inArray_; }

 private:
  [[nodiscard]] std::string_view rest() const {
    return std::string_view(buffer_).substr(begin_, end_ - begin_);
  }
  bool readMore();
  bool skipLogLine();
  bool skipToEntry();
  std::optional<Field> nextLine();
  std::optional<std::size_t> lengthByBraces();

  ByteSource source_;
  OnLog onLog_;
  Parser parser_;
  std::string buffer_;
  std::uint64_t passed_ = 0;  ///< The bytes before the buffer.
  std::size_t begin_ = 0;
  std::size_t end_ = 0;
  std::string_view text_;
  std::uint32_t line_ = 1;
  std::uint32_t linesInText_ = 0;
  bool inArray_ = false;
  bool cutOff_ = false;
  bool byLines_ = true;  ///< Until an entry is not a line.
};

}  // namespace passproof::trace
