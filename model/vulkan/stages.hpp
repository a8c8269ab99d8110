// What stage masks and access masks stand for [synchronization-pipeline-stages,
// synchronization-access-types].
#pragma once

#include <array>
#include <cstdint>
#include <string_view>
#include <vector>

#include "model/vulkan/types.hpp"

namespace passproof {

/// A function from a mask as written to the single stages or access types that it includes. It is
/// a table, so that a solver can apply it to a mask that is a variable.
struct Expansion {
  struct Row {
    std::uint64_t written;  ///< A single bit.
    std::uint64_t includes;
  };
  Expansion(std::string_view tableName, std::vector<Row> tableRows);

  std::string_view name;
  std::vector<Row> rows;

  template <EnumType Type>
  [[nodiscard]] Flags<Type> operator()(Flags<Type> mask) const {
    return {apply(mask.bits)};
  }
  [[nodiscard]] std::uint64_t apply(std::uint64_t mask) const;

 private:
  std::array<std::uint64_t, 64> byBit_{};
};

/// The stages that a mask names, with shorthands such as ALL_GRAPHICS written out.
const Expansion& namedStages();
/// The named stages and all logically earlier ones.
const Expansion& firstSynchronizationScope();
/// The named stages and all logically later ones.
const Expansion& secondSynchronizationScope();
/// The named stages outside framebuffer space, and the logically later ones that they are sure to hold back.
const Expansion& framebufferGlobalStages();
/// The access types that a mask names, with shorthands such as MEMORY_READ written out.
const Expansion& namedAccessTypes();

/// `namedStages` or a synchronization scope, where ALL_COMMANDS means ALL_GRAPHICS.
const Expansion& withinGraphics(const Expansion& expansion);

StageMask graphicsStages();
/// The stages that can make accesses of any of these types [synchronization-access-types-supported].
StageMask stagesSupporting(AccessMask type);
/// The bits that vk.xml had when the tables were made.
StageMask modelledStages();
AccessMask modelledAccessTypes();

/// Replaces each bit that only synchronization2 has by the first-generation bit that includes it.
StageMask firstGeneration(StageMask stages);
AccessMask firstGeneration(AccessMask types);

bool isWrite(AccessMask type);
bool isLogicallyEarlier(StageMask earlier, StageMask later);

struct StageAccess {
  StageMask stage;
  AccessMask type;
  bool operator==(const StageAccess&) const = default;
};
/// Each single stage and type that work described by these masks may use, in pipeline order.
std::vector<StageAccess> accessesWithin(StageMask stages, AccessMask types);
/// A key that sorts stages consistently with their logical order.
int pipelineRank(StageMask one);

}  // namespace passproof
