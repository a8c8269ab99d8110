//: ## Which pairs conflict, and which are at one pixel
//:
//: Two accesses conflict if they may touch one location and one of them writes. The parts of one operation do
//: not conflict with each other, but the fragments of one draw do.
#pragma once

#include "model/rulebook/book.hpp"
#include "model/rulebook/words.hpp"

namespace passproof {

struct ConflictRules : Book {
  using Book::Book;

  RULE(InputReadMeetsOtherAspect, (const Access& a, const Access& b), "common-render-pass-data-races",
       "On every device, a draw's write to one aspect conflicts with the instance's input attachment reads "
       "of the other.") {
    const auto meets = [](const Access& write, const Access& read) {
      return write.otherAspect && isRasterized(write) && read.role == Role::InputRead;
    };
    return inOneInstance(a, b) && (meets(a, b) || meets(b, a));
  }

  RULE(ShaderMemoryModel, (const Access& a, const Access& b), "memory-model",
       "Two shader accesses of one draw are left to the shader memory model, and are not judged.") {
    return a.operation == b.operation && access_type::ofShaders.any(a.type) &&
           access_type::ofShaders.any(b.type) &&
           PROVIDED("neither keeps to its own texel", !keepsToOwnTexel(a) && !keepsToOwnTexel(b));
  }

  RULE(Atomics, (const Access& a, const Access& b), "memory-model-atomic-operation",
       "Two atomic accesses of shaders on one queue family do not conflict.") {
    return a.atomic && b.atomic && a.queueFamily == b.queueFamily &&
           PROVIDED("they go through one resource", a.location.resource == b.location.resource);
  }

  RULE(TransitionOrder, (const Access& a, const Access& b),
       "synchronization-image-barrier-layout-transition-order",
       "Two layout transitions of different commands on one queue do not conflict, but that orders nothing "
       "else.") {
    return a.isTransition() && b.isTransition() && a.at.queue == b.at.queue && !ofOneBarrierCommand(a, b) &&
           PROVIDED("one of them belongs to an image barrier",
                    a.role == Role::BarrierTransition || b.role == Role::BarrierTransition);
  }

  RULE(EarlierAliasFinalTransition,
       (const Execution& execution, const Access& transition, const Access& other), "renderpass-aliasing",
       "A MAY_ALIAS attachment's final transition does not conflict with the aliases that the instance uses "
       "after it.") {
    return transition.role == Role::AutomaticTransition && inOneInstance(transition, other) &&
           descriptionOf(transition).flags.any(mayAlias) &&
           execution.operations[transition.operation].entersFinalLayout() &&
           other.inPass->attachment != attachmentUnused &&
           transition.inPass->lastUse < other.inPass->firstUse;
  }

  RULE(ResolveAtEnd, (const Access& a, const Access& b), "renderpass-resolve-operations",
       "A resolve writes its target only when its subpass ends, so an earlier read in the instance can be "
       "ordered before it.") {
    return readsBeforeResolve(a, b);
  }

  RULE(AtOnePixel, (const Access& a, const Access& b), "synchronization-framebuffer-regions",
       "Two local accesses to one location are at one pixel.") {
    return a.pixel && b.pixel && a.reach().overlaps(b.reach()) && !OutsideRenderAreaIsNotLocal(a, b) &&
           !OutsideRenderAreaIsNotLocal(b, a) &&
           PROVIDED("they go through the same image at the same framebuffer layer",
                    a.location.resource == b.location.resource && !inOtherLayers(a, b));
  }

  // Within the instance, those accesses are the implementation's to order.
  RULE(OutsideRenderAreaIsNotLocal, (const Access& one, const Access& other), "renderpass-store-operations",
       "Towards the work outside its instance, what a load, store or resolve rewrites outside its render "
       "area is not local.") {
    return one.rewritesSubresource && !one.areaCoversImage && !one.area.contains(other.reach()) &&
           !inOneInstance(one, other);
  }

  //: A framebuffer region is one sample where two accesses have the same sample count, and otherwise one
  //: pixel.

  RULE(WholePixel, (const Access& one), "synchronization-framebuffer-regions",
       "With multisampling, order that holds for each sample does not cover an access to a whole pixel, such "
       "as a single-sampled storage texel.") {
    return one.pixel && one.pixel->whole;
  }

  RULE(FragmentRegion, (const Access& a, const Access& b), "synchronization-framebuffer-regions",
       "Between two subpasses with the fragment-region flag, a region is a whole pixel.") {
    return a.pixel->fragmentRegion && b.pixel->fragmentRegion;
  }

  [[nodiscard]] bool touchesWholePixel(const Access& a, const Access& b) const {
    return WholePixel(a) || WholePixel(b);
  }

  [[nodiscard]] bool inOneRegion(const Access& a, const Access& b) const {
    return AtOnePixel(a, b) &&
           (a.pixel->samples != b.pixel->samples || FragmentRegion(a, b) || !touchesWholePixel(a, b));
  }
};

}  // namespace passproof
