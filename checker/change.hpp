// A change to a scenario that cures a race.
#pragma once

#include <string>
#include <vector>

#include "model/scenario/scenario.hpp"

namespace passproof {

struct Change {
  enum class Kind : std::uint8_t { WidenDependency, WidenBarrier, AddDependency, AddBarrier, Advice };

  Kind kind;
  std::uint32_t owner = 0;  ///< The render pass, or the command to widen or to insert before.
  std::uint32_t item = 0;   ///< The dependency or barrier to widen.
  SubpassIndex srcSubpass = 0;
  SubpassIndex dstSubpass = 0;
  Masks masks{};  ///< The bits to add.
  /// The flags to remove from what is widened, or to give to what is added.
  DependencyFlags flags{};
  std::string advice{};

  [[nodiscard]] bool sameSite(const Change& other) const;
};

/// Adds a change to a list, joining it with one at the same site.
void merge(std::vector<Change>& changes, const Change& change);

/// The change in words, one line for each member. The last argument's paths are the user's own.
std::vector<std::string> helpFor(const Change& change, const Scenario& scenario);

/// The place of what a change widens; `fallback` for one that adds.
Origin originOf(const Change& change, const Scenario& scenario, const Origin& fallback);

/// The scenario after all changes but advice.
Scenario withChanges(Scenario scenario, std::vector<Change> changes);

}  // namespace passproof
