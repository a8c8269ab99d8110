// What the synchronization validation of the Khronos layer will report, which is more than the specification
// asks for. It proves nothing: fix and tighten consult it because their users run that layer next.
#pragma once

#include <optional>
#include <set>
#include <tuple>

#include "model/accesses/execution.hpp"
#include "model/deadline.hpp"

namespace passproof {

/// Distributions still ship version 1.3, which follows fewer chains.
enum class LayerVersion : std::uint8_t { Old, Recent };

/// One of the ways in which the layer may come to see the execution.
struct LayerRun {
  LayerVersion version = LayerVersion::Recent;
  bool drawsWrite = true;  ///< A pipeline may write no attachment, and a write hides what came before it.

  auto operator<=>(const LayerRun&) const = default;
};

/// An access, or an automatic transition as the layer makes it. Stays the same while only synchronization
/// changes.
struct LayerEvent {
  std::optional<AccessId> access{};
  std::optional<InstanceId> instance{};
  SubpassIndex subpass = subpassExternal;  ///< For a transition, the one that it leads into.

  auto operator<=>(const LayerEvent&) const = default;
};

/// The layer names a hazard at its later event, and only the first that it finds there.
struct LayerHazard {
  Location cell;
  LayerEvent earlier;
  LayerEvent later;
  LayerRun run;

  bool operator<(const LayerHazard& other) const { return key() < other.key(); }

 private:
  using Key = std::tuple<ResourceId, std::uint64_t, std::int64_t, std::int64_t, LayerEvent, LayerRun>;
  [[nodiscard]] Key key() const {
    return {cell.resource, cell.aspects.bits, cell.mipLevels.begin, cell.elements.begin, later, run};
  }
};

using LayerHazards = std::set<LayerHazard>;

/// For every kind of run, with the masks that the execution's syncs have now. It leaves out hazards within
/// one subpass, which no subpass dependency cures, and is lenient about events and about other queues.
LayerHazards forecastLayer(const Execution& execution, const Deadline& deadline);

}  // namespace passproof
