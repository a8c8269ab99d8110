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

bool isLoadAfterStore(const Access& a, const Access& b) {
  return a.location.resource == b.location.resource && a.role == Role::Store && b.role == Role::Load &&
         !inOneInstance(a, b);
}

Cause causeOfDisorder(GraphEngine& engine, const Touch& first, const Touch& second) {
  const Access& a = *first.access;
  const Access& b = *second.access;
  const bool oneImage = a.location.resource == b.location.resource;
  if (isLoadAfterStore(a, b)) return Cause::LoadAfterStore;
  if (engine.joinedByPosition(first, second, false)) return Cause::StageNotCovered;
  if (engine.joinedByPosition(first, second, true)) return Cause::ViewLocal;
  if (!oneImage || !inOneSubpass(a, b)) return Cause::NoDependency;
  if (a.role == Role::NonAttachment && b.role == Role::NonAttachment)
    return a.pixel && b.pixel ? Cause::FragmentOverlap : Cause::NoDependency;
  return Cause::FeedbackLoop;
}

Cause generalCauseOf(GraphEngine& engine, const Touch& a, const Touch& b) {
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

// The tolerated special cases of a general cause. Each asks that all else about the pair is right.

/// What orders the pair is meant for other resources, so the program has not tried to synchronize this one.
bool onlyOthersBarriersLieBetween(GraphEngine& engine, const Touch& a, const Touch& b) {
  const Execution& execution = engine.dependencies().execution();
  for (const DependencyId id : firstLinkCandidates(execution, *a.access, b->at.tick)) {
    const Dependency& dependency = execution.dependencies[id];
    if (execution.syncs[dependency.sync].kind == Sync::Kind::Implicit || !dependency.first.contains(a->at))
      continue;
    if (dependency.range ? dependency.range->resource == a.cell.resource
                         : StageMask{engine.dependencies().awaitedStages(id)}.any(a->stage))
      return false;
  }
  return true;
}

/// The presentation engine has never had the image, so it cannot be reading it. The semaphore is waited for,
/// and holds back work that the transition is for.
bool isFirstAcquire(GraphEngine& engine, const Touch& a, const Touch& b) {
  const Execution& execution = engine.dependencies().execution();
  if (execution.operations[a->operation].kind != Operation::Kind::Acquire || !b->isTransition() ||
      execution.operations[b->operation].oldLayout != Layout::Undefined)
    return false;
  // An acquire that follows a present makes the image a new resource.
  const Resource& image = execution.resources[a.cell.resource];
  const auto isOfImage = [&](const Access& other) { return other.location.resource == a.cell.resource; };
  if (&*std::ranges::find(execution.resources, image.image, &Resource::image) != &image ||
      &*std::ranges::find_if(execution.accesses, isOfImage) != a.access)
    return false;
  std::uint64_t servedStages = 0;
  for (const Hook& hook : b->beforeVisibilityOf)
    servedStages |= engine.dependencies().heldStages(hook.dependency);
  for (const DependencyId id : firstLinkCandidates(execution, *a.access, b->at.tick)) {
    const Dependency& wait = execution.dependencies[id];
    if (execution.syncs[wait.sync].masks.srcStageMask == stage::presentationEngine &&
        wait.first.contains(a->at) && wait.second.contains(b->at) &&
        (engine.dependencies().heldStages(id) & servedStages) != 0)
      return true;
  }
  return false;
}

/// The last access before the pass's own transition is a barrier's into the same layout, which `a` is safe
/// before. Transitions on one queue run in their order.
bool repeatsBarriersTransition(GraphEngine& engine, const Touch& a, const Touch& b) {
  const Execution& execution = engine.dependencies().execution();
  const Operation& initial = execution.operations[b->operation];
  if (b->role != Role::AutomaticTransition || !initial.leavesInitialLayout() ||
      initial.oldLayout != Layout::Undefined)
    return false;
  for (AccessId id = execution.idOf(*b.access); --id.index > execution.idOf(*a.access).index;) {
    const Access& last = execution.accesses[id];
    if (last.operation == b->operation || !last.location.contains(b.cell)) continue;
    return last.role == Role::BarrierTransition && last.at.queue == b->at.queue &&
           execution.operations[last.operation].newLayout == initial.newLayout &&
           suffices(a, engine.ordering(a, {&last, b.cell}, false));
  }
  return false;
}

/// A pass with no dependency to EXTERNAL is followed by a barrier on the attachment that serves its store.
bool barrierServesStore(GraphEngine& engine, const Touch& a, const Touch& b) {
  const Execution& execution = engine.dependencies().execution();
  const auto isImplicit = [&](const Hook& hook) {
    return execution.syncs[execution.dependencies[hook.dependency].sync].kind == Sync::Kind::Implicit;
  };
  if (a->role != Role::AutomaticTransition || !execution.operations[a->operation].entersFinalLayout() ||
      !std::ranges::all_of(a->beforeVisibilityOf, isImplicit) || b->role == Role::Presentation ||
      b->stage == stage::host || a->at.queue != b->at.queue ||
      engine.barriersOn(a.cell, firstLinkCandidates(execution, *a.access, b->at.tick), 1).empty())
    return false;
  for (AccessId id = execution.idOf(*a.access); id.index-- > 0;) {
    const Access& store = execution.accesses[id];
    if (!inOneInstance(store, *a.access)) break;
    if (store.role == Role::Store && store.location.contains(a.cell))
      return engine.ordering({&store, a.cell}, b, false).visible;
  }
  return false;
}

}  // namespace

Cause causeOf(GraphEngine& engine, const Touch& a, const Touch& b) {
  const Cause general = generalCauseOf(engine, a, b);
  if (a.cell.resource != b.cell.resource) return general;
  if (general == Cause::NotAvailable) {
    if (isLoadAfterStore(*a.access, *b.access) && onlyOthersBarriersLieBetween(engine, a, b))
      return Cause::LoadAfterStore;
    if (b->isTransition() && a->role == Role::Store && a->inPass.value().readOnlyLayout &&
        engine.ordering(a, b, false).ordered)
      return Cause::ReadOnlyStore;
  } else if (general == Cause::StageNotCovered) {
    if (isFirstAcquire(engine, a, b)) return Cause::FirstAcquire;
    if (repeatsBarriersTransition(engine, a, b)) return Cause::InitialLayoutAfterBarrier;
    if (barrierServesStore(engine, a, b)) return Cause::BarrierAfterFinalLayout;
  }
  return general;
}

}  // namespace passproof
