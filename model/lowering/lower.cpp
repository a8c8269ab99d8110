// The commands outside render pass instances, and barriers.
#include "model/lowering/lower.hpp"

#include <fmt/format.h>

#include <span>

#include "model/deadline.hpp"
#include "model/describe.hpp"
#include "model/limits.hpp"
#include "model/lists.hpp"
#include "model/lowering/builder.hpp"
#include "model/lowering/instance.hpp"
#include "model/pipeline.hpp"
#include "model/rulebook/commands.hpp"
#include "model/rulebook/queues.hpp"

namespace passproof {
namespace {

constexpr AccessMask allAccesses = QueueRules::allAccesses;

class CommandLowering {
 public:
  explicit CommandLowering(Builder& builder)
      : builder_(builder), program_(builder.program()), rules_(builder.rules()) {}

  void add(CommandIndex index) {
    index_ = index;
    const Command& command = builder_.scenario().commands[index];
    if (const auto* barrier = command.as<PipelineBarrier>())
      lowerBarrier(builder_, index, *barrier, std::nullopt);
    if (const auto* access = command.as<ResourceAccess>()) add({access, 1});
    if (const auto* work = command.as<Work>()) add(work->accesses);
    if (const auto* wait = command.as<Wait>()) add(*wait);
    if (const auto* acquire = command.as<Acquire>()) add(*acquire);
    if (const auto* present = command.as<Present>()) add(*present);
    if (command.as<WaitIdle>() != nullptr) addHostWait();
  }

 private:
  [[nodiscard]] Tick tick(Phase phase) const { return builder_.tick(index_, phase); }
  [[nodiscard]] QueueMask queue() const { return builder_.scenario().commands[index_].queue; }
  OperationId operation(Operation::Kind kind) {
    return builder_.operation(kind, index_, builder_.scenario().commands[index_].origin);
  }
  SyncId sync(Sync::Kind kind, std::string_view what, const Masks& masks) {
    return builder_.sync(
        {kind, fmt::format("{} of {}", what, builder_.commandName(index_)), masks, {}, index_});
  }

  void add(std::span<const ResourceAccess> accesses) {
    const OperationId id = operation(Operation::Kind::Command);
    for (const ResourceAccess& access : accesses) add(id, access);
  }

  void add(OperationId id, const ResourceAccess& access) {
    for (const auto [stage, type] : builder_.accessesOf(access)) {
      builder_.add({.role = Role::Command,
                    .operation = id,
                    .at = {tick(Phase::Action)},
                    .location = builder_.locate(access.resource),
                    .stage = stage,
                    .type = type,
                    .writes = isWrite(type),
                    .atomic = access.isAtomic(type),
                    .queueFamily = access.queueFamily,
                    .area = access.area,
                    .areaCoversImage = access.area == Rect{},
                    .hostWaitedAt = hostWaitedAt_,
                    .possible = access.possible});
    }
  }

  void addPresentationRead(Operation::Kind kind, ImageIndex image, Phase phase, StageAccess how) {
    builder_.add({.role = Role::Presentation,
                  .operation = operation(kind),
                  .at = {tick(phase)},
                  .location = builder_.locate(builder_.scenario().wholeImage(image)),
                  .stage = how.stage,
                  .type = how.type});
  }

  // [synchronization-semaphores-waiting]
  void add(const Acquire& acquire) {
    if (rules_.AcquireGivesNewImage(acquire)) builder_.renew(acquire.image);
    if (const MaybeAccess read = rules_.AcquireRead())
      addPresentationRead(Operation::Kind::Acquire, acquire.image, Phase::Closing, *read);
    const std::optional<Masks> masks = rules_.SemaphoreWait(acquire.waitDstStageMask);
    if (!masks || builder_.scenario().trace) return;
    program_.dependencies.add({sync(Sync::Kind::Semaphore, "the semaphore wait", *masks),
                               {Interval::only(tick(Phase::Closing))},
                               Scope::from(tick(Phase::SecondScopeBegin))});
  }

