#include "model/rules/third_access.hpp"

#include "model/rules/conflicts.hpp"
#include "model/rules/implicit_order.hpp"

namespace passproof {
namespace {

/// [renderpass-store-operations] Later work need only wait for a store, not for what it follows.
/// A clear is certain only in its rectangles. A barrier's transition fits any framebuffer layer, but
/// does not carry a framebuffer-local order from one layer to another.
bool throughCertainWrite(const RuleSet& rules, const Touch& a, const Touch& c, const Touch& b) {
  const auto layerOrigin = [](const Touch& one) {
    return one->pixel ? one->pixel->layerOrigin : std::nullopt;
  };
  const bool joinsLayers = c->role == Role::BarrierTransition && layerOrigin(a) && layerOrigin(b) &&
                           layerOrigin(a) != layerOrigin(b);
  Rect common;
  if (a.cell.resource == c.cell.resource) common = common & a->reach();
  if (b.cell.resource == c.cell.resource) common = common & b->reach();
  return rules.holds(Rule::ThroughCertainWrite, c->writes && !joinsLayers,
                     isCertainWrite(*c.access) && (c->areaCoversImage || c->reach().contains(common)));
}

/// [renderpass-load-operations] Earlier work need only be ordered before the load.
bool throughLoad(const RuleSet& rules, const Touch& c, const Touch& b) {
  return rules.holds(Rule::ThroughLoad, c->isReadingLoad() && loadComesBefore(rules, *c.access, *b.access));
}

/// Where no draw touches a sample, nothing sees what the load read there.
bool fromReadingLoad(const RuleSet& rules, const Touch& a, const Touch& c) {
  return rules.holds(Rule::FromReadingLoad, a->isReadingLoad() && !c->writes);
}

/// [synchronization-dependencies-memory] A write that was visible to a read has left every cache.
bool throughVisibleRead(const RuleSet& rules, const Touch& a, const Touch& c, const Touch& b) {
  return rules.holds(Rule::ThroughVisibleRead, a->writes && !c->writes && b->writes);
}

/// [renderpass-store-operations] What `b` rewrites outside its render area is in no region of a read before
/// it.
bool meetOutsideRegionOf(const RuleSet& rules, const Access& a, const Access& c, const Access& b) {
  return !inOneInstance(a, b) && inOneInstance(c, b) && !atOnePixel(rules, a, b) && atOnePixel(rules, a, c);
}

}  // namespace

bool isCertainWrite(const Access& access) { return access.writes && !access.fragment && !access.possible; }

bool linkMayBeTolerated(const Touch& a, const Touch& c, const Touch& b) {
  const bool hidesInputRead = a->role == Role::Store && c->isReadingLoad() && b->role == Role::InputRead;
  return hidesInputRead || inDisjointRenderAreas(*a.access, *c.access) ||
         inDisjointRenderAreas(*c.access, *b.access);
}

Link linkThrough(const RuleSet& rules, const Touch& a, const Touch& c, const Touch& b) {
  if (c->isSecondFragment() || !shareMemory(a, c) || !shareMemory(c, b)) return Link::None;
  const bool throughRead =
      throughLoad(rules, c, b) || fromReadingLoad(rules, a, c) || throughVisibleRead(rules, a, c, b);
  if (throughRead && meetOutsideRegionOf(rules, *a.access, *c.access, *b.access)) return Link::GlobalRead;
  if (throughCertainWrite(rules, a, c, b) || throughLoad(rules, c, b) || fromReadingLoad(rules, a, c))
    return Link::Direct;
  return throughVisibleRead(rules, a, c, b) ? Link::VisibleRead : Link::None;
}

}  // namespace passproof
