// The rules, read as a formula.
#pragma once

#include <functional>
#include <map>
#include <memory>

#include "model/order/logic.hpp"
#include "model/order/slice.hpp"
#include "smt/formula.hpp"

namespace passproof::smt {

/// The terms for what an execution takes as input. Several encodings may share one formula, and a
/// caller may put any term in place of a mask: a variable asks about all its values at once.
class Inputs {
 public:
  /// With `Sharing::EqualMasks` a given mask has no name, and the terms of like dependencies coincide.
  enum class Sharing : std::uint8_t { None, EqualMasks };
  Inputs(Formula& formula, const Execution& execution, Sharing sharing = Sharing::None)
      : formula_(&formula), execution_(&execution), sharing_(sharing) {}

  Mask mask(SyncId sync, Member member);
  Bool choice(ChoiceId id);
  void replace(SyncId sync, Member member, Mask term) { masks_[{sync, member}] = term; }
  void replace(ChoiceId id, Bool term) { choices_[id] = term; }
  /// Makes a mask a variable, and returns that.
  Mask open(SyncId sync, Member member);

  [[nodiscard]] const std::map<ChoiceId, Bool>& choicesUsed() const { return choices_; }
  [[nodiscard]] Formula& formula() const { return *formula_; }
  [[nodiscard]] const Execution& execution() const { return *execution_; }

 private:
  [[nodiscard]] std::string nameOf(SyncId sync, Member member) const;

  Formula* formula_;
  const Execution* execution_;
  Sharing sharing_;
  std::map<std::pair<SyncId, Member>, Mask> masks_;
  std::map<ChoiceId, Bool> choices_;
};

class Encoding {
 public:
  /// With a scenario, it is for a reader: the terms get names, and each rule that orders a pair is one.
  Encoding(Inputs& inputs, const RuleSet& rules, const Deadline& deadline,
           const Scenario* namesFrom = nullptr);
  Encoding(const Encoding&) = delete;
  Encoding(Encoding&&) = delete;
  Encoding& operator=(const Encoding&) = delete;
  Encoding& operator=(Encoding&&) = delete;
  ~Encoding();

  /// For each pair of the slice, the condition under which it races.
  std::vector<Bool> races(const Slice& slice);

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace passproof::smt
