#include "checker/repair/new_semaphore.hpp"

#include <fmt/format.h>

#include "model/accesses/describe.hpp"

namespace passproof {
namespace {

bool isJoinedAlready(const Command& signal, const Command& wait) {
  return std::ranges::any_of(signal.operations(), [&](const SyncOperation& one) {
    return one.origin.path.empty() &&
           std::ranges::count(wait.operations(), one.object, &SyncOperation::object) != 0;
  });
}

/// A binary semaphore's signal must be submitted before its wait.
bool canJoin(const Scenario& scenario, BatchSpan from, BatchSpan to) {
  const Command& signal = scenario.commands[from.end];
  const Command& wait = scenario.commands[to.begin];
  return signal.queue != wait.queue && signal.inSetup == wait.inSetup &&
         indexInInput(scenario, from.end) < indexInInput(scenario, to.end) && !isJoinedAlready(signal, wait);
}

ObjectIndex newSemaphore(Scenario& scenario) {
  std::string name;
  for (int number = 1; name.empty() || std::ranges::count(scenario.objects, name, &SyncObject::name) != 0;
       ++number)
    name = fmt::format("new semaphore {}", number);
  scenario.objects.push_back({SyncObject::Kind::BinarySemaphore, std::move(name)});
  return static_cast<ObjectIndex>(scenario.objects.size() - 1);
}

}  // namespace

// The earliest wait for the latest signal may cure the other findings too.
bool addSemaphore(Scenario& target, const Judgement& judgement, const std::vector<Finding>& findings) {
  std::optional<std::pair<BatchSpan, BatchSpan>> best;
  for (const Finding& finding : findings) {
    const Operation& a = judgement.execution.operations[judgement.first(finding)->operation];
    const Operation& b = judgement.execution.operations[judgement.second(finding)->operation];
    const std::optional<BatchSpan> from = batchOf(target, a.command);
    const std::optional<BatchSpan> to = batchOf(target, b.command);
    if (!from || !to || a.frame != b.frame || !canJoin(target, *from, *to)) continue;
    if (!best || std::pair(to->begin, best->first.end) < std::pair(best->second.begin, from->end))
      best = {*from, *to};
  }
  if (!best) return false;
  const SyncOperation operation{
      .object = newSemaphore(target), .stageMask = stage::none, .hasStageMask2 = true};
  std::get<Signal>(target.commands[best->first.end].action).operations.push_back(operation);
  auto wait = target.commands.begin() + best->second.begin;
  if (wait->as<Wait>() == nullptr) wait = target.commands.insert(wait, wait->precededBy(Wait{}));
  std::get<Wait>(wait->action).operations.push_back(operation);
  return true;
}

}  // namespace passproof
