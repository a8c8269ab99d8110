#include "checker/check.hpp"

#include <fmt/format.h>

#include <limits>
#include <map>
#include <utility>

#include "checker/diagnosis/diagnosis.hpp"
#include "checker/guesses.hpp"
#include "checker/pruning/slices.hpp"
#include "checker/usage/warnings.hpp"
#include "model/accesses/describe.hpp"
#include "model/accesses/lower.hpp"
#include "model/lists.hpp"
#include "model/order/conflicts.hpp"
#include "model/scenario/bare_pass.hpp"
#include "model/scenario/coverage.hpp"
#include "smt/engine.hpp"
#include "smt/queries.hpp"

namespace passproof {
namespace {

constexpr const char* pleaseReport = "this is a fault in passproof; please report it with the input";

std::shared_ptr<const Subject> subjectOf(Scenario scenario, const Outline& outline, const RuleSet& rules) {
  Execution execution = lower(scenario, outline, rules);
  return std::make_shared<const Subject>(Subject{std::move(scenario), std::move(execution), rules});
}

std::string count(std::size_t number, std::string_view one, std::string_view many) {
  return fmt::format("{} {}", number, number == 1 ? one : many);
}

std::string whatIsProved(const Subject& subject) {
  const Scenario& scenario = subject.scenario;
  const Execution& execution = subject.execution;
  std::string text;
  if (scenario.bare) {
    const RenderPass& pass = scenario.renderPasses.front();
    text = fmt::format("No accesses to the {} race within the pass, whatever is drawn in its {}",
                       count(pass.attachments.size(), "attachment", "attachments"),
                       count(pass.subpasses.size(), "subpass", "subpasses"));
  } else {
    text = fmt::format("No accesses to the {} race in {}",
                       count(scenario.images.size() + scenario.buffers.size(), "resource", "resources"),
                       count(scenario.commands.size(), "command", "commands"));
  }
  if (scenario.framesInFlight != 0) {
    text += fmt::format(", for any number of frames with {} in flight", scenario.framesInFlight);
  } else if (scenario.repeat) {
    text += ", for any number of frames in flight";
  }
  if (!execution.possibleAliases.empty()) text += ", with every permitted aliasing";
  const auto isGiven = [](const Choice& choice) { return choice.given.has_value(); };
  return text + (std::ranges::any_of(execution.choices, isGiven) ? ", on any device with the given features."
                                                                 : ", on any device.");
}

std::string engineName(Engine engine) {
  if (engine == Engine::Graph) return "graph";
  return engine == Engine::Both ? "both" : "smt";
}

/// Z3's formula grows with the accesses times the square of the dependencies between them, and each
/// possible alias is a query of its own over all the others.
Engine engineFor(const Execution& execution, const CheckOptions& options) {
  constexpr std::size_t mostAliasesForZ3 = 32;
  if (options.engine != Engine::Auto) return options.engine;
  const bool small = execution.accesses.size() <= CheckOptions::mostAccessesForZ3 &&
                     execution.dependencies.size() <= CheckOptions::mostDependenciesForZ3 &&
                     execution.possibleAliases.size() <= mostAliasesForZ3;
  return small || options.emitQuery ? Engine::Smt : Engine::Graph;
}

class Check {
 public:
  Check(const CheckOptions& options, Checker& checker, Result& result)
      : options_(options), checker_(checker), result_(result), deadline_(options.timeout) {}

  void decide(const std::shared_ptr<const Subject>& subject, const Outline& outline) {
    result_.races.subject = result_.possible.subject = result_.allowed.subject = subject;
    engine_ = engineFor(subject->execution, options_);
    result_.engine = engineName(engine_);
    // Most proofs need no reading, and a long input should then be judged once.
    const RuleSet fewest = withOnly(options_.rules, options_.granted);
    const bool triesFewest = engine_ == Engine::Graph && fewest != options_.rules && result_.unknowns.empty();
    std::vector<Slice> slices;
    if (triesFewest && isProved(*subject, outline, fewest, &slices)) return;
    // Readings only add links, so the pairs that decide without them decide with them too. A small input is
    // cut anew, so that both engines report the same pairs.
    if (subject->execution.accesses.size() <= CheckOptions::mostAccessesForZ3) slices.clear();
    judge(*subject, std::move(slices));
    if (!result_.races.list.empty() || result_.hasUnknowns()) return;
    const auto proves = [&](const RuleSet& rules) {
      const bool failedBefore = triesFewest && rules == fewest && result_.allowed.list.empty();
      return !failedBefore && isProved(*subject, outline, rules);
    };
    result_.readings = readingsNeeded(options_.rules, proves, options_.granted);
  }

