// `passproof whatif --web`.
#pragma once

#include "cli/whatif/session.hpp"

namespace passproof::cli {

/// Prints the editor's address, and serves it beside the prompt; with no terminal, until a signal comes.
void serveEditor(Session& session);

}  // namespace passproof::cli
