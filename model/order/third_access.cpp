#include "model/order/third_access.hpp"

#include "model/order/conflicts.hpp"
#include "model/rulebook/third_access.hpp"

namespace passproof {
namespace {

ThirdAccess linkThroughWrite(const ThirdAccessRules& rules, const Access& a, const Access& c,
                             const Access& b) {
  const auto by = [](Rule rule, bool holds) {
    return ThirdAccess{holds ? ThirdAccess::Direct : ThirdAccess::None, rule};
  };
  if (!rules.ThroughCertainWrite(a, c, b)) return {};
  if (ThirdAccessRules::standsBetweenSubpasses(a, c, b))
    return by(Rule::JoinedByTransition, rules.JoinedByTransition(a, c, b));
  if (ThirdAccessRules::storesAfterDepthResolve(a, c))
    return by(Rule::StoreCoversResolve, rules.StoreCoversResolve(a, c));
  return by(Rule::ThroughCertainWrite, true);
}

ThirdAccess linkThroughRead(const ThirdAccessRules& rules, const Access& a, const Access& c,
                            const Access& b) {
  ThirdAccess link;
  const bool isInputRead = b.role == Role::InputRead;
  if (rules.ThroughLoad(c, b) && (!isInputRead || rules.LoadCoversInputReads(b))) {
    link = {ThirdAccess::Direct, isInputRead ? Rule::LoadCoversInputReads : Rule::ThroughLoad};
  } else if (rules.FromReadingLoad(a, c)) {
    link = {ThirdAccess::Direct, Rule::FromReadingLoad};
  } else if (rules.ThroughVisibleRead(a, c, b)) {
    link = {ThirdAccess::VisibleRead, Rule::ThroughVisibleRead, ThirdAccessRules::lendsOnlyVisibility(a, c)};
  }
  if (link.kind != ThirdAccess::None && rules.meetOutsideRegionOf(a, c, b))
    link.kind = ThirdAccess::GlobalRead;
  return link;
}

}  // namespace

bool linkMayBeTolerated(const Touch& a, const Touch& c, const Touch& b) {
  const bool hidesInputRead = a->role == Role::Store && c->isReadingLoad() && b->role == Role::InputRead;
  return hidesInputRead || inDisjointRenderAreas(*a.access, *c.access) ||
         inDisjointRenderAreas(*c.access, *b.access);
}

ThirdAccess linkThrough(const RuleSet& rules, const Touch& a, const Touch& c, const Touch& b) {
  if (c->isSecondFragment() || !shareMemory(a, c) || !shareMemory(c, b) ||
      mayOvertake(rules, *a.access, *b.access))
    return {};
  return (c->writes ? linkThroughWrite : linkThroughRead)(ThirdAccessRules(rules), *a.access, *c.access,
                                                          *b.access);
}

}  // namespace passproof
