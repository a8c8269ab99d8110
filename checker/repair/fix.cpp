// fix and solve.
#include <fmt/format.h>
#include <fmt/ranges.h>

#include <utility>

#include "checker/diagnosis/diagnosis.hpp"
#include "checker/pruning/slices.hpp"
#include "checker/readings.hpp"
#include "checker/repair/judgement.hpp"
#include "checker/repair/layer_widening.hpp"
#include "checker/repair/proposals.hpp"
#include "checker/repair/remedies.hpp"
#include "checker/repair/repair.hpp"
#include "model/accesses/describe.hpp"
#include "model/accesses/lower.hpp"
#include "model/lists.hpp"
#include "model/order/conflicts.hpp"
#include "model/scenario/bare_pass.hpp"

namespace passproof {
namespace {

/// A race that --allow accepts needs no repair. Returns the resources that have one.
std::set<ResourceId> exemptAllowed(Synthesis& synthesis, const CheckOptions& options) {
  std::set<ResourceId> resources;
  if (options.allow.empty()) return resources;
  Judgement& judgement = synthesis.judgement();
  GraphEngine engine(judgement.execution, judgement.rules);
  for (const Finding& finding : judgement.findings()) {
    engine.races(judgement.slices[finding.slice], finding.pair, finding.choices);
    const Touch& a = judgement.first(finding);
    const Touch& b = judgement.second(finding);
    if (!options.allows(causeOf(engine, a, b), judgement.execution, a, b)) continue;
    synthesis.exempt.insert(judgement.keyOf(finding));
    resources.insert(judgement.second(finding).cell.resource);
  }
  return resources;
}

Scenario inFormOf(const Scenario& original, Scenario repaired) {
  if (!original.bare) return repaired;
  Scenario result = original;
  result.renderPasses = std::move(repaired.renderPasses);
  return result;
}

/// The races of a scenario that want a repair, with the cures that `check` gives as help.
struct Examination {
  Examination(const Scenario& scenario, const RuleSet& rules, const CheckOptions& options,
              const Deadline& deadline)
      : subject{scenario, lower(scenario, outlineOf(scenario, rules), rules), rules} {
    const std::vector<Slice> slices =
        slicesOf(subject.execution, rules, deadline, PairSelection::ForGivenMasks);
    GraphEngine engine(subject.execution, rules);
    std::vector<Finding> findings;
    engine.findRaces(slices, deadline, findings);
    races = diagnose(subject, slices, std::move(findings), engine, deadline).races;
    deadline.check();
    std::erase_if(races, [&](const Race& race) { return options.allows(race, subject.execution); });
  }

  /// Those between two instances of a bare pass are only warnings.
  [[nodiscard]] bool isAtEdge(const Race& race) const {
    return subject.scenario.bare && std::ranges::none_of(race.pairs, [&](const RacingPair& pair) {
             return inOneInstance(subject.execution.accesses[pair.first],
                                  subject.execution.accesses[pair.second]);
           });
  }
  [[nodiscard]] std::size_t atEdges() const {
    return static_cast<std::size_t>(
        std::ranges::count_if(races, [&](const Race& race) { return isAtEdge(race); }));
  }

  [[nodiscard]] std::vector<std::string> whatToRestructure() const {
    std::vector<std::string> notes;
    for (const Race& race : races) {
      if (isAtEdge(race)) continue;
      const RacingPair& pair = race.pairs.front();
      std::string text =
          fmt::format("no repair orders the {} and the {} on {}",
                      describe(subject.scenario, subject.execution, subject.execution.accesses[pair.first]),
                      describe(subject.scenario, subject.execution, subject.execution.accesses[pair.second]),
                      describe(subject.scenario, subject.execution, pair.secondCell));
      for (const Change& change : race.cure) {
        if (change.kind == Change::Kind::Advice) text += "; " + change.advice;
      }
      addOnce(notes, text);
    }
    return notes;
  }

