// The change that makes one racing pair safe.
#include <fmt/format.h>

#include "checker/diagnosis/diagnosis.hpp"
#include "model/accesses/describe.hpp"
#include "model/order/conflicts.hpp"
#include "model/order/implicit_order.hpp"
#include "model/vulkan/names.hpp"

namespace passproof {
namespace {

Change advice(std::string text) { return {.kind = Change::Kind::Advice, .advice = std::move(text)}; }

constexpr const char* waitFirst = "wait for that work first, with a fence or a timeline semaphore";

class Cure {
 public:
  Cure(const Subject& subject, const Touch& a, const Touch& b)
      : scenario_(subject.scenario),
        execution_(subject.execution),
        rules_(subject.rules),
        a_(*a.access),
        b_(*b.access),
        aspect_(b.cell.aspects),
        oneRegion_(inOneRegion({}, a_, b_)) {}

  std::vector<Change> run(Cause cause, const NearestChain& chain) {
    if (cause == Cause::SampledReadOnlyAttachment && b_.inPass.value().readOnlyLayout) {
      return {advice(
          fmt::format("set the store operations of {} to NONE, or read it only at the fragment's own pixel",
                      resourceLabel(scenario_, execution_.resources[b_.location.resource])))};
    }
    if (mayOvertake(rules_, a_, b_))
      return {advice("read the resolve target in another render pass instance")};
    if (ofOneBarrierCommand(a_, b_))
      return {advice("record the two barriers in separate commands, or make one transition of them")};
    if (cause == Cause::EventRace) return {forEvent()};
    if (cause == Cause::FreedInUse) return {advice(waitFirst)};
    if (std::optional<std::vector<Change>> changes = widen(chain)) return *changes;
    if (a_.role == Role::Presentation && operation(a_).kind == Operation::Kind::Present)
      return {advice("acquire the image again before using it")};
    if (b_.stage == stage::host) return {adviceForHost()};
    if ((a_.at.queue != b_.at.queue || hasOwnSemaphores(b_)) && a_.role != Role::Presentation)
      return {adviceForSemaphore(cause)};
    if (!inOneInstance(a_, b_)) return {betweenInstances()};
    const SubpassIndex src =
        a_.role == Role::AutomaticTransition ? operation(a_).from : a_.inPass.value().subpass;
    const SubpassIndex dst =
        b_.role == Role::AutomaticTransition ? operation(b_).to : b_.inPass.value().subpass;
    if (src == dst && src != subpassExternal) return {withinSubpass()};
    if (a_.isTransition() && b_.isTransition()) return {betweenTransitions()};
    // A transition is tied only to the subpasses beside it, so a chain from farther off must go through them.
    Masks masks = masksBetween(true);
    if (b_.role == Role::AutomaticTransition && hasOtherLayout(a_, b_, operation(b_).from)) {
      masks.dstStageMask = stageBeside(b_, -1);
      return {newDependency(b_, src, operation(b_).from, masks)};
    }
    if (a_.role == Role::AutomaticTransition && hasOtherLayout(b_, a_, operation(a_).to)) {
      masks.srcStageMask = stageBeside(a_, 1);
      return {newDependency(b_, operation(a_).to, dst, masks)};
    }
    return {newDependency(b_, src, dst, masks)};
  }

 private:
  [[nodiscard]] const Operation& operation(const Access& access) const {
    return execution_.operations[access.operation];
  }
  [[nodiscard]] const Instance& instanceOf(const Access& access) const {
    return execution_.instances[access.inPass.value().instance];
  }

  /// `access` is to the attachment of `transition`, in another layout than the one it has in `subpass`.
  [[nodiscard]] bool hasOtherLayout(const Access& access, const Access& transition,
                                    SubpassIndex subpass) const {
    const InPass within = access.inPass.value();
    if (within.attachment == attachmentUnused || within.attachment != transition.inPass.value().attachment)
      return false;
    const AttachmentUses& uses = instanceOf(access).info->uses[within.attachment];
    const auto* own = useIn(uses, within.subpass);
    const auto* other = useIn(uses, subpass);
    return own != nullptr && other != nullptr && own->layout != other->layout;
  }

