// What Tab offers at the prompt.
#pragma once

#include "cli/document.hpp"

namespace passproof::cli {

/// The words that could complete `word`, where `before` is the rest of the line up to it.
std::vector<std::string> completionsIn(const Document& document, std::string before, const std::string& word);

}  // namespace passproof::cli
