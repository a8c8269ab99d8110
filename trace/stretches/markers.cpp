#include "trace/stretches/markers.hpp"

#include <map>
#include <set>
#include <utility>

#include "model/scenario/coverage.hpp"
#include "model/vulkan/stages.hpp"

namespace passproof::trace {
namespace {

struct Marker {
  CommandIndex command = 0;
  BufferRange word{};
  StageMask stage{};
};

bool markerFollows(const Scenario& scenario, const Marker& earlier, const Marker& later) {
  const bool inOrder = earlier.stage == later.stage || earlier.stage == stage::topOfPipe ||
                       later.stage.any(stage::bottomOfPipe | stage::allCommands) ||
                       isLogicallyEarlier(earlier.stage, later.stage);
  return inOrder && scenario.commands[earlier.command].queue == scenario.commands[later.command].queue;
}

/// The commands other than markers that may touch a marker's word, or the first and last if its memory is
/// shared.
std::vector<CommandIndex> othersAtMarker(const Scenario& scenario, const BufferRange& word,
                                         const std::set<CommandIndex>& markers) {
  if (!scenario.buffers[word.buffer].memory.empty())
    return {0, static_cast<CommandIndex>(scenario.commands.size())};
  std::vector<CommandIndex> others;
  for (CommandIndex index = 0; index < scenario.commands.size(); ++index) {
    const Command& command = scenario.commands[index];
    const auto* barrier = command.as<PipelineBarrier>();
    if (barrier != nullptr && std::ranges::none_of(barrier->barriers, &Barrier::writes)) continue;
    command.forEachRange([&](const ResourceRange& range) {
      const auto* bytes = std::get_if<BufferRange>(&range);
      if (bytes != nullptr && bytes->buffer == word.buffer && bytes->bytes.overlaps(word.bytes) &&
          !markers.contains(index))
        others.push_back(index);
    });
  }
  return others;
}

/// Whether some dependency orders a transfer to the marker's buffer, and not work at its own stage.
bool mayMissMarker(const Scenario& scenario, const Marker& marker) {
  const StageMask own = namedStages()(
      marker.stage.any(stage::topOfPipe | stage::bottomOfPipe) ? stage::allCommands : marker.stage);
  bool misses = false;
  const auto note = [&](StageMask mask) {
    misses = misses || (namedStages()(mask).any(stage::clear) && !namedStages()(mask).all(own));
  };
  const auto noteBoth = [&](const Masks& masks) {
    note(masks.srcStageMask);
    note(masks.dstStageMask);
  };
  for (const Command& command : scenario.commands) {
    for (const SyncOperation& one : command.operations()) note(one.stageMask);
    if (const auto* set = command.as<passproof::SetEvent>()) note(set->stageMask);
    const auto* barrier = command.as<PipelineBarrier>();
    for (const Barrier& one :
         barrier != nullptr ? std::span(barrier->barriers) : std::span<const Barrier>{}) {
      const auto* bytes = one.resource ? std::get_if<BufferRange>(&*one.resource) : nullptr;
      if (!one.resource || (bytes != nullptr && bytes->buffer == marker.word.buffer)) noteBoth(one.masks);
    }
  }
  for (const RenderPass& pass : scenario.renderPasses) {
    for (const SubpassDependency& dependency : pass.dependencies) noteBoth(dependency.masks);
  }
  return misses;
}

std::vector<ResourceAccess>& accessesOfMarker(Command& command) {
  auto* draw = std::get_if<Draw>(&command.action);
  return draw != nullptr ? draw->accesses : std::get<Work>(command.action).accesses;
}

}  // namespace

void orderMarkers(Scenario& scenario, std::span<const CommandIndex> markers, Diagnostics& notModelled) {
  std::set<CommandIndex> commands;
  std::set<BufferIndex> buffers;
  std::map<std::pair<BufferIndex, std::int64_t>, std::vector<Marker>> byPlace;
  for (const CommandIndex command : markers) {
    for (ResourceAccess& access : accessesOfMarker(scenario.commands[command])) {
      const auto& word = std::get<BufferRange>(access.resource);
      const StageMask named = std::exchange(access.stages, stage::clear).without(stage::clear);
      commands.insert(command);
      buffers.insert(word.buffer);
      byPlace[{word.buffer, word.bytes.begin}].push_back(
          {command, word, named.empty() ? stage::clear : named});
    }
  }
  // Most buffers of markers have no other use.
  std::erase_if(buffers, [&](BufferIndex one) {
    return othersAtMarker(scenario, {one, {}}, commands).empty();
  });
  for (const auto& [place, row] : byPlace) {
    const std::vector<CommandIndex> others = buffers.contains(place.first)
                                                 ? othersAtMarker(scenario, row.front().word, commands)
                                                 : std::vector<CommandIndex>{};
    const auto report = [&, first = row.front().command](const std::string& what) {
      notModelled.push_back(passproof::notModelled(what, scenario.commands[first].origin));
    };
    const auto isOutOfOrder = [&](const Marker& one, const Marker& next) {
      return !markerFollows(scenario, one, next);
    };
    const bool inOrder = std::ranges::adjacent_find(row, isOutOfOrder) == row.end();
    if ((!others.empty() || !inOrder) &&
        std::ranges::any_of(row, [&](const Marker& one) { return mayMissMarker(scenario, one); }))
      report("a buffer marker that a dependency orders as a transfer, but not at the marker's own stage");
    if (row.size() == 1 || !inOrder) continue;
    const bool anyEarlier = !others.empty() && others.front() < row.back().command;
    if (anyEarlier && others.back() > row.front().command)
      report("several buffer markers at one place, with other work on it both before and after one of them");
    const CommandIndex kept = anyEarlier ? row.front().command : row.back().command;
    for (const Marker& one : row) {
      if (one.command != kept) accessesOfMarker(scenario.commands[one.command]).clear();
    }
  }
}

}  // namespace passproof::trace
