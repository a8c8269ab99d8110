// Laws that need no labels. Each changes an input in a way whose effect is known without knowing its verdict,
// and compares all racing pairs and their causes.
#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <catch2/catch.hpp>
#include <functional>
#include <map>
#include <random>
#include <set>
#include <utility>

#include "checker/diagnosis/diagnosis.hpp"
#include "checker/pruning/slices.hpp"
#include "formats/write/scenario_writer.hpp"
#include "model/accesses/lower.hpp"
#include "model/rulebook/words.hpp"
#include "model/scenario/submissions.hpp"
#include "model/vulkan/stages.hpp"
#include "tests/operational/random_scenario.hpp"
#include "tests/support/corpus.hpp"
#include "tests/support/random_scenario.hpp"
#include "tests/support/shrink.hpp"

namespace passproof::test {
namespace {

constexpr std::uint32_t quickSeeds = 1000;

/// What a check finds, in terms that outlast a change to the input.
struct Judgement {
  Judgement(const Scenario& scenario, const RuleSet& rules)
      : subject{scenario, lower(scenario, outlineOf(scenario), rules), rules} {
    GraphEngine engine(subject.execution, rules);
    std::vector<Finding> findings;
    const std::vector<Slice> all = slicesOf(subject.execution, rules, {}, PairSelection::All);
    engine.findRaces(all, {}, findings);
    for (const Finding& finding : findings) {
      const Touch& a = all[finding.slice].touches[finding.pair.first];
      const Touch& b = all[finding.slice].touches[finding.pair.second];
      engine.races(all[finding.slice], finding.pair, finding.choices);
      const std::string pair = fmt::format("{} and {}", keyOf(a), keyOf(b));
      pairs[pair].insert(infoOf(causeOf(engine, a, b)).name);
      const auto isOfReader = [&](const Finding& other) {
        const Access& read = *all[other.slice].touches[other.pair.first].access;
        return other.slice == finding.slice && other.pair.second == finding.pair.second && read.fragment &&
               !read.writes && inOneInstance(*a.access, read);
      };
      if (a->isReadingLoad() && std::ranges::any_of(findings, isOfReader)) behindReaders.insert(pair);
    }
    findings.clear();
    const std::vector<Slice> deciding = slicesOf(subject.execution, rules, {}, PairSelection::ForGivenMasks);
    engine.findRaces(deciding, {}, findings);
    for (const Race& race : diagnose(subject, deciding, findings, engine, {}).races)
      reported.insert(
          fmt::format("{} on {}: {}", nameOf(race.hazard), race.resource, infoOf(race.cause).name));
  }

  /// It leaves out the layers, since a change may cut them differently, and whether the write to an aspect is
  /// a side effect, which it becomes when a store of NONE has nothing to store there.
  [[nodiscard]] std::string keyOf(const Touch& touch) const {
    const Operation& operation = subject.execution.operations[touch->operation];
    return fmt::format("{} of frame {} (role {}, {}, aspect {}, stage {:#x}, type {:#x}, views {:#x}{})",
                       subject.scenario.commands[operation.command].name, operation.frame,
                       static_cast<int>(touch->role), subject.execution.resources[touch.cell.resource].name,
                       touch.cell.aspects.bits, touch->stage.bits, touch->type.bits, touch->at.views,
                       touch->isSecondFragment() ? ", second fragment" : "");
  }

  Subject subject;
  std::map<std::string, std::set<std::string_view>> pairs;  ///< With their causes.
  std::set<std::string> behindReaders;  ///< Pairs of a load with what also races with a draw that reads it.
  std::set<std::string> reported;
};

/// A careless change drops one condition of its law, which must then fail.
enum class Care : std::uint8_t { Careful, Careless };

/// An input, what a check finds in it, and a copy to change.
class Trial {
 public:
  Trial(const Judgement& judgement, std::uint32_t seed, Care care)
      : before(judgement),
        scenario(judgement.subject.scenario),
        careless(care == Care::Careless),
        random_(seed) {}

  std::size_t below(std::size_t limit) { return random_() % limit; }
  bool toss() { return below(2) == 0; }
  template <class List>
  auto pick(const List& list) {
    return list[below(list.size())];
  }

