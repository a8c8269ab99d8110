// The masks and flags that a user wrote, as places that can be read and changed.
#pragma once

#include <string>
#include <vector>

#include "model/order/logic.hpp"

namespace passproof {

struct Slot {
  Sync::Kind kind;      ///< SubpassDependency, Barrier, or Semaphore for the stages of a signal or a wait.
  std::uint32_t owner;  ///< As in Sync.
  std::uint32_t item;
  Member member;

  [[nodiscard]] bool isSource() const {
    return member == Member::SrcStageMask || member == Member::SrcAccessMask;
  }
  auto operator<=>(const Slot&) const = default;
};

/// Every slot once. What the barriers of a command share belongs to the first of them.
std::vector<Slot> slotsOf(const Scenario& scenario);
/// The slot that holds a member of a dependency or barrier.
Slot slotFor(const Scenario& scenario, Slot member);
/// The slot that holds another member of the same dependency or barrier.
Slot siblingOf(const Scenario& scenario, Slot slot, Member member);
/// The slot behind a member of a Sync, if the user wrote that member and it counts.
std::optional<Slot> slotOf(const Scenario& scenario, const Sync& sync, Member member);
/// The slot, and its like in each command that must repeat it.
std::vector<Slot> occurrencesOf(const Scenario& scenario, const Slot& slot);

std::uint64_t valueAt(const Scenario& scenario, const Slot& slot);
void assign(Scenario& scenario, const Slot& slot, std::uint64_t value);
std::string pathOf(const Scenario& scenario, const Slot& slot);

/// Whether the slot's structure takes only the flags that precede synchronization2.
bool isFirstGeneration(const Scenario& scenario, const Slot& slot);

/// The single stages or access types that can matter in a slot: those of the execution's accesses and
/// dependencies, in the slot's generation, and on a subpass's side only graphics stages.
std::uint64_t usefulBits(const Scenario& scenario, const Execution& execution, const Slot& slot);

}  // namespace passproof
