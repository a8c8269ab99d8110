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

/// `c` is a transition of the attachment that `a` and `b` go through in two subpasses.
bool betweenTheirLayouts(const Access& a, const Access& c, const Access& b) {
  return c.role == Role::AutomaticTransition && inOneInstance(a, c) && inOneInstance(c, b) &&
         !a.isTransition() && !b.isTransition() && a.inPass->attachment == c.inPass->attachment &&
         b.inPass->attachment == c.inPass->attachment;
}

/// [renderpass-layout-transitions] Through other subpasses, the dependencies must chain by themselves.
bool joinedByTransition(const RuleSet& rules, const Access& a, const Access& b) {
  return rules.holds(
      Rule::JoinedByTransition, true,
      std::ranges::binary_search(a.inPass->info->successors[a.inPass->subpass], b.inPass->subpass));
}

/// [renderpass-load-operations] Earlier work need only be ordered before the load.
bool throughLoad(const RuleSet& rules, const Touch& c, const Touch& b) {
  return rules.holds(Rule::ThroughLoad, c->isReadingLoad() && loadComesBefore(rules, *c.access, *b.access));
}

/// Where no draw touches a sample, nothing sees what the load read there.
bool fromReadingLoad(const RuleSet& rules, const Touch& a, const Touch& c) {
  return rules.holds(Rule::FromReadingLoad, a->isReadingLoad() && !c->writes);
}

/// [synchronization-dependencies-memory] A write that was visible to a read has left every cache of the
/// device.
bool throughVisibleRead(const RuleSet& rules, const Touch& a, const Touch& c, const Touch& b) {
  const bool leavesDevice = b->stage == stage::host && c->stage != stage::host;
  return rules.holds(Rule::ThroughVisibleRead, a->writes && !c->writes && b->writes && !leavesDevice);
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

ThirdAccess linkThrough(const RuleSet& rules, const Touch& a, const Touch& c, const Touch& b) {
  if (c->isSecondFragment() || !shareMemory(a, c) || !shareMemory(c, b) ||
      mayOvertake(rules, *a.access, *b.access))
    return {};
  if (c->writes) {
    if (!throughCertainWrite(rules, a, c, b)) return {};
    if (!betweenTheirLayouts(*a.access, *c.access, *b.access))
      return {ThirdAccess::Direct, Rule::ThroughCertainWrite};
    return {joinedByTransition(rules, *a.access, *b.access) ? ThirdAccess::Direct : ThirdAccess::None,
            Rule::JoinedByTransition};
  }
  ThirdAccess link;
  if (throughLoad(rules, c, b)) {
    link = {ThirdAccess::Direct, Rule::ThroughLoad};
  } else if (fromReadingLoad(rules, a, c)) {
    link = {ThirdAccess::Direct, Rule::FromReadingLoad};
  } else if (throughVisibleRead(rules, a, c, b)) {
    link = {ThirdAccess::VisibleRead, Rule::ThroughVisibleRead};
  }
  if (link.kind != ThirdAccess::None && meetOutsideRegionOf(rules, *a.access, *c.access, *b.access))
    link.kind = ThirdAccess::GlobalRead;
  return link;
}

}  // namespace passproof
