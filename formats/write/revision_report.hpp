// What fix or tighten did, as JSON.
#pragma once

#include <optional>
#include <string>
#include <vector>

namespace passproof {

struct RevisionReport {
  std::string file;
  std::vector<std::string> changes;
  std::vector<std::string> notes;
  std::vector<std::string> readings;
  std::optional<std::string> output;  ///< What the command would otherwise print.
};

std::string revisionJson(const RevisionReport& report);

}  // namespace passproof
