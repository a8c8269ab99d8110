#include "model/accesses/events.hpp"

#include <fmt/format.h>

#include "model/accesses/builder.hpp"
#include "model/lists.hpp"
#include "model/rulebook/objects.hpp"

namespace passproof {
namespace {

Operation::Kind kindOf(Role role) {
  if (role == Role::EventWait) return Operation::Kind::EventWait;
  return role == Role::EventSet ? Operation::Kind::EventSet : Operation::Kind::EventReset;
}

}  // namespace

EventStates::State& EventStates::stateOf(Builder& builder, ObjectIndex event) {
  const auto [entry, isNew] = states_.try_emplace({event, copy_});
  if (isNew) entry->second.resource = builder.newEvent(event);
  return entry->second;
}

Access* EventStates::addAccess(Builder& builder, CommandIndex command, ObjectIndex event, Role role,
                               bool byHost) {
  const StageMask stage = ObjectRules(builder.rules()).EventOperation(byHost);
  if (stage.empty()) return nullptr;
  State& state = stateOf(builder, event);
  const AccessId id{builder.execution().accesses.size()};
  builder.add(
      {.role = role,
       .operation = builder.operation(kindOf(role), command, builder.scenario().commands[command].origin),
       .at = {builder.tick(command, Phase::Action)},
       .location = {.resource = state.resource},
       .stage = stage,
       .type = byHost ? access_type::hostWrite : AccessMask{},
       .writes = role != Role::EventWait});
  if (role == (state.isSet ? Role::EventReset : Role::EventSet)) state = {state.resource, !state.isSet, id};
  return &builder.execution().accesses[id];
}

void EventStates::change(Builder& builder, CommandIndex command, ObjectIndex event, Role role,
                         StageMask stageMask) {
  const bool byHost = stageMask == stage::host;
  Access* access = addAccess(builder, command, event, role, byHost);
  if (access == nullptr || byHost) return;
  const SyncId sync = builder.sync({Sync::Kind::Event,
                                    "the stage mask of " + builder.commandName(command),
                                    {ObjectRules(builder.rules()).EventOperationWaits(stageMask), {}, {}, {}},
                                    {},
                                    command});
  const Scope itself{.ticks = Interval::only(builder.tick(command, Phase::SecondScopeBegin)),
                     .stages = stage::none};
  access->afterAvailabilityOf = {{builder.execution().dependencies.add(
      {sync, Scope::before(builder.tick(command, Phase::FirstScopeEnd)), itself})}};
}

void EventStates::add(Builder& builder, CommandIndex command, const PipelineBarrier& barrier,
                      const std::vector<Hook>& made) {
  if (barrier.events) {
    for (const ObjectIndex event : *barrier.events) wait(builder, command, event, made);
  } else if (barrier.setsEvent) {
    if (Access* set = addAccess(builder, command, *barrier.setsEvent, Role::EventSet, false))
      set->afterAvailabilityOf = made;
  }
}

void EventStates::wait(Builder& builder, CommandIndex command, ObjectIndex event,
                       const std::vector<Hook>& barriers) {
  Access* access = addAccess(builder, command, event, Role::EventWait, false);
  if (access == nullptr || !ObjectRules(builder.rules()).WaitIncludesEvent()) return;
  access->beforeVisibilityOf = barriers;
  const State& state = stateOf(builder, event);
  if (!state.isSet) return;
  Execution& execution = builder.execution();
  Access& set = execution.accesses[state.changedBy.value()];
  const std::vector<Command>& commands = builder.scenario().commands;
  if (set.stage != stage::host &&
      commands[execution.operations[set.operation].command].queue == commands[command].queue)
    append(set.beforeVisibilityOf, barriers);
}

void EventStates::observe(Builder& builder, CommandIndex command, ObjectIndex event, QueueMask before) {
  const std::optional<AccessId> changedBy = stateOf(builder, event).changedBy;
  if (!changedBy || !ObjectRules(builder.rules()).HostSeesEvent()) return;
  const SyncId sync = builder.sync({Sync::Kind::HostWait,
                                    fmt::format("the status that {} reads", builder.commandName(command)),
                                    {{}, {}, stage::allCommands | stage::host, {}},
                                    {},
                                    command});
  Scope first = Scope::before(builder.tick(command, Phase::FirstScopeEnd));
  first.stages = stage::none;
  first.queues = 0;
  Scope second = Scope::from(builder.tick(command, Phase::SecondScopeBegin));
  second.queues = before;
  Execution& execution = builder.execution();
  execution.accesses[*changedBy].beforeVisibilityOf.push_back(
      {execution.dependencies.add({sync, first, second})});
}

}  // namespace passproof
