#include "checker/diagnosis/diagnosis.hpp"

#include <map>
#include <set>
#include <unordered_set>

#include "checker/repair/cure.hpp"
#include "model/order/conflicts.hpp"
#include "model/order/third_access.hpp"
#include "model/rulebook/third_access.hpp"

namespace passproof {
namespace {

/// A race lists this many pairs of operations, and counts the rest.
constexpr std::size_t mostPairs = 1000;
/// This many pairs of each race add to its cure.
constexpr std::size_t mostCuredPairs = 200;
/// So that thousands of races take little longer to diagnose than to find, only the first get a schedule,
/// and only the first the widest search for a chain.
constexpr std::size_t mostSchedules = 100;
constexpr std::size_t mostWideSearches = 400;
constexpr std::size_t fewCandidates = 8;

Hazard hazardOf(const Access& a, const Access& b) {
  if (!a.writes) return Hazard::WriteAfterRead;
  return b.writes ? Hazard::WriteAfterWrite : Hazard::ReadAfterWrite;
}

class Diagnosis {
 public:
  Diagnosis(const Subject& subject, GraphEngine& engine, const PairFilter& wanted)
      : subject_(subject), engine_(engine), wanted_(wanted) {}

  /// `findings` are those of one slice, in order. False if the time ran out.
  bool add(const Slice& slice, std::span<const Finding> findings, const Deadline& deadline) {
    std::unordered_set<std::uint64_t> racing;
    for (const Finding& finding : findings) racing.insert(finding.pair.key());
    for (const Finding& finding : findings) {
      const Touch& a = slice.touches[finding.pair.first];
      const Touch& b = slice.touches[finding.pair.second];
      if (wanted_ && !wanted_(*a.access, *b.access)) continue;
      if (!races_.empty() && deadline.passed()) return false;
      engine_.races(slice, finding.pair, finding.choices);
      if (followsFromAnother(slice, finding.pair, racing)) continue;
      const Cause cause = causeOf(engine_, a, b);
      record(slice, finding.pair, b, cause, finding.choices);
      if (a->writes && !a->isTransition() && b->isTransition()) addReadsBehind(slice, finding, cause);
    }
    return true;
  }

  std::vector<Race> finish(const Deadline& deadline) {
    cureRaces(subject_, engine_, toOrder_, races_, deadline);
    std::ranges::stable_sort(races_, {}, [](const Race& race) {
      return std::pair(race.pairs.front().second, race.pairs.front().first);
    });
    return std::move(races_);
  }

 private:
  /// Curing two shorter races, or one, would make this pair safe through the access between.
  bool followsFromAnother(const Slice& slice, Pair pair, const std::unordered_set<std::uint64_t>& racing) {
    for (const TouchIndex c : slice.linksBetween(pair)) {
      const bool before = racing.contains(Pair{pair.first, c}.key());
      const bool after = racing.contains(Pair{c, pair.second}.key());
      if (!before && !after) continue;
      if (before && cureJoins(slice, pair, c) && (after || engine_.safe({c, pair.second}))) return true;
      const ThirdAccess::Kind link = linkThrough(engine_.dependencies().ruleSet(), slice.touches[pair.first],
                                                 slice.touches[c], slice.touches[pair.second])
                                         .kind;
      if (link == ThirdAccess::None ||
          linkMayBeTolerated(slice.touches[pair.first], slice.touches[c], slice.touches[pair.second]))
        continue;
      // Two writes that nothing at all orders, or that draws make, are worth naming in their own right.
      if (link == ThirdAccess::VisibleRead && before && (after || slice.touches[pair.second]->fragment))
        continue;
      const bool firstHalf =
          before || (link == ThirdAccess::Direct ? engine_.safe({pair.first, c})
                                                 : isVisible(slice.touches[pair.first], slice.touches[c]));
      if (firstHalf && (after || engine_.safe({c, pair.second}))) return true;
    }
    return false;
  }

  /// `c` is the transition into the second access's subpass. What orders the first access before it is the
  /// direct dependency that makes it a link.
  [[nodiscard]] bool cureJoins(const Slice& slice, Pair pair, TouchIndex c) const {
    const Access& transition = *slice.touches[c].access;
    const Access& b = *slice.touches[pair.second].access;
    return isCertainWrite(transition) &&
           ThirdAccessRules::standsBetweenSubpasses(*slice.touches[pair.first].access, transition, b) &&
           b.inPass.value().subpass == subject_.execution.operations[transition.operation].to;
  }

  /// Where a trace has its program's lines, pairs on other lines may be another mistake.
  [[nodiscard]] CallSite siteOfCall(const Touch& touch) const {
    return subject_.scenario.commands[subject_.execution.operations[touch->operation].command].origin.site;
  }

  bool isVisible(const Touch& a, const Touch& b) {
    return engine_.ordering(a, b, inOneRegion(engine_.dependencies().ruleSet(), *a.access, *b.access))
        .visible;
  }

