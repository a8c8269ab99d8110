#include "trace/repair/program.hpp"

namespace passproof::trace {

std::optional<CallNumber> Program::find(std::uint32_t line, std::uint64_t index) const {
  const auto onLine = std::ranges::equal_range(calls, line, {}, &TracedCall::line);
  const auto found =
      onLine.size() == 1 ? onLine.begin() : std::ranges::find(onLine, index, &TracedCall::index);
  if (found == onLine.end()) return std::nullopt;
  return static_cast<CallNumber>(found - calls.begin());
}

PartIndex Program::newPart(SitePart part, bool secondGeneration, std::optional<PartIndex> twin) {
  const auto [entry, isNew] = newParts_.try_emplace({part.site, part.srcSubpass, part.dstSubpass, part.after},
                                                    static_cast<PartIndex>(parts.size()));
  if (!isNew) return entry->second;
  part.count = sites[part.site].count;
  for (const Member member : allMembers) {
    part.masks[member] = twin ? parts[*twin].masks[member] : static_cast<MaskIndex>(masks.size());
    if (!twin) masks.push_back({member, secondGeneration, 0});
  }
  parts.push_back(std::move(part));
  return entry->second;
}

PartIndex Program::newBarrier(SiteIndex site, bool after) {
  return newPart({.kind = SitePart::Kind::NewBarrier, .site = site, .after = after},
                 barrierCall != "vkCmdPipelineBarrier");
}

PartIndex Program::newDependency(SiteIndex site, SubpassIndex src, SubpassIndex dst) {
  const auto at = [&](SiteIndex one) {
    return SitePart{.kind = SitePart::Kind::NewDependency, .site = one, .srcSubpass = src, .dstSubpass = dst};
  };
  return newPart(at(site), false, newPart(at(sites[site].compatible.front()), false));
}

EnumType typeOf(Member member) {
  if (member == DependencyBits) return EnumType::Dependency;
  return member == SrcStages || member == DstStages ? EnumType::Stage : EnumType::Access;
}

std::string_view nameOf(Member member) {
  static constexpr PerMember<std::string_view> names = {"srcStageMask", "srcAccessMask", "dstStageMask",
                                                        "dstAccessMask", "dependencyFlags"};
  return names.at(member);
}

PerMember<std::uint64_t> bitsOf(const Masks& masks, DependencyFlags flags) {
  return {masks.srcStageMask.bits, masks.srcAccessMask.bits, masks.dstStageMask.bits,
          masks.dstAccessMask.bits, flags.bits};
}

}  // namespace passproof::trace
