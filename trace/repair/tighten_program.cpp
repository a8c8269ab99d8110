// Removes the barriers that a run did not need, and narrows the others to the work around them.
#include <fmt/format.h>

#include "checker/usage/checks.hpp"
#include "model/vulkan/stages.hpp"
#include "trace/repair/barrier_uses.hpp"
#include "trace/repair/revision.hpp"
#include "trace/repair/trial.hpp"

namespace passproof::trace {
namespace {

struct Side {
  Member stages;
  Member types;

  [[nodiscard]] const Expansion& scope() const {
    return stages == SrcStages ? firstSynchronizationScope() : secondSynchronizationScope();
  }
};
constexpr std::array bothSides = {Side{SrcStages, SrcTypes}, Side{DstStages, DstTypes}};

constexpr StageMask everyStage = stage::allCommands | stage::allGraphics;

/// The written bits that name some of what is used, with those that stand for everything spelt out.
StageMask stagesFor(StageMask written, StageMask used, const Expansion& scope) {
  StageMask result = namedStages()(written & everyStage) & used;
  for (const StageMask bit : written.without(everyStage).each()) {
    if (namedStages()(bit).any(used)) result |= bit;
  }
  return result | (used & scope(written)).without(scope(result));
}

AccessMask typesFor(AccessMask written, AccessMask used) {
  const AccessMask catchAll = access_type::memoryRead | access_type::memoryWrite;
  AccessMask result = namedAccessTypes()(written & catchAll) & used;
  for (const AccessMask bit : written.without(catchAll).each()) {
    if (namedAccessTypes()(bit).any(used)) result |= bit;
  }
  return result;
}

AccessMask writesIn(AccessMask types) {
  AccessMask result;
  for (const AccessMask one : types.each()) result |= isWrite(one) ? one : AccessMask{};
  return result;
}

class ProgramTightening {
 public:
  explicit ProgramTightening(RepairSession& session)
      : session_(session), program_(session.program), trial_(session, {}) {}

  ProgramRevision run() {
    ProgramRevision revision;
    revision.result = session_.play({}, [&](const Result& stretch, const auto& /*sources*/) {
      addBarrierUses(session_, stretch, uses_);
      trial_.offer(stretch);
    });
    Result& before = revision.result;
    if (before.verdict == Verdict::Invalid) return revision;
    if (!before.unknowns.empty()) {
      revision.notes.emplace_back("every barrier stays, since any may serve what is not checked");
      return revision;
    }
    sortOut(revision.notes);
    try {
      revision.plan = trial_.search(steps());
    } catch (const Undecided& reason) {
      before.unknowns.push_back(
          {"too-large", fmt::format("the barriers could not be judged: {}", reason.what())});
      if (before.verdict == Verdict::RaceFree) before.verdict = Verdict::Unknown;
    }
    if (revision.plan == Plan{}) return revision;
    Result after = session_.check(revision.plan);
    if (const std::string what = whatIsWorse(after, before); !what.empty()) {
      before.contradictions.push_back({"engines-disagree",
                                       "the barriers that seemed needless would bring " + what,
                                       {},
                                       "this is a fault in passproof; please report it with the input"});
      revision.plan = {};
      return revision;
    }
    revision.result = std::move(after);
    return revision;
  }

 private:
  /// A race that was there may get another cause, and so be counted otherwise.
  static std::string whatIsWorse(const Result& after, const Result& before) {
    if (!after.errors.empty()) return "an error: " + after.errors.front().message;
    if (!after.unknowns.empty()) return "a reason for `unknown`: " + after.unknowns.front().message;
    for (const Races Result::*races : {&Result::races, &Result::possible, &Result::allowed}) {
      if ((before.*races).list.empty() && !(after.*races).list.empty()) return "a race";
    }
    for (const Diagnostic& one : after.warnings) {
      const auto isAlike = [&](const Diagnostic& other) {
        return other.rule == one.rule && other.vuid == one.vuid;
      };
      if (std::ranges::none_of(before.warnings, isAlike)) return "a warning: " + one.message;
    }
    return {};
  }

  [[nodiscard]] const char* reasonToKeep(PartIndex part, const BarrierUse& use) const {
    if (namesHost(masksOf(Plan{}.valuesOf(program_, part))))
      return "they serve the host, whose accesses a trace does not show";
    if (use.isAtRace) return "they stand between the accesses of a race, whose cure may need them";
    if (use.isBound) return "they belong to an ownership transfer or an event";
    if (program_.parts[part].isShared) return "they cover memory that another program or API may use";
    return use.isFollowed
               ? nullptr
               : "the work that they may be meant for is not in the recording, or comes after a host wait";
  }

  void sortOut(std::vector<std::string>& notes) {
    std::map<std::string, std::uint64_t> kept;
    for (const auto& [part, use] : uses_) {
      if (const char* reason = reasonToKeep(part, use)) {
        kept[reason] += program_.parts[part].count;
      } else {
        open_.insert(part);
      }
    }
    for (const auto& [reason, count] : kept)
      notes.push_back(fmt::format("barriers that stay as they are, since {}: {}", reason, count));
  }

