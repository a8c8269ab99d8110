#include "trace/repair/plan.hpp"

#include <utility>

#include "checker/usage/checks.hpp"
#include "model/vulkan/stages.hpp"

namespace passproof::trace {

StageMask spelling(StageMask stages, bool secondGeneration) {
  if (stages.any(stage::accelerationStructureCopy))
    stages = stages.without(stage::accelerationStructureCopy) | stage::accelerationStructureBuild;
  if (secondGeneration) return stages;
  constexpr StageMask video = stage::videoDecode | stage::videoEncode;
  return firstGeneration(stages.any(video) ? stages.without(video) | stage::allCommands : stages);
}

AccessMask spelling(AccessMask types, bool secondGeneration) {
  if (types.any(access_type::shaderBindingTableRead))
    types = types.without(access_type::shaderBindingTableRead) | access_type::shaderRead;
  if (secondGeneration) return types;
  AccessMask result;
  for (const AccessMask one : firstGeneration(types).each()) {
    const AccessMask any = isWrite(one) ? access_type::memoryWrite : access_type::memoryRead;
    result |= one.bits >> 32U == 0 ? one : any;
  }
  return result;
}

Masks masksOf(const PerMember<std::uint64_t>& bits) {
  return {{bits[SrcStages]}, {bits[SrcTypes]}, {bits[DstStages]}, {bits[DstTypes]}};
}

bool isNew(const SitePart& part) {
  return part.kind == SitePart::Kind::NewBarrier || part.kind == SitePart::Kind::NewDependency;
}

std::uint64_t Plan::valueOf(const Program& program, MaskIndex mask) const {
  const auto found = values.find(mask);
  return found == values.end() ? program.masks[mask].written : found->second;
}

bool Plan::has(const Program& program, PartIndex part) const {
  return isNew(program.parts[part]) ? std::ranges::find(added, part) != added.end() : !removed.contains(part);
}

PerMember<std::uint64_t> Plan::valuesOf(const Program& program, PartIndex part) const {
  PerMember<std::uint64_t> result{};
  if (!has(program, part)) return result;
  for (const Member member : allMembers) result[member] = valueOf(program, program.parts[part].masks[member]);
  return result;
}

bool Plan::changes(const Program& program, PartIndex part) const {
  return valuesOf(program, part) != Plan{}.valuesOf(program, part) || removed.contains(part);
}

void Plan::set(const Program& program, MaskIndex mask, std::uint64_t value) {
  values[mask] = value;
  if (value == program.masks[mask].written) values.erase(mask);
}

void Plan::widen(const Program& program, MaskIndex mask, std::uint64_t bits) {
  const SiteMask& about = program.masks[mask];
  const std::uint64_t old = valueOf(program, mask);
  if (typeOf(about.member) == EnumType::Access)
    return set(program, mask, old | spelling(AccessMask{bits}, about.secondGeneration).bits);
  StageMask stages = StageMask{old} | spelling(StageMask{bits}, about.secondGeneration);
  if (stages.bits == old) return;
  if (stages.any(stage::allCommands)) stages = stages & (stage::allCommands | stage::host);
  const StageMask idle = about.member == SrcStages ? stage::topOfPipe : stage::bottomOfPipe;
  if (!stages.without(idle | stage::host).empty()) stages = stages.without(idle);
  set(program, mask, stages.bits);
}

bool Plan::hasStrayAccessType(const Program& program) const {
  const auto stray = [](const Masks& masks) {
    return std::pair(unsupportedTypes(masks.srcStageMask, masks.srcAccessMask),
                     unsupportedTypes(masks.dstStageMask, masks.dstAccessMask));
  };
  for (PartIndex part = 0; part < program.parts.size(); ++part) {
    if (!changes(program, part)) continue;
    const auto now = stray(masksOf(valuesOf(program, part)));
    const auto before = stray(masksOf(Plan{}.valuesOf(program, part)));
    if (!before.first.all(now.first) || !before.second.all(now.second)) return true;
  }
  return false;
}

std::vector<WaitPairing> pairingsOf(const Program& program, const PlannedWait& wait) {
  std::vector<WaitPairing> pairings;
  std::optional<CallNumber> acquire;
  for (CallNumber call = 0; call < program.calls.size(); ++call) {
    if (program.siteOf(call) == wait.acquire) acquire = call;
    if (program.siteOf(call) != wait.waiter) continue;
    if (!wait.acquire) {
      const std::vector<CallNumber>& earlier = program.submissions.at(wait.queue);
      const auto count = static_cast<std::size_t>(std::ranges::lower_bound(earlier, call) - earlier.begin());
      if (count > wait.passedOver) pairings.push_back({earlier[count - 1 - wait.passedOver], call});
    } else if (const std::optional<CallNumber> last = std::exchange(acquire, std::nullopt)) {
      // A binary semaphore is waited for once.
      const auto taken = program.waitOfAcquire.find(*last);
      if (taken == program.waitOfAcquire.end() || taken->second.first > call)
        pairings.push_back({*last, call});
    }
  }
  return pairings;
}

}  // namespace passproof::trace
