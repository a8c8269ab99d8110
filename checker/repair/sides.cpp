#include "checker/repair/sides.hpp"

#include "model/rulebook/words.hpp"
#include "model/vulkan/stages.hpp"

namespace passproof {
namespace {

using AccessGroup = std::vector<const Access*>;

/// The accesses that stand with the touch at `own`: those of its subpass, or of its operation where the
/// other access is in that subpass too.
AccessGroup groupAt(const Slice& slice, std::ptrdiff_t own, const Access& other) {
  constexpr std::ptrdiff_t farthest = 256;
  const Touch& touch = slice.touches[static_cast<std::size_t>(own)];
  const Access& centre = *touch.access;
  if (centre.operation == other.operation) return {&centre};
  const bool bySubpass =
      centre.inPass && (!inOneInstance(centre, other) || centre.inPass->subpass != other.inPass->subpass);
  const bool onlyReadsInShader = centre.role == Role::InputRead || centre.role == Role::NonAttachment;
  AccessGroup group = {&centre};
  for (const std::ptrdiff_t step : {-1, 1}) {
    for (std::ptrdiff_t index = own + step;
         index >= 0 && index < std::ssize(slice.touches) && std::abs(index - own) <= farthest;
         index += step) {
      const Touch& one = slice.touches[static_cast<std::size_t>(index)];
      if (one.cell.resource != touch.cell.resource) continue;
      const bool inSubpass =
          bySubpass && inOneInstance(*one.access, centre) && one->inPass->subpass == centre.inPass->subpass;
      if (one->isTransition() || (one->operation != centre.operation && !inSubpass)) break;
      // A shader's read is ordered with these two without a dependency.
      if (!onlyReadsInShader || (one->role != Role::Load && one->role != Role::Store))
        group.push_back(one.access);
    }
  }
  return group;
}

/// For a transition, the group of the nearest other access in that direction.
AccessGroup sideAt(const Slice& slice, TouchIndex own, std::ptrdiff_t step, const Access& other) {
  const ResourceId resource = slice.touches[own].cell.resource;
  for (std::ptrdiff_t index = own; index >= 0 && index < std::ssize(slice.touches); index += step) {
    const Touch& one = slice.touches[static_cast<std::size_t>(index)];
    if (one->role == Role::Presentation) break;
    if (!one->isTransition() && one.cell.resource == resource) return groupAt(slice, index, other);
  }
  return {};
}

/// The command nearest to `near` for which `says` has an answer, and that answer.
template <class Question>
std::optional<bool> nearestAnswer(const Scenario& scenario, CommandIndex near, Question says) {
  for (std::size_t distance = 0; distance < scenario.commands.size(); ++distance) {
    for (const std::size_t index : {near - distance, near + distance}) {
      if (index >= scenario.commands.size()) continue;
      if (const std::optional<bool> answer = says(scenario.commands[index])) return answer;
    }
  }
  return std::nullopt;
}

std::optional<bool> barrierIsFirstGeneration(const Command& command) {
  const auto* barrier = command.as<PipelineBarrier>();
  if (barrier == nullptr || barrier->barriers.empty() || barrier->proposed) return std::nullopt;
  return barrier->barriers.front().isFirstGeneration();
}

std::optional<bool> submitIsFirstGeneration(const Scenario& scenario, const Command& command) {
  if (command.as<Wait>() == nullptr && command.as<Signal>() == nullptr) return std::nullopt;
  const std::span<const SyncOperation> operations = command.operations();
  if (command.call
          ? !command.call->name.starts_with("vkQueueSubmit")
          : operations.empty() || scenario.objects[operations[0].object].kind == SyncObject::Kind::Fence)
    return std::nullopt;
  return submitsInFirstGeneration(command, 0);
}

}  // namespace

RaceSides::RaceSides(const PairToOrder& pair) {
  const Access& a = *pair.first().access;
  const Access& b = *pair.second().access;
  const AccessGroup before = sideAt(*pair.slice, pair.pair.first, -1, b);
  const AccessGroup after = sideAt(*pair.slice, pair.pair.second, 1, a);
  const bool sourceWrites = a.isTransition() || std::ranges::any_of(before, &Access::writes);
  const bool targetWrites = b.isTransition() || std::ranges::any_of(after, &Access::writes);
  for (const Access* one : before) {
    if (one->writes) {
      source.named |= one->stage;
      source.types |= one->type;
    } else if (targetWrites || a.isTransition()) {
      source.ordered |= one->stage;
    }
  }
  for (const Access* one : after) {
    if (sourceWrites || b.isTransition()) {
      target.named |= one->stage;
      target.types |= one->type;
    } else if (one->writes) {
      target.ordered |= one->stage;
    }
  }
}

StageMask workStagesOf(StageMask written) {
  return written.without(stage::topOfPipe | stage::bottomOfPipe | stage::host | stage::allCommands |
                         stage::allGraphics | stage::presentationEngine | stage::layoutTransition);
}

StageMask stageToChainAt(StageMask dstStageMask, StageMask preferred) {
  const auto earliest = [](StageMask stages) {
    const std::vector<StageMask> each = stages.each();
    return std::ranges::min(each, {}, pipelineRank);
  };
  const StageMask own = workStagesOf(dstStageMask);
  const StageMask held =
      own.empty() ? secondSynchronizationScope()(dstStageMask) : namedStages()(dstStageMask);
  for (const StageMask one : workStagesOf(preferred).each()) {
    if (held.any(namedStages()(one)))
      return own.empty() || own.any(one) || !own.any(firstGeneration(one)) ? one : firstGeneration(one);
  }
  if (!own.empty()) return earliest(own);
  return held.any(stage::colorAttachmentOutput) ? stage::colorAttachmentOutput : stage::none;
}

bool barriersAreFirstGeneration(const Scenario& scenario, CommandIndex near) {
  if (const std::optional<bool> answer = nearestAnswer(scenario, near, barrierIsFirstGeneration))
    return *answer;
  if (const std::optional<bool> enabled = scenario.feature("synchronization2")) return !*enabled;
  return nearestAnswer(scenario, near,
                       [&](const Command& one) { return submitIsFirstGeneration(scenario, one); })
      .value_or(true);
}

bool submitsAreFirstGeneration(const Scenario& scenario, CommandIndex near) {
  const std::optional<bool> answer = nearestAnswer(
      scenario, near, [&](const Command& one) { return submitIsFirstGeneration(scenario, one); });
  return answer ? *answer : barriersAreFirstGeneration(scenario, near);
}

std::optional<Masks> spelledFor(const Scenario& scenario, Masks masks, bool firstGeneration) {
  constexpr StageMask tessellation = stage::tessellationControlShader | stage::tessellationEvaluationShader;
  constexpr StageMask transfers = stage::copy | stage::blit | stage::resolve | stage::clear;
  for (StageMask* stages : {&masks.srcStageMask, &masks.dstStageMask}) {
    // An access that is given by a shorthand is at each of its stages, even those that need a feature.
    const auto lacks = [&](StageMask some, std::string_view feature) {
      return stages->any(some) && scenario.feature(feature) == false;
    };
    if (stages->all(stage::geometryShader | stage::meshShader) ||
        lacks(stage::geometryShader, "geometryShader") || lacks(tessellation, "tessellationShader") ||
        lacks(stage::meshShader, "meshShader") || lacks(stage::taskShader, "taskShader")) {
      const StageMask shorthand = firstGeneration ? stage::allGraphics : stage::preRasterizationShaders;
      *stages = stages->without(namedStages()(shorthand)) | shorthand;
    }
    if (stages->all(transfers)) *stages = stages->without(transfers) | stage::allTransfer;
  }
  // These two need a feature, and the stage and type that include them do not.
  if (firstGeneration || scenario.feature("rayTracingMaintenance1") != true) {
    const auto replace = [](auto& mask, auto bit, auto by) {
      mask = mask.any(bit) ? mask.without(bit) | by : mask;
    };
    for (StageMask* stages : {&masks.srcStageMask, &masks.dstStageMask})
      replace(*stages, stage::accelerationStructureCopy, stage::accelerationStructureBuild);
    replace(masks.dstAccessMask, access_type::shaderBindingTableRead, access_type::shaderRead);
  }
  if (!firstGeneration) return masks;
  for (StageMask* stages : {&masks.srcStageMask, &masks.dstStageMask}) {
    // Their bits would fit, but VkPipelineStageFlagBits does not have them.
    constexpr StageMask video = stage::videoDecode | stage::videoEncode;
    if (stages->any(video)) *stages = stages->without(video) | stage::allCommands;
  }
  masks = passproof::firstGeneration(masks);
  const std::uint64_t all =
      (masks.srcStageMask | masks.dstStageMask).bits | (masks.srcAccessMask | masks.dstAccessMask).bits;
  return all >> 32U == 0 ? std::optional(masks) : std::nullopt;
}

}  // namespace passproof