  template <class Kind>
  std::vector<Kind*> commands() {
    std::vector<Kind*> found;
    for (Command& command : scenario.commands) {
      if (auto* action = std::get_if<Kind>(&command.action)) found.push_back(action);
    }
    return found;
  }

  std::vector<Masks*> masks() {
    std::vector<Masks*> found;
    for (RenderPass& pass : scenario.renderPasses) {
      for (SubpassDependency& dependency : pass.dependencies) found.push_back(&dependency.masks);
    }
    for (PipelineBarrier* command : commands<PipelineBarrier>()) {
      for (Barrier& barrier : command->barriers) found.push_back(&barrier.masks);
    }
    return found;
  }

  const Judgement& before;
  Scenario scenario;
  RuleSet rules;
  bool careless;

 private:
  std::mt19937 random_;
};

// The changes. Each says whether it found something to change.

/// A read may be all that makes a write visible before the next one, so `write-not-visible` is set aside.
bool narrowDraws(Trial& trial) {
  trial.rules.switchOff(Rule::VisibilityForWrites);
  const std::vector<Draw*> draws = trial.commands<Draw>();
  for (Draw* draw : draws) {
    for (bool* member : {&draw->colorWrite, &draw->blend, &draw->depthTest, &draw->depthWrite,
                         &draw->stencilTest, &draw->stencilWrite, &draw->readsInputs, &draw->overlap})
      *member = trial.below(4) == 0 ? trial.careless : *member;
    std::erase_if(draw->accesses, [&](const ResourceAccess&) { return trial.below(4) == 0; });
  }
  return !draws.empty();
}

bool stateFeatures(Trial& trial) {
  if (trial.careless) return !std::exchange(trial.scenario.device, {}).empty();
  const std::size_t given = trial.scenario.device.size();
  for (const char* feature : {"maintenance7", "separateDepthStencilAttachmentAccess", "maintenance9"})
    trial.scenario.device.try_emplace(feature, trial.below(4) != 0);
  return trial.scenario.device.size() != given;
}

bool dropReadings(Trial& trial) {
  trial.rules = trial.toss() ? withoutReadings() : without({}, trial.pick(allReadings()));
  if (trial.careless) trial.rules.switchOff(Rule::Availability);
  return true;
}

/// The stages at which a program has work, and those that some scope has on each side.
struct StagesInUse {
  explicit StagesInUse(const Execution& execution) {
    for (const Access& access : execution.accesses) {
      working |= access.stage;
      for (const UnmadeRead& read : access.unmadeReads) working |= read.stages;
    }
    for (const Sync& sync : execution.syncs) {
      awaited |= firstSynchronizationScope()(sync.masks.srcStageMask);
      held |= secondSynchronizationScope()(sync.masks.dstStageMask);
    }
  }

