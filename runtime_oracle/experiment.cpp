#include "runtime_oracle/experiment.hpp"

#include <fmt/format.h>

#include "model/lists.hpp"
#include "model/order/conflicts.hpp"
#include "model/vulkan/names.hpp"
#include "runtime_oracle/runs.hpp"

namespace passproof::oracle {
namespace {

using Pixels = Evidence::Pixels;

constexpr std::uint32_t softwareSide = 128;
constexpr std::uint32_t hardwareSide = 1024;
constexpr std::uint32_t mostRandomSchedules = 5;
constexpr std::uint32_t leastRunsWithFullBarriers = 20;

/// The first paragraph of a message, without the handles that change from run to run.
std::string summaryOf(const LayerMessage& message) {
  std::string text = message.text.substr(0, message.text.find('\n'));
  if (const std::size_t bar = text.rfind(" | ");
      text.starts_with("Validation Error") && bar != std::string::npos)
    text.erase(0, bar + 3);
  for (std::size_t at = 0; (at = text.find(" 0x", at)) != std::string::npos;)
    text.erase(at, text.find_first_not_of("0123456789abcdef", at + 3) - at);
  return message.id + ": " + text;
}

std::string inUsersNames(std::string text, const Execution& execution) {
  for (ResourceId id; id.index < execution.resources.size(); ++id.index) {
    const std::string ours = debugName(id);
    const std::string& theirs = execution.resources[id].name;
    for (std::size_t at = 0; (at = text.find(ours, at)) != std::string::npos; at += theirs.size())
      text.replace(at, ours.size(), theirs);
  }
  return text;
}

bool isHazard(const LayerMessage& message) {
  return message.id.starts_with("SYNC-HAZARD") && message.during.kind != Activity::Kind::Own;
}

/// Whether the message names the race's resource or an alias of it. Nothing if it names no resource.
std::optional<bool> concerns(const Plan& plan, const LayerMessage& message, const Race& race) {
  const Execution& execution = plan.execution;
  const ResourceId ours = race.pairs.front().secondCell.resource;
  std::optional<bool> result;
  for (ResourceId id; id.index < execution.resources.size(); ++id.index) {
    if ((message.text + message.objects).find(debugName(id)) == std::string::npos) continue;
    const bool otherFrame =
        execution.resources[id].image && execution.resources[id].image == execution.resources[ours].image;
    result = result.value_or(false) || otherFrame || plan.memoryOf(id) == plan.memoryOf(ours);
  }
  return result;
}

/// The layer names a hazard at the later of its two commands, or else at the submission.
bool matches(const Plan& plan, const LayerMessage& message, const Race& race) {
  const Execution& execution = plan.execution;
  const std::optional<bool> named = concerns(plan, message, race);
  if (message.during.kind == Activity::Kind::Submitting) return named.value_or(false);
  return named.value_or(true) && std::ranges::any_of(race.pairs, [&](const RacingPair& pair) {
           return execution.operations[execution.accesses[pair.second].operation].command ==
                  message.during.command;
         });
}

void takeValidationErrors(Device& device, const Execution& execution, Evidence& evidence) {
  for (const LayerMessage& message : device.connection.messages) {
    if (!isHazard(message)) addOnce(evidence.validationErrors, inUsersNames(summaryOf(message), execution));
  }
  device.connection.messages.clear();
}

/// Why no forced order shows a race, and why a software device cannot show it either.
struct Obstacle {
  std::string always;
  std::string_view inSoftware{};
};

Obstacle whyNoDifference(const Plan& plan) {
  const RacingPair& pair = plan.race->pairs.front();
  const auto either = [&](auto holds) {
    return holds(plan.execution.accesses[pair.first]) || holds(plan.execution.accesses[pair.second]);
  };
  if (either([](const Access& access) { return access.isTransition(); }))
    return {"one of the two is a layout transition, which no forced order can move",
            "a software device keeps an image the same in every layout"};
  if (either([](const Access& access) { return access.otherAspect; }))
    return {"it needs a device that rewrites one aspect when it writes the other",
            "a software device leaves the other aspect as it is"};
  if (plan.race->cause == Cause::OutsideRenderArea)
    return {"it needs a device that rewrites pixels outside the render area"};
  if (either([&](const Access& access) {
        return plan.execution.operations[access.operation].kind == Operation::Kind::Discard;
      }))
    return {"one of the two is the discard of a shader resolve, which leaves no value"};
  if (either([](const Access& access) { return access.role == Role::Store; }))
    return {"one of the two is a store operation, which no forced order can part from its draws",
            "a software device draws straight into the image, so its store changes nothing"};
  return {"the two accesses, swapped, leave and see the same values"};
}

Obstacle whyNoSchedule(const Race& race) {
  const std::string& reason = race.witness.whyNoSchedule;
  if (reason.empty()) return {"no forced order can part a resolve's write from its read"};
  if (!reason.ends_with("the memory dependency is missing")) return {reason};
  return {"the two accesses do run in order, and only the memory dependency is missing",
          "a software device has no cache that could hold a stale value"};
}

class PixelComparison {
 public:
  PixelComparison(Device& device, const Experiment& experiment)
      : experiment_(experiment),
        plan_(*experiment.races->subject, experiment.race, device.features.stages),
        rig_(device, plan_, device.isSoftware() ? softwareSide : hardwareSide),
        schedules_(plan_.execution, experiment.rules, experiment.race),
        expected_(stepwise(schedules_.recordingOrder())) {}

