#include "formats/json/spelling.hpp"

#include <algorithm>
#include <numeric>

namespace passproof {
namespace {

std::size_t editDistance(std::string_view left, std::string_view right) {
  std::vector<std::size_t> row(right.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (const char letter : left) {
    std::size_t diagonal = row[0]++;
    for (std::size_t index = 1; index < row.size(); ++index) {
      const std::size_t replaced = diagonal + (letter == right[index - 1] ? 0 : 1);
      diagonal = row[index];
      row[index] = std::min({replaced, row[index] + 1, row[index - 1] + 1});
    }
  }
  return row.back();
}

}  // namespace

std::string lowerCase(std::string_view text) {
  std::string result(text);
  for (char& letter : result) {
    if (letter >= 'A' && letter <= 'Z') letter = static_cast<char>(letter - 'A' + 'a');
  }
  return result;
}

std::optional<std::string> nearestName(std::string_view word, const std::vector<std::string>& candidates) {
  constexpr std::size_t longestWord = 200;
  if (word.size() > longestWord) return std::nullopt;
  const std::string lower = lowerCase(word);
  const std::size_t limit = std::max<std::size_t>(2, word.size() / 3);
  std::optional<std::string> best;
  std::size_t bestDistance = limit + 1;
  for (const std::string& candidate : candidates) {
    const std::string other = lowerCase(candidate);
    std::size_t distance = editDistance(lower, other);
    if (distance >= std::max(word.size(), other.size())) continue;
    // A name that only lacks its ending, such as _OPTIMAL, is as near as any.
    if (word.size() > 3 && other.starts_with(lower)) distance = std::min<std::size_t>(distance, 2);
    if (distance < bestDistance) {
      best = candidate;
      bestDistance = distance;
    }
  }
  return best;
}

std::string suggestionFor(std::string_view word, const std::vector<std::string>& candidates) {
  constexpr std::size_t mostListed = 24;
  if (const std::optional<std::string> nearest = nearestName(word, candidates))
    return "did you mean \"" + *nearest + "\"?";
  if (candidates.empty() || candidates.size() > mostListed) return {};
  std::string text = "expected one of";
  for (const std::string& candidate : candidates)
    text += (&candidate == &candidates.front() ? " " : ", ") + candidate;
  return text;
}

}  // namespace passproof