  /// These are warnings, which the graph engine finds whichever engine gave the verdict.
  void findEdgeRaces(const Scenario& bare) {
    const Scenario scenario = backToBack(bare);
    std::shared_ptr<const Subject> subject;
    std::optional<GraphEngine> graph;
    std::vector<Slice> slices;
    std::vector<Finding> findings;
    try {
      subject = subjectOf(scenario, outlineOf(scenario), options_.rules);
      graph.emplace(subject->execution, options_.rules);
      slices = slicesOf(subject->execution, options_.rules, deadline_, PairSelection::ForGivenMasks);
      graph->findRaces(slices, deadline_, findings);
    } catch (const Undecided& reason) {
      result_.warnings.push_back({"back-to-back",
                                  fmt::format("the pass's edges are not fully checked: {}", reason.what()),
                                  bare.origin});
    }
    if (!graph) return;
    const auto crossesEdge = [](const Access& first, const Access& second) {
      return !inOneInstance(first, second);
    };
    result_.backToBack = {
        subject, diagnose(*subject, slices, std::move(findings), *graph, deadline_, crossesEdge).races};
  }

 private:
  void judge(const Subject& subject, std::vector<Slice> slices) {
    std::vector<Finding> findings;
    GraphEngine graph(subject.execution, options_.rules);
    untilUndecided(subject.scenario.origin, [&] {
      if (slices.empty())
        slices = slicesOf(subject.execution, options_.rules, deadline_, PairSelection::ForGivenMasks);
      if (engine_ == Engine::Graph) {
        graph.findRaces(slices, deadline_, findings);
      } else {
        solve(subject, slices, findings);
      }
    });
    if (engine_ != Engine::Graph) recheck(subject, slices, graph, findings);
    if (engine_ != Engine::Graph && solved_) {
      untilUndecided(subject.scenario.origin, [&] {
        if (engine_ == Engine::Both) compareWithUnpruned(subject, slices, findings);
        if (options_.emitQuery) emitQueries(subject, !findings.empty());
      });
    }
    Diagnosed diagnosed = diagnoseWithGuesses(subject, slices, std::move(findings), graph, deadline_);
    if (!diagnosed.complete && result_.unknowns.empty()) reportTimeOut(subject.scenario.origin);
    for (Race& race : diagnosed.races) {
      Races& found = race.guess == Guess::None ? result_.races : result_.possible;
      (options_.allows(race, subject.execution) ? result_.allowed : found).list.push_back(std::move(race));
    }
  }

  /// By the graph engine: whether, under these rules, there are no races but of causes that were allowed.
  bool isProved(const Subject& given, const Outline& outline, const RuleSet& rules,
                std::vector<Slice>* ofGiven = nullptr) {
    try {
      const std::shared_ptr<const Subject> other = lowersAlike(given.scenario, given.rules, rules)
                                                       ? nullptr
                                                       : subjectOf(given.scenario, outline, rules);
      const Subject& subject = other ? *other : given;
      std::vector<Slice> own;
      std::vector<Slice>& slices = ofGiven != nullptr && !other ? *ofGiven : own;
      slices = slicesOf(subject.execution, rules, deadline_, PairSelection::ForGivenMasks);
      GraphEngine graph(subject.execution, rules);
      if (result_.allowed.list.empty()) return !graph.findsRace(slices, deadline_);
      std::vector<Finding> findings;
      graph.findRaces(slices, deadline_, findings);
      const Diagnosed diagnosed = diagnoseWithGuesses(subject, slices, std::move(findings), graph, deadline_);
      return diagnosed.complete && std::ranges::all_of(diagnosed.races, [&](const Race& race) {
               return options_.allows(race, subject.execution);
             });
    } catch (const Undecided&) {
      return false;
    }
  }