  /// A write that races with a transition shows as a wrong value in the reads that follow it, and
  /// that is the pair a programmer looks for.
  void addReadsBehind(const Slice& slice, const Finding& finding, Cause cause) {
    const Touch& a = slice.touches[finding.pair.first];
    const Touch& transition = slice.touches[finding.pair.second];
    for (TouchIndex index = finding.pair.second + 1; index < slice.touches.size(); ++index) {
      const Touch& b = slice.touches[index];
      if (isCertainWrite(*b.access) && b->operation != transition->operation) return;
      if (b->writes || !conflict(subject_.execution, engine_.dependencies().ruleSet(), a, b)) continue;
      std::vector<ChoiceId> choices = finding.choices;
      choices.insert(choices.end(), b->performedIf.begin(), b->performedIf.end());
      if (isVisible(a, b) || (wanted_ && !wanted_(*a.access, *b.access))) continue;
      record(slice, finding.pair, b, cause, choices);
      return;
    }
  }

  /// `racing` is the pair to cure. Its second access is `b`, or a transition before it.
  void record(const Slice& slice, Pair racing, const Touch& b, Cause cause,
              const std::vector<ChoiceId>& choices) {
    const Touch& a = slice.touches[racing.first];
    const Touch& culprit = slice.touches[racing.second];
    const Execution& execution = subject_.execution;
    const Resource& resource = execution.resources[b.cell.resource];
    const Hazard hazard = hazardOf(*a.access, *b.access);
    const auto [entry, isNew] = known_.try_emplace(
        {cause, resource.image, resource.buffer, resource.event, hazard, siteOfCall(a), siteOfCall(b)},
        races_.size());
    if (isNew) races_.push_back({hazard, cause, resource.name});
    Race& race = races_[entry->second];
    const Operation& first = execution.operations[a->operation];
    const Operation& second = execution.operations[b->operation];
    const RacingPair pair{execution.idOf(*a.access), execution.idOf(*b.access), a.cell, b.cell};
    if (listed_.insert({entry->second, first.command, first.kind, second.command, second.kind}).second) {
      if (race.pairs.size() < mostPairs) {
        race.pairs.push_back(pair);
      } else {
        ++race.pairsLeftOut;
      }
    }
    if (++cured_[entry->second] <= mostCuredPairs) toOrder_.push_back({entry->second, &slice, racing});
    if (!isNew) return;

    const NearestChain chain = nearestChain(
        engine_, a, culprit, races_.size() <= mostWideSearches ? usualCandidates : fewCandidates);
    race.origin = second.origin;
    race.explanation = explanationOf(subject_, a, culprit, cause, chain);
    race.notes = notesOn(subject_, a, b);
    if (cause == Cause::NoDependency && culprit.access != b.access)
      race.notes.emplace_back("a layout transition lies between the two, and it races with the first");
    race.witness.choices = choices;
    race.witness.oneRegion = inOneRegion(engine_.dependencies().ruleSet(), *a.access, *b.access);
    for (const NearestChain::Step& step : chain.steps)
      race.witness.chain.push_back(execution.dependencies[step.dependency].sync);
    if (races_.size() <= mostSchedules) return addSchedule(engine_, pair, race.witness);
    race.witness.whyNoSchedule = "there are too many races to search for one for each";
  }

  const Subject& subject_;
  GraphEngine& engine_;
  const PairFilter& wanted_;
  std::vector<Race> races_;
  std::map<std::tuple<Cause, std::optional<ImageIndex>, std::optional<BufferIndex>,
                      std::optional<ObjectIndex>, Hazard, CallSite, CallSite>,
           std::size_t>
      known_;
  std::set<std::tuple<std::size_t, CommandIndex, Operation::Kind, CommandIndex, Operation::Kind>> listed_;
  std::map<std::size_t, std::size_t> cured_;
  std::vector<PairToOrder> toOrder_;
};

}  // namespace

Diagnosed diagnose(const Subject& subject, const std::vector<Slice>& slices, std::vector<Finding> findings,
                   GraphEngine& engine, const Deadline& deadline, const PairFilter& wanted) {
  // The nearest pair stands for its race.
  const auto order = [&](const Finding& finding) {
    return std::tuple(finding.slice, finding.pair.second, ~finding.pair.first);
  };
  std::ranges::sort(findings, {}, order);
  Diagnosis diagnosis(subject, engine, wanted);
  for (auto begin = findings.begin(); begin != findings.end();) {
    const auto end = std::find_if(begin, findings.end(),
                                  [&](const Finding& finding) { return finding.slice != begin->slice; });
    try {
      if (!diagnosis.add(slices[begin->slice], {begin, end}, deadline))
        return {diagnosis.finish(deadline), false};
    } catch (const Undecided&) {
      return {diagnosis.finish(deadline), false};
    }
    begin = end;
  }
  return {diagnosis.finish(deadline)};
}

}  // namespace passproof
