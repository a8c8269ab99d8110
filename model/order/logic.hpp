// The rules that depend on a mask or a choice are written once, over a Logic. The graph engine's
// Logic computes with bool and integers; the solver's builds a formula.
#pragma once

#include <array>
#include <concepts>
#include <cstdint>
#include <string>
#include <string_view>

#include "model/accesses/execution.hpp"
#include "model/order/catalog.hpp"
#include "model/vulkan/stages.hpp"

namespace passproof {

enum class Member : std::uint8_t { SrcStageMask, SrcAccessMask, DstStageMask, DstAccessMask, DependencyFlag };

inline constexpr std::array<Member, 5> allMembers = {Member::SrcStageMask, Member::SrcAccessMask,
                                                     Member::DstStageMask, Member::DstAccessMask,
                                                     Member::DependencyFlag};

inline std::string memberName(Member member) {
  switch (member) {
    case Member::SrcStageMask: return "srcStageMask";
    case Member::SrcAccessMask: return "srcAccessMask";
    case Member::DstStageMask: return "dstStageMask";
    case Member::DstAccessMask: return "dstAccessMask";
    default: return "dependencyFlags";
  }
}

inline EnumType typeOf(Member member) {
  if (member == Member::DependencyFlag) return EnumType::Dependency;
  return member == Member::SrcStageMask || member == Member::DstStageMask ? EnumType::Stage
                                                                          : EnumType::Access;
}

inline std::uint64_t valueOf(const Sync& sync, Member member) {
  switch (member) {
    case Member::SrcStageMask: return sync.masks.srcStageMask.bits;
    case Member::SrcAccessMask: return sync.masks.srcAccessMask.bits;
    case Member::DstStageMask: return sync.masks.dstStageMask.bits;
    case Member::DstAccessMask: return sync.masks.dstAccessMask.bits;
    default: return sync.flags.bits;
  }
}

template <class L>
concept Logic = requires(L logic, typename L::Bool truth, typename L::Mask mask, const Expansion& expansion,
                         std::string (*name)()) {
  { truth&& truth } -> std::same_as<typename L::Bool>;
  { truth || truth } -> std::same_as<typename L::Bool>;
  { !truth } -> std::same_as<typename L::Bool>;
  { logic.constant(true) } -> std::same_as<typename L::Bool>;
  // Whether the value is known without solving, so that work can be skipped.
  { logic.is(truth, true) } -> std::same_as<bool>;
  // True, and for those who read the formula, a term with the rule's name.
  { logic.by(Rule{}) } -> std::same_as<typename L::Bool>;
  { logic.choice(ChoiceId{}) } -> std::same_as<typename L::Bool>;
  { logic.mask(SyncId{}, Member{}) } -> std::same_as<typename L::Mask>;
  { logic.expand(expansion, mask) } -> std::same_as<typename L::Mask>;
  { logic.restrict(mask, std::uint64_t{}) } -> std::same_as<typename L::Mask>;
  { logic.any(mask, std::uint64_t{}) } -> std::same_as<typename L::Bool>;
  { logic.overlap(mask, mask) } -> std::same_as<typename L::Bool>;
  // Labels a value for those who read the formula. `name` is called only if it is needed.
  { logic.named(truth, name) } -> std::same_as<typename L::Bool>;
  { logic.label(Touch{}) } -> std::same_as<std::string>;
  { logic.named(mask, name) } -> std::same_as<typename L::Mask>;
};

}  // namespace passproof
