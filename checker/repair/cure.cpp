#include "checker/repair/cure.hpp"

#include <set>
#include <utility>

#include "checker/diagnosis/diagnosis.hpp"
#include "checker/repair/remedies.hpp"
#include "checker/repair/trial.hpp"
#include "model/rulebook/words.hpp"

namespace passproof {
namespace {

/// A trial costs about as much as there are commands and accesses. Each race has trials of its own while one
/// for each costs no more than this. In a larger input the races share them.
constexpr std::size_t workOfSeparateTrials = 20'000;
constexpr std::size_t workOfAllTrials = 1'000'000;
constexpr std::size_t fewestTrials = 12;

/// A pair, and how far down its remedies it has come.
struct Patient {
  const PairToOrder* pair;
  std::size_t nextRemedy = 0;
  std::vector<Change> changes{};
  bool incurable = false;
  bool shares = true;  ///< Its new barrier or semaphore may be that of an earlier pair.
};

struct Treatment {
  Race* race;
  std::vector<Patient> patients{};
};

class Curer {
 public:
  Curer(const Subject& subject, GraphEngine& engine, const Deadline& deadline)
      : subject_(subject), remedies_(subject, engine), trials_(subject, deadline) {}

  void run(std::vector<Treatment>& treatments) {
    const std::size_t size = subject_.execution.accesses.size() + subject_.scenario.commands.size();
    trialsLeft_ = std::max(fewestTrials, workOfAllTrials / size);
    std::vector<Treatment*> all;
    for (Treatment& treatment : treatments) {
      begin(treatment);
      all.push_back(&treatment);
    }
    if (all.size() * size > workOfSeparateTrials) return settle(all);
    for (Treatment* treatment : all) settle({treatment});
  }

 private:
  /// A remedy covers all that two operations do to a cell, so their other pairs wait to see if they need one.
  void begin(Treatment& treatment) {
    std::set<std::tuple<const Slice*, OperationId, OperationId>> seen;
    for (Patient& patient : treatment.patients) {
      const PairToOrder& pair = *patient.pair;
      if (seen.emplace(pair.slice, pair.first()->operation, pair.second()->operation).second)
        advance(patient);
    }
  }

  void advance(Patient& patient) {
    patient.changes = remedies_.next(*patient.pair, patient.nextRemedy);
    patient.incurable = patient.changes.empty() || patient.changes.front().kind == Change::Kind::Advice;
  }

  /// One new barrier, semaphore or host wait serves all the pairs that it stands between.
  void share(Change& change, const PairToOrder& pair, const std::vector<Change>& others) const {
    const Scenario& scenario = subject_.scenario;
    const Operation& first = subject_.execution.operations[pair.first()->operation];
    const Operation& second = subject_.execution.operations[pair.second()->operation];
    const bool outside = !inOneInstance(*pair.first().access, *pair.second().access);
    for (const Change& other : others) {
      if (other.kind != change.kind || !change.isAtCommand() || other.owner >= change.owner || other.after ||
          change.after || other.flags != change.flags || other.nextFrame != change.nextFrame ||
          scenario.commands[other.owner].queue != scenario.commands[change.owner].queue ||
          scenario.commands[other.owner].inSetup != scenario.commands[change.owner].inSetup)
        continue;
      const bool between = first.frame != second.frame || first.command < other.owner;
      const bool serves =
          change.kind == Change::Kind::AddSemaphore
              ? other.item == change.item && other.signaller >= change.signaller &&
                    scenario.commands[change.owner].as<Present>() == nullptr &&
                    scenario.commands[other.owner].as<Present>() == nullptr
              : change.kind == Change::Kind::AddHostWait || (change.kind == Change::Kind::AddBarrier &&
                                                             outside != remedies_.isInInstance(other.owner));
      if (!between || !serves) continue;
      change.owner = other.owner;
      return;
    }
  }

  [[nodiscard]] std::vector<Change> cureOf(const Treatment& treatment) const {
    std::vector<Change> cure;
    for (const Patient& patient : treatment.patients) {
      for (Change change : patient.changes) {
        if (patient.shares) share(change, *patient.pair, cure);
        merge(cure, change);
      }
    }
    remedies_.permitBarriers(cure);
    preserveAcross(subject_.scenario, cure);
    return cure;
  }

