// Why a pair races, in a sentence.
#include <fmt/format.h>

#include "checker/diagnosis/diagnosis.hpp"
#include "model/accesses/describe.hpp"
#include "model/accesses/summary.hpp"
#include "model/order/conflicts.hpp"
#include "model/order/race.hpp"
#include "model/vulkan/names.hpp"
#include "model/vulkan/stages.hpp"

namespace passproof {
namespace {

std::string sentence(std::string text) {
  if (!text.empty() && text[0] >= 'a' && text[0] <= 'z') text[0] = static_cast<char>(text[0] - 'a' + 'A');
  return text;
}

std::string noun(const Subject& subject, const Access& access) {
  const Operation::Kind kind = subject.execution.operations[access.operation].kind;
  const Ownership ownership = subject.execution.operations[access.operation].ownership;
  if (ownership != Ownership::Kept)
    return ownership == Ownership::Release ? "the release operation" : "the acquire operation";
  if (access.isTransition() && !access.isOnEvent()) return "the layout transition";
  if (access.role == Role::Presentation)
    return access.writes ? "the release of the image" : "the presentation engine's read";
  if (access.role == Role::Load && access.writes)
    return loadOpOf(subject.execution, access) == LoadOp::Clear ? "the clear" : "the DONT_CARE load";
  if (kind == Operation::Kind::Draw || kind == Operation::Kind::Command)
    return access.writes ? "the write" : "the read";
  return "the " + std::string(kindWord(kind));
}

class Explanation {
 public:
  Explanation(const Subject& subject, const Touch& a, const Touch& b, const NearestChain& chain)
      : subject_(subject),
        execution_(subject.execution),
        a_(*a.access),
        b_(*b.access),
        cell_(a.cell),
        steps_(chain.steps),
        first_(noun(subject, a_)),
        second_(noun(subject, b_)) {
    if (first_ == second_) {
      first_.insert(4, "first ");
      second_.insert(4, "second ");
    }
  }

  [[nodiscard]] std::string run(Cause cause) const {
    if (mayOvertake(subject_.rules, a_, b_))
      return "A resolve may write its target at any point once rendering begins.";
    if (ofOneBarrierCommand(a_, b_))
      return "The barriers of one command have no order, so nor have their transitions.";
    if (std::string text = ofCause(cause); !text.empty()) return text;
    if (b_.stage == stage::host && !execution_.hostHasWaited(a_, b_))
      return "The host does not wait for the device between these.";
    if (cause == Cause::EventRace) {
      return fmt::format(
          "Operations on an event have no order and no stage, and no dependency leads from {} to {}.", first_,
          second_);
    }
    if (needsSemaphore() && semaphoreBetween() == nullptr && steps_.empty()) return withoutSemaphore();
    if (std::string text = barrierOnOtherPart(); !text.empty()) return sentence(std::move(text));
    const bool followsChain = chainIsMeantForPair(cause);
    for (std::size_t index = 0; followsChain && index < steps_.size(); ++index) {
      if (std::string text = lack(index, cause); !text.empty()) return sentence(std::move(text));
    }
    const Sync* semaphore = needsSemaphore() ? semaphoreBetween() : nullptr;
    if (semaphore != nullptr && !hasImplicit(b_.beforeVisibilityOf))
      return sentence(lackOfSemaphore(*semaphore));
    return withoutChain(cause);
  }

  [[nodiscard]] std::string run(const Sync& semaphore) const { return sentence(lackOfSemaphore(semaphore)); }

