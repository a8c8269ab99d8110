#include "model/vulkan/stages.hpp"

#include <algorithm>
#include <array>
#include <bit>

namespace passproof {
namespace {

// The tables are those of vk.xml. Where the model departs from one, it says so here.
using namespace stage;
using namespace access_type;

template <class Mask>
struct Shorthand {
  Mask name;
  Mask parts;
};
constexpr auto stageShorthands = std::to_array<Shorthand<StageMask>>({
#define PASSPROOF_STAGE_SHORTHAND(name, parts) {name, parts},
#include "model/vulkan/sync_registry.inc"
});
constexpr auto accessShorthands = std::to_array<Shorthand<AccessMask>>({
#define PASSPROOF_ACCESS_SHORTHAND(name, parts) {name, parts},
#include "model/vulkan/sync_registry.inc"
});

template <class Mask, std::size_t Count>
constexpr Mask writtenOut(Mask mask, const std::array<Shorthand<Mask>, Count>& shorthands) {
  // ALL_GRAPHICS has VERTEX_INPUT among its parts.
  for (int depth = 0; depth < 2; ++depth) {
    for (const Shorthand<Mask>& one : shorthands) {
      if (mask.any(one.name)) mask = mask.without(one.name) | one.parts;
    }
  }
  return mask;
}

constexpr StageMask registeredStages = StageMask{}
#define PASSPROOF_STAGE(identifier, name, bit) | stage::identifier
#include "model/vulkan/sync_registry.inc"
;
constexpr AccessMask registeredTypes = AccessMask{}
#define PASSPROOF_ACCESS(identifier, name, bit) | access_type::identifier
#include "model/vulkan/sync_registry.inc"
;
constexpr AccessMask writeTypes = [] {
  AccessMask types;
#define PASSPROOF_ACCESS(identifier, name, bit) \
  types |= {std::uint64_t{std::string_view(name).find("_WRITE_") != std::string_view::npos} << (bit)};
#include "model/vulkan/sync_registry.inc"
  return writtenOut(types.without(memoryWrite), accessShorthands);
}();

constexpr StageMask singleStages =
    writtenOut(registeredStages.without(topOfPipe | bottomOfPipe | allCommands), stageShorthands);
constexpr AccessMask singleTypes =
    writtenOut(registeredTypes.without(memoryRead | memoryWrite), accessShorthands);
// The host is no command, so ALL_COMMANDS leaves it out.
constexpr StageMask commands = singleStages.without(host) | layoutTransition;

// vk.xml puts COPY_INDIRECT in the graphics, compute and transfer pipelines. Any two of these would then
// chain through it, on devices too that do not have it. So here it is in the transfer pipeline alone.
constexpr StageMask partsOf(StageMask shorthand) {
  return writtenOut(shorthand, stageShorthands).without(copyIndirect);
}
constexpr StageMask graphics = partsOf(allGraphics);

// [synchronization-pipeline-stages-order]: each pipeline's stages, earliest first.
const std::vector<std::vector<StageMask>>& pipelines() {
  static const auto table = [] {
    std::vector<std::vector<StageMask>> registered = {
#define PASSPROOF_PIPELINE(...) {__VA_ARGS__},
#include "model/vulkan/sync_registry.inc"
    };
    for (std::vector<StageMask>& pipeline : registered) std::erase(pipeline, copyIndirect);
    for (const StageMask one : partsOf(allTransfer).each()) registered.push_back({copyIndirect, one});
    return registered;
  }();
  return table;
}

enum class Direction : std::uint8_t { Earlier, Later };

StageMask extended(StageMask stages, Direction direction) {
  StageMask result = stages;
  for (std::vector<StageMask> pipeline : pipelines()) {
    if (direction == Direction::Earlier) std::reverse(pipeline.begin(), pipeline.end());
    bool reached = false;
    for (const StageMask one : pipeline) {
      reached = reached || stages.any(one);
      if (reached) result |= one;
    }
  }
  return result;
}

// [acceleration-structure-scratch] These read their inputs with SHADER_READ, and may not name any part of it.
// So there it is a type of its own.
constexpr StageMask builds = accelerationStructureBuild | micromapBuild;

struct Support {
  AccessMask types;
  StageMask stages;
};

constexpr auto supported = std::to_array<Support>({
#define PASSPROOF_SUPPORT(type, stages) {type, singleStages & (stages)},
#include "model/vulkan/sync_registry.inc"
    // A scenario may spell a build's SHADER_READ so.
    {shaderStorageRead, builds},
});

/// `allCommandsAlias` is the legacy bit that means ALL_COMMANDS, with no accesses, on this side.
Expansion scope(std::string_view name, StageMask from, Direction direction, StageMask allCommandsAlias) {
  std::vector<Expansion::Row> rows = {{allCommandsAlias.bits, commands.bits}};
  for (const Expansion::Row& row : namedStages().rows) {
    const StageMask stages = extended(StageMask{row.includes} & from, direction);
    if (!stages.empty()) rows.push_back({row.written, stages.bits});
  }
  return {name, std::move(rows)};
}

constexpr StageMask anyStage{~0ULL};

template <EnumType Type>
Flags<Type> coarsened(Flags<Type> mask, const Expansion& names,
                      std::initializer_list<Flags<Type>> shorthands) {
  for (const Flags<Type> shorthand : shorthands) {
    const Flags<Type> finer{names(shorthand).bits & ~0xFFFFFFFFULL};
    if (mask.any(finer)) mask = mask.without(finer) | shorthand;
  }
  return mask;
}

}  // namespace

Expansion::Expansion(std::string_view tableName, std::vector<Row> tableRows)
    : name(tableName), rows(std::move(tableRows)) {
  for (const Row& row : rows)
    byBit_.at(static_cast<std::size_t>(std::countr_zero(row.written))) |= row.includes;
}

std::uint64_t Expansion::apply(std::uint64_t mask) const {
  std::uint64_t result = 0;
  for (; mask != 0; mask &= mask - 1) result |= byBit_[static_cast<std::size_t>(std::countr_zero(mask))];
  return result;
}

const Expansion& namedStages() {
  static const Expansion table = [] {
    std::vector<Expansion::Row> rows = {{allCommands.bits, commands.bits}};
    for (const Shorthand<StageMask>& one : stageShorthands)
      rows.push_back({one.name.bits, partsOf(one.name).bits});
    for (const StageMask one : (singleStages | presentationEngine).each()) {
      // [VkPipelineStageFlagBits2] The build stage has "acceleration structure copy commands" too.
      const StageMask also = one == accelerationStructureBuild ? accelerationStructureCopy : StageMask{};
      rows.push_back({one.bits, (one | also).bits});
    }
    return Expansion("named-stages", std::move(rows));
  }();
  return table;
}

const Expansion& firstSynchronizationScope() {
  static const Expansion table =
      scope("first-synchronization-scope", anyStage, Direction::Earlier, stage::bottomOfPipe);
  return table;
}

const Expansion& secondSynchronizationScope() {
  static const Expansion table =
      scope("second-synchronization-scope", anyStage, Direction::Later, stage::topOfPipe);
  return table;
}

const Expansion& framebufferGlobalStages() {
  static const Expansion table = [] {
    const Expansion later = scope({}, anyStage.without(framebufferSpace), Direction::Later, topOfPipe);
    std::vector<Expansion::Row> rows = later.rows;
    for (Expansion::Row& row : rows) {
      // A stage that a draw may lack holds none of its fragments back.
      const StageMask named = namedStages()(StageMask{row.written});
      if (row.written != topOfPipe.bits && !named.any(drawIndirect | vertexAttributeInput | vertexShader))
        row.includes &= ~framebufferSpace.bits;
    }
    return Expansion("framebuffer-global-stages", std::move(rows));
  }();
  return table;
}

const Expansion& namedAccessTypes() {
  static const Expansion table = [] {
    std::vector<Expansion::Row> rows = {
        {memoryRead.bits, (singleTypes.without(writeTypes) | shaderRead).bits},
        {memoryWrite.bits, writeTypes.bits}};
    for (const Shorthand<AccessMask>& one : accessShorthands)
      rows.push_back({one.name.bits, (one.parts | (one.name & shaderRead)).bits});
    for (const AccessMask one : singleTypes.each()) {
      // [VkAccessFlagBits2] It is "read access to color attachments, including advanced blend operations".
      const AccessMask also = one == colorAttachmentReadNoncoherent ? colorAttachmentRead : AccessMask{};
      rows.push_back({one.bits, (one | also).bits});
    }
    return Expansion("named-access-types", std::move(rows));
  }();
  return table;
}

const Expansion& withinGraphics(const Expansion& expansion) {
  const auto narrowed = [](std::string_view name, const Expansion& whole) {
    std::vector<Expansion::Row> rows = whole.rows;
    for (Expansion::Row& row : rows) {
      if ((allCommands | topOfPipe | bottomOfPipe).any({row.written})) row.includes &= graphics.bits;
    }
    return Expansion(name, std::move(rows));
  };
  static const Expansion named = narrowed("named-stages-within-graphics", namedStages());
  static const Expansion first = narrowed("first-scope-within-graphics", firstSynchronizationScope());
  static const Expansion second = narrowed("second-scope-within-graphics", secondSynchronizationScope());
  if (&expansion == &namedStages()) return named;
  return &expansion == &firstSynchronizationScope() ? first : second;
}

StageMask graphicsStages() { return graphics; }

StageMask stagesSupporting(AccessMask type) {
  StageMask result;
  for (const Support& row : supported) {
    if (row.types.any(type)) result |= row.stages;
  }
  return result;
}

StageMask modelledStages() { return registeredStages; }

AccessMask modelledAccessTypes() { return registeredTypes; }

StageMask firstGeneration(StageMask stages) {
  return coarsened(stages, namedStages(), {stage::allTransfer, stage::vertexInput});
}

AccessMask firstGeneration(AccessMask types) {
  return coarsened(types, namedAccessTypes(), {access_type::shaderRead, access_type::shaderWrite});
}

bool isWrite(AccessMask type) { return writeTypes.any(type); }

bool isLogicallyEarlier(StageMask earlier, StageMask later) {
  return earlier != later && firstSynchronizationScope()(later).any(earlier);
}

int pipelineRank(StageMask one) { return std::popcount(firstSynchronizationScope()(one).bits); }

std::vector<StageAccess> accessesWithin(StageMask stages, AccessMask types) {
  // A shorthand stands for what ordinary commands do; the rarer accesses count only when named.
  constexpr StageMask ordinaryStages =
      (graphics | partsOf(allTransfer) | computeShader | rayTracingShader)
          .without(subpassShader | invocationMask | clusterCullingShader | accelerationStructureCopy);
  constexpr AccessMask ordinaryTypes =
      ofShaders | ofAttachments | indirectCommandRead | indexRead | vertexAttributeRead | transferRead |
      transferWrite | hostRead | hostWrite | transformFeedbackWrite | transformFeedbackCounterRead |
      transformFeedbackCounterWrite | conditionalRenderingRead | fragmentShadingRateAttachmentRead |
      fragmentDensityMapRead | accelerationStructureWrite;
  const StageMask meantStages = (namedStages()(stages) & ordinaryStages) | (stages & singleStages);
  const AccessMask meantTypes =
      (namedAccessTypes()(types.without(singleTypes)) & ordinaryTypes) | (types & singleTypes);
  std::vector<StageAccess> result;
  for (const StageMask one : meantStages.each()) {
    const bool readsInputs = builds.any(one) && types.any(shaderRead | memoryRead);
    if (readsInputs) result.push_back({one, shaderRead});
    for (const AccessMask type : (readsInputs ? meantTypes.without(shaderStorageRead) : meantTypes).each()) {
      const bool tileImageRead =
          one == stage::fragmentShader &&
          type.any(access_type::colorAttachmentRead | access_type::depthStencilAttachmentRead);
      const bool meant = !tileImageRead || (stages == one && types.any(type));
      if (meant && stagesSupporting(type).any(one)) result.push_back({one, type});
    }
  }
  if (result.size() < 2) return result;
  std::stable_sort(result.begin(), result.end(), [](const StageAccess& left, const StageAccess& right) {
    return std::pair(pipelineRank(left.stage), isWrite(left.type)) <
           std::pair(pipelineRank(right.stage), isWrite(right.type));
  });
  return result;
}

}  // namespace passproof
