#include "formats/write/sarif_report.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <array>
#include <map>
#include <nlohmann/json.hpp>

#define XXH_INLINE_ALL
#include <xxhash.h>
#undef XXH_INLINE_ALL

#include "checker/race_groups.hpp"
#include "formats/baseline/identity.hpp"
#include "formats/json/encoding.hpp"
#include "formats/write/evidence_report.hpp"
#include "formats/write/source_places.hpp"
#include "model/accesses/describe.hpp"
#include "model/order/catalog.hpp"

namespace passproof {
namespace {

using SarifJson = nlohmann::ordered_json;

/// The findings that are neither a cause nor a kind of warning.
constexpr auto otherKinds = std::to_array<CauseInfo>({
    {"invalid-input", false, "", "The input cannot be read."},
    {"invalid-usage", false, "", "The input breaks a valid-usage rule that leaves it with no meaning."},
    {"not-modelled", false, "", "The model does not cover this, so there is no proof."},
    {possibleRace, false, "", "Two unordered accesses meet if a guess is right, so there is no proof."},
    {"timeout", false, "", "The check did not finish in time, so there is no proof."},
    {"program-ended", false, "", "The program ended abnormally, and is checked up to there."},
    {"capture-failed", false, "", "The recording stopped early, so there is no proof."},
    {"calls-missing", false, "", "The trace may lack some of the program's calls, so there is no proof."},
    {"too-large", false, "", "The input is too large to decide, so there is no proof."},
});

std::string uriOf(std::string_view file) {
  if (file == "-") return "stdin";
  while (file.starts_with("./")) file.remove_prefix(2);
  std::string uri = file.starts_with('/') ? "file://" : "";
  for (const char letter : file) {
    const bool plain = (letter >= 'a' && letter <= 'z') || (letter >= 'A' && letter <= 'Z') ||
                       (letter >= '0' && letter <= '9') ||
                       std::string_view("/-._~").find(letter) != std::string::npos;
    uri += plain ? std::string(1, letter) : fmt::format("%{:02X}", static_cast<unsigned char>(letter));
  }
  return uri;
}

/// In a message, braces mark an argument and "](" makes a link.
SarifJson plainMessage(std::string_view text) {
  std::string escaped;
  for (const char letter : printable(text)) {
    if (letter == '{' || letter == '}') escaped += letter;
    if (letter == '(' && escaped.ends_with(']')) escaped += ' ';
    escaped += letter;
  }
  return {{"text", escaped}};
}

/// A compiler counts columns in bytes and SARIF in characters, so none is given.
SarifJson locationInSource(const SourceFrame& frame) {
  SarifJson json;
  SarifJson& physical = json["physicalLocation"];
  if (frame.hasLine()) {
    physical["artifactLocation"]["uri"] = uriOf(frame.shortFile());
    physical["region"]["startLine"] = frame.line;
  } else {
    physical["address"]["relativeAddress"] = frame.offset;
  }
  if (!frame.function.empty())
    json["logicalLocations"][0] = {{"fullyQualifiedName", frame.function}, {"kind", "function"}};
  return json;
}

/// The schema wants no stack twice, and each has a message of its own.
void addStack(SarifJson& finding, CallSite site, const std::string& title) {
  if (!site) return;
  SarifJson stack = {{"message", plainMessage(title)}};
  for (const SourceFrame& frame : site.frames()) {
    SarifJson& json = stack["frames"].emplace_back();
    json["location"] = locationInSource(frame);
    if (!frame.module.empty()) json["module"] = frame.module;
  }
  SarifJson& stacks = finding["stacks"];
  if (std::find(stacks.begin(), stacks.end(), stack) == stacks.end()) stacks.push_back(std::move(stack));
}

class SarifWriter {
 public:
  explicit SarifWriter(bool hasBaseline) : hasBaseline_(hasBaseline) {
    for (const CauseInfo& cause : allCauses()) addRule(cause, "error");
    for (const CauseInfo& kind : allWarningKinds()) addRule(kind, "warning");
  }

  void add(const Result& result) {
    result_ = &result;
    const auto [artifact, isNew] = artifactIndices_.try_emplace(uriOf(result.file), artifacts_.size());
    if (isNew) artifacts_.push_back({{"location", {{"uri", artifact->first}}}});
    SarifJson& verdict = artifacts_[artifact->second]["properties"]["verdicts"].emplace_back();
    if (!result.name.empty()) verdict["name"] = result.name;
    verdict["verdict"] = nameOf(result.verdict);
    if (result.verdict == Verdict::RaceFree) verdict["assumptions"] = result.assumptions;
    if (!result.readings.empty()) verdict["readings"] = namesOf(result.readings);
    if (result.control) verdict["control"] = evidenceJson(*result.control, true);
    if (!result.skipped.empty()) verdict["skipped"] = result.skipped;

    for (const Diagnostic& one : result.errors) addDiagnostic(one, "error");
    for (const Diagnostic& one : result.contradictions) addDiagnostic(one, "error");
    for (const Race& race : result.races.list) addJudged(result.races, race);
    for (const Race& race : result.possible.list) addJudged(result.possible, race);
    for (const Race& race : result.allowed.list)
      addRace(result.allowed, race, ruleOfFinding(race), "warning", "Allowed");
    for (const Race& race : result.backToBack.list)
      addRace(result.backToBack, race, "back-to-back", "warning", "Back-to-back");
    for (const Diagnostic& one : result.warnings) addDiagnostic(one, "warning");
    for (const Diagnostic& one : result.unknowns) addDiagnostic(one, "warning");
    successful_ = successful_ && result.errors.empty() && result.contradictions.empty();
  }

