#include "cli/output_files.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/stat.h>
#include <sys/xattr.h>
#include <unistd.h>

#include <array>
#include <atomic>
#include <csignal>
#include <fstream>
#include <functional>
#include <mutex>
#include <random>
#include <utility>

#include "cli/files.hpp"

namespace passproof::cli {
namespace {

namespace fs = std::filesystem;

[[noreturn]] void throwLastError() { throw std::system_error(errno, std::generic_category()); }

UserError cannotWrite(const fs::path& path, std::string_view cause) {
  return UserError{fmt::format("cannot write {}: {}", toText(path), cause)};
}

std::atomic<int> putOffSignal = 0;

/// While it lives, a signal that would end the process waits. A mask would hold for one thread only.
class Uninterrupted {
 public:
  Uninterrupted() {
    struct sigaction action {};
    action.sa_handler = [](int number) { putOffSignal = number; };
    action.sa_flags = SA_RESTART;
    for (std::size_t index = 0; index < signals.size(); ++index)
      sigaction(signals.at(index), &action, &before_.at(index));
  }
  ~Uninterrupted() {
    for (std::size_t index = 0; index < signals.size(); ++index)
      sigaction(signals.at(index), &before_.at(index), nullptr);
    if (const int number = putOffSignal.exchange(0); number != 0) kill(getpid(), number);
  }
  Uninterrupted(const Uninterrupted&) = delete;
  Uninterrupted& operator=(const Uninterrupted&) = delete;

 private:
  static constexpr std::array signals = {SIGINT, SIGTERM, SIGHUP, SIGQUIT};
  static inline std::mutex mutex;

  std::scoped_lock<std::mutex> lock_{mutex};
  std::array<struct sigaction, signals.size()> before_{};
};

/// An empty file in the target's folder, which goes when this does.
struct Sibling {
  fs::path path;

