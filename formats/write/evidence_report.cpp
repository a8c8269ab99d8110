#include "formats/write/evidence_report.hpp"

#include <fmt/format.h>

#include <array>
#include <nlohmann/json.hpp>

#include "checker/race_groups.hpp"

namespace passproof {
namespace {

using Lines = std::vector<std::pair<std::string, std::string>>;

std::string_view nameOf(Evidence::Pixels pixels) {
  return std::array{"not-run", "not-applicable", "same", "diverged"}.at(static_cast<std::size_t>(pixels));
}

std::string_view nameOf(Evidence::Layer layer) {
  return std::array{"not-run", "absent", "silent", "reported"}.at(static_cast<std::size_t>(layer));
}

/// On any other device, the layer sees only calls that have run natively.
bool isLayerOnMock(const Evidence& evidence) {
  return evidence.native == Evidence::Pixels::NotRun &&
         (evidence.layer == Evidence::Layer::Silent || evidence.layer == Evidence::Layer::Reported);
}

std::string statusOf(const Evidence& evidence, bool isControl) {
  if (isControl) return evidence.diverged() ? "diverged" : "same";
  if (evidence.native == Evidence::Pixels::Diverged) return "observed";
  if (evidence.forced == Evidence::Pixels::Diverged) return "demonstrated";
  return evidence.layer == Evidence::Layer::Reported ? "reported" : "unconfirmed";
}

void addLines(Lines& lines, const Evidence& evidence, const std::string& label, const std::string& subject) {
  lines.emplace_back(label,
                     fmt::format("{}: native {}, forced {}, layer {}{}", subject, nameOf(evidence.native),
                                 nameOf(evidence.forced), nameOf(evidence.layer),
                                 isLayerOnMock(evidence) ? " on a mock driver" : ""));
  lines.emplace_back("  native", evidence.nativeDifference);
  lines.emplace_back(evidence.widened ? "  forced (widened)" : "  forced", evidence.forcedDifference);
  if (!evidence.findings.empty()) lines.emplace_back("  layer", evidence.findings.front());
  const bool partMissing =
      evidence.native == Evidence::Pixels::NotRun || evidence.layer == Evidence::Layer::NotRun;
  if (!evidence.confirms() || partMissing) lines.emplace_back("  reason", evidence.reason);
  for (const std::string& image : evidence.images) lines.emplace_back("  image", image);
}

/// What the experiments of one result have in common is said once.
void addShared(Lines& shared, const Evidence& evidence) {
  const auto add = [&](const char* label, const std::vector<std::string>& texts) {
    for (const std::string& text : texts) {
      const Lines::value_type line(label, text);
      if (std::ranges::count(shared, line) == 0) shared.push_back(line);
    }
  };
  const DeviceName& device = evidence.device;
  if (!device.name.empty())
    add("device", {fmt::format("{} ({}; {})", device.name, device.type, device.driver)});
  add("layer alone", evidence.unmatchedFindings);
  add("validation", evidence.validationErrors);
  add("note", evidence.standIns);
}

}  // namespace

nlohmann::ordered_json evidenceJson(const Evidence& evidence, bool isControl) {
  nlohmann::ordered_json json;
  const auto addUnlessEmpty = [&](const char* name, const auto& value) {
    if (!value.empty()) json[name] = value;
  };
  json["status"] = statusOf(evidence, isControl);
  json["native"] = nameOf(evidence.native);
  json["forced"] = nameOf(evidence.forced);
  json["layer"] = nameOf(evidence.layer);
  if (isLayerOnMock(evidence)) json["layerOnMock"] = true;
  addUnlessEmpty("reason", evidence.reason);
  json["device"] = nullptr;
  if (!evidence.device.name.empty()) {
    json["device"]["name"] = evidence.device.name;
    json["device"]["driver"] = evidence.device.driver;
    json["device"]["type"] = evidence.device.type;
  }
  json["nativeRuns"] = evidence.nativeRuns;
  json["schedules"] = evidence.schedules;
  if (evidence.widened) json["widened"] = true;
  addUnlessEmpty("nativeDifference", evidence.nativeDifference);
  addUnlessEmpty("forcedDifference", evidence.forcedDifference);
  addUnlessEmpty("layerVersion", evidence.layerVersion);
  addUnlessEmpty("layerFindings", evidence.findings);
  addUnlessEmpty("unmatchedLayerFindings", evidence.unmatchedFindings);
  addUnlessEmpty("validationErrors", evidence.validationErrors);
  addUnlessEmpty("standIns", evidence.standIns);
  addUnlessEmpty("images", evidence.images);
  return json;
}

Lines evidenceLines(const Result& result) {
  if (!result.skipped.empty()) return {{"skipped", result.skipped}};
  Lines lines;
  Lines shared;
  if (result.control) {
    addLines(lines, *result.control, "control", statusOf(*result.control, true));
    addShared(shared, *result.control);
  }
  for (const Race& race : result.races.list) {
    if (!race.confirmation) continue;
    addLines(lines, *race.confirmation, statusOf(*race.confirmation, false),
             fmt::format("{} on \"{}\" [{}] #{}", nameOf(race.hazard), race.resource, infoOf(race.cause).name,
                         numberOf(result, race)));
    addShared(shared, *race.confirmation);
  }
  for (const Race& race : result.possible.list) {
    if (race.confirmation)
      addLines(lines, *race.confirmation, statusOf(*race.confirmation, false),
               fmt::format("{} on \"{}\" [{}] #{}", nameOf(race.hazard), race.resource, possibleRace,
                           numberOf(result, race)));
  }
  lines.insert(lines.end(), shared.begin(), shared.end());
  return lines;
}

std::string evidenceSummary(const std::vector<Result>& results) {
  std::size_t races = 0;
  std::size_t confirmed = 0;
  std::size_t onMock = 0;
  std::size_t controls = 0;
  std::size_t diverged = 0;
  std::size_t skipped = 0;
  for (const Result& result : results) {
    if (!result.skipped.empty()) ++skipped;
    if (result.control) ++controls;
    if (result.control && result.control->diverged()) ++diverged;
    for (const Race& race : result.races.list) {
      if (!race.confirmation) continue;
      ++races;
      if (race.confirmation->confirms()) ++(isLayerOnMock(*race.confirmation) ? onMock : confirmed);
    }
  }
  if (races + controls + skipped == 0) return {};
  const std::string more =
      onMock == 0 ? "" : fmt::format(", and {} more by the layer on a mock driver", onMock);
  return fmt::format("races confirmed: {} of {}{}; controls diverged: {} of {}; inputs skipped: {}\n",
                     confirmed, races, more, diverged, controls, skipped);
}

}  // namespace passproof
