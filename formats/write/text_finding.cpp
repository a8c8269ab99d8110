#include "formats/write/text_finding.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <array>

#include "formats/write/source_places.hpp"
#include "model/accesses/describe.hpp"
#include "model/accesses/summary.hpp"
#include "model/lists.hpp"
#include "model/order/catalog.hpp"
#include "model/vulkan/names.hpp"

namespace passproof {
namespace {

// What a report that is not verbose shows of each list. It says how many more there are.
constexpr std::size_t mostHelpLines = 8;
constexpr std::size_t mostListed = 3;
constexpr std::size_t framesOfAccess = 3;
constexpr std::size_t framesOfChange = 5;

std::size_t shownOf(const TextPage& page, std::size_t count, std::size_t most) {
  // A line that says "1 more" could as well show it.
  return page.style().verbose || count <= most + 1 ? count : most;
}

CallSite siteOfAccess(const Subject& subject, AccessId id) {
  return originInSource(subject.scenario, subject.execution, subject.execution.accesses[id]).site;
}

std::string wordsFor(const Subject& subject, const Access& access) {
  std::string text = describe(subject.scenario, subject.execution, access);
  if (access.role == Role::Load && access.writes)
    text.insert(text.find(' '), fmt::format(" ({})", nameOf(loadOpOf(subject.execution, access))));
  constexpr std::string_view anyCommand = "access at ";
  if (subject.scenario.isRecorded() && text.starts_with(anyCommand)) text.erase(0, anyCommand.size());
  return text;
}

/// Whether it reads or writes, what it is, its stage and its type.
std::array<std::string, 4> rowOf(const Subject& subject, const Access& access, std::uint32_t framesLater) {
  const Operation& operation = subject.execution.operations[access.operation];
  std::array<std::string, 4> row = {access.writes ? "write" : "read", wordsFor(subject, access),
                                    nameOf(access.stage), nameOf(access.type)};
  if (framesLater != 0)
    row[1] += framesLater == 1 ? ", a frame later" : fmt::format(", {} frames later", framesLater);
  if (access.isTransition())
    row = {row[0], row[1], fmt::format("{} -> {}", nameOf(operation.oldLayout), nameOf(operation.newLayout)),
           ""};
  if (access.isTransition() && operation.oldLayout == operation.newLayout) row[2].clear();
  if (access.role == Role::Presentation) row = {row[0], row[1], "the presentation engine", ""};
  return row;
}

void writeAccesses(TextPage& page, const Subject& subject, const RacingPair& pair) {
  constexpr std::size_t indent = 7;
  const Execution& execution = subject.execution;
  const auto frameOf = [&](AccessId id) {
    return execution.operations[execution.accesses[id].operation].frame;
  };
  const std::array rows = {
      rowOf(subject, execution.accesses[pair.first], 0),
      rowOf(subject, execution.accesses[pair.second], frameOf(pair.second) - frameOf(pair.first))};
  const auto width = [&](std::size_t column) {
    std::size_t widest = 0;
    for (const auto& row : rows)
      widest = std::max(widest, row.at(column + 1).empty() ? 0 : row.at(column).size());
    return widest;
  };
  for (const auto& [row, id] : {std::pair(rows[0], pair.first), std::pair(rows[1], pair.second)}) {
    std::string text =
        fmt::format("{:{}}{:{}}  {:{}}  {}", row[0], indent, row[1], width(1), row[2], width(2), row[3]);
    page.line(text.erase(text.find_last_not_of(' ') + 1));
    if (const auto& variable = execution.accesses[id].variable)
      page.line(fmt::format("{:{}}through {}", "", indent, describe(*variable)));
    page.stack(siteOfAccess(subject, id), indent, framesOfAccess);
  }
}

/// Where the resources were made, and what the passes are that have no name.
void writeObjects(TextPage& page, const Subject& subject, const RacingPair& pair) {
  const auto& [scenario, execution, rules] = subject;
  std::vector<std::string> lines;
  for (const Location& cell : {pair.firstCell, pair.secondCell}) {
    const Resource& resource = execution.resources[cell.resource];
    if (const CallSite site = whereMade(scenario, execution, cell).site)
      addOnce(lines,
              fmt::format("{} is made {}", resourceLabel(scenario, resource), site.text(framesOfAccess)));
  }
  for (const AccessId id : {pair.first, pair.second}) {
    const std::optional<InPass>& within = execution.accesses[id].inPass;
    if (!within || !execution.instances[within->instance].renderPass) continue;
    const RenderPass& pass = execution.instances[within->instance].pass();
    if (isNamedByHandle(pass) && !scenario.bare)
      addOnce(lines, fmt::format("\"{}\" has {}", pass.name, summaryOf(pass)));
  }
  for (const std::string& line : lines) page.field("note", line);
}

/// The 12 of `vkCmdDraw (call 12)`.
std::string callOf(const Origin& place) {
  constexpr std::string_view before = "(call ";
  const std::size_t begin = std::min(place.path.find(before), place.path.size()) + before.size();
  if (begin > place.path.size()) return place.path;
  return place.path.substr(begin, place.path.find(')') - begin);
}

void writeLikewise(TextPage& page, const std::vector<Origin>& places) {
  std::vector<std::string> calls;
  for (const Origin& place : places) addOnce(calls, callOf(place));
  std::ranges::sort(calls, {}, [](const std::string& call) { return std::pair(call.size(), call); });
  const std::size_t count = calls.size();
  calls.resize(shownOf(page, count, mostListed));
  if (count == 0) return;
  page.line(fmt::format("      and likewise at call{} {}{}", count == 1 ? "" : "s", fmt::join(calls, ", "),
                        calls.size() == count ? "" : fmt::format(" and {} more", count - calls.size())));
}

void writeHelp(TextPage& page, const std::vector<Edit>& edits) {
  constexpr std::size_t indent = 6;
  std::size_t written = 0;
  std::vector<std::string> said;
  for (const Edit& edit : edits) {
    if (written >= mostHelpLines && !page.style().verbose) {
      const auto left = static_cast<std::size_t>(&edits.back() - &edit) + 1;
      page.field("help", fmt::format("and changes in {} more place{}, which --verbose lists", left,
                                     left == 1 ? "" : "s"));
      return;
    }
    TextPage part = page.blank();
    for (const std::string& line : edit.help()) {
      if (std::ranges::count(said, line) == 0) part.field("help", said.emplace_back(line));
    }
    part.stack(edit.place.site, indent, framesOfChange);
    writeLikewise(part, edit.likewise);
    written += part.lineCount();
    page.append(part);
  }
}

}  // namespace

std::string FindingWriter::titleOf(const Race& race, bool withCell) const {
  const Subject& subject = races_->subjectOf(race.pairs.front());
  const Location& cell = race.pairs.front().secondCell;
  const Resource& resource = subject.execution.resources[cell.resource];
  const std::string& signature = signatureOf(subject.scenario, resource);
  const std::string name = withCell ? describeWithKind(subject.scenario, subject.execution, cell)
                                    : resourceLabel(subject.scenario, resource) +
                                          (signature.empty() ? "" : " (" + signature + ")");
  return fmt::format("{} on {} [{}]{}{}", nameOf(race.hazard), name, infoOf(race.cause).name,
                     race.guess == Guess::None ? "" : fmt::format(" [{}]", possibleRace),
                     isNumbered() ? fmt::format(" #{}", numberOf(*result_, race)) : "");
}

std::string FindingWriter::numbersOf(std::span<const Race* const> races) const {
  if (!isNumbered()) return {};
  std::set<std::size_t> numbers;
  for (const Race* race : races) numbers.insert(numberOf(*result_, *race));
  if (numbers.size() > 2 && *numbers.rbegin() - *numbers.begin() + 1 == numbers.size())
    return fmt::format(" (#{} to #{})", *numbers.begin(), *numbers.rbegin());
  return fmt::format(" (#{})", fmt::join(numbers, ", #"));
}

void FindingWriter::writeHeadline(TextPage& page, const RaceGroup& group, const std::string& rest) const {
  const Race& race = *group.races.front();
  Origin origin = race.origin;
  if (!group.edits.empty() && group.edits.front().place.site) origin.site = group.edits.front().place.site;
  std::string text = origin.line == 0 && !origin.path.empty() ? origin.path + ": " : "";
  if (races_ == &result_->allowed) text += "allowed ";
  if (races_ == &result_->backToBack) text += "back-to-back ";
  if (race.guess != Guess::None) text += "possible ";
  const char* label = races_ == &result_->possible ? "unknown" : "race";
  page.headline(origin, isNumbered() ? label : "warning", text + titleOf(race, true) + rest);
}

void FindingWriter::writeOneLine(TextPage& page, const RaceGroup& group) const {
  const std::span<const Race* const> others = std::span(group.races).subspan(1);
  std::string rest =
      others.empty() ? "" : fmt::format(", and {} like it{}", others.size(), numbersOf(others));
  if (group.standing == Standing::Tolerated && isNumbered()) {
    const bool onlyAtFirst = group.races.front()->cause == Cause::FirstAcquire;
    rest += onlyAtFirst ? ", tolerated until the image has been presented" : ", tolerated";
  }
  writeHeadline(page, group, rest);
}

void FindingWriter::writeOtherPairs(TextPage& page, const Race& race) const {
  const std::size_t more = race.pairs.size() + race.pairsLeftOut - 1;
  if (more == 0) return;
  std::vector<std::string> places;
  for (const RacingPair& pair : race.pairs) {
    const SourceFrame* first = frameToShow(siteOfAccess(races_->subjectOf(pair), pair.first));
    const SourceFrame* second = frameToShow(siteOfAccess(races_->subjectOf(pair), pair.second));
    if (first != nullptr && second != nullptr)
      addOnce(places, first->location() + " with " + second->location());
  }
  if (!places.empty()) places.erase(places.begin());
  places.resize(shownOf(page, places.size(), mostListed));
  page.field("note", fmt::format("{} more {} of operations race{} in this way{}{}", more,
                                 more == 1 ? "pair" : "pairs", more == 1 ? "s" : "",
                                 places.empty() ? "" : ", such as ", fmt::join(places, "; ")));
}

void FindingWriter::writeOtherRaces(TextPage& page, const RaceGroup& group) const {
  const std::span<const Race* const> others = std::span(group.races).subspan(1);
  const bool ofTrace = races_->subjectOf(group.races.front()->pairs.front()).scenario.isRecorded();
  const std::size_t shown = shownOf(page, others.size(), ofTrace ? 1 : mostHelpLines);
  for (const Race* race : others.first(shown)) page.field("also", titleOf(*race, false));
  if (shown != others.size())
    page.field("also",
               fmt::format("{} more races{}", others.size() - shown, numbersOf(others.subspan(shown))));
}

void FindingWriter::writeInFull(TextPage& page, const RaceGroup& group) const {
  const Race& race = *group.races.front();
  const Subject& subject = races_->subjectOf(race.pairs.front());
  writeHeadline(page, group, "");
  writeAccesses(page, subject, race.pairs.front());
  page.line(race.explanation);
  writeObjects(page, subject, race.pairs.front());
  for (const std::string& note : race.notes) page.field("note", note);
  writeOtherPairs(page, race);
  writeOtherRaces(page, group);
  if (group.standing == Standing::Tolerated && isNumbered())
    page.field("note",
               "this race is widely tolerated in shipped programs; --allow tolerated makes it a warning");
  writeHelp(page, group.edits);
  if (isNumbered()) page.field("spec", specificationLink(infoOf(race.cause).anchor));
}

}  // namespace passproof
