// The state of `passproof whatif`, and what each line does to it. It has no input or output of its own.
#pragma once

#include <string>
#include <vector>

#include "cli/document.hpp"
#include "formats/write/text_report.hpp"

namespace passproof::cli {

class Session {
 public:
  Session(Document document, CheckOptions options, TextStyle style);

  /// Returns the answer. A bad line throws UserError and changes nothing.
  std::string run(const std::string& line);

  /// The words that could complete `word`, where `before` is the rest of the line up to it.
  [[nodiscard]] std::vector<std::string> completions(const std::string& before,
                                                     const std::string& word) const;

  [[nodiscard]] const std::vector<Result>& results() const { return states_.back().results; }
  [[nodiscard]] std::string verdict() const;
  [[nodiscard]] bool finished() const { return finished_; }
  /// The worst that `fix`, `tighten` or `confirm` came to, which the results do not show.
  [[nodiscard]] ExitStatus trouble() const { return trouble_; }

 private:
  struct State {
    Document document;
    std::vector<Result> results;
  };

  [[nodiscard]] const Document& document() const { return states_.back().document; }
  State stateOf(Document document);
  std::string moveTo(const std::string& text);
  [[nodiscard]] std::string changesSince(const State& before) const;
  std::string edit(const std::string& command, const std::string& path, const std::string& value);
  std::string ask(const std::string& command, const std::vector<std::string>& words);
  [[nodiscard]] std::string show(const std::string& path) const;
  std::string undo();
  std::string revise(Reviser reviser);
  std::string solve(const std::vector<std::string>& paths);
  std::optional<std::pair<unsigned, std::string>> solveMasks(const Document& variant,
                                                             const std::vector<std::string>& paths);
  [[nodiscard]] std::string report(const std::vector<Result>& list) const;
  [[nodiscard]] std::string operations() const;
  [[nodiscard]] std::string ordered(const std::string& first, const std::string& second) const;
  [[nodiscard]] const Subject& onlySubject() const;
  [[nodiscard]] std::string save(const std::string& file) const;

  CheckOptions options_;
  TextStyle style_;
  Checker checker_;
  std::vector<State> states_;
  bool finished_ = false;
  ExitStatus trouble_ = ExitStatus::Success;
};

}  // namespace passproof::cli
