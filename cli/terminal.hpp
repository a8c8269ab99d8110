// Standard output and standard error.
#pragma once

#include <string_view>

#include "formats/write/text_report.hpp"

namespace passproof::cli {

/// Makes a closed pipe or a limit on file size an error that can be reported, and standard input binary.
void prepareStreams();

/// Colour on a terminal, unless NO_COLOR is set or the terminal is dumb.
TextStyle outputStyle();
TextStyle errorStyle();
bool errorsGoToTerminal();
/// Both standard input and standard output are a terminal.
bool isInteractive();

bool canShowStatus();
/// Replaces the line of progress on standard error. Any other output removes it first.
void showStatus(std::string_view text);

/// Throws UserError if the text cannot be written.
void print(std::string_view text);
void printError(std::string_view text);

}  // namespace passproof::cli
