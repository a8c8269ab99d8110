#include "checker/race_groups.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <utility>

#include "model/accesses/describe.hpp"
#include "model/lists.hpp"

namespace passproof {
namespace {

const Barrier* editedBarrier(const Change& change, const Scenario& scenario) {
  if (change.kind != Change::Kind::WidenBarrier && change.kind != Change::Kind::RetargetBarrier)
    return nullptr;
  return &scenario.commands.at(change.owner).as<PipelineBarrier>()->barriers.at(change.item);
}

/// Equal for the changes that one edit of the program makes: on one line of its source where that is known.
std::string placeKeyOf(const Change& change, const Scenario& scenario) {
  if (change.kind == Change::Kind::Advice) return change.advice;
  const CallSite site = placeOf(change, scenario).site;
  std::string key = fmt::format("{} {} {} {} ", static_cast<int>(change.kind), change.srcSubpass,
                                change.dstSubpass, change.after);
  const Barrier* barrier = editedBarrier(change, scenario);
  // The barriers of a first-generation command share their stages. A line that makes many barriers of the
  // second is likely to have been given them by different callers.
  if (barrier != nullptr && !barrier->isFirstGeneration() && site) {
    const Masks& masks = barrier->masks;
    key += fmt::format("{} {} {} {}", masks.srcStageMask.bits, masks.srcAccessMask.bits,
                       masks.dstStageMask.bits, masks.dstAccessMask.bits);
  } else if (scenario.isRecorded() && change.kind == Change::Kind::WidenWait) {
    // One wait of a trace is an operation for each signal that it includes.
    key += std::to_string(scenario.commands.at(change.owner).operations()[change.item].stageMask.bits);
  } else if (barrier == nullptr || !barrier->isFirstGeneration()) {
    key += std::to_string(change.item);
  }
  if (site) return fmt::format("{} line {}", key, site.id());
  if (!scenario.isRecorded()) return fmt::format("{} owner {}", key, change.owner);
  return key +
         (change.isAtCommand() ? scenario.commands.at(change.owner).origin : placeOf(change, scenario)).path;
}

/// Adds a change that another frame, or another turn of a loop, needs at the edit's place. False if the edit
/// has nothing that it corresponds to.
bool absorb(Edit& edit, const Subject& subject, const Change& change) {
  if (edit.subject == &subject && edit.changes.front().owner == change.owner) {
    merge(edit.changes, change);
    return true;
  }
  const Barrier* barrier = editedBarrier(change, subject.scenario);
  const auto twin = std::ranges::find_if(edit.changes, [&](const Change& known) {
    return barrier == nullptr || barrier->masks == editedBarrier(known, edit.subject->scenario)->masks;
  });
  if (twin == edit.changes.end()) return false;
  if (change.range)
    return shapeOf({&*twin, 1}, edit.subject->scenario) == shapeOf({&change, 1}, subject.scenario);
  Change moved = change;
  moved.owner = twin->owner;
  moved.item = twin->item;
  moved.signaller = twin->signaller;
  merge(edit.changes, moved);
  return true;
}

std::vector<Edit> editsOfAll(const std::vector<std::pair<const Subject*, const Race*>>& group) {
  std::vector<Edit> edits;
  std::multimap<std::string, std::size_t> byPlace;
  for (const auto& [own, race] : group) {
    const Subject& subject = *own;
    for (const Change& change : race->cure) {
      const std::string key = placeKeyOf(change, subject.scenario);
      const auto [begin, end] = byPlace.equal_range(key);
      if (std::any_of(begin, end,
                      [&](const auto& known) { return absorb(edits[known.second], subject, change); }))
        continue;
      byPlace.emplace(key, edits.size());
      edits.push_back({&subject, {change}, placeOf(change, subject.scenario)});
    }
  }
  return edits;
}

/// Without call sites, each frame's call of one line looks like a place of its own.
void foldAlike(std::vector<Edit>& edits) {
  std::vector<Edit> kept;
  std::map<std::set<std::string>, std::size_t> byShape;
  for (Edit& edit : edits) {
    const Scenario& scenario = edit.subject->scenario;
    if (!scenario.isRecorded() || edit.place.site) {
      kept.push_back(std::move(edit));
      continue;
    }
    const auto [entry, isNew] = byShape.try_emplace(shapeOf(edit.changes, scenario), kept.size());
    if (isNew) {
      kept.push_back(std::move(edit));
    } else if (Edit& first = kept[entry->second]; edit.place != first.place) {
      addOnce(first.likewise, edit.place);
      append(first.likewise, edit.likewise);
    }
  }
  edits = std::move(kept);
}

/// The stacks without the callers that all of them have, which have no part in the mistake.
std::string ownFramesOf(const std::vector<CallSite>& sites) {
  std::size_t shared = sites.front().frames().size();
  for (const CallSite site : sites) {
    const auto first = sites.front().frames();
    const auto own = site.frames();
    const auto differs = std::mismatch(first.rbegin(), first.rend(), own.rbegin(), own.rend()).first;
    shared = std::min(shared, static_cast<std::size_t>(differs - first.rbegin()));
  }
  std::string text;
  for (const CallSite site : sites) {
    const std::size_t count = site.frames().size();
    text += fmt::format(" {}", (count == shared ? site : site.innermost(count - shared)).id());
  }
  return text;
}

/// Equal for two groups of a trace that repeat one mistake, and so need the same changes.
std::string repeatKeyOf(const Races& races, const RaceGroup& group) {
  const Race& race = *group.races.front();
  const RacingPair& pair = race.pairs.front();
  const Subject& subject = races.subjectOf(pair);
  std::string key =
      fmt::format("{} {} {}\n", infoOf(race.cause).name, nameOf(race.hazard), nameOf(race.guess));
  std::vector<CallSite> sites;
  for (const AccessId id : {pair.first, pair.second}) {
    const Access& access = subject.execution.accesses[id];
    const Operation& operation = subject.execution.operations[access.operation];
    key += fmt::format("{} {} {} {}\n", vulkanCall(subject.scenario, operation), kindWord(operation.kind),
                       access.stage.bits, access.type.bits);
    sites.push_back(subject.scenario.commands[operation.command].origin.site);
  }
  std::set<std::string> words;
  for (const Edit& edit : group.edits) {
    words.merge(shapeOf(edit.changes, edit.subject->scenario));
    // A pass is made far from its uses, and is the same whoever uses it.
    if (!edit.place.site) continue;
    if (edit.changes.front().isAtCommand()) {
      sites.push_back(edit.place.site);
    } else {
      words.insert(std::to_string(edit.place.site.id()));
    }
  }
  for (const std::string& line : words) key += line + "\n";
  return key + ownFramesOf(sites);
}

/// A bare pass has other commands when it is run back to back, so only its dependencies count.
bool widens(const Change& change, const Scenario& scenario) {
  const bool atCommand = change.kind == Change::Kind::WidenBarrier ||
                         change.kind == Change::Kind::WidenSignal || change.kind == Change::Kind::WidenWait;
  return change.kind == Change::Kind::WidenDependency || (atCommand && !scenario.bare);
}

/// One between what the user wrote rather than with a transition, and a wrong read before the others.
void putPlainestFirst(const Races& races, std::vector<const Race*>& group) {
  std::ranges::stable_sort(group, {}, [&](const Race* race) {
    const RacingPair& pair = race->pairs.front();
    const auto& accesses = races.subjectOf(pair).execution.accesses;
    return std::pair(accesses[pair.first].isTransition() || accesses[pair.second].isTransition(),
                     race->hazard);
  });
}

/// Work that may overlap goes wrong on more devices than work that lacks only a flush.
int mildnessOf(Cause cause) {
  switch (cause) {
    case Cause::NotAvailable:
    case Cause::NotVisible:
    case Cause::ByRegion: return 1;
    case Cause::WriteNotVisible: return 2;
    default: return 0;
  }
}

/// A group that needs changes only where another does, which needs more, is part of that one.
void joinThoseCuredByOthers(const Races& races, std::vector<RaceGroup>& groups) {
  std::vector<std::set<std::string>> places(groups.size());
  std::multimap<std::string, std::size_t> byPlace;
  for (std::size_t index = 0; index < groups.size(); ++index) {
    for (const Race* race : groups[index].races) {
      for (const Change& change : race->cure)
        places[index].insert(placeKeyOf(change, races.subjectOf(race->pairs.front()).scenario));
    }
    for (const std::string& place : places[index]) byPlace.emplace(place, index);
  }
  for (std::size_t index = 0; index < groups.size(); ++index) {
    if (places[index].empty()) continue;
    const auto [begin, end] = byPlace.equal_range(*places[index].begin());
    const auto wider = std::find_if(begin, end, [&](const auto& entry) {
      const RaceGroup& other = groups[entry.second];
      return !other.races.empty() && other.standing == groups[index].standing &&
             places[entry.second].size() > places[index].size() &&
             std::ranges::includes(places[entry.second], places[index]);
    });
    if (wider != end) append(groups[wider->second].races, std::exchange(groups[index].races, {}));
  }
  std::erase_if(groups, [](const RaceGroup& group) { return group.races.empty(); });
}

std::vector<RaceGroup> groupsByChange(const Races& races) {
  std::vector<RaceGroup> groups;
  std::map<std::pair<Standing, std::string>, std::size_t> known;
  for (const Race& race : races.list) {
    if (race.accepted) continue;
    std::size_t index = groups.size();
    if (!race.cure.empty()) {
      const std::string key = placeKeyOf(race.cure.front(), races.subjectOf(race.pairs.front()).scenario);
      index = known.try_emplace({standingOf(race), key}, index).first->second;
    }
    if (index == groups.size()) groups.push_back({standingOf(race)});
    groups[index].races.push_back(&race);
  }
  for (RaceGroup& group : groups) putPlainestFirst(races, group.races);
  joinThoseCuredByOthers(races, groups);
  for (RaceGroup& group : groups) {
    std::vector<std::pair<const Subject*, const Race*>> members;
    members.reserve(group.races.size());
    for (const Race* race : group.races) members.emplace_back(&races.subjectOf(race->pairs.front()), race);
    group.edits = editsOfAll(members);
  }
  return groups;
}

}  // namespace

Standing standingOf(const Race& race) {
  if (race.guess != Guess::None) return Standing::Possible;
  return infoOf(race.cause).tolerated ? Standing::Tolerated : Standing::Certain;
}

std::size_t numberOf(const Result& result, const Race& race) {
  if (race.guess == Guess::None) return static_cast<std::size_t>(&race - result.races.list.data()) + 1;
  return result.races.list.size() + static_cast<std::size_t>(&race - result.possible.list.data()) + 1;
}

std::vector<RaceGroup> groupsOf(const Races& races) {
  std::vector<RaceGroup> groups;
  std::map<std::string, std::size_t> repeated;
  for (RaceGroup& group : groupsByChange(races)) {
    std::size_t index = groups.size();
    if (races.subjectOf(group.races.front()->pairs.front()).scenario.isRecorded())
      index = repeated.try_emplace(repeatKeyOf(races, group), index).first->second;
    if (index == groups.size()) {
      groups.push_back(std::move(group));
      continue;
    }
    append(groups[index].races, group.races);
    std::erase_if(group.edits, [](const Edit& edit) { return static_cast<bool>(edit.place.site); });
    append(groups[index].edits, group.edits);
  }
  for (RaceGroup& group : groups) foldAlike(group.edits);
  std::ranges::stable_sort(groups, {}, [](const RaceGroup& group) {
    return std::pair(group.standing, mildnessOf(group.races.front()->cause));
  });
  return groups;
}

std::vector<Edit> editsOf(const Subject& subject, const Race& race) {
  std::vector<Edit> edits = editsOfAll({{&subject, &race}});
  foldAlike(edits);
  return edits;
}

void putInOrder(Races& races) {
  std::vector<Race> sorted;
  for (const RaceGroup& group : groupsOf(races)) {
    for (const Race* race : group.races)
      sorted.push_back(std::move(races.list[static_cast<std::size_t>(race - races.list.data())]));
  }
  races.list = std::move(sorted);
}

void agreeOnMasks(const std::vector<RaceGroup*>& groups) {
  std::map<std::string, std::uint64_t> bitsOfMember;
  const auto forEachMask = [&](auto visit) {
    for (RaceGroup* group : groups) {
      for (Edit& edit : group->edits) {
        for (Change& change : edit.changes) {
          if (!widens(change, edit.subject->scenario)) continue;
          const std::string place = placeKeyOf(change, edit.subject->scenario);
          const std::string own = fmt::format("{} {}", place, change.item);
          visit(change.masks.srcStageMask.bits, place + " srcStageMask");
          visit(change.masks.dstStageMask.bits, place + " dstStageMask");
          visit(change.masks.srcAccessMask.bits, own + " srcAccessMask");
          visit(change.masks.dstAccessMask.bits, own + " dstAccessMask");
        }
      }
    }
  };
  forEachMask([&](std::uint64_t bits, const std::string& member) { bitsOfMember[member] |= bits; });
  forEachMask([&](std::uint64_t& bits, const std::string& member) {
    if (bits != 0) bits = bitsOfMember[member];
  });
}

Origin placeOf(const Change& change, const Scenario& scenario) {
  if (change.kind == Change::Kind::Advice) return {};
  if (change.kind == Change::Kind::CopyPerFrame) return scenario.buffers.at(change.owner).origin;
  const Origin& owner = change.isAtCommand() ? scenario.commands.at(change.owner).origin
                                             : scenario.renderPasses.at(change.owner).origin;
  Origin place = originOf(change, scenario, owner);
  if (!place.site) place.site = owner.site;
  return place;
}

std::set<std::string> shapeOf(std::span<const Change> cure, const Scenario& scenario) {
  std::set<std::string> lines;
  for (const std::string& line : helpFor(cure, scenario)) lines.insert(withoutCounts(line));
  return lines;
}

std::string withoutCounts(std::string_view text) {
  std::string result;
  bool inName = false;
  bool inCount = false;
  for (const char letter : text) {
    inName = inName != (letter == '"');
    inCount = letter >= '0' && letter <= '9' &&
              (inCount || inName || result.ends_with("call ") || result.ends_with("Barriers["));
    if (!inCount) result += letter;
  }
  return result;
}

}  // namespace passproof
