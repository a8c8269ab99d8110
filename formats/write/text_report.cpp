#include "formats/write/text_report.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <map>
#include <utility>

#include "formats/explain/markup.hpp"
#include "formats/write/evidence_report.hpp"
#include "formats/write/scenario_writer.hpp"
#include "formats/write/text_finding.hpp"
#include "model/accesses/summary.hpp"
#include "model/lists.hpp"

namespace passproof {
namespace {

std::string countOf(std::size_t count, std::string_view noun) {
  return fmt::format("{} {}{}", count, noun, count == 1 ? "" : "s");
}

/// The pass of a result that is about a bare pass.
const RenderPass* barePassOf(const Result& result) {
  const Subject* subject = result.races.subject.get();
  return subject != nullptr && subject->scenario.bare ? &subject->scenario.renderPasses.front() : nullptr;
}

class ResultWriter {
 public:
  ResultWriter(const Result& result, TextPage page)
      : result_(result), page_(std::move(page)), abridges_(!page_.style().verbose && !result.races.subject) {
    for (const Races* races : {&result.races, &result.possible, &result.allowed, &result.backToBack}) {
      for (RaceGroup& group : groupsOf(*races))
        (races == &result.races || races == &result.possible ? findings_ : warnings_)
            .push_back({{result, *races}, std::move(group), races == &result.backToBack});
    }
    std::ranges::stable_sort(findings_, {}, [](const Entry& entry) { return entry.group.standing; });
    std::vector<RaceGroup*> withHelp;
    for (std::vector<Entry>* entries : {&findings_, &warnings_}) {
      for (Entry& entry : *entries) {
        if (!isOneLiner(entry)) withHelp.push_back(&entry.group);
      }
    }
    agreeOnMasks(withHelp);
  }

  /// `afterVerdict` tells what was checked.
  std::string run(const TextPage& afterVerdict) {
    for (const Diagnostic& one : result_.contradictions) page_.diagnostic("error", one);
    TextPage rest = page_.blank();
    writeEntries(rest, warnings_, abridges_ ? 0 : warnings_.size());
    writeDiagnostics(rest, "warning", result_.warnings);
    writeDiagnostics(rest, "unknown", result_.unknowns);
    writeVerdict(rest);
    rest.append(afterVerdict);
    writeEntries(page_, findings_, countThatFits(rest.lineCount() + page_.lineCount()));
    page_.append(rest);
    writeCounts();
    return page_.take();
  }

 private:
  struct Entry {
    FindingWriter writer;
    RaceGroup group;
    bool isAtEdge;  ///< Of a bare pass, whose only advice this may be.
  };

  /// A trace's report is abridged to this length, if its first finding leaves room.
  static constexpr std::size_t mostLines = 60;
  static constexpr std::size_t mostOneLiners = 12;
  static constexpr std::size_t mostDiagnostics = 4;
  /// Those that `writeCounts` writes.
  static constexpr std::size_t closingLines = 3;

  [[nodiscard]] bool isOneLiner(const Entry& entry) const {
    return !page_.style().verbose && entry.group.standing == Standing::Tolerated && !entry.isAtEdge;
  }

  [[nodiscard]] std::size_t countThatFits(std::size_t otherLines) const {
    if (!abridges_) return findings_.size();
    std::size_t lines = otherLines + closingLines;
    for (std::size_t index = 0; index < findings_.size() && !isOneLiner(findings_[index]); ++index) {
      TextPage one = page_.blank();
      findings_[index].writer.writeInFull(one, findings_[index].group);
      lines += one.lineCount();
      if (index != 0 && lines + std::min(findings_.size() - index - 1, mostOneLiners + 1) > mostLines)
        return index;
    }
    return findings_.size();
  }

  void writeEntries(TextPage& page, const std::vector<Entry>& entries, std::size_t inFull) {
    std::size_t oneLiners = 0;
    for (std::size_t index = 0; index < entries.size(); ++index) {
      const Entry& entry = entries[index];
      if (index < inFull && !isOneLiner(entry)) {
        entry.writer.writeInFull(page, entry.group);
        continue;
      }
      isAbridged_ = true;
      if (abridges_ && ++oneLiners > (&entries == &warnings_ ? mostDiagnostics : mostOneLiners))
        return page.field("note", "and " + countOf(entries.size() - index, "more finding"));
      entry.writer.writeOneLine(page, entry.group);
    }
  }

