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

char lower(char letter) {
  return letter >= 'A' && letter <= 'Z' ? static_cast<char>(letter - 'A' + 'a') : letter;
}

}  // namespace

std::string lowerCase(std::string_view text) {
  std::string result(text);
  for (char& letter : result) letter = lower(letter);
  return result;
}

bool equalInAnyCase(std::string_view left, std::string_view right) {
  return left.size() == right.size() &&
         std::equal(left.begin(), left.end(), right.begin(),
                    [](char one, char other) { return lower(one) == lower(other); });
}

std::optional<std::string> nearestName(std::string_view word, const std::vector<std::string>& candidates) {
  constexpr std::size_t longestWord = 200;
  // Among very many long names, a suggestion is not worth the wait.
  constexpr std::size_t mostSteps = 5'000'000;
  if (word.size() > longestWord) return std::nullopt;
  const std::string wanted = lowerCase(word);
  std::optional<std::string> best;
  std::size_t bestDistance = std::max<std::size_t>(2, word.size() / 3) + 1;
  std::size_t steps = 0;
  for (const std::string& candidate : candidates) {
    steps += (word.size() + 1) * candidate.size();
    if (steps > mostSteps) break;
    const std::string other = lowerCase(candidate);
    std::size_t distance = editDistance(wanted, other);
    if (distance >= std::max(word.size(), other.size())) continue;
    // A name that only lacks its ending, such as _OPTIMAL, is as near as any.
    if (word.size() > 3 && other.starts_with(wanted)) distance = std::min<std::size_t>(distance, 2);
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
