#include "capture/trace_file.hpp"

#include <fcntl.h>
#include <pthread.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <chrono>
#include <cstdio>
#include <cstdlib>
#include <system_error>

#include "capture/json_text.hpp"
#include "capture/protocol.hpp"

namespace passproof::capture {
namespace {

constexpr std::size_t mostPending = std::size_t{256} * 1024;
/// The header keeps room for the reason, which must fit on a full disk too.
constexpr std::size_t reasonWidth = 48;
/// The most that a line has around its object.
constexpr std::size_t lineFrame = 72;

std::string environment(const char* name) {
  const char* value = secure_getenv(name);
  return value == nullptr ? "" : value;
}

/// Stays clear of the standard streams, which the program may have closed.
int openAboveStreams(const std::string& path, int flags) {
  const int first = ::open(path.c_str(), flags | O_WRONLY | O_CLOEXEC, 0666);
  if (first < 0 || first > STDERR_FILENO) return first;
  const int second = fcntl(first, F_DUPFD_CLOEXEC, STDERR_FILENO + 1);
  close(first);
  return second;
}

void lockWhileAlive(int descriptor) {
  struct flock whole {};
  whole.l_type = F_WRLCK;
  fcntl(descriptor, F_SETLK, &whole);
}

}  // namespace

TraceFile& TraceFile::ofProcess() {
  static auto* const file = new TraceFile;
  return *file;
}

TraceFile::TraceFile()
    : folder_(environment(folderVariable)),
      frameLimit_(std::strtoull(environment(framesVariable).c_str(), nullptr, 10)),
      wantsStacks_(environment(stacksVariable) == "1"),
      wantsHostWrites_(environment(hostWritesVariable) == "1") {
  begin();
  pthread_atfork([] { ofProcess().mutex_.lock(); }, [] { ofProcess().mutex_.unlock(); },
                 [] {
                   ofProcess().begin();
                   ofProcess().mutex_.unlock();
                 });
  static_cast<void>(std::atexit([] {
    TraceFile& file = ofProcess();
    // A signal handler may call exit while its own thread holds the lock.
    const std::unique_lock lock(file.mutex_, std::try_to_lock);
    if (lock && !file.path_.empty()) file.flush();
  }));
}

/// Also starts a forked child afresh. The parent's descriptor stays open there until it runs a program.
void TraceFile::begin() {
  recording_ = !folder_.empty();
  descriptor_ = -1;
  path_.clear();
  lastWait_.clear();
  pendingStacks_.clear();
  written_ = writtenStacks_ = calls_ = frames_ = 0;
  pending_ = R"({"header":{"passproof-capture":1,)";
  pending_ += stoppedKey;
  stoppedPosition_ = pending_.size();
  pending_ += "null";
  pending_.resize(stoppedPosition_ + reasonWidth, ' ');
  if (wantsHostWrites_) pending_ += R"(,"host-writes":true)";
  pending_ += R"(,"source-path":)";
  appendString(pending_, program_invocation_name);
  pending_ += R"(,"vulkan-version":")";
  appendNumber(pending_, VK_API_VERSION_MAJOR(VK_HEADER_VERSION_COMPLETE));
  pending_ += '.';
  appendNumber(pending_, VK_API_VERSION_MINOR(VK_HEADER_VERSION_COMPLETE));
  pending_ += '.';
  appendNumber(pending_, VK_HEADER_VERSION);
  pending_ += "\"}}\n";
}

void TraceFile::open() {
  constexpr std::size_t timeWidth = 20;
  const std::string time = std::to_string(std::chrono::steady_clock::now().time_since_epoch().count());
  path_ = folder_ + "/" + std::string(timeWidth - time.size(), '0') + time + "-" + std::to_string(getpid()) +
          ".jsonl";
  descriptor_ = openAboveStreams(path_, O_CREAT | O_EXCL);
  struct stat status {};
  if (descriptor_ < 0 || fstat(descriptor_, &status) != 0) return;
  device_ = status.st_dev;
  inode_ = status.st_ino;
  lockWhileAlive(descriptor_);
  rlimit limit{RLIM_INFINITY, RLIM_INFINITY};
  getrlimit(RLIMIT_FSIZE, &limit);
  sizeLimit_ = limit.rlim_cur;
}

/// The program may have closed every descriptor, and the number may now be one of its own files.
bool TraceFile::holdsFile() {
  if (path_.empty()) open();
  if (descriptor_ < 0) return false;
  struct stat status {};
  if (fstat(descriptor_, &status) == 0 && status.st_dev == device_ && status.st_ino == inode_) return true;
  descriptor_ = openAboveStreams(path_, 0);
  if (descriptor_ >= 0) lockWhileAlive(descriptor_);
  return descriptor_ >= 0;
}

