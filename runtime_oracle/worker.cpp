#include "runtime_oracle/worker.hpp"

#include <fmt/format.h>
#include <poll.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>
#ifdef __linux__
#include <sys/prctl.h>
#endif

#include <algorithm>
#include <array>
#include <csignal>
#include <cstdio>
#include <optional>
#include <span>
#include <utility>

namespace passproof::oracle {
namespace {

using Clock = std::chrono::steady_clock;
using Deadline = std::chrono::time_point<Clock, std::chrono::duration<double>>;

constexpr std::size_t lengthDigits = 16;

void sendMessage(int socket, const std::string& message) {
  const std::string framed = fmt::format("{:0{}}", message.size(), lengthDigits) + message;
  for (std::string_view rest = framed; !rest.empty();) {
    const ssize_t sent = send(socket, rest.data(), rest.size(), MSG_NOSIGNAL);
    if (sent < 0 && errno != EINTR) return;
    rest.remove_prefix(static_cast<std::size_t>(std::max<ssize_t>(sent, 0)));
  }
}

std::optional<std::string> receiveBytes(int socket, std::size_t count, Deadline deadline) {
  constexpr int pollMilliseconds = 50;
  std::string bytes(count, '\0');
  for (std::span<char> rest = bytes; !rest.empty();) {
    pollfd waiting{socket, POLLIN, 0};
    if (Clock::now() > deadline) return std::nullopt;
    if (poll(&waiting, 1, pollMilliseconds) <= 0) continue;
    const ssize_t received = read(socket, rest.data(), rest.size());
    if (received <= 0) return std::nullopt;
    rest = rest.subspan(static_cast<std::size_t>(received));
  }
  return bytes;
}

std::optional<std::string> receiveMessage(int socket, Deadline deadline) {
  const std::optional<std::string> length = receiveBytes(socket, lengthDigits, deadline);
  return length ? receiveBytes(socket, std::stoul(*length), deadline) : std::nullopt;
}

}  // namespace

void Worker::start() {
  std::array<int, 2> ends{};
  if (socketpair(AF_UNIX, SOCK_STREAM, 0, ends.data()) != 0)
    throw WorkerLost("cannot start a process for the device");
  std::fflush(nullptr);
  const pid_t child = fork();
  if (child != 0) {
    close(ends[1]);
    socket_ = ends[0];
    child_ = std::max(child, 0);
    if (child > 0) return;
    close(socket_);
    throw WorkerLost("cannot start a process for the device");
  }
  close(ends[0]);
#ifdef __linux__
  // A driver that hangs must not outlive an interrupted run.
  prctl(PR_SET_PDEATHSIG, SIGKILL);
#endif
  // Standard output is the report's; a crash is expected, and needs neither a handler nor a core file.
  dup2(STDERR_FILENO, STDOUT_FILENO);
  for (const int crash : {SIGSEGV, SIGABRT, SIGBUS, SIGILL, SIGFPE}) std::signal(crash, SIG_DFL);
  const rlimit none{};
  setrlimit(RLIMIT_CORE, &none);
  try {
    while (const std::optional<std::string> request = receiveMessage(ends[1], Deadline::max()))
      sendMessage(ends[1], serve_(*request));
  } catch (...) {
    _exit(1);
  }
  _exit(0);
}

int Worker::stop() {
  if (child_ == 0) return 0;
  kill(child_, SIGKILL);
  close(socket_);
  int status = 0;
  waitpid(std::exchange(child_, 0), &status, 0);
  return status;
}

std::string Worker::ask(const std::string& request, std::chrono::duration<double> limit) {
  const bool isFresh = child_ == 0;
  if (isFresh) start();
  const Deadline deadline = Clock::now() + limit;
  sendMessage(socket_, request);
  if (std::optional<std::string> reply = receiveMessage(socket_, deadline)) return std::move(*reply);
  const bool late = Clock::now() > deadline;
  const int status = stop();
  if (late) throw WorkerLost(fmt::format("the device did not finish within {} s", limit.count()));
  // What an earlier request left in the driver may be the cause.
  if (!isFresh) return ask(request, limit);
  throw WorkerLost(WIFSIGNALED(status)
                       ? fmt::format("the process that ran it crashed with signal {}", WTERMSIG(status))
                       : fmt::format("the process that ran it exited with status {}", WEXITSTATUS(status)));
}

}  // namespace passproof::oracle