  SarifJson finish(const std::string& version) {
    SarifJson run;
    run["tool"]["driver"] = {
        {"name", "passproof"}, {"semanticVersion", version}, {"rules", std::move(rules_)}};
    run["invocations"][0]["executionSuccessful"] = successful_ && result_ != nullptr;
    run["columnKind"] = "unicodeCodePoints";
    run["artifacts"] = std::move(artifacts_);
    run["results"] = std::move(findings_);
    SarifJson log;
    log["$schema"] =
        "https://docs.oasis-open.org/sarif/sarif/v2.1.0/errata01/os/schemas/sarif-schema-2.1.0.json";
    log["version"] = "2.1.0";
    log["runs"].push_back(std::move(run));
    return log;
  }

 private:
  void addRule(const CauseInfo& kind, std::string_view level) {
    ruleIndices_.emplace(kind.name, rules_.size());
    SarifJson& rule = rules_.emplace_back();
    rule["id"] = kind.name;
    rule["shortDescription"] = plainMessage(kind.summary.substr(0, kind.summary.find(". ")));
    rule["fullDescription"] = rule["help"] = plainMessage(kind.summary);
    if (!kind.anchor.empty()) rule["helpUri"] = specificationLink(kind.anchor);
    rule["defaultConfiguration"]["level"] = level;
    if (kind.tolerated) rule["properties"]["tags"] = SarifJson::array({"tolerated"});
  }

  /// Code scanning needs a line, so a finding that has none stands on the first.
  [[nodiscard]] SarifJson location(const Origin& origin) const {
    if (const SourceFrame* frame = frameToShow(origin.site)) return locationInSource(*frame);
    SarifJson json;
    SarifJson& physical = json["physicalLocation"];
    const std::string uri = uriOf(result_->file);
    physical["artifactLocation"] = {{"uri", uri}, {"index", artifactIndices_.at(uri)}};
    physical["region"]["startLine"] = std::max(origin.line, 1U);
    if (origin.line != 0 && origin.column != 0) physical["region"]["startColumn"] = origin.column;
    if (!origin.path.empty()) json["logicalLocations"][0]["fullyQualifiedName"] = origin.path;
    return json;
  }

  SarifJson& addFinding(std::string_view rule, std::string_view level, const std::string& text,
                        const Origin& origin, const std::string& identity) {
    if (!ruleIndices_.contains(rule)) {
      const auto* known = std::ranges::find(otherKinds, rule, &CauseInfo::name);
      addRule(known == otherKinds.end() ? CauseInfo{rule, false, "", rule} : *known, level);
    }
    SarifJson& json = findings_.emplace_back();
    json["ruleId"] = rule;
    json["ruleIndex"] = ruleIndices_.find(rule)->second;
    json["level"] = level;
    json["message"] = plainMessage(result_->name.empty() ? text : result_->name + ": " + text);
    json["locations"].push_back(location(origin));
    // Findings of one file that read the same are told apart by their order.
    const std::string words = fmt::format("{}\n{}", rule, identity);
    const std::string fingerprint = fmt::format("{:016x}:{}", XXH64(words.data(), words.size(), 0),
                                                ++occurrences_[{uriOf(result_->file), words}]);
    // GitHub reads only the second. Its own hashes the line, which several findings may share.
    json["partialFingerprints"] = {{"passproof/v1", fingerprint}, {"primaryLocationLineHash", fingerprint}};
    // If one result of a run has either of these, all must.
    if (hasBaseline_) {
      json["baselineState"] = "new";
      json["suppressions"] = SarifJson::array();
    }
    return json;
  }

  void addDiagnostic(const Diagnostic& one, std::string_view level) {
    std::string text = one.origin.path.empty() ? one.message : one.origin.path + ": " + one.message;
    if (!one.vuid.empty()) text += " (" + one.vuid + ")";
    if (!one.help.empty()) text += ". Help: " + one.help;
    // Messages hold indices and handles.
    std::string words = one.vuid + one.message;
    std::erase_if(words, [](char letter) { return letter >= '0' && letter <= '9'; });
    SarifJson& json = addFinding(one.rule, level, text, one.origin, words);
    if (!one.vuid.empty()) json["properties"]["vuid"] = one.vuid;
    addStack(json, one.origin.site, one.origin.path);
    if (one.accepted) accept(json);
  }