  void reportTimeOut(const Origin& origin) {
    result_.unknowns.push_back(
        {"timeout", fmt::format("the check did not finish within {} s", options_.timeout.count()), origin,
         engine_ == Engine::Graph ? "raise --timeout" : "raise --timeout, or try --engine graph"});
  }

  template <class Work>
  void untilUndecided(const Origin& origin, Work work) {
    try {
      work();
    } catch (const TimedOut&) {
      reportTimeOut(origin);
    } catch (const Undecided& reason) {
      result_.unknowns.push_back({"too-large", reason.what(), origin});
    }
  }

  void solve(const Subject& subject, const std::vector<Slice>& slices, std::vector<Finding>& findings) {
    smt::findRaces(checker_.solver(), {&subject.execution, &slices, options_.rules, deadline_}, findings);
    solved_ = true;
  }

  /// No pair is left out on account of the masks, so a query stays right when one is edited.
  void emitQueries(const Subject& subject, bool racy) {
    constexpr std::size_t mostLinks = 100'000;
    auto slices = unprunedSlicesOf(subject.execution, options_.rules, deadline_, mostLinks);
    const bool hasEveryPair = slices.has_value();
    if (!slices) slices = slicesOf(subject.execution, options_.rules, deadline_, PairSelection::Deciding);
    if (racy == smt::emitQueries(checker_.solver(), subject.scenario,
                                 {&subject.execution, &*slices, options_.rules, deadline_}, hasEveryPair,
                                 options_.emitQuery))
      return;
    result_.contradictions.push_back({"engines-disagree",
                                      "the written query has another answer than the check",
                                      subject.scenario.origin, pleaseReport});
  }

  void contradict(const Subject& subject, const Slice& slice, Pair pair, std::string_view what) {
    const Touch& a = slice.touches[pair.first];
    const Touch& b = slice.touches[pair.second];
    result_.contradictions.push_back(
        {"engines-disagree",
         fmt::format("{}: {} and {}, on {}", what, describe(subject.scenario, subject.execution, *a.access),
                     describe(subject.scenario, subject.execution, *b.access),
                     describe(subject.scenario, subject.execution, b.cell)),
         subject.execution.operations[b->operation].origin, pleaseReport});
  }

  /// The graph engine replays each of Z3's witnesses, and with both engines looks for races that Z3 missed.
  void recheck(const Subject& subject, const std::vector<Slice>& slices, GraphEngine& graph,
               std::vector<Finding>& findings) {
    std::set<std::pair<std::uint32_t, Pair>> found;
    std::erase_if(findings, [&](const Finding& finding) {
      found.emplace(finding.slice, finding.pair);
      if (graph.races(slices[finding.slice], finding.pair, finding.choices)) return false;
      contradict(subject, slices[finding.slice], finding.pair, "the graph engine rejects Z3's witness");
      return true;
    });
    if (engine_ != Engine::Both || !solved_) return;
    std::vector<Finding> byGraph;
    untilUndecided(subject.scenario.origin, [&] { graph.findRaces(slices, deadline_, byGraph); });
    for (Finding& finding : byGraph) {
      if (found.contains({finding.slice, finding.pair})) continue;
      contradict(subject, slices[finding.slice], finding.pair, "only the graph engine finds a race");
      findings.push_back(std::move(finding));
    }
  }

