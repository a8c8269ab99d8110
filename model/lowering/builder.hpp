// The state that all parts of the lowering share.
#pragma once

#include <map>
#include <string>
#include <unordered_map>

#include "model/pipeline.hpp"
#include "model/program.hpp"
#include "model/rules/catalog.hpp"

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
  Program& program() { return program_; }

  void startFrame(std::uint32_t frame) { frame_ = frame; }
  [[nodiscard]] Tick tick(CommandIndex command, Phase phase) const;
  [[nodiscard]] std::string commandName(CommandIndex command) const;

  [[nodiscard]] Location locate(const ResourceRange& range) const;
  /// Null for a buffer.
  [[nodiscard]] const Image* imageOf(ResourceId resource) const;
  /// Later uses of the image go to a new resource.
  void renew(ImageIndex image);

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
  /// The accesses that each barrier of a vkCmdSetEvent2 has made, by its command and its index there.
  auto& transitionsOfEvents() { return transitionsOfEvents_; }
  /// These two throw Undecided past the limits.
  void add(Access&& access);
  void spend(std::size_t steps);
  /// Makes room for the whole program, which is about `times` what there is so far.
  void expect(double times);

  Program finish();

 private:
  MemoryId memoryNamed(const std::string& name);
  /// Puts each access and dependency on its command's queue, and each access in its memory.
  void placeTrace();

  const Scenario* scenario_;
  RuleSet rules_;
  Program program_;
  std::uint32_t frame_ = 0;
  std::uint32_t memoryCount_ = 0;
  std::map<std::string, MemoryId> memories_;
  std::vector<ResourceId> images_;
  std::vector<ResourceId> buffers_;
  std::unordered_map<std::string, ChoiceId> choices_;
  std::optional<CommandIndex> draw_;
  std::string drawName_;
  std::unordered_map<std::string, ChoiceId> drawChoices_;
  std::size_t steps_ = 0;
  std::map<std::tuple<Sync::Kind, std::uint32_t, std::uint32_t>, SyncId> syncs_;
  std::map<std::pair<CommandIndex, std::uint32_t>, IdRange<AccessId>> transitionsOfEvents_;
};

/// The subpass that a barrier stands in.
struct BarrierContext {
  Scope subpass;
  ViewMask views = 0;
};

void lowerBarrier(Builder& builder, CommandIndex command, const PipelineBarrier& barrier,
                  const std::optional<BarrierContext>& inside);

}  // namespace passproof
