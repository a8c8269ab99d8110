#include "formats/stream/compress.hpp"

#include <lzma.h>
#include <zlib.h>
#include <zstd.h>

#include <algorithm>
#include <memory>
#include <new>
#include <vector>

#include "formats/stream/library_step.hpp"

namespace passproof {
namespace {

/// Takes what it has used off both spans, and returns whether the stream has ended. The input is empty only
/// at its end. Once they are set up, the libraries can fail only for lack of memory.
using Encode = std::function<bool(std::span<char>& input, std::span<char>& room)>;

Encode gzipEncoder() {
  constexpr int withGzipHeader = 16;
  constexpr int memoryLevel = 8;
  const std::shared_ptr<z_stream> stream(new z_stream{}, [](z_stream* one) {
    deflateEnd(one);
    delete one;
  });
  if (deflateInit2(stream.get(), Z_DEFAULT_COMPRESSION, Z_DEFLATED, MAX_WBITS + withGzipHeader, memoryLevel,
                   Z_DEFAULT_STRATEGY) != Z_OK)
    throw std::bad_alloc();
  return [stream](std::span<char>& input, std::span<char>& room) {
    const int flush = input.empty() ? Z_FINISH : Z_NO_FLUSH;
    return stepOf(*stream, input, room, [&] { return deflate(stream.get(), flush); }) == Z_STREAM_END;
  };
}

Encode xzEncoder() {
  // A trace repeats itself so much that the slower levels gain little.
  constexpr std::uint32_t level = 2;
  const std::shared_ptr<lzma_stream> stream(new lzma_stream{}, [](lzma_stream* one) {
    lzma_end(one);
    delete one;
  });
  if (lzma_easy_encoder(stream.get(), level, LZMA_CHECK_CRC64) != LZMA_OK) throw std::bad_alloc();
  return [stream](std::span<char>& input, std::span<char>& room) {
    const lzma_action action = input.empty() ? LZMA_FINISH : LZMA_RUN;
    const lzma_ret status = stepOf(*stream, input, room, [&] { return lzma_code(stream.get(), action); });
    if (status != LZMA_OK && status != LZMA_STREAM_END) throw std::bad_alloc();
    return status == LZMA_STREAM_END;
  };
}

Encode zstandardEncoder() {
  const std::shared_ptr<ZSTD_CCtx> context(ZSTD_createCCtx(), ZSTD_freeCCtx);
  if (!context) throw std::bad_alloc();
  return [context](std::span<char>& input, std::span<char>& room) {
    const bool ends = input.empty();
    ZSTD_inBuffer from{input.data(), input.size(), 0};
    ZSTD_outBuffer to{room.data(), room.size(), 0};
    const std::size_t left =
        ZSTD_compressStream2(context.get(), &to, &from, ends ? ZSTD_e_end : ZSTD_e_continue);
    if (ZSTD_isError(left) != 0) throw std::bad_alloc();
    input = input.subspan(from.pos);
    room = room.subspan(to.pos);
    return ends && left == 0;
  };
}

struct Compressor {
  Encode encode;
  ByteSource source;
  std::vector<char> buffer = std::vector<char>(std::size_t{1} << 16U);
  std::span<char> input{};
  bool ended = false;

  std::size_t read(std::span<char> target) {
    target = target.first(std::min(target.size(), buffer.size()));
    std::span<char> room = target;
    while (!ended && !room.empty() && room.size() == target.size()) {
      if (input.empty()) input = std::span(buffer).first(source(buffer));
      ended = encode(input, room);
    }
    return target.size() - room.size();
  }
};

}  // namespace

ByteSource compressed(Compression compression, ByteSource source) {
  Encode encode;
  switch (compression) {
    case Compression::Gzip: encode = gzipEncoder(); break;
    case Compression::Xz: encode = xzEncoder(); break;
    case Compression::Zstandard: encode = zstandardEncoder(); break;
  }
  return [state = std::make_shared<Compressor>(Compressor{std::move(encode), std::move(source)})](
             std::span<char> target) { return state->read(target); };
}

}  // namespace passproof
