// Takes each race's cure to its sites and checks again, until nothing more is cured. Then it takes back what
// the other changes have made needless.
#include <fmt/format.h>

#include <utility>

#include "trace/repair/revision.hpp"
#include "trace/repair/site_cures.hpp"
#include "trace/repair/trial.hpp"

namespace passproof::trace {
namespace {

/// A cure can bring a race to light that followed from the cured one. Programs need two or three.
constexpr std::size_t mostRounds = 16;
/// Each takes a check of the whole trace.
constexpr std::size_t mostWholeTrials = 6;

/// Whether a result has a warning or a reason for `unknown` of a kind that the other lacks.
std::vector<const Diagnostic*> newIn(const Diagnostics& after, const Diagnostics& before) {
  std::vector<const Diagnostic*> found;
  for (const Diagnostic& one : after) {
    const auto isAlike = [&](const Diagnostic& other) {
      return other.rule == one.rule && other.vuid == one.vuid;
    };
    if (std::ranges::none_of(before, isAlike)) found.push_back(&one);
  }
  return found;
}

class ProgramFix {
 public:
  explicit ProgramFix(RepairSession& session) : session_(session), program_(session.program) {}

  ProgramRevision run() {
    ProgramRevision revision;
    Result last = round();
    const Diagnostics warnings = last.warnings;
    if (last.verdict == Verdict::Invalid || (last.races.list.empty() && last.possible.list.empty()))
      return {{}, std::move(last)};
    for (std::size_t count = 1; count < mostRounds; ++count) {
      if (forCertain_ == plan_ && forPossible_ == plan_) break;
      if (forCertain_ == plan_ && !revision.certain) revision.certain = plan_;
      const Plan before = std::exchange(plan_, forCertain_ == plan_ ? forPossible_ : forCertain_);
      Result next = round();
      if (plan_.corrections != before.corrections && misleads(next, last)) {
        const bool ofLayouts = plan_.corrections.initialLayouts != before.corrections.initialLayouts;
        correcting_ = ofLayouts ? Correcting::RangesAndWaits : Correcting::Nothing;
        plan_ = before;
        next = round();
      }
      last = std::move(next);
    }
    Plan smaller = withoutNeedless(last);
    for (Plan* plan : {&smaller, &plan_}) {
      permitBarriers(program_, inSubpasses_, *plan);
      revision.plan = *plan;
      revision.result = session_.check(*plan);
      if (!isWorse(revision.result, last)) break;
    }
    for (const Diagnostic* warning : newIn(revision.result.warnings, warnings))
      revision.notes.push_back("with these changes there is a new warning: " + warning->message);
    return revision;
  }

 private:
  Result round() {
    forCertain_ = forPossible_ = plan_;
    inSubpasses_.clear();
    trial_ = std::make_unique<Trial>(session_, plan_);
    return session_.play(plan_, [&](const Result& stretch, const std::vector<Source>& sources) {
      addCures(session_, stretch.races, sources, plan_, correcting_, forCertain_);
      addCures(session_, stretch.possible, sources, plan_, correcting_, forPossible_);
      inSubpasses_.merge(barriersInSubpasses(session_, *stretch.races.subject));
      trial_->offer(stretch);
    });
  }

  /// A correction that suits the calls that race may not suit the others. For a layout, only a trace whose
  /// layouts are all followed, and all match, shows that it does.
  [[nodiscard]] bool misleads(const Result& result, const Result& before) const {
    const std::string mismatch = "layout-mismatch";
    const auto hidesOne = [&](const std::string& allowed) {
      return allowed == mismatch || allowed.starts_with("VUID");
    };
    const bool layoutsHold = result.unknowns.empty() &&
                             std::ranges::none_of(session_.options.allow, hidesOne) &&
                             std::ranges::count(result.warnings, mismatch, &Diagnostic::rule) == 0;
    return result.verdict == Verdict::Invalid || !newIn(result.warnings, before.warnings).empty() ||
           !newIn(result.unknowns, before.unknowns).empty() ||
           (!plan_.corrections.initialLayouts.empty() && !layoutsHold);
  }

  static bool isWorse(const Result& result, const Result& other) {
    return result.verdict == Verdict::Invalid || result.races.list.size() > other.races.list.size() ||
           result.possible.list.size() > other.possible.list.size() ||
           !newIn(result.unknowns, other.unknowns).empty() || result.readings.size() > other.readings.size();
  }

