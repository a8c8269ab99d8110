// The rules of model/rulebook by name, and their switches.
#pragma once

#include <bitset>
#include <cstdint>
#include <span>
#include <string>
#include <string_view>

namespace passproof {

enum class Rule : std::uint8_t {
#include "rule_names.inc"
  Count
};

struct RuleInfo {
  Rule rule;
  std::string_view name;
  std::string_view anchor;  ///< Of its paragraph in the specification.
  std::string_view statement;
  std::string_view proviso;  ///< The condition that limits the statement, if it has one.
};

std::span<const RuleInfo> allRules();
const RuleInfo& infoOf(Rule rule);
/// The address of a paragraph of the specification.
std::string specificationLink(std::string_view anchor);

constexpr std::size_t ruleCount = static_cast<std::size_t>(Rule::Count);

/// The rules in force: all of them, unless contested readings are off, or a test mutates one.
class RuleSet {
 public:
  enum class Mutation : std::uint8_t { SwitchOff, DropProviso };

  RuleSet() = default;
  RuleSet(Rule rule, Mutation mutation) {
    (mutation == Mutation::SwitchOff ? off_ : withoutProviso_).set(static_cast<std::size_t>(rule));
  }

  void switchOff(Rule rule) { off_.set(static_cast<std::size_t>(rule)); }
  bool operator==(const RuleSet&) const = default;

  [[nodiscard]] bool has(Rule rule) const { return !off_[static_cast<std::size_t>(rule)]; }
  [[nodiscard]] bool dropsProviso(Rule rule) const { return withoutProviso_[static_cast<std::size_t>(rule)]; }

 private:
  std::bitset<ruleCount> off_;
  std::bitset<ruleCount> withoutProviso_;
};

}  // namespace passproof
