#include "cli/trace_files.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <fstream>
#include <iostream>
#include <utility>

#include "cli/files.hpp"
#include "formats/json/encoding.hpp"
#include "formats/trace/trace_reader.hpp"

namespace passproof::cli {
namespace {

std::string causeOf(int error) { return std::generic_category().message(error); }

std::shared_ptr<std::istream> streamOf(const std::string& name) {
  if (name == "-") return {std::shared_ptr<void>(), &std::cin};
  auto stream = std::make_shared<std::ifstream>(toPath(name), std::ios::binary);
  if (!*stream) throw Unreadable(causeOf(errno));
  return stream;
}

std::size_t readFrom(std::istream& stream, std::span<char> target) {
  stream.read(target.data(), static_cast<std::streamsize>(target.size()));
  if (stream.bad()) throw Unreadable(causeOf(errno));
  return static_cast<std::size_t>(stream.gcount());
}

/// The output of gfxrecon-convert. It gets a descriptor of its own, since the converter logs to stdout.
class Conversion {
 public:
  explicit Conversion(const std::string& name) {
    std::array<int, 2> ends{};
    if (pipe2(ends.data(), O_CLOEXEC) != 0) throw Unreadable(causeOf(errno));
    std::array<std::string, 4> words = {"gfxrecon-convert", "--output", "/dev/fd/3",
                                        std::filesystem::absolute(toPath(name)).string()};
    std::array<char*, words.size() + 1> arguments{};
    std::ranges::transform(words, arguments.begin(), [](std::string& word) { return word.data(); });
    posix_spawn_file_actions_t actions;
    posix_spawn_file_actions_init(&actions);
    posix_spawn_file_actions_adddup2(&actions, ends[1], 3);
    posix_spawn_file_actions_adddup2(&actions, STDERR_FILENO, STDOUT_FILENO);
    const int error = posix_spawnp(&child_, arguments[0], &actions, nullptr, arguments.data(), environ);
    posix_spawn_file_actions_destroy(&actions);
    close(ends[1]);
    output_ = ends[0];
    if (error == 0) return;
    close(output_);
    throw Unreadable(fmt::format(
        "a .gfxr capture needs gfxrecon-convert (Debian: gfxreconstruct), which cannot be run: {}",
        causeOf(error)));
  }
  Conversion(const Conversion&) = delete;
  Conversion(Conversion&&) = delete;
  Conversion& operator=(const Conversion&) = delete;
  Conversion& operator=(Conversion&&) = delete;
  ~Conversion() {
    close(output_);
    if (child_ == 0) return;
    kill(child_, SIGKILL);
    waitpid(child_, nullptr, 0);
  }

  std::size_t read(std::span<char> target) {
    ssize_t count = -1;
    while (count < 0) {
      count = ::read(output_, target.data(), target.size());
      if (count < 0 && errno != EINTR) throw Unreadable(causeOf(errno));
    }
    wroteAny_ = wroteAny_ || count > 0;
    int status = 0;
    if (count == 0 && child_ != 0 &&
        (waitpid(std::exchange(child_, 0), &status, 0) < 0 || status != 0 || !wroteAny_))
      throw Unreadable("gfxrecon-convert has failed on it");
    return static_cast<std::size_t>(count);
  }

 private:
  pid_t child_ = 0;
  int output_ = -1;
  bool wroteAny_ = false;
};

/// A folder may hold more traces than a process may have open, so a plain file is opened again when its turn
/// comes.
ByteSource sourceOfFile(const std::string& name, const std::string& start,
                        std::shared_ptr<std::istream> stream) {
  std::error_code ignored;
  const bool plain = name != "-" && std::filesystem::is_regular_file(toPath(name), ignored);
  if (isBinaryCapture(start)) {
    if (!plain)
      throw Unreadable("a .gfxr capture must be a file; convert it with gfxrecon-convert to pipe it");
    return [name, conversion = std::shared_ptr<Conversion>()](std::span<char> target) mutable {
      if (!conversion) conversion = std::make_shared<Conversion>(name);
      return conversion->read(target);
    };
  }
  return [name, first = sourceOf(plain ? "" : start),
          stream = plain ? nullptr : std::move(stream)](std::span<char> target) mutable {
    if (!stream) stream = streamOf(name);
    const std::size_t count = first(target);
    return count != 0 ? count : readFrom(*stream, target);
  };
}

}  // namespace

Opened openFile(const std::string& name) {
  try {
    const std::shared_ptr<std::istream> stream = streamOf(name);
    std::string bytes(traceSignatureSize, '\0');
    bytes.resize(readFrom(*stream, bytes));
    const bool trace = isTrace(bytes);
    if (isBinaryCapture(bytes) || (trace && toUtf8(bytes).encoding == Encoding::Utf8))
      return {traceFrom(sourceOfFile(name, bytes, stream)), {}};
    readRest(*stream, bytes);
    if (!trace) return {nullptr, std::move(bytes)};
    Transcoded text = toUtf8(bytes);
    if (!text.error.empty()) throw Unreadable(text.error);
    return {traceFrom(sourceOf(std::move(text.text))), {}};
  } catch (const Unreadable& error) {
    throw UserError(error.what());
  }
}

}  // namespace passproof::cli
