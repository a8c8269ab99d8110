#include "cli/capture_folder.hpp"

#include <fcntl.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <fstream>

#include "capture/protocol.hpp"
#include "cli/files.hpp"
#include "formats/json/document.hpp"

namespace passproof::cli {
namespace {

namespace fs = std::filesystem;

ProcessCapture inspect(const fs::path& path) {
  ProcessCapture recording{path, 0, {}};
  const int file = open(path.c_str(), O_RDONLY | O_CLOEXEC);
  if (file < 0) return recording;
  // The lock names a live process as this one sees it, which a number in the file could not.
  struct flock lock {};
  lock.l_type = F_RDLCK;
  if (fcntl(file, F_GETLK, &lock) == 0 && lock.l_type != F_UNLCK) recording.process = std::max(lock.l_pid, 0);
  std::array<char, 128> start{};
  const ssize_t length = read(file, start.data(), start.size());
  close(file);
  std::string_view header(start.data(), static_cast<std::size_t>(std::max<ssize_t>(length, 0)));
  const std::string opening = std::string(capture::stoppedKey) + '"';
  if (const std::size_t place = header.find(opening); place != std::string_view::npos) {
    header.remove_prefix(place + opening.size());
    recording.stopped = header.substr(0, header.find('"'));
  }
  return recording;
}

}  // namespace

CaptureFolder::CaptureFolder() {
  if (path().empty()) throw UserError(folder_.whyNone());
  std::error_code ignored;
  fs::create_directory(path() / capture::stacksFolder, ignored);
}

std::vector<ProcessCapture> CaptureFolder::recordings() const {
  std::vector<ProcessCapture> found;
  std::error_code ignored;
  for (const fs::directory_entry& entry : fs::directory_iterator(path(), ignored)) {
    if (entry.is_regular_file(ignored)) found.push_back(inspect(entry.path()));
  }
  std::ranges::sort(found, {}, &ProcessCapture::path);
  return found;
}

std::string headerMember(const fs::path& path, std::string_view name) {
  std::ifstream file(path, std::ios::binary);
  std::string line;
  std::getline(file, line);
  const JsonDocument document(line);
  const JsonNode* header = document.error() ? nullptr : document.root().find("header");
  const JsonNode* member = header == nullptr ? nullptr : header->find(name);
  return member == nullptr ? "" : member->text;
}

bool hasWork(const fs::path& path) {
  std::ifstream file(path, std::ios::binary);
  for (std::string line; std::getline(file, line);) {
    const auto calls = [&](const char* start) { return line.find(start) != std::string::npos; };
    if (calls(R"({"name":"vkBeginCommandBuffer")") ||
        (calls(R"({"name":"vkQueue)") && !calls(R"({"name":"vkQueueWaitIdle")")))
      return true;
  }
  return file.bad();
}

void trimToWholeLines(const fs::path& path) {
  std::ifstream file(path, std::ios::binary | std::ios::ate);
  std::string block;
  for (std::streamoff end = file.tellg(); end > 0;) {
    const std::streamoff start = std::max<std::streamoff>(0, end - 65536);
    block.resize(static_cast<std::size_t>(end - start));
    if (!file.seekg(start).read(block.data(), end - start)) return;
    if (const std::size_t last = block.rfind('\n'); last != std::string::npos) {
      std::error_code ignored;
      return fs::resize_file(path, static_cast<std::uintmax_t>(start) + last + 1, ignored);
    }
    end = start;
  }
}

}  // namespace passproof::cli
