#include "checker/repair/last_resorts.hpp"

#include <fmt/format.h>

#include <utility>

#include "checker/repair/new_semaphore.hpp"
#include "model/lists.hpp"
#include "model/order/conflicts.hpp"

namespace passproof {
namespace {

class LastResort {
 public:
  LastResort(Scenario& target, const Execution& execution, std::vector<std::string>& needs)
      : target_(target), execution_(execution), needs_(needs) {}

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
      target_.commands.insert(target_.commands.begin() + index,
                              target_.commands[index].precededBy(WaitIdle{}));
  }

 private:
  [[nodiscard]] const Instance& instanceOf(const Access& access) const {
    return execution_.instances[access.inPass.value().instance];
  }
  Draw* drawOf(const Access& access) {
    return target_.bare
               ? nullptr
               : std::get_if<Draw>(&target_.commands[execution_.operations[access.operation].command].action);
  }

  /// A wait would undo the frames in flight. Copies keep the meaning only of a buffer that the host alone
  /// writes.
  [[nodiscard]] bool wantsCopies(const Access& a, const Access& b) const {
    const std::optional<BufferIndex> buffer = execution_.resources[b.location.resource].buffer;
    const auto deviceWritesIt = [&](const Access& one) {
      return one.location.resource == b.location.resource && one.writes && one.stage != stage::host;
    };
    return buffer && target_.framesInFlight > 1 && target_.buffers[*buffer].memory.empty() &&
           execution_.operations[a.operation].frame != execution_.operations[b.operation].frame &&
           std::ranges::none_of(execution_.accesses, deviceWritesIt);
  }

  bool waitForDevice(const Access& a, const Access& b) {
    if (execution_.hostHasWaited(a, b)) return false;
    if (wantsCopies(a, b)) {
      addOnce(needs_, "in each frame, the host must write all that the device reads of a perFrame buffer");
      target_.buffers[execution_.resources[b.location.resource].buffer.value()].perFrame = true;
      return true;
    }
    addOnce(needs_, "the host must wait for the device, as with a fence");
    waits_.insert(execution_.operations[b.operation].command);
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
    if (std::ranges::any_of(execution_.accesses, writesIt)) return false;
    addOnce(needs_, "STORE_OP_NONE needs Vulkan 1.3, VK_KHR_dynamic_rendering or VK_KHR_load_store_op_none");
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
    addOnce(needs_,
            fmt::format("the rasterization-order flag needs the feature rasterizationOrder{}AttachmentAccess",
                        one == aspect::color ? "Color" : feature.of(one)));
    return true;
  }

  bool interlock(const Access& access, Interlock needed) {
    Draw* draw = drawOf(access);
    if (draw == nullptr || draw->interlock >= needed) return false;
    draw->interlock = needed;
    addOnce(needs_,
            fmt::format("the interlock needs the feature fragmentShader{}Interlock, and coherent accesses",
                        needed == Interlock::Pixel ? "Pixel" : "Sample"));
    return true;
  }

  bool declareLoop(const Access& access) {
    Draw* draw = access.role == Role::NonAttachment ? drawOf(access) : nullptr;
    if (draw == nullptr || draw->feedbackLoop.all(access.location.aspects)) return false;
    draw->feedbackLoop |= access.location.aspects;
    addOnce(
        needs_,
        "the pipeline must declare its feedback loop, which needs the feature attachmentFeedbackLoopLayout");
    return true;
  }

  Scenario& target_;
  const Execution& execution_;
  std::vector<std::string>& needs_;
  std::set<CommandIndex, std::greater<>> waits_;  ///< Last first, so that inserting keeps the rest in place.
};

}  // namespace

bool applyLastResorts(Scenario& target, const Judgement& judgement, const std::vector<Finding>& findings,
                      std::vector<std::string>& needs) {
  LastResort lastResort(target, judgement.execution, needs);
  bool changed = false;
  for (const Finding& finding : findings)
    changed = lastResort.tryOn(judgement.first(finding), judgement.second(finding)) || changed;
  lastResort.finish();
  return changed || addSemaphore(target, judgement, findings);
}

}  // namespace passproof
