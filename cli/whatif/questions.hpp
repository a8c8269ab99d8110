// The lines of `passproof whatif` that only look: `show`, `operations` and `ordered`.
#pragma once

#include "cli/document.hpp"

namespace passproof::cli {

std::string shownAt(const Document& document, const std::string& path);
std::string operationsOf(const Subject& subject);
/// Each operation is a number, a name or a path.
std::string orderOf(const Subject& subject, const Document& document, const std::string& first,
                    const std::string& second);

}  // namespace passproof::cli
