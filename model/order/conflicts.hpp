// Which pairs of accesses must be ordered, and which are at one pixel. `a` is recorded before `b`.
#pragma once

#include "model/order/catalog.hpp"
#include "model/rulebook/words.hpp"

namespace passproof {

/// Whether two touches of one memory are at the same place in it. Across resources this is not transitive.
inline bool shareMemory(const Touch& a, const Touch& b) {
  return a.cell.resource == b.cell.resource ? a.cell == b.cell : a.bytes().overlaps(b.bytes());
}

/// Two instances reach one image through attachments, in render areas that do not overlap.
inline bool inDisjointRenderAreas(const Access& a, const Access& b) {
  const auto viaAttachment = [](const Access& one) { return one.inPass && one.role != Role::NonAttachment; };
  return a.location.resource == b.location.resource && viaAttachment(a) && viaAttachment(b) &&
         !inOneInstance(a, b) && !a.area.overlaps(b.area);
}

/// Both are local, through the same image at the same framebuffer position.
bool atOnePixel(const RuleSet& rules, const Access& a, const Access& b);

/// One of the two touches samples that its fragment does not cover.
bool touchesWholePixel(const RuleSet& rules, const Access& a, const Access& b);

/// A BY_REGION dependency is enough to order them.
bool inOneRegion(const RuleSet& rules, const Access& a, const Access& b);

/// A draw's write to the other aspect, against an input attachment read of the same instance.
bool inputReadMeetsOtherAspect(const RuleSet& rules, const Access& a, const Access& b);

/// [renderpass-resolve-operations] No order keeps the resolve `b` from writing before the read `a`.
bool mayOvertake(const RuleSet& rules, const Access& a, const Access& b);

/// Two operations touch one place, and one of them writes.
bool collide(const Execution& execution, const Touch& a, const Touch& b);

/// The rule by which two accesses that collide are not judged.
std::optional<Rule> exemption(const Execution& execution, const RuleSet& rules, const Access& a,
                              const Access& b);

/// If both happen and nothing makes `a` safe before `b`, they race.
inline bool conflict(const Execution& execution, const RuleSet& rules, const Touch& a, const Touch& b) {
  return collide(execution, a, b) && !exemption(execution, rules, *a.access, *b.access);
}

}  // namespace passproof