  /// The masks of one dependency from `a` to `b`. `tied` says that it will contain automatic transitions.
  [[nodiscard]] Masks masksBetween(bool tied) const {
    const auto stageOf = [&](const Access& access) {
      if (!access.isTransition()) return access.stage;
      return tied && access.role == Role::AutomaticTransition ? stage::none : stage::allCommands;
    };
    Masks masks{stageOf(a_), a_.writes ? a_.type : AccessMask{}, stageOf(b_),
                a_.writes ? b_.type : AccessMask{}};
    if (const auto* acquire = scenario_.commands[operation(a_).command].as<Acquire>()) {
      masks.srcStageMask = acquire->waitDstStageMask;
      for (const Dependency& wait : execution_.dependencies) {
        const Sync& sync = execution_.syncs[wait.sync];
        if (sync.kind == Sync::Kind::Semaphore && sync.signal == operation(a_).command &&
            wait.second.contains(b_.at))
          masks.srcStageMask |= sync.masks.dstStageMask;
      }
    }
    return masks;
  }

  [[nodiscard]] Change forEvent() const {
    if (b_.stage == stage::host) {
      const bool endsWait = a_.role == Role::EventWait && b_.role == Role::EventSet;
      return advice(endsWait ? "set the event before submitting the wait for it (VUID-vkSetEvent-event-09543)"
                             : waitFirst);
    }
    if (a_.at.queue != b_.at.queue)
      return advice("give each queue its own event, and join the queues with a semaphore");
    if (b_.role == Role::EventWait)
      return advice("reset the event after this wait, or set it again before it");
    // A reset that follows what the last wait holds back needs no barrier, which would stall all work.
    for (const Hook& hook : a_.beforeVisibilityOf) {
      const Dependency& wait = execution_.dependencies[hook.dependency];
      const StageMask held =
          execution_.syncs[wait.sync].masks.dstStageMask.without(stage::host | stage::topOfPipe);
      if (b_.role == Role::EventReset && wait.second.contains(b_.at) && !held.empty())
        return advice(fmt::format("add {}, which the wait for the event holds back, to the reset's stageMask",
                                  nameOf(held)));
    }
    return {.kind = Change::Kind::AddBarrier, .owner = operation(b_).command, .masks = masksBetween(false)};
  }

  /// It is an acquire or a present, and no shorthand.
  [[nodiscard]] bool hasOwnSemaphores(const Access& access) const {
    const Command& command = scenario_.commands[operation(access).command];
    const auto* present = command.as<Present>();
    return present != nullptr
               ? present->waits.has_value()
               : command.as<Acquire>() != nullptr && (command.call || !command.operations().empty());
  }

  /// Nothing where widening the chain is impossible, or touches more than a new dependency would.
  [[nodiscard]] std::optional<std::vector<Change>> widen(const NearestChain& chain) const {
    std::vector<Change> changes;
    for (const NearestChain::Step& step : chain.steps) {
      if (step.missing == Masks{} && step.excess.empty()) continue;
      const Dependency& dependency = execution_.dependencies[step.dependency];
      const Sync& sync = execution_.syncs[dependency.sync];
      const StageMask stages = step.missing.srcStageMask | step.missing.dstStageMask;
      if (sync.kind == Sync::Kind::Barrier && dependency.first.inSubpass &&
          (!step.excess.empty() || !stage::framebufferSpace.all(stages)))
        return std::nullopt;

      const auto kind =
          sync.kind == Sync::Kind::Barrier ? Change::Kind::WidenBarrier : Change::Kind::WidenDependency;
      changes.push_back({.kind = kind,
                         .owner = sync.owner,
                         .item = sync.item,
                         .masks = step.missing,
                         .flags = step.excess});
    }
    if (changes.empty() || changes.size() > 2) return std::nullopt;
    return changes;
  }

