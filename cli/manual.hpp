// The manual page and shell completion. Both come from the options that the parser has, so neither goes
// stale.
#pragma once

#include <string>
#include <vector>

namespace passproof::cli {

struct OptionHelp {
  std::vector<std::string> names;  ///< With their dashes; none for a positional argument.
  std::string value;               ///< What it takes, such as FILE; empty for a flag or a choice.
  std::vector<std::string> choices;
  std::string description;
};

struct CommandHelp {
  std::string name;
  std::string description;
  std::vector<OptionHelp> options;
  std::string footer;
};

/// In roff.
std::string manualPage(const std::vector<CommandHelp>& commands, const std::string& exitStatuses);

/// What the last of `words` may become, one to a line. With nothing, the shell offers files.
std::string completionsOf(const std::vector<CommandHelp>& commands, std::vector<std::string> words);

}  // namespace passproof::cli
