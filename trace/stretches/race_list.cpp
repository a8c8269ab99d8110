#include "trace/stretches/race_list.hpp"

#include <fmt/format.h>

#include <utility>

#include "model/accesses/describe.hpp"

namespace passproof::trace {
namespace {

constexpr std::size_t mostKeptCommands = 100'000;

const Operation& operationOf(const Subject& subject, AccessId id) {
  return subject.execution.operations[subject.execution.accesses[id].operation];
}

/// What tells a pair from the others of its race: the calls, operations and subpasses.
std::string callsOf(const Subject& subject, const RacingPair& pair) {
  std::string text;
  for (const AccessId id : {pair.first, pair.second}) {
    const Operation& operation = operationOf(subject, id);
    text += fmt::format("{} {}\n", vulkanCall(subject.scenario, operation), kindWord(operation.kind));
    if (const std::optional<InPass>& within = subject.execution.accesses[id].inPass) {
      const Instance& instance = subject.execution.instances[within->instance];
      if (instance.renderPass) text += fmt::format("{} {}\n", instance.pass().name, within->subpass);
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

}  // namespace

void RaceList::add(Races races, std::span<const Source> sources) {
  const std::size_t pairsBefore = pairs_.size();
  for (Race& race : races.list) {
    const Subject& subject = *races.subject;
    std::vector<RacingPair> pairs = std::exchange(race.pairs, {});
    std::erase_if(pairs,
                  [&](const RacingPair& pair) { return repeatsPresentsRead(subject.execution, pair); });
    if (pairs.empty()) continue;
    const CommandIndex first = operationOf(subject, pairs.front().first).command;
    const CommandIndex second = operationOf(subject, pairs.front().second).command;
    const auto key = std::tuple(race.hazard, race.cause, race.resource);
    const auto known = byResource_.find(key);
    std::size_t index = known == byResource_.end() ? races_.size() : known->second;
    // Programs give each frame its own buffers and images. Without names, only their place says so.
    if (const std::string signature = signatureOf(subject, pairs.front().secondCell); !signature.empty()) {
      const std::uint64_t call = subject.scenario.commands[second].call.value().index;
      const auto [twin, isNew] = twins_.try_emplace(
          fmt::format("{} {} {} {} {} {}", nameOf(race.hazard), infoOf(race.cause).name, signature,
                      sources[first].ordinal, sources[second].ordinal, callsOf(subject, pairs.front())),
          Twin{index, call});
      if (index == races_.size() && twin->second.call != call) index = twin->second.race;
    }
    if (keptCommands_ > mostKeptCommands) {
      complete_ = complete_ && index != races_.size();
      continue;
    }
    if (index == races_.size()) {
      byResource_.emplace(key, index);
      dropRepeats(race.cure, sources);
      if (sources[first].submission != sources[second].submission && sources[first].submission != 0 &&
          sources[second].submission != 0) {
        race.notes.push_back(fmt::format("the first is submitted by call {}, and the second by call {}",
                                         sources[first].submission, sources[second].submission));
      }
      if (const std::string signature = signatureOf(subject, pairs.front().secondCell); !signature.empty())
        race.notes.push_back(fmt::format("\"{}\" is a {} with no debug name", race.resource, signature));
      races_.push_back(std::move(race));
      races_.back().pairsLeftOut = 0;
    }
    for (RacingPair pair : pairs) {
      pair.subject = races.subject;
      if (pairs_.emplace(index, callsOf(subject, pair)).second)
        races_[index].pairs.push_back(std::move(pair));
    }
  }
  if (pairs_.size() != pairsBefore) keptCommands_ += races.subject->scenario.commands.size();
}

}  // namespace passproof::trace