/// Returns 0 or an error number.
int TraceFile::writeAt(int descriptor, std::uint64_t position, std::string_view text) const {
  // Writing past the limit would send the program SIGXFSZ.
  if (position + text.size() > sizeLimit_) return EFBIG;
  while (!text.empty()) {
    const ssize_t count = pwrite(descriptor, text.data(), text.size(), static_cast<off_t>(position));
    if (count < 0 && errno == EINTR) continue;
    if (count <= 0) return count == 0 ? ENOSPC : errno;
    text.remove_prefix(static_cast<std::size_t>(count));
    position += static_cast<std::uint64_t>(count);
  }
  return 0;
}

void TraceFile::flush() {
  if (!recording_ || pending_.empty()) return;
  if (const int error = holdsFile() ? writeAt(descriptor_, written_, pending_) : errno; error != 0)
    return halt(std::generic_category().message(error));
  written_ += pending_.size();
  pending_.clear();
  flushStacks();
}

/// New stacks are rare, so their file is not kept open. What cannot be written costs only source lines.
void TraceFile::flushStacks() {
  if (pendingStacks_.empty()) return;
  const int descriptor =
      openAboveStreams(folder_ + "/" + stacksFolder + path_.substr(folder_.size()), O_CREAT);
  if (descriptor < 0) return;
  if (writeAt(descriptor, writtenStacks_, pendingStacks_) == 0) {
    writtenStacks_ += pendingStacks_.size();
    pendingStacks_.clear();
  }
  close(descriptor);
}

void TraceFile::halt(std::string_view reason) {
  recording_ = false;
  std::string value;
  appendString(value, reason);
  if (value.size() > reasonWidth) value = R"("an error")";
  value.resize(reasonWidth, ' ');
  if (written_ > 0 && holdsFile() && writeAt(descriptor_, stoppedPosition_, value) == 0) return;
  if (descriptor_ >= 0) static_cast<void>(ftruncate(descriptor_, 0) == 0);
  const std::string message = "passproof: cannot record to " + folder_ + ": " + std::string(reason) + "\n";
  static_cast<void>(std::fputs(message.c_str(), stderr));
}

void TraceFile::appendStack(std::string_view line) {
  const std::scoped_lock lock(mutex_);
  pendingStacks_.append(line) += '\n';
}

void TraceFile::appendStackMember(std::uint32_t stack) {
  if (stack == 0) return;
  pending_ += R"(,"stack":)";
  appendNumber(pending_, stack);
}

void TraceFile::appendMeta(std::string_view kind, std::string_view object, std::uint32_t stack) {
  const std::scoped_lock lock(mutex_);
  if (!recording_) return;
  pending_.reserve(pending_.size() + kind.size() + object.size() + lineFrame);
  pending_.append(R"({"meta":{")").append(kind).append("\":").append(object) += '}';
  appendStackMember(stack);
  pending_ += "}\n";
  if (pending_.size() > mostPending) flush();
}

std::uint64_t TraceFile::append(std::string_view function, Moment moment, std::uint32_t stack) {
  const std::scoped_lock lock(mutex_);
  if (!recording_ || (moment == Moment::Wait && function == lastWait_)) return 0;
  lastWait_ = moment == Moment::Wait ? function : "";
  // With the room taken first, running out of memory cannot leave half a line.
  pending_.reserve(pending_.size() + function.size() + lineFrame);
  pending_ += R"({"index":)";
  appendNumber(pending_, ++calls_);
  appendStackMember(stack);
  pending_ += R"(,"function":)";
  const std::uint64_t position = written_ + pending_.size();
  pending_ += function;
  pending_ += "}\n";
  const bool canWait = moment == Moment::Before || moment == Moment::After;
  if (!canWait || (pending_.size() > mostPending && !path_.empty())) flush();
  return position;
}

void TraceFile::overwrite(std::uint64_t position, std::string_view text) {
  const std::scoped_lock lock(mutex_);
  flush();
  if (position + text.size() > written_) return;
  if (const int error = holdsFile() ? writeAt(descriptor_, position, text) : errno; error != 0)
    halt(std::generic_category().message(error));
}

void TraceFile::countFrame() {
  const std::scoped_lock lock(mutex_);
  if (++frames_ != frameLimit_) return;
  flush();
  if (recording_) halt(stoppedByFrames);
}

void TraceFile::noteLayerInFront(std::string_view library) {
  const std::scoped_lock lock(mutex_);
  if (!recording_ || written_ > 0 || pending_.find(layerInFrontMember) < pending_.find('\n')) return;
  std::string member = ",";
  appendString(member, layerInFrontMember);
  member += ':';
  appendString(member, library);
  pending_.insert(stoppedPosition_ + reasonWidth, member);
}

void TraceFile::stop(std::string_view reason) {
  const std::scoped_lock lock(mutex_);
  flush();
  if (recording_) halt(reason);
}

}  // namespace passproof::capture
