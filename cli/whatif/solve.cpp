#include "cli/whatif/solve.hpp"

#include <fmt/format.h>

#include <set>
#include <utility>

#include "checker/repair/repair.hpp"
#include "cli/whatif/lines.hpp"
#include "formats/edit/json_editor.hpp"
#include "model/vulkan/names.hpp"

namespace passproof::cli {
namespace {

/// The lines that set the masks, if any values serve.
std::optional<std::string> solveMasks(const Document& variant, const std::vector<std::string>& paths,
                                      Checker& checker, const CheckOptions& options) {
  std::string answer;
  std::size_t found = 0;
  bool solvable = true;
  for (const Input& input : variant.inputs()) {
    std::vector<Slot> slots = slotsOf(input.scenario);
    std::erase_if(slots, [&](const Slot& slot) {
      return std::ranges::count(paths, pathOf(input.scenario, slot)) == 0;
    });
    found += slots.size();
    const Revision revision = passproof::solve(checker, input.scenario, slots, options);
    solvable = solvable && revision.scenario;
    if (!solvable) continue;
    for (const Slot& slot : slots) {
      answer += printable(fmt::format("set {} {}", pathOf(input.scenario, slot),
                                      flagNames(typeOf(slot.member), valueAt(*revision.scenario, slot)))) +
                "\n";
    }
    answer += asLines(revision.notes);
  }
  if (found != paths.size())
    throw UserError(
        "solve takes the masks and flags of dependencies, barriers and semaphores, load and store "
        "operations, and the switches of draws");
  return solvable ? std::optional(answer) : std::nullopt;
}

}  // namespace

std::string solveFor(const Document& document, const std::vector<std::string>& paths, Checker& checker,
                     const CheckOptions& options) {
  constexpr std::size_t mostCombinations = 256;
  if (paths.empty()) throw UserError("write: solve PATH...");
  const JsonEditor current(document.source.text);
  std::vector<std::string> masks;
  std::vector<std::pair<JsonEditor, std::string>> variants = {{current, ""}};
  for (const std::string& path : std::set(paths.begin(), paths.end())) {
    const std::vector<std::string> values = valuesAt(path);
    if (values.empty()) masks.push_back(current.spelling(path));
    if (variants.size() * values.size() > mostCombinations)
      throw UserError("that is too many members at once");
    for (const auto& [editor, lines] : values.empty() ? decltype(variants){} : std::exchange(variants, {})) {
      for (const std::string& value : values) {
        variants
            .emplace_back(editor,
                          lines + printable(fmt::format("set {} {}", current.spelling(path), value)) + "\n")
            .first.set(path, value);
      }
    }
  }
  for (const auto& [editor, lines] : variants) {
    Document variant = document;
    variant.source.text = editor.text();
    for (const Diagnostic& error : errorsOf(variant.inputs()))
      throw UserError(error.origin.path + ": " + error.message);
    if (const auto answer = solveMasks(variant, masks, checker, options))
      return "race-free with:\n" + lines + *answer;
  }
  return fmt::format("proved: no value of {} makes the input race-free\n",
                     paths.size() == 1 ? "this member" : "these members");
}

}  // namespace passproof::cli
