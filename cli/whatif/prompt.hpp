// The terminal's side of `passproof whatif`.
#pragma once

#include "cli/whatif/session.hpp"

namespace passproof::cli {

/// Prints the answer to a line, and returns whether the line was good.
bool answerLine(Session& session, const std::string& line);

/// Reads and answers the lines of a terminal until its user leaves.
void runPrompt(Session& session);

}  // namespace passproof::cli
