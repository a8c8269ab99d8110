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

constexpr std::size_t slip = 2;

/// The parts of `camelCase` or `SNAKE_CASE`, in lower case.
std::vector<std::string> partsOf(std::string_view name) {
  std::vector<std::string> parts(1);
  for (std::size_t at = 0; at < name.size(); ++at) {
    const bool separates = name[at] == '_' || name[at] == '-' || name[at] == ' ';
    const bool hump = at > 0 && lower(name[at]) != name[at] && name[at - 1] >= 'a' && name[at - 1] <= 'z';
    if ((separates || hump) && !parts.back().empty()) parts.emplace_back();
    if (!separates) parts.back() += lower(name[at]);
  }
  return parts;
}

/// Whether `name` has these parts in this order, give or take a plural, and perhaps others.
bool hasParts(std::string_view name, const std::vector<std::string>& parts) {
  std::size_t found = 0;
  for (const std::string& part : partsOf(name)) {
    if (found < parts.size() &&
        (part == parts[found] || part == parts[found] + "s" || part + "s" == parts[found]))
      ++found;
  }
  return found == parts.size();
}

/// Whether one part has given way to a wholly different one, as in "outputAttachments" and
/// "inputAttachments".
bool swapsPart(std::string_view name, const std::vector<std::string>& parts) {
  const std::vector<std::string> others = partsOf(name);
  const auto lacksOne = [](const std::vector<std::string>& wanted, const std::vector<std::string>& offered) {
    return std::ranges::any_of(wanted, [&](const std::string& part) {
      return std::ranges::none_of(offered, [&](const std::string& other) {
        return other.starts_with(part) || part.starts_with(other) || editDistance(part, other) <= slip;
      });
    });
  };
  return lacksOne(parts, others) && lacksOne(others, parts);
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

bool isSlipFor(std::string_view word, std::string_view name) {
  return word.size() <= name.size() + slip && editDistance(lowerCase(word), lowerCase(name)) <= slip;
}

std::optional<std::string> nearestName(std::string_view word, const std::vector<std::string>& candidates) {
  constexpr std::size_t longestWord = 200;
  // Among very many long names, a suggestion is not worth the wait.
  constexpr std::size_t mostSteps = 5'000'000;
  if (word.size() > longestWord) return std::nullopt;
  const std::string wanted = lowerCase(word);
  const std::vector<std::string> parts = partsOf(word);
  std::optional<std::string> best;
  std::optional<std::string> fuller;  // The shortest that only adds parts.
  std::size_t bestDistance = std::max<std::size_t>(2, word.size() / 3) + 1;
  std::size_t steps = 0;
  for (const std::string& candidate : candidates) {
    steps += (word.size() + 1) * candidate.size();
    if (steps > mostSteps) break;
    if (parts.size() > 1 && (!fuller || candidate.size() < fuller->size()) && hasParts(candidate, parts))
      fuller = candidate;
    const std::string other = lowerCase(candidate);
    std::size_t distance = editDistance(wanted, other);
    if (distance >= std::max(word.size(), other.size())) continue;
    // A name that only lacks its ending, such as _OPTIMAL, is as near as any.
    if (word.size() > 3 && other.starts_with(wanted)) distance = std::min<std::size_t>(distance, 2);
    if (distance < bestDistance && (distance <= slip || parts.size() == 1 || !swapsPart(candidate, parts))) {
      best = candidate;
      bestDistance = distance;
    }
  }
  return fuller && (!best || bestDistance > slip) ? fuller : best;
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
