#include "checker/explain/frames.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <map>

#include "model/accesses/describe.hpp"
#include "model/lists.hpp"

namespace passproof::explain {
namespace {

constexpr std::size_t mostStretches = 32;

CommandIndex commandOfAccess(const Subject& subject, AccessId id) {
  return subject.execution.operations[subject.execution.accesses[id].operation].command;
}

std::string callsOfPair(const Subject& subject, const RacingPair& pair) {
  std::string text;
  for (const AccessId id : {pair.first, pair.second}) {
    const Operation& operation = subject.execution.operations[subject.execution.accesses[id].operation];
    text += fmt::format(" {} {} {}", vulkanCall(subject.scenario, operation), kindWord(operation.kind),
                        subject.scenario.commands[operation.command].origin.site.id());
  }
  return text;
}

/// Equal for a race and its repeats in other frames, which may have resources of their own.
std::string kindOfRace(const Subject& subject, const Race& race, const RacingPair& pair) {
  const std::string& signature =
      signatureOf(subject.scenario, subject.execution.resources[pair.secondCell.resource]);
  return fmt::format("{} {} {} {}{}", nameOf(race.hazard), infoOf(race.cause).name, nameOf(race.guess),
                     signature.empty() ? race.resource : signature, callsOfPair(subject, pair));
}

bool hasWholeFrame(const Scenario& scenario) {
  const auto work = std::ranges::find_if(scenario.commands, &Command::isRecordable);
  return std::any_of(work, scenario.commands.end(),
                     [](const Command& one) { return one.as<Present>() != nullptr; });
}

/// A frame ends with its presents. A program that has none is drawn a stretch at a time.
std::vector<Interval> framesIn(const Scenario& scenario) {
  std::vector<Interval> frames;
  std::int64_t begin = 0;
  bool hasWork = false;
  for (std::int64_t index = 0; index < std::ssize(scenario.commands); ++index) {
    const Command& command = scenario.commands[static_cast<std::size_t>(index)];
    hasWork = hasWork || command.isRecordable();
    if (command.as<Present>() == nullptr) continue;
    if (hasWork || frames.empty()) frames.push_back({begin, index + 1});
    frames.back().end = begin = index + 1;
    hasWork = false;
  }
  if (hasWork || frames.empty()) frames.push_back({begin, std::ssize(scenario.commands)});
  frames.back().end = std::ssize(scenario.commands);
  return frames;
}

/// Marks in one frame the races of `open` that end in it.
class Marking {
 public:
  Marking(const Frames::Stretch& stretch, Interval frame) : subject_(*stretch.subject), frame_(frame) {
    for (const Race& race : stretch.races) {
      for (const RacingPair& pair : race.pairs) {
        if (endsInFrame(pair)) occurrences_[kindOfRace(subject_, race, pair)].emplace_back(&race, &pair);
      }
    }
  }

  std::vector<MarkedRace> run(const std::vector<MarkedRace>& open) {
    std::map<std::uint32_t, MarkedRace> marked;
    // A race is drawn on its own resource where it can be, and only then on one like it.
    for (const bool onOwnResource : {true, false}) {
      for (const MarkedRace& one : open) {
        if (marked.contains(one.number)) continue;
        const auto known = occurrences_.find(kindOfRace(*one.subject, *one.race, one.race->pairs.front()));
        if (known == occurrences_.end()) continue;
        const auto found = std::ranges::find_if(known->second, [&](const Occurrence& there) {
          return !taken_.contains(there) && (!onOwnResource || there.first->resource == one.race->resource);
        });
        if (found != known->second.end()) marked.emplace(one.number, at(one, *found));
      }
    }
    std::vector<MarkedRace> result;
    result.reserve(marked.size());
    for (auto& [number, one] : marked) result.push_back(std::move(one));
    return result;
  }

 private:
  using Occurrence = std::pair<const Race*, const RacingPair*>;

  [[nodiscard]] bool endsInFrame(const RacingPair& pair) const {
    return frame_.contains(commandOfAccess(subject_, pair.second));
  }

