// Reports for code scanning, as SARIF 2.1.0.
#pragma once

#include <string>
#include <vector>

#include "checker/report.hpp"

namespace passproof {

/// With a baseline, each finding says whether it is new.
std::string sarifReport(const std::vector<Result>& results, const std::string& version, bool hasBaseline);

/// Without what a baseline accepts, since GitHub opens an alert for a suppressed finding too.
std::string sarifReportOfNew(const std::vector<Result>& results, const std::string& version);

}  // namespace passproof
