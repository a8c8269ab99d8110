// The commands outside render pass instances, and barriers.
#include "model/accesses/lower.hpp"

#include <fmt/format.h>

#include <span>

#include "model/accesses/builder.hpp"
#include "model/accesses/instance.hpp"
#include "model/deadline.hpp"
#include "model/limits.hpp"
#include "model/lists.hpp"
#include "model/rulebook/commands.hpp"
#include "model/rulebook/objects.hpp"
#include "model/vulkan/stages.hpp"

namespace passproof {
namespace {

void lowerAccesses(Builder& builder, CommandIndex index) {
  const Command& command = builder.scenario().commands[index];
  const bool frees = command.accesses().front().frees;
  if (frees && !ObjectRules(builder.rules()).FreeWrites()) return;
  const OperationId operation =
      builder.operation(frees ? Operation::Kind::Free : Operation::Kind::Command, index, command.origin);
  for (const ResourceAccess& access : command.accesses()) {
    for (const auto [stage, type] : builder.accessesOf(access)) {
      builder.add(
          {.role = frees ? Role::Free : Role::Command,
           .operation = operation,
           .at = {builder.tick(index, Phase::Action)},
           .location = builder.locate(access.resource),
           .stage = stage,
           .type = type,
           .writes = isWrite(type),
           .atomic = access.isAtomic(type),
           .area = access.area,
           .areaCoversImage = access.area == Rect{},
           .possible = access.possible || access.guess != Guess::None || access.bindingOffset.has_value(),
           .guess = access.guess,
           .bindingOffset = access.bindingOffset,
           .variable = access.variable});
    }
  }
}

/// [vkCmdSetEvent2] Its first scope ends after the command's own transitions.
Signalled eventSignal(const Builder& builder, CommandIndex command, StageMask stageMask) {
  return {command,
          0,
          {.ticks = {0, builder.tick(command, Phase::Opening)},
           .queues = builder.scenario().commands[command].queue},
          stageMask,
          {}};
}

bool isSetAlready(Builder& builder, ObjectIndex event) {
  return QueueRules(builder.rules()).EventAlreadySet(builder.signals().isSet(event));
}

void lowerCommand(Builder& builder, CommandIndex index) {
  const Command& command = builder.scenario().commands[index];
  if (const auto* barrier = command.as<PipelineBarrier>()) {
    lowerBarrier(builder, index, *barrier, std::nullopt);
  } else if (!command.accesses().empty()) {
    lowerAccesses(builder, index);
  } else if (const auto* set = command.as<SetEvent>()) {
    if (!isSetAlready(builder, set->event))
      builder.signals().set(set->event, 0, {eventSignal(builder, index, set->stageMask)});
    builder.events().change(builder, index, set->event, Role::EventSet, set->stageMask);
  } else if (const auto* reset = command.as<ResetEvent>()) {
    builder.signals().set(reset->event, 0, {});
    builder.events().change(builder, index, reset->event, Role::EventReset, reset->stageMask);
  } else {
    lowerSubmission(builder, index);
  }
}

void addPossibleAliases(Builder& builder, const Instance& instance) {
  const CommandRules rules(builder.rules());
  for (AttachmentIndex later = 0; later < instance.attachments.size(); ++later) {
    for (AttachmentIndex earlier = 0; earlier < instance.attachments.size(); ++earlier) {
      if (!rules.PermittedAliasing(instance, earlier, later)) continue;
      if (builder.execution().possibleAliases.size() >= limit::possibleAliases)
        throw Undecided(
            fmt::format("the attachments may alias in more than {} ways", limit::possibleAliases));
      const ChoiceId choice =
          builder.choice(Choice::Kind::Alias, fmt::format("attachments {} and {} alias", earlier, later));
      builder.execution().possibleAliases.push_back({builder.locate(instance.attachments[earlier]).resource,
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
    location.elements = {0, image.depth};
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

/// [synchronization-events] An event serves one queue.
std::vector<const Signalled*> eventsAwaitedBy(Builder& builder, CommandIndex command,
                                              const std::vector<ObjectIndex>& events) {
  std::vector<const Signalled*> sets;
  for (const ObjectIndex event : events) {
    for (const Signalled& set : builder.signals().awaitedBy(event)) {
      if (set.scope.queues == builder.scenario().commands[command].queue) sets.push_back(&set);
    }
  }
  return sets;
}

/// [vkCmdWaitEvents] A wait for events has a first scope for each, which ends where that event is set.
std::vector<Scope> firstScopesOfEvents(const Builder& builder, const PipelineBarrier& wait,
                                       const std::vector<const Signalled*>& sets, Scope earlier) {
  std::vector<Scope> scopes;
  for (const Signalled* set : sets) {
    Scope ofSet{.ticks = set->scope.ticks};
    // Where the wait repeats the set's masks, those limit nothing, and a repair changes both.
    const auto* own = builder.scenario().commands[set->command].as<PipelineBarrier>();
    if (own == nullptr || own->dependencyFlags.any(dependency_flag::asymmetricEvent) || sets.size() != 1 ||
        own->barriers.size() != wait.barriers.size() || set->stageMask != wait.allSrcStages())
      ofSet.stages = firstSynchronizationScope()(set->stageMask);
    if (const std::optional<Scope> scope = QueueRules(builder.rules()).EventWait(ofSet, earlier))
      scopes.push_back(*scope);
  }
  // With no event that the device set it waits for nothing, but still holds its transitions.
  earlier.stages = stage::none;
  return scopes.empty() ? std::vector{earlier} : scopes;
}

/// [vkCmdWaitEvents2] It repeats the barriers of the set, which has made their transitions.
const IdRange<AccessId>* transitionAtSet(const Scenario& scenario, const std::vector<const Signalled*>& sets,
                                         const Barrier& barrier, std::uint32_t item) {
  if (sets.size() != 1) return nullptr;
  const auto made = sets.front()->transitions.find(item);
  if (made == sets.front()->transitions.end()) return nullptr;
  const auto what = [](const Barrier& one) {
    return std::tie(one.resource, one.oldLayout, one.newLayout, one.ownership);
  };
  const Barrier& atSet = scenario.commands[sets.front()->command].as<PipelineBarrier>()->barriers[item];
  return what(barrier) == what(atSet) ? &made->second : nullptr;
}

/// [synchronization-queue-transfers-release], [synchronization-queue-transfers-acquire]
void ignoreOtherSide(const RuleSet& rules, Ownership half, Sync& sync, Dependency& dependency) {
  const bool releases = half == Ownership::Release;
  (releases ? sync.masks.dstAccessMask : sync.masks.srcAccessMask) = {};
  if (!QueueRules(rules).OwnershipIgnoresOtherSide(sync.flags)) return;
  (releases ? sync.masks.dstStageMask : sync.masks.srcStageMask) = {};
  (releases ? dependency.second : dependency.first).stages = stage::none;
}

/// Returns the accesses that it makes.
IdRange<AccessId> lowerTransition(Builder& builder, CommandIndex command, const Barrier& barrier,
                                  const Location& range, const std::vector<Hook>& hooks) {
  const AccessId begin{builder.execution().accesses.size()};
  const OperationId id = builder.operation(Operation::Kind::BarrierTransition, command, barrier.origin);
  Operation& operation = builder.execution().operations[id];
  operation.oldLayout = barrier.oldLayout;
  operation.newLayout = barrier.newLayout;
  operation.ownership = barrier.ownership;
  builder.addTransition({.role = Role::BarrierTransition,
                         .operation = id,
                         .at = {builder.tick(command, Phase::Action)},
                         .location = range,
                         .stage = stage::layoutTransition,
                         .writes = true,
                         .pixel = Pixel{},
                         .afterAvailabilityOf = hooks,
                         .beforeVisibilityOf = hooks,
                         .possible = mayBeNoTransition(barrier, range.aspects)});
  return {begin, {builder.execution().accesses.size()}};
}

bool makesTransition(const Builder& builder, const PipelineBarrier& command, const Barrier& barrier,
                     bool inside) {
  const TransitionRules transitions(builder.rules());
  const QueueRules queues(builder.rules());
  if (!barrier.resource || (command.setsEvent && !queues.SetEventTransitions(command))) return false;
  return transitions.BarrierTransition(barrier) || queues.OwnershipTransferWrites(barrier) ||
         (!inside && keepsLayoutInFirstGeneration(builder.scenario(), barrier) &&
          !transitions.EqualLayouts(barrier));
}

/// What the host's sight of the event makes available: the writes that it names in all memory, at all stages.
Signalled eventSignal(const Builder& builder, CommandIndex command, const PipelineBarrier& barrier) {
  Signalled set = eventSignal(builder, command, barrier.allSrcStages());
  for (const Barrier& one : barrier.barriers) {
    if (!one.resource && one.masks.srcStageMask == set.stageMask) set.available |= one.masks.srcAccessMask;
  }
  return set;
}

void lowerCommands(Builder& builder, const Outline& outline, CommandIndex begin, CommandIndex end,
                   std::uint32_t framesToCome) {
  // Growing step by step would touch twice the memory.
  CommandIndex sample = begin + 256;
  auto instance = std::ranges::lower_bound(outline.instances, begin, {}, &Instance::begin);
  for (CommandIndex index = begin; index < end; ++index) {
    if (framesToCome != 0 && index >= sample) {
      builder.expect(static_cast<double>(end) * framesToCome / index);
      sample = index * 8;
    }
    if (instance != outline.instances.end() && instance->begin() == index) {
      lowerInstance(builder, *instance);
      index = (instance++)->end();
    } else {
      lowerCommand(builder, index);
    }
  }
}

}  // namespace

// [synchronization-pipeline-barriers] The barriers of one command share its scopes, so they cannot chain.
void lowerBarrier(Builder& builder, CommandIndex command, const PipelineBarrier& barrier,
                  const std::optional<BarrierContext>& inside) {
  const bool doesNothing = barrier.setsEvent && isSetAlready(builder, *barrier.setsEvent);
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
  std::optional<Signalled> signal;
  if (barrier.setsEvent && !doesNothing) signal = eventSignal(builder, command, barrier);
  std::vector<const Signalled*> sets;
  if (barrier.events) sets = eventsAwaitedBy(builder, command, *barrier.events);
  const std::vector<Scope> firstScopes =
      barrier.events ? firstScopesOfEvents(builder, barrier, sets, first) : std::vector{first};
  std::vector<Hook> allHooks;
  for (std::uint32_t item = 0; item < barrier.barriers.size(); ++item) {
    const Barrier& one = barrier.barriers[item];
    Sync sync{Sync::Kind::Barrier,
              one.origin.path.empty() ? fmt::format("barrier {} of {}", item, builder.commandName(command))
                                      : one.origin.path,
              one.masks,
              barrier.dependencyFlags,
              command,
              item};
    Dependency dependency{{}, {}, second};
    if (one.ownership != Ownership::Kept) ignoreOtherSide(builder.rules(), one.ownership, sync, dependency);
    dependency.sync = builder.sync(std::move(sync));
    if (one.resource) dependency.range = rangeOfBarrier(builder, *one.resource);
    const StageMask firstStages = dependency.first.stages;
    std::vector<Hook> hooks;
    for (const Scope& scope : firstScopes) {
      dependency.first = scope;
      dependency.first.stages = scope.stages & firstStages;
      for (const DependencyId id : builder.addForViews(dependency, views, views, 0)) hooks.push_back({id});
    }
    if (barrier.setsEvent || barrier.events) append(allHooks, hooks);
    if (doesNothing || !makesTransition(builder, barrier, one, inside.has_value())) continue;
    if (const auto* made = transitionAtSet(builder.scenario(), sets, one, item)) {
      for (const AccessId id : *made) append(builder.execution().accesses[id].beforeVisibilityOf, hooks);
      continue;
    }
    const IdRange<AccessId> made = lowerTransition(builder, command, one, dependency.range.value(), hooks);
    if (signal) signal->transitions[item] = made;
  }
  if (signal) builder.signals().set(barrier.setsEvent.value(), 0, {std::move(*signal)});
  builder.events().add(builder, command, barrier, allHooks);
}

std::uint32_t framesThatCoverAnyNumber(const Scenario& scenario) {
  return std::max(scenario.framesInFlight, 1U) + 1;
}

Execution lower(const Scenario& scenario, const Outline& outline, const RuleSet& rules,
                std::optional<std::uint32_t> frames) {
  Builder builder(scenario, rules);
  if (scenario.bare) addPossibleAliases(builder, outline.instances.at(0));
  const CommandIndex begin = scenario.frameBegin();
  const auto end = static_cast<CommandIndex>(scenario.commands.size());
  const std::uint32_t frameCount =
      CommandRules(rules).FramesInFlight(scenario) ? frames.value_or(framesThatCoverAnyNumber(scenario)) : 1;
  lowerCommands(builder, outline, 0, begin, 0);
  for (std::uint32_t frame = 0; frame < frameCount && begin < end; ++frame) {
    builder.startFrame(frame);
    lowerFrameWait(builder, frame);
    lowerCommands(builder, outline, begin, end, frame == 0 ? frameCount : 0);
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
