// Takes one step at a time, and keeps each step after which nothing is worse than in the input.
#include <fmt/format.h>

#include <span>
#include <utility>

#include "checker/readings.hpp"
#include "checker/repair/contract.hpp"
#include "checker/repair/judgement.hpp"
#include "checker/repair/layer_forecast.hpp"
#include "checker/repair/objections.hpp"
#include "checker/repair/repair.hpp"
#include "checker/usage/checks.hpp"
#include "checker/usage/warnings.hpp"
#include "model/accesses/describe.hpp"
#include "model/order/conflicts.hpp"
#include "model/scenario/bare_pass.hpp"
#include "model/vulkan/names.hpp"

namespace passproof {
namespace {

class Guard {
 public:
  Guard(const Scenario& input, const RuleSet& rules, const Deadline& deadline) : deadline_(deadline) {
    const Scenario scenario = subjectOfRepair(input);
    Judgement judgement(scenario, deadline, rules);
    standards_ = {standardOf(judgement)};
    const auto standardWith = [&](const RuleSet& fewer) {
      Judgement stricter(scenario, deadline, fewer);
      return standardOf(stricter);
    };
    // The result needs no reading that the input did not, and those for no pair that did not.
    const Readings needed = readingsNeeded(rules, [&](const RuleSet& fewer) {
      return standardWith(fewer).racing.size() <= standards_.front().racing.size();
    });
    for (const RuleSet& fewer : {withOnly(rules, needed), withoutReadings(rules)}) {
      if (fewer != standards_.back().rules) standards_.push_back(standardWith(fewer));
    }
    hazards_ = forecastLayer(judgement.execution, deadline);
    for (const Diagnostic& warning : warningsOf(input, judgement)) warnings_.insert(kindOf(warning));
    for (Standard& standard : standards_) {
      if (input.bare) standard.contract = contractOf(input, deadline, standard.rules);
    }
  }

  /// The attachments' contract is slow to find and seldom the reason, so it can be left for a second run.
  bool watchesAttachments = false;

  [[nodiscard]] Objection objectionTo(const Scenario& variant) const {
    for (const Standard& standard : standards_) {
      if (variant.bare &&
          !keeps(outsideScopesOf(variant.renderPasses[0], standard.rules), standard.contract.otherResources))
        return "work outside the pass may rely on it";
    }
    const Scenario scenario = subjectOfRepair(variant);
    Judgement judgement(scenario, deadline_, standards_.front().rules);
    if (const auto race = newRace(scenario, judgement, standards_.front())) return "without it, " + *race;
    for (const Diagnostic& warning : warningsOf(variant, judgement)) {
      if (!warnings_.contains(kindOf(warning))) return "without it, " + warning.message;
    }
    for (const Standard& standard : std::span(standards_).subspan(1)) {
      Judgement stricter(scenario, deadline_, standard.rules);
      if (const auto race = newRace(scenario, stricter, standard))
        return "without it, and but for a contested reading, " + *race;
    }
    for (const LayerHazard& hazard : forecastLayer(judgement.execution, deadline_)) {
      if (hazards_.contains(hazard)) continue;
      return "without it, the Khronos layer would report a hazard on " +
             resourceLabel(scenario, judgement.execution.resources[hazard.cell.resource]);
    }
    return variant.bare && watchesAttachments ? objectionToContract(variant) : std::nullopt;
  }

  [[nodiscard]] Objection objectionToContract(const Scenario& variant) const {
    for (const Standard& standard : standards_) {
      const Contract contract = contractOf(variant, deadline_, standard.rules);
      for (AttachmentIndex index = 0; index < contract.attachments.size(); ++index) {
        if (contract.attachments[index].includes(standard.contract.attachments[index])) continue;
        return fmt::format("without it, {}the contract for {} is weaker",
                           &standard == standards_.data() ? "" : "and but for a contested reading, ",
                           attachmentLabel(variant.renderPasses[0], index));
      }
    }
    return std::nullopt;
  }

 private:
  /// The pairs of the input that race under some rules, and what a bare pass promises under them.
  struct Standard {
    RuleSet rules;
    std::set<PairKey> racing;
    Contract contract{};
  };

