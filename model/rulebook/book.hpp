// How a rule is written. The files beside this one hold the rules and nothing else; tools/generate_rules.py
// makes the catalog and docs/rules.md from them, and takes comments that start with `//:` as the page's
// prose. Throughout, the access `a` is recorded before `b`.
#pragma once

#include <initializer_list>
#include <optional>

#include "model/accesses/execution.hpp"
#include "model/order/catalog.hpp"
#include "model/vulkan/stages.hpp"

// Each of these is followed by the rule's condition, as the body of a function with those parameters. A rule
// can be switched off, for --pedantic and for tests. `anchor` is its paragraph in the specification.

/// Switched off, it never holds.
#define RULE(Name, parameters, anchor, sentence) \
  PASSPROOF_DEFINE_RULE(Bool, Name, parameters, false, holds&& this->term(Rule::Name))
/// Switched off, it is always met.
#define REQUIREMENT(Name, parameters, anchor, sentence) \
  PASSPROOF_DEFINE_RULE(Bool, Name, parameters, true, holds || !this->term(Rule::Name))
/// Switched off, it gives nothing.
#define RULE_GIVING(Type, Name, parameters, anchor, sentence) \
  PASSPROOF_DEFINE_RULE(Type, Name, parameters, {}, holds)
/// The part of a condition that limits the rule's sentence. Tests drop it, to show that it matters.
#define PROVIDED(words, ...) (this->rules_.dropsProviso(self) ? Bool(true) : Bool(__VA_ARGS__))

// NOLINTBEGIN(bugprone-macro-parentheses)
#define PASSPROOF_DEFINE_RULE(Type, Name, parameters, whenOff, whenOn) \
  template <class... Arguments>                                        \
  Type Name(const Arguments&... arguments) const {                     \
    if (!this->rules_.has(Rule::Name)) return whenOff;                 \
    Type holds = conditionOf##Name<Rule::Name>(arguments...);          \
    return whenOn;                                                     \
  }                                                                    \
  template <Rule self>                                                 \
  Type conditionOf##Name parameters const
// NOLINTEND(bugprone-macro-parentheses)

namespace passproof {

class Book {
 public:
  explicit Book(const RuleSet& rules) : rules_(rules) {}

 protected:
  using Bool = bool;
  /// What stands for the rule in a formula.
  static bool term(Rule /*rule*/) { return true; }

  RuleSet rules_;
};

using MaybeAccess = std::optional<StageAccess>;

template <class Key>
struct AccessRow {
  AspectMask aspects;
  std::initializer_list<Key> keys;
  StageMask stage;
  AccessMask type;
};

template <class Key>
MaybeAccess lookUp(AspectMask one, Key key, std::initializer_list<AccessRow<Key>> table) {
  for (const AccessRow<Key>& row : table) {
    if (row.aspects.any(one) && std::ranges::count(row.keys, key) != 0)
      return StageAccess{row.stage, row.type};
  }
  return std::nullopt;
}

}  // namespace passproof
