#include "cli/whatif/questions.hpp"

#include <fmt/format.h>

#include <map>

#include "checker/graph/ordering.hpp"
#include "cli/whatif/lines.hpp"
#include "formats/edit/json_editor.hpp"
#include "formats/json/spelling.hpp"
#include "model/accesses/describe.hpp"

namespace passproof::cli {
namespace {

bool isAtOrUnder(const std::string& path, const std::string& outer) {
  return path == outer || path.starts_with(outer + ".");
}

/// The paths of the subpasses and commands that have this name, or else the word as the file spells it.
std::set<std::string> pathsMeantBy(const Scenario& scenario, const JsonEditor& editor,
                                   const std::string& word) {
  const std::string name = withoutQuotes(word);
  std::set<std::string> paths;
  std::vector<std::string> names;
  const auto consider = [&](const auto& one) {
    if (one.name.empty()) return;
    names.push_back(one.name);
    if (one.name == name) paths.insert(one.origin.path);
  };
  std::ranges::for_each(scenario.commands, consider);
  for (const RenderPass& pass : scenario.renderPasses) std::ranges::for_each(pass.subpasses, consider);
  if (!paths.empty()) return paths;
  if (word.starts_with('"') || word.find_first_of(".[") == std::string::npos) {
    throw UserError(fmt::format(
        "\"{}\" is no operation; write a number from `operations`, commands[I], subpasses[I] or a name{}",
        name, names.empty() ? "" : "; " + suggestionFor(name, names)));
  }
  // A bare pass has commands that its text does not.
  if (scenario.bare && word.starts_with("commands[")) return {word};
  // In a scenario, this stands for that subpass of any pass.
  if (const std::size_t step = word.find_first_of(".[");
      lowerCase(word.substr(0, step)).ends_with("subpasses")) {
    for (const RenderPass& pass : scenario.renderPasses) {
      for (std::size_t index = 0; index < pass.subpasses.size(); ++index) {
        if (word.substr(step) == fmt::format("[{}]", index) ||
            word.substr(step) == "." + pass.subpasses[index].name)
          paths.insert(pass.subpasses[index].origin.path);
      }
    }
    if (word.ends_with("[0]")) {
      for (const Command& command : scenario.commands) {
        if (command.as<BeginRendering>() != nullptr) paths.insert(command.origin.path);
      }
    }
  }
  return paths.empty() ? std::set{editor.spelling(word)} : paths;
}

AccessFilter selection(const Subject& subject, const JsonEditor& editor, const std::string& word) {
  constexpr std::size_t mostDigits = 9;
  AccessFilter filter;
  if (word.size() <= mostDigits && word.find_first_not_of("0123456789") == std::string::npos) {
    filter = [number = std::stoul(word)](const Access& access) { return access.operation.index == number; };
  } else {
    filter = [&subject, paths = pathsMeantBy(subject.scenario, editor, word)](const Access& access) {
      const Execution& execution = subject.execution;
      return std::ranges::any_of(paths, [&](const std::string& path) {
        if (access.inPass && access.inPass->subpass != subpassExternal &&
            execution.instances[access.inPass->instance]
                    .pass()
                    .subpasses.at(access.inPass->subpass)
                    .origin.path == path)
          return true;
        return isAtOrUnder(commandPath(subject.scenario, execution.operations[access.operation].command),
                           path);
      });
    };
  }
  if (std::ranges::none_of(subject.execution.accesses, filter))
    throw UserError(word + " makes no access; `operations` lists those that do");
  return filter;
}

}  // namespace

std::string shownAt(const Document& document, const std::string& path) {
  JsonEditor editor(document.source.text);
  if (const std::optional<std::string> value = editor.get(path)) return printableLines(*value) + "\n";
  // Only the reader can tell an omitted member from a misspelt one.
  editor.set(path, "null");
  Document trial = document;
  trial.source.text = editor.text();
  for (const Diagnostic& error : errorsOf(trial.inputs())) {
    if (error.message.starts_with("unknown member")) throw refusalFor(error);
  }
  return "(omitted)\n";
}

std::string operationsOf(const Subject& subject) {
  std::map<OperationId, std::string> lines;
  for (const Access& access : subject.execution.accesses) {
    const Operation& operation = subject.execution.operations[access.operation];
    if (operation.frame != 0) break;
    const std::string resource =
        operation.kind == Operation::Kind::Draw
            ? ""
            : ", on " +
                  resourceLabel(subject.scenario, subject.execution.resources[access.location.resource]);
    lines.try_emplace(access.operation,
                      fmt::format("{:3}  {}{}", access.operation.index,
                                  describe(subject.scenario, subject.execution, access), resource));
  }
  std::string text;
  for (const auto& entry : lines) text += printable(entry.second) + "\n";
  return text;
}

std::string orderOf(const Subject& subject, const Document& document, const std::string& first,
                    const std::string& second) {
  const JsonEditor editor(document.source.text);
  const std::vector<std::string> lines =
      howOrdered(subject, selection(subject, editor, first), selection(subject, editor, second)).lines;
  return asLines(lines.empty()
                     ? std::vector{fmt::format("not ordered: {} is recorded before {}", second, first)}
                     : lines);
}

}  // namespace passproof::cli