  StageMask working;
  StageMask awaited;
  StageMask held;
};

/// Such a bit has no work, and brings into its scope no stage that has, or at which a chain could go on.
bool addIdleStages(Trial& trial) {
  const std::vector<StageMask> candidates =
      (stage::framebufferSpace | stage::drawIndirect | stage::vertexInput | stage::vertexShader |
       stage::geometryShader | stage::computeShader | stage::allTransfer | stage::rayTracingShader)
          .each();
  const StagesInUse stages(trial.before.subject.execution);
  const bool source = trial.toss();
  bool added = false;
  for (Masks* masks : trial.masks()) {
    StageMask& mask = source ? masks->srcStageMask : masks->dstStageMask;
    const StageMask bit = trial.pick(candidates);
    const auto gains = [&](const Expansion& scope) { return scope(bit).without(scope(mask)); };
    const StageMask gained = source ? gains(firstSynchronizationScope())
                                    : gains(secondSynchronizationScope()) | gains(framebufferGlobalStages());
    const bool idle = !stages.working.any(namedStages()(bit) | gained) &&
                      !gained.any(source ? stages.held : stages.awaited);
    if (mask.any(bit) || (!idle && !trial.careless)) continue;
    mask |= bit;
    added = true;
  }
  return added;
}

/// A barrier on a new image, in a command of its own or beside another. Its stages complete no chain.
bool addUnrelatedBarrier(Trial& trial) {
  Scenario& scenario = trial.scenario;
  if (scenario.bare || scenario.images.empty()) return false;
  scenario.images.push_back(scenario.images.front());
  scenario.images.back().name = "unrelated";
  scenario.images.back().memory.clear();
  const auto image = static_cast<ImageIndex>(trial.careless ? 0 : scenario.images.size() - 1);
  constexpr AccessMask everyAccess = access_type::memoryRead | access_type::memoryWrite;
  Barrier barrier{{stage::none, everyAccess, stage::none, everyAccess},
                  scenario.wholeImage(image),
                  Layout::General,
                  Layout::General};
  const std::vector<PipelineBarrier*> existing = trial.commands<PipelineBarrier>();
  if (!existing.empty() && trial.toss()) {
    PipelineBarrier& command = *trial.pick(existing);
    std::vector<Barrier>& barriers = command.barriers;
    // The set of an event and its wait must keep equal barriers.
    if (barriers.empty() || command.events || command.setsEvent) return false;
    const Masks beside = trial.pick(barriers).masks;
    barrier.masks = {beside.srcStageMask, everyAccess, beside.dstStageMask, everyAccess};
    barriers.insert(trial.toss() ? barriers.begin() : barriers.end(), barrier);
    return true;
  }
  (trial.toss() ? barrier.masks.srcStageMask : barrier.masks.dstStageMask) = stage::allCommands;
  const auto place = static_cast<std::ptrdiff_t>(trial.below(scenario.commands.size() + 1));
  scenario.commands.insert(scenario.commands.begin() + place,
                           {PipelineBarrier{{}, {barrier}}, "the new barrier"});
  return outlineOf(scenario).errors.empty();
}

/// Writes a shorthand out, or adds some of its parts to it.
template <class Mask>
void respell(Trial& trial, Mask& mask, Mask shorthand, Mask parts) {
  if (!mask.any(shorthand)) return;
  if (trial.careless) parts = trial.pick(std::vector<Mask>(parts.each()));
  mask = trial.toss() ? mask.without(shorthand) | parts : mask | trial.pick(std::vector<Mask>(parts.each()));
}

// [synchronization-pipeline-stages], [synchronization-access-types]. These are not from the model's tables.
void respell(Trial& trial, StageMask& stages, AccessMask& types, StageMask nothing, StageMask everything) {
  using namespace stage;
  using namespace access_type;
  respell(trial, stages, allGraphics,
          drawIndirect | vertexInput | preRasterizationShaders | framebufferSpace | conditionalRendering |
              transformFeedback | fragmentShadingRateAttachment | fragmentDensityProcess | subpassShader |
              invocationMask | clusterCullingShader);
  respell(trial, stages, vertexInput, indexInput | vertexAttributeInput);
  respell(trial, stages, preRasterizationShaders,
          vertexShader | tessellationControlShader | tessellationEvaluationShader | geometryShader |
              taskShader | meshShader | clusterCullingShader);
  respell(trial, stages, allTransfer, copy | blit | stage::resolve | clear | accelerationStructureCopy);
  respell(trial, types, shaderRead, shaderSampledRead | shaderStorageRead | shaderBindingTableRead);
  respell(trial, types, shaderWrite, shaderStorageWrite);
  if (types.any(memoryRead)) types |= inputAttachmentRead | transferRead;
  if (types.any(memoryWrite)) types |= colorAttachmentWrite | shaderWrite;
  if (trial.toss()) stages.bits ^= nothing.bits;
  if (stages.without(nothing) == everything) {
    stages = allCommands;
    types = {};
  } else if (stages == allCommands && types.empty()) {
    stages = everything;
  }
}

bool respellMasks(Trial& trial) {
  const std::vector<Masks*> all = trial.masks();
  for (Masks* masks : all) {
    respell(trial, masks->srcStageMask, masks->srcAccessMask, stage::topOfPipe, stage::bottomOfPipe);
    respell(trial, masks->dstStageMask, masks->dstAccessMask, stage::bottomOfPipe, stage::topOfPipe);
  }
  return !all.empty();
}

/// Gives one stage bit to a second dependency, and turns the list round. With BY_REGION, one bit of the
/// destination bears on the others.
template <class Item, class FlagsOf>
bool split(Trial& trial, std::vector<Item>& items, FlagsOf flagsOf) {
  if (items.empty()) return false;
  Item& item = items[trial.below(items.size())];
  StageMask Masks::*const side = flagsOf(item).any(dependency_flag::byRegion) || trial.toss()
                                     ? &Masks::srcStageMask
                                     : &Masks::dstStageMask;
  if (!(item.masks.*side).empty()) {
    Item other = item;
    other.masks.*side = trial.pick(std::vector<StageMask>((item.masks.*side).each()));
    item.masks.*side = (item.masks.*side).without(other.masks.*side);
    if (!trial.careless) items.push_back(other);
  }
  std::ranges::reverse(items);
  return true;
}

bool splitDependencies(Trial& trial) {
  bool changed = false;
  for (RenderPass& pass : trial.scenario.renderPasses)
    changed = split(trial, pass.dependencies, std::mem_fn(&SubpassDependency::dependencyFlags)) || changed;
  for (PipelineBarrier* command : trial.commands<PipelineBarrier>()) {
    if (std::ranges::none_of(command->barriers, &Barrier::writes))
      changed = split(trial, command->barriers, [&](const Barrier&) { return command->dependencyFlags; }) ||
                changed;
  }
  return changed;
}

// The claims. Each gives what speaks against it.

using Breaches = std::vector<std::string>;

Breaches pairsOnlyIn(const Judgement& one, const Judgement& other, std::string_view what,
                     const std::set<std::string>& excused = {}) {
  Breaches breaches;
  for (const auto& [pair, causes] : one.pairs) {
    if (!other.pairs.contains(pair) && !excused.contains(pair))
      breaches.push_back(fmt::format("{}: {}: {}", what, causes, pair));
  }
  return breaches;
}

/// A load is safe if any of its readers is. Once only racing readers are left, it joins their race.
Breaches addsNoRace(const Judgement& before, const Judgement& after) {
  return pairsOnlyIn(after, before, "added", after.behindReaders);
}

Breaches removesNoRace(const Judgement& before, const Judgement& after) {
  return pairsOnlyIn(before, after, "removed");
}

Breaches changesNothing(const Judgement& before, const Judgement& after) {
  Breaches breaches = pairsOnlyIn(before, after, "removed");
  for (const auto& [pair, causes] : after.pairs) {
    const auto old = before.pairs.find(pair);
    if (old == before.pairs.end()) {
      breaches.push_back("added: " + pair);
    } else if (old->second != causes) {
      breaches.push_back(fmt::format("{} became {}: {}", old->second, causes, pair));
    }
  }
  if (before.reported != after.reported)
    breaches.push_back(fmt::format("the report of {} became {}", before.reported, after.reported));
  return breaches;
}

struct Law {
  std::string_view name;
  bool (*change)(Trial&);
  Breaches (*claim)(const Judgement&, const Judgement&);
  int tried = 0;
  int onProofs = 0;
  int mattered = 0;  ///< Trials in which the racing pairs changed.
  int broken = 0;
};

class Court {
 public:
  explicit Court(Care care) : care_(care) {}

