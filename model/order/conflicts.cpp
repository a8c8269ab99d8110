#include "model/order/conflicts.hpp"

#include "model/rulebook/conflicts.hpp"
#include "model/rulebook/objects.hpp"

namespace passproof {
namespace {

/// The parts of one operation do not race with each other, but the fragments of a draw can.
bool partsOfOneOperation(const Access& a, const Access& b) {
  return a.operation == b.operation && !a.fragment;
}

/// A second fragment exists only to be compared with the first one of its draw.
bool needlessCopy(const Access& a, const Access& b) {
  return a.isSecondFragment() ||
         (b.isSecondFragment() && (a.operation != b.operation || a.at.views != b.at.views));
}

}  // namespace

bool atOnePixel(const RuleSet& rules, const Access& a, const Access& b) {
  return ConflictRules(rules).AtOnePixel(a, b);
}

bool touchesWholePixel(const RuleSet& rules, const Access& a, const Access& b) {
  return ConflictRules(rules).touchesWholePixel(a, b);
}

bool inOneRegion(const RuleSet& rules, const Access& a, const Access& b) {
  return ConflictRules(rules).inOneRegion(a, b);
}

bool inputReadMeetsOtherAspect(const RuleSet& rules, const Access& a, const Access& b) {
  return ConflictRules(rules).InputReadMeetsOtherAspect(a, b);
}

bool mayOvertake(const RuleSet& rules, const Access& a, const Access& b) {
  return readsBeforeResolve(a, b) && !ConflictRules(rules).ResolveAtEnd(a, b);
}

bool collide(const Execution& execution, const Touch& a, const Touch& b) {
  const Access& first = *a.access;
  const Access& second = *b.access;
  if ((!first.writes && !second.writes) || !shareMemory(a, b)) return false;
  if (a.cell.resource == b.cell.resource && !first.reach().overlaps(second.reach())) return false;
  if (partsOfOneOperation(first, second) || needlessCopy(first, second)) return false;
  return !execution.drawsSynchronizeThemselves || first.operation != second.operation;
}

std::optional<Rule> exemption(const Execution& execution, const RuleSet& rules, const Access& a,
                              const Access& b) {
  const ConflictRules book(rules);
  if (book.ShaderMemoryModel(a, b)) return Rule::ShaderMemoryModel;
  if (book.Atomics(a, b)) return Rule::Atomics;
  if (book.TransitionOrder(a, b)) return Rule::TransitionOrder;
  if (book.EarlierAliasFinalTransition(execution, a, b) || book.EarlierAliasFinalTransition(execution, b, a))
    return Rule::EarlierAliasFinalTransition;
  if (ObjectRules(rules).ResetsCommute(a, b)) return Rule::ResetsCommute;
  return std::nullopt;
}

}  // namespace passproof
