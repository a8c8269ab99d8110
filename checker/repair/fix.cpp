// fix and solve.
#include <fmt/format.h>
#include <fmt/ranges.h>

#include <utility>

#include "checker/diagnosis/diagnosis.hpp"
#include "checker/readings.hpp"
#include "checker/repair/last_resorts.hpp"
#include "checker/repair/layer_widening.hpp"
#include "checker/repair/proposals.hpp"
#include "checker/repair/repair.hpp"
#include "model/accesses/describe.hpp"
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

/// For a bare pass, the pass back to back holds the races within it and those at its edges.
Scenario subjectOfRepair(const Scenario& scenario) { return scenario.bare ? backToBack(scenario) : scenario; }

Scenario inFormOf(const Scenario& original, Scenario repaired) {
  if (!original.bare) return repaired;
  Scenario result = original;
  result.renderPasses = std::move(repaired.renderPasses);
  return result;
}

std::string whatToRestructure(const Subject& subject, GraphEngine& engine, const Touch& a, const Touch& b) {
  std::string text = fmt::format("no repair orders the {} and the {} on {}",
                                 describe(subject.scenario, subject.execution, *a.access),
                                 describe(subject.scenario, subject.execution, *b.access),
                                 describe(subject.scenario, subject.execution, b.cell));
  for (const Change& change : cureOf(subject, a, b, causeOf(engine, a, b), {})) {
    if (change.kind == Change::Kind::Advice) text += "; " + change.advice;
  }
  return text;
}

/// The search for masks under one set of rules.
struct Search {
  Search(const Scenario& scenario, const RuleSet& rules, const CheckOptions& options,
         const Deadline& deadline)
      : synthesis(withProposals(scenario, rules, deadline), rules, deadline) {
    Judgement& judgement = synthesis.judgement();
    synthesis.open = wideningsOf(synthesis.scenario(), judgement);
    withAllowedRaces = exemptAllowed(synthesis, options);
    for (const Finding& finding : synthesis.incurable()) {
      const Access& a = *judgement.first(finding).access;
      const Access& b = *judgement.second(finding).access;
      if (!scenario.bare || inOneInstance(a, b)) {
        incurable.push_back(finding);
        continue;
      }
      incurableEdges.insert({a.operation, b.operation});
      synthesis.exempt.insert(judgement.keyOf(finding));
    }
  }

  Synthesis synthesis;
  std::set<ResourceId> withAllowedRaces;
  std::vector<Finding> incurable;
  /// Those between two instances of a bare pass are only warnings, and stay.
  std::set<std::pair<OperationId, OperationId>> incurableEdges;
};

/// The user's own command numbers are those of `scenario`, which has no proposals.
Revision refusal(const Scenario& scenario, Search& search, const Deadline& deadline) {
  const Judgement& judgement = search.synthesis.judgement();
  Judgement own(scenario, deadline, judgement.rules);
  const Subject subject{scenario, own.execution};
  GraphEngine engine(own.execution, own.rules);
  std::set<PairKey> keys;
  for (const Finding& finding : search.incurable) keys.insert(judgement.keyOf(finding));
  Revision revision;
  for (const Finding& finding : own.findings()) {
    const PairKey key = own.keyOf(finding);
    if (!keys.contains(key)) continue;
    addOnce(
        revision.notes,
        whatToRestructure(subject, engine, {&subject.execution.accesses[key.first], own.first(finding).cell},
                          {&subject.execution.accesses[key.second], own.second(finding).cell}));
  }
  return revision;
}

std::string resourcesOf(const LayerHazards& hazards, const Scenario& scenario, const Execution& execution) {
  std::vector<std::string> names;
  for (const LayerHazard& hazard : hazards)
    addOnce(names, resourceLabel(scenario, execution.resources[hazard.cell.resource]));
  return fmt::format("{}", fmt::join(names, ", "));
}