 private:
  /// For a cause that says it all.
  [[nodiscard]] std::string ofCause(Cause cause) const {
    switch (cause) {
      case Cause::HostWriteAfterDeviceWrite:
        return "The host waits, but no dependency before that wait takes the write to the host domain, so it "
               "may land after the host's.";
      case Cause::SampledReadOnlyAttachment:
        return "The store operation writes even a read-only attachment, while other fragments may still "
               "sample it.";
      case Cause::ReadOnlyStore:
        return "The store operation writes even a read-only attachment, and no srcAccessMask before the "
               "transition names that write.";
      case Cause::LoadAfterStore:
        return fmt::format(
            "Separate render pass instances have no order, and nothing makes {} wait for "
            "the store.",
            second_);
      case Cause::FirstAcquire:
        return "The transition does not wait for the stage at which the acquire's semaphore is waited for. "
               "This "
               "image has never been presented, but the same commands race in earnest once it has been.";
      case Cause::InitialLayoutAfterBarrier:
        return fmt::format(
            "A barrier waits for {} and brings the image into its layout. But initialLayout is UNDEFINED, so "
            "the "
            "pass makes a transition of its own, which that barrier does not hold back.",
            first_);
      case Cause::BarrierAfterFinalLayout:
        return fmt::format(
            "The barrier after the pass waits for the store. But the transition to finalLayout comes later "
            "still, and the pass has no dependency to EXTERNAL that would put it before {}.",
            second_);
      case Cause::OutsideRenderArea:
        return "A load, store or resolve may rewrite the whole subresource, not only its render area.";
      case Cause::FeedbackLoop: return feedback();
      case Cause::FragmentOverlap:
        return "Shader accesses of different fragments have no order unless an interlock covers both.";
      case Cause::ViewLocal:
        return "The dependencies between these are VIEW_LOCAL, and do not join these two views.";
      default: return {};
    }
  }

  [[nodiscard]] std::string withoutChain(Cause cause) const {
    if (b_.stage == stage::host)
      return "The host waits, but no dependency before that wait makes the write visible to HOST_READ.";
    if (needsSemaphore() && cause == Cause::NoDependency && semaphoreBetween() == nullptr)
      return withoutSemaphore();
    if (cause == Cause::NotAvailable || cause == Cause::NotVisible || cause == Cause::WriteNotVisible) {
      return fmt::format("Barriers make {} wait, but none that covers this resource makes {} {}.", second_,
                         firstWrite(), cause == Cause::NotAvailable ? "available" : "visible to it");
    }
    if (!inOneInstance(a_, b_) && hasImplicit(b_.beforeVisibilityOf) &&
        execution_.operations[b_.operation].leavesInitialLayout()) {
      return fmt::format(
          "The pass has no dependency from EXTERNAL, and the implicit one waits for nothing, so {} can "
          "overtake {}.",
          second_, first_);
    }
    if (!inOneInstance(a_, b_) && hasImplicit(a_.afterAvailabilityOf) &&
        execution_.operations[a_.operation].entersFinalLayout()) {
      return fmt::format(
          "The pass has no dependency to EXTERNAL, and the implicit one holds nothing back, so {} can "
          "overtake {}.",
          second_, first_);
    }
    if (cause != Cause::NoDependency)
      return fmt::format("No dependency between {} and {} includes both.", first_, second_);
    return fmt::format(
        "No dependency leads from {} to {}{}.", first_, second_,
        inOneInstance(a_, b_) && !inOneSubpass(a_, b_) ? ", and subpasses have no order of their own" : "");
  }

  /// `the write`, or `the clear's write`.
  [[nodiscard]] std::string firstWrite() const {
    return first_.ends_with("write") || a_.isTransition() ? first_ : first_ + "'s write";
  }

  [[nodiscard]] const Sync& syncOf(std::size_t index) const {
    return execution_.syncs[execution_.dependencies[steps_[index].dependency].sync];
  }

  [[nodiscard]] IdRange<DependencyId> between() const {
    return firstLinkCandidates(execution_, a_, b_.at.tick);
  }

  [[nodiscard]] bool hasImplicit(const std::vector<Hook>& hooks) const {
    return std::ranges::any_of(hooks, [&](const Hook& hook) {
      return execution_.syncs[execution_.dependencies[hook.dependency].sync].kind == Sync::Kind::Implicit;
    });
  }

  [[nodiscard]] bool needsSemaphore() const {
    return a_.role == Role::Presentation || b_.role == Role::Presentation ||
           ((a_.at.queue & b_.at.queue) == 0 && a_.stage != stage::host && b_.stage != stage::host);
  }