  /// The first external dependency of a subpass replaces the implicit one, and must do its work too.
  void takeOverImplicit(const Access& inside, Change& change) const {
    const bool incoming = change.srcSubpass == subpassExternal;
    const SubpassIndex subpass = incoming ? change.dstSubpass : change.srcSubpass;
    const Instance& instance = instanceOf(inside);
    const auto ticksBefore = [&](const Access& access) {
      return access.at.tick < inside.at.tick && !inOneInstance(access, inside);
    };
    auto access = std::ranges::partition_point(execution_.accesses, ticksBefore);
    for (; access != execution_.accesses.end() && inOneInstance(*access, inside); ++access) {
      const InPass within = access->inPass.value();
      if (within.subpass != subpass || within.attachment == attachmentUnused ||
          (incoming ? within.firstUse : within.lastUse) != subpass)
        continue;
      const AttachmentDescription& attachment = instance.pass().attachments[within.attachment];
      const AspectMask one = access->location.aspects;
      if (useIn(instance.info->uses[within.attachment], subpass)->layout ==
          (incoming ? attachment.initialLayout : attachment.finalLayout))
        continue;
      // A load or store stands for the accesses that it is ordered with.
      if (incoming && (access->role == Role::Load || access->role == Role::RateRead ||
                       attachment.loadOp.of(one) == LoadOp::None)) {
        change.masks.dstStageMask |= access->stage;
        change.masks.dstAccessMask |= access->type;
      } else if (!incoming && (access->role == Role::Store || access->role == Role::RateRead ||
                               attachment.storeOp.of(one) == StoreOp::None)) {
        change.masks.srcStageMask |= access->stage;
        if (access->writes) change.masks.srcAccessMask |= access->type;
      }
    }
  }

  /// The stage of the instance's nearest access to what a transition covers, before it or after it.
  [[nodiscard]] StageMask stageBeside(const Access& transition, int direction) const {
    const std::int64_t own = execution_.idOf(transition).index;
    for (std::int64_t index = own + direction; index >= 0 && index < execution_.accesses.size();
         index += direction) {
      const Access& access = execution_.accesses[{static_cast<std::uint32_t>(index)}];
      if (!inOneInstance(access, transition)) break;
      if (!access.isTransition() && access.location.resource == transition.location.resource)
        return access.stage;
    }
    return direction < 0 ? stage::topOfPipe : stage::bottomOfPipe;
  }

  [[nodiscard]] Change newDependency(const Access& inside, SubpassIndex src, SubpassIndex dst,
                                     const Masks& masks) const {
    Change change{.kind = Change::Kind::AddDependency,
                  .owner = instanceOf(inside).renderPass.value(),
                  .srcSubpass = src,
                  .dstSubpass = dst,
                  .masks = masks};
    if (src == subpassExternal || dst == subpassExternal) {
      takeOverImplicit(inside, change);
    } else if (oneRegion_) {
      change.flags = dependency_flag::byRegion;
    }
    // Without synchronization2 a stage mask may not be empty.
    if (change.masks.srcStageMask.empty()) change.masks.srcStageMask = stageBeside(a_, -1);
    if (change.masks.dstStageMask.empty()) change.masks.dstStageMask = stageBeside(b_, 1);
    return change;
  }

  [[nodiscard]] Change betweenTransitions() const {
    const Masks all{stage::allGraphics, {}, stage::allGraphics, {}};
    const Operation& first = operation(a_);
    const Operation& second = operation(b_);
    if (first.to == subpassExternal || second.from == subpassExternal || first.to > second.from) {
      return advice(
          "give the two attachments separate memory, or use them in subpasses that a dependency joins");
    }
    return first.to < second.from ? newDependency(b_, first.to, second.from, all)
                                  : newDependency(b_, second.from, second.to, all);
  }