class Repair {
 public:
  Repair(Checker& checker, const Scenario& input, const CheckOptions& options)
      : checker_(checker),
        input_(input),
        options_(options),
        deadline_(options.timeout),
        current_(subjectOfRepair(input)) {}

  Revision run() {
    // Each round that does not end the loop takes a last resort, of which there are only so many.
    for (bool changed = false;; changed = true) {
      Search lenient = searchWith(options_.rules);
      if (!lenient.incurable.empty()) {
        if (!takeLastResorts(lenient)) return refusal(current_, lenient, deadline_);
        continue;
      }
      if (!lenient.incurableEdges.empty()) {
        notes_.emplace_back(
            "no subpass dependency can mend every warning about the pass's edges: record a barrier between "
            "its instances");
      }
      const std::size_t races = lenient.synthesis.findingsWith(lenient.synthesis.scenario()).size();
      if (!changed && races == 0) return unchanged(lenient);
      Search strict = searchWith(fewestRules(lenient));
      if (std::optional<Revision> revision = solve(strict, races)) return std::move(*revision);
      return solve(lenient, races).value_or(Revision{std::nullopt, {"no valid masks remove every race"}});
    }
  }

 private:
  [[nodiscard]] Search searchWith(const RuleSet& rules) const {
    return {current_, rules, options_, deadline_};
  }

  bool takeLastResorts(Search& search) {
    Scenario changed = search.synthesis.scenario();
    if (!applyLastResorts(changed, search.synthesis.judgement(), search.incurable, needs_)) return false;
    current_ = withoutUnusedProposals(changed, changed);
    return true;
  }

  /// With only the readings that no dependency or barrier can replace.
  [[nodiscard]] RuleSet fewestRules(const Search& lenient) const {
    return withOnly(options_.rules, readingsNeeded(options_.rules, [&](const RuleSet& fewer) {
                      const Search search = searchWith(fewer);
                      return search.incurable.empty() &&
                             std::ranges::includes(lenient.incurableEdges, search.incurableEdges);
                    }));
  }

  void foretell(const LayerHazards& hazards, Search& search) {
    if (hazards.empty() || !search.incurableEdges.empty()) return;
    notes_.push_back("the Khronos layer may still report a hazard on " +
                     resourcesOf(hazards, current_, search.synthesis.judgement().execution));
  }

  Revision unchanged(Search& search) {
    foretell(hazardsWith(search.synthesis, search.synthesis.scenario(), search.withAllowedRaces, deadline_),
             search);
    return {input_, notes_};
  }

  /// `races` is how many pairs race with all the readings.
  std::optional<Revision> solve(Search& search, std::size_t races) {
    Synthesis& synthesis = search.synthesis;
    const std::optional<Synthesis::Solution> solution = synthesis.cheapest(checker_.solver());
    if (!solution) return std::nullopt;
    if (synthesis.findingsWith(synthesis.scenario()).size() > races)
      notes_.emplace_back("this also orders accesses that only a contested reading kept from racing");
    LayerWidening widening = widenForLayer(synthesis, solution->scenario, search.withAllowedRaces, deadline_);
    if (!widening.cured.empty()) {
      notes_.push_back("some of this is only for the Khronos layer, which would report a hazard on " +
                       resourcesOf(widening.cured, current_, synthesis.judgement().execution));
    }
    foretell(widening.left, search);
    return Revision{
        inFormOf(input_, withoutUnusedProposals(std::move(widening.values), synthesis.scenario())), notes_,
        solution->cost, needs_};
  }

  Checker& checker_;
  const Scenario& input_;
  const CheckOptions& options_;
  Deadline deadline_;
  Scenario current_;
  std::vector<std::string> notes_;
  std::vector<std::string> needs_;
};

}  // namespace

Revision fix(Checker& checker, const Scenario& scenario, const CheckOptions& options) {
  return Repair(checker, scenario, options).run();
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
