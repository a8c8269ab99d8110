// The state of `passproof whatif`, and what each line does to it. The prompt and the page share one.
#pragma once

#include <mutex>
#include <string>
#include <vector>

#include "cli/whatif/lines.hpp"
#include "cli/whatif/opened_file.hpp"
#include "formats/write/text_report.hpp"

namespace passproof::cli {

struct Caller {
  TextStyle style{};
  bool isPage = false;  ///< Then it may write no file but the one that was opened.
};

class Session {
 public:
  Session(OpenedFile file, CheckOptions options);

  /// Every caller holds this while it uses the session.
  [[nodiscard]] std::unique_lock<std::mutex> lock() { return std::unique_lock(mutex_); }

  /// Returns the answer. A bad line throws UserError and changes nothing.
  std::string run(const std::string& line, const Caller& caller);
  /// The results with a device's evidence.
  std::vector<Result> confirm(bool withPictures);
  /// Takes up a change of the file, unless there are unsaved edits or it is invalid; `diskNote` then says so.
  void followDisk();

  [[nodiscard]] const Document& document() const { return states_.back().document; }
  [[nodiscard]] const std::vector<Result>& results() const { return states_.back().results; }
  [[nodiscard]] const CheckOptions& options() const { return options_; }
  [[nodiscard]] std::string verdict() const;
  /// Grows whenever a view of the session goes out of date.
  [[nodiscard]] std::size_t version() const { return version_; }
  [[nodiscard]] const std::string& diskNote() const { return diskNote_; }
  [[nodiscard]] bool canUndo() const { return states_.size() > 1; }
  [[nodiscard]] bool canRedo() const { return !undone_.empty(); }
  [[nodiscard]] bool canAccept() const { return previewed_.has_value(); }
  [[nodiscard]] bool canSave() const { return file_.canReplace(document()); }
  [[nodiscard]] bool hasUnsavedEdits() const { return !file_.isKept(document()); }
  /// Whether the last line was `quit`.
  [[nodiscard]] bool finished() const { return finished_; }
  void stay() { finished_ = false; }
  /// The worst that `fix`, `tighten` or `confirm` came to, which the results do not show.
  [[nodiscard]] ExitStatus trouble() const { return trouble_; }

 private:
  struct State {
    Document document;
    std::vector<Result> results;
  };

  State stateOf(Document document);
  std::string moveTo(Document next);
  std::string movedFrom(const State& before);
  std::string runWith(const std::string& command, const std::vector<std::string>& words);
  std::string runAlone(const std::string& command, TextStyle style);
  std::string undo();
  std::string redo();
  std::string reload();
  std::string revise(const std::string& command, bool atOnce);
  [[nodiscard]] const Subject& onlySubject() const;

  std::mutex mutex_;
  OpenedFile file_;
  CheckOptions options_;
  Checker checker_;
  std::vector<State> states_;
  std::vector<State> undone_;
  std::optional<Document> previewed_;
  std::string firstText_;
  std::string diskNote_;
  std::size_t version_ = 1;
  bool finished_ = false;
  ExitStatus trouble_ = ExitStatus::Success;
};

}  // namespace passproof::cli