  [[nodiscard]] Change betweenInstances() const {
    const Masks masks = masksBetween(false);
    if (masks.srcStageMask.empty() || masks.srcStageMask == stage::bottomOfPipe) {
      return advice(
          fmt::format(fmt::runtime(hasOwnSemaphores(a_) ? "wait for the acquire's semaphore at {}"
                                                        : "add {} to the acquire's waitDstStageMask"),
                      nameOf(masks.dstStageMask)));
    }
    // An external dependency includes an automatic transition without naming ALL_COMMANDS.
    const Masks tied = masksBetween(true);
    if (operation(b_).leavesInitialLayout() || (scenario_.bare && b_.inPass && !b_.isTransition())) {
      const SubpassIndex dst = b_.isTransition() ? operation(b_).to : b_.inPass.value().subpass;
      return newDependency(b_, subpassExternal, dst,
                           {masks.srcStageMask, masks.srcAccessMask, tied.dstStageMask, masks.dstAccessMask});
    }
    if (scenario_.bare)
      return advice(
          "record a barrier to ALL_COMMANDS before the pass: no dependency from EXTERNAL includes this "
          "transition");
    if (operation(a_).entersFinalLayout()) {
      return newDependency(a_, operation(a_).from, subpassExternal,
                           {{}, {}, masks.dstStageMask, masks.dstAccessMask});
    }
    return {.kind = Change::Kind::AddBarrier,
            .owner = b_.inPass ? instanceOf(b_).begin() : operation(b_).command,
            .masks = masks};
  }

  [[nodiscard]] Change adviceForSemaphore(Cause cause) const {
    const Masks masks = masksBetween(false);
    if (cause != Cause::NoDependency && b_.role != Role::Presentation) {
      return advice(fmt::format(
          "give the semaphore between these {} in the stage mask of its signal, and {} in that of its wait",
          nameOf(masks.srcStageMask), nameOf(masks.dstStageMask)));
    }
    return advice(fmt::format(
        "signal a semaphore at {} after {}, and wait for it {} {}{}", nameOf(masks.srcStageMask),
        commandLabel(scenario_, operation(a_).command),
        b_.role == Role::Presentation ? "in" : fmt::format("at {} before", nameOf(masks.dstStageMask)),
        commandLabel(scenario_, operation(b_).command),
        operation(a_).frame == operation(b_).frame
            ? ""
            : R"( of the next frame ("perFrame": false in "semaphores"); signal it once before the first frame too)"));
  }

  [[nodiscard]] Change adviceForHost() const {
    const bool waited = execution_.hostHasWaited(a_, b_);
    const Resource& resource = execution_.resources[b_.location.resource];
    const bool perFrame = resource.image ? scenario_.images[*resource.image].perFrame
                                         : scenario_.buffers[resource.buffer.value()].perFrame;
    if (!waited && !perFrame && scenario_.framesInFlight > 1 && operation(a_).frame != operation(b_).frame) {
      return advice(fmt::format(R"(give each frame in flight its own copy of {} ("perFrame": true))",
                                resourceLabel(scenario_, resource)));
    }
    if (!a_.writes) return advice("wait for the device (waitIdle) before the host's access");
    const Masks masks = masksBetween(false);
    const std::string barrier =
        fmt::format("a pipelineBarrier from {} {} to HOST {}", nameOf(masks.srcStageMask),
                    nameOf(masks.srcAccessMask), nameOf(b_.type));
    return advice(waited ? "put " + barrier + " before the wait"
                         : "wait for the device (waitIdle) before the host's access, and after " + barrier);
  }

  /// The draw says that it touches only its own pixel, and the model cannot take it so.
  [[nodiscard]] bool lacksFeedbackLoop(const Access& access) const {
    if (access.role != Role::NonAttachment || access.pixel || access.stage != stage::fragmentShader)
      return false;
    const Draw& draw = *scenario_.commands[operation(access).command].as<Draw>();
    return std::ranges::any_of(draw.accesses, [&](const ResourceAccess& given) {
      const auto* range = std::get_if<ImageRange>(&given.resource);
      return given.ownRegion && range != nullptr &&
             range->image == execution_.resources[access.location.resource].image;
    });
  }

