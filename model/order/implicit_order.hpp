// The order that needs no dependency. It depends on no mask and no choice, so it is plain `bool`.
#pragma once

#include <functional>

#include "model/order/catalog.hpp"
#include "model/rulebook/words.hpp"

namespace passproof {

/// Offers `accepts` each rule that makes the first safe before the second with no dependency, until it takes
/// one.
bool anyImplicitOrder(const RuleSet& rules, const Touch& first, const Touch& second,
                      const std::function<bool(Rule)>& accepts);
inline bool implicitlyOrdered(const RuleSet& rules, const Touch& a, const Touch& b) {
  return anyImplicitOrder(rules, a, b, {});
}

}  // namespace passproof
