#include "formats/write/json_report.hpp"

#include <fmt/format.h>

#include <bit>
#include <map>
#include <nlohmann/json.hpp>

#include "checker/race_groups.hpp"
#include "formats/write/evidence_report.hpp"
#include "formats/write/source_json.hpp"
#include "formats/write/source_places.hpp"
#include "model/accesses/describe.hpp"
#include "model/order/catalog.hpp"
#include "model/vulkan/names.hpp"

namespace passproof {
namespace {

using Json = nlohmann::ordered_json;

void addOrigin(Json& json, const Origin& origin) {
  json["path"] = origin.path;
  if (origin.line == 0) return;
  json["line"] = origin.line;
  json["column"] = origin.column;
}

void addDiagnostics(Json& list, const Diagnostics& diagnostics) {
  list = Json::array();
  for (const Diagnostic& diagnostic : diagnostics) {
    Json& json = list.emplace_back();
    json["rule"] = diagnostic.rule;
    if (!diagnostic.vuid.empty()) json["vuid"] = diagnostic.vuid;
    json["message"] = diagnostic.message;
    if (diagnostic.accepted) json["accepted"] = true;
    addOrigin(json, diagnostic.origin);
    addSource(json, diagnostic.origin.site);
    json["help"] = diagnostic.help.empty() ? std::vector<std::string>{} : std::vector{diagnostic.help};
  }
}

class RaceWriter {
 public:
  RaceWriter(const Races& races, const RacingPair& pair)
      : races_(races),
        scenario_(races.subjectOf(pair).scenario),
        execution_(races.subjectOf(pair).execution) {}

  [[nodiscard]] Json write(const Race& race) const {
    const CauseInfo& cause = infoOf(race.cause);
    Json json;
    json["hazard"] = nameOf(race.hazard);
    json["rule"] = race.guess == Guess::None ? cause.name : possibleRace;
    if (race.guess != Guess::None) {
      json["cause"] = cause.name;
      json["guess"] = nameOf(race.guess);
    }
    json["resource"] = race.resource;
    if (const std::string& kind =
            signatureOf(scenario_, execution_.resources[race.pairs.front().secondCell.resource]);
        !kind.empty())
      json["resourceDescription"] = kind;
    addSource(json, whereMade(scenario_, execution_, race.pairs.front().secondCell).site, "resourceSource");
    json["tolerated"] = cause.tolerated;
    if (race.accepted) json["accepted"] = true;
    json["message"] = race.explanation;
    addOrigin(json, race.origin);
    json["notes"] = race.notes;
    json["help"] = helpFor(race.cure, scenario_);
    json["changes"] = Json::array();
    for (const Change& change : race.cure) {
      const std::vector<std::string> help = helpFor(change, scenario_);
      if (help.empty()) continue;
      addSource(json["changes"].emplace_back(Json{{"help", help}}), originInSource(scenario_, change).site);
    }
    json["spec"] = specificationLink(cause.anchor);
    addPair(json, race.pairs.front());
    for (const RacingPair& pair : race.pairs)
      RaceWriter(races_, pair).addPair(json["pairs"].emplace_back(), pair);
    if (race.pairsLeftOut != 0) json["pairsLeftOut"] = race.pairsLeftOut;
    json["witness"] = witness(race);
    if (race.confirmation) json["confirmation"] = evidenceJson(*race.confirmation, false);
    return json;
  }

 private:
  void addPair(Json& json, const RacingPair& pair) const {
    json["first"] = access(execution_.accesses[pair.first]);
    json["second"] = access(execution_.accesses[pair.second]);
  }

  [[nodiscard]] Json step(const Access& access) const {
    const Operation& operation = execution_.operations[access.operation];
    Json json;
    json["operation"] = kindWord(operation.kind);
    json["description"] = describe(scenario_, execution_, access);
    const Command& command = scenario_.commands[operation.command];
    if (!scenario_.bare) json["index"] = indexInInput(scenario_, operation.command);
    if (command.call && !command.name.empty()) json["label"] = command.name;
    if (scenario_.repeat) json["frame"] = operation.frame;
    if (!access.isTransition() && access.role != Role::Presentation) json["stage"] = nameOf(access.stage);
    return json;
  }

  [[nodiscard]] Json access(const Access& access) const {
    const Operation& operation = execution_.operations[access.operation];
    Json json = step(access);
    if (json.contains("stage")) json["access"] = nameOf(access.type);
    json["writes"] = access.writes;
    json["resource"] = execution_.resources[access.location.resource].name;
    json["call"] = vulkanCall(scenario_, operation);
    if (const ShaderVariable* variable = access.variable.get()) {
      if (!variable->name.empty()) json["variable"] = variable->name;
      json["set"] = variable->set;
      json["binding"] = variable->binding;
    }
    if (access.isTransition() && !access.isOnEvent()) {
      json["oldLayout"] = nameOf(operation.oldLayout);
      json["newLayout"] = nameOf(operation.newLayout);
    }
    if (access.inPass) {
      if (access.inPass->subpass != subpassExternal) json["subpass"] = access.inPass->subpass;
      if (access.inPass->attachment != attachmentUnused) json["attachment"] = access.inPass->attachment;
      const bool inOneView = execution_.instances[access.inPass->instance].pass().multiview() &&
                             std::has_single_bit(access.at.views);
      if (inOneView) json["view"] = std::countr_zero(access.at.views);
    }
    addOrigin(json, operation.origin);
    addSource(json, originInSource(scenario_, execution_, access).site);
    return json;
  }