  /// The last whose signal follows the first access and whose wait precedes the second, whatever its stages.
  [[nodiscard]] const Sync* semaphoreBetween() const {
    const Sync* found = nullptr;
    for (const DependencyId id : between()) {
      const Dependency& one = execution_.dependencies[id];
      const Sync& sync = execution_.syncs[one.sync];
      if (sync.kind == Sync::Kind::Semaphore && one.first.contains(a_.at) && one.second.contains(b_.at))
        found = &sync;
    }
    return found;
  }

  [[nodiscard]] std::string withoutSemaphore() const {
    if (b_.role == Role::Presentation && a_.role != Role::Presentation)
      return fmt::format("The present waits for no semaphore that is signalled after {}.", first_);
    if (a_.role != Role::Presentation)
      return "These run on different queues, and no semaphore or host wait leads from the first to the "
             "second.";
    if (execution_.operations[a_.operation].kind != Operation::Kind::Acquire)
      return "The image has been presented, and is not acquired again before this.";
    for (const Dependency& one : execution_.dependencies) {
      const Sync& sync = execution_.syncs[one.sync];
      if (sync.kind != Sync::Kind::Semaphore || sync.masks.srcStageMask != stage::presentationEngine ||
          !one.first.contains(a_.at))
        continue;
      return sentence(fmt::format(
          "{} is meant for this, but {}.", describe(subject_.scenario, sync),
          one.second.ticks.begin > b_.at.tick ? "comes after " + second_ : "is on another queue"));
    }
    return fmt::format("Nothing waits for the acquire's semaphore or fence before {}.", second_);
  }

  [[nodiscard]] std::string lackOfSemaphore(const Sync& sync) const {
    const Masks& masks = sync.masks;
    const StageMask signalled = a_.writes && !a_.isTransition()
                                    ? namedStages()(masks.srcStageMask)
                                    : firstSynchronizationScope()(masks.srcStageMask);
    const auto leftOut = [](const Access& access, const std::string& name) {
      return access.isTransition() ? name + ", which has no stage"
                                   : fmt::format("{} at {}", name, nameOf(access.stage));
    };
    const std::string link = describe(subject_.scenario, sync);
    if (a_.role != Role::Presentation && !signalled.any(a_.stage)) {
      return fmt::format("{} is meant for this, but the semaphore is signalled at {}. That leaves out {}.",
                         link, nameOf(masks.srcStageMask), leftOut(a_, first_));
    }
    return fmt::format("{} is meant for this, but is at {}. That does not hold back {}.", link,
                       nameOf(masks.dstStageMask), leftOut(b_, second_));
  }

  /// A barrier on this resource with the right stages, where none is on this part of it.
  [[nodiscard]] std::string barrierOnOtherPart() const {
    const Dependency* meant = nullptr;
    for (const DependencyId id : between()) {
      const Dependency& one = execution_.dependencies[id];
      if (!one.range || one.range->resource != cell_.resource || !one.first.contains(a_.at) ||
          !one.second.contains(b_.at))
        continue;
      if (one.range->contains(cell_)) return {};
      const Masks& masks = execution_.syncs[one.sync].masks;
      if (firstSynchronizationScope()(masks.srcStageMask).any(a_.stage) &&
          secondSynchronizationScope()(masks.dstStageMask).any(b_.stage))
        meant = &one;
    }
    if (meant == nullptr || chainEndsOnCell()) return {};
    return fmt::format("{} has the stages for these, but it is on {}, and they meet on {}.",
                       describe(subject_.scenario, execution_.syncs[meant->sync]),
                       describe(subject_.scenario, execution_, *meant->range),
                       describe(subject_.scenario, execution_, cell_));
  }

  /// Whether the nearest chain is a single memory barrier or dependency that has its stages right.
  [[nodiscard]] bool chainEndsOnCell() const {
    return steps_.size() == 1 && !execution_.dependencies[steps_.front().dependency].range &&
           (steps_.front().missing.srcStageMask | steps_.front().missing.dstStageMask).empty();
  }

