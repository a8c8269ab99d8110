// A capture is a 16-byte header that ends in a count of 8-byte options, those options, and then blocks. A
// block is a 64-bit size, a 32-bit type and that many bytes. A call's bytes begin with its 32-bit id, whose
// upper half names the API. All are little-endian.
#include "trace/decode/binary_capture.hpp"

#include <istream>

namespace passproof {
namespace {

constexpr std::uint64_t compressedBit = 0x80000000;
constexpr std::uint64_t functionCallBlock = 4;
constexpr std::uint64_t vulkanFamily = 1;

class Blocks {
 public:
  explicit Blocks(std::istream& stream) : stream_(&stream) {
    const std::streamoff size = stream.seekg(0, std::ios::end).tellg();
    left_ = size > 0 ? static_cast<std::uint64_t>(size) : 0;
    stream.seekg(0);
  }

  [[nodiscard]] std::uint64_t left() const { return left_; }

  /// False, with nothing done, if there are not that many bytes.
  bool skip(std::uint64_t count) {
    // A seek throws the stream's buffer away.
    constexpr std::uint64_t shortestSeek = 1U << 14U;
    if (count > left_) return false;
    left_ -= count;
    if (count < shortestSeek) return !stream_->ignore(static_cast<std::streamsize>(count)).fail();
    return !stream_->seekg(static_cast<std::streamoff>(count), std::ios::cur).fail();
  }

  /// There must be that many bytes left.
  std::uint64_t number(unsigned bytes) {
    std::uint64_t value = 0;
    for (unsigned index = 0; index < bytes; ++index)
      value |= std::uint64_t{static_cast<unsigned char>(stream_->get())} << (8 * index);
    left_ -= bytes;
    return value;
  }

 private:
  std::istream* stream_;
  std::uint64_t left_ = 0;
};

}  // namespace

bool isBinaryCapture(std::string_view start) { return start.starts_with("GFXR"); }

CaptureSurvey surveyCapture(std::istream& capture) {
  Blocks blocks(capture);
  CaptureSurvey survey{.isCutOff = true};
  if (blocks.left() < 16 || !blocks.skip(12) || !blocks.skip(8 * blocks.number(4))) return survey;
  while (blocks.left() >= 12) {
    std::uint64_t size = blocks.number(8);
    const std::uint64_t type = blocks.number(4) & ~compressedBit;
    // A capture that was killed may end in zeros.
    if (size > blocks.left() || (size == 0 && type == 0)) return survey;
    if (type == functionCallBlock && size >= 4) {
      survey.vulkanCalls += blocks.number(4) >> 16U == vulkanFamily ? 1U : 0U;
      size -= 4;
    }
    if (!blocks.skip(size)) return survey;
  }
  survey.isCutOff = blocks.left() != 0;
  return survey;
}

}  // namespace passproof