  Outcome run() {
    try {
      runNatively();
    } catch (const CannotRun& obstacle) {
      evidence_.reason = fmt::format("not run as written: {}", obstacle.what());
    }
    experiment_.race == nullptr ? runPermittedSchedules() : force(*experiment_.race);
    evidence_.standIns.assign(rig_.standIns.begin(), rig_.standIns.end());
    for (const std::string& access : plan_.leftOut) evidence_.standIns.push_back("left out: " + access);
    takeValidationErrors(rig_.device, plan_.execution, evidence_);
    return {std::move(evidence_), std::move(pictures_)};
  }

 private:
  Snapshot stepwise(const Schedule& schedule) {
    Recorder recorder(rig_, Recorder::Style::Stepwise);
    recordStepwise(recorder, schedules_, schedule);
    return recorder.run();
  }

  Pixels compare(const Snapshot& actual, bool native) {
    const std::optional<Difference> difference = firstDifference(rig_, expected_, actual, native);
    if (!difference) return Pixels::Same;
    (native ? evidence_.nativeDifference : evidence_.forcedDifference) = difference->description;
    if (experiment_.wantsPictures && pictures_.actual.empty())
      pictures_ = picturesOf(rig_, *difference, expected_, actual);
    return Pixels::Diverged;
  }

  /// No barrier can part two accesses of one subpass in general, so there the stepwise run must serve.
  [[nodiscard]] bool mayBeTheRace(const Difference& difference) const {
    if (plan_.race == nullptr) return false;
    const RacingPair& pair = plan_.race->pairs.front();
    const Access& first = plan_.execution.accesses[pair.first];
    const Access& second = plan_.execution.accesses[pair.second];
    const std::optional<AccessId> read = rig_.probes[difference.probe].read;
    return inOneSubpass(first, second) &&
           (read ? read == pair.first || read == pair.second : first.writes && second.writes);
  }

  /// What a driver gets wrong in spite of full barriers is no race, and leaves its native runs without worth.
  bool departsWithFullBarriers() {
    Recorder recorder(rig_, Recorder::Style::Native);
    recordNatively(recorder, Calls::WithFullBarriers);
    for (std::uint32_t run = 0; run < std::max(experiment_.runs, leastRunsWithFullBarriers); ++run) {
      const std::optional<Difference> difference = firstDifference(rig_, expected_, recorder.run(), true);
      if (!difference || mayBeTheRace(*difference)) continue;
      rig_.standIns.insert(fmt::format("{}: {}", driverAtOdds, difference->description));
      return true;
    }
    return false;
  }

  void runNatively() {
    Recorder recorder(rig_, Recorder::Style::Native);
    recordNatively(recorder);
    evidence_.native = Pixels::Same;
    while (evidence_.nativeRuns < experiment_.runs) {
      ++evidence_.nativeRuns;
      const Snapshot actual = recorder.run();
      if (!firstDifference(rig_, expected_, actual, true)) continue;
      if (!departsWithFullBarriers()) evidence_.native = compare(actual, true);
      return;
    }
  }

  void runSchedule(const Schedule& schedule) {
    if (!schedules_.permits(schedule)) throw std::logic_error("the dependencies do not permit a schedule");
    evidence_.forced = compare(stepwise(schedule), false);
    ++evidence_.schedules;
  }

  void runPermittedSchedules() {
    runSchedule(schedules_.reversed());
    std::mt19937 generator;
    while (evidence_.forced == Pixels::Same &&
           evidence_.schedules <= std::min(experiment_.runs, mostRandomSchedules))
      runSchedule(schedules_.random(generator));
  }

