// A change to a scenario that cures a race. The help of `check` is made of these, and so is what `fix` does.
#pragma once

#include <span>
#include <string>
#include <vector>

#include "model/scenario/scenario.hpp"

namespace passproof {

struct Change {
  enum class Kind : std::uint8_t {
    WidenDependency,   ///< Dependency `item` of pass `owner` gains `masks` and loses `flags`.
    WidenBarrier,      ///< Likewise barrier `item` of command `owner`.
    AddDependency,     ///< To pass `owner`.
    AddBarrier,        ///< A memory barrier before command `owner`, or `after` it.
    Advice,            ///< No synchronization serves, so the work must be restructured. It cannot be applied.
    RetargetBarrier,   ///< Barrier `item` of command `owner` names `range` instead of its own.
    SetInitialLayout,  ///< Of attachment `item` of pass `owner`.
    WidenSignal,       ///< Signal `item` of command `owner`, or its set or reset of an event, gains stages.
    WidenWait,         ///< Wait `item` of command `owner`, or its acquire's waitDstStageMask, gains stages.
    AddWait,           ///< The batch of `owner`, and no later one, waits for signal `item` of `signaller`.
    AddSemaphore,      ///< From the batch of `signaller`, on queue `item`, to that of `owner` or its present.
    AddHostWait,       ///< Before command `owner`, for the work of `signaller`.
    CopyPerFrame,      ///< Of buffer `owner`. A host that never waits gets `item` frames in flight.
    StoreNothing,      ///< For `aspects` of attachment `item` of the instance that command `owner` begins.
    OrderFragments,    ///< Draw `owner` gets the rasterization-order flags of `aspects`, as does its subpass.
    Interlock,         ///< Draw `owner` gets the Interlock whose number is `item`.
    DeclareLoop,       ///< Draw `owner` declares the feedback loops of `aspects`.
    Preserve,          ///< Subpass `dstSubpass` of pass `owner` preserves attachment `item`.
    RaiseValue,        ///< Wait `item` of command `owner` is for the timeline value that `signaller` signals.
  };

  Kind kind;
  std::uint32_t owner = 0;
  std::uint32_t item = 0;
  SubpassIndex srcSubpass = 0;
  SubpassIndex dstSubpass = 0;
  /// The bits to add, in the generation of what gets them. A signal has source stages, and a wait the others.
  Masks masks{};
  /// The flags to remove from what is widened, or to give to what is added.
  DependencyFlags flags{};
  /// All the words of Advice. For another kind, what follows its own words.
  std::string advice{};
  std::optional<ResourceRange> range{};
  PerAspect<Layout> layout{};
  AspectMask aspects{};
  CommandIndex signaller = 0;
  bool after = false;
  bool firstGeneration = false;  ///< What it adds has the form that precedes synchronization2.
  bool nextFrame = false;        ///< The semaphore is waited for a frame after it is signalled.

  [[nodiscard]] bool sameSite(const Change& other) const;
  /// Whether it changes synchronization that is there, and adds none.
  [[nodiscard]] bool edits() const;
  /// Whether `owner` is a command, and not a render pass or a buffer.
  [[nodiscard]] bool isAtCommand() const;
};

/// Adds a change to a list, joining it with one at the same site.
void merge(std::vector<Change>& changes, const Change& change);

/// The changes in words: one line for each member, with its final value. The paths are the user's own. Advice
/// has none: it cannot be tried, so it is a note of its race.
std::vector<std::string> helpFor(std::span<const Change> changes, const Scenario& scenario);
std::vector<std::string> helpFor(const Change& change, const Scenario& scenario);

/// What a change asks of the device or the host beyond its own words; mostly nothing.
std::string needOf(const Change& change);

/// The place of what must be edited; `fallback` for advice.
Origin originOf(const Change& change, const Scenario& scenario, const Origin& fallback);

/// The scenario after all changes but advice. What they add has no Origin. `places` gets the new index of
/// each old command.
Scenario withChanges(Scenario scenario, std::span<const Change> changes,
                     std::vector<CommandIndex>* places = nullptr);

/// A memory barrier that stands in no file.
Barrier newBarrier(const Masks& masks, bool firstGeneration);

/// The first command of a `submit`, and the Signal that ends it.
struct BatchSpan {
  CommandIndex begin;
  CommandIndex end;
};
/// Nothing for a command outside a `submit`, and for the calls of a trace.
std::optional<BatchSpan> batchOf(const Scenario& scenario, CommandIndex command);

/// Whether a command's signals or waits can have only the stages that precede synchronization2.
bool submitsInFirstGeneration(const Command& command, std::uint32_t item);

/// Of a RaiseValue.
std::uint64_t raisedValueOf(const Change& change, const Scenario& scenario);
/// Where the input has the value of a wait for a timeline. Empty if that is in a `pNext` structure.
std::string pathOfValue(const SyncOperation& wait);

/// The smallest range that holds both, which are of one resource.
ResourceRange hullOf(const ResourceRange& one, const ResourceRange& other);
bool ofOneResource(const ResourceRange& one, const ResourceRange& other);

}  // namespace passproof
