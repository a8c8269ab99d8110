// Order through a third access: if `a` is safe before `c` and `c` before `b`, when is `a` safe before `b`?
#pragma once

#include "model/order/catalog.hpp"
#include "model/rulebook/words.hpp"

namespace passproof {

struct ThirdAccess {
  enum Kind : std::uint8_t {
    None,         ///< Never. A possible write is such a case: a draw may miss the sample.
    Direct,       ///< Always, where `c` happens.
    VisibleRead,  ///< If it is a dependency that makes `a` visible to `c`.
    GlobalRead,   ///< If a dependency orders `a` before `c` in every region.
  };
  Kind kind = None;
  Rule rule{};
  bool needsChain = false;  ///< A chain must also make `a` available before `b`.
};

ThirdAccess linkThrough(const RuleSet& rules, const Touch& a, const Touch& c, const Touch& b);

/// A race with `c` would be of a tolerated kind whose tolerance says nothing of `a` and `b`. That pair
/// must then be judged and reported in its own right, or --allow would hide it.
bool linkMayBeTolerated(const Touch& a, const Touch& c, const Touch& b);

}  // namespace passproof