  /// Tries the races together until each has a cure or has run out of remedies.
  void settle(std::vector<Treatment*> open) {
    while (!open.empty() && trialsLeft_ > 0) {
      --trialsLeft_;
      std::vector<Change> changes;
      std::vector<const PairToOrder*> pairs;
      for (const Treatment* treatment : open) {
        for (const Change& change : cureOf(*treatment)) merge(changes, change);
        for (const Patient& patient : treatment->patients) {
          if (!patient.incurable) pairs.push_back(patient.pair);
        }
      }
      preserveAcross(subject_.scenario, changes);
      const Trials::Outcome outcome = pairs.empty() ? Trials::Outcome{} : trials_.run(changes, pairs);
      if (!outcome.harms) {
        std::erase_if(open, [&](Treatment* treatment) { return concludes(*treatment, outcome); });
      } else if (open.size() == 1) {
        withdraw(*open.front());
      } else {
        const auto middle = open.begin() + std::ssize(open) / 2;
        settle({open.begin(), middle});
        open.erase(open.begin(), middle);
      }
    }
  }

  /// Moves the pairs that still race on to their next remedies. If there are none, the race has its cure.
  bool concludes(Treatment& treatment, const Trials::Outcome& outcome) {
    const auto stillRaces = [&](const Patient& patient) { return outcome.racing.contains(patient.pair); };
    const bool ownFailed = std::ranges::any_of(
        treatment.patients, [&](const Patient& one) { return stillRaces(one) && !one.changes.empty(); });
    bool cured = true;
    for (Patient& patient : treatment.patients) {
      if (!stillRaces(patient)) continue;
      cured = false;
      const bool mayHaveShared =
          &patient != &treatment.patients.front() && std::exchange(patient.shares, false);
      if (patient.changes.empty() ? !ownFailed : !mayHaveShared) advance(patient);
    }
    const auto hasNothing = [](const Patient& one) { return one.incurable && one.changes.empty(); };
    if (cured && std::ranges::none_of(treatment.patients, hasNothing))
      treatment.race->cure = cureOf(treatment);
    return cured;
  }

  /// The changes that can take order away are the likeliest to have done the harm.
  void withdraw(Treatment& treatment) {
    const auto isRisky = [](const Patient& one) { return std::ranges::any_of(one.changes, mayRemoveOrder); };
    const bool anyRisky = std::ranges::any_of(treatment.patients, isRisky);
    for (Patient& patient : treatment.patients) {
      if (!patient.incurable && !patient.changes.empty() && (!anyRisky || isRisky(patient))) advance(patient);
    }
  }

  const Subject& subject_;
  Remedies remedies_;
  Trials trials_;
  std::size_t trialsLeft_ = 0;
};

/// On one queue the nearest chain has only barriers, so it would blame another thing than the cure changes.
void blameSemaphore(const Subject& subject, const PairToOrder& pair, Race& race) {
  const Change& change = race.cure.front();
  const bool ofWait = change.kind == Change::Kind::WidenWait;
  const Touch& a = pair.first();
  const Touch& b = pair.second();
  if ((!ofWait && change.kind != Change::Kind::WidenSignal) || a->at.queue != b->at.queue ||
      a->role == Role::Presentation || b->role == Role::Presentation || b->stage == stage::host ||
      (race.cause != Cause::StageNotCovered && race.cause != Cause::NoDependency))
    return;
  for (const Dependency& one : subject.execution.dependencies) {
    const Sync& sync = subject.execution.syncs[one.sync];
    if (sync.kind != Sync::Kind::Semaphore || !one.first.contains(a->at) || !one.second.contains(b->at) ||
        (ofWait ? sync.owner != change.owner || sync.item != change.item : sync.signal != change.owner))
      continue;
    race.explanation = explanationOf(subject, a, b, sync);
    return;
  }
}

}  // namespace

void cureRaces(const Subject& subject, GraphEngine& engine, std::span<const PairToOrder> pairs,
               std::vector<Race>& races, const Deadline& deadline) {
  if (races.empty()) return;
  std::vector<Treatment> treatments;
  treatments.reserve(races.size());
  for (Race& race : races) treatments.push_back({&race});
  for (const PairToOrder& pair : pairs) treatments[pair.race].patients.push_back({&pair});
  try {
    Curer(subject, engine, deadline).run(treatments);
  } catch (const Undecided&) {  // NOLINT(*-empty-catch): the races stand, with the cures that have passed.
  }
  for (const Treatment& treatment : treatments) {
    Race& race = *treatment.race;
    for (const Change& change : race.cure) {
      if (change.kind == Change::Kind::Advice) race.notes.push_back("the work must change: " + change.advice);
    }
    if (race.cure.empty() || !race.cure.front().edits()) continue;
    // A race stands at what was meant to prevent it.
    race.origin = originOf(race.cure.front(), subject.scenario, race.origin);
    blameSemaphore(subject, *treatment.patients.front().pair, race);
  }
}

}  // namespace passproof
