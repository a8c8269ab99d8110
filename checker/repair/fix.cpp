// fix and solve.
#include <fmt/format.h>

#include <utility>

#include "checker/diagnosis/diagnosis.hpp"
#include "checker/repair/proposals.hpp"
#include "checker/repair/repair.hpp"
#include "model/bare_pass.hpp"
#include "model/describe.hpp"
#include "model/lists.hpp"
#include "model/names.hpp"
#include "model/rules/conflicts.hpp"

namespace passproof {
namespace {

/// A race that --allow accepts needs no repair.
void exemptAllowed(Synthesis& synthesis, const CheckOptions& options) {
  if (options.allow.empty()) return;
  Judgement& judgement = synthesis.judgement();
  GraphEngine engine(judgement.program, {});
  for (const Finding& finding : judgement.findings()) {
    engine.races(judgement.slices[finding.slice], finding.pair, finding.choices);
    if (options.allows(causeOf(engine, judgement.first(finding), judgement.second(finding))))
      synthesis.exempt.insert(judgement.keyOf(finding));
  }
}

/// The changes for races that no dependency or barrier can cure. None removes or narrows an access
/// that a draw makes. `target` has the same commands as the scenario of the program.
class LastResort {
 public:
  LastResort(Scenario& target, const Program& program, std::vector<std::string>& notes)
      : target_(target), program_(program), notes_(notes) {}

  /// Whether it changed anything.
  bool tryOn(const Touch& a, const Touch& b) {
    if (b->stage == stage::host) return waitForDevice(*a.access, *b.access);
    if (!inOneInstance(*a.access, *b.access)) return false;
    if (b->role == Role::Store) return storeNothing(*b.access);
    if (!inOneSubpass(*a.access, *b.access)) return false;
    if (a->role == Role::InputRead || b->role == Role::InputRead)
      return orderInputReads(*b.access, b.cell.aspects);
    if (a->role != Role::NonAttachment || b->role != Role::NonAttachment)
      return declareLoop(*a.access) || declareLoop(*b.access);
    if (!atOnePixel({}, *a.access, *b.access)) return false;
    const Interlock needed =
        touchesWholePixel({}, *a.access, *b.access) ? Interlock::Pixel : Interlock::Sample;
    return interlock(*a.access, needed) || interlock(*b.access, needed);
  }

  /// Commands to insert, which would move the others, wait until all pairs are seen.
  void finish() {
    for (const CommandIndex index : waits_)
      target_.commands.insert(target_.commands.begin() + index, {WaitIdle{}});
  }

 private:
  [[nodiscard]] const Instance& instanceOf(const Access& access) const {
    return program_.instances[access.inPass.value().instance];
  }
  Draw* drawOf(const Access& access) {
    return target_.bare
               ? nullptr
               : std::get_if<Draw>(&target_.commands[program_.operations[access.operation].command].action);
  }

  bool waitForDevice(const Access& a, const Access& b) {
    if (b.hostWaitedAt > a.at.tick) return false;
    addOnce(notes_, "the host must wait for the device, as with a fence");
    waits_.insert(program_.operations[b.operation].command);
    return true;
  }

  /// Where the instance writes nothing to an aspect, NONE keeps its contents, so nothing is lost.
  bool storeNothing(const Access& store) {
    const Instance& instance = instanceOf(store);
    const AttachmentIndex index = store.inPass.value().attachment;
    const AspectMask one =
        store.otherAspect ? aspect::depthStencil.without(store.location.aspects) : store.location.aspects;
    const auto writesIt = [&](const Access& other) {
      return other.writes && !other.otherAspect && other.role != Role::Store && !other.isTransition() &&
             inOneInstance(other, store) && other.inPass.value().attachment == index &&
             other.location.aspects == one;
    };
    if (std::ranges::any_of(program_.accesses, writesIt)) return false;
    addOnce(notes_, "STORE_OP_NONE needs Vulkan 1.3, VK_KHR_dynamic_rendering or VK_KHR_load_store_op_none");
    if (instance.renderPass) {
      PerAspect<StoreOp>& ops = target_.renderPasses[*instance.renderPass].attachments[index].storeOp;
      return std::exchange(one == aspect::stencil ? ops.stencil : ops.colorOrDepth, StoreOp::None) !=
             StoreOp::None;
    }
    bool changed = false;
    for (CommandIndex command = instance.begin(); command < instance.end() && one != aspect::color;
         ++command) {
      if (auto* begin = std::get_if<BeginRendering>(&target_.commands[command].action)) {
        changed = std::exchange(
                      (one == aspect::stencil ? begin->stencilAttachment : begin->depthAttachment).storeOp,
                      StoreOp::None) != StoreOp::None ||
                  changed;
      }
    }
    return changed;
  }

  bool orderInputReads(const Access& later, AspectMask one) {
    Draw* draw = drawOf(later);
    if (draw == nullptr || draw->rasterizationOrder.any(one)) return false;
    draw->rasterizationOrder |= one;
    if (const std::optional<PassIndex> pass = instanceOf(later).renderPass) {
      const PerAspect<SubpassFlags> depthOrStencil{subpass_flag::rasterizationOrderDepth,
                                                   subpass_flag::rasterizationOrderStencil};
      target_.renderPasses[*pass].subpasses[later.inPass.value().subpass].flags |=
          one == aspect::color ? subpass_flag::rasterizationOrderColor : depthOrStencil.of(one);
    }
    const PerAspect<std::string_view> feature{"Depth", "Stencil"};
    addOnce(notes_,
            fmt::format("the rasterization-order flag needs the feature rasterizationOrder{}AttachmentAccess",
                        one == aspect::color ? "Color" : feature.of(one)));
    return true;
  }

