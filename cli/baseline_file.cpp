#include "cli/baseline_file.hpp"

#include <fmt/format.h>

#include "cli/files.hpp"
#include "cli/output_files.hpp"
#include "cli/terminal.hpp"
#include "formats/json/encoding.hpp"

namespace passproof::cli {

BaselineFile::BaselineFile(const CheckArguments& arguments)
    : name_(arguments.newBaseline.empty() ? arguments.baseline : arguments.newBaseline),
      renews_(!arguments.newBaseline.empty()) {
  if (name_.empty()) return;
  if (name_ == "-")
    throw UserError("a baseline must be a file, since it names its inputs from its own folder");
  if (!arguments.output.empty() && isSameFile(name_, arguments.output))
    throw UserError(name_ + " is the baseline, so it is not overwritten; write the report elsewhere");
  std::error_code error;
  // Nothing is lost by replacing an empty file, and a device or a pipe has nothing to keep.
  if (renews_ && (std::filesystem::file_size(toPath(name_), error) == 0 || error)) return;
  std::string bytes;
  try {
    bytes = readFile(name_);
  } catch (const UserError& cause) {
    throw UserError(fmt::format("the baseline {} cannot be read: {}", name_, cause.what()));
  }
  Diagnostics errors;
  entries_ = readBaseline(bytes, errors);
  for (const Diagnostic& one : errors) printError(textDiagnostic(name_, "error", one, errorStyle()));
  if (!errors.empty())
    throw UserError(name_ + " is not a valid baseline" + (renews_ ? ", so it is not overwritten" : ""));
}

void BaselineFile::leaveOutOf(std::vector<Input>& inputs) const {
  if (name_.empty()) return;
  std::erase_if(inputs,
                [&](const Input& input) { return !input.errors.empty() && isSameFile(name_, input.file); });
}

void BaselineFile::apply(std::vector<Result>& results) const {
  if (name_.empty() || results.empty()) return;
  const std::filesystem::path folder = resolvedPath(name_).parent_path();
  const BaselineFiles files{
      [&](const std::string& file) {
        const std::u8string name = resolvedPath(file).lexically_proximate(folder).generic_u8string();
        return file == "-" ? file : printable(std::string(name.begin(), name.end()));
      },
      [&](const std::string& file) {
        std::error_code error;
        // `run` names its trace after the program, and keeps no such file.
        return file.ends_with(".trace") || std::filesystem::exists(folder / toPath(file), error) || error;
      }};
  const BaselineComparison comparison = applyBaseline(entries_, files, results);
  if (!renews_) {
    for (const Diagnostic& one : comparison.notes)
      printError(textDiagnostic(name_, "note", one, errorStyle()));
    return;
  }
  writeFile(toPath(name_), baselineText(comparison.renewed));
  for (Result& result : results) {
    for (Race& race : result.races.list) race.accepted = true;
    for (Race& race : result.possible.list) race.accepted = true;
    for (Diagnostic& one : result.unknowns) one.accepted = isAcceptable(one);
  }
  const std::size_t count = comparison.renewed.races.size();
  const std::size_t unknowns = comparison.renewed.unknowns.size();
  const std::string more =
      unknowns == 0 ? "" : fmt::format(" and {} {}", unknowns, unknowns == 1 ? "unknown" : "unknowns");
  printError(textDiagnostic(
      name_, "note", {"", fmt::format("written, with {} {}{}", count, count == 1 ? "race" : "races", more)},
      errorStyle()));
}

}  // namespace passproof::cli
