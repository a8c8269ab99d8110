#include "cli/files.hpp"

#include <fmt/format.h>

#include <array>
#include <cerrno>
#include <fstream>
#include <iostream>
#include <random>

#include "cli/terminal.hpp"
#include "cli/trace_files.hpp"
#include "formats/json/spelling.hpp"
#include "formats/read/reader.hpp"
#include "formats/write/text_report.hpp"

namespace passproof::cli {
namespace {

namespace fs = std::filesystem;

constexpr std::size_t largestFile = std::size_t{1} << 30U;

constexpr std::string_view needsScenario =
    "it is a trace; `passproof extract` makes a scenario of its passes, or of one race";

std::string lastError() { return std::generic_category().message(errno); }

Input unreadable(const std::string& name, const std::string& why) {
  return {name, {}, {}, {{"invalid-input", "cannot be read: " + why}}, {}, {}};
}

void addFile(const std::string& name, Traces traces, std::vector<Input>& inputs) {
  try {
    const Opened opened = openFile(name);
    if (opened.trace && traces == Traces::Refused) throw UserError(std::string(needsScenario));
    if (opened.trace) return inputs.push_back({name, {}, {}, {}, {}, {}, opened.trace});
    FileContents contents = readInputs(name, opened.bytes);
    for (const Diagnostic& warning : contents.warnings)
      printError(textDiagnostic(name, "warning", warning, errorStyle()));
    if (contents.inputs.empty())
      printError(textDiagnostic(name, "note", {"", "there is no render pass in this file"}, errorStyle()));
    std::ranges::move(contents.inputs, std::back_inserter(inputs));
  } catch (const UserError& error) {
    inputs.push_back(unreadable(name, error.what()));
  }
}

/// In the order of their names. Hidden entries and links to folders are passed over.
void addFolder(const fs::path& folder, Traces traces, std::vector<Input>& inputs) {
  std::error_code error;
  std::vector<fs::directory_entry> entries;
  for (fs::directory_iterator entry(folder, error); !error && entry != fs::directory_iterator();
       entry.increment(error))
    entries.push_back(*entry);
  if (error) inputs.push_back(unreadable(toText(folder), error.message()));
  std::ranges::sort(entries);
  for (const fs::directory_entry& entry : entries) {
    const std::string name = lowerCase(toText(entry.path().filename()));
    if (name.starts_with('.')) continue;
    if (entry.is_directory(error)) {
      if (!entry.is_symlink(error)) addFolder(entry.path(), traces, inputs);
    } else if (!entry.is_other(error) &&
               (name.ends_with(".json") || name.ends_with(".jsonc") || name.ends_with(".foz") ||
                name.ends_with(".jsonl") || name.ends_with(".gfxr"))) {
      addFile(toText(entry.path()), traces, inputs);
    }
  }
}

void writeStream(const fs::path& path, std::string_view contents) {
  std::ofstream stream(path, std::ios::binary);
  stream << contents;
  stream.close();
  if (!stream) throw std::system_error(errno, std::generic_category());
}

}  // namespace

fs::path toPath(const std::string& text) { return std::u8string(text.begin(), text.end()); }

std::string toText(const fs::path& path) {
  const std::u8string text = path.u8string();
  return {text.begin(), text.end()};
}

void readRest(std::istream& stream, std::string& bytes) {
  std::array<char, 1U << 16U> buffer{};
  while (stream.read(buffer.data(), buffer.size()) || stream.gcount() > 0) {
    bytes.append(buffer.data(), static_cast<std::size_t>(stream.gcount()));
    if (bytes.size() > largestFile) throw UserError("it is larger than 1 GiB");
  }
  if (stream.bad()) throw UserError(lastError());
}

std::string readFile(const std::string& name) {
  Opened opened = openFile(name);
  if (opened.trace) throw UserError(std::string(needsScenario));
  return std::move(opened.bytes);
}

std::vector<Input> readPaths(const std::vector<std::string>& paths, Traces traces) {
  std::vector<Input> inputs;
  for (const std::string& path : paths) {
    std::error_code ignored;
    if (path == "-" || !fs::is_directory(toPath(path), ignored)) {
      addFile(path, traces, inputs);
      continue;
    }
    const std::size_t before = inputs.size();
    addFolder(toPath(path), traces, inputs);
    if (inputs.size() == before)
      printError(textDiagnostic(
          path, "note", {"", "no .json, .jsonc, .jsonl, .gfxr or .foz file in this folder has a render pass"},
          errorStyle()));
  }
  return inputs;
}

void writeFile(const fs::path& path, std::string_view contents) {
  fs::path temporary;
  try {
    const fs::file_status status = fs::status(path);
    // A device or a pipe cannot be replaced.
    if (fs::exists(status) && !fs::is_regular_file(status)) return writeStream(path, contents);
    const fs::path target = fs::exists(status) ? fs::canonical(path) : path;
    temporary = target.parent_path() / fmt::format(".passproof-{:08x}", std::random_device()());
    writeStream(temporary, contents);
    if (fs::exists(status)) fs::permissions(temporary, status.permissions());
    fs::rename(temporary, target);
  } catch (const std::system_error& error) {
    std::error_code ignored;
    fs::remove(temporary, ignored);
    throw UserError(fmt::format("cannot write {}: {}", toText(path), error.code().message()));
  }
}

void requireNotAnInput(const std::string& output, const std::vector<Input>& inputs) {
  for (const Input& input : inputs) {
    std::error_code ignored;
    if (input.file != "-" && fs::equivalent(toPath(output), toPath(input.file), ignored)) {
      throw UserError(fmt::format(
          "{} is one of the inputs, so it is not overwritten; write the report elsewhere", output));
    }
  }
}

}  // namespace passproof::cli
