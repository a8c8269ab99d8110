#include "cli/document.hpp"

#include <fmt/format.h>

#include <array>

#include "cli/files.hpp"
#include "cli/terminal.hpp"
#include "cli/trace_files.hpp"
#include "formats/edit/cpp_writer.hpp"
#include "formats/edit/json_editor.hpp"
#include "formats/read/reader.hpp"
#include "model/lists.hpp"

namespace passproof::cli {

std::vector<Input> Document::inputs() const { return readInputs(file, source.text).inputs; }

Diagnostics errorsOf(const std::vector<Input>& inputs) {
  Diagnostics errors;
  for (const Input& input : inputs) {
    append(errors, input.errors.empty() ? outlineOf(input.scenario).errors : input.errors);
  }
  return errors;
}

Document loadDocument(const std::string& file) {
  std::string bytes;
  try {
    bytes = readFile(file);
  } catch (const UserError& error) {
    throw UserError(fmt::format("{} cannot be read: {}", file, error.what()));
  }
  return documentOf(file, bytes);
}

Document documentOf(const std::string& file, const std::string& bytes) {
  const FileContents contents = readInputs(file, bytes);
  const Diagnostics errors = errorsOf(contents.inputs);
  for (const Diagnostic& error : errors) printError(textDiagnostic(file, "error", error, errorStyle()));
  if (!errors.empty()) throw UserError(file + " is invalid");
  if (contents.inputs.empty()) throw UserError("there is no render pass in " + file);
  if (contents.foreignPasses.empty()) return {file, toUtf8(bytes), isCompressedFile(file)};
  for (const Diagnostic& warning : contents.inputs.back().warnings)
    printError(textDiagnostic(file, "warning", warning, errorStyle()));

  // Other formats spell a pass in ways that version 1 accepts, so their text can be taken over.
  std::string passes;
  for (std::size_t index = 0; index < contents.inputs.size(); ++index) {
    const std::string& name = contents.inputs[index].name;
    passes += fmt::format("{}    {}: {}", index == 0 ? "" : ",\n",
                          passproof::quoted(name.empty() ? std::to_string(index) : name),
                          contents.foreignPasses.at(index));
  }
  Document document{file, {}, true};
  document.source.text = contents.inputs.size() == 1
                             ? contents.foreignPasses[0] + "\n"
                             : "{\n  \"passproof\": 1,\n  \"renderPasses\": {\n" + passes + "\n  }\n}\n";
  return document;
}

std::string asCpp(const Document& document, const std::string& name,
                  const std::vector<std::string>& changes) {
  const std::vector<Input> inputs = document.inputs();
  std::string text = "#include <vulkan/vulkan_core.h>\n";
  for (std::size_t index = 0; index < inputs.size(); ++index) {
    text +=
        synchronizationAsCpp(inputs[index].scenario, inputs.size() == 1 ? name : name + std::to_string(index),
                             index == 0 ? changes : std::vector<std::string>{});
  }
  return text;
}

Revised revise(const Document& document, Reviser reviser, Checker& checker, const CheckOptions& options) {
  // In the order of RevisedText::Outcome.
  static constexpr std::array statuses = {ExitStatus::Success, ExitStatus::Race, ExitStatus::Unknown,
                                          ExitStatus::Contradiction};
  RevisedText found = reviseText(document.source.text, reviser, checker, options);
  Revised revised{statuses.at(static_cast<std::size_t>(found.outcome)), document, std::move(found.changes),
                  std::move(found.reasons), std::move(found.readings)};
  if (revised.status == ExitStatus::Success) revised.document.source.text = std::move(found.text);
  return revised;
}

}  // namespace passproof::cli