  /// A trace repeats a warning for each frame's call, or for each object.
  void writeDiagnostics(TextPage& page, std::string_view label, const Diagnostics& all) {
    std::vector<std::pair<const Diagnostic*, std::size_t>> kinds;
    std::map<std::pair<std::string, CallSite>, std::size_t> known;
    for (const Diagnostic& one : all) {
      if (one.accepted) continue;
      const std::string words = one.vuid.empty() || one.origin.site ? withoutCounts(one.message) : "";
      const std::size_t index =
          abridges_
              ? known.try_emplace({one.rule + one.vuid + words, one.origin.site}, kinds.size()).first->second
              : kinds.size();
      if (index == kinds.size()) {
        kinds.emplace_back(&one, 0);
      } else {
        ++kinds[index].second;
      }
    }
    for (std::size_t index = 0; index < kinds.size(); ++index) {
      const auto& [one, repeats] = kinds[index];
      if (abridges_ && index == mostDiagnostics) {
        isAbridged_ = true;
        return page.field("note",
                          fmt::format("and {} of {}", countOf(kinds.size() - index, "more kind"), label));
      }
      page.diagnostic(label, *one);
      if (repeats != 0) page.field("note", fmt::format("and {} more like it", repeats));
      isAbridged_ = isAbridged_ || repeats != 0;
    }
  }

  void writeAccepted(TextPage& page) {
    std::vector<std::string> titles;
    for (const Races* races : {&result_.races, &result_.possible}) {
      for (const Race& race : races->list) {
        if (race.accepted) titles.push_back(FindingWriter(result_, *races).titleOf(race, false));
      }
    }
    for (const Diagnostic& one : result_.unknowns) {
      if (one.accepted) titles.push_back(fmt::format("{} [{}]", one.message, one.rule));
    }
    if (abridges_ && titles.size() > mostDiagnostics + 1) {
      titles[mostDiagnostics] = fmt::format("and {} more", titles.size() - mostDiagnostics);
      titles.resize(mostDiagnostics + 1);
      isAbridged_ = true;
    }
    for (const std::string& title : titles) page.field("accepted", title);
  }

  void writeVerdict(TextPage& page) {
    const std::size_t warnings = result_.warningCount();
    page.verdict(result_.name, nameOf(result_.verdict),
                 warnings == 0 ? "" : fmt::format(", with {}", warnings == 1 ? "a warning" : "warnings"));
    if (result_.engine == "graph" && result_.verdict != Verdict::Invalid)
      page.field("decided by", "the graph engine");
    writeAccepted(page);
    page.field("proved", result_.proved);
    if (result_.verdict == Verdict::RaceFree) {
      for (const std::string& assumption : result_.assumptions) page.field("assumed", assumption);
      for (const Reading* reading : result_.readings) page.field("reading", describe(*reading));
    }
  }

  void writeCounts() {
    const auto count = [&](Standing standing) {
      return std::ranges::count(findings_, standing, [](const Entry& entry) { return entry.group.standing; });
    };
    for (const auto& [label, text] : evidenceLines(result_))
      label.empty() ? page_.line(text) : page_.field(label, text);
    std::vector<std::string> hints;
    if (isAbridged_) hints.emplace_back("--verbose shows everything in full");
    if (!result_.races.subject && !findings_.empty()) {
      hints.push_back(
          fmt::format("`passproof extract --race {}` writes the commands of that race as a scenario",
                      numberOf(result_, *findings_.front().group.races.front())));
    }
    page_.field("note", fmt::format("{}", fmt::join(hints, "; ")));
    if (findings_.empty()) return;
    if (!page_.style().verbose && count(Standing::Tolerated) != 0) {
      page_.field("note",
                  "a tolerated race is one by the letter of the specification, but widely tolerated in "
                  "shipped programs; --allow tolerated makes it a warning");
    }
    std::size_t races = 0;
    for (const Entry& entry : findings_) races += entry.group.races.size();
    page_.field(
        "findings",
        fmt::format("{} certain, {} possible and {} tolerated, for {}{}", count(Standing::Certain),
                    count(Standing::Possible), count(Standing::Tolerated), countOf(races, "race"),
                    result_.warningCount() == 0 ? "" : "; " + countOf(result_.warningCount(), "warning")));
  }

