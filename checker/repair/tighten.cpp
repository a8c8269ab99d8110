// Takes one step at a time, and keeps each step after which nothing is worse than in the input.
#include <fmt/format.h>

#include <utility>

#include "checker/repair/contract.hpp"
#include "checker/repair/judgement.hpp"
#include "checker/repair/repair.hpp"
#include "model/bare_pass.hpp"
#include "model/describe.hpp"
#include "model/names.hpp"
#include "model/rules/conflicts.hpp"
#include "model/usage/checks.hpp"
#include "model/usage/warnings.hpp"

namespace passproof {
namespace {

/// Why a variant is worse than the input; nothing if it is not.
using Objection = std::optional<std::string>;

class Guard {
 public:
  Guard(const Scenario& input, const Deadline& deadline) : deadline_(deadline) {
    Judgement judgement(framed(input), deadline);
    for (const Finding& finding : judgement.findings()) racing_.insert(judgement.keyOf(finding));
    for (const Diagnostic& warning : warningsOf(input, judgement)) warnings_.insert(kindOf(warning));
    if (input.bare) contract_ = contractOf(input, deadline);
  }

  /// The attachments' contract is slow to find and seldom the reason, so it can be left for a second run.
  bool watchesAttachments = false;

  [[nodiscard]] Objection objectionTo(const Scenario& variant) const {
    if (variant.bare) {
      const std::vector<OutsideScope> scopes = outsideScopesOf(variant.renderPasses[0]);
      for (const OutsideScope& promised : contract_.otherResources) {
        if (std::ranges::none_of(scopes, [&](const OutsideScope& scope) { return scope.includes(promised); }))
          return "work outside the pass may rely on it";
      }
    }
    const Scenario scenario = framed(variant);
    Judgement judgement(scenario, deadline_);
    for (const Finding& finding : judgement.findings()) {
      if (racing_.contains(judgement.keyOf(finding))) continue;
      const Touch& a = judgement.first(finding);
      const Touch& b = judgement.second(finding);
      return fmt::format("without it, the {} races with the {}{} on {}",
                         describe(scenario, judgement.program, *a.access),
                         describe(scenario, judgement.program, *b.access),
                         variant.bare && !inOneInstance(*a.access, *b.access) ? " of the next instance" : "",
                         describe(scenario, judgement.program, b.cell));
    }
    for (const Diagnostic& warning : warningsOf(variant, judgement)) {
      if (!warnings_.contains(kindOf(warning))) return "without it, " + warning.message;
    }
    return variant.bare && watchesAttachments ? objectionToContract(variant) : std::nullopt;
  }

  [[nodiscard]] Objection objectionToContract(const Scenario& variant) const {
    const Contract contract = contractOf(variant, deadline_);
    for (AttachmentIndex index = 0; index < contract.attachments.size(); ++index) {
      for (const auto side : {&AttachmentContract::safeBefore, &AttachmentContract::safeAfter}) {
        if (std::ranges::equal(contract.attachments[index].*side, contract_.attachments[index].*side,
                               std::greater_equal<>()))
          continue;
        return "without it, the contract for " + attachmentLabel(variant.renderPasses[0], index) +
               " is weaker";
      }
    }
    return std::nullopt;
  }

 private:
  static Scenario framed(const Scenario& scenario) { return scenario.bare ? backToBack(scenario) : scenario; }
  static Diagnostics warningsOf(const Scenario& scenario, const Judgement& judgement) {
    return warningsFor(framed(scenario), judgement.outline, judgement.program);
  }
  /// Messages number commands and name bits, which change.
  static std::string kindOf(const Diagnostic& warning) {
    return warning.rule + warning.vuid + warning.origin.path;
  }

  Deadline deadline_;
  std::set<PairKey> racing_;
  std::set<std::string> warnings_;
  Contract contract_;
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

  /// A layout transition is more than synchronization, and stays.
  void dropBarriers() {
    for (auto index = std::ssize(current_.commands); index-- > 0;) {
      const auto* command = current_.commands[static_cast<std::size_t>(index)].as<PipelineBarrier>();
      for (auto item = command == nullptr ? 0 : std::ssize(command->barriers); item-- > 0;) {
        Scenario variant = current_;
        auto& barriers =
            std::get<PipelineBarrier>(variant.commands[static_cast<std::size_t>(index)].action).barriers;
        const auto barrier = barriers.begin() + item;
        if (barrier->oldLayout != barrier->newLayout) continue;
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
    for (const StageMask other : StageMask{usefulBits(current_, judgement_.program, slot)}.each()) {
      const bool included = (scope.apply(other.bits) & ~scope.apply(bit)) == 0;
      if (included && scope.apply(other.bits) != scope.apply(bit)) result |= other.bits;
    }
    if (typeOf(slot.member) == EnumType::Stage) return result;
    // An access type needs a stage that makes it.
    const Slot stageSlot = slotFor(current_, {slot.kind, slot.owner, slot.item,
                                              slot.isSource() ? Member::SrcStageMask : Member::DstStageMask});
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

Revision tighten(const Scenario& scenario, const CheckOptions& options) {
  const Deadline deadline(options.timeout);
  Guard guard(scenario, deadline);
  Revision revision = Tightening(scenario, guard, deadline).run();
  if (!scenario.bare || !guard.objectionToContract(revision.scenario.value())) return revision;
  guard.watchesAttachments = true;
  return Tightening(scenario, guard, deadline).run();
}

}  // namespace passproof
