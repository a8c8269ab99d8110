#include "cli/compatible_command.hpp"

#include <fmt/format.h>

#include "cli/files.hpp"
#include "cli/terminal.hpp"
#include "formats/json/encoding.hpp"
#include "model/scenario/compatibility.hpp"
#include "model/scenario/meaning.hpp"

namespace passproof::cli {
namespace {

struct Operand {
  std::string file;
  RenderPass pass;
  Diagnostics errors;
  /// The structures that the reader passed over, so that the comparison cannot see them.
  Diagnostics notCompared;
};

Operand readOperand(const std::string& argument) {
  std::error_code ignored;
  const std::size_t mark =
      std::filesystem::exists(toPath(argument), ignored) ? std::string::npos : argument.rfind('#');
  const std::string file = argument.substr(0, mark);
  std::vector<Operand> found;
  std::string names;
  for (const Input& input : readPaths({file})) {
    if (!input.errors.empty()) return {input.file, {}, input.errors, {}};
    for (const RenderPass& pass : input.scenario.renderPasses) {
      names += (names.empty() ? "" : ", ") + pass.name;
      if (mark != std::string::npos && pass.name != argument.substr(mark + 1)) continue;
      Operand& operand = found.emplace_back(Operand{input.file, pass, {}, input.notModelled});
      std::erase_if(operand.notCompared,
                    [&](const Diagnostic& one) { return !one.origin.path.starts_with(pass.origin.path); });
      checkMeaning(pass, operand.errors);
    }
  }
  if (found.size() == 1) return std::move(found.front());
  if (names.empty()) throw UserError(fmt::format("{} does not hold exactly one render pass", argument));
  throw UserError(fmt::format("{} names {} render passes; write {}#NAME with one of: {}", argument,
                              found.size(), file, names));
}

std::string place(const Operand& operand, const Origin& origin) {
  return printable(origin.line == 0 ? operand.file
                                    : fmt::format("{}:{}:{}", operand.file, origin.line, origin.column));
}

}  // namespace

ExitStatus runCompatible(const std::string& first, const std::string& second) {
  const Operand left = readOperand(first);
  const Operand right = readOperand(second);
  for (const Operand* operand : {&left, &right}) {
    for (const Diagnostic& error : operand->errors)
      printError(textDiagnostic(operand->file, "error", error, errorStyle()));
  }
  if (!left.errors.empty() || !right.errors.empty()) return ExitStatus::Invalid;

  const std::vector<Difference> differences = incompatibilities(left.pass, right.pass);
  for (const Difference& difference : differences) {
    print(fmt::format("differs: {}\n  {}: {}\n  {}: {}\n", difference.what, place(left, difference.first),
                      difference.inFirst, place(right, difference.second), difference.inSecond));
  }
  if (!differences.empty()) {
    print("not compatible\n");
    return ExitStatus::Race;
  }
  for (const Operand* operand : {&left, &right}) {
    for (const Diagnostic& one : operand->notCompared)
      print(textDiagnostic(operand->file, "unknown", one, outputStyle()));
  }
  const bool complete = left.notCompared.empty() && right.notCompared.empty();
  print(complete ? "compatible\n" : "unknown: all that could be compared matches\n");
  return complete ? ExitStatus::Success : ExitStatus::Unknown;
}

}  // namespace passproof::cli
