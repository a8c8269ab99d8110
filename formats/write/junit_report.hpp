// Reports for test dashboards, as JUnit XML.
#pragma once

#include <string>
#include <vector>

#include "checker/report.hpp"

namespace passproof {

/// A suite for each file, and a case for each input. With `strict`, a warning fails its case.
std::string junitReport(const std::vector<Result>& results, bool strict);

}  // namespace passproof