  Subject subject;
  std::vector<Race> races;
};

/// A change to the pipeline may do the work of a barrier too, so it goes first. What waits for all stages
/// goes last, when the others may have made it needless.
int turnOf(const Race* race) {
  const auto isBroad = [](const Change& change) {
    return change.kind == Change::Kind::AddHostWait || (change.masks.srcStageMask | change.masks.dstStageMask)
                                                           .any(stage::allCommands | stage::allGraphics);
  };
  if (std::ranges::any_of(race->cure, isBroad)) return 2;
  return std::ranges::any_of(race->cure, [](const Change& change) { return !needOf(change).empty(); }) ? 0
                                                                                                       : 1;
}

/// A scenario on its way to a repair.
struct Draft {
  Scenario scenario;
  std::vector<std::string> needs{};
  std::size_t cures = 0;
  std::size_t leftAtEdges = 0;
  bool complete = false;
};

std::string resourcesOf(const LayerHazards& hazards, const Scenario& scenario, const Execution& execution) {
  std::vector<std::string> names;
  for (const LayerHazard& hazard : hazards)
    addOnce(names, resourceLabel(scenario, execution.resources[hazard.cell.resource]));
  return fmt::format("{}", fmt::join(names, ", "));
}

class Repair {
 public:
  Repair(const Scenario& input, const CheckOptions& options)
      : input_(input), options_(options), deadline_(options.timeout) {}

  Revision run() {
    Draft draft = followHelp({subjectOfRepair(input_)}, options_.rules, true);
    if (!draft.complete) {
      // The user's own command numbers are those of the input.
      Examination first(subjectOfRepair(input_), options_.rules, options_, deadline_);
      const Examination last(draft.scenario, options_.rules, options_, deadline_);
      std::erase_if(first.races,
                    [&](const Race& race) { return !race.cure.empty() && isUsable(race, true); });
      const std::vector<std::string> notes = first.whatToRestructure();
      return {std::nullopt, notes.empty() ? last.whatToRestructure() : notes};
    }
    if (draft.leftAtEdges != 0) {
      notes_.emplace_back(
          "no subpass dependency can mend every warning about the pass's edges: record a barrier between "
          "its instances");
    }
    const RuleSet rules = draft.cures == 0 ? options_.rules : replaceReadings(draft);
    satisfyLayer(draft, rules);
    return {draft.cures == 0 ? input_ : inFormOf(input_, std::move(draft.scenario)), notes_, 0, draft.needs};
  }

 private:
  /// A bare pass has no commands to change, and only a race is worth what needs a feature or a host wait.
  [[nodiscard]] bool isUsable(const Race& race, bool withLastResorts) const {
    return std::ranges::none_of(race.cure, [&](const Change& change) {
      return change.kind == Change::Kind::Advice || (!withLastResorts && !needOf(change).empty()) ||
             (input_.bare && change.isAtCommand() && change.kind != Change::Kind::StoreNothing);
    });
  }

  /// A cure may cure other races too, or lay bare one that it hid. So a few races are taken one by one.
  [[nodiscard]] Draft followHelp(Draft draft, const RuleSet& rules, bool withLastResorts) const {
    constexpr std::size_t fewRaces = 8;
    constexpr std::size_t mostRounds = 200;
    for (std::size_t round = 0; round < mostRounds; ++round) {
      const Examination found(draft.scenario, rules, options_, deadline_);
      std::vector<const Race*> usable;
      for (const Race& race : found.races) {
        if (!race.cure.empty() && isUsable(race, withLastResorts)) usable.push_back(&race);
      }
      std::ranges::stable_sort(usable, {}, turnOf);
      std::vector<Change> changes;
      for (const Race* race : usable) {
        if (!changes.empty() && (usable.size() <= fewRaces || turnOf(race) != turnOf(usable.front()))) break;
        for (const Change& change : race->cure) merge(changes, change);
        ++draft.cures;
      }
      preserveAcross(draft.scenario, changes);
      if (changes.empty()) {
        draft.leftAtEdges = found.atEdges();
        draft.complete = draft.leftAtEdges == found.races.size();
        return draft;
      }
      for (const Change& change : changes) {
        if (std::string need = needOf(change); !need.empty()) addOnce(draft.needs, std::move(need));
      }
      draft.scenario = withChanges(std::move(draft.scenario), changes);
    }
    draft.complete = false;
    return draft;
  }