  void takeBack(Plan& plan, PartIndex part, std::span<const Member> members) const {
    for (const Member member : members) plan.values.erase(program_.parts[part].masks[member]);
  }

  /// The dearest changes are tried first. A new dependency replaces an implicit one, so no mask can stand for
  /// its absence.
  [[nodiscard]] std::vector<Trial::Step> stepsBack() const {
    static constexpr std::array sides = {std::array{SrcStages, SrcTypes}, std::array{DstStages, DstTypes}};
    std::vector<Trial::Step> steps;
    std::vector<PartIndex> added = plan_.added;
    std::ranges::stable_sort(added, std::greater<>(),
                             [&](PartIndex part) { return program_.parts[part].count; });
    for (const PartIndex part : added) {
      if (program_.parts[part].kind != SitePart::Kind::NewBarrier) continue;
      steps.emplace_back([this, part](Plan& plan) {
        std::erase(plan.added, part);
        takeBack(plan, part, allMembers);
      });
    }
    for (PartIndex part = 0; part < program_.parts.size(); ++part) {
      const SitePart& about = program_.parts[part];
      if (isNew(about) || about.kind == SitePart::Kind::Wait || about.kind == SitePart::Kind::Signal ||
          !plan_.changes(program_, part))
        continue;
      steps.emplace_back([this, part](Plan& plan) { takeBack(plan, part, allMembers); });
      for (const std::span<const Member> side : sides) {
        steps.emplace_back([this, part, side](Plan& plan) { takeBack(plan, part, side); });
        steps.emplace_back([this, part, side](Plan& plan) { takeBack(plan, part, side.last(1)); });
      }
    }
    return steps;
  }

  /// The changes that only the whole trace can judge, each as the step that takes it back.
  [[nodiscard]] std::vector<Trial::Step> wholeStepsBack() const {
    std::vector<Trial::Step> steps;
    steps.reserve(plan_.idles.size() + plan_.waits.size());
    for (const auto& idle : plan_.idles) steps.emplace_back([idle](Plan& plan) { plan.idles.erase(idle); });
    for (const PlannedWait& wait : plan_.waits)
      steps.emplace_back([wait](Plan& plan) { std::erase(plan.waits, wait); });
    std::set<MaskIndex> seen;
    for (const PartIndex part : plan_.added) {
      const MaskIndex mask = program_.parts[part].masks[SrcStages];
      if (program_.parts[part].kind != SitePart::Kind::NewDependency || !seen.insert(mask).second) continue;
      steps.emplace_back([this, part, mask](Plan& plan) {
        std::erase_if(plan.added,
                      [&](PartIndex twin) { return program_.parts[twin].masks[SrcStages] == mask; });
        takeBack(plan, part, allMembers);
      });
    }
    if (!plan_.corrections.initialLayouts.empty())
      steps.emplace_back([](Plan& plan) { plan.corrections.initialLayouts.clear(); });
    steps.resize(std::min(steps.size(), mostWholeTrials));
    return steps;
  }

  Plan withoutNeedless(const Result& last) {
    Plan plan = plan_;
    try {
      plan = trial_->search(stepsBack());
    } catch (const Undecided&) {
      return plan;
    }
    for (const Trial::Step& step : wholeStepsBack()) {
      Plan fewer = plan;
      step(fewer);
      // With a race left, a change that cures a part of it would seem to do nothing.
      if (fewer == Plan{} || !last.races.list.empty()) break;
      if (!isWorse(session_.play(fewer, [](const auto&... /*stretch*/) {}), last)) plan = std::move(fewer);
    }
    return plan;
  }

  RepairSession& session_;
  Program& program_;
  Correcting correcting_ = program_.knowsLayouts ? Correcting::Layouts : Correcting::RangesAndWaits;
  Plan plan_;
  /// `plan_`, with the cures of the races that it leaves.
  Plan forCertain_;
  Plan forPossible_;
  std::set<BarrierInSubpass> inSubpasses_;
  std::unique_ptr<Trial> trial_;
};

}  // namespace

ProgramRevision fixProgram(RepairSession& session) { return ProgramFix(session).run(); }

}  // namespace passproof::trace
