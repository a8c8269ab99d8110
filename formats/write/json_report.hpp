// Reports for programs. docs/reports.md describes the members.
#pragma once

#include <string>
#include <vector>

#include "checker/report.hpp"

namespace passproof {

std::string jsonReport(const std::vector<Result>& results);

}  // namespace passproof
