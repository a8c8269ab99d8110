// The names that --allow takes.
#pragma once

#include <optional>
#include <string>
#include <vector>

namespace passproof {

/// Any VUID may be given too.
std::vector<std::string> allowNames();

/// Why a name cannot be allowed, with a suggestion.
std::optional<std::string> errorInAllow(const std::string& name);

}  // namespace passproof