  const Result& result_;
  TextPage page_;
  bool abridges_;  ///< Only a trace has so much that repeats.
  bool isAbridged_ = false;
  std::vector<Entry> findings_;
  std::vector<Entry> warnings_;
};

bool isAboutFile(const Diagnostic& warning) { return warning.rule == "truncated-input"; }

/// A report without its file, lines and name; or nothing for one that is to stand by itself.
std::optional<std::string> findingsOfPass(Result result) {
  std::erase_if(result.warnings, isAboutFile);
  if (!evidenceLines(result).empty() || (result.verdict == Verdict::RaceFree && result.warningCount() == 0))
    return std::nullopt;
  const TextPage page({}, {});
  std::string text = ResultWriter(result, page).run(page);
  const std::string& path = barePassOf(result)->origin.path;
  return path.empty() ? text : explain::replacedAll(text, path, "");
}

/// What each different pass is, and the files that have it.
void writePasses(TextPage& page, const std::vector<const Result*>& alike) {
  constexpr std::size_t width = 100;
  std::vector<std::string> texts;
  std::map<std::string, std::vector<const Result*>> byText;
  for (const Result* result : alike) {
    const auto [entry, isNew] = byText.try_emplace(passAsJson(*barePassOf(*result)) + result->name);
    if (isNew) texts.push_back(entry->first);
    entry->second.push_back(result);
  }
  for (const std::string& text : texts) {
    const std::vector<const Result*>& same = byText[text];
    const Result& first = *same.front();
    page.field("pass", (first.name.empty() ? "" : first.name + ": ") + summaryOf(*barePassOf(first)));
    if (alike.size() == 1) continue;
    std::string folder = first.file.substr(0, first.file.rfind('/') + 1);
    if (!std::ranges::all_of(same, [&](const Result* one) { return one->file.starts_with(folder); }))
      folder.clear();
    std::string line = same.size() == 1 ? "  in"
                                        : fmt::format("  in {} files{}:", same.size(),
                                                      folder.empty() ? "" : " of " + folder);
    for (const Result* one : same) {
      const std::string file = one->file.substr(same.size() == 1 ? 0 : folder.size());
      if (line.size() + file.size() > width && one != same.front()) page.line(std::exchange(line, "   "));
      line += " " + file + (one == same.back() ? "" : ",");
    }
    page.line(line);
  }
}

}  // namespace

std::string textReport(const Result& result, TextStyle style) {
  const TextPage page(result.file, style);
  return ResultWriter(result, page).run(page);
}

std::vector<std::string> textReports(const std::vector<Result>& results, TextStyle style) {
  std::vector<std::vector<const Result*>> alike(results.size());
  std::map<std::string, std::size_t> firsts;
  for (std::size_t index = 0; index < results.size(); ++index) {
    const std::optional<std::string> findings =
        style.verbose || results.size() == 1 || barePassOf(results[index]) == nullptr
            ? std::nullopt
            : findingsOfPass(results[index]);
    alike[findings ? firsts.try_emplace(*findings, index).first->second : index].push_back(&results[index]);
  }
  std::vector<std::string> reports(results.size());
  for (std::size_t index = 0; index < results.size(); ++index) {
    const Result& result = results[index];
    if (alike[index].empty()) {
      for (const Diagnostic& one : result.warnings) {
        if (isAboutFile(one)) reports[index] += textDiagnostic(result.file, "warning", one, style);
      }
      continue;
    }
    TextPage passes(result.file, style);
    // An archive has no lines to look at, and calls its passes by their hashes.
    const RenderPass* pass = barePassOf(result);
    if (alike[index].size() > 1 || (pass != nullptr && pass->origin.line == 0))
      writePasses(passes, alike[index]);
    reports[index] = ResultWriter(result, passes.blank()).run(passes);
  }
  return reports;
}

std::string textErrors(const Result& result, TextStyle style) {
  TextPage page(result.file, style);
  for (const Diagnostic& error : result.errors) page.diagnostic("error", error);
  return page.take();
}

std::string textDiagnostic(const std::string& file, std::string_view label, const Diagnostic& diagnostic,
                           TextStyle style) {
  TextPage page(file, style);
  page.diagnostic(label, diagnostic);
  return page.take();
}

std::string textSummary(const std::vector<Result>& results) {
  std::string counts;
  for (const Verdict verdict : {Verdict::RaceFree, Verdict::Race, Verdict::Unknown, Verdict::Invalid}) {
    const auto count = std::ranges::count(results, verdict, &Result::verdict);
    if (count != 0)
      counts += fmt::format("{}{} {}", counts.empty() ? "" : ", ", count,
                            verdict == Verdict::Race ? "with a race" : nameOf(verdict));
  }
  return fmt::format("{} checked: {}\n", results.size(), counts) + evidenceSummary(results);
}

}  // namespace passproof
