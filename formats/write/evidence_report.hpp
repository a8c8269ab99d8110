// What a device showed, in the words of the reports.
#pragma once

#include <nlohmann/json_fwd.hpp>
#include <string>
#include <utility>
#include <vector>

#include "checker/report.hpp"

namespace passproof {

nlohmann::ordered_json evidenceJson(const Evidence& evidence, bool isControl);

/// The labelled lines that `confirm` adds to a result; none after `check`.
std::vector<std::pair<std::string, std::string>> evidenceLines(const Result& result);
/// A count of the confirmed races and the controls; empty after `check`.
std::string evidenceSummary(const std::vector<Result>& results);

}  // namespace passproof