  [[nodiscard]] Json location(const Location& cell) const {
    const Resource& resource = execution_.resources[cell.resource];
    Json json;
    json["resource"] = resource.name;
    if (resource.image) {
      json["aspect"] = aspectWord(cell.aspects);
      json["mipLevel"] = cell.mipLevels.begin;
    }
    json[resource.image ? "arrayLayer" : "offset"] = cell.elements.begin;
    return json;
  }

  [[nodiscard]] Json witness(const Race& race) const {
    const Witness& witness = race.witness;
    Json json;
    json["location"] = location(race.pairs.front().secondCell);
    json["sameRegion"] = witness.oneRegion;
    json["choices"] = Json::array();
    for (const ChoiceId id : witness.choices) json["choices"].push_back(execution_.choices[id].name);
    json["chain"] = Json::array();
    for (const SyncId id : witness.chain) json["chain"].push_back(describe(scenario_, execution_.syncs[id]));
    json["why"] = race.explanation;
    json["schedule"] = nullptr;
    for (const ScheduleStep& one : witness.schedule) {
      Json& entry = json["schedule"].emplace_back(step(execution_.accesses[one.accesses.front()]));
      if (one.pixels != ScheduleStep::Pixels::All)
        entry["pixels"] = one.pixels == ScheduleStep::Pixels::Others ? "others" : "first";
      if (std::ranges::count(one.accesses, race.pairs.front().first) != 0 &&
          one.pixels != ScheduleStep::Pixels::Others)
        entry["is"] = "first";
      if (std::ranges::count(one.accesses, race.pairs.front().second) != 0 &&
          one.pixels != ScheduleStep::Pixels::OfFirstAccess)
        entry["is"] = "second";
    }
    if (witness.schedule.empty()) {
      json["whyNoSchedule"] = witness.whyNoSchedule;
    } else {
      json["scheduleIsComplete"] = witness.scheduleIsComplete;
    }
    return json;
  }

  const Races& races_;
  const Scenario& scenario_;
  const Execution& execution_;
};

void addNumbered(Json& list, const Result& result, const Races& races) {
  std::map<const Race*, std::size_t> findings;
  for (const RaceGroup& group : groupsOf(races)) {
    for (const Race* race : group.races) findings[race] = numberOf(result, *group.races.front());
  }
  for (const Race& race : races.list) {
    Json& json = list.emplace_back(Json{{"number", numberOf(result, race)}});
    if (findings.contains(&race)) json["finding"] = findings[&race];
    json.update(RaceWriter(races, race.pairs.front()).write(race));
  }
}

Json resultJson(const Result& result) {
  Json json;
  json["file"] = result.file;
  if (!result.name.empty()) json["name"] = result.name;
  json["verdict"] = nameOf(result.verdict);
  if (!result.engine.empty()) json["engine"] = result.engine;
  if (!result.proved.empty()) json["proved"] = result.proved;
  json["races"] = Json::array();
  addNumbered(json["races"], result, result.races);
  addDiagnostics(json["warnings"], result.warnings);
  for (const Race& race : result.allowed.list)
    json["warnings"].emplace_back(RaceWriter(result.allowed, race.pairs.front()).write(race))["allowed"] =
        true;
  for (const Race& race : result.backToBack.list) {
    Json& warning =
        json["warnings"].emplace_back(RaceWriter(result.backToBack, race.pairs.front()).write(race));
    warning["cause"] = infoOf(race.cause).name;
    warning["rule"] = "back-to-back";
    warning["message"] =
        fmt::format("Run back to back, the pass has a {} race. {}", nameOf(race.hazard), race.explanation);
  }
  json["assumptions"] = result.assumptions;
  json["readings"] = namesOf(result.readings);
  addDiagnostics(json["unknowns"], result.unknowns);
  addNumbered(json["unknowns"], result, result.possible);
  addDiagnostics(json["errors"], result.errors);
  if (!result.contradictions.empty()) addDiagnostics(json["contradictions"], result.contradictions);
  if (result.control) json["control"] = evidenceJson(*result.control, true);
  if (!result.skipped.empty()) json["skipped"] = result.skipped;
  return json;
}

}  // namespace

std::string jsonReport(const std::vector<Result>& results) {
  Json json;
  json["results"] = Json::array();
  for (const Result& result : results) json["results"].push_back(resultJson(result));
  // A file's name need not be UTF-8.
  return json.dump(2, ' ', false, Json::error_handler_t::replace) + "\n";
}

}  // namespace passproof
