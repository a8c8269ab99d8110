#include "cli/whatif/completion.hpp"

#include <bit>
#include <set>

#include "checker/repair/slots.hpp"
#include "cli/whatif/lines.hpp"
#include "formats/edit/json_editor.hpp"
#include "formats/json/document.hpp"
#include "formats/json/spelling.hpp"
#include "model/vulkan/names.hpp"

namespace passproof::cli {
namespace {

/// The full names are offered once VK is typed.
std::vector<std::string> namesOfType(EnumType type, const std::string& word) {
  std::vector<std::string> names = shortNames(type);
  if (!lowerCase(word).starts_with("vk")) return names;
  for (const std::string& name : shortNames(type)) {
    const std::uint64_t value = valueOf(type, name).value();
    if (type == EnumType::Layout) names.push_back(fullNameOf(static_cast<Layout>(value)));
    if (type == EnumType::Format) names.push_back("VK_FORMAT_" + name);
    if (type == EnumType::LoadOp) names.push_back("VK_ATTACHMENT_LOAD_OP_" + name);
    if (type == EnumType::StoreOp) names.push_back("VK_ATTACHMENT_STORE_OP_" + name);
    if (isMask(type) && std::has_single_bit(value))
      names.insert(names.end(), {fullFlagNames(type, value, false), fullFlagNames(type, value, true)});
  }
  return names;
}

/// One level of paths, spelt as far as they are typed, with the masks that the file omits.
std::vector<std::string> nextSteps(const Document& document, const std::string& word) {
  const JsonEditor editor(document.source.text);
  const std::size_t last = word.find_last_of(".[");
  const std::string typed = last == std::string::npos ? "" : word.substr(0, last);
  const std::string parent = editor.spelling(typed);
  std::vector<std::string> paths = editor.paths();
  for (const Input& input : document.inputs()) {
    for (const Slot& slot : slotsOf(input.scenario)) paths.push_back(pathOf(input.scenario, slot));
  }
  const std::string begun = word.substr(last + 1);
  std::vector<std::string> steps;
  for (const std::string& path : paths) {
    if (!path.starts_with(parent) || path == parent) continue;
    std::string step = path.substr(parent.size());
    if (!parent.empty() && step[0] != '.' && step[0] != '[') continue;
    const std::size_t next = step.find_first_of(".[", 1);
    if (next != std::string::npos && step.substr(next) == ".name" && step[0] == '[' && step[1] != '"')
      steps.push_back(memberPath(typed, JsonDocument(editor.get(path).value()).root().text));
    if (next != std::string::npos) continue;
    const std::size_t at = parent.empty() ? 0 : 1;
    const bool typedPlain = step.size() > at + 1 && step[at] == 'p' && step[at + 1] < 'a' && !begun.empty() &&
                            begun[0] == lowerCase(step)[at + 1];
    if (typedPlain) step.replace(at, 2, 1, begun[0]);
    steps.push_back(typed + step);
  }
  return steps;
}

std::vector<std::string> candidatesFor(const Document& document, std::string before,
                                       const std::string& word) {
  const std::string command = takeWord(before);
  if (command == "preview") return {"fix", "tighten"};
  if (command.empty() &&
      std::ranges::any_of(commandNames(), [&](const std::string& name) { return name.starts_with(word); }))
    return commandNames();
  const bool isCommand = command.empty() || std::ranges::count(commandNames(), command) != 0;
  if (!isCommand || (command == "set" && !before.empty())) {
    const std::string path =
        JsonEditor(document.source.text).spelling(isCommand ? takeWord(before) : command);
    if (const std::optional<EnumType> type = typeAt(path)) return namesOfType(*type, word);
    std::vector<std::string> values = valuesAt(path);
    std::ranges::transform(values, values.begin(), withoutQuotes);
    if (!values.empty()) return values;
  }
  std::vector<std::string> candidates = nextSteps(document, word);
  for (const Input& input : command.empty() || command == "remove" || (command == "set" && before.empty())
                                ? std::vector<Input>{}
                                : document.inputs()) {
    for (const Command& one : input.scenario.commands) candidates.push_back(one.name);
    for (const RenderPass& pass : input.scenario.renderPasses) {
      for (const SubpassDescription& subpass : pass.subpasses) candidates.push_back(subpass.name);
    }
  }
  return candidates;
}

}  // namespace

std::vector<std::string> completionsIn(const Document& document, std::string before,
                                       const std::string& word) {
  before.erase(0, before.find_first_not_of(' '));
  std::set<std::string> distinct;
  try {
    for (const std::string& one : candidatesFor(document, before, word)) {
      if (!one.empty() && lowerCase(one).starts_with(lowerCase(word)) && printable(one) == one)
        distinct.insert(one);
    }
  } catch (const EditError&) {
    return {};
  }
  return {distinct.begin(), distinct.end()};
}

}  // namespace passproof::cli