  // [synchronization-semaphores-signaling]
  void add(const Present& present) {
    for (const CommandIndex signal : present.signals) {
      addWait(Sync::Kind::Semaphore, signal, stage::presentationEngine,
              {.ticks = Interval::only(tick(Phase::Opening)), .queues = queue()});
    }
    if (const std::optional<Masks> masks = rules_.SemaphoreSignal(); masks && !builder_.scenario().trace) {
      program_.dependencies.add({sync(Sync::Kind::Semaphore, "the semaphore", *masks),
                                 Scope::before(tick(Phase::FirstScopeEnd)),
                                 {Interval::only(tick(Phase::Opening))}});
    }
    const MaybeAccess read = rules_.PresentRead();
    if (!read) return;
    addPresentationRead(Operation::Kind::Present, present.image, Phase::Opening, *read);
    // [vkQueuePresentKHR] The next acquire is a new resource only because all uses of this one, reads too,
    // precede its release. A write asks for that.
    if (builder_.scenario().trace) {
      Access release = *std::prev(program_.accesses.end());
      release.type = access_type::shaderStorageWrite;
      release.writes = release.possible = true;
      program_.accesses.add(std::move(release));
    }
  }

  // [synchronization-semaphores-waiting], [synchronization-fences-waiting]
  void add(const Wait& wait) {
    Scope second = Scope::from(tick(Phase::SecondScopeBegin));
    second.queues = wait.hostBefore.value_or(queue());
    addWait(wait.hostBefore ? Sync::Kind::HostWait : Sync::Kind::Semaphore, wait.signal,
            wait.hostBefore ? stage::allCommands | stage::presentationEngine : wait.dstStageMask, second);
  }

  /// One dependency stands for a signal operation together with the wait for it.
  void addWait(Sync::Kind kind, CommandIndex signal, StageMask dstStageMask, const Scope& second) {
    const Scenario& scenario = builder_.scenario();
    const auto* signalled = scenario.commands[signal].as<Signal>();
    Scope first = signalled != nullptr ? Scope::before(builder_.tick(signal, Phase::FirstScopeEnd))
                                       : Scope{Interval::only(builder_.tick(signal, Phase::Closing))};
    first.queues = scenario.commands[signal].queue;
    const StageMask srcStageMask = signalled != nullptr ? signalled->stageMask : stage::presentationEngine;
    const AccessMask available =
        signalled != nullptr ? signalled->srcAccessMask.value_or(allAccesses) : allAccesses;
    const std::string name =
        fmt::format("the wait of {} for {}", commandLabel(scenario, index_), commandLabel(scenario, signal));
    program_.dependencies.add(
        {builder_.sync(
             {kind, name, {srcStageMask, available, dstStageMask, allAccesses}, {}, index_, signal}),
         first, second});
  }

  // [synchronization-fences-signaling], [synchronization-submission-host-writes]
  void addHostWait() {
    const std::optional<Masks> masks = rules_.HostWait();
    if (!masks) return;
    hostWaitedAt_ = tick(Phase::SecondScopeBegin);
    program_.dependencies.add({sync(Sync::Kind::HostWait, "the host wait", *masks),
                               Scope::before(tick(Phase::FirstScopeEnd)), Scope::from(hostWaitedAt_)});
  }

