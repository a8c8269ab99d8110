#include "model/rules/conflicts.hpp"

namespace passproof {
namespace {

/// [renderpass-store-operations] `a` rewrites pixels outside its render area, and `b` touches some.
/// An instance's own loads, stores and transitions are the implementation's to order there.
bool meetsOutsideRenderArea(const RuleSet& rules, const Access& a, const Access& b) {
  return rules.holds(Rule::OutsideRenderAreaIsNotLocal, a.rewritesSubresource && !a.areaCoversImage &&
                                                            !a.area.contains(b.reach()) &&
                                                            !inOneInstance(a, b));
}

/// The parts of one operation do not race with each other, but the fragments of a draw can.
bool partsOfOneOperation(const Access& a, const Access& b) {
  return a.operation == b.operation && !a.fragment;
}

/// A second fragment exists only to be compared with the first one of its draw.
bool needlessCopy(const Access& a, const Access& b) {
  return a.isSecondFragment() ||
         (b.isSecondFragment() && (a.operation != b.operation || a.at.views != b.at.views));
}

/// [memory-model]
bool leftToShaderMemoryModel(const RuleSet& rules, const Access& a, const Access& b) {
  return rules.holds(
      Rule::ShaderMemoryModel,
      a.operation == b.operation && access_type::ofShaders.any(a.type) && access_type::ofShaders.any(b.type),
      !a.pixel && !b.pixel);
}

/// [memory-model-atomic-operation], [shaders-scope-queue-family]
bool bothAtomic(const RuleSet& rules, const Access& a, const Access& b) {
  return rules.holds(Rule::Atomics, a.atomic && b.atomic && a.queueFamily == b.queueFamily,
                     a.location.resource == b.location.resource);
}

/// [synchronization-image-barrier-layout-transition-order] The barriers of one command have no
/// submission order. Nor is this an order that a third access can use.
bool transitionsInSubmissionOrder(const RuleSet& rules, const Access& a, const Access& b) {
  return rules.holds(
      Rule::TransitionOrder,
      a.isTransition() && b.isTransition() && a.at.queue == b.at.queue && !ofOneBarrierCommand(a, b),
      a.role == Role::BarrierTransition || b.role == Role::BarrierTransition);
}

/// [renderpass-aliasing] MAY_ALIAS makes the implementation place that transition itself.
bool finalTransitionOfEarlierAlias(const Program& program, const RuleSet& rules, const Access& transition,
                                   const Access& other) {
  if (transition.role != Role::AutomaticTransition || !transition.inPass || !other.inPass) return false;
  const Operation& operation = program.operations[transition.operation];
  const RenderPass& pass = program.instances[transition.inPass->instance].pass();
  if (!pass.attachments[transition.inPass->attachment].flags.any(mayAlias)) return false;
  return rules.holds(Rule::EarlierAliasFinalTransition,
                     operation.entersFinalLayout() && inOneInstance(transition, other) &&
                         other.inPass->attachment != attachmentUnused &&
                         transition.inPass->lastUse < other.inPass->firstUse);
}

}  // namespace

// [synchronization-framebuffer-regions]
bool atOnePixel(const RuleSet& rules, const Access& a, const Access& b) {
  if (!a.pixel || !b.pixel || !a.reach().overlaps(b.reach())) return false;
  const bool sameLayer =
      !a.pixel->layerOrigin || !b.pixel->layerOrigin || a.pixel->layerOrigin == b.pixel->layerOrigin;
  return rules.holds(Rule::AtOnePixel,
                     !meetsOutsideRenderArea(rules, a, b) && !meetsOutsideRenderArea(rules, b, a),
                     a.location.resource == b.location.resource && sameLayer);
}

bool touchesWholePixel(const RuleSet& rules, const Access& a, const Access& b) {
  return rules.holds(Rule::WholePixel, (a.pixel && a.pixel->whole) || (b.pixel && b.pixel->whole));
}

// [synchronization-framebuffer-regions] Between equal sample counts a region is one sample, else one pixel.
bool inOneRegion(const RuleSet& rules, const Access& a, const Access& b) {
  if (!a.pixel || !b.pixel || !atOnePixel(rules, a, b)) return false;
  const bool regionIsPixel =
      a.pixel->samples != b.pixel->samples ||
      rules.holds(Rule::FragmentRegion, a.pixel->fragmentRegion && b.pixel->fragmentRegion);
  return regionIsPixel || !touchesWholePixel(rules, a, b);
}

// [common-render-pass-data-races] "Depth/Stencil and Input Attachments" names no device that is exempt.
bool inputReadMeetsOtherAspect(const RuleSet& rules, const Access& a, const Access& b) {
  const auto meets = [](const Access& write, const Access& read) {
    return write.otherAspect && (write.role == Role::FixedFunction || write.role == Role::Clear) &&
           read.role == Role::InputRead;
  };
  return rules.holds(Rule::InputReadMeetsOtherAspect, inOneInstance(a, b) && (meets(a, b) || meets(b, a)));
}

bool mayOvertake(const RuleSet& rules, const Access& a, const Access& b) {
  return !rules.has(Rule::ResolveAtEnd) && b.role == Role::Resolve && b.writes && !a.writes &&
         a.role != Role::Load && inOneInstance(a, b);
}

bool collide(const Program& program, const Touch& a, const Touch& b) {
  const Access& first = *a.access;
  const Access& second = *b.access;
  if ((!first.writes && !second.writes) || !shareMemory(a, b)) return false;
  if (a.cell.resource == b.cell.resource && !first.reach().overlaps(second.reach())) return false;
  if (partsOfOneOperation(first, second) || needlessCopy(first, second)) return false;
  return !program.drawsSynchronizeThemselves || first.operation != second.operation;
}

std::optional<Rule> exemption(const Program& program, const RuleSet& rules, const Access& a,
                              const Access& b) {
  if (leftToShaderMemoryModel(rules, a, b)) return Rule::ShaderMemoryModel;
  if (bothAtomic(rules, a, b)) return Rule::Atomics;
  if (transitionsInSubmissionOrder(rules, a, b)) return Rule::TransitionOrder;
  if (finalTransitionOfEarlierAlias(program, rules, a, b) ||
      finalTransitionOfEarlierAlias(program, rules, b, a))
    return Rule::EarlierAliasFinalTransition;
  return std::nullopt;
}

}  // namespace passproof
