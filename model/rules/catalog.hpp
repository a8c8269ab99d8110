// The model's rules by name, and the switch that lets tests show that each of them matters.
#pragma once

#include <bitset>
#include <cstdint>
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
  LayoutNarrowsShaderRead,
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
  OwnSlices,
  BarrierSelectsSlices,
  ResolveAtEnd,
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
  ExternalAllCommands,
  SubpassBarrierScope,
  DependencyChain,
  ChainThroughIdleSubpass,
  ByRegionIsLocal,
  GlobalFromOtherSourceStages,
  GlobalToOtherDestinationStages,
  GlobalLinkMakesChainGlobal,
  WholeTransition,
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
  TransitionOnPath,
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
  HostWaitHoldsBarriers,
  HostReadNeedsDependency,
  HostWriteNeedsDependency,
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
  UnmadeRead,
  JoinedByTransition,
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

constexpr std::size_t ruleCount = static_cast<std::size_t>(Rule::ThroughVisibleRead) + 1;

/// The rules in force: all of them, unless contested readings are off, or a test mutates one.
class RuleSet {
 public:
  enum class Mutation : std::uint8_t { SwitchOff, DropProviso };

  RuleSet() = default;
  RuleSet(Rule rule, Mutation mutation) {
    (mutation == Mutation::SwitchOff ? off_ : withoutProviso_).set(static_cast<std::size_t>(rule));
  }

  void switchOff(Rule rule) { off_.set(static_cast<std::size_t>(rule)); }
  bool operator==(const RuleSet&) const = default;

  [[nodiscard]] bool has(Rule rule) const { return !off_[static_cast<std::size_t>(rule)]; }
  [[nodiscard]] bool dropsProviso(Rule rule) const { return withoutProviso_[static_cast<std::size_t>(rule)]; }
  /// Whether a rule takes effect where its statement `applies` and its proviso is `provided`.
  [[nodiscard]] bool holds(Rule rule, bool applies, bool provided = true) const {
    return applies && has(rule) && (provided || dropsProviso(rule));
  }

 private:
  std::bitset<ruleCount> off_;
  std::bitset<ruleCount> withoutProviso_;
};

}  // namespace passproof
