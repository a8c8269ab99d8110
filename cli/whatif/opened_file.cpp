#include "cli/whatif/opened_file.hpp"

#include <fmt/format.h>

#include <utility>

#include "cli/extract_command.hpp"
#include "cli/output_files.hpp"
#include "cli/trace_files.hpp"
#include "cli/whatif/assets.hpp"
#include "cli/whatif/lines.hpp"
#include "formats/read/reader.hpp"

namespace passproof::cli {

OpenedFile::OpenedFile(std::string name, std::size_t race, CheckOptions options)
    : name_(std::move(name)), race_(race), options_(std::move(options)) {}

Document OpenedFile::read() {
  if (name_.empty()) return {"example.json", toUtf8(assetNamed("deferred-broken.json")), true};
  const bool again = std::exchange(wasRead_, true);
  if (again && !isPlainFile(name_)) throw UserError(name_ + " cannot be read again");
  hasNewStamp();
  Opened opened;
  try {
    opened = openFile(name_);
  } catch (const UserError& error) {
    throw UserError(fmt::format("{} cannot be read: {}", name_, error.what()));
  }
  if (!opened.trace) {
    if (race_ != 0) throw UserError(fmt::format("--race is for a trace, and {} is none", name_));
    for (const Diagnostic& error : again ? errorsOf(readInputs(name_, opened.bytes).inputs) : Diagnostics{})
      throw refusalFor(error);
    return documentOf(name_, opened.bytes);
  }
  const std::size_t number = std::max<std::size_t>(race_, 1);
  const std::optional<std::string> text =
      raceAsScenario({name_, {}, {}, {}, {}, {}, opened.trace}, number, options_);
  if (!text) throw UserError(fmt::format("race {} of {} cannot be opened", number, name_));
  note(name_, fmt::format("this is race {} of the trace; --race N opens another", number));
  return {name_, toUtf8(*text), true};
}

void OpenedFile::agreeWith(const Document& document) {
  kept_ = document.source.text;
  onDisk_ = document.converted ? std::nullopt : std::optional(kept_);
}

bool OpenedFile::canReplace(const Document& document) const {
  return !document.converted && isPlainFile(name_);
}

bool OpenedFile::hasNewStamp() {
  if (name_.empty() || !isPlainFile(name_)) return false;
  std::error_code ignored;
  const Stamp now{std::filesystem::last_write_time(toPath(name_), ignored),
                  std::filesystem::file_size(toPath(name_), ignored)};
  return std::exchange(stamp_, now) != now;
}

bool OpenedFile::differsOnDisk() const {
  try {
    return isPlainFile(name_) && (!onDisk_ || toUtf8(readFile(name_)).text != *onDisk_);
  } catch (const UserError&) {
    return true;
  }
}

std::string OpenedFile::save(const Document& document, const std::string& target) {
  std::string file = target.empty() ? name_ : target;
  if (file.empty() || file == "-") throw UserError("write: save FILE");
  if (document.converted && !name_.empty()) requireNotAnInput(file, document.inputs());
  if (target.empty() && differsOnDisk())
    throw UserError(file +
                    " has changed on disk, so it is not overwritten; `reload` reads it, and `undo` then "
                    "brings your edits back");
  writeFile(toPath(file), fromUtf8(document.source));
  kept_ = document.source.text;
  if (target.empty() || isSameFile(file, name_)) onDisk_ = kept_;
  return file;
}

}  // namespace passproof::cli
