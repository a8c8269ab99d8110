#include "cli/whatif/web.hpp"

#include <dlfcn.h>

#include <csignal>

#include "cli/terminal.hpp"
#include "cli/whatif/prompt.hpp"
#include "cli/whatif/replies.hpp"

namespace passproof::cli {
namespace {

std::unique_ptr<LoopbackServer> startServer(const HttpHandler& handler) {
  std::error_code error;
  const std::filesystem::path own = std::filesystem::read_symlink("/proc/self/exe", error).parent_path();
  std::filesystem::path file = own / PASSPROOF_SERVER_MODULE;
  if (!std::filesystem::exists(file, error)) file = own / PASSPROOF_INSTALLED_LAYER / PASSPROOF_SERVER_MODULE;
  void* module = dlopen(file.c_str(), RTLD_NOW);
  void* start = module == nullptr ? nullptr : dlsym(module, "passproofStartServer");
  // NOLINTNEXTLINE(concurrency-mt-unsafe): there is one thread so far.
  if (start == nullptr) throw UserError(std::string("the editor's server cannot be loaded: ") + dlerror());
  // NOLINTNEXTLINE(cppcoreguidelines-pro-type-reinterpret-cast): dlsym has no other way.
  std::unique_ptr<LoopbackServer> server(reinterpret_cast<decltype(&passproofStartServer)>(start)(&handler));
  if (server->address().empty()) throw UserError("no port can be opened on 127.0.0.1");
  return server;
}

}  // namespace

void serveEditor(Session& session) {
  const bool interactive = isInteractive();
  sigset_t endings;
  sigemptyset(&endings);
  for (const int one : {SIGINT, SIGTERM}) sigaddset(&endings, one);
  if (!interactive) pthread_sigmask(SIG_BLOCK, &endings, nullptr);
  const std::unique_ptr<LoopbackServer> server = startServer(
      [&session](const std::string& page, const std::string* body) { return replyTo(session, page, body); });
  print("The editor is at " + server->address() + "\n");
  if (interactive) return runPrompt(session);
  int received = 0;
  sigwait(&endings, &received);
  // A second signal need not wait for an answer that is under way.
  pthread_sigmask(SIG_UNBLOCK, &endings, nullptr);
  const auto held = session.lock();
  if (session.hasUnsavedEdits()) printError("warning: unsaved edits are dropped\n");
}

}  // namespace passproof::cli
