// What the editor's page asks of the session, and the answers as JSON.
#pragma once

#include "cli/http/loopback_server.hpp"
#include "cli/whatif/session.hpp"

namespace passproof::cli {

/// An HttpHandler. A POST has three lines: the version that the page shows, the part that is selected, and
/// an argument.
HttpReply replyTo(Session& session, const std::string& page, const std::string* body);

}  // namespace passproof::cli