  bool interlock(const Access& access, Interlock needed) {
    Draw* draw = drawOf(access);
    if (draw == nullptr || draw->interlock >= needed) return false;
    draw->interlock = needed;
    addOnce(notes_,
            fmt::format("the interlock needs the feature fragmentShader{}Interlock, and coherent accesses",
                        needed == Interlock::Pixel ? "Pixel" : "Sample"));
    return true;
  }

  bool declareLoop(const Access& access) {
    Draw* draw = access.role == Role::NonAttachment ? drawOf(access) : nullptr;
    if (draw == nullptr || draw->feedbackLoop.all(access.location.aspects)) return false;
    draw->feedbackLoop |= access.location.aspects;
    addOnce(
        notes_,
        "the pipeline must declare its feedback loop, which needs the feature attachmentFeedbackLoopLayout");
    return true;
  }

  Scenario& target_;
  const Program& program_;
  std::vector<std::string>& notes_;
  std::set<CommandIndex, std::greater<>> waits_;  ///< Last first, so that inserting keeps the rest in place.
};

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
                                 describe(subject.scenario, subject.program, *a.access),
                                 describe(subject.scenario, subject.program, *b.access),
                                 describe(subject.scenario, subject.program, b.cell));
  for (const Change& change : cureOf(subject, a, b, causeOf(engine, a, b), {})) {
    if (change.kind == Change::Kind::Advice) text += "; " + change.advice;
  }
  return text;
}

}  // namespace

Revision fix(Checker& checker, const Scenario& scenario, const CheckOptions& options) {
  const Deadline deadline(options.timeout);
  Revision revision;
  // Each round that does not end the loop takes a last resort, of which there are only so many.
  for (Scenario current = subjectOfRepair(scenario);;) {
    Synthesis synthesis(withProposals(current, deadline), deadline);
    Judgement& judgement = synthesis.judgement();
    synthesis.open = wideningsOf(synthesis.scenario(), judgement);
    exemptAllowed(synthesis, options);
    std::vector<Finding> incurable = synthesis.incurable();
    std::erase_if(incurable, [&](const Finding& finding) {
      if (!scenario.bare ||
          inOneInstance(*judgement.first(finding).access, *judgement.second(finding).access))
        return false;
      addOnce(revision.notes,
              "no subpass dependency can mend every warning about the pass's edges: record a barrier between "
              "its instances");
      synthesis.exempt.insert(judgement.keyOf(finding));
      return true;
    });
    if (incurable.empty()) {
      std::optional<Synthesis::Solution> solution = synthesis.cheapest(checker.solver());
      if (!solution) return {std::nullopt, {"no valid masks remove every race"}};
      revision.scenario =
          inFormOf(scenario, withoutUnusedProposals(std::move(solution->scenario), synthesis.scenario()));
      revision.cost = solution->cost;
      return revision;
    }
    Scenario changed = synthesis.scenario();
    LastResort lastResort(changed, judgement.program, revision.notes);
    bool progress = false;
    for (const Finding& finding : incurable)
      progress = lastResort.tryOn(judgement.first(finding), judgement.second(finding)) || progress;
    if (!progress) {
      // The user's own command numbers are those of the scenario without proposals.
      revision.notes.clear();
      Judgement own(current, deadline);
      const Subject subject{current, own.program};
      GraphEngine engine(own.program, {});
      std::set<PairKey> keys;
      for (const Finding& finding : incurable) keys.insert(judgement.keyOf(finding));
      for (const Finding& finding : own.findings()) {
        if (!keys.contains(own.keyOf(finding))) continue;
        const PairKey key = own.keyOf(finding);
        addOnce(revision.notes,
                whatToRestructure(subject, engine,
                                  {&subject.program.accesses[key.first], own.first(finding).cell},
                                  {&subject.program.accesses[key.second], own.second(finding).cell}));
      }
      return revision;
    }
    lastResort.finish();
    current = withoutUnusedProposals(changed, changed);
  }
}

Revision solve(Checker& checker, const Scenario& scenario, const std::vector<Slot>& slots,
               const CheckOptions& options) {
  Synthesis synthesis(scenario, Deadline(options.timeout));
  for (const Slot& slot : slots) {
    const std::uint64_t value = valueAt(scenario, slot);
    if (slot.member == Member::DependencyFlag) {
      const std::uint64_t optional =
          dependency_flag::byRegion.bits | (value & dependency_flag::viewLocal.bits);
      synthesis.open.push_back({slot, value & ~optional, optional});
    } else {
      const bool stages = typeOf(slot.member) == EnumType::Stage;
      synthesis.open.push_back({slot, 0,
                                usefulBits(scenario, synthesis.judgement().program, slot) |
                                    (stages ? stage::allCommands.bits : 0)});
    }
  }
  exemptAllowed(synthesis, options);
  std::optional<Synthesis::Solution> solution = synthesis.cheapest(checker.solver());
  if (!solution) return {};
  return {std::move(solution->scenario), {}, solution->cost};
}

}  // namespace passproof