  MarkedRace at(MarkedRace marked, Occurrence occurrence) {
    const auto& [race, first] = occurrence;
    marked.pairs = {*first};
    for (const RacingPair& pair : race->pairs) {
      if (&pair != first && endsInFrame(pair)) marked.pairs.push_back(pair);
      if (callsOfPair(subject_, pair) == callsOfPair(subject_, *first)) taken_.emplace(race, &pair);
    }
    marked.cure = race->cure;
    std::erase_if(marked.cure, [&](const Change& change) {
      return change.isAtCommand() &&
             (change.owner >= frame_.end ||
              change.owner < std::min<std::int64_t>(frame_.begin, commandOfAccess(subject_, first->first)));
    });
    return marked;
  }

  const Subject& subject_;
  Interval frame_;
  std::map<std::string, std::vector<Occurrence>> occurrences_;
  std::set<Occurrence> taken_;
};

/// The frame that has the first of the open races, and the most of the others.
Graph bestFrame(const std::vector<Frames::Stretch>& stretches, const std::vector<MarkedRace>& open) {
  Graph best;
  for (const Frames::Stretch& stretch : stretches) {
    for (const Interval frame : framesIn(stretch.subject->scenario)) {
      std::vector<MarkedRace> races = Marking(stretch, frame).run(open);
      if (races.size() <= best.races.size() || races.front().number != open.front().number) continue;
      best.subject = stretch.subject.get();
      best.frame = frame;
      best.races = std::move(races);
    }
  }
  return best;
}

/// The stretch that the race was found in, as far as the race tells of it.
Graph whereFound(MarkedRace marked) {
  const RacingPair& pair = marked.race->pairs.front();
  Graph graph;
  graph.subject = marked.subject;
  for (const Interval frame : framesIn(marked.subject->scenario)) {
    if (frame.contains(commandOfAccess(*marked.subject, pair.second))) graph.frame = frame;
  }
  marked.pairs = {pair};
  marked.cure = marked.race->cure;
  graph.races = {std::move(marked)};
  return graph;
}

}  // namespace

void Frames::add(const Result& stretch) {
  if (!stretch.races.subject) return;
  Stretch added{stretch.races.subject};
  for (const Races* races : {&stretch.races, &stretch.possible, &stretch.allowed})
    append(added.races, races->list);
  for (const Race& race : added.races)
    added.kinds.insert(kindOfRace(*added.subject, race, race.pairs.front()));
  // Of two with the same races the earlier has the calls that `check` names. With no race, a later frame has
  // less of the program's set-up, but the last may be a remnant.
  const auto isBetter = [&](const Stretch& known) {
    const Scenario& own = added.subject->scenario;
    const Scenario& other = known.subject->scenario;
    if (!std::ranges::includes(known.kinds, added.kinds)) return false;
    if (known.kinds.size() != added.kinds.size() || !added.kinds.empty()) return true;
    return hasWholeFrame(own) == hasWholeFrame(other) ? other.commands.size() > own.commands.size() * 2
                                                      : hasWholeFrame(other);
  };
  if (std::ranges::any_of(stretches_, isBetter)) return;
  std::erase_if(stretches_,
                [&](const Stretch& known) { return std::ranges::includes(added.kinds, known.kinds); });
  if (stretches_.size() < mostStretches) stretches_.push_back(std::move(added));
}

std::vector<Graph> Frames::graphsOf(const Result& trace) const {
  std::vector<MarkedRace> open = racesOf(trace);
  std::vector<Graph> graphs;
  if (open.empty() && !stretches_.empty()) {
    Graph& graph = graphs.emplace_back();
    graph.subject = stretches_.front().subject.get();
    graph.frame = std::ranges::max(framesIn(graph.subject->scenario), {}, &Interval::size);
  }
  while (!open.empty()) {
    Graph graph = bestFrame(stretches_, open);
    if (graph.races.empty()) graph = whereFound(open.front());
    std::erase_if(open, [&](const MarkedRace& one) {
      return std::ranges::count(graph.races, one.number, &MarkedRace::number) != 0;
    });
    if (graphs.empty() && !open.empty()) {
      graph.omissions.push_back(fmt::format("{} of the races {} not in this frame, and drawn below it.",
                                            open.size(), open.size() == 1 ? "is" : "are"));
    }
    graph.onlyRaces = !graphs.empty();
    if (graph.onlyRaces) graph.title = "Elsewhere in the trace";
    graphs.push_back(std::move(graph));
  }
  return graphs;
}

}  // namespace passproof::explain
