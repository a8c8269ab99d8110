//: ## Order that needs no dependency
//:
//: Each of these makes one access safe before another. Separate instances have no such order, and each view
//: of a subpass is a subpass of its own.
#pragma once

#include "model/rulebook/conflicts.hpp"

namespace passproof {

struct ImplicitOrderRules : ConflictRules {
  using ConflictRules::ConflictRules;

  RULE(LoadComesFirst, (const Access& a, const Access& b), "renderpass-load-operations",
       "At one pixel, a load precedes the other accesses of its subpass.") {
    return a.role == Role::Load && a.operation != b.operation && inOneSubpass(a, b) && AtOnePixel(a, b) &&
           PROVIDED("they go through the attachment, as sampling does not", isAttachmentAccess(b));
  }

  // Across subpasses that order gives no visibility.
  RULE(ReadingLoadComesFirst, (const Access& a, const Access& b), "renderpass-load-operations",
       "At one pixel, a load precedes the attachment accesses of later subpasses too.") {
    return a.role == Role::Load && a.operation != b.operation && isAttachmentAccess(b) &&
           inOtherSubpasses(a, b) && AtOnePixel(a, b) && PROVIDED("it only reads", !a.writes);
  }

  RULE(StoreComesLast, (const Access& a, const Access& b), "renderpass-store-operations",
       "A store follows every access of its subpass.") {
    return b.role == Role::Store && a.operation != b.operation && inOneSubpass(a, b) &&
           PROVIDED("that access is at one pixel with it", AtOnePixel(a, b));
  }

  RULE(StoreFollowsReadOnlyUse, (const Access& a, const Access& b), "renderpass-layout-transitions",
       "At one pixel, a store follows the reads of other subpasses.") {
    return b.role == Role::Store && !a.writes && inOtherSubpasses(a, b) && AtOnePixel(a, b) &&
           PROVIDED("both use read-only layouts", a.inPass->readOnlyLayout && b.inPass->readOnlyLayout);
  }

  // With rendering to single-sampled, the subpass's reads go to an implicit image, so they precede its
  // resolve too.
  RULE(ResolveFollowsWrites, (const Access& a, const Access& b), "renderpass-resolve-operations",
       "At one pixel, a resolve follows the attachment writes.") {
    const bool precedes = b.role == Role::ResolveInPlace ? isRasterized(a) || a.role == Role::InputRead
                                                         : isRasterized(a) && a.writes;
    return isResolve(b) && precedes && inOneInstance(a, b) && AtOnePixel(a, b) &&
           PROVIDED("they are in its subpass", inOneSubpass(a, b));
  }

  // A clear happens at one of the two test stages, so its two accesses have no order.
  RULE(RasterizationOrder, (const Access& a, const Access& b), "primsrast-order",
       "At one pixel, tests, blending, writes and clears happen in primitive order.") {
    const bool oneClear = a.role == Role::Clear && a.operation == b.operation;
    return isRasterized(a) && isRasterized(b) && !oneClear && !NoncoherentRead(b) && inOneInstance(a, b) &&
           AtOnePixel(a, b) && PROVIDED("they are in one subpass", inOneSubpass(a, b));
  }

  RULE(NoncoherentRead, (const Access& b), "features-advancedBlendCoherentOperations",
       "That order does not put the non-coherent read of an advanced blend operation after earlier writes.") {
    return isNoncoherentRead(b);
  }

  RULE(RasterizationOrderAttachmentAccess, (const Access& a, const Access& b, AspectMask touched),
       "synchronization-framebuffer-regions",
       "At one sample in one subpass, input attachment reads are in rasterization order when the later "
       "fragment's pipeline has a rasterization-order flag.") {
    const bool readAndWrite =
        (a.role == Role::InputRead && isRasterized(b)) || (isRasterized(a) && b.role == Role::InputRead);
    return readAndWrite && b.fragment && !b.fragment->rasterizationOrder.empty() && !ofOneFragment(a, b) &&
           inOneSubpass(a, b) && AtOnePixel(a, b) && !touchesWholePixel(a, b) &&
           PROVIDED("the flag is that of the aspect which both touch",
                    b.fragment->rasterizationOrder.any(touched));
  }

  RULE(Interlock, (const Access& a, const Access& b), "fragops-shader-interlock",
       "At one pixel in one subpass, shader accesses inside an interlock are ordered. An access to a whole "
       "pixel needs a pixel interlock.") {
    const auto inside = [&](const Access& one) {
      using enum passproof::Interlock;
      return one.fragment && one.fragment->interlock >= (touchesWholePixel(a, b) ? Pixel : Sample);
    };
    return a.role == Role::NonAttachment && b.role == Role::NonAttachment && (inside(a) || inside(b)) &&
           inOneSubpass(a, b) && AtOnePixel(a, b) && PROVIDED("both lie in one", inside(a) && inside(b));
  }

  // Pipeline order gives no visibility.
  RULE(ReadBeforeOwnWrite, (const Access& a, const Access& b), "synchronization-pipeline-stages-order",
       "A fragment's local access precedes its own write at a later stage.") {
    return ofOneFragment(a, b) && AtOnePixel(a, b) && isLogicallyEarlier(a.stage, b.stage) &&
           PROVIDED("that access is a read", !a.writes);
  }

  RULE(ProgramOrder, (const Access& a, const Access& b), "memory-model-program-order",
       "One fragment shader invocation's local non-attachment accesses are in program order.") {
    return a.role == Role::NonAttachment && b.role == Role::NonAttachment && ofOneFragment(a, b) &&
           AtOnePixel(a, b);
  }

  RULE(TransformFeedbackOrder, (const Access& a, const Access& b), "vertexpostproc-transform-feedback",
       "The transform feedback accesses of one subpass are ordered.") {
    return a.stage == stage::transformFeedback && b.stage == stage::transformFeedback && a.fragment &&
           b.fragment && a.location.resource == b.location.resource && inOneSubpass(a, b) &&
           PROVIDED(
               "they belong to one activation: a counter read or a new number begins one, and a counter "
               "write "
               "ends it",
               a.fragment->activation == b.fragment->activation);
  }

  RULE(HostBeforeSubmission, (const Access& a), "synchronization-submission-host-writes",
       "A host access is safe before everything that is submitted after it.") {
    return a.stage == stage::host;
  }
};

}  // namespace passproof
