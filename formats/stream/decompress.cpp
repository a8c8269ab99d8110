#include "formats/stream/decompress.hpp"

#include <fmt/format.h>
#include <lzma.h>
#include <zlib.h>
#include <zstd.h>

#include <algorithm>
#include <memory>
#include <new>
#include <utility>
#include <vector>

#include "formats/stream/library_step.hpp"

namespace passproof {
namespace {

/// A stream says how much of its output it refers back to. 1 GiB is 16 times what `xz -9` asks for.
constexpr int largestWindowLog = 30;

class Decoder {
 public:
  Decoder(std::string_view format, ByteSource source) : format_(format), source_(std::move(source)) {}
  Decoder(const Decoder&) = delete;
  Decoder(Decoder&&) = delete;
  Decoder& operator=(const Decoder&) = delete;
  Decoder& operator=(Decoder&&) = delete;
  virtual ~Decoder() = default;

  std::size_t read(std::span<char> target) {
    constexpr std::size_t largestStep = std::size_t{1} << 30U;  // zlib counts in 32 bits.
    target = target.first(std::min(target.size(), largestStep));
    std::span<char> room = target;
    while (!room.empty() && room.size() == target.size()) {
      if (input_.empty()) input_ = std::span(buffer_).first(source_(buffer_));
      const bool ended = input_.empty();
      if (ended && complete_) return 0;
      complete_ = decode(input_, room);
      if (ended && !complete_ && room.size() == target.size())
        throw CutOff(fmt::format("its {} stream is cut off", format_));
    }
    return target.size() - room.size();
  }

 protected:
  [[noreturn]] void fail(std::string_view why) const {
    throw Unreadable(fmt::format("its {} stream cannot be decompressed: {}", format_, why));
  }

 private:
  /// Takes what it has used off both spans, and returns whether the data may end here. The input is empty
  /// only at its end.
  virtual bool decode(std::span<char>& input, std::span<char>& room) = 0;

  std::string_view format_;
  ByteSource source_;
  std::vector<char> buffer_ = std::vector<char>(std::size_t{1} << 16U);
  std::span<char> input_;
  bool complete_ = false;
};

class GzipDecoder final : public Decoder {
 public:
  explicit GzipDecoder(ByteSource source) : Decoder("gzip", std::move(source)) {
    constexpr int withGzipHeader = 16;
    if (inflateInit2(&stream_, MAX_WBITS + withGzipHeader) != Z_OK) throw std::bad_alloc();
  }

 private:
  bool decode(std::span<char>& input, std::span<char>& room) override {
    if (betweenMembers_) {
      // As for gzip itself, zeros may pad a file.
      while (!input.empty() && input.front() == 0) input = input.subspan(1);
      if (input.empty()) return true;
      inflateReset(&stream_);
    }
    const int status = stepOf(stream_, input, room, [&] { return inflate(&stream_, Z_NO_FLUSH); });
    if (status != Z_OK && status != Z_BUF_ERROR && status != Z_STREAM_END)
      fail(stream_.msg != nullptr ? stream_.msg : zError(status));
    betweenMembers_ = status == Z_STREAM_END;
    return betweenMembers_;
  }

  z_stream stream_{};
  std::unique_ptr<z_stream, decltype(&inflateEnd)> owner_{&stream_, inflateEnd};
  bool betweenMembers_ = false;
};

class XzDecoder final : public Decoder {
 public:
  explicit XzDecoder(ByteSource source) : Decoder("xz", std::move(source)) {
    if (lzma_stream_decoder(&stream_, std::uint64_t{1} << largestWindowLog, LZMA_CONCATENATED) != LZMA_OK)
      throw std::bad_alloc();
  }

 private:
  bool decode(std::span<char>& input, std::span<char>& room) override {
    const lzma_action action = input.empty() ? LZMA_FINISH : LZMA_RUN;
    switch (stepOf(stream_, input, room, [&] { return lzma_code(&stream_, action); })) {
      case LZMA_STREAM_END: return true;
      case LZMA_OK:
      case LZMA_BUF_ERROR: return false;
      case LZMA_MEM_ERROR:
      case LZMA_MEMLIMIT_ERROR: fail("it needs too much memory");
      case LZMA_OPTIONS_ERROR: fail("it uses an option that liblzma does not have");
      default: fail("the data is corrupt");
    }
  }

  lzma_stream stream_{};
  std::unique_ptr<lzma_stream, void (*)(lzma_stream*)> owner_{&stream_, lzma_end};
};

class ZstandardDecoder final : public Decoder {
 public:
  explicit ZstandardDecoder(ByteSource source) : Decoder("Zstandard", std::move(source)) {
    if (!context_) throw std::bad_alloc();
    ZSTD_DCtx_setParameter(context_.get(), ZSTD_d_windowLogMax, largestWindowLog);
  }

 private:
  bool decode(std::span<char>& input, std::span<char>& room) override {
    ZSTD_inBuffer from{input.data(), input.size(), 0};
    ZSTD_outBuffer to{room.data(), room.size(), 0};
    const std::size_t status = ZSTD_decompressStream(context_.get(), &to, &from);
    if (ZSTD_isError(status) != 0) fail(ZSTD_getErrorName(status));
    input = input.subspan(from.pos);
    room = room.subspan(to.pos);
    return status == 0;
  }

  std::unique_ptr<ZSTD_DCtx, decltype(&ZSTD_freeDCtx)> context_{ZSTD_createDCtx(), ZSTD_freeDCtx};
};

}  // namespace

std::optional<Compression> compressionOf(std::string_view start) {
  if (start.starts_with("\x1F\x8B")) return Compression::Gzip;
  if (start.starts_with("\xFD\x37zXZ")) return Compression::Xz;
  // pzstd begins with a frame that holds no data.
  const bool skippable = start.size() >= 4 && (static_cast<unsigned char>(start[0]) >> 4U) == 5 &&
                         start.substr(1, 3) == "\x2A\x4D\x18";
  if (skippable || start.starts_with("\x28\xB5\x2F\xFD")) return Compression::Zstandard;
  return std::nullopt;
}

std::string_view withoutCompressionEnding(std::string_view name) {
  for (const std::string_view ending : {".gz", ".xz", ".zst", ".zstd"}) {
    if (name.ends_with(ending)) return name.substr(0, name.size() - ending.size());
  }
  return name;
}

ByteSource decompressed(Compression compression, ByteSource source) {
  std::shared_ptr<Decoder> decoder;
  switch (compression) {
    case Compression::Gzip: decoder = std::make_shared<GzipDecoder>(std::move(source)); break;
    case Compression::Xz: decoder = std::make_shared<XzDecoder>(std::move(source)); break;
    case Compression::Zstandard: decoder = std::make_shared<ZstandardDecoder>(std::move(source)); break;
  }
  return [decoder](std::span<char> target) { return decoder->read(target); };
}

}  // namespace passproof