  /// Both engines judge only the pairs that pruning leaves. This judges all, and passes over no dependency.
  void compareWithUnpruned(const Subject& subject, const std::vector<Slice>& pruned,
                           const std::vector<Finding>& findings) {
    constexpr std::size_t mostLinks = 2'000'000;
    const auto slices = unprunedSlicesOf(subject.execution, options_.rules, deadline_, mostLinks);
    if (!slices) return;
    const auto keyOf = [](const Slice& slice) {
      const Location& cell = slice.touches.front().cell;
      return std::tuple(slice.ifAliased, cell.resource, cell.aspects.bits, cell.mipLevels.begin,
                        cell.elements.begin);
    };
    GraphEngine engine(subject.execution, options_.rules, std::numeric_limits<std::uint32_t>::max());
    const Guesses guesses(pruned, findings, engine);
    std::map<decltype(keyOf(Slice{})), bool> racy;  // And whether certainly.
    for (const Finding& finding : findings) {
      const std::vector<Touch>& touches = pruned[finding.slice].touches;
      racy[keyOf(pruned[finding.slice])] |=
          guesses.between(*touches[finding.pair.first].access, *touches[finding.pair.second].access) ==
          Guess::None;
    }
    // Whether the other guesses count depends on which further pairs race.
    const auto isPlain = [](const Access& one) {
      return one.guess == Guess::None || one.guess == Guess::Bytes;
    };
    std::vector<Finding> all;
    engine.findRaces(*slices, deadline_, all);
    for (const Finding& finding : all) {
      const Slice& slice = (*slices)[finding.slice];
      const Access& a = *slice.touches[finding.pair.first].access;
      const Access& b = *slice.touches[finding.pair.second].access;
      const bool isCertain = isPlain(a) && isPlain(b) && guesses.between(a, b) == Guess::None;
      const auto [known, isNew] = racy.try_emplace(keyOf(slice), true);
      if (isNew || (isCertain && !std::exchange(known->second, true)))
        contradict(subject, slice, finding.pair, "pruning hides a race");
    }
  }

  const CheckOptions& options_;
  Checker& checker_;
  Result& result_;
  Deadline deadline_;
  Engine engine_ = Engine::Auto;
  bool solved_ = false;
};

}  // namespace

Checker::Checker() = default;
Checker::~Checker() = default;

smt::Solver& Checker::solver() {
  if (!solver_) solver_ = std::make_unique<smt::Solver>();
  return *solver_;
}

Result Checker::check(Input input, const CheckOptions& options) {
  if (input.trace) return input.trace->check(*this, input, options);
  Result result;
  result.file = input.file;
  result.name = input.name;
  result.errors = input.errors;
  result.warnings = input.warnings;
  if (!result.errors.empty()) return result;
  const Outline outline = outlineOf(input.scenario, options.rules);
  result.errors = outline.errors;
  if (!result.errors.empty()) return result;

  result.unknowns = input.notModelled;
  append(result.unknowns, notModelled(input.scenario));
  const Origin origin = input.scenario.origin;
  std::shared_ptr<const Subject> subject;
  try {
    subject = subjectOf(std::move(input.scenario), outline, options.rules);
  } catch (const Undecided& reason) {
    result.engine = engineName(options.engine == Engine::Auto ? Engine::Graph : options.engine);
    result.unknowns.push_back({"too-large", reason.what(), origin});
    result.verdict = Verdict::Unknown;
    return result;
  }
  const Scenario& scenario = subject->scenario;
  result.assumptions = assumptionsOf(scenario, outline);
  append(result.warnings, warningsFor(scenario, outline, subject->execution, options.rules));
  Check check(options, *this, result);
  check.decide(subject, outline);
  if (scenario.bare && !options.allow.contains("back-to-back")) check.findEdgeRaces(scenario);
  std::erase_if(result.warnings, [&](const Diagnostic& warning) {
    return options.allow.contains(warning.rule) || options.allow.contains(warning.vuid);
  });

  if (!result.allowed.list.empty())
    result.assumptions.emplace_back("The races that --allow turns into warnings do no harm.");
  if (!result.races.list.empty()) {
    result.verdict = Verdict::Race;
  } else if (result.hasUnknowns()) {
    result.verdict = Verdict::Unknown;
  } else {
    result.verdict = Verdict::RaceFree;
    result.proved = whatIsProved(*subject);
  }
  return result;
}

}  // namespace passproof
