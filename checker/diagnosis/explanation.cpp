// Why a pair races, in a sentence.
#include <fmt/format.h>

#include "checker/diagnosis/diagnosis.hpp"
#include "model/accesses/describe.hpp"
#include "model/order/conflicts.hpp"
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
  if (kind == Operation::Kind::Draw || kind == Operation::Kind::Command)
    return access.writes ? "the write" : "the read";
  return "the " + std::string(kindWord(kind));
}

class Explanation {
 public:
  Explanation(const Subject& subject, const Access& a, const Access& b, const NearestChain& chain)
      : subject_(subject),
        a_(a),
        b_(b),
        steps_(chain.steps),
        first_(noun(subject, a)),
        second_(noun(subject, b)) {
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
    switch (cause) {
      case Cause::HostWriteAfterDeviceWrite:
        return "The host waits, but no dependency before that wait takes the write to the host domain, so it "
               "may land after the host's.";
      case Cause::SampledReadOnlyAttachment:
        return "The store operation writes even a read-only attachment, while other fragments may still "
               "sample it.";
      case Cause::LoadAfterStore:
        return "Separate render pass instances have no order, and nothing makes the load wait for the store.";
      case Cause::OutsideRenderArea:
        return "A load, store or resolve may rewrite the whole subresource, not only its render area.";
      case Cause::FeedbackLoop: return feedback();
      case Cause::FragmentOverlap:
        return "Shader accesses of different fragments have no order unless an interlock covers both.";
      case Cause::ViewLocal:
        return "The dependencies between these are VIEW_LOCAL, and do not join these two views.";
      default: break;
    }
    if (b_.stage == stage::host && !subject_.execution.hostHasWaited(a_, b_))
      return "The host does not wait for the device between these.";
    if (cause == Cause::EventRace) {
      return fmt::format(
          "Operations on an event have no order and no stage, and no dependency leads from {} to {}.", first_,
          second_);
    }
    for (std::size_t index = 0; index < steps_.size(); ++index) {
      if (std::string text = lack(index, cause); !text.empty()) return sentence(std::move(text));
    }
    if ((a_.at.queue & b_.at.queue) == 0 && a_.role != Role::Presentation) {
      return cause == Cause::NoDependency ? "These run on different queues, and no semaphore or host wait "
                                            "leads from the first to the second."
                                          : fmt::format(
                                                "These run on different queues, and the stage masks of the "
                                                "semaphores between them leave out {} or {}.",
                                                first_, second_);
    }
    if (b_.stage == stage::host)
      return "The host waits, but no dependency before that wait makes the write visible to HOST_READ.";
    if (cause == Cause::NotAvailable || cause == Cause::NotVisible || cause == Cause::WriteNotVisible) {
      return "Barriers order these, but their access scopes cover another resource or range.";
    }
    if (!inOneInstance(a_, b_) && hasImplicit(b_.beforeVisibilityOf) &&
        subject_.execution.operations[b_.operation].leavesInitialLayout()) {
      return fmt::format("The implicit dependency from EXTERNAL waits for nothing, so {} can overtake {}.",
                         second_, first_);
    }
    if (!inOneInstance(a_, b_) && hasImplicit(a_.afterAvailabilityOf) &&
        subject_.execution.operations[a_.operation].entersFinalLayout()) {
      return fmt::format("The implicit dependency to EXTERNAL holds nothing back, so {} can overtake {}.",
                         second_, first_);
    }
    if (cause != Cause::NoDependency)
      return fmt::format("No dependency between {} and {} includes both.", first_, second_);
    return fmt::format(
        "No dependency leads from {} to {}{}.", first_, second_,
        inOneInstance(a_, b_) && !inOneSubpass(a_, b_) ? ", and subpasses have no order of their own" : "");
  }

 private:
  [[nodiscard]] const Sync& syncOf(std::size_t index) const {
    return subject_.execution.syncs[subject_.execution.dependencies[steps_[index].dependency].sync];
  }

  [[nodiscard]] bool hasImplicit(const std::vector<Hook>& hooks) const {
    const Execution& execution = subject_.execution;
    return std::ranges::any_of(hooks, [&](const Hook& hook) {
      return execution.syncs[execution.dependencies[hook.dependency].sync].kind == Sync::Kind::Implicit;
    });
  }

  [[nodiscard]] std::string feedback() const {
    if (a_.role == Role::InputRead || b_.role == Role::InputRead)
      return "Input attachment reads are not in rasterization order, and no barrier lies between these.";
    return "The subpass touches an attachment through another view of it, and no barrier lies between these.";
  }

  /// The first thing that one link of the nearest chain lacks.
  [[nodiscard]] std::string lack(std::size_t index, Cause cause) const {
    const Masks& missing = steps_[index].missing;
    const std::string link = describe(subject_.scenario, syncOf(index));
    const bool ordered = cause != Cause::StageNotCovered && cause != Cause::NoDependency;
    const std::string orders =
        fmt::format("{} {}, but", link, ordered ? "orders these" : "lies between these");
    if (index > 0 && !missing.srcStageMask.empty()) {
      return fmt::format("{} does not chain with {}: it does not wait for a stage that the other holds back.",
                         link, describe(subject_.scenario, syncOf(index - 1)));
    }
    // An access scope must name the stage, but for order a logically later one is enough.
    const bool waitedFor =
        !ordered && firstSynchronizationScope()(syncOf(index).masks.srcStageMask).any(a_.stage);
    if (waitedFor && missing.dstStageMask.empty() && index + 1 < steps_.size()) return {};
    if (!missing.srcStageMask.empty() && (!waitedFor || missing.dstStageMask.empty())) {
      if (a_.isTransition())
        return fmt::format("{} only ALL_COMMANDS in its srcStageMask would include a layout transition.",
                           orders);
      return fmt::format("{} its srcStageMask does not name {}, so {} {}.", orders, nameOf(a_.stage), first_,
                         ordered && a_.writes ? "stays unavailable" : "is not waited for");
    }
    if (!missing.dstStageMask.empty() && !ordered) {
      if (b_.isTransition())
        return fmt::format("{} only ALL_COMMANDS in its dstStageMask would include a layout transition.",
                           orders);
      return fmt::format("{} its dstStageMask does not hold back {}.", orders, nameOf(b_.stage));
    }
    if (!missing.srcAccessMask.empty())
      return fmt::format("{} its srcAccessMask leaves {} unavailable.", orders, first_);
    if (!missing.dstStageMask.empty() || !missing.dstAccessMask.empty()) {
      return fmt::format("{} its {} does not make {} visible to {}.", orders,
                         missing.dstStageMask.empty() ? "dstAccessMask" : "dstStageMask", first_, second_);
    }
    if (steps_[index].excess.any(dependency_flag::byRegion)) {
      return fmt::format(
          "{} is BY_REGION, so it orders only accesses in one framebuffer region, and these need not be.",
          link);
    }
    return {};
  }

  const Subject& subject_;
  const Access& a_;
  const Access& b_;
  const std::vector<NearestChain::Step>& steps_;
  std::string first_;
  std::string second_;
};

}  // namespace

std::string explanationOf(const Subject& subject, const Touch& a, const Touch& b, Cause cause,
                          const NearestChain& chain) {
  return Explanation(subject, *a.access, *b.access, chain).run(cause);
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