  static Standard standardOf(Judgement& judgement) {
    Standard standard{judgement.rules, {}};
    for (const Finding& finding : judgement.findings()) standard.racing.insert(judgement.keyOf(finding));
    return standard;
  }

  static std::optional<std::string> newRace(const Scenario& scenario, Judgement& judgement,
                                            const Standard& standard) {
    for (const Finding& finding : judgement.findings()) {
      if (standard.racing.contains(judgement.keyOf(finding))) continue;
      const Touch& a = judgement.first(finding);
      const Touch& b = judgement.second(finding);
      return fmt::format("the {} races with the {}{} on {}",
                         describe(scenario, judgement.execution, *a.access),
                         describe(scenario, judgement.execution, *b.access),
                         scenario.bare && !inOneInstance(*a.access, *b.access) ? " of the next instance" : "",
                         describe(scenario, judgement.execution, b.cell));
    }
    return std::nullopt;
  }

  static Diagnostics warningsOf(const Scenario& scenario, const Judgement& judgement) {
    return warningsFor(subjectOfRepair(scenario), judgement.outline, judgement.execution, {});
  }
  /// Messages number commands and name bits, which change.
  static std::string kindOf(const Diagnostic& warning) {
    return warning.rule + warning.vuid + warning.origin.path;
  }

  Deadline deadline_;
  std::vector<Standard> standards_;  ///< The first has all the readings that the user allows.
  LayerHazards hazards_;
  std::set<std::string> warnings_;
};

class Tightening {
 public:
  Tightening(const Scenario& input, const Guard& guard, const Deadline& deadline)
      : guard_(guard), judgement_(input, deadline), current_(input) {}

  Revision run() {
    for (changed_ = true; std::exchange(changed_, false);) {
      notes_.clear();
      dropDependencies();
      dropBarriers();
      // Access types go first, since each needs its stage.
      for (const EnumType type : {EnumType::Access, EnumType::Stage, EnumType::Dependency}) {
        for (const Slot& slot : slotsOf(current_)) {
          if (typeOf(slot.member) != type || !isJudged(slot)) continue;
          if (type == EnumType::Dependency) {
            addByRegion(slot);
          } else {
            narrow(slot);
          }
        }
      }
    }
    std::ranges::sort(notes_);
    return {current_, notes_};
  }

 private:
  Objection attempt(Scenario variant) {
    Objection objection = guard_.objectionTo(variant);
    if (objection) return objection;
    current_ = std::move(variant);
    changed_ = true;
    return std::nullopt;
  }

  Objection attempt(const Slot& slot, std::uint64_t value) {
    Scenario variant = current_;
    assign(variant, slot, value);
    return attempt(std::move(variant));
  }

  /// A pass that is never begun is not checked, so nothing is proved of it.
  [[nodiscard]] bool isBegun(PassIndex pass) const {
    return std::ranges::find(judgement_.outline.instances, std::optional(pass), &Instance::renderPass) !=
           judgement_.outline.instances.end();
  }
  [[nodiscard]] bool isJudged(const Slot& slot) const {
    return slot.kind == Sync::Kind::Barrier ||
           (slot.kind == Sync::Kind::SubpassDependency && isBegun(slot.owner));
  }

  void dropDependencies() {
    for (PassIndex pass = 0; pass < current_.renderPasses.size(); ++pass) {
      for (auto item = std::ssize(current_.renderPasses[pass].dependencies); isBegun(pass) && item-- > 0;) {
        Scenario variant = current_;
        auto& dependencies = variant.renderPasses[pass].dependencies;
        dependencies.erase(dependencies.begin() + item);
        attempt(std::move(variant));
      }
    }
  }

