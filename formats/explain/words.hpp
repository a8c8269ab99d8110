// The wording that the three writers share. Each of them escapes it in its own way.
#pragma once

#include <fmt/format.h>

#include <array>
#include <utility>

#include "checker/explain/timeline.hpp"
#include "checker/race_groups.hpp"
#include "formats/json/encoding.hpp"
#include "formats/write/source_places.hpp"
#include "model/accesses/describe.hpp"
#include "model/accesses/summary.hpp"
#include "model/vulkan/names.hpp"

namespace passproof::explain {

/// At most `most` characters, the last three being dots if any are cut.
inline std::string shortened(std::string_view text, std::size_t most) {
  std::size_t offset = 0;
  std::size_t cut = 0;
  for (std::size_t count = 0; offset < text.size(); ++count) {
    if (count + 3 == most) cut = offset;
    if (count == most) return std::string(text.substr(0, cut)) + "...";
    nextCharacter(text, offset);
  }
  return std::string(text);
}

inline std::string joined(const std::vector<std::string>& parts, std::string_view separator) {
  std::string text;
  for (const std::string& part : parts) text.append(&part == parts.data() ? "" : separator).append(part);
  return text;
}

inline std::string titleOf(const Result& result) {
  return result.name.empty() ? result.file : result.file + ": " + result.name;
}

inline std::string titleOf(const Band& band) {
  return (band.name.empty() ? band.title : fmt::format("{} \"{}\"", band.title, band.name)) +
         (band.queue ? fmt::format(" on queue {}", *band.queue) : "");
}

inline std::string tagsOf(const Graph& graph, const std::vector<LinkId>& links, std::string_view separator) {
  std::vector<std::string> tags;
  tags.reserve(links.size());
  for (const LinkId link : links) tags.push_back(graph.links[link].tag);
  return joined(tags, separator);
}

/// Those that a race lacks come first, and the implicit ones last.
inline std::vector<LinkId> listedLinks(const Graph& graph) {
  std::vector<LinkId> links;
  for (LinkId id; id.index < graph.links.size(); ++id.index) links.push_back(id);
  std::ranges::stable_sort(
      links, {}, [&](LinkId id) { return std::pair(!graph.links[id].lacking, graph.links[id].kind); });
  return links;
}

/// What orders the two ends of an edge, or that nothing does.
inline std::string reasonOf(const Graph& graph, const Edge& edge) {
  switch (edge.kind) {
    case Edge::Kind::Implicit: return "implicit order";
    case Edge::Kind::Dependency: return edge.chain.empty() ? "dependencies" : tagsOf(graph, edge.chain, "+");
    case Edge::Kind::ThirdAccess: return "through a third access";
    case Edge::Kind::Unordered: return "not safe";
    case Edge::Kind::Race: break;
  }
  std::vector<std::string> numbers;
  numbers.reserve(edge.races.size());
  for (const std::uint32_t index : edge.races) numbers.push_back(std::to_string(graph.races[index].number));
  return "race " + joined(numbers, ", ");
}

/// A layout in the room that a node has.
inline std::string shortLabel(const Node& node) {
  using Pair = std::pair<std::string_view, std::string_view>;
  static constexpr auto abbreviations = std::to_array<Pair>({{"_OPTIMAL", ""},
                                                             {"DEPTH_STENCIL", "DS"},
                                                             {"DEPTH_READ_ONLY_STENCIL", "D_RO_S"},
                                                             {"DEPTH_ATTACHMENT_STENCIL", "D_ATT_S"},
                                                             {"ATTACHMENT_FEEDBACK_LOOP", "FEEDBACK"},
                                                             {"RENDERING_", ""},
                                                             {"FRAGMENT_SHADING_RATE", "RATE"},
                                                             {"FRAGMENT_DENSITY", "DENSITY"},
                                                             {"_ATTACHMENT", "_ATT"},
                                                             {"_READ_ONLY", "_RO"}});
  constexpr std::size_t longest = 12;
  std::string label = node.label;
  for (const auto& [whole, brief] : abbreviations) {
    if (const std::size_t at = label.find(whole); at != std::string::npos)
      label.replace(at, whole.size(), brief);
  }
  return shortened(label, longest);
}

inline std::string titleOf(const MarkedRace& marked) {
  // In the order of MarkedRace::Kind.
  static constexpr auto prefixes =
      std::to_array<std::string_view>({"", "allowed ", "back-to-back ", "possible "});
  return fmt::format("{}{} on {}", prefixes.at(static_cast<std::size_t>(marked.kind)),
                     nameOf(marked.race->hazard),
                     describeWithKind(marked.subject->scenario, marked.subject->execution,
                                      marked.race->pairs.front().secondCell));
}

/// Among a trace's many races, one that is not certain, or is tolerated.
inline bool isMild(const Graph& graph, const MarkedRace& marked) {
  return graph.frame && (marked.kind != MarkedRace::Kind::Race || infoOf(marked.race->cause).tolerated);
}

/// One part of a witness.
struct Field {
  std::string_view label;
  std::vector<std::string> lines;
};

inline std::string describeInFrame(const Subject& subject, AccessId id) {
  const Access& access = subject.execution.accesses[id];
  const std::string text = describe(subject.scenario, subject.execution, access);
  return subject.scenario.repeat
             ? fmt::format("{}, frame {}", text, subject.execution.operations[access.operation].frame)
             : text;
}

/// The part of the schedule in which the second access overtakes the first.
inline std::vector<std::string> scheduleOf(const Subject& subject, const Race& race) {
  constexpr std::ptrdiff_t mostBetween = 6;
  const std::vector<ScheduleStep>& steps = race.witness.schedule;
  const RacingPair& pair = race.pairs.front();
  const auto find = [&](AccessId id, ScheduleStep::Pixels wrong) {
    return std::ranges::find_if(steps, [&](const ScheduleStep& step) {
      return step.pixels != wrong && std::ranges::find(step.accesses, id) != step.accesses.end();
    });
  };
  const auto first = find(pair.first, ScheduleStep::Pixels::Others);
  const auto second = find(pair.second, ScheduleStep::Pixels::OfFirstAccess);
  if (first == steps.end() || second == steps.end()) return {"none: " + race.witness.whyNoSchedule};
  const auto begin = std::min(first, second);
  const auto last = std::max(first, second);
  std::vector<std::string> lines;
  const auto skip = [&](std::ptrdiff_t count, std::string_view which) {
    if (count > 0) lines.push_back(fmt::format("({} {} step{})", count, which, count == 1 ? "" : "s"));
  };
  skip(begin - steps.begin(), "earlier");
  for (auto step = begin; step <= last; ++step) {
    if (step - begin > mostBetween) skip(last - std::exchange(step, last), "more");
    const Access& access = subject.execution.accesses[step->accesses.front()];
    std::string line = describeInFrame(subject, step->accesses.front());
    line += access.fragment ? ", at " + nameOf(access.stage)
                            : ", on " + resourceLabel(subject.scenario,
                                                      subject.execution.resources[access.location.resource]);
    if (step->pixels != ScheduleStep::Pixels::All)
      line += step->pixels == ScheduleStep::Pixels::Others ? ", at other pixels" : ", at the first's pixel";
    if (step == first || step == second) line.insert(0, step == first ? "first: " : "second: ");
    lines.push_back(std::move(line));
  }
  skip(steps.end() - last - 1, "later");
  return lines;
}

/// A line for the call, and one for each caller.
inline void addFrames(std::vector<std::string>& lines, CallSite site, std::size_t most) {
  const std::span<const SourceFrame> frames = site.frames();
  for (const SourceFrame& frame : frames.first(std::min(most, frames.size())))
    lines.push_back((&frame == frames.data() ? "at " : "from ") + frame.text());
}

inline std::vector<std::string> cureLinesOf(const Subject& subject, const Race& race) {
  constexpr std::size_t framesOfChange = 5;
  if (!subject.scenario.isRecorded()) return helpFor(race.cure, subject.scenario);
  std::vector<std::string> lines;
  for (const Edit& edit : editsOf(subject, race)) {
    std::ranges::move(edit.help(), std::back_inserter(lines));
    addFrames(lines, edit.place.site, framesOfChange);
    if (!edit.likewise.empty())
      lines.push_back(fmt::format("and likewise in {} more places", edit.likewise.size()));
  }
  return lines;
}

/// Nothing if the graph shows the very calls of the witness.
inline std::optional<std::string> whereDrawn(const Graph& graph, const MarkedRace& marked) {
  const auto callsOf = [](const Subject& subject, const RacingPair& pair) {
    const auto callOf = [&](AccessId id) {
      return indexInInput(subject.scenario,
                          subject.execution.operations[subject.execution.accesses[id].operation].command);
    };
    return fmt::format("calls {} and {}", callOf(pair.first), callOf(pair.second));
  };
  if (!graph.frame) return std::nullopt;
  const RacingPair& pair = marked.pairs.front();
  const std::string calls = callsOf(*graph.subject, pair);
  if (calls == callsOf(*marked.subject, marked.race->pairs.front())) return std::nullopt;
  return fmt::format(
      "where it recurs in this frame: {}, on {}", calls,
      resourceLabel(graph.subject->scenario, graph.subject->execution.resources[pair.secondCell.resource]));
}

inline std::vector<Field> witnessOf(const Graph& graph, const MarkedRace& marked) {
  const Subject& subject = *marked.subject;
  const Execution& execution = subject.execution;
  const Race& race = *marked.race;
  const auto access = [&](AccessId id) {
    const Access& one = execution.accesses[id];
    std::vector lines{describeInFrame(subject, id),
                      (one.writes ? "writes: " : "reads: ") + mannerOf(execution, one)};
    if (one.variable) lines.push_back("through " + describe(*one.variable));
    addFrames(lines, originInSource(subject.scenario, execution, one).site, 3);
    return lines;
  };
  std::vector<std::string> chain;
  chain.reserve(race.witness.chain.size());
  for (const SyncId id : race.witness.chain) chain.push_back(describe(subject.scenario, execution.syncs[id]));
  std::vector<std::string> choices;
  choices.reserve(race.witness.choices.size());
  for (const ChoiceId id : race.witness.choices) choices.push_back(execution.choices[id].name);
  std::vector<std::string> notes = race.notes;
  if (const std::size_t more = race.pairs.size() + race.pairsLeftOut - 1; more > 0)
    notes.push_back(fmt::format("{} more {} in this way", more, more == 1 ? "pair races" : "pairs race"));

  if (const CallSite site = whereMade(subject.scenario, execution, race.pairs.front().secondCell).site)
    notes.push_back(fmt::format("\"{}\" is made {}", race.resource, site.text()));
  if (infoOf(race.cause).tolerated && graph.frame)
    notes.emplace_back("this race is widely tolerated in shipped programs");
  std::vector<std::string> drawn;
  if (std::optional<std::string> place = whereDrawn(graph, marked)) drawn.push_back(std::move(*place));

  std::vector<Field> fields = {
      {"first", access(race.pairs.front().first)},
      {"second", access(race.pairs.front().second)},
      {"why", {race.explanation}},
      {"cure", cureLinesOf(subject, race)},
      {"drawn", drawn},
      {"nearest", {chain.empty() ? "no chain of dependencies joins the two" : joined(chain, ", then ")}},
      {"given", choices},
      {"schedule", scheduleOf(subject, race)},
      {"note", notes}};
  std::erase_if(fields, [](const Field& field) { return field.lines.empty(); });
  return fields;
}

/// Calls `visit(label, diagnostic)` for all that a result says besides its races and errors.
template <class Visitor>
void forEachRemark(const Result& result, Visitor visit) {
  for (const Diagnostic& one : result.contradictions) visit("error", one);
  for (const Diagnostic& one : result.unknowns) visit("unknown", one);
  for (const Diagnostic& one : result.warnings) visit("warning", one);
}

}  // namespace passproof::explain
