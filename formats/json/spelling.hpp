// Suggestions for misspelt names.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace passproof {

std::string lowerCase(std::string_view text);
bool equalInAnyCase(std::string_view left, std::string_view right);

/// Whether the two differ in at most two letters, ignoring case.
bool isSlipFor(std::string_view word, std::string_view name);

/// The candidate that `word` most likely stands for, ignoring case, if one is near enough.
std::optional<std::string> nearestName(std::string_view word, const std::vector<std::string>& candidates);

/// `did you mean "x"?`, or else the candidates if they are few.
std::string suggestionFor(std::string_view word, const std::vector<std::string>& candidates);

}  // namespace passproof