  /// A layout transition, an ownership transfer and the use of an event are more than synchronization, and
  /// stay.
  void dropBarriers() {
    for (auto index = std::ssize(current_.commands); index-- > 0;) {
      const auto* command = current_.commands[static_cast<std::size_t>(index)].as<PipelineBarrier>();
      for (auto item = command == nullptr || command->events || command->setsEvent
                           ? 0
                           : std::ssize(command->barriers);
           item-- > 0;) {
        Scenario variant = current_;
        auto& barriers =
            std::get<PipelineBarrier>(variant.commands[static_cast<std::size_t>(index)].action).barriers;
        const auto barrier = barriers.begin() + item;
        if (barrier->writes()) continue;
        barriers.erase(barrier);
        if (barriers.empty()) variant.commands.erase(variant.commands.begin() + index);
        attempt(std::move(variant));
      }
    }
  }

  /// The useful bits that are strictly narrower than `bit`.
  [[nodiscard]] std::uint64_t narrowerThan(const Slot& slot, std::uint64_t bit) const {
    const Expansion& stages = slot.isSource() ? firstSynchronizationScope() : secondSynchronizationScope();
    const Expansion& scope = typeOf(slot.member) == EnumType::Access ? namedAccessTypes() : stages;
    std::uint64_t result = 0;
    for (const StageMask other : StageMask{usefulBits(current_, judgement_.execution, slot)}.each()) {
      const bool included = (scope.apply(other.bits) & ~scope.apply(bit)) == 0;
      if (included && scope.apply(other.bits) != scope.apply(bit)) result |= other.bits;
    }
    if (typeOf(slot.member) == EnumType::Stage) return result;
    // An access type needs a stage that makes it.
    const Slot stageSlot =
        siblingOf(current_, slot, slot.isSource() ? Member::SrcStageMask : Member::DstStageMask);
    return result & ~unsupportedTypes(StageMask{valueAt(current_, stageSlot)}, AccessMask{result}).bits;
  }

  void narrow(const Slot& slot) {
    for (const StageMask bit : StageMask{valueAt(current_, slot)}.each()) {
      const std::uint64_t rest = valueAt(current_, slot) & ~bit.bits;
      const Objection objection = attempt(slot, rest);
      const std::uint64_t narrower = objection ? narrowerThan(slot, bit.bits) & ~rest : 0;
      if (!objection || (narrower != 0 && !attempt(slot, rest | narrower))) continue;
      notes_.push_back(fmt::format("{}: {} stays: {}", pathOf(current_, slot),
                                   flagNames(typeOf(slot.member), bit.bits), *objection));
    }
  }

  /// Only between two subpasses can a GPU gain from it.
  void addByRegion(const Slot& slot) {
    if (slot.kind != Sync::Kind::SubpassDependency) return;
    const SubpassDependency& dependency = current_.renderPasses[slot.owner].dependencies[slot.item];
    const bool framebufferSpace = namedStages()(dependency.masks.srcStageMask).any(stage::framebufferSpace) &&
                                  namedStages()(dependency.masks.dstStageMask).any(stage::framebufferSpace);
    if (dependency.srcSubpass == subpassExternal || dependency.dstSubpass == subpassExternal ||
        !framebufferSpace || dependency.dependencyFlags.any(dependency_flag::byRegion))
      return;
    const std::string path = pathOf(current_, slot);
    if (const Objection objection =
            attempt(slot, (dependency.dependencyFlags | dependency_flag::byRegion).bits)) {
      notes_.push_back(fmt::format("{}: the global dependency stays: {}", path, *objection));
    }
  }

  const Guard& guard_;
  Judgement judgement_;
  Scenario current_;
  std::vector<std::string> notes_;
  bool changed_ = false;
};

}  // namespace

std::function<Objection(const Scenario&)> objectorFor(const Scenario& input, const RuleSet& rules,
                                                      const Deadline& deadline) {
  Guard guard(input, rules, deadline);
  guard.watchesAttachments = true;
  return [guard = std::move(guard)](const Scenario& variant) { return guard.objectionTo(variant); };
}

Revision tighten(const Scenario& scenario, const CheckOptions& options) {
  const Deadline deadline(options.timeout);
  Guard guard(scenario, options.rules, deadline);
  Revision revision = Tightening(scenario, guard, deadline).run();
  if (!scenario.bare || !guard.objectionToContract(revision.scenario.value())) return revision;
  guard.watchesAttachments = true;
  return Tightening(scenario, guard, deadline).run();
}

}  // namespace passproof
