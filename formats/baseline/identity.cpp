// Users' baselines hold these words, so a change to them needs a new version of the baseline.
#include "formats/baseline/identity.hpp"

#include <fmt/format.h>

#include "formats/json/encoding.hpp"
#include "model/accesses/describe.hpp"
#include "model/vulkan/names.hpp"

namespace passproof {
namespace {

/// A program's labels often count its frames or draws.
std::string withoutNumbers(const std::string& label) {
  std::string text;
  for (const char letter : label) {
    const bool digit = letter >= '0' && letter <= '9';
    if (!digit || !text.ends_with('#')) text += digit ? '#' : letter;
  }
  return text;
}

std::string labelOf(const Scenario& scenario, CommandIndex command) {
  const std::string& label = scenario.commands.at(command).name;
  return label.empty() ? "" : fmt::format(" '{}'", scenario.isRecorded() ? withoutNumbers(label) : label);
}

std::string subpassOf(const RenderPass& pass, SubpassIndex subpass) {
  const std::string& name = pass.subpasses.at(subpass).name;
  return name.empty() ? fmt::format("subpass {}", subpass) : fmt::format("subpass '{}'", name);
}

std::string placeOf(const Subject& subject, const Access& access, const InPass& within) {
  const Instance& instance = subject.execution.instances[within.instance];
  const Operation& operation = subject.execution.operations[access.operation];
  if (!instance.renderPass) return " in a rendering" + labelOf(subject.scenario, instance.begin());
  std::string place = " at the end";
  if (within.subpass != subpassExternal) {
    place = " in " + subpassOf(instance.pass(), within.subpass);
  } else if (operation.to != subpassExternal) {
    place = " before " + subpassOf(instance.pass(), operation.to);
  }
  // A trace may call its passes by their handles.
  if (subject.scenario.bare || subject.scenario.isRecorded()) return place;
  return fmt::format("{} of '{}'", place, instance.pass().name);
}

std::string operationOf(const Subject& subject, AccessId id) {
  const Access& access = subject.execution.accesses[id];
  const Operation& operation = subject.execution.operations[access.operation];
  std::string text(kindWord(operation.kind));
  if (access.isTransition() && !access.isOnEvent()) {
    text += " to " + nameOf(operation.newLayout);
  } else if (operation.kind == Operation::Kind::Command && !subject.scenario.isRecorded()) {
    text += fmt::format(" {} at {}", nameOf(access.type), nameOf(access.stage));
  }
  if (subject.scenario.isRecorded()) text += fmt::format(" by {}", vulkanCall(subject.scenario, operation));
  text += labelOf(subject.scenario, operation.command);
  return access.inPass ? text + placeOf(subject, access, *access.inPass) : text;
}

std::string resourceOf(const Subject& subject, const Location& cell) {
  const Resource& resource = subject.execution.resources[cell.resource];
  const std::string& signature = signatureOf(subject.scenario, resource);
  return signature.empty() ? resource.name : signature;
}

}  // namespace

bool isOfTrace(const Races& races, const Race& race) {
  return races.subjectOf(race.pairs.front()).scenario.isRecorded();
}

RaceIdentity identityOf(const Result& result, const Races& races, const Race& race) {
  const RacingPair& front = race.pairs.front();
  RaceIdentity identity{
      {isOfTrace(races, race) ? "" : printable(result.name), std::string(infoOf(race.cause).name),
       std::string(nameOf(race.hazard)), printable(resourceOf(races.subjectOf(front), front.secondCell))},
      {}};
  for (const RacingPair& pair : race.pairs) {
    const Subject& subject = races.subjectOf(pair);
    identity.pairs.insert(
        printable(operationOf(subject, pair.first) + " -> " + operationOf(subject, pair.second)));
  }
  return identity;
}

}  // namespace passproof
