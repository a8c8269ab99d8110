#include "formats/write/text_report.hpp"

#include <fmt/format.h>

#include <array>
#include <map>

#include "formats/json/encoding.hpp"
#include "formats/write/evidence_report.hpp"
#include "model/accesses/describe.hpp"
#include "model/order/catalog.hpp"
#include "model/vulkan/names.hpp"

namespace passproof {
namespace {

constexpr std::size_t mostHelpLines = 8;

std::string_view colorOf(std::string_view label) {
  if (label == "race" || label == "error" || label == "invalid") return "1;31";
  if (label == "race-free") return "1;32";
  return label == "warning" || label == "unknown" ? "1;33" : "36";
}

/// Everything that may hold a user's text goes through `printable` here.
class Page {
 public:
  Page(const std::string& file, TextStyle style) : file_(file), style_(style) {}

  void headline(const Origin& origin, std::string_view label, const std::string& text) {
    const std::string place =
        origin.line == 0 ? file_ : fmt::format("{}:{}:{}", file_, origin.line, origin.column);
    text_ += fmt::format("{} {} {}\n", paint("1", place + ":"),
                         paint(colorOf(label), std::string(label) + ":"), printable(text));
  }
  void verdict(const std::string& name, std::string_view verdict, const std::string& rest) {
    text_ +=
        fmt::format("{} {}{}\n", paint("1", name.empty() ? file_ + ":" : fmt::format("{}: {}:", file_, name)),
                    paint(colorOf(verdict), verdict), rest);
  }
  void line(const std::string& text) { text_ += "  " + printable(text) + "\n"; }
  void field(std::string_view label, const std::string& text) {
    if (!text.empty())
      text_ += fmt::format("  {} {}\n", paint(colorOf(label), std::string(label) + ":"), printable(text));
  }

  void diagnostic(std::string_view label, const Diagnostic& one) {
    const std::string tag = one.vuid.empty() ? one.rule : one.vuid;
    const std::string message = one.origin.path.empty() ? one.message : one.origin.path + ": " + one.message;
    headline(one.origin, label,
             tag.empty() || tag.starts_with("invalid-") ? message : fmt::format("{} [{}]", message, tag));
    field("help", one.help);
  }

  std::string take() { return std::move(text_); }

 private:
  [[nodiscard]] std::string paint(std::string_view color, std::string_view text) const {
    return style_.color ? fmt::format("\x1b[{}m{}\x1b[0m", color, printable(text)) : printable(text);
  }

