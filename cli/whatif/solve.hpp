// The `solve` of `passproof whatif`.
#pragma once

#include "cli/document.hpp"

namespace passproof::cli {

/// The lines that give these members the least values that leave no race, or the words that there are none.
std::string solveFor(const Document& document, const std::vector<std::string>& paths, Checker& checker,
                     const CheckOptions& options);

}  // namespace passproof::cli
