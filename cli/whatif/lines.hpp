// The words of a line of `passproof whatif`, and the lines that edit.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "cli/files.hpp"
#include "model/vulkan/types.hpp"

namespace passproof::cli {

const std::vector<std::string>& commandNames();
std::string_view helpText();

/// Takes the first word off `rest`. Spaces within quotes belong to it, as in `images["shadow map"]`.
std::string takeWord(std::string& rest);
std::string withoutQuotes(const std::string& word);

std::optional<EnumType> typeAt(const std::string& path);
bool isMask(EnumType type);
/// As JSON, the values of a member that `solve` can try, those that take the least away first.
std::vector<std::string> valuesAt(const std::string& path);

struct EditLine {
  enum class Kind : std::uint8_t { Set, Add, Remove, AddFlags, RemoveFlags };
  Kind kind;
  std::string path;
  std::string value;
};

/// Nothing if the line is no edit.
std::optional<EditLine> editIn(std::string line);
/// Throws EditError or UserError.
std::string edited(const std::string& text, const EditLine& edit);

/// Each on a line, and harmless to a terminal.
std::string asLines(const std::vector<std::string>& lines);
/// Text of several lines, in which only line ends and tabs may control the terminal.
std::string printableLines(const std::string& text);
UserError refusalFor(const Diagnostic& error);

}  // namespace passproof::cli