  const std::string& file_;
  TextStyle style_;
  std::string text_;
};

using Site =
    std::tuple<Change::Kind, std::uint32_t, std::uint32_t, SubpassIndex, SubpassIndex, std::string_view>;

/// Equal where `sameSite` holds.
Site siteOf(const Change& change) {
  return {change.kind,       change.owner,
          change.item,       change.srcSubpass,
          change.dstSubpass, change.kind == Change::Kind::Advice ? change.advice : std::string_view()};
}

/// The races that one change would cure. The plainest is shown in full: one between what the user
/// wrote rather than with a transition, and a wrong read before the others.
std::vector<std::vector<const Race*>> groupsOf(const Races& races) {
  std::vector<std::vector<const Race*>> groups;
  std::map<std::pair<const Subject*, Site>, std::size_t> known;
  for (const Race& race : races.list) {
    if (race.accepted) continue;
    const auto [entry, isNew] =
        known.try_emplace({race.pairs.front().subject.get(), siteOf(race.cure.front())}, groups.size());
    (isNew ? groups.emplace_back() : groups[entry->second]).push_back(&race);
  }
  for (std::vector<const Race*>& group : groups) {
    std::ranges::stable_sort(group, {}, [&](const Race* race) {
      const RacingPair& pair = race->pairs.front();
      const auto& accesses = races.subjectOf(pair).execution.accesses;
      return std::tuple(infoOf(race->cause).tolerated,
                        accesses[pair.first].isTransition() || accesses[pair.second].isTransition(),
                        race->hazard);
    });
  }
  return groups;
}

std::string titleOf(const Subject& subject, const Race& race, bool withCell) {
  const Location& cell = race.pairs.front().secondCell;
  return fmt::format("{} on {} [{}]", nameOf(race.hazard),
                     withCell ? describe(subject.scenario, subject.execution, cell)
                              : resourceLabel(subject.scenario, subject.execution.resources[cell.resource]),
                     infoOf(race.cause).name);
}

void writeAccesses(Page& page, const Subject& subject, const RacingPair& pair) {
  const Execution& execution = subject.execution;
  const auto frameOf = [&](AccessId id) {
    return execution.operations[execution.accesses[id].operation].frame;
  };
  std::vector<std::array<std::string, 4>> rows;
  for (const AccessId id : {pair.first, pair.second}) {
    const Access& access = execution.accesses[id];
    const Operation& operation = execution.operations[access.operation];
    std::array<std::string, 4> row = {access.writes ? "write" : "read",
                                      describe(subject.scenario, execution, access), nameOf(access.stage),
                                      nameOf(access.type)};
    const std::uint32_t later = frameOf(id) - frameOf(pair.first);
    if (later != 0) row[1] += later == 1 ? ", a frame later" : fmt::format(", {} frames later", later);
    if (access.isTransition())
      row = {row[0], row[1],
             fmt::format("{} -> {}", nameOf(operation.oldLayout), nameOf(operation.newLayout)), ""};
    if (access.isTransition() && operation.oldLayout == operation.newLayout) row[2].clear();
    if (access.role == Role::Presentation) row = {row[0], row[1], "the presentation engine", ""};
    rows.push_back(std::move(row));
  }
  const auto width = [&](std::size_t column) {
    std::size_t widest = 0;
    for (const auto& row : rows)
      widest = std::max(widest, row.at(column + 1).empty() ? 0 : row.at(column).size());
    return widest;
  };
  for (const auto& row : rows) {
    std::string text =
        fmt::format("{:5}  {:{}}  {:{}}  {}", row[0], row[1], width(1), row[2], width(2), row[3]);
    page.line(text.erase(text.find_last_not_of(' ') + 1));
  }
}

void writeRaces(Page& page, const Races& races, std::string_view label, const std::string& prefix) {
  for (const std::vector<const Race*>& group : groupsOf(races)) {
    const Race& race = *group.front();
    const Subject& subject = races.subjectOf(race.pairs.front());
    const std::string place =
        race.origin.line == 0 && !race.origin.path.empty() ? race.origin.path + ": " : "";
    page.headline(race.origin, label, place + prefix + titleOf(subject, race, true));
    writeAccesses(page, subject, race.pairs.front());
    page.line(race.explanation);
    for (const std::string& note : race.notes) page.field("note", note);
    if (const std::size_t more = race.pairs.size() + race.pairsLeftOut - 1; more > 0) {
      page.field("note", fmt::format("{} more {} of operations race{} in this way", more,
                                     more == 1 ? "pair" : "pairs", more == 1 ? "s" : ""));
    }
    std::vector<Change> cure;
    for (const Race* member : group) {
      if (member != &race) page.field("also", titleOf(subject, *member, false));
      for (const Change& change : member->cure) merge(cure, change);
    }
    if (infoOf(race.cause).tolerated && label == "race") {
      page.field("note",
                 "this race is widely tolerated in shipped programs; --allow tolerated makes it a warning");
    }
    std::vector<std::string> help;
    for (const Change& change : cure)
      std::ranges::move(helpFor(change, subject.scenario), std::back_inserter(help));
    for (std::size_t index = 0; index < std::min(help.size(), mostHelpLines); ++index)
      page.field("help", help[index]);
    if (help.size() > mostHelpLines)
      page.field("help",
                 fmt::format("and {} more changes, which --format json lists", help.size() - mostHelpLines));
    if (label == "race") page.field("spec", specificationLink(infoOf(race.cause).anchor));
  }
}

}  // namespace

std::string textReport(const Result& result, TextStyle style) {
  Page page(result.file, style);
  for (const Diagnostic& one : result.contradictions) page.diagnostic("error", one);
  writeRaces(page, result.races, "race", "");
  writeRaces(page, result.allowed, "warning", "allowed ");
  writeRaces(page, result.backToBack, "warning", "back-to-back ");
  for (const Diagnostic& one : result.warnings) page.diagnostic("warning", one);
  for (const Diagnostic& one : result.unknowns) page.diagnostic("unknown", one);
  const std::size_t warnings = result.warningCount();
  page.verdict(result.name, nameOf(result.verdict),
               warnings == 0 ? "" : fmt::format(", with {}", warnings == 1 ? "a warning" : "warnings"));
  if (result.engine == "graph" && result.verdict != Verdict::Invalid)
    page.field("decided by", "the graph engine");
  for (const Race& race : result.races.list) {
    if (race.accepted)
      page.field("accepted", titleOf(result.races.subjectOf(race.pairs.front()), race, false));
  }
  page.field("proved", result.proved);
  if (result.verdict == Verdict::RaceFree) {
    for (const std::string& assumption : result.assumptions) page.field("assumed", assumption);
    for (const Reading* reading : result.readings) page.field("reading", describe(*reading));
  }
  for (const auto& [label, text] : evidenceLines(result)) page.field(label, text);
  return page.take();
}

std::string textErrors(const Result& result, TextStyle style) {
  Page page(result.file, style);
  for (const Diagnostic& error : result.errors) page.diagnostic("error", error);
  return page.take();
}

std::string textDiagnostic(const std::string& file, std::string_view label, const Diagnostic& diagnostic,
                           TextStyle style) {
  Page page(file, style);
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
