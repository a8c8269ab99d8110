#include "cli/converter.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <csignal>
#include <fstream>
#include <utility>

#include "cli/files.hpp"
#include "trace/decode/binary_capture.hpp"
#include "trace/trace_reader.hpp"

namespace passproof::cli {
namespace {

class Descriptor {
 public:
  explicit Descriptor(int number) : number_(number) {}
  Descriptor(const Descriptor&) = delete;
  Descriptor(Descriptor&&) = delete;
  Descriptor& operator=(const Descriptor&) = delete;
  Descriptor& operator=(Descriptor&&) = delete;
  ~Descriptor() { close(number_); }

  [[nodiscard]] int number() const { return number_; }
  [[nodiscard]] std::string path() const { return fmt::format("/dev/fd/{}", number_); }

 private:
  int number_;
};

/// It has no name, so nothing is left of it however the program ends.
int unnamedFile() {
  std::error_code error;
  std::string name = (std::filesystem::temp_directory_path(error) / "passproof-XXXXXX").string();
  const int file = error ? -1 : mkostemp(name.data(), O_CLOEXEC);
  if (file < 0)
    throw Unreadable("no temporary file can be made: " + (error ? error.message() : textOfError(errno)));
  unlink(name.c_str());
  return file;
}

/// Returns whether the source is cut off.
bool copyTo(const Descriptor& file, const ByteSource& source) {
  constexpr std::uint64_t largestCopy = std::uint64_t{16} << 30U;
  std::ofstream stream(file.path(), std::ios::binary);
  std::vector<char> buffer(std::size_t{1} << 18U);
  std::uint64_t total = 0;
  try {
    for (std::size_t count = source(buffer); count != 0; count = source(buffer)) {
      total += count;
      if (total > largestCopy)
        throw Unreadable(
            fmt::format("a capture of more than {} GiB must be a plain file", largestCopy >> 30U));
      if (!stream.write(buffer.data(), static_cast<std::streamsize>(count)).flush())
        throw Unreadable("its temporary copy cannot be written: " + textOfError(errno));
    }
  } catch (const CutOff&) {
    return true;
  }
  return false;
}

/// A running gfxrecon-convert. It logs to stdout, so its JSON gets a descriptor of its own.
class Conversion {
 public:
  explicit Conversion(const Capture& capture) {
    const auto* source = std::get_if<ByteSource>(&capture);
    const Descriptor copy(source != nullptr ? unnamedFile() : -1);
    const bool copyIsCutOff = source != nullptr && copyTo(copy, *source);
    const std::string path =
        source != nullptr ? copy.path() : std::filesystem::absolute(std::get<0>(capture)).string();
    std::ifstream file(path, std::ios::binary);
    if (!file) throw Unreadable(textOfError(errno));
    survey_ = surveyCapture(file);
    survey_.isCutOff = survey_.isCutOff || copyIsCutOff;
    start(path, copy);
  }
  Conversion(const Conversion&) = delete;
  Conversion(Conversion&&) = delete;
  Conversion& operator=(const Conversion&) = delete;
  Conversion& operator=(Conversion&&) = delete;
  ~Conversion() {
    if (child_ == 0) return;
    kill(child_, SIGKILL);
    waitpid(child_, nullptr, 0);
  }

  [[nodiscard]] CaptureSurvey survey() const { return survey_; }

  /// The JSON, and then the log, which the trace's reader understands too.
  std::size_t read(std::span<char> target) {
    if (child_ != 0) {
      if (const std::size_t count = readJson(target); count != 0) return count;
      finish();
    }
    std::size_t count = logLine_(target);
    for (std::string line; count == 0 && std::getline(logLines_, line); count = logLine_(target)) {
      if (line.starts_with(converterLogPrefix)) logLine_ = sourceOf("\n" + line + "\n");
    }
    return count;
  }

 private:
  void start(const std::string& path, const Descriptor& copy) {
    std::array<int, 2> ends{};
    if (pipe2(ends.data(), O_CLOEXEC) != 0) throw Unreadable(textOfError(errno));
    output_ = std::make_unique<Descriptor>(ends[0]);
    const Descriptor json(ends[1]);
    std::array<std::string, 4> words = {"gfxrecon-convert", "--output", json.path(), path};
    std::array<char*, words.size() + 1> arguments{};
    std::ranges::transform(words, arguments.begin(), [](std::string& word) { return word.data(); });
    posix_spawn_file_actions_t actions;
    posix_spawn_file_actions_init(&actions);
    // A descriptor that is duplicated onto itself stays open in the child.
    for (const int kept : {json.number(), copy.number()}) {
      if (kept >= 0) posix_spawn_file_actions_adddup2(&actions, kept, kept);
    }
    posix_spawn_file_actions_adddup2(&actions, log_.number(), STDOUT_FILENO);
    posix_spawn_file_actions_adddup2(&actions, log_.number(), STDERR_FILENO);
    const int error = posix_spawnp(&child_, arguments[0], &actions, nullptr, arguments.data(), environ);
    posix_spawn_file_actions_destroy(&actions);
    if (error == 0) return;
    throw Unreadable(fmt::format(
        "a .gfxr capture needs gfxrecon-convert (Debian: gfxreconstruct), which cannot be run: {}",
        textOfError(error)));
  }

  std::size_t readJson(std::span<char> target) {
    ssize_t count = -1;
    while (count < 0) {
      count = ::read(output_->number(), target.data(), target.size());
      if (count < 0 && errno != EINTR) throw Unreadable(textOfError(errno));
    }
    wroteAny_ = wroteAny_ || count > 0;
    return static_cast<std::size_t>(count);
  }

  void finish() {
    int status = 0;
    const bool failed = waitpid(std::exchange(child_, 0), &status, 0) < 0 || status != 0 || !wroteAny_;
    logLines_.open(log_.path());
    if (!failed) return;
    std::string said;
    for (std::string line; said.find("] ERROR") == std::string::npos &&
                           said.find("] FATAL") == std::string::npos && std::getline(logLines_, line);) {
      if (!line.empty()) said = fmt::format(": {:.200}", line);
    }
    throw Unreadable(
        fmt::format("gfxrecon-convert has {} on it{}", WIFSIGNALED(status) ? "crashed" : "failed", said));
  }

  Descriptor log_{unnamedFile()};
  std::unique_ptr<Descriptor> output_;
  std::ifstream logLines_;
  ByteSource logLine_ = sourceOf({});
  CaptureSurvey survey_;
  pid_t child_ = 0;
  bool wroteAny_ = false;
};

}  // namespace

ConvertedText convertedText(Capture capture) {
  const auto conversion = std::make_shared<std::optional<Conversion>>();
  return {[conversion, capture = std::move(capture)](std::span<char> target) {
            return (*conversion ? **conversion : conversion->emplace(capture)).read(target);
          },
          [conversion] { return conversion->value().survey(); }};
}

std::shared_ptr<Trace> convertedTrace(Capture capture) {
  ConvertedText text = convertedText(std::move(capture));
  return traceFrom(std::move(text.source), std::move(text.survey));
}

}  // namespace passproof::cli
