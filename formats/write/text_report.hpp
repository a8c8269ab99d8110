// Reports for people, in the manner of a compiler.
#pragma once

#include <string>
#include <vector>

#include "checker/report.hpp"

namespace passproof {

struct TextStyle {
  bool color = false;
};

/// Races, warnings and the verdict; everything but the errors.
std::string textReport(const Result& result, TextStyle style);
/// Why an input is invalid.
std::string textErrors(const Result& result, TextStyle style);
/// `label` is "error", "warning" and so on.
std::string textDiagnostic(const std::string& file, std::string_view label, const Diagnostic& diagnostic,
                           TextStyle style);
/// A count of the verdicts.
std::string textSummary(const std::vector<Result>& results);

}  // namespace passproof
