// Which contested readings a proof needs.
#pragma once

#include <functional>

#include "model/order/readings.hpp"

namespace passproof {

/// In the order of `allReadings`.
using Readings = std::vector<const Reading*>;

/// `proves(rules)` holds. This gives some of their readings that are enough for it, and of which none can be
/// spared. Those that are `granted` stay in force, and are not given.
Readings readingsNeeded(const RuleSet& rules, const std::function<bool(const RuleSet&)>& proves,
                        const Readings& granted = {});

Readings everyReading();
void unite(Readings& readings, const Readings& more);

/// `rules` with no reading but these.
RuleSet withOnly(RuleSet rules, const Readings& readings);

std::vector<std::string> namesOf(const Readings& readings);
/// Its name and statement, as reports print them.
std::string describe(const Reading& reading);

}  // namespace passproof
