// The order that needs no dependency. It depends on no mask and no choice, so it is plain `bool`.
#pragma once

#include <functional>

#include "model/program.hpp"
#include "model/rules/catalog.hpp"

namespace passproof {

/// `a` is a load, and `b` an attachment access that it comes before.
bool loadComesBefore(const RuleSet& rules, const Access& a, const Access& b);

/// `a` is safe before `b` with no dependency.
/// Offers `accepts` each rule that makes `a` safe before `b` with no dependency, until it takes one.
bool anyImplicitOrder(const RuleSet& rules, const Touch& a, const Touch& b,
                      const std::function<bool(Rule)>& accepts);
inline bool implicitlyOrdered(const RuleSet& rules, const Touch& a, const Touch& b) {
  return anyImplicitOrder(rules, a, b, {});
}

/// Both belong to one fragment of one draw.
bool ofOneFragment(const Access& a, const Access& b);

}  // namespace passproof
