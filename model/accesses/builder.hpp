// The state that all parts of the lowering share.
#pragma once

#include <map>
#include <string>
#include <unordered_map>

#include "model/accesses/events.hpp"
#include "model/accesses/execution.hpp"
#include "model/accesses/signals.hpp"
#include "model/order/catalog.hpp"
#include "model/vulkan/stages.hpp"

namespace passproof {

/// Each command has a few ticks. The gaps between phases let empty scopes still meet.
enum class Phase : std::uint8_t {
  Closing = 1,  ///< The end of the subpass that the command closes: resolves and stores.
  FirstScopeEnd = 2,
  Action = 3,  ///< The command's own work, and layout transitions.
  SecondScopeBegin = 4,
  Opening = 5,  ///< The start of the subpass that the command opens: loads.
  Count = 8,
};

class Builder {
 public:
  Builder(const Scenario& scenario, const RuleSet& rules);

  [[nodiscard]] const Scenario& scenario() const { return *scenario_; }
  [[nodiscard]] const RuleSet& rules() const { return rules_; }
  Execution& execution() { return execution_; }

  Signals& signals() { return signals_; }
  EventStates& events() { return events_; }

  /// The setup stands before the first frame's commands, and has that frame's number.
  void startFrame(std::uint32_t frame);
  [[nodiscard]] Tick startOfFrame(std::uint32_t frame) const;
  [[nodiscard]] Tick tick(CommandIndex command, Phase phase) const;
  [[nodiscard]] std::string commandName(CommandIndex command) const;

  [[nodiscard]] Location locate(const ResourceRange& range) const;
  /// Null for a buffer.
  [[nodiscard]] const Image* imageOf(ResourceId resource) const;
  /// Later uses of the image go to a new resource.
  void renew(ImageIndex image);
  ResourceId newEvent(ObjectIndex event);

  /// The same name gives the same choice in every frame, and likewise for a Sync.
  ChoiceId choice(Choice::Kind kind, std::string name);
  /// Whether a draw makes the access that this member of it allows.
  ChoiceId drawChoice(CommandIndex command, std::string_view member);
  SyncId sync(Sync sync);
  OperationId operation(Operation::Kind kind, CommandIndex command, const Origin& origin);

  /// Adds a dependency between two scopes that have the given views: once for all views and once
  /// for each pair of views that VIEW_LOCAL would join.
  std::vector<DependencyId> addForViews(const Dependency& dependency, ViewMask srcViews, ViewMask dstViews,
                                        std::int64_t viewOffset);

  /// Adds a transition, and what it may cover besides its own slices of a 3D image.
  void addTransition(Access transition);
  /// The slices of a 3D image on either side of these; nothing for any other resource.
  [[nodiscard]] std::vector<Interval> otherSlices(ResourceId resource, Interval own) const;
  /// Each single access that the description stands for.
  [[nodiscard]] std::vector<StageAccess> accessesOf(const ResourceAccess& access) const;
  /// These two throw Undecided past the limits.
  void add(Access&& access);
  void spend(std::size_t steps);
  /// Makes room for the whole execution, which is about `times` what there is so far.
  void expect(double times);

  Execution finish();

 private:
  MemoryId memoryNamed(const std::string& name, std::uint32_t copy);
  /// Each copy of a per-frame resource has memory of its own.
  template <class Described>
  ResourceId newResource(const Described& described, std::optional<ImageIndex> image,
                         std::optional<BufferIndex> buffer);
  [[nodiscard]] QueueMask queueAt(Tick tick) const;
  /// Puts each access and barrier on its command's queue.
  void placeOnQueues();
  void placeInMemory();

  const Scenario* scenario_;
  RuleSet rules_;
  Execution execution_;
  Signals signals_;
  EventStates events_;
  std::uint32_t frame_ = 0;
  std::uint32_t copy_ = 0;
  std::uint32_t memoryCount_ = 0;
  std::map<std::pair<std::string, std::uint32_t>, MemoryId> memories_;
  std::vector<ResourceId> images_;
  std::vector<ResourceId> buffers_;
  /// Of the copies that the current frame does not use: those two lists, as their last frames left them.
  std::map<std::uint32_t, std::pair<std::vector<ResourceId>, std::vector<ResourceId>>> copies_;
  std::unordered_map<std::string, ChoiceId> choices_;
  std::optional<CommandIndex> draw_;
  std::string drawName_;
  std::unordered_map<std::string, ChoiceId> drawChoices_;
  std::size_t steps_ = 0;
  std::map<std::tuple<Sync::Kind, std::uint32_t, std::uint32_t, std::optional<CommandIndex>, std::uint32_t>,
           SyncId>
      syncs_;
};

/// The subpass that a barrier stands in.
struct BarrierContext {
  Scope subpass;
  ViewMask views = 0;
};

void lowerBarrier(Builder& builder, CommandIndex command, const PipelineBarrier& barrier,
                  const std::optional<BarrierContext>& inside);
/// For the commands that no command buffer can hold.
void lowerSubmission(Builder& builder, CommandIndex command);
/// The wait that `framesInFlight` stands for.
void lowerFrameWait(Builder& builder, std::uint32_t frame);

}  // namespace passproof
