#include "model/rules/implicit_order.hpp"

#include "model/pipeline.hpp"
#include "model/rules/conflicts.hpp"

namespace passproof {
namespace {

bool isRasterized(const Access& access) {
  return access.role == Role::FixedFunction || access.role == Role::Clear;
}
bool isResolve(const Access& access) {
  return access.role == Role::Resolve || access.role == Role::ResolveInPlace;
}
bool isAttachmentAccess(const Access& access) {
  return isRasterized(access) || isResolve(access) || access.role == Role::InputRead ||
         access.role == Role::Store;
}

/// [renderpass-load-operations] A load does not precede sampling, which does not go through the attachment.
bool loadComesFirst(const RuleSet& rules, const Access& a, const Access& b) {
  return rules.holds(Rule::LoadComesFirst,
                     a.role == Role::Load && inOneSubpass(a, b) && atOnePixel(rules, a, b),
                     isAttachmentAccess(b));
}

/// [renderpass-load-operations] Across subpasses that order gives no visibility, so it helps only a read.
bool readingLoadComesFirst(const RuleSet& rules, const Access& a, const Access& b) {
  return rules.holds(Rule::ReadingLoadComesFirst,
                     a.role == Role::Load && isAttachmentAccess(b) && inOneInstance(a, b) &&
                         !inOneSubpass(a, b) && atOnePixel(rules, a, b),
                     !a.writes);
}

/// [renderpass-store-operations], and "Sampling From a Read-only Attachment" for non-attachment accesses.
bool storeComesLast(const RuleSet& rules, const Access& a, const Access& b) {
  return rules.holds(Rule::StoreComesLast,
                     b.role == Role::Store && a.operation != b.operation && inOneSubpass(a, b),
                     atOnePixel(rules, a, b));
}

/// [renderpass-layout-transitions] Subpasses that use read-only layouts need no dependency between them.
bool storeFollowsReadOnlyUse(const RuleSet& rules, const Access& a, const Access& b) {
  return a.inPass && b.inPass &&
         rules.holds(Rule::StoreFollowsReadOnlyUse,
                     b.role == Role::Store && !a.writes && inOneInstance(a, b) && !inOneSubpass(a, b) &&
                         atOnePixel(rules, a, b),
                     a.inPass->readOnlyLayout && b.inPass->readOnlyLayout);
}

/// [renderpass-resolve-operations] With rendering to single-sampled, the subpass's reads go to an
/// implicit image, so they precede its resolve too.
bool resolveFollowsWrites(const RuleSet& rules, const Access& a, const Access& b) {
  const bool precedes = b.role == Role::ResolveInPlace ? isRasterized(a) || a.role == Role::InputRead
                                                       : isRasterized(a) && a.writes;
  return rules.holds(Rule::ResolveFollowsWrites,
                     isResolve(b) && precedes && inOneInstance(a, b) && atOnePixel(rules, a, b),
                     inOneSubpass(a, b));
}

/// [primsrast-order] A clear happens at one of the two test stages, so its two accesses have no order.
bool inRasterizationOrder(const RuleSet& rules, const Access& a, const Access& b) {
  const bool oneClear = a.role == Role::Clear && a.operation == b.operation;
  return rules.holds(
      Rule::RasterizationOrder,
      isRasterized(a) && isRasterized(b) && !oneClear && inOneInstance(a, b) && atOnePixel(rules, a, b),
      inOneSubpass(a, b));
}

/// VK_EXT_rasterization_order_attachment_access. Its regions are single samples.
bool inputReadInRasterizationOrder(const RuleSet& rules, const Access& a, const Touch& b) {
  const Access& later = *b.access;
  const bool readAndWrite = (a.role == Role::InputRead && isRasterized(later)) ||
                            (isRasterized(a) && later.role == Role::InputRead);
  return later.fragment && rules.holds(Rule::RasterizationOrderAttachmentAccess,
                                       readAndWrite && !later.fragment->rasterizationOrder.empty() &&
                                           !ofOneFragment(a, later) && inOneSubpass(a, later) &&
                                           atOnePixel(rules, a, later) && !touchesWholePixel(rules, a, later),
                                       later.fragment->rasterizationOrder.any(b.cell.aspects));
}

/// [fragops-shader-interlock] A sample interlock does not keep fragments of one pixel apart.
bool interlocked(const RuleSet& rules, const Access& a, const Access& b) {
  const Interlock needed = touchesWholePixel(rules, a, b) ? Interlock::Pixel : Interlock::Sample;
  const auto inside = [&](const Access& one) { return one.fragment && one.fragment->interlock >= needed; };
  return rules.holds(Rule::Interlock,
                     a.role == Role::NonAttachment && b.role == Role::NonAttachment &&
                         (inside(a) || inside(b)) && inOneSubpass(a, b) && atOnePixel(rules, a, b),
                     inside(a) && inside(b));
}

/// [synchronization-pipeline-stages-order] Pipeline order gives no visibility, so it helps only a read.
bool readBeforeOwnWrite(const RuleSet& rules, const Access& a, const Access& b) {
  return rules.holds(Rule::ReadBeforeOwnWrite,
                     ofOneFragment(a, b) && atOnePixel(rules, a, b) && isLogicallyEarlier(a.stage, b.stage),
                     !a.writes);
}

/// [memory-model-program-order]
bool inProgramOrder(const RuleSet& rules, const Access& a, const Access& b) {
  return rules.holds(Rule::ProgramOrder, a.role == Role::NonAttachment && b.role == Role::NonAttachment &&
                                             ofOneFragment(a, b) && atOnePixel(rules, a, b));
}

/// [vertexpostproc-transform-feedback]
bool inOneTransformFeedback(const RuleSet& rules, const Access& a, const Access& b) {
  return a.fragment && b.fragment &&
         rules.holds(Rule::TransformFeedbackOrder,
                     a.stage == stage::transformFeedback && b.stage == stage::transformFeedback &&
                         a.location.resource == b.location.resource && inOneSubpass(a, b),
                     a.fragment->activation == b.fragment->activation);
}

/// [synchronization-submission-host-writes]
bool hostBeforeSubmission(const RuleSet& rules, const Access& a) {
  return rules.holds(Rule::HostBeforeSubmission, a.stage == stage::host);
}

}  // namespace

bool ofOneFragment(const Access& a, const Access& b) {
  return a.fragment && b.fragment && a.operation == b.operation && a.at.views == b.at.views &&
         a.fragment->second == b.fragment->second;
}

bool loadComesBefore(const RuleSet& rules, const Access& a, const Access& b) {
  return a.operation != b.operation && (loadComesFirst(rules, a, b) || readingLoadComesFirst(rules, a, b));
}

bool anyImplicitOrder(const RuleSet& rules, const Touch& a, const Touch& b,
                      const std::function<bool(Rule)>& accepts) {
  const Access& first = *a.access;
  const Access& second = *b.access;
  const auto by = [&](Rule rule, bool holds) { return holds && (!accepts || accepts(rule)); };
  if (!inOneInstance(first, second))
    return by(Rule::HostBeforeSubmission, hostBeforeSubmission(rules, first));
  const bool apart = first.operation != second.operation;
  return by(Rule::LoadComesFirst, apart && loadComesFirst(rules, first, second)) ||
         by(Rule::ReadingLoadComesFirst, apart && readingLoadComesFirst(rules, first, second)) ||
         by(Rule::StoreComesLast, storeComesLast(rules, first, second)) ||
         by(Rule::StoreFollowsReadOnlyUse, storeFollowsReadOnlyUse(rules, first, second)) ||
         by(Rule::ResolveFollowsWrites, resolveFollowsWrites(rules, first, second)) ||
         by(Rule::RasterizationOrder, inRasterizationOrder(rules, first, second)) ||
         by(Rule::RasterizationOrderAttachmentAccess, inputReadInRasterizationOrder(rules, first, b)) ||
         by(Rule::Interlock, interlocked(rules, first, second)) ||
         by(Rule::ReadBeforeOwnWrite, readBeforeOwnWrite(rules, first, second)) ||
         by(Rule::ProgramOrder, inProgramOrder(rules, first, second)) ||
         by(Rule::TransformFeedbackOrder, inOneTransformFeedback(rules, first, second));
}

}  // namespace passproof
