//: ## Order through a third access
//:
//: If `a` is safe before `c`, and `c` before `b`, then `a` is safe before `b` only where one of these rules
//: makes `c` a link. What may not happen is no link: a draw's write, a store of `NONE`, or a transition
//: between read-only layouts.
#pragma once

#include "model/rulebook/implicit_order.hpp"

namespace passproof {

struct ThirdAccessRules : ImplicitOrderRules {
  using ImplicitOrderRules::ImplicitOrderRules;

  // A barrier's transition fits any framebuffer layer, but carries no local order from one to another.
  RULE(ThroughCertainWrite, (const Access& a, const Access& c, const Access& b),
       "renderpass-store-operations", "A write `c` is a link, but for the two cases that follow.") {
    Rect common;
    if (a.location.resource == c.location.resource) common = common & a.reach();
    if (b.location.resource == c.location.resource) common = common & b.reach();
    return c.writes && (c.role != Role::BarrierTransition || !inOtherLayers(a, b)) &&
           PROVIDED("it is sure to write wherever `a` and `b` both touch",
                    isCertainWrite(c) && (c.areaCoversImage || c.reach().contains(common)));
  }

  static bool standsBetweenSubpasses(const Access& a, const Access& c, const Access& b) {
    return c.role == Role::AutomaticTransition && inOneInstance(a, c) && inOneInstance(c, b) &&
           !a.isTransition() && !b.isTransition();
  }

  RULE(JoinedByTransition, (const Access& a, const Access& c, const Access& b),
       "renderpass-layout-transitions",
       "A transition between two subpasses links the accesses of one to those of the other.") {
    return standsBetweenSubpasses(a, c, b) &&
           PROVIDED(
               "a dependency leads directly from the one to the other",
               std::ranges::binary_search(a.inPass->info->successors[a.inPass->subpass], b.inPass->subpass));
  }

  static bool storesAfterDepthResolve(const Access& a, const Access& c) {
    return isResolve(a) && a.location.aspects != aspect::color && c.role == Role::Store &&
           inOneInstance(a, c);
  }

  RULE(StoreCoversResolve, (const Access& a, const Access& c), "renderpass-store-operations",
       "A depth or stencil store links the resolve before it to later work, though the two are at different "
       "stages.") {
    return storesAfterDepthResolve(a, c);
  }

  RULE(ThroughLoad, (const Access& c, const Access& b), "renderpass-load-operations",
       "A load `c` that only reads is a link to the attachment accesses that it precedes, but for the case "
       "that follows.") {
    return c.isReadingLoad() && (LoadComesFirst(c, b) || ReadingLoadComesFirst(c, b));
  }

  RULE(LoadCoversInputReads, (const Access& b), "renderpass-load-operations",
       "Such a load is a link to input attachment reads too, though a write is made visible only to the "
       "load.") {
    return b.role == Role::InputRead;
  }

  // Where no draw touches a sample, nothing sees what the load read there.
  RULE(FromReadingLoad, (const Access& a, const Access& c), "renderpass-load-operations",
       "A read `c` in its instance is a link from a load `a` that only reads.") {
    return a.isReadingLoad() && !c.writes && inOneInstance(a, c);
  }

  // A write that was visible to a read has left every cache of the device.
  RULE(ThroughVisibleRead, (const Access& a, const Access& c, const Access& b),
       "synchronization-dependencies-memory",
       "A read `c` is a link between two writes, if a dependency made `a` visible to it.") {
    return a.writes && !c.writes && b.writes &&
           PROVIDED("`b` is not by the host, unless `c` is too",
                    b.stage != stage::host || c.stage == stage::host);
  }

  //: A draw may miss the sample with its read too. So if `c` is a draw's read, a chain must still make `a`
  //: available and hold `b` back, though `b` need not be in its second access scope.

  static bool lendsOnlyVisibility(const Access& a, const Access& c) {
    return a.writes && c.fragment.has_value();
  }

  //: Where `a` is in an earlier instance and meets `b` outside the render area, a read links them only if `a`
  //: is before it in every region.

  [[nodiscard]] bool meetOutsideRegionOf(const Access& a, const Access& c, const Access& b) const {
    return !inOneInstance(a, b) && inOneInstance(c, b) && !AtOnePixel(a, b) && AtOnePixel(a, c);
  }
};

}  // namespace passproof
