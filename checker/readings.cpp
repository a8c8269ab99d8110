#include "checker/readings.hpp"

#include <algorithm>

#include "model/lists.hpp"

namespace passproof {

Readings readingsNeeded(const RuleSet& rules, const std::function<bool(const RuleSet&)>& proves,
                        const Readings& granted) {
  Readings needed;
  const RuleSet fewest = withOnly(rules, granted);
  if (rules == fewest || proves(fewest)) return needed;
  RuleSet left = rules;
  for (const Reading& reading : allReadings()) {
    if (!isInForce(reading, left) || isInForce(reading, fewest)) continue;
    const RuleSet fewer = without(left, reading);
    if (fewer != fewest && proves(fewer)) {
      left = fewer;
    } else {
      needed.push_back(&reading);
    }
  }
  return needed;
}

Readings everyReading() {
  Readings all;
  for (const Reading& reading : allReadings()) all.push_back(&reading);
  return all;
}

void unite(Readings& readings, const Readings& more) {
  for (const Reading* reading : more) addOnce(readings, reading);
  std::ranges::sort(readings);
}

RuleSet withOnly(RuleSet rules, const Readings& readings) {
  for (const Reading& reading : allReadings()) {
    if (std::ranges::count(readings, &reading) == 0) rules = without(rules, reading);
  }
  return rules;
}

std::vector<std::string> namesOf(const Readings& readings) {
  std::vector<std::string> names;
  names.reserve(readings.size());
  for (const Reading* reading : readings) names.emplace_back(reading->name);
  return names;
}

std::string describe(const Reading& reading) {
  return std::string(reading.name) + ": " + std::string(reading.statement);
}

}  // namespace passproof