  /// The nearest chain may borrow a barrier that has nothing to do with the pair, and is not to blame.
  [[nodiscard]] bool chainIsMeantForPair(Cause cause) const {
    return cause != Cause::NoDependency || std::ranges::none_of(steps_, [&](const NearestChain::Step& step) {
             const std::optional<Location>& range = execution_.dependencies[step.dependency].range;
             return range && range->resource != cell_.resource && step.missing != Masks{};
           });
  }

  [[nodiscard]] std::string feedback() const {
    if (isNoncoherentRead(b_)) {
      return "Without advancedBlendCoherentOperations, advanced blending is not in rasterization order, and "
             "no barrier lies between these.";
    }
    if (a_.role == Role::InputRead || b_.role == Role::InputRead)
      return "Input attachment reads are not in rasterization order, and no barrier lies between these.";
    return "The subpass touches an attachment through another view of it, and no barrier lies between these.";
  }

  [[nodiscard]] std::string brokenChain(const Sync& earlier, const Sync& later) const {
    const StageMask awaited = later.masks.srcStageMask;
    const StageMask held = earlier.masks.dstStageMask;
    const bool masksMeet = firstSynchronizationScope()(awaited).any(
        secondSynchronizationScope()(held).without(stage::layoutTransition | stage::presentationEngine));
    return fmt::format("{} waits {}, so it does not chain with {}, which holds back {}{}.",
                       describe(subject_.scenario, later),
                       awaited.empty() ? "for nothing" : "only for " + nameOf(awaited),
                       describe(subject_.scenario, earlier), held.empty() ? "nothing" : nameOf(held),
                       masksMeet ? " only in work that has no such stage" : "");
  }

  /// A program's barrier of the first generation has no bit for SHADER_SAMPLED_READ and its kin.
  [[nodiscard]] AccessMask typeFor(const Sync& sync, AccessMask type) const {
    if (!subject_.scenario.isRecorded() || sync.kind != Sync::Kind::Barrier) return type;
    const auto* command = subject_.scenario.commands[sync.owner].as<PipelineBarrier>();
    const bool isOld = command != nullptr && sync.item < command->barriers.size() &&
                       command->barriers[sync.item].isFirstGeneration();
    return isOld ? firstGeneration(type) : type;
  }

  /// The first thing that one link of the nearest chain lacks.
  [[nodiscard]] std::string lack(std::size_t index, Cause cause) const {
    const Masks& missing = steps_[index].missing;
    const Sync& sync = syncOf(index);
    const std::string link = describe(subject_.scenario, sync);
    const bool ordered = cause != Cause::StageNotCovered && cause != Cause::NoDependency;
    const std::string orders =
        fmt::format("{} {}, but", link, ordered ? "orders these" : "lies between these");
    if (index > 0 && !missing.srcStageMask.empty()) return brokenChain(syncOf(index - 1), sync);
    if (sync.kind == Sync::Kind::Semaphore && missing != Masks{}) return lackOfSemaphore(sync);
    // An access scope must name the stage, but for order a logically later one is enough.
    const bool waitedFor = !ordered && firstSynchronizationScope()(sync.masks.srcStageMask).any(a_.stage);
    if (waitedFor && missing.dstStageMask.empty() && index + 1 < steps_.size()) return {};
    if (!missing.srcStageMask.empty() && (!waitedFor || missing.dstStageMask.empty())) {
      if (a_.isTransition())
        return fmt::format("{} does not wait for {}, which has no stage of its own.", orders + " it", first_);
      return fmt::format(
          "{} its srcStageMask does not name {}, so {}.", orders, nameOf(a_.stage),
          ordered && a_.writes ? firstWrite() + " is not made available" : first_ + " is not waited for");
    }
    if (!missing.dstStageMask.empty() && !ordered) {
      if (b_.isTransition())
        return fmt::format("{} does not hold back {}, which has no stage of its own.", orders + " it",
                           second_);
      return fmt::format("{} its dstStageMask does not hold back {}.", orders, nameOf(b_.stage));
    }
    if (!missing.srcAccessMask.empty()) {
      return fmt::format("{} its srcAccessMask leaves {} unavailable: it lacks {}.", orders, firstWrite(),
                         nameOf(typeFor(sync, a_.type)));
    }
    if (!missing.dstStageMask.empty() || !missing.dstAccessMask.empty()) {
      const bool ofStage = !missing.dstStageMask.empty();
      return fmt::format("{} its {} does not make {} visible to {}: it lacks {}.", orders,
                         ofStage ? "dstStageMask" : "dstAccessMask", firstWrite(), second_,
                         ofStage ? nameOf(missing.dstStageMask) : nameOf(typeFor(sync, b_.type)));
    }
    if (steps_[index].excess.any(dependency_flag::byRegion)) {
      return fmt::format(
          "{} is BY_REGION, so it orders only accesses in one framebuffer region, and these need not be.",
          link);
    }
    return {};
  }

