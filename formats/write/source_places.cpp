#include "formats/write/source_places.hpp"

#include <algorithm>
#include <tuple>

#include "checker/race_groups.hpp"

namespace passproof {

Origin originInSource(const Scenario& scenario, const Execution& execution, const Access& access) {
  const Operation& operation = execution.operations[access.operation];
  Origin origin = operation.origin;
  origin.site = scenario.commands[operation.command].origin.site;
  return origin;
}

Origin originInSource(const Scenario& scenario, const Change& change) {
  return scenario.isRecorded() ? placeOf(change, scenario) : Origin{};
}

Origin whereMade(const Scenario& scenario, const Execution& execution, const Location& cell) {
  const Resource& resource = execution.resources[cell.resource];
  if (resource.image) return scenario.images[*resource.image].origin;
  return resource.buffer ? scenario.buffers[*resource.buffer].origin : Origin{};
}

const SourceFrame* frameToShow(CallSite site) {
  const std::span<const SourceFrame> frames = site.frames();
  const auto found = std::ranges::min_element(frames, {}, [](const SourceFrame& frame) {
    return std::tuple(!frame.hasLine(), frame.shortFile().starts_with('/'), frame.file.starts_with("/usr/"));
  });
  return found != frames.end() && found->hasLine() ? &*found : nullptr;
}

}  // namespace passproof
