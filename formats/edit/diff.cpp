#include <fmt/format.h>

#include "formats/edit/revision_writer.hpp"

namespace passproof {
namespace {

std::vector<std::string_view> linesOf(std::string_view text) {
  std::vector<std::string_view> lines;
  while (!text.empty()) {
    lines.push_back(text.substr(0, std::min(text.find('\n'), text.size() - 1) + 1));
    text.remove_prefix(lines.back().size());
  }
  return lines;
}

struct DiffLine {
  char mark;
  std::string_view text;
};

/// After a difference, goes on at the nearest pair of equal lines. Edits here are few and small, so
/// that is quick, and nearly always the shortest script.
std::vector<DiffLine> editScript(const std::vector<std::string_view>& old,
                                 const std::vector<std::string_view>& now) {
  std::vector<DiffLine> script;
  std::size_t left = 0;
  std::size_t right = 0;
  const auto agree = [&](std::size_t one, std::size_t other) {
    if (one >= old.size() || other >= now.size()) return one == old.size() && other == now.size();
    return old[one] == now[other];
  };
  while (left < old.size() || right < now.size()) {
    std::size_t distance = 0;
    std::size_t removed = 0;
    while (!agree(left + removed, right + distance - removed))
      removed = removed == 0 ? ++distance : removed - 1;
    for (std::size_t count = 0; count < distance; ++count)
      script.push_back(count < removed ? DiffLine{'-', old[left++]} : DiffLine{'+', now[right++]});
    if (left == old.size()) break;
    script.push_back({' ', old[left++]});
    ++right;
  }
  return script;
}

}  // namespace

std::string unifiedDiff(const std::string& file, const std::string& before, const std::string& after) {
  constexpr std::size_t context = 3;
  const std::vector<DiffLine> script = editScript(linesOf(before), linesOf(after));
  std::vector<bool> shown(script.size());
  for (std::size_t index = 0; index < script.size(); ++index) {
    for (std::size_t near = index - std::min(index, context);
         script[index].mark != ' ' && near < std::min(script.size(), index + context + 1); ++near)
      shown[near] = true;
  }
  std::string text;
  std::size_t left = 1;
  std::size_t right = 1;
  for (std::size_t index = 0; index < script.size();) {
    const auto [firstLeft, firstRight, visible] =
        std::tuple<std::size_t, std::size_t, bool>(left, right, shown[index]);
    std::string hunk;
    for (; index < script.size() && shown[index] == visible; ++index) {
      const DiffLine& line = script[index];
      left += line.mark == '+' ? 0U : 1U;
      right += line.mark == '-' ? 0U : 1U;
      hunk += line.mark + std::string(line.text) +
              (line.text.ends_with('\n') ? "" : "\n\\ No newline at end of file\n");
    }
    if (visible)
      text += fmt::format("@@ -{},{} +{},{} @@\n{}", firstLeft, left - firstLeft, firstRight,
                          right - firstRight, hunk);
  }
  return text.empty() ? text : fmt::format("--- {0}\n+++ {0}\n{1}", file, text);
}

}  // namespace passproof
