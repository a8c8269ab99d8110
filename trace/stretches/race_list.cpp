#include "trace/stretches/race_list.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <utility>

#include "checker/race_groups.hpp"
#include "model/accesses/describe.hpp"
#include "model/accesses/summary.hpp"

namespace passproof::trace {
namespace {

constexpr std::size_t mostKeptCommands = 100'000;

const Operation& operationOf(const Subject& subject, AccessId id) {
  return subject.execution.operations[subject.execution.accesses[id].operation];
}

/// What tells a pair from the others of its race: the calls, their lines, the operations and the subpasses.
std::string callsOf(const Subject& subject, const RacingPair& pair) {
  std::string text;
  for (const AccessId id : {pair.first, pair.second}) {
    const Operation& operation = operationOf(subject, id);
    text += fmt::format("{} {} {}\n", vulkanCall(subject.scenario, operation), kindWord(operation.kind),
                        subject.scenario.commands[operation.command].origin.site.id());
    if (const std::optional<InPass>& within = subject.execution.accesses[id].inPass) {
      const Instance& instance = subject.execution.instances[within->instance];
      if (!instance.renderPass) continue;
      const RenderPass& pass = instance.pass();
      text += fmt::format("{} {}\n", isNamedByHandle(pass) ? summaryOf(pass) : pass.name, within->subpass);
    }
  }
  return text;
}

/// A present both reads its image and releases it. The release adds only the races with the program's reads.
bool repeatsPresentsRead(const Execution& execution, const RacingPair& pair) {
  const auto adds = [](const Access& release, const Access& other) {
    return release.role != Role::Presentation || !release.writes ||
           (!other.writes && other.role != Role::Presentation);
  };
  const Access& first = execution.accesses[pair.first];
  const Access& second = execution.accesses[pair.second];
  return !adds(first, second) || !adds(second, first);
}

std::string signatureOf(const Subject& subject, const Location& cell) {
  return passproof::signatureOf(subject.scenario, subject.execution.resources[cell.resource]);
}

/// Each frame has its own copy of a barrier, and one change to the program cures them all.
void dropRepeats(std::vector<Change>& cure, std::span<const Source> sources) {
  std::set<std::tuple<Change::Kind, std::size_t, std::uint32_t>> seen;
  std::erase_if(cure, [&](const Change& change) {
    if (change.kind == Change::Kind::Advice) return !seen.emplace(change.kind, 0, 0).second;
    const bool atCommand =
        change.kind == Change::Kind::WidenBarrier || change.kind == Change::Kind::AddBarrier;
    return atCommand && !seen.emplace(change.kind, sources[change.owner].ordinal, change.item).second;
  });
}

/// The lines to change and how, where they are known.
std::string changesInSource(const Subject& subject, const Race& race) {
  std::set<std::string> changes;
  for (const Change& change : race.cure) {
    if (const CallSite site = placeOf(change, subject.scenario).site)
      changes.insert(
          fmt::format("{} {}", site.id(), fmt::join(shapeOf({&change, 1}, subject.scenario), "\n")));
  }
  return fmt::format("{}", fmt::join(changes, "\n"));
}

/// All that a race has in common with the same mistake on another resource.
std::string shapeOfRace(const Subject& subject, const Race& race) {
  const RacingPair& pair = race.pairs.front();
  std::string text = fmt::format("{} {} {} {} {}", nameOf(race.hazard), infoOf(race.cause).name,
                                 nameOf(race.guess), changesInSource(subject, race), callsOf(subject, pair));
  for (const AccessId id : {pair.first, pair.second})
    text += withoutCounts('"' + subject.scenario.commands[operationOf(subject, id).command].name + '"');
  const std::span<const Change> first = std::span(race.cure).first(race.cure.empty() ? 0 : 1);
  return fmt::format("{}{}", text, fmt::join(shapeOf(first, subject.scenario), "\n"));
}

}  // namespace

// Programs give each frame its own buffers and images. Without names, only the race's shape says so.
std::size_t RaceList::twinOf(const Subject& subject, const Race& race, std::span<const Source> sources) {
  const RacingPair& front = race.pairs.front();
  const std::string signature = signatureOf(subject, front.secondCell);
  if (signature.empty()) return races_.size();
  const CommandIndex second = operationOf(subject, front.second).command;
  const std::string shape = shapeOfRace(subject, race);
  const bool hasLines = static_cast<bool>(subject.scenario.commands[second].origin.site);
  if (hasLines) {
    // On the same lines even its size may differ, unless it then has pairs that a baseline would miss.
    const std::size_t known = byLines_.try_emplace(shape, races_.size()).first->second;
    const auto isListed = [&](const RacingPair& pair) {
      return pairs_.contains({known, callsOf(subject, pair)});
    };
    if (std::ranges::all_of(race.pairs, isListed)) return known;
  }
  // Without lines, the resources of one submission are taken for different mistakes, and the next submission
  // for a repeat of them.
  Twins& twins = twins_[signature + shape];
  const std::size_t rank = hasLines ? 0 : twins.countInSubmission[sources[second].submission]++;
  if (rank == twins.races.size()) twins.races.push_back(races_.size());
  return twins.races[rank];
}

void RaceList::add(Races races, std::span<const Source> sources) {
  const std::size_t pairsBefore = pairs_.size();
  for (Race& race : races.list) {
    const Subject& subject = *races.subject;
    std::erase_if(race.pairs,
                  [&](const RacingPair& pair) { return repeatsPresentsRead(subject.execution, pair); });
    if (race.pairs.empty()) continue;
    const auto key =
        std::tuple(race.hazard, race.cause, race.guess, race.resource, changesInSource(subject, race));
    const auto known = byResource_.find(key);
    const std::size_t index = known == byResource_.end() ? twinOf(subject, race, sources) : known->second;
    if (keptCommands_ > mostKeptCommands) {
      complete_ = complete_ && index != races_.size();
      if (index == races_.size()) continue;
    }
    if (byResource_.emplace(key, index).second && index != races_.size()) ++otherResources_[index];
    if (keptCommands_ > mostKeptCommands) continue;
    const std::vector<RacingPair> pairs = std::exchange(race.pairs, {});
    if (index == races_.size()) {
      dropRepeats(race.cure, sources);
      const std::uint64_t first = sources[operationOf(subject, pairs.front().first).command].submission;
      const std::uint64_t second = sources[operationOf(subject, pairs.front().second).command].submission;
      if (first != second && first != 0 && second != 0) {
        race.notes.push_back(
            fmt::format("the first is submitted by call {}, and the second by call {}", first, second));
      }
      races_.push_back(std::move(race));
      races_.back().pairsLeftOut = 0;
      otherResources_.push_back(0);
    }
    for (RacingPair pair : pairs) {
      pair.subject = races.subject;
      if (pairs_.emplace(index, callsOf(subject, pair)).second)
        races_[index].pairs.push_back(std::move(pair));
    }
  }
  if (pairs_.size() != pairsBefore) keptCommands_ += races.subject->scenario.commands.size();
}

std::vector<Race> RaceList::take() {
  for (std::size_t index = 0; index < races_.size(); ++index) {
    if (const std::size_t count = otherResources_[index]; count != 0) {
      races_[index].notes.push_back(
          fmt::format("the same happens to {} more resource{} like this one", count, count == 1 ? "" : "s"));
    }
  }
  Races all{nullptr, std::move(races_)};
  putInOrder(all);
  return std::move(all.list);
}

}  // namespace passproof::trace