  void force(const Race& race) {
    evidence_.forced = Pixels::NotApplicable;
    if (!race.witness.schedule.empty()) {
      const Schedule schedule = schedules_.ofWitness(race.witness);
      // One that is not permitted is a fault, which running it reports.
      if (schedules_.canRun(schedule) || !schedules_.permits(schedule)) runSchedule(schedule);
    }
    const std::optional<Schedule> widened = schedules_.widened(race, experiment_.races->list);
    if (evidence_.forced != Pixels::Diverged && widened) {
      runSchedule(*widened);
      evidence_.widened = evidence_.forced == Pixels::Diverged;
    }
    if (evidence_.diverged()) return;
    const Obstacle obstacle = evidence_.schedules == 0 ? whyNoSchedule(race) : whyNoDifference(plan_);
    evidence_.reason += (evidence_.reason.empty() ? "" : "; ") + obstacle.always;
    if (rig_.device.isSoftware() && !obstacle.inSoftware.empty())
      evidence_.reason += fmt::format("; {}", obstacle.inSoftware);
  }

  const Experiment& experiment_;
  Plan plan_;
  Rig rig_;
  Schedules schedules_;
  Snapshot expected_;
  Evidence evidence_;
  Pictures pictures_;
};

/// What the race needs, and the device could not do even for the program itself. Empty if there is nothing.
std::string_view lackOf(const Features& features, const Experiment& experiment) {
  if (experiment.race == nullptr) return {};
  const RacingPair& pair = experiment.race->pairs.front();
  for (const AccessId id : {pair.first, pair.second}) {
    const Access& access = experiment.races->subject->execution.accesses[id];
    const std::string stage = nameOf(access.stage);
    const bool tracesRays =
        stage.starts_with("RAY_TRACING") || nameOf(access.type).starts_with("ACCELERATION_STRUCTURE");
    if (tracesRays && !features.offersRayTracing) return "ray tracing";
    if (stage.starts_with("VIDEO") && !features.offersVideo) return "video coding";
  }
  return {};
}

Evidence underLayer(Device& device, const Experiment& experiment, const Plan& plan, Calls calls) {
  device.connection.activity = {};
  device.connection.messages.clear();
  Evidence evidence;
  {
    Rig rig(device, plan, Image::defaultExtent);
    Recorder recorder(rig, Recorder::Style::Native);
    recordNatively(recorder, calls);
    recorder.run();
    if (calls == Calls::ForTheLayer) evidence.standIns.assign(rig.standIns.begin(), rig.standIns.end());
  }
  for (const LayerMessage& message : device.connection.messages) {
    if (!isHazard(message)) continue;
    // The layer repeats a hazard at each later access to the resource.
    const auto isOf = [&](const Race& race) {
      return concerns(plan, message, race).value_or(matches(plan, message, race));
    };
    const std::string text = inUsersNames(summaryOf(message), plan.execution);
    if (experiment.race == nullptr || matches(plan, message, *experiment.race)) {
      addOnce(evidence.findings, text);
    } else if (std::ranges::none_of(experiment.races->list, isOf)) {
      addOnce(evidence.unmatchedFindings, text);
    } else if (isOf(*experiment.race)) {
      evidence.reason = "the layer reports a hazard on this resource, but at another command";
    }
  }
  evidence.layer = evidence.findings.empty() ? Evidence::Layer::Silent : Evidence::Layer::Reported;
  evidence.layerVersion = device.connection.layerVersion;
  takeValidationErrors(device, plan.execution, evidence);
  return evidence;
}

}  // namespace

Outcome comparePixels(Device& device, const Experiment& experiment) {
  if (device.adapter.mock) throw CannotRun(mockRunsNothing);
  if (const std::string_view lack = lackOf(device.features, experiment); !lack.empty())
    throw CannotRun(fmt::format("the device has no {}, and `confirm` stages none on any device", lack));
  device.connection.messages.clear();
  Outcome outcome = PixelComparison(device, experiment).run();
  outcome.evidence.device = device.adapter.name;
  return outcome;
}

Evidence consultLayer(Device& device, const Experiment& experiment) {
  const Plan plan(*experiment.races->subject, experiment.race, device.features.stages);
  Evidence evidence = underLayer(device, experiment, plan, Calls::AsWritten);
  if (evidence.confirms() || !hasFormForTheLayer(plan)) return evidence;
  Evidence second = underLayer(device, experiment, plan, Calls::ForTheLayer);
  if (!second.confirms()) return evidence;
  // What else the layer says of the other form is nothing that the user's calls would draw.
  second.unmatchedFindings = std::move(evidence.unmatchedFindings);
  return second;
}

}  // namespace passproof::oracle
