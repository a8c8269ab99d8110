#include "cli/manual.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "formats/read/allow.hpp"
#include "model/lists.hpp"
#include "version.hpp"

namespace passproof::cli {
namespace {

std::string asRoff(std::string_view text) {
  std::string result = "\\&";
  for (const char letter : text) {
    if (letter == '-' || letter == '\\') result += '\\';
    result += letter == '\n' ? ' ' : letter;
  }
  return result;
}

std::string joinedWith(const std::vector<std::string>& words, std::string_view separator) {
  std::string text;
  for (const std::string& word : words) text += std::string(text.empty() ? "" : separator) + word;
  return text;
}

std::string sectionFor(const CommandHelp& command, const std::string& exitStatuses) {
  std::string usage;
  std::string items;
  for (const OptionHelp& option : command.options) {
    if (option.names.empty()) usage += " " + option.value;
    items += fmt::format(".TP\n\\fB{}\\fR \\fI{}\\fR\n{}\n", asRoff(joinedWith(option.names, ", ")),
                         asRoff(option.value + joinedWith(option.choices, "|")), asRoff(option.description));
  }
  if (!command.footer.empty() && command.footer != exitStatuses)
    items += ".PP\n" + asRoff(command.footer) + "\n";
  return fmt::format(".SS \"passproof {}{}\"\n{}.\n{}", command.name, usage, asRoff(command.description),
                     items);
}

std::vector<std::string> candidatesAfter(const CommandHelp& command, const std::vector<std::string>& before,
                                         const std::string& word) {
  if (std::ranges::count(before, "--") != 0) return {};
  std::vector<std::string> names = {"--help"};
  for (const OptionHelp& option : command.options) {
    const bool awaitsValue = std::ranges::count(option.names, before.back()) != 0;
    if (awaitsValue && option.value == "RULE") return allowNames();
    if (awaitsValue && (!option.value.empty() || !option.choices.empty())) return option.choices;
    append(names, option.names);
  }
  if (word.starts_with('-')) return names;
  if (command.name != "rules") return {};
  std::vector<std::string> rules = allowNames();
  std::erase(rules, "tolerated");
  return rules;
}

}  // namespace

std::string manualPage(const std::vector<CommandHelp>& commands, const std::string& exitStatuses) {
  std::string page = fmt::format(R"(.TH PASSPROOF 1 "" "passproof {}" "User Commands"
.nh
.ad l
.SH NAME
passproof \- prove Vulkan render passes free of data races
.SH SYNOPSIS
.B passproof
.I COMMAND
.RI [ OPTION ...]
.RI [ ARGUMENT ...]
.br
.B passproof
.RI [ COMMAND ]
.B \-\-help
.br
.B passproof \-\-version
.SH DESCRIPTION
passproof proves a Vulkan render pass free of data races, or shows the race and its cure.
It reads JSON with the names of Vulkan's own structures, Fossilize archives, Vulkan SC pipelines and traces,
and tells the format from the content.
What its model does not cover makes the verdict unknown, never race\-free.
.SH COMMANDS
)",
                                 version);
  for (const CommandHelp& command : commands) page += sectionFor(command, exitStatuses);
  return page + fmt::format(R"(.SH EXIT STATUS
Unless the command says otherwise:
.PP
.nf
{}
.fi
.SH ENVIRONMENT
.TP
.B NO_COLOR
Turns colour off.
.SH EXAMPLES
.nf
passproof check passes/
passproof fix \-\-diff deferred.json
passproof check \-\-baseline races.json \-\-format sarif \-o report.sarif passes/
.fi
.SH SEE ALSO
The input format and the model are described under
.IR share/doc/passproof ,
beside the program's own
.I bin
folder.
)",
                            exitStatuses.substr(exitStatuses.find('\n') + 1));
}

std::string completionsOf(const std::vector<CommandHelp>& commands, std::vector<std::string> words) {
  if (words.empty()) return {};
  // bash splits --format=json in three.
  if (words.back() == "=") words.back().clear();
  std::erase(words, "=");
  const std::string word = words.back();
  words.pop_back();
  std::vector<std::string> candidates;
  if (words.empty()) {
    if (word.starts_with('-')) candidates = {"--help", "--version"};
    for (const CommandHelp& command : commands) candidates.push_back(command.name);
  } else if (const auto command = std::ranges::find(commands, words.front(), &CommandHelp::name);
             command != commands.end()) {
    candidates = candidatesAfter(*command, words, word);
  }
  std::string lines;
  for (const std::string& candidate : candidates)
    lines += candidate.starts_with(word) ? candidate + "\n" : "";
  return lines;
}

}  // namespace passproof::cli
