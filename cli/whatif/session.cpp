#include "cli/whatif/session.hpp"

#include <fmt/format.h>

#include <set>
#include <utility>

#include "cli/checker_only.hpp"
#include "cli/confirm_command.hpp"
#include "cli/whatif/questions.hpp"
#include "cli/whatif/solve.hpp"
#include "formats/edit/revision_writer.hpp"
#include "formats/json/spelling.hpp"
#include "model/accesses/describe.hpp"
#include "model/deadline.hpp"

namespace passproof::cli {
namespace {

/// Each race and warning in a few words, which stay the same across edits.
std::set<std::string> findingsOf(const std::vector<Result>& results) {
  std::set<std::string> lines;
  for (const Result& result : results) {
    const std::string pass = results.size() > 1 ? result.name + ": " : "";
    for (const auto& [races, label] : {std::pair(&result.races, "race:"),
                                       {&result.possible, "unknown: possible"},
                                       {&result.allowed, "warning: allowed"},
                                       {&result.backToBack, "warning: back-to-back"}}) {
      for (const Race& race : races->list) {
        const Resource& resource =
            races->subject->execution.resources[race.pairs.front().secondCell.resource];
        lines.insert(fmt::format("{}{} {} on {} [{}]", pass, label, nameOf(race.hazard),
                                 resourceLabel(races->subject->scenario, resource), infoOf(race.cause).name));
      }
    }
    for (const Diagnostic& one : result.warnings) lines.insert(pass + "warning: " + one.message);
    for (const Diagnostic& one : result.unknowns) lines.insert(pass + "unknown: " + one.message);
  }
  return lines;
}

std::string changesBetween(const std::vector<Result>& before, const std::vector<Result>& after) {
  const std::set<std::string> old = findingsOf(before);
  const std::set<std::string> now = findingsOf(after);
  std::vector<std::string> lines;
  for (const std::string& line : old) {
    if (!now.contains(line)) lines.push_back("- " + line);
  }
  for (const std::string& line : now) {
    if (!old.contains(line)) lines.push_back("+ " + line);
  }
  return asLines(lines);
}

std::string reportOf(const std::vector<Result>& results, TextStyle style) {
  std::string text;
  for (const Result& result : results) text += textReport(result, style);
  return text;
}

constexpr const char* nothingToChange = "there is nothing to change\n";

}  // namespace

Session::Session(OpenedFile file, CheckOptions options)
    : file_(std::move(file)), options_(std::move(options)) {
  states_.push_back(stateOf(file_.read()));
  file_.agreeWith(document());
  firstText_ = document().source.text;
}

Session::State Session::stateOf(Document document) {
  const std::vector<Input> inputs = document.inputs();
  if (inputs.empty()) throw UserError("that would leave nothing to check");
  for (const Diagnostic& error : errorsOf(inputs)) throw refusalFor(error);
  State state{std::move(document), {}};
  for (const Input& input : inputs) state.results.push_back(checker_.check(input, options_));
  return state;
}

std::string Session::verdict() const {
  return results().size() == 1 ? fmt::format("{}\n", nameOf(results()[0].verdict)) : textSummary(results());
}

std::string Session::moveTo(Document next) {
  states_.push_back(stateOf(std::move(next)));
  undone_.clear();
  return movedFrom(states_[states_.size() - 2]);
}

std::string Session::movedFrom(const State& before) {
  ++version_;
  previewed_.reset();
  return changesBetween(before.results, results()) + verdict();
}

std::string Session::undo() {
  if (!canUndo()) throw UserError("there is nothing to undo");
  undone_.push_back(std::move(states_.back()));
  states_.pop_back();
  return movedFrom(undone_.back());
}

std::string Session::redo() {
  if (!canRedo()) throw UserError("there is nothing to redo");
  states_.push_back(std::move(undone_.back()));
  undone_.pop_back();
  return movedFrom(states_[states_.size() - 2]);
}

std::string Session::reload() {
  std::string answer = moveTo(file_.read());
  file_.agreeWith(document());
  diskNote_.clear();
  ++version_;
  return answer;
}

void Session::followDisk() {
  if (!file_.hasNewStamp()) return;
  if (!file_.differsOnDisk()) {
    if (!std::exchange(diskNote_, {}).empty()) ++version_;
    return;
  }
  ++version_;
  if (hasUnsavedEdits()) {
    diskNote_ =
        "The file has changed on disk, and you have unsaved edits. If you load it, Undo brings yours back.";
    return;
  }
  try {
    reload();
  } catch (const UserError& error) {
    diskNote_ = fmt::format("The file has changed on disk, but cannot be loaded: {}", error.what());
  }
}

std::string Session::revise(const std::string& command, bool atOnce) {
  if (command != "fix" && command != "tighten") throw UserError("write: preview fix, or preview tighten");
  previewed_.reset();
  Revised revised =
      cli::revise(document(), command == "fix" ? Reviser::Fix : Reviser::Tighten, checker_, options_);
  const std::string changes = asLines(revised.changes);
  const std::string reasons = asLines(revised.reasons);
  const std::string& text = revised.document.source.text;
  trouble_ = std::max(trouble_, revised.status);
  if (revised.status != ExitStatus::Success) return changes + reasons;
  if (text == document().source.text) return changes + reasons + nothingToChange;
  if (atOnce) return changes + reasons + moveTo(std::move(revised.document));
  previewed_ = revised.document;
  return changes + "\n" + printableLines(unifiedDiff(document().file, document().source.text, text)) +
         (reasons.empty() ? "" : "\n" + reasons);
}

std::vector<Result> Session::confirm([[maybe_unused]] bool withPictures) {
  requireBuilt("confirm");
  std::vector<Result> confirmed = results();
  if constexpr (!checkerOnly) confirmOnBestDevice(confirmed, withPictures);
  if (statusOf(confirmed, {}) == ExitStatus::Contradiction) trouble_ = ExitStatus::Contradiction;
  return confirmed;
}

const Subject& Session::onlySubject() const {
  if (results().size() != 1) throw UserError("this needs a file with one pass or one scenario");
  if (!results()[0].races.subject) throw UserError("the input is too large for this");
  return *results()[0].races.subject;
}

std::string Session::run(const std::string& line, const Caller& caller) {
  std::string rest = line.substr(0, line.find_last_not_of(" \t\r\n") + 1);
  rest.erase(0, rest.find_first_not_of(" \t"));
  if (rest.empty() || rest[0] == '#') return {};
  try {
    if (const std::optional<EditLine> edit = rest.starts_with("save ") ? std::nullopt : editIn(rest)) {
      Document next = document();
      next.source.text = edited(next.source.text, *edit);
      const bool isIdle = edit->kind != EditLine::Kind::Set && next.source.text == document().source.text;
      return (isIdle ? nothingToChange : "") + moveTo(std::move(next));
    }
    const std::string command = takeWord(rest);
    if (std::ranges::count(commandNames(), command) == 0)
      throw UserError(
          fmt::format("\"{}\" is no command; {}", command, suggestionFor(command, commandNames())));
    const bool quits = command == "quit" || command == "exit";
    if (caller.isPage && (quits || (command == "save" && !rest.empty())))
      throw UserError("only the terminal can quit, or save under another name");
    if (command == "save") {
      const std::string target = file_.save(document(), withoutQuotes(rest));
      if (rest.empty()) diskNote_.clear();
      ++version_;
      return asLines({"saved " + target});
    }
    std::vector<std::string> words;
    while (!rest.empty()) words.push_back(takeWord(rest));
    if (!words.empty() || command == "solve" || command == "ordered" || command == "preview")
      return runWith(command, words);
    finished_ = quits;
    return quits ? "" : runAlone(command, caller.style);
  } catch (const EditError& error) {
    throw UserError(error.what());
  } catch (const Undecided& reason) {
    throw UserError(reason.what());
  }
}

std::string Session::runWith(const std::string& command, const std::vector<std::string>& words) {
  if (command == "solve") {
    if (std::ranges::any_of(results(), [](const Result& result) { return !result.unknowns.empty(); }))
      throw UserError("nothing can be proved of this input; `why` tells why");
    return solveFor(document(), words, checker_, options_);
  }
  if ((command == "ordered" || command == "why") && words.size() == 2)
    return orderOf(onlySubject(), document(), words[0], words[1]);
  if (command == "show" && words.size() == 1) return shownAt(document(), words[0]);
  if (command == "preview" && words.size() == 1) return revise(words[0], false);
  throw UserError(fmt::format("that is not how `{}` is written; see `help`", command));
}

std::string Session::runAlone(const std::string& command, TextStyle style) {
  if (command == "help") return std::string(helpText());
  if (command == "show") return shownAt(document(), "");
  if (command == "undo") return undo();
  if (command == "redo") return redo();
  if (command == "reload") return reload();
  if (command == "operations") return operationsOf(onlySubject());
  if (command == "fix" || command == "tighten") return revise(command, true);
  if (command == "accept") {
    if (!canAccept())
      throw UserError("there is nothing to accept; `preview fix` or `preview tighten` comes first");
    return moveTo(*previewed_);
  }
  if (command == "diff")
    return printableLines(unifiedDiff(document().file, firstText_, document().source.text));
  if (command == "cpp") return printableLines(asCpp(document(), "edited", {}));
  return reportOf(command == "confirm" ? confirm(false) : results(), style);
}

}  // namespace passproof::cli