  Builder& builder_;
  Program& program_;
  QueueRules rules_;
  CommandIndex index_ = 0;
  Tick hostWaitedAt_ = 0;
};

void addPossibleAliases(Builder& builder, const Instance& instance) {
  const CommandRules rules(builder.rules());
  for (AttachmentIndex later = 0; later < instance.attachments.size(); ++later) {
    for (AttachmentIndex earlier = 0; earlier < instance.attachments.size(); ++earlier) {
      if (!rules.PermittedAliasing(instance, earlier, later)) continue;
      if (builder.program().possibleAliases.size() >= limit::possibleAliases)
        throw Undecided(
            fmt::format("the attachments may alias in more than {} ways", limit::possibleAliases));
      const ChoiceId choice =
          builder.choice(Choice::Kind::Alias, fmt::format("attachments {} and {} alias", earlier, later));
      builder.program().possibleAliases.push_back({builder.locate(instance.attachments[earlier]).resource,
                                                   builder.locate(instance.attachments[later]).resource,
                                                   choice});
    }
  }
}

/// [VkImageMemoryBarrier2] Where a barrier's layers cannot be slices, it acts on all of a 3D image.
Location rangeOfBarrier(const Builder& builder, const ResourceRange& range) {
  Location location = builder.locate(range);
  const auto* named = std::get_if<ImageRange>(&range);
  if (named == nullptr) return location;
  const Scenario& scenario = builder.scenario();
  const Image& image = scenario.images[named->image];
  if (image.is3D && !TransitionRules(builder.rules()).BarrierSelectsSlices(scenario, image))
    location.layers = {0, image.depth};
  return location;
}

bool keepsLayoutInFirstGeneration(const Scenario& scenario, const Barrier& barrier) {
  return barrier.resource && std::holds_alternative<ImageRange>(*barrier.resource) && !barrier.writes() &&
         barrier.isFirstGeneration() && scenario.feature("synchronization2") != true;
}

bool mayBeNoTransition(const Barrier& barrier, AspectMask aspects) {
  bool same = barrier.ownership == Ownership::Kept;
  for (const AspectMask one : aspects.each())
    same = same && mayBeOneLayout(barrier.oldLayout, barrier.newLayout, one);
  return same;
}

/// [vkCmdWaitEvents] A wait for events has a first scope for each, which ends where that event is set.
std::vector<Scope> firstScopesOfEvents(const Builder& builder, CommandIndex command,
                                       const std::vector<CommandIndex>& events) {
  std::vector<Scope> scopes;
  for (const CommandIndex signal : events) {
    scopes.push_back(Scope::before(builder.tick(signal, Phase::FirstScopeEnd)));
    scopes.back().stages =
        firstSynchronizationScope()(builder.scenario().commands[signal].as<Signal>()->stageMask);
  }
  // With no event that the device set it waits for nothing, but still holds its transitions.
  if (scopes.empty())
    scopes.push_back({.ticks = {0, builder.tick(command, Phase::FirstScopeEnd)}, .stages = stage::none});
  return scopes;
}

/// [vkCmdWaitEvents2] It repeats the barriers of the set, which has made their transitions.
std::optional<IdRange<AccessId>> transitionAtSet(Builder& builder, const PipelineBarrier& wait,
                                                 std::uint32_t item) {
  if (!wait.events || wait.events->size() != 1) return std::nullopt;
  const CommandIndex set = wait.events->front() - 1;
  const auto made = builder.transitionsOfEvents().find({set, item});
  if (made == builder.transitionsOfEvents().end()) return std::nullopt;
  const auto what = [&](const PipelineBarrier& barrier) {
    const Barrier& one = barrier.barriers[item];
    return std::tie(one.resource, one.oldLayout, one.newLayout, one.ownership);
  };
  if (what(wait) != what(*builder.scenario().commands[set].as<PipelineBarrier>())) return std::nullopt;
  return made->second;
}

}  // namespace

// [synchronization-pipeline-barriers] The barriers of one command share its scopes, so they cannot chain.
void lowerBarrier(Builder& builder, CommandIndex command, const PipelineBarrier& barrier,
                  const std::optional<BarrierContext>& inside) {
  Scope first = Scope::before(builder.tick(command, Phase::FirstScopeEnd));
  Scope second = Scope::from(builder.tick(command, Phase::SecondScopeBegin));
  ViewMask views = 0;
  if (CommandRules(builder.rules()).SubpassBarrierScope(barrier, inside.has_value())) {
    for (Scope* scope : {&first, &second}) {
      const Interval ticks = scope->ticks & inside->subpass.ticks;
      *scope = inside->subpass;
      scope->ticks = ticks;
    }
    views = inside->views;
  }
  // [vkCmdSetEvent2] Its second scope has only the transitions and the signal operation.
  if (barrier.setsEvent) second = {.ticks = Interval::only(second.ticks.begin), .stages = stage::none};
  const std::vector<Scope> firstScopes =
      barrier.events ? firstScopesOfEvents(builder, command, *barrier.events) : std::vector{first};
  for (std::uint32_t item = 0; item < barrier.barriers.size(); ++item) {
    const Barrier& one = barrier.barriers[item];
    const std::string name = one.origin.path.empty()
                                 ? fmt::format("barrier {} of {}", item, builder.commandName(command))
                                 : one.origin.path;
    Dependency dependency{
        builder.sync({Sync::Kind::Barrier, name, one.masks, barrier.dependencyFlags, command, item}), first,
        second};
    if (one.resource) dependency.range = rangeOfBarrier(builder, *one.resource);
    std::vector<Hook> hooks;
    for (const Scope& scope : firstScopes) {
      dependency.first = scope;
      for (const DependencyId id : builder.addForViews(dependency, views, views, 0)) hooks.push_back({id});
    }
    const TransitionRules rules(builder.rules());
    const bool mayRewrite =
        !inside && keepsLayoutInFirstGeneration(builder.scenario(), one) && !rules.EqualLayouts(one);
    if (!dependency.range || (!rules.BarrierTransition(one) && !mayRewrite)) continue;
    if (const auto made = transitionAtSet(builder, barrier, item)) {
      for (const AccessId id : *made) append(builder.program().accesses[id].beforeVisibilityOf, hooks);
      continue;
    }

    const AccessId begin{builder.program().accesses.size()};
    const OperationId operation = builder.operation(Operation::Kind::BarrierTransition, command, one.origin);
    builder.program().operations[operation].oldLayout = one.oldLayout;
    builder.program().operations[operation].newLayout = one.newLayout;
    builder.program().operations[operation].ownership = one.ownership;
    builder.addTransition({.role = Role::BarrierTransition,
                           .operation = operation,
                           .at = {builder.tick(command, Phase::Action)},
                           .location = *dependency.range,
                           .stage = stage::layoutTransition,
                           .writes = true,
                           .pixel = Pixel{},
                           .afterAvailabilityOf = hooks,
                           .beforeVisibilityOf = hooks,
                           .possible = mayBeNoTransition(one, dependency.range->aspects)});
    if (barrier.setsEvent)
      builder.transitionsOfEvents()[{command, item}] = {begin, {builder.program().accesses.size()}};
  }
}

Program lower(const Scenario& scenario, const Outline& outline, const RuleSet& rules, std::uint32_t frames) {
  Builder builder(scenario, rules);
  CommandLowering commands(builder);
  if (scenario.bare) addPossibleAliases(builder, outline.instances.at(0));
  const std::uint32_t frameCount = CommandRules(rules).FramesInFlight(scenario) ? frames : 1;
  // Growing step by step would touch twice the memory.
  CommandIndex sample = 256;
  for (std::uint32_t frame = 0; frame < frameCount; ++frame) {
    builder.startFrame(frame);
    auto instance = outline.instances.begin();
    for (CommandIndex index = 0; index < scenario.commands.size(); ++index) {
      if (frame == 0 && index >= sample) {
        builder.expect(static_cast<double>(scenario.commands.size()) * frameCount / index);
        sample = index * 8;
      }
      if (instance != outline.instances.end() && instance->begin() == index) {
        lowerInstance(builder, *instance);
        index = (instance++)->end();
      } else {
        commands.add(index);
      }
    }
  }
  return builder.finish();
}

bool lowersAlike(const Scenario& scenario, const RuleSet& some, const RuleSet& others) {
  const auto differIn = [&](Rule rule) { return some.has(rule) != others.has(rule); };
  const auto keepsLayout = [&](const Command& command) {
    const auto* barrier = command.as<PipelineBarrier>();
    return barrier != nullptr && std::ranges::any_of(barrier->barriers, [&](const Barrier& one) {
             return keepsLayoutInFirstGeneration(scenario, one);
           });
  };
  return !(differIn(Rule::OwnSlices) && std::ranges::any_of(scenario.images, &Image::is3D)) &&
         !(differIn(Rule::EqualLayouts) && std::ranges::any_of(scenario.commands, keepsLayout));
}

}  // namespace passproof