  /// Returns the rules with only the readings that no dependency or barrier can replace.
  RuleSet replaceReadings(Draft& draft) {
    const auto suffices = [&](const Draft& stricter) {
      return stricter.complete && stricter.leftAtEdges <= draft.leftAtEdges;
    };
    const RuleSet rules = withOnly(options_.rules, readingsNeeded(options_.rules, [&](const RuleSet& fewer) {
                                     return suffices(followHelp(draft, fewer, false));
                                   }));
    Draft stricter = followHelp(draft, rules, false);
    if (!suffices(stricter)) return options_.rules;
    if (stricter.cures > draft.cures)
      notes_.emplace_back("this also orders accesses that only a contested reading kept from racing");
    draft = std::move(stricter);
    return rules;
  }

  /// An input that needed no repair stays as it is.
  void satisfyLayer(Draft& draft, const RuleSet& rules) {
    Synthesis synthesis(withProposals(draft.scenario, rules, deadline_), rules, deadline_);
    Judgement& judgement = synthesis.judgement();
    const std::set<ResourceId> spared = exemptAllowed(synthesis, options_);
    for (const Finding& finding : synthesis.findingsWith(synthesis.scenario()))
      synthesis.exempt.insert(judgement.keyOf(finding));
    LayerWidening widening{
        synthesis.scenario(), {}, hazardsWith(synthesis, synthesis.scenario(), spared, deadline_)};
    if (widening.left.empty()) return;
    if (draft.cures != 0) {
      widening = widenForLayer(synthesis, widening.left, spared, deadline_);
      draft.scenario = withoutUnusedProposals(std::move(widening.values), synthesis.scenario());
    }
    if (!widening.cured.empty()) {
      notes_.push_back("some of this is only for the Khronos layer, which would report a hazard on " +
                       resourcesOf(widening.cured, draft.scenario, judgement.execution));
    }
    if (!widening.left.empty() && draft.leftAtEdges == 0) {
      notes_.push_back("the Khronos layer may still report a hazard on " +
                       resourcesOf(widening.left, draft.scenario, judgement.execution));
    }
  }

  const Scenario& input_;
  const CheckOptions& options_;
  Deadline deadline_;
  std::vector<std::string> notes_;
};

}  // namespace

Revision fix(const Scenario& scenario, const CheckOptions& options) {
  return Repair(scenario, options).run();
}

Revision solve(Checker& checker, const Scenario& scenario, const std::vector<Slot>& slots,
               const CheckOptions& options) {
  const Deadline deadline(options.timeout);
  Synthesis synthesis(scenario, options.rules, deadline);
  for (const Slot& slot : slots) {
    const std::uint64_t value = valueAt(scenario, slot);
    if (slot.member == Member::DependencyFlag) {
      const std::uint64_t optional =
          dependency_flag::byRegion.bits | (value & dependency_flag::viewLocal.bits);
      synthesis.open.push_back({slot, value & ~optional, optional});
    } else {
      const bool stages = typeOf(slot.member) == EnumType::Stage;
      synthesis.open.push_back({slot, 0,
                                usefulBits(scenario, synthesis.judgement().execution, slot) |
                                    (stages ? stage::allCommands.bits : 0)});
    }
  }
  exemptAllowed(synthesis, options);
  std::optional<Synthesis::Solution> solution = synthesis.cheapest(checker.solver());
  if (!solution) return {};
  const auto racesWith = [&](const RuleSet& rules) {
    return Judgement(solution->scenario, deadline, rules).findings().size();
  };
  const std::size_t allowed = racesWith(options.rules);
  std::vector<std::string> notes;
  for (const Reading* reading :
       readingsNeeded(options.rules, [&](const RuleSet& fewer) { return racesWith(fewer) <= allowed; }))
    notes.push_back(fmt::format("the proof needs the contested reading {}", reading->name));
  return {std::move(solution->scenario), std::move(notes), solution->cost};
}

}  // namespace passproof
