// The help of every race in the corpus, judged by a whole new check and not by the trial that chose it.
#include <catch2/catch.hpp>

#include "checker/repair/repair.hpp"
#include "model/vulkan/names.hpp"
#include "model/vulkan/stages.hpp"
#include "tests/support/corpus.hpp"

namespace passproof::test {
namespace {

bool isAdvice(const Change& change) { return change.kind == Change::Kind::Advice; }

/// The stages at which work on the races' memory runs, and those through which its chains go. A new external
/// dependency also takes over the implicit one's work for the other attachments.
StageMask stagesOf(const Subject& subject, std::span<const Race> races) {
  const Execution& execution = subject.execution;
  std::set<MemoryId> memories;
  StageMask stages = stage::topOfPipe | stage::bottomOfPipe;
  for (const Race& race : races) {
    for (const RacingPair& pair : race.pairs) {
      for (const Access* one : {&execution.accesses[pair.first], &execution.accesses[pair.second]}) {
        memories.insert(execution.resources[one->location.resource].memory);
        if (one->isTransition() || one->role == Role::Presentation) stages |= stage::allCommands;
      }
    }
    for (const SyncId link : race.witness.chain) stages |= execution.syncs[link].masks.dstStageMask;
  }
  std::set<InstanceId> instances;
  for (const Access& access : execution.accesses) {
    if (!memories.contains(execution.resources[access.location.resource].memory)) continue;
    stages |= access.stage;
    if (access.role == Role::AutomaticTransition) instances.insert(access.inPass.value().instance);
  }
  for (const Access& access : execution.accesses) {
    if (access.inPass && access.inPass->attachment != attachmentUnused &&
        instances.contains(access.inPass->instance))
      stages |= access.stage;
  }
  for (const Sync& sync : execution.syncs) {
    if (sync.kind == Sync::Kind::Semaphore) stages |= sync.masks.dstStageMask;
  }
  return stages | firstGeneration(stages);
}

/// Of a signal, only those that its generation of submit lets a program choose.
StageMask stagesNamedBy(const Change& change) {
  const bool implied = change.kind == Change::Kind::AddSemaphore && change.firstGeneration;
  return (implied ? StageMask{} : change.masks.srcStageMask) | change.masks.dstStageMask;
}

StageMask stagesAdded(const Scenario& before, const Scenario& after) {
  std::map<std::string, std::uint64_t> old;
  for (const Slot& slot : slotsOf(before)) old[pathOf(before, slot)] = valueAt(before, slot);
  StageMask added;
  for (const Slot& slot : slotsOf(after)) {
    if (typeOf(slot.member) == EnumType::Stage) added |= {valueAt(after, slot) & ~old[pathOf(after, slot)]};
  }
  return added;
}

using Ends = std::tuple<CommandIndex, Operation::Kind, CommandIndex, Operation::Kind>;

std::set<Ends> endsOf(const Subject& subject, const Race& race,
                      const std::vector<CommandIndex>& places = {}) {
  std::set<Ends> ends;
  const auto at = [&](AccessId id) {
    const Operation& operation = subject.execution.operations[subject.execution.accesses[id].operation];
    return std::tuple(places.empty() ? operation.command : places[operation.command], operation.kind);
  };
  for (const RacingPair& pair : race.pairs) ends.insert(std::tuple_cat(at(pair.first), at(pair.second)));
  return ends;
}

}  // namespace

TEST_CASE("each help, applied alone, removes its race and uses no foreign stage") {
  int applied = 0;
  for (const Case& one : corpusWithTraces()) {
    if (one.verdict != "race") continue;
    const Result result = check(one.input, Engine::Graph);
    for (const Race& race : result.races.list) {
      const Subject& subject = result.races.subjectOf(race.pairs.front());
      INFO(one.name << ": " << nameOf(race.hazard) << " on " << race.resource);
      CAPTURE(helpFor(race.cure, subject.scenario));
      REQUIRE_FALSE(race.cure.empty());
      if (std::ranges::any_of(race.cure, isAdvice)) continue;
      // A trace's race may have further pairs in other stretches.
      Race own = race;
      std::erase_if(own.pairs,
                    [&](const RacingPair& pair) { return &result.races.subjectOf(pair) != &subject; });
      for (const Change& change : race.cure)
        CHECK(nameOf(stagesNamedBy(change).without(stagesOf(subject, {&own, 1}))) == "NONE");

      std::vector<CommandIndex> places;
      const Result before = check(inputFrom(subject.scenario), Engine::Graph);
      const Result after = check(inputFrom(withChanges(subject.scenario, race.cure, &places)), Engine::Graph);
      CHECK(after.errors.empty());
      CHECK(std::ranges::includes(warningsOf(before), warningsOf(after)));
      const std::set<Ends> cured = endsOf(subject, own, places);
      for (const Race& left : after.races.list) {
        if (left.resource != race.resource || left.hazard != race.hazard || left.cause != race.cause)
          continue;
        for (const Ends& ends : endsOf(*after.races.subject, left)) CHECK_FALSE(cured.contains(ends));
      }
      ++applied;
    }
  }
  WARN(applied << " helps applied");
  CHECK(applied > 250);
}

TEST_CASE("no repair uses a stage that is foreign to the races") {
  int repaired = 0;
  for (const Case& one : corpus()) {
    if (one.verdict != "race") continue;
    const Revision repair = fix(one.input.scenario, {});
    if (!repair.scenario) continue;
    const Result result = check(one.input, Engine::Graph);
    StageMask own = stagesOf(*result.races.subject, result.races.list);
    if (!result.backToBack.list.empty()) own |= stagesOf(*result.backToBack.subject, result.backToBack.list);
    INFO(one.name);
    CHECK(nameOf(stagesAdded(one.input.scenario, *repair.scenario).without(own)) == "NONE");
    ++repaired;
  }
  CHECK(repaired > 200);
}

}  // namespace passproof::test
