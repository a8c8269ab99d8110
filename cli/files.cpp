#include "cli/files.hpp"

#include <fmt/format.h>

#include <array>
#include <cerrno>
#include <fstream>
#include <iostream>

#include "cli/folder_walk.hpp"
#include "cli/terminal.hpp"
#include "cli/trace_files.hpp"
#include "formats/read/file_kind.hpp"
#include "formats/read/reader.hpp"
#include "formats/write/text_report.hpp"
#include "model/limits.hpp"
#include "trace/trace_reader.hpp"

namespace passproof::cli {
namespace {

namespace fs = std::filesystem;

constexpr std::string_view needsScenario =
    "it is a trace; `passproof extract` makes a scenario of its passes, or of one race";

Input unreadable(const std::string& name, const std::string& why) {
  return {name, {}, {}, {{"invalid-input", "cannot be read: " + why}}, {}, {}};
}

/// One line however many there are, since a source tree may have thousands.
void notePassedOver(const std::string& folder, std::string_view what, const std::vector<fs::path>& paths) {
  constexpr std::size_t mostNamed = 20;
  if (paths.empty()) return;
  std::string names;
  for (std::size_t index = 0; index < std::min(paths.size(), mostNamed); ++index)
    names += (index == 0 ? "" : ", ") + toText(paths[index]);
  if (paths.size() > mostNamed) names += fmt::format(" and {} more", paths.size() - mostNamed);
  note(folder, fmt::format("passed over {}: {}", what, names));
}

/// Much JSON has a "header" first, as a trace does.
bool onlyStartsLikeTrace(const std::string& path) {
  return isHeaderOfAnotherKind(startOfFile(path, traceSignatureSize)) &&
         isJsonOfAnotherKind(startOfFile(path, limit::jsonBytes));
}

class PathReader {
 public:
  explicit PathReader(const ReadOptions& options) : options_(options) {}

  std::vector<Input> run(const std::vector<std::string>& paths) {
    for (const std::string& path : paths) {
      if (std::error_code ignored; path != "-" && fs::is_directory(toPath(path), ignored)) {
        addFolder(path);
      } else {
        addFile(path, Met::ByName);
      }
    }
    return std::move(inputs_);
  }

 private:
  enum class Met : std::uint8_t { ByName, InFolder };

  /// For a gap in the check that has no result to carry its warning.
  void warn(const std::string& file, const Diagnostic& warning) {
    if (options_.strict)
      return inputs_.push_back({file, {}, {}, {{"invalid-input", warning.message}}, {}, {}});
    printError(textDiagnostic(file, "warning", warning, errorStyle()));
  }

  /// Returns false for JSON of another kind in a folder.
  bool addFile(const std::string& name, Met met) try {
    const Opened opened = openFile(name);
    if (opened.trace) {
      if (met == Met::InFolder && onlyStartsLikeTrace(name)) return false;
      if (options_.traces == Traces::Refused) throw UserError(std::string(needsScenario));
      inputs_.push_back({name, {}, {}, {}, {}, {}, opened.trace});
      return true;
    }
    FileContents contents = readInputs(name, opened.bytes);
    const auto isInvalid = [](const Input& input) { return !input.errors.empty(); };
    if (met == Met::InFolder && !contents.inputs.empty() && std::ranges::all_of(contents.inputs, isInvalid) &&
        isJsonOfAnotherKind(opened.bytes))
      return false;
    for (const Diagnostic& warning : contents.warnings) warn(name, warning);
    if (contents.inputs.empty()) note(name, "there is no render pass in this file");
    std::ranges::move(contents.inputs, std::back_inserter(inputs_));
    return true;
  } catch (const UserError& error) {
    inputs_.push_back(unreadable(name, error.what()));
    return true;
  }

  void addFolder(const std::string& folder) {
    const FolderListing listing = listFolder(toPath(folder), options_.excludes);
    const std::size_t before = inputs_.size();
    std::vector<fs::path> others;
    for (const fs::path& path : listing.files) {
      const std::string name = toText(path);
      if (addFile(name, Met::InFolder)) continue;
      if (options_.baseline.empty() || !isSameFile(options_.baseline, name)) others.push_back(path);
    }
    for (const auto& [path, cause] : listing.unreadable) inputs_.push_back(unreadable(toText(path), cause));
    for (const auto& [path, text] : listing.doubtful) warn(toText(path), {"", text});
    notePassedOver(folder, "JSON of another kind", others);
    notePassedOver(folder, "what is hidden", listing.hidden);
    notePassedOver(folder, "what --exclude names", listing.excluded);
    if (inputs_.size() == before)
      warn(folder, {"", "no .json, .jsonc, .jsonl, .gfxr or .foz file in this folder has anything to check"});
  }

  const ReadOptions& options_;
  std::vector<Input> inputs_;
};

}  // namespace

void note(const std::string& file, const std::string& text) {
  printError(textDiagnostic(file, "note", {"", text}, errorStyle()));
}

fs::path toPath(const std::string& text) { return std::u8string(text.begin(), text.end()); }

std::string toText(const fs::path& path) {
  const std::u8string text = path.u8string();
  return {text.begin(), text.end()};
}

std::string readFile(const std::string& name) {
  Opened opened = openFile(name);
  if (opened.trace) throw UserError(std::string(needsScenario));
  return std::move(opened.bytes);
}

std::vector<Input> readPaths(const std::vector<std::string>& paths, const ReadOptions& options) {
  return PathReader(options).run(paths);
}

fs::path resolvedPath(const std::string& name) {
  std::error_code error;
  const fs::path whole = fs::absolute(toPath(name), error).lexically_normal();
  // A file that is a link keeps its own name.
  const fs::path folder = fs::weakly_canonical(whole.parent_path(), error);
  return error ? whole : folder / whole.filename();
}

bool isSameFile(const std::string& left, const std::string& right) {
  std::error_code ignored;
  return fs::equivalent(toPath(left), toPath(right), ignored) || resolvedPath(left) == resolvedPath(right);
}

}  // namespace passproof::cli
