#include "formats/write/evidence_report.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cctype>
#include <nlohmann/json.hpp>

#include "checker/pictures.hpp"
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

/// One of the three kinds of evidence, as part of a sentence.
struct EvidenceClause {
  std::string text;
  bool shows = false;
};

EvidenceClause nativeClause(const Evidence& evidence, bool isControl) {
  if (evidence.native == Evidence::Pixels::Diverged)
    return {
        isControl ? "The device contradicted the proof by itself" : "The device showed this race by itself",
        true};
  if (evidence.native != Evidence::Pixels::Same) return {"The commands did not run as written"};
  if (isAtOddsWithItself(evidence)) return {"The device's own runs cannot be judged"};
  return {isControl ? "The device showed no race by itself" : "The device did not show this race by itself"};
}

EvidenceClause forcedClause(const Evidence& evidence) {
  return {std::array{"no order was forced", "no other order could be forced",
                     "no forced order changed the result", "a forced order changed the result"}
              .at(static_cast<std::size_t>(evidence.forced)),
          evidence.forced == Evidence::Pixels::Diverged};
}

EvidenceClause layerClause(const Evidence& evidence, bool isControl) {
  if (evidence.layer == Evidence::Layer::Absent) return {"no validation layer was used"};
  if (evidence.layer == Evidence::Layer::NotRun) return {"the validation layer did not see the commands"};
  const bool reported = evidence.layer == Evidence::Layer::Reported;
  const char* ofControl = reported ? "reported a hazard" : "reported no hazard";
  const char* ofRace = reported ? "reported the race" : "did not report the race";
  return {fmt::format("the validation layer {}{}", isControl ? ofControl : ofRace,
                      isLayerOnMock(evidence) ? " on a mock driver" : ""),
          reported};
}

std::string asSentence(std::string text, const std::string& detail = {}) {
  text.front() = static_cast<char>(std::toupper(static_cast<unsigned char>(text.front())));
  if (!detail.empty()) text += ": " + detail;
  return text.ends_with('.') ? text : text + ".";
}

void addLines(Lines& lines, const Evidence& evidence, const std::string& subject, bool isControl = false) {
  lines.emplace_back(isControl ? "control" : statusOf(evidence, false), subject);
  lines.emplace_back("", "  " + wordsOf(evidence, isControl).summary);
  lines.emplace_back("  by itself", evidence.nativeDifference);
  lines.emplace_back("  forced order", evidence.forcedDifference);
  if (!evidence.findings.empty()) lines.emplace_back("  layer", evidence.findings.front());
  const bool partMissing =
      evidence.native == Evidence::Pixels::NotRun || evidence.layer == Evidence::Layer::NotRun;
  if (!evidence.device.name.empty() && (!evidence.confirms() || partMissing))
    lines.emplace_back("  reason", evidence.reason);
  if (!pictureOf(evidence).starts_with("data:image/")) lines.emplace_back("  picture", pictureOf(evidence));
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

EvidenceWords wordsOf(const Evidence& evidence, bool isControl) {
  const EvidenceClause native = nativeClause(evidence, isControl);
  const EvidenceClause forced = forcedClause(evidence);
  const EvidenceClause layer = layerClause(evidence, isControl);
  const bool turnsEarly = native.shows != forced.shows;
  const bool turnsLate = !turnsEarly && forced.shows != layer.shows;
  const char* firstJoint = turnsEarly ? "but " : turnsLate ? "and " : "";
  return {evidence.device.name.empty() ? asSentence("Nothing was run", evidence.reason)
                                       : fmt::format("{}, {}{}, {} {}.", native.text, firstJoint, forced.text,
                                                     turnsLate ? "but" : "and", layer.text),
          asSentence(native.text, evidence.nativeDifference),
          asSentence(forced.text, evidence.forcedDifference),
          asSentence(layer.text, evidence.findings.empty() ? "" : evidence.findings.front())};
}

std::string pictureOf(const Evidence& evidence) {
  return evidence.images.empty() ? "" : evidence.images.front();
}

bool isAtOddsWithItself(const Evidence& evidence) {
  return std::ranges::any_of(evidence.standIns,
                             [](const std::string& note) { return note.starts_with(driverAtOdds); });
}

std::string raceTitleForEvidence(const Result& result, const Race& race) {
  return fmt::format("{} on \"{}\" [{}] #{}", nameOf(race.hazard), race.resource,
                     race.guess == Guess::None ? infoOf(race.cause).name : possibleRace,
                     numberOf(result, race));
}

nlohmann::ordered_json evidenceJson(const Evidence& evidence, bool isControl) {
  nlohmann::ordered_json json;
  const auto addUnlessEmpty = [&](const char* name, const auto& value) {
    if (!value.empty()) json[name] = value;
  };
  json["status"] = statusOf(evidence, isControl);
  const EvidenceWords words = wordsOf(evidence, isControl);
  json["summary"] = words.summary;
  json["sentences"]["native"] = words.native;
  json["sentences"]["forced"] = words.forced;
  json["sentences"]["layer"] = words.layer;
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
  addUnlessEmpty("picture", pictureOf(evidence));
  if (evidence.images.size() > 1)
    json["images"] = std::vector(evidence.images.begin() + 1, evidence.images.end());
  return json;
}

Lines evidenceLines(const Result& result) {
  if (!result.skipped.empty()) return {{"skipped", result.skipped}};
  Lines lines;
  Lines shared;
  if (result.control) {
    addLines(
        lines, *result.control,
        result.control->diverged() ? "the device contradicts the proof" : "the device agrees with the proof",
        true);
    addShared(shared, *result.control);
  }
  for (const Races* races : {&result.races, &result.possible}) {
    for (const Race& race : races->list) {
      if (!race.confirmation) continue;
      addLines(lines, *race.confirmation, raceTitleForEvidence(result, race));
      addShared(shared, *race.confirmation);
    }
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
