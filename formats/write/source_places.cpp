#include "formats/write/source_places.hpp"

namespace passproof {

Origin originInSource(const Scenario& scenario, const Execution& execution, const Access& access) {
  const Operation& operation = execution.operations[access.operation];
  Origin origin = operation.origin;
  origin.site = scenario.commands[operation.command].origin.site;
  return origin;
}

Origin originInSource(const Scenario& scenario, const Change& change) {
  if (!scenario.isRecorded() || change.kind == Change::Kind::Advice) return {};
  if (change.kind == Change::Kind::CopyPerFrame) return scenario.buffers.at(change.owner).origin;
  return originOf(change, scenario,
                  change.isAtCommand() ? scenario.commands.at(change.owner).origin
                                       : scenario.renderPasses.at(change.owner).origin);
}

Origin whereMade(const Scenario& scenario, const Execution& execution, const Location& cell) {
  const Resource& resource = execution.resources[cell.resource];
  if (resource.image) return scenario.images[*resource.image].origin;
  return resource.buffer ? scenario.buffers[*resource.buffer].origin : Origin{};
}

}  // namespace passproof