  [[nodiscard]] Change withinSubpass() const {
    const Instance& instance = instanceOf(b_);
    const bool inputRead = a_.role == Role::InputRead || b_.role == Role::InputRead;
    const bool shaders = a_.role == Role::NonAttachment && b_.role == Role::NonAttachment;
    const bool betweenCommands =
        a_.operation != b_.operation && operation(a_).command != operation(b_).command;
    const bool framebufferSource = stage::framebufferSpace.any(a_.stage);
    const bool barrierFits = oneRegion_
                                 ? a_.at.views == b_.at.views
                                 : !framebufferSource && instance.renderPass && a_.at.views == b_.at.views;
    if (betweenCommands && barrierFits && !scenario_.bare) {
      const DependencyFlags views =
          instance.pass().multiview() ? dependency_flag::viewLocal : DependencyFlags{};
      return {.kind = Change::Kind::AddBarrier,
              .owner = operation(b_).command,
              .masks = masksBetween(false),
              .flags = views | (framebufferSource ? dependency_flag::byRegion : DependencyFlags{}),
              .advice = instance.renderPass ? "; a self-dependency must permit it" : ""};
    }
    if (lacksFeedbackLoop(a_) || lacksFeedbackLoop(b_)) {
      return advice(
          "read it as an input attachment, or use the feedback-loop layout and declare the loop: only then "
          "is an access to an attachment local");
    }
    if (a_.stage == stage::transformFeedback && b_.stage == stage::transformFeedback) {
      return advice(
          "keep transform feedback active between the draws, or put a barrier between them in a render pass "
          "object");
    }
    if (inputRead && ofOneFragment(a_, b_) && !a_.otherAspect) {
      return advice(fmt::format(
          R"(set the pipeline's rasterization-order flag ("rasterizationOrder": ["{}"]), which moves the write after the shader)",
          aspectWord(aspect_)));
    }
    if (shaders && atOnePixel({}, a_, b_))
      return advice(
          R"(put the accesses in a pixel interlock ("interlock": "pixel"), or keep primitives from sharing a pixel)");
    if (inputRead && (a_.otherAspect || b_.otherAspect))
      return advice(
          fmt::format("give the {} aspect a read-only layout in this subpass", aspectWord(aspect_)));
    if (inputRead && oneRegion_) {
      return advice(fmt::format(
          R"(set the pipeline's rasterization-order flag ("rasterizationOrder": ["{}"]), or split the draw into draws that do not overlap, with barriers between)",
          aspectWord(aspect_)));
    }
    if (oneRegion_)
      return advice("split the draw into draws that do not overlap, with BY_REGION barriers between");
    return advice(
        "no barrier inside a subpass orders different pixels or views: move one access to another pass, or "
        "to a copy of the data");
  }

  const Scenario& scenario_;
  const Execution& execution_;
  RuleSet rules_;
  const Access& a_;
  const Access& b_;
  AspectMask aspect_;
  bool oneRegion_;
};

}  // namespace

std::vector<Change> cureOf(const Subject& subject, const Touch& a, const Touch& b, Cause cause,
                           const NearestChain& chain) {
  std::vector<Change> changes = Cure(subject, a, b).run(cause, chain);
  for (Change& change : changes) {
    const Scenario& scenario = subject.scenario;
    change.firstGeneration = change.kind == Change::Kind::AddDependency;
    if (change.kind == Change::Kind::WidenBarrier) {
      change.firstGeneration =
          scenario.commands[change.owner].as<PipelineBarrier>()->barriers[change.item].isFirstGeneration();
    } else if (change.kind == Change::Kind::WidenDependency) {
      const SubpassDependency& dependency = scenario.renderPasses[change.owner].dependencies[change.item];
      change.firstGeneration = dependency.masksOrigin == dependency.origin;
    }
    if (change.firstGeneration) change.masks = firstGeneration(change.masks);
  }
  return changes;
}

}  // namespace passproof
