// Which cause a racing pair has.
#include "checker/diagnosis/diagnosis.hpp"
#include "model/order/race.hpp"

namespace passproof {
namespace {

bool suffices(const Touch& a, const Ordering<bool>& ordering) {
  return a->writes ? ordering.visible : ordering.ordered;
}

bool isSampling(const Access& access) {
  return !access.pixel && access.type.any(access_type::shaderSampledRead | access_type::shaderStorageRead);
}

/// The pair would be safe if BY_REGION were enough for it.
Cause causeOfRegion(const RuleSet& rules, const Access& a, const Access& b) {
  if (inOneInstance(a, b)) return Cause::ByRegion;
  if ((isSampling(a) && b.pixel) || (isSampling(b) && a.pixel)) return Cause::ByRegionBetweenPasses;
  Access insideA = a;
  Access insideB = b;
  insideA.rewritesSubresource = insideB.rewritesSubresource = false;
  return inOneRegion(rules, insideA, insideB) ? Cause::OutsideRenderArea : Cause::ByRegion;
}

bool safeIfLate(GraphEngine& engine, const Touch& a, const Touch& b, bool oneRegion) {
  if (!a->writes || a->stage != stage::earlyFragmentTests) return false;
  Access late = *a.access;
  late.stage = stage::lateFragmentTests;
  return engine.ordering({&late, a.cell}, b, oneRegion).visible;
}

Cause causeOfDisorder(GraphEngine& engine, const Touch& first, const Touch& second) {
  const Access& a = *first.access;
  const Access& b = *second.access;
  const bool oneImage = a.location.resource == b.location.resource;
  if (oneImage && a.role == Role::Store && b.role == Role::Load && !inOneInstance(a, b))
    return Cause::LoadAfterStore;
  if (engine.joinedByPosition(first, second, false)) return Cause::StageNotCovered;
  if (engine.joinedByPosition(first, second, true)) return Cause::ViewLocal;
  if (!oneImage || !inOneSubpass(a, b)) return Cause::NoDependency;
  if (a.role == Role::NonAttachment && b.role == Role::NonAttachment)
    return a.pixel && b.pixel ? Cause::FragmentOverlap : Cause::NoDependency;
  return Cause::FeedbackLoop;
}

}  // namespace

Cause causeOf(GraphEngine& engine, const Touch& a, const Touch& b) {
  const RuleSet& rules = engine.dependencies().ruleSet();
  const Access& first = *a.access;
  const Access& second = *b.access;
  const bool oneImage = a.cell.resource == b.cell.resource;
  if (second.isOnEvent()) return Cause::EventRace;
  if (second.role == Role::Free) return Cause::FreedInUse;
  if (inDisjointRenderAreas(first, second)) return Cause::OutsideRenderArea;
  if (oneImage && first.role == Role::NonAttachment && !first.writes && first.inPass.value().readOnlyLayout &&
      second.role == Role::Store && inOneInstance(first, second)) {
    return Cause::SampledReadOnlyAttachment;
  }
  if (mayOvertake(rules, first, second)) return Cause::FeedbackLoop;
  const bool oneRegion = inOneRegion(rules, first, second);
  const Ordering<bool> inRegion = engine.ordering(a, b, true);
  if (suffices(a, inRegion))
    return oneImage && engine.dependencies().execution().resources[a.cell.resource].image
               ? causeOfRegion(rules, first, second)
               : Cause::ByRegion;
  if (!inRegion.ordered) return causeOfDisorder(engine, a, b);
  if (!inRegion.available)
    return safeIfLate(engine, a, b, oneRegion) ? Cause::EarlyDepthWrite : Cause::NotAvailable;
  if (safeIfLate(engine, a, b, oneRegion)) return Cause::EarlyDepthWrite;
  // This cause is for pairs that lack nothing else.
  const bool onlyVisibility = oneRegion || engine.ordering(a, b, false).available;
  if (!second.writes) return Cause::NotVisible;
  if (second.stage == stage::host) return Cause::HostWriteAfterDeviceWrite;
  return onlyVisibility ? Cause::WriteNotVisible : Cause::ByRegion;
}

}  // namespace passproof