  void hear(Input input, const std::string& label, std::uint32_t seed) {
    constexpr int mostShown = 4;
    // A disturbed wait may no longer repeat its event's set, and then there is no verdict.
    Diagnostics uncovered;
    if (input.errors.empty()) putInRunnableOrder(input.scenario, input.errors, uncovered);
    if (!input.errors.empty() || !uncovered.empty() || !outlineOf(input.scenario).errors.empty()) return;
    for (std::size_t index = 0; index < input.scenario.commands.size(); ++index)
      input.scenario.commands[index].name = fmt::format("command {}", index);
    const Judgement before(input.scenario, {});
    if (before.pairs.empty() != before.reported.empty()) FAIL_CHECK(label << ": pruning changes the verdict");
    for (Law& law : laws_) {
      Trial trial(before, seed, care_);
      if ((trial.careless && law.broken > 0) || !law.change(trial)) continue;
      const Judgement after(trial.scenario, trial.rules);
      if (after.pairs.empty() != after.reported.empty())
        FAIL_CHECK(label << ": pruning changes the verdict after this: " << law.name);
      const Breaches breaches = law.claim(before, after);
      ++law.tried;
      law.onProofs += before.pairs.empty() ? 1 : 0;
      law.mattered += before.pairs != after.pairs ? 1 : 0;
      if (breaches.empty() || ++law.broken > mostShown || trial.careless) continue;
      show(law, input.scenario, label);
      FAIL_CHECK(fmt::format("{} breaks this: {}\n{}", label, law.name, breaches.front()));
    }
  }

