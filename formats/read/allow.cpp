#include "formats/read/allow.hpp"

#include <algorithm>

#include "checker/report.hpp"
#include "formats/json/spelling.hpp"

namespace passproof {

std::vector<std::string> allowNames() {
  std::vector<std::string> names = {"tolerated", std::string(possibleRace)};
  for (const auto kinds : {allCauses(), allWarningKinds()}) {
    for (const CauseInfo& kind : kinds) names.emplace_back(kind.name);
  }
  return names;
}

std::optional<std::string> errorInAllow(const std::string& name) {
  const std::vector<std::string> names = allowNames();
  if (name.starts_with("VUID-") || std::ranges::find(names, name) != names.end()) return std::nullopt;
  return "\"" + name + "\" is no cause or kind of warning; " + suggestionFor(name, names);
}

}  // namespace passproof
