#include "cli/trace_files.hpp"

#include <fmt/format.h>

#include <array>
#include <fstream>
#include <iostream>
#include <utility>

#include "cli/converter.hpp"
#include "cli/files.hpp"
#include "formats/json/encoding.hpp"
#include "formats/stream/decompress.hpp"
#include "trace/trace_reader.hpp"

namespace passproof::cli {
namespace {

/// For what is not read as a stream. A small file may unpack to any size, so its limit is lower.
constexpr std::size_t largestFile = std::size_t{1} << 30U;
constexpr std::size_t largestUnpacked = std::size_t{256} << 20U;

struct Contents {
  ByteSource source;
  std::optional<Compression> compression{};
};

Contents contentsOf(const std::string& name) {
  std::shared_ptr<std::istream> stream(std::shared_ptr<void>(), &std::cin);
  if (name != "-") stream = std::make_shared<std::ifstream>(toPath(name), std::ios::binary);
  if (name != "-" && !*stream) throw Unreadable(textOfError(errno));
  ByteSource source = [stream](std::span<char> target) {
    stream->read(target.data(), static_cast<std::streamsize>(target.size()));
    if (stream->bad()) throw Unreadable(textOfError(errno));
    return static_cast<std::size_t>(stream->gcount());
  };
  const std::optional<Compression> compression = compressionOf(peek(source, compressionSignatureSize));
  if (!compression) return {std::move(source)};
  return {decompressed(*compression, std::move(source)), compression};
}

/// A folder may hold more traces than a process may have open, so a plain file is opened again when its turn
/// comes.
ByteSource forLater(const std::string& name, ByteSource opened) {
  if (!isPlainFile(name)) return opened;
  return [name, source = ByteSource()](std::span<char> target) mutable {
    if (!source) source = contentsOf(name).source;
    return source(target);
  };
}

std::string readWhole(const Contents& contents) {
  std::string bytes;
  std::array<char, 1U << 16U> buffer{};
  for (std::size_t count = contents.source(buffer); count != 0; count = contents.source(buffer)) {
    if (contents.compression && bytes.size() + count > largestUnpacked)
      throw Unreadable(fmt::format("it unpacks to more than {} MiB", largestUnpacked >> 20U));
    if (bytes.size() + count > largestFile) throw Unreadable("it is larger than 1 GiB");
    bytes.append(buffer.data(), count);
  }
  return bytes;
}

std::string workingFolder() {
  std::error_code ignored;
  return toText(std::filesystem::current_path(ignored));
}

/// Gives the same bytes each time that it is called, and is cut off where the source is.
std::function<ByteSource()> keptInMemory(const ByteSource& source) {
  constexpr std::size_t largestKept = std::size_t{4} << 30U;
  const auto bytes = std::make_shared<std::string>();
  std::optional<std::string> cut;
  std::array<char, 1U << 16U> buffer{};
  try {
    for (std::size_t count = source(buffer); count != 0; count = source(buffer)) {
      if (bytes->size() + count > largestKept)
        throw Unreadable("a trace of more than 4 GiB must be a file of JSON");
      bytes->append(buffer.data(), count);
    }
  } catch (const CutOff& error) {
    cut = error.what();
  }
  return [bytes, cut]() -> ByteSource {
    return [bytes, cut, taken = std::size_t{0}](std::span<char> target) mutable {
      if (cut && taken == bytes->size()) throw CutOff(*cut);
      const std::size_t count = bytes->copy(target.data(), target.size(), taken);
      taken += count;
      return count;
    };
  };
}

}  // namespace

bool isPlainFile(const std::string& name) {
  std::error_code ignored;
  return name != "-" && std::filesystem::is_regular_file(toPath(name), ignored);
}

StoredFile storeFile(const std::string& name) try {
  Contents contents = contentsOf(name);
  const std::string start = peek(contents.source, traceSignatureSize);
  StoredTrace stored{{{}, {}, workingFolder()}, contents.compression, {}, isBinaryCapture(start)};
  if (stored.isBinaryCapture) {
    const ConvertedText converted = convertedText(
        isPlainFile(name) && !contents.compression ? Capture(toPath(name)) : Capture(contents.source));
    stored.text.open = keptInMemory(converted.source);
    stored.text.survey = converted.survey();
  } else if (!isTrace(start)) {
    return readWhole(contents);
  } else if (toUtf8(start).encoding != Encoding::Utf8) {
    stored.encoded = toUtf8(readWhole(contents));
    if (!stored.encoded->error.empty()) throw Unreadable(stored.encoded->error);
    stored.text.open = keptInMemory(sourceOf(std::exchange(stored.encoded->text, {})));
  } else if (isPlainFile(name)) {
    stored.text.open = [name] { return forLater(name, {}); };
  } else {
    stored.text.open = keptInMemory(contents.source);
  }
  return stored;
} catch (const Unreadable& error) {
  throw UserError(fmt::format("{} cannot be read: {}", name, error.what()));
}

Opened openFile(const std::string& name) {
  try {
    Contents contents = contentsOf(name);
    const std::string start = peek(contents.source, traceSignatureSize);
    if (isBinaryCapture(start)) {
      if (isPlainFile(name) && !contents.compression) return {convertedTrace(toPath(name)), {}};
      return {convertedTrace(forLater(name, std::move(contents.source))), {}};
    }
    if (!isTrace(start)) return {nullptr, readWhole(contents)};
    if (toUtf8(start).encoding == Encoding::Utf8)
      return {traceFrom(forLater(name, std::move(contents.source)), {}, workingFolder()), {}};
    Transcoded text = toUtf8(readWhole(contents));
    if (!text.error.empty()) throw Unreadable(text.error);
    return {traceFrom(sourceOf(std::move(text.text)), {}, workingFolder()), {}};
  } catch (const Unreadable& error) {
    throw UserError(error.what());
  }
}

std::string startOfFile(const std::string& name, std::size_t most) {
  try {
    ByteSource source = contentsOf(name).source;
    return peek(source, most);
  } catch (const Unreadable&) {
    return {};
  }
}

bool isCompressedFile(const std::string& name) {
  try {
    return isPlainFile(name) && contentsOf(name).compression;
  } catch (const Unreadable&) {
    return false;
  }
}

}  // namespace passproof::cli
