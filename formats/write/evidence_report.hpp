// What a device showed, in the words of the reports.
#pragma once

#include <nlohmann/json_fwd.hpp>
#include <string>
#include <utility>
#include <vector>

#include "checker/report.hpp"

namespace passproof {

/// Whole sentences, which may hold users' text.
struct EvidenceWords {
  std::string summary;  ///< All three in one sentence.
  std::string native;   ///< What the device showed by itself.
  std::string forced;
  std::string layer;
};
EvidenceWords wordsOf(const Evidence& evidence, bool isControl);

/// The path or the data URI of the labelled picture, which is the first of the images. Empty if there is
/// none.
std::string pictureOf(const Evidence& evidence);
/// Whether a difference stayed under full barriers, so that the native runs show nothing.
bool isAtOddsWithItself(const Evidence& evidence);
std::string raceTitleForEvidence(const Result& result, const Race& race);

nlohmann::ordered_json evidenceJson(const Evidence& evidence, bool isControl);

/// The lines that `confirm` adds to a result, each with its label if it has one; none after `check`.
std::vector<std::pair<std::string, std::string>> evidenceLines(const Result& result);
/// A count of the confirmed races and the controls; empty after `check`.
std::string evidenceSummary(const std::vector<Result>& results);

}  // namespace passproof
