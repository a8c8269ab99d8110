// What `tighten` asks before each step, for those who try steps of their own.
#pragma once

#include <functional>
#include <optional>
#include <string>

#include "model/deadline.hpp"
#include "model/order/catalog.hpp"
#include "model/scenario/scenario.hpp"

namespace passproof {

/// Why a variant is worse than the input; nothing if it is not.
using Objection = std::optional<std::string>;

/// The variants may differ from the input only in their synchronization. Throws Undecided.
std::function<Objection(const Scenario&)> objectorFor(const Scenario& input, const RuleSet& rules,
                                                      const Deadline& deadline);

}  // namespace passproof