  static std::string_view ruleOfFinding(const Race& race) {
    return race.guess == Guess::None ? infoOf(race.cause).name : possibleRace;
  }

  void addJudged(const Races& races, const Race& race) {
    const bool isCertain = race.guess == Guess::None;
    SarifJson& json = addRace(races, race, ruleOfFinding(race), isCertain ? "error" : "warning",
                              isCertain ? "Race:" : "Possible race:");
    json["properties"]["number"] = numberOf(*result_, race);
    if (race.accepted) accept(json);
  }

  void addRelated(SarifJson& finding, const Origin& origin, const std::string& text) const {
    SarifJson& related = finding["relatedLocations"].emplace_back(location(origin));
    related["id"] = finding["relatedLocations"].size();
    related["message"] = plainMessage(text);
    addStack(finding, origin.site, text);
  }

  static void accept(SarifJson& json) {
    json["baselineState"] = "unchanged";
    json["suppressions"].push_back({{"kind", "external"}, {"status", "accepted"}});
  }

  SarifJson& addRace(const Races& races, const Race& race, std::string_view rule, std::string_view level,
                     std::string_view title) {
    const RacingPair& pair = race.pairs.front();
    const auto& [scenario, execution, rules] = races.subjectOf(pair);
    const Access& first = execution.accesses[pair.first];
    const Access& second = execution.accesses[pair.second];
    std::string text =
        fmt::format("{} {} on {}, between the {} and the {}. {}", title, nameOf(race.hazard),
                    describe(scenario, execution, pair.secondCell), describe(scenario, execution, first),
                    describe(scenario, execution, second), race.explanation);
    if (race.guess != Guess::None) text += fmt::format(" The guess: {}.", sentenceOf(race.guess));
    for (const std::string& line : helpFor(race.cure, scenario)) text += " Help: " + line + ".";
    for (const Change& change : race.cure) {
      if (change.kind == Change::Kind::Advice) text += " The work must change: " + change.advice + ".";
    }
    const RaceKey key = identityOf(*result_, races, race).key;
    SarifJson& json =
        addFinding(rule, level, text, race.origin,
                   fmt::format("{}\n{}\n{}\n{}", key.input, key.rule, key.hazard, key.resource));
    for (const Access* access : {&first, &second}) {
      addRelated(
          json, originInSource(scenario, execution, *access),
          fmt::format("{}: {}", access->writes ? "write" : "read", describe(scenario, execution, *access)));
    }
    for (const Change& change : race.cure) {
      const Origin origin = originInSource(scenario, change);
      if (frameToShow(origin.site) != nullptr)
        addRelated(json, origin, fmt::format("change: {}", fmt::join(helpFor(change, scenario), "; ")));
    }
    if (const Origin made = whereMade(scenario, execution, pair.secondCell);
        frameToShow(made.site) != nullptr)
      addRelated(json, made, fmt::format("\"{}\" is made here", race.resource));
    json["properties"] = {{"hazard", key.hazard}, {"resource", race.resource}};
    if (race.guess != Guess::None) {
      json["properties"]["cause"] = infoOf(race.cause).name;
      json["properties"]["guess"] = nameOf(race.guess);
    }
    if (race.confirmation) json["properties"]["confirmation"] = evidenceJson(*race.confirmation, false);
    return json;
  }

  bool hasBaseline_;
  bool successful_ = true;
  const Result* result_ = nullptr;
  SarifJson rules_ = SarifJson::array();
  SarifJson artifacts_ = SarifJson::array();
  SarifJson findings_ = SarifJson::array();
  std::map<std::string, std::size_t, std::less<>> ruleIndices_;
  std::map<std::string, std::size_t> artifactIndices_;
  std::map<std::pair<std::string, std::string>, unsigned> occurrences_;
};

SarifJson logOf(const std::vector<Result>& results, const std::string& version, bool hasBaseline) {
  SarifWriter writer(hasBaseline);
  for (const Result& result : results) writer.add(result);
  return writer.finish(version);
}

std::string textOfLog(const SarifJson& log) {
  return log.dump(2, ' ', false, SarifJson::error_handler_t::replace) + "\n";
}

}  // namespace

std::string sarifReport(const std::vector<Result>& results, const std::string& version, bool hasBaseline) {
  return textOfLog(logOf(results, version, hasBaseline));
}

std::string sarifReportOfNew(const std::vector<Result>& results, const std::string& version) {
  // They are dropped last, so that accepting one finding changes no other's fingerprint.
  SarifJson log = logOf(results, version, false);
  std::erase_if(log["runs"][0]["results"].get_ref<SarifJson::array_t&>(),
                [](const SarifJson& finding) { return finding.contains("suppressions"); });
  return textOfLog(log);
}

}  // namespace passproof
