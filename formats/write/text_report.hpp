// Reports for people, in the manner of a compiler.
#pragma once

#include <string>
#include <vector>

#include "checker/report.hpp"

namespace passproof {

struct TextStyle {
  bool color = false;
  /// Otherwise a tolerated race takes one line, and long lists end with a count of the rest.
  bool verbose = true;
};

/// Races, warnings and the verdict; everything but the errors.
std::string textReport(const Result& result, TextStyle style);
/// One for each result. Unless they are verbose, passes that have the same findings share the first's report,
/// and the others have only what concerns their files.
std::vector<std::string> textReports(const std::vector<Result>& results, TextStyle style);
/// Why an input is invalid.
std::string textErrors(const Result& result, TextStyle style);
/// `label` is "error", "warning" and so on.
std::string textDiagnostic(const std::string& file, std::string_view label, const Diagnostic& diagnostic,
                           TextStyle style);
/// A count of the verdicts.
std::string textSummary(const std::vector<Result>& results);

}  // namespace passproof
