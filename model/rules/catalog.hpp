// The model's rules by name, and the switch that lets tests show that each of them matters.
#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>

namespace passproof {

enum class Rule : std::uint8_t {
  // Which accesses a command makes.
  LoadOperation,
  StoreOperation,
  StoreOpNone,
  PerViewLoadAndStore,
  ResolveOperation,
  RenderToSingleSampled,
  ShaderResolve,
  FixedFunctionAccess,
  ReadOnlyLayout,
  EitherTestStage,
  LateTestsUnderRasterizationOrder,
  InputAttachmentRead,
  ShadingRateRead,
  DensityMapRead,
  ClearAttachments,
  OverlappingFragments,
  BarrierTransition,
  AutomaticTransition,
  UnusedAttachmentTransition,
  SharedTransition,
  AcquireRead,
  AcquireGivesNewImage,
  PresentRead,
  SuspendAndResume,
  FramesInFlight,
  // Where an access reaches.
  WholeSubresource,
  FeedbackLoopKeepsToRenderArea,
  OtherAspectOfLoadStoreResolve,
  OtherAspectOfDraw,
  SeparateAspectAccess,
  InputReadMeetsOtherAspect,
  TransitionCoversAllViews,
  TransitionCoversAllSlices,
  MemoryAliasing,
  PermittedAliasing,
  AtOnePixel,
  OutsideRenderAreaIsNotLocal,
  WrittenAttachmentIsNotLocal,
  FeedbackLoopIsLocal,
  WholePixel,
  FragmentRegion,
  // Pairs that are not judged.
  ShaderMemoryModel,
  Atomics,
  TransitionOrder,
  EarlierAliasFinalTransition,
  // Dependencies.
  EarlierStages,
  LaterStages,
  AccessScopeNamesStages,
  AccessScopeNamesTypes,
  AccessScopeNamesResource,
  SubpassScopeIsGraphics,
  SubpassBarrierScope,
  DependencyChain,
  ByRegionIsLocal,
  GlobalFromOtherSourceStages,
  GlobalToOtherDestinationStages,
  GlobalLinkMakesChainGlobal,
  ViewLocalPairsViews,
  ReadBeforeWrite,
  Availability,
  VisibilityForReads,
  VisibilityForWrites,
  TransitionSeesAvailableWrites,
  TransitionIsAvailable,
  AllCommandsNamesTransitions,
  TransitionAfterOutgoing,
  TransitionBeforeIncoming,
  InitialTransitionAfterExternal,
  FinalTransitionBeforeExternal,
  AliasSharesExternalDependencies,
  AliasTransitionAfterEarlierAlias,
  ImplicitIncomingDependency,
  ImplicitOutgoingDependency,
  ImplicitReadOnlyDependency,
  SemaphoreWait,
  SemaphoreSignal,
  HostWait,
  HostNeedsWait,
  HostReadNeedsDependency,
  HostBeforeSubmission,
  // Order that needs no dependency.
  LoadComesFirst,
  StoreComesLast,
  ResolveFollowsWrites,
  RasterizationOrder,
  RasterizationOrderAttachmentAccess,
  Interlock,
  ReadBeforeOwnWrite,
  ProgramOrder,
  ReadingLoadComesFirst,
  StoreFollowsReadOnlyUse,
  TransformFeedbackOrder,
  // Order through a third access.
  ThroughCertainWrite,
  ThroughLoad,
  FromReadingLoad,
  ThroughVisibleRead,
};

struct RuleInfo {
  Rule rule;
  std::string_view name;
  std::string_view anchor;  ///< Of its paragraph in the specification.
  std::string_view statement;
  std::string_view proviso;  ///< The condition that limits the statement, if it has one.
};

std::span<const RuleInfo> allRules();
const RuleInfo& infoOf(Rule rule);
/// The address of a paragraph of the specification.
std::string specificationLink(std::string_view anchor);

/// The rules in force: all of them, unless a test mutates one.
class RuleSet {
 public:
  enum class Mutation : std::uint8_t { SwitchOff, DropProviso };

  RuleSet() = default;
  RuleSet(Rule rule, Mutation mutation) : mutated_(rule), mutation_(mutation) {}

  [[nodiscard]] bool has(Rule rule) const { return mutated_ != rule || mutation_ != Mutation::SwitchOff; }
  [[nodiscard]] bool dropsProviso(Rule rule) const {
    return mutated_ == rule && mutation_ == Mutation::DropProviso;
  }
  /// Whether a rule takes effect where its statement `applies` and its proviso is `provided`.
  [[nodiscard]] bool holds(Rule rule, bool applies, bool provided = true) const {
    return applies && has(rule) && (provided || dropsProviso(rule));
  }

 private:
  std::optional<Rule> mutated_;
  Mutation mutation_ = Mutation::SwitchOff;
};

}  // namespace passproof