  const Subject& subject_;
  const Execution& execution_;
  const Access& a_;
  const Access& b_;
  Location cell_;
  const std::vector<NearestChain::Step>& steps_;
  std::string first_;
  std::string second_;
};

}  // namespace

std::string explanationOf(const Subject& subject, const Touch& a, const Touch& b, Cause cause,
                          const NearestChain& chain) {
  return Explanation(subject, a, b, chain).run(cause);
}

std::string explanationOf(const Subject& subject, const Touch& a, const Touch& b, const Sync& semaphore) {
  const NearestChain none;
  return Explanation(subject, a, b, none).run(semaphore);
}

std::vector<std::string> notesOn(const Subject& subject, const Touch& a, const Touch& b) {
  const Execution& execution = subject.execution;
  std::vector<std::string> notes;
  if (a.cell.resource != b.cell.resource) {
    notes.push_back(fmt::format("{} {} memory with {}",
                                resourceLabel(subject.scenario, execution.resources[a.cell.resource]),
                                subject.scenario.bare ? "may share" : "shares",
                                resourceLabel(subject.scenario, execution.resources[b.cell.resource])));
  }
  if (execution.operations[a->operation].ownership == Ownership::Release ||
      execution.operations[b->operation].ownership == Ownership::Acquire)
    notes.emplace_back(
        "an ownership transfer has no stage, so only a semaphore at ALL_COMMANDS orders its halves");
  if (a->otherAspect || b->otherAspect) {
    const AspectMask rewritten = (a->otherAspect ? a : b).cell.aspects;
    notes.push_back(
        fmt::format("writing {} may rewrite {} too, unless {}",
                    aspectWord(aspect::depthStencil.without(rewritten)), aspectWord(rewritten),
                    inputReadMeetsOtherAspect({}, *a.access, *b.access)
                        ? "that is in a read-only layout"
                        : "the device has maintenance7 and separateDepthStencilAttachmentAccess"));
  }
  const std::optional<ImageIndex> image = execution.resources[b.cell.resource].image;
  const bool transition = a->isTransition() || b->isTransition();
  const auto ofMultiview = [&](const Touch& one) {
    return one->role == Role::AutomaticTransition &&
           execution.instances[one->inPass.value().instance].pass().multiview();
  };
  if (ofMultiview(a) || ofMultiview(b))
    notes.emplace_back("with multiview, a transition covers the layer of every view that any subpass uses");
  if (a.cell.resource == b.cell.resource && a->pixel && b->pixel && a->pixel->layerOrigin &&
      b->pixel->layerOrigin && a->pixel->layerOrigin != b->pixel->layerOrigin) {
    notes.emplace_back("the two reach this data from different framebuffer layers");
  }
  if (transition && image && subject.scenario.images[*image].is3D) {
    if (subject.scenario.feature("maintenance9") != true) {
      notes.emplace_back("without maintenance9, a transition covers every slice of a 3D image's mip level");
    } else if (!subject.scenario.barriersMaySelectSlices(subject.scenario.images[*image])) {
      notes.emplace_back(
          "without 2D_ARRAY_COMPATIBLE, a barrier covers every slice of a 3D image's mip level");
    }
  }
  if (touchesWholePixel({}, *a.access, *b.access))
    notes.emplace_back("with multisampling, order that holds for each sample does not cover a whole pixel");
  return notes;
}

}  // namespace passproof