  Sibling(const fs::path& target, mode_t mode)
      : path(target.parent_path() / fmt::format(".passproof-{:08x}", std::random_device()())) {
    const int file = open(path.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, mode);
    if (file < 0) throwLastError();
    close(file);
  }
  ~Sibling() { unlink(path.c_str()); }
  Sibling(const Sibling&) = delete;
  Sibling& operator=(const Sibling&) = delete;
};

void writeStream(const fs::path& path, const ByteSource& contents) {
  std::ofstream stream(path, std::ios::binary);
  std::vector<char> buffer(std::size_t{1} << 16U);
  for (std::size_t count = contents(buffer); count != 0 && stream; count = contents(buffer))
    stream.write(buffer.data(), static_cast<std::streamsize>(count));
  stream.close();
  if (!stream) throwLastError();
}

void flushToDisk(const fs::path& path) {
  const int file = open(path.c_str(), O_WRONLY | O_CLOEXEC);
  if (file < 0) throwLastError();
  const int error = fsync(file) == 0 ? 0 : errno;
  close(file);
  if (error != 0 && error != EINVAL) throw std::system_error(error, std::generic_category());
}

/// The target is cut only at the end, so that its old contents still have their room if this fails.
void overwrite(const fs::path& target, const fs::path& source) {
  const std::uintmax_t size = fs::file_size(source);
  std::ifstream from(source, std::ios::binary);
  std::fstream to(target, std::ios::binary | std::ios::in | std::ios::out);
  if (!from || !to) throwLastError();
  if (size > 0) to << from.rdbuf();
  const bool whole = to.flush() && static_cast<std::uintmax_t>(to.tellp()) == size;
  to.close();
  if (!whole || !to) throwLastError();
  fs::resize_file(target, size);
  flushToDisk(target);
}

void overwriteOrRestore(const fs::path& target, const fs::path& source) {
  Sibling backup(target, S_IRUSR | S_IWUSR);
  overwrite(backup.path, target);
  try {
    overwrite(target, source);
  } catch (const std::system_error& failure) {
    try {
      overwrite(target, backup.path);
    } catch (const std::system_error&) {
      const std::string kept = toText(std::exchange(backup.path, {}));
      throw cannotWrite(target,
                        fmt::format("{}; its old contents are in {}", failure.code().message(), kept));
    }
    throw;
  }
}

/// Access control lists are among them.
bool copyAttributes(const fs::path& source, const fs::path& target) {
  constexpr std::size_t largest = 65536;
  std::string names(largest, '\0');
  std::string value(largest, '\0');
  const ssize_t length = listxattr(source.c_str(), names.data(), names.size());
  if (length < 0) return errno == ENOTSUP;
  // The new file may have inherited one from its folder.
  removexattr(target.c_str(), "system.posix_acl_access");
  for (std::size_t at = 0; at < static_cast<std::size_t>(length); at = names.find('\0', at) + 1) {
    const ssize_t size = getxattr(source.c_str(), &names[at], value.data(), value.size());
    if (size < 0 ||
        setxattr(target.c_str(), &names[at], value.data(), static_cast<std::size_t>(size), 0) != 0)
      return false;
  }
  return true;
}

/// The file that a link names, whether or not it exists.
fs::path followLinks(fs::path path) {
  // This throws on a loop.
  if (fs::exists(path)) return fs::canonical(path);
  while (fs::is_symlink(path)) path = path.parent_path() / fs::read_symlink(path);
  return path;
}

/// `fill` puts the new contents in the file that it is given.
void replace(const fs::path& path, const std::function<void(const fs::path&)>& fill) {
  const fs::path target = followLinks(path);
  struct stat old {};
  const bool exists = stat(target.c_str(), &old) == 0;
  const Uninterrupted uninterrupted;
  const Sibling fresh(target, exists ? S_IRUSR | S_IWUSR : DEFFILEMODE);
  fill(fresh.path);
  if (!exists) return fs::rename(fresh.path, target);
  flushToDisk(fresh.path);
  // A new file can take the old one's place only if nobody could tell. One that is mounted cannot be moved.
  if (old.st_nlink == 1 && chown(fresh.path.c_str(), old.st_uid, old.st_gid) == 0 &&
      copyAttributes(target, fresh.path) && chmod(fresh.path.c_str(), old.st_mode & ALLPERMS) == 0 &&
      rename(fresh.path.c_str(), target.c_str()) == 0)
    return;
  overwriteOrRestore(target, fresh.path);
}

}  // namespace

void requireWritable(const fs::path& path) try {
  const fs::file_status status = fs::status(path);
  if (fs::is_directory(status)) throw cannotWrite(path, "it is a folder");
  if (fs::is_other(status)) return;
  if (fs::exists(status)) {
    // Root may write it all the same, and anyone who may write its folder may replace it.
    constexpr fs::perms anyWrite = fs::perms::owner_write | fs::perms::group_write | fs::perms::others_write;
    if ((status.permissions() & anyWrite) == fs::perms::none) throw cannotWrite(path, "it is read-only");
    if (access(path.c_str(), W_OK) != 0) throwLastError();
  }
  if (access((followLinks(path).parent_path() / ".").c_str(), W_OK) != 0) throwLastError();
} catch (const std::system_error& error) {
  throw cannotWrite(path, error.code().message());
}

void writeFile(const fs::path& path, std::string_view contents) {
  writeFile(path, [&contents](std::span<char> target) {
    const std::size_t count = contents.copy(target.data(), target.size());
    contents.remove_prefix(count);
    return count;
  });
}

void writeFile(const fs::path& path, const ByteSource& contents) try {
  requireWritable(path);
  // A device or a pipe cannot be replaced.
  if (fs::is_other(path)) return writeStream(path, contents);
  replace(path, [&](const fs::path& fresh) { writeStream(fresh, contents); });
} catch (const std::system_error& error) {
  throw cannotWrite(path, error.code().message());
}

void moveFile(const fs::path& source, const fs::path& path) try {
  requireWritable(path);
  // A second link saves the copy, and leaves the source in place if the rest fails.
  replace(path, [&](const fs::path& fresh) {
    if (unlink(fresh.c_str()) != 0 || link(source.c_str(), fresh.c_str()) != 0) fs::copy_file(source, fresh);
  });
  unlink(source.c_str());
} catch (const std::system_error& error) {
  throw cannotWrite(path, error.code().message());
}

void requireNotAnInput(const std::string& output, const std::vector<Input>& inputs) {
  for (const Input& input : inputs) {
    std::error_code ignored;
    if (input.file != "-" && fs::equivalent(toPath(output), toPath(input.file), ignored)) {
      throw UserError(fmt::format(
          "{} is one of the inputs, so it is not overwritten; write the report elsewhere", output));
    }
  }
}

}  // namespace passproof::cli
