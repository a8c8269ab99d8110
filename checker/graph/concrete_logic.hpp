// The rules, read as bool.
#pragma once

#include <algorithm>
#include <vector>

#include "model/order/logic.hpp"

namespace passproof {

/// Masks are the execution's own. A choice is as given, or else true if it is in the current list.
class ConcreteLogic {
 public:
  using Bool = bool;
  using Mask = std::uint64_t;

  explicit ConcreteLogic(const Execution& execution) : execution_(&execution) {}

  void assume(const std::vector<ChoiceId>& trueChoices) { trueChoices_ = trueChoices; }

  static bool constant(bool value) { return value; }
  static bool is(bool truth, bool value) { return truth == value; }
  static bool by(Rule /*rule*/) { return true; }
  [[nodiscard]] bool choice(ChoiceId id) const {
    return execution_->choices[id].given.value_or(std::ranges::find(trueChoices_, id) != trueChoices_.end());
  }
  [[nodiscard]] Mask mask(SyncId sync, Member member) const {
    return valueOf(execution_->syncs[sync], member);
  }
  static Mask expand(const Expansion& expansion, Mask mask) { return expansion.apply(mask); }
  static Mask restrict(Mask mask, std::uint64_t bits) { return mask & bits; }
  static bool any(Mask mask, std::uint64_t bits) { return (mask & bits) != 0; }
  static bool overlap(Mask left, Mask right) { return (left & right) != 0; }
  static std::string label(const Touch& /*touch*/) { return {}; }
  template <class Value, class Namer>
  static Value named(Value value, Namer /*name*/) {
    return value;
  }

 private:
  const Execution* execution_;
  std::vector<ChoiceId> trueChoices_;
};

}  // namespace passproof
