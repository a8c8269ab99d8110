// The contested readings: rules that prove more than the letter of the specification, or more than the
// Khronos layer accepts. The races that they excuse are harmless, but a proof that needs one says so.
#pragma once

#include <vector>

#include "model/order/catalog.hpp"

namespace passproof {

struct Reading {
  std::string_view name;  ///< Stable: reports use it.
  std::string_view anchor;
  std::string_view statement;
  std::string_view objection;  ///< What speaks against it.
  std::vector<Rule> rules;
};

const std::vector<Reading>& allReadings();

RuleSet without(RuleSet rules, const Reading& reading);
/// What --pedantic leaves.
RuleSet withoutReadings(RuleSet rules = {});
bool isInForce(const Reading& reading, const RuleSet& rules);

}  // namespace passproof
