// The only file that includes cpp-httplib.
#include <httplib.h>

#include <csignal>
#include <random>
#include <thread>

#include "cli/http/loopback_server.hpp"

namespace passproof::cli {
namespace {

constexpr const char* loopback = "127.0.0.1";
constexpr std::size_t largestBody = std::size_t{64} * 1024;

std::string randomToken() {
  constexpr std::string_view digits = "0123456789abcdef";
  std::random_device source("/dev/urandom");
  std::string token(32, '0');
  for (char& digit : token) digit = digits[source() % digits.size()];
  return token;
}

/// Takes the same time wherever the two differ.
bool beginsWithSecret(const std::string& text, const std::string& secret) {
  if (text.size() < secret.size()) return false;
  int difference = 0;
  for (std::size_t at = 0; at < secret.size(); ++at) difference |= text[at] ^ secret[at];
  return difference == 0;
}

class Server final : public LoopbackServer {
 public:
  explicit Server(HttpHandler handler) : handler_(std::move(handler)), prefix_("/" + randomToken() + "/") {
    using Handled = httplib::Server::HandlerResponse;
    // By default another process could bind the same port.
    server_.set_socket_options([](auto /*socket*/) {});
    server_.set_tcp_nodelay(true);
    // The unread body of a refused request must not be taken for the next request.
    server_.set_keep_alive_max_count(1);
    server_.set_keep_alive_timeout(1);
    server_.set_payload_max_length(largestBody);
    // The diagram is laid out by style attributes.
    server_.set_default_headers(
        {{"Content-Security-Policy",
          "default-src 'none'; script-src 'self'; style-src 'self'; style-src-attr 'unsafe-inline'; "
          "img-src data:; connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"},
         {"X-Content-Type-Options", "nosniff"},
         {"Referrer-Policy", "same-origin"},
         {"Cross-Origin-Resource-Policy", "same-origin"},
         {"Cache-Control", "no-store"}});
    server_.set_pre_routing_handler([this](const httplib::Request& request, httplib::Response& response) {
      const auto [status, reason] = refusalOf(request);
      if (status == 0) return Handled::Unhandled;
      response.status = status;
      response.set_content(reason, "text/plain");
      return Handled::Handled;
    });
    const auto serve = [this](const httplib::Request& request, httplib::Response& response) {
      const HttpReply reply =
          handler_(request.path.substr(prefix_.size()), request.method == "POST" ? &request.body : nullptr);
      response.status = reply.type.empty() ? 404 : 200;
      if (!reply.type.empty()) response.set_content(reply.body, reply.type);
    };
    server_.Get("/[0-9a-f]{32}/[a-z.]{0,32}", serve);
    server_.Post("/[0-9a-f]{32}/[a-z]{1,32}", serve);
    port_ = server_.bind_to_any_port(loopback);
    if (port_ <= 0) return;
    thread_ = std::thread([this] {
      // These are for the thread that reads the terminal. The workers inherit the mask.
      sigset_t signals;
      sigemptyset(&signals);
      for (const int one : {SIGINT, SIGWINCH, SIGTSTP}) sigaddset(&signals, one);
      pthread_sigmask(SIG_BLOCK, &signals, nullptr);
      server_.listen_after_bind();
      ended_ = true;
    });
    // Before that, `stop` would be lost.
    while (!server_.is_running() && !ended_) std::this_thread::yield();
  }

  ~Server() override {
    server_.stop();
    if (thread_.joinable()) thread_.join();
  }

  [[nodiscard]] std::string address() const override {
    return port_ <= 0 ? "" : std::string("http://") + loopback + ":" + std::to_string(port_) + prefix_;
  }

 private:
  /// A status of 0 lets the request through. This runs before its body is read.
  [[nodiscard]] std::pair<int, const char*> refusalOf(const httplib::Request& request) const {
    const std::string host = request.get_header_value("Host");
    const std::string port = ":" + std::to_string(port_);
    const bool posts = request.method == "POST";
    if (request.get_header_value_count("Host") != 1 ||
        (host != loopback + port && host != "localhost" + port))
      return {403, "This server answers only under its own address.\n"};
    if ((posts || request.has_header("Origin")) && request.get_header_value("Origin") != "http://" + host)
      return {403, "This server answers only its own page.\n"};
    if (!beginsWithSecret(request.path, prefix_))
      return {403, "Open the whole address that passproof printed.\n"};
    if (!posts && request.method != "GET") return {405, "Only GET and POST are served.\n"};
    // The library's own limit holds only for a plain body of a stated length.
    if (request.has_header("Transfer-Encoding") || request.has_header("Content-Encoding") ||
        (posts && !request.has_header("Content-Length")))
      return {411, "A body must be plain, and state its length.\n"};
    return {0, ""};
  }

  HttpHandler handler_;
  std::string prefix_;
  httplib::Server server_;
  int port_ = 0;
  std::atomic<bool> ended_ = false;
  std::thread thread_;
};

}  // namespace

extern "C" [[gnu::visibility("default")]] LoopbackServer* passproofStartServer(const HttpHandler* handler) {
  return new Server(*handler);
}

}  // namespace passproof::cli
