// One finding of a text report.
#pragma once

#include "checker/race_groups.hpp"
#include "formats/write/text_page.hpp"

namespace passproof {

/// Writes the groups of one of a result's lists of races.
class FindingWriter {
 public:
  FindingWriter(const Result& result, const Races& races) : result_(&result), races_(&races) {}

  void writeInFull(TextPage& page, const RaceGroup& group) const;
  void writeOneLine(TextPage& page, const RaceGroup& group) const;
  /// Its hazard, resource, cause and number.
  [[nodiscard]] std::string titleOf(const Race& race, bool withCell) const;

 private:
  [[nodiscard]] bool isNumbered() const { return races_ == &result_->races || races_ == &result_->possible; }
  [[nodiscard]] std::string numbersOf(std::span<const Race* const> races) const;
  void writeHeadline(TextPage& page, const RaceGroup& group, const std::string& rest) const;
  void writeOtherPairs(TextPage& page, const Race& race) const;
  void writeOtherRaces(TextPage& page, const RaceGroup& group) const;

  const Result* result_;
  const Races* races_;
};

}  // namespace passproof