  /// The parts that share a stage mask with this one, and are still there.
  [[nodiscard]] std::vector<PartIndex> sharing(const Plan& plan, PartIndex part) const {
    std::vector<PartIndex> parts;
    for (PartIndex other = 0; other < program_.parts.size(); ++other) {
      const SitePart& about = program_.parts[other];
      const bool isThere = uses_.contains(other) || about.kind != SitePart::Kind::ExecutionBarrier;
      if (about.masks[SrcStages] == program_.parts[part].masks[SrcStages] && isThere &&
          plan.has(program_, other))
        parts.push_back(other);
    }
    return parts;
  }

  /// Sets one side's stages, with the access types that they can make. It leaves alone what would gain
  /// nothing.
  void setSide(Plan& plan, std::span<const PartIndex> parts, Side side, StageMask stages, bool byUse) const {
    const MaskIndex stagesMask = program_.parts[parts.front()].masks[side.stages];
    const bool second = program_.masks[stagesMask].secondGeneration;
    const StageMask old{plan.valueOf(program_, stagesMask)};
    stages = (stages & old) | spelling(stages.without(old), second);
    if (stages.empty() || !side.scope()(old).all(side.scope()(stages))) return;
    if (side.scope()(stages) != side.scope()(old)) plan.set(program_, stagesMask, stages.bits);
    for (const PartIndex part : parts) {
      const MaskIndex typesMask = program_.parts[part].masks[side.types];
      const AccessMask written{plan.valueOf(program_, typesMask)};
      const StageMask now{plan.valueOf(program_, stagesMask)};
      const AccessMask used{bitsOf(uses_.at(part).around, {})[side.types]};
      const auto effectOf = [&](AccessMask types) {
        return side.types == SrcTypes ? writesIn(namedAccessTypes()(types)) : namedAccessTypes()(types);
      };
      AccessMask types = byUse && !used.empty() ? typesFor(written, effectOf(used)) : written;
      types = (types & written) | spelling(types.without(written), second);
      if (effectOf(types).all(effectOf(written))) types = written;
      plan.set(program_, typesMask, types.without(unsupportedTypes(now, types)).bits);
    }
  }

  void narrow(Plan& plan, PartIndex part, Side side, std::optional<StageMask> dropped) const {
    const std::vector<PartIndex> parts = sharing(plan, part);
    if (parts.empty() || parts.front() != part ||
        !std::ranges::all_of(parts, [&](PartIndex one) { return open_.contains(one); }))
      return;
    const StageMask written{plan.valueOf(program_, program_.parts[part].masks[side.stages])};
    if (dropped) {
      if (written.any(*dropped) && side.scope()(written.without(*dropped)) != side.scope()(written))
        setSide(plan, parts, side, written.without(*dropped), false);
      return;
    }
    StageMask used;
    for (const PartIndex one : parts) {
      const StageMask seen{bitsOf(uses_.at(one).around, {})[side.stages]};
      used |= seen;
      if (!seen.empty()) continue;
      // Where a host wait has parted a barrier from its work, only its access types say what that is.
      const StageMask meant =
          stagesSupporting(namedAccessTypes()(AccessMask{plan.valuesOf(program_, one)[side.types]}));
      if (!meant.empty() && written.any(everyStage)) return;
      used |= namedStages()(written) & meant;
    }
    setSide(plan, parts, side, stagesFor(written, used, side.scope()), true);
  }

  /// Of two barriers that can stand in for each other, the one that covers more goes.
  [[nodiscard]] std::vector<Trial::Step> steps() const {
    std::vector<PartIndex> parts(open_.rbegin(), open_.rend());
    std::ranges::stable_partition(parts, [&](PartIndex part) { return !isOnResource(part); });
    std::vector<Trial::Step> all;
    for (const PartIndex part : parts) {
      if (!uses_.at(part).writes) all.emplace_back([part](Plan& plan) { plan.removed.insert(part); });
    }
    for (const PartIndex part : parts) {
      for (const Side side : bothSides) {
        all.emplace_back([this, part, side](Plan& plan) { narrow(plan, part, side, std::nullopt); });
        // The work around a memory barrier is all work, so its stages are tried one by one as well.
        const StageMask used{isOnResource(part) ? 0 : bitsOf(uses_.at(part).around, {})[side.stages]};
        for (const StageMask bit : (used | spelling(used, false)).each())
          all.emplace_back([this, part, side, bit](Plan& plan) { narrow(plan, part, side, bit); });
      }
    }
    return all;
  }

  [[nodiscard]] bool isOnResource(PartIndex part) const {
    const SitePart::Kind kind = program_.parts[part].kind;
    return kind == SitePart::Kind::BufferBarrier || kind == SitePart::Kind::ImageBarrier;
  }

  RepairSession& session_;
  Program& program_;
  Trial trial_;
  BarrierUses uses_;
  std::set<PartIndex> open_;  ///< The parts that may change.
};

}  // namespace

ProgramRevision tightenProgram(RepairSession& session) { return ProgramTightening(session).run(); }

}  // namespace passproof::trace
