// The remedies for pairs that no dependency can order.
#include <fmt/format.h>

#include "checker/repair/remedy.hpp"
#include "model/accesses/describe.hpp"
#include "model/order/conflicts.hpp"
#include "model/vulkan/names.hpp"

namespace passproof {

// A trace has a command for each structure that one call builds.
bool Remedy::ofOneBuild() const {
  const CommandIndex first = operation(a_).command;
  const CommandIndex second = operation(b_).command;
  const std::optional<Call>& call = scenario_.commands[second].call;
  if (!call || first >= second || !call->name.starts_with("vkCmdBuildAccelerationStructures")) return false;
  return std::ranges::all_of(std::span(scenario_.commands).subspan(first, second - first),
                             [&](const Command& one) { return one.call && one.call->index == call->index; });
}

bool Remedy::isHopeless() const {
  const bool onEvent =
      b_.isOnEvent() && (b_.stage == stage::host ? a_.role == Role::EventWait && b_.role == Role::EventSet
                                                 : a_.at.queue != b_.at.queue || b_.role == Role::EventWait);
  return onEvent || ofOneBuild() || mayOvertake(rules_, a_, b_) || ofOneBarrierCommand(a_, b_) ||
         (operation(a_).kind == Operation::Kind::Present && b_.role != Role::Free);
}

// Where the instance writes nothing to an aspect, NONE keeps its contents, so nothing is lost.
Remedy::Changes Remedy::storeNothing() {
  if (b_.role != Role::Store || !inOneInstance(a_, b_)) return {};
  const AttachmentIndex index = b_.inPass.value().attachment;
  AspectMask aspects = aspectsOf(descriptionOf(b_).format);
  for (const Access& other : execution_.accesses) {
    if (other.writes && !other.otherAspect && other.role != Role::Store && !other.isTransition() &&
        inOneInstance(other, b_) && other.inPass.value().attachment == index)
      aspects = aspects.without(other.location.aspects);
  }
  for (const AspectMask one : aspects.each()) {
    if (descriptionOf(b_).storeOp.of(one) == StoreOp::None) aspects = aspects.without(one);
  }
  if (aspects.empty() || (aspects == aspect::color && !instanceOf(b_).renderPass)) return {};
  return {{.kind = Change::Kind::StoreNothing, .owner = beginOf(b_), .item = index, .aspects = aspects}};
}

Remedy::Changes Remedy::changePipeline() {
  if (scenario_.bare || !inOneSubpass(a_, b_)) return {};
  Changes changes;
  const auto change = [&](const Access& access, Change::Kind kind, Interlock interlock = Interlock::None) {
    if (scenario_.commands[operation(access).command].as<Draw>() == nullptr) return;
    merge(changes, {.kind = kind,
                    .owner = operation(access).command,
                    .item = static_cast<std::uint32_t>(interlock),
                    .dstSubpass = access.inPass.value().subpass,
                    .aspects = pair_.second().cell.aspects});
  };
  if (a_.role == Role::InputRead || b_.role == Role::InputRead) {
    change(b_, Change::Kind::OrderFragments);
  } else if (a_.role != Role::NonAttachment || b_.role != Role::NonAttachment) {
    const Access& shader = a_.role == Role::NonAttachment ? a_ : b_;
    if (shader.role == Role::NonAttachment) change(shader, Change::Kind::DeclareLoop);
  } else if (atOnePixel(rules_, a_, b_)) {
    const Interlock needed = touchesWholePixel(rules_, a_, b_) ? Interlock::Pixel : Interlock::Sample;
    for (const Access* one : {&a_, &b_}) {
      if (one->fragment.value().interlock < needed) change(*one, Change::Kind::Interlock, needed);
    }
  }
  return changes;
}

std::string Remedy::adviceInSubpass() const {
  // The draw says that it touches only its own pixel, and the model cannot take it so.
  const auto lacksFeedbackLoop = [&](const Access& access) {
    if (access.role != Role::NonAttachment || access.pixel || access.stage != stage::fragmentShader)
      return false;
    return std::ranges::any_of(scenario_.commands[operation(access).command].accesses(),
                               [&](const ResourceAccess& given) {
                                 const auto* range = std::get_if<ImageRange>(&given.resource);
                                 return given.ownRegion && range != nullptr &&
                                        range->image == execution_.resources[access.location.resource].image;
                               });
  };
  if (lacksFeedbackLoop(a_) || lacksFeedbackLoop(b_)) {
    return "read it as an input attachment, or use the feedback-loop layout and declare the loop: only then "
           "is an "
           "access to an attachment local";
  }
  if (a_.stage == stage::transformFeedback && b_.stage == stage::transformFeedback)
    return "keep transform feedback active between the draws, or put a barrier between them in a render pass "
           "object";
  if ((a_.role == Role::InputRead || b_.role == Role::InputRead) && (a_.otherAspect || b_.otherAspect))
    return fmt::format("give the {} aspect a read-only layout in this subpass",
                       aspectWord(pair_.second().cell.aspects));
  if (oneRegion_) return "split the draw into draws that do not overlap, with BY_REGION barriers between";
  return "no barrier inside a subpass orders different pixels or views: move one access to another pass, or "
         "to a "
         "copy of the data";
}

Remedy::Changes Remedy::restructure() {
  const auto advice = [](std::string text) {
    return Changes{{.kind = Change::Kind::Advice, .advice = std::move(text)}};
  };
  if (mayOvertake(rules_, a_, b_)) return advice("read the resolve target in another render pass instance");
  if (ofOneBarrierCommand(a_, b_))
    return advice("record the two barriers in separate commands, or make one transition of them");
  if (ofOneBuild())
    return advice("build the two structures in separate commands, with a barrier between them");
  if (b_.isOnEvent() && isHopeless()) {
    if (b_.stage == stage::host)
      return advice("set the event before submitting the wait for it (VUID-vkSetEvent-event-09543)");
    return advice(a_.at.queue != b_.at.queue
                      ? "give each queue its own event, and join the queues with a semaphore"
                      : "reset the event after this wait, or set it again before it");
  }
  if (operation(a_).kind == Operation::Kind::Present && b_.role != Role::Free)
    return advice("acquire the image again before using it");
  if (inOneInstance(a_, b_) && a_.inPass->subpass == b_.inPass->subpass &&
      a_.inPass->subpass != subpassExternal)
    return advice(adviceInSubpass());
  if (inOneInstance(a_, b_) && a_.location.resource != b_.location.resource)
    return advice(
        "give the two attachments separate memory, or use them in subpasses that a dependency joins");
  if (needsSemaphore() && !scenario_.bare && !scenario_.isRecorded() &&
      operation(a_).frame == operation(b_).frame &&
      indexInInput(scenario_, endOf(a_)) > indexInInput(scenario_, beginOf(b_))) {
    return advice(fmt::format("submit {} after {}, and join them with a semaphore",
                              commandLabel(scenario_, beginOf(b_)), commandLabel(scenario_, endOf(a_))));
  }
  if (scenario_.bare && !inOneInstance(a_, b_) && b_.isTransition() && !operation(b_).leavesInitialLayout())
    return advice(
        "record a barrier to ALL_COMMANDS before the pass: no dependency from EXTERNAL includes this "
        "transition");
  return {};
}

}  // namespace passproof