  /// No law may hold for want of cases.
  void close(std::string_view what) const {
    fmt::print("{}\n   tried  proofs changed  broken\n", what);
    for (const Law& law : laws_) {
      fmt::print("{:8}{:8}{:8}{:8}  {}\n", law.tried, law.onProofs, law.mattered, law.broken, law.name);
      INFO(law.name);
      CHECK(law.onProofs > law.tried / 10);
      CHECK(law.onProofs < law.tried - law.tried / 10);
      CHECK((law.claim == changesNothing || law.mattered > 0));
    }
  }

  [[nodiscard]] std::vector<std::string_view> unbroken() const {
    std::vector<std::string_view> names;
    for (const Law& law : laws_) {
      if (law.broken == 0) names.push_back(law.name);
    }
    return names;
  }

 private:
  static void show(const Law& law, const Scenario& scenario, const std::string& label) {
    constexpr std::uint32_t tries = 40;
    std::string outcome;
    const std::string small = shrunk(scenario, [&](const Scenario& smaller) {
      const Judgement before(smaller, {});
      for (std::uint32_t seed = 0; seed < tries; ++seed) {
        Trial trial(before, seed, Care::Careful);
        if (!law.change(trial)) continue;
        const Breaches breaches = law.claim(before, Judgement(trial.scenario, trial.rules));
        if (breaches.empty()) continue;
        outcome = fmt::format("changed:\n{}\n{}", scenarioAsJson(trial.scenario, ""), breaches.front());
        return true;
      }
      return false;
    });
    fmt::print("{}, shrunk:\n{}\n{}\n", label, small, outcome);
  }

  Care care_;
  std::vector<Law> laws_ = {
      {"narrowing draws adds no race", narrowDraws, addsNoRace},
      {"stating device features adds no race", stateFeatures, addsNoRace},
      {"switching readings off removes no race", dropReadings, removesNoRace},
      {"a stage bit with no work changes nothing", addIdleStages, changesNothing},
      {"a barrier on an unrelated image changes nothing", addUnrelatedBarrier, changesNothing},
      {"another spelling of the masks changes nothing", respellMasks, changesNothing},
      {"splitting and reordering dependencies changes nothing", splitDependencies, changesNothing},
  };
};

}  // namespace

TEST_CASE("the laws hold on the corpus") {
  Court court(Care::Careful);
  std::uint32_t seed = 0;
  for (const Case& one : corpus()) court.hear(one.input, one.name, seed++);
  court.close("the corpus");
}

TEST_CASE("the laws hold on random scenarios") {
  Court court(Care::Careful);
  for (const std::uint32_t seed : operational::seeds(quickSeeds)) {
    const std::string json =
        seed % 4 == 0 ? randomInput(seededTape(seed)) : operational::randomScenario(seed);
    court.hear(inputFrom(json), fmt::format("seed {}", seed), seed);
  }
  court.close("random scenarios");
}

TEST_CASE("the laws hold next to the corpus") {
  Court court(Care::Careful);
  for (const std::uint32_t seed : operational::seeds(quickSeeds)) {
    auto [input, label] = operational::disturbedCase(seed);
    court.hear(std::move(input), label, seed);
  }
  court.close("disturbed corpus cases");
}

TEST_CASE("each law fails when its change is made carelessly") {
  Court court(Care::Careless);
  for (std::uint32_t seed = 0; seed < 500 && !court.unbroken().empty(); ++seed)
    court.hear(inputFrom(operational::randomScenario(seed)), fmt::format("seed {}", seed), seed);
  INFO(fmt::format("never broken: {}", court.unbroken()));
  CHECK(court.unbroken().empty());
}

}  // namespace passproof::test
