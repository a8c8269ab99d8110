// The accesses to an event's own state. The dependencies that an event makes are lowered with the barriers.
#pragma once

#include <map>

#include "model/accesses/execution.hpp"

namespace passproof {

class Builder;

class EventStates {
 public:
  /// Each frame in flight has events of its own. The setup's are the first frame's.
  void useCopy(std::uint32_t copy) { copy_ = copy; }

  /// A set or reset that waits for these stages, or with HOST is the host's.
  void change(Builder& builder, CommandIndex command, ObjectIndex event, Role role, StageMask stageMask);
  /// A vkCmdSetEvent2 or a wait for events, whose barriers have made these dependencies. Any other is passed
  /// over.
  void add(Builder& builder, CommandIndex command, const PipelineBarrier& barrier,
           const std::vector<Hook>& made);
  /// The host sees the status that the commands so far leave, before it submits more to these queues.
  void observe(Builder& builder, CommandIndex command, ObjectIndex event, QueueMask before);

 private:
  struct State {
    ResourceId resource;
    bool isSet = false;
    std::optional<AccessId> changedBy{};
  };

  State& stateOf(Builder& builder, ObjectIndex event);
  void wait(Builder& builder, CommandIndex command, ObjectIndex event, const std::vector<Hook>& barriers);
  /// Null where the rules give events no accesses.
  Access* addAccess(Builder& builder, CommandIndex command, ObjectIndex event, Role role, bool byHost);

  std::uint32_t copy_ = 0;
  std::map<std::pair<ObjectIndex, std::uint32_t>, State> states_;
};

}  // namespace passproof
