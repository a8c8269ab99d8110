// A web server for one user of this machine. It is a module of its own, since a system's cpp-httplib brings
// OpenSSL, and loading that would slow down the start of every command.
#pragma once

#include <functional>
#include <string>

namespace passproof::cli {

struct HttpReply {
  std::string type{};  ///< Empty if there is no such page.
  std::string body{};
};

/// Gets a page's name, and the body of a POST or null for a GET. It is called on several threads.
using HttpHandler = std::function<HttpReply(const std::string&, const std::string*)>;

/// Serves until it is destroyed.
class LoopbackServer {
 public:
  LoopbackServer() = default;
  LoopbackServer(const LoopbackServer&) = delete;
  LoopbackServer(LoopbackServer&&) = delete;
  LoopbackServer& operator=(const LoopbackServer&) = delete;
  LoopbackServer& operator=(LoopbackServer&&) = delete;
  virtual ~LoopbackServer() = default;

  /// It holds the token. Empty if no port could be opened.
  [[nodiscard]] virtual std::string address() const = 0;
};

/// The module's one symbol. The caller owns the result.
extern "C" LoopbackServer* passproofStartServer(const HttpHandler* handler);

}  // namespace passproof::cli
