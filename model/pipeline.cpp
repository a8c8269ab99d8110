#include "model/pipeline.hpp"

#include <algorithm>
#include <array>
#include <bit>

namespace passproof {
namespace {

constexpr StageMask preRasterization = stage::vertexShader | stage::tessellationControlShader |
                                       stage::tessellationEvaluationShader | stage::geometryShader |
                                       stage::taskShader | stage::meshShader;
constexpr StageMask shaders =
    preRasterization | stage::fragmentShader | stage::computeShader | stage::rayTracingShader;
constexpr StageMask vertexInput = stage::indexInput | stage::vertexAttributeInput;
constexpr StageMask transfer =
    stage::copy | stage::blit | stage::resolve | stage::clear | stage::accelerationStructureCopy;
constexpr StageMask graphics = stage::drawIndirect | vertexInput | preRasterization |
                               stage::transformFeedback | stage::fragmentShadingRateAttachment |
                               stage::fragmentDensityProcess | stage::framebufferSpace |
                               stage::conditionalRendering;
constexpr StageMask accelerationStructures =
    stage::accelerationStructureBuild | stage::accelerationStructureCopy;
// The host is no command, so ALL_COMMANDS leaves it out.
constexpr StageMask commands =
    graphics | shaders | transfer | accelerationStructures | stage::layoutTransition;

// [synchronization-pipeline-stages-order]: each pipeline's stages, earliest first.
const std::vector<std::vector<StageMask>>& pipelines() {
  using namespace stage;
  static const std::vector<std::vector<StageMask>> table = {
      {drawIndirect, indexInput, vertexAttributeInput, vertexShader, tessellationControlShader,
       tessellationEvaluationShader, geometryShader, transformFeedback, fragmentShadingRateAttachment,
       earlyFragmentTests, fragmentShader, lateFragmentTests, colorAttachmentOutput},
      {drawIndirect, taskShader, meshShader, fragmentShadingRateAttachment, earlyFragmentTests,
       fragmentShader, lateFragmentTests, colorAttachmentOutput},
      {fragmentDensityProcess, earlyFragmentTests, fragmentShader, lateFragmentTests, colorAttachmentOutput},
      {drawIndirect, computeShader},
      {drawIndirect, rayTracingShader},
  };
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

struct Support {
  AccessMask types;
  StageMask stages;
};

constexpr auto supported = std::to_array<Support>({
    {access_type::indirectCommandRead, stage::drawIndirect | stage::accelerationStructureBuild},
    {access_type::indexRead, stage::indexInput},
    {access_type::vertexAttributeRead, stage::vertexAttributeInput},
    {access_type::ofShaders | access_type::shaderBindingTableRead | access_type::descriptorBufferRead,
     shaders},
    {access_type::shaderStorageRead, stage::accelerationStructureBuild},
    {access_type::inputAttachmentRead, stage::fragmentShader},
    {access_type::colorAttachmentRead | access_type::colorAttachmentReadNoncoherent |
         access_type::colorAttachmentWrite,
     stage::colorAttachmentOutput},
    {access_type::depthStencilAttachmentRead | access_type::depthStencilAttachmentWrite,
     stage::fragmentTests},
    // Tile image reads.
    {access_type::colorAttachmentRead | access_type::depthStencilAttachmentRead, stage::fragmentShader},
    {access_type::transferRead, transfer.without(stage::clear) | accelerationStructures},
    {access_type::transferWrite, transfer | accelerationStructures},
    {access_type::hostRead | access_type::hostWrite, stage::host},
    {access_type::transformFeedbackWrite | access_type::transformFeedbackCounterWrite,
     stage::transformFeedback},
    {access_type::transformFeedbackCounterRead, stage::transformFeedback | stage::drawIndirect},
    {access_type::conditionalRenderingRead, stage::conditionalRendering},
    {access_type::fragmentShadingRateAttachmentRead, stage::fragmentShadingRateAttachment},
    {access_type::fragmentDensityMapRead, stage::fragmentDensityProcess},
    {access_type::accelerationStructureRead, shaders | accelerationStructures},
    {access_type::accelerationStructureWrite, accelerationStructures},
});

constexpr AccessMask singleTypes = [] {
  AccessMask result;
  for (const Support& row : supported) result |= row.types;
  return result;
}();
constexpr AccessMask writeTypes = access_type::shaderStorageWrite | access_type::colorAttachmentWrite |
                                  access_type::depthStencilAttachmentWrite | access_type::transferWrite |
                                  access_type::hostWrite | access_type::transformFeedbackWrite |
                                  access_type::transformFeedbackCounterWrite |
                                  access_type::accelerationStructureWrite;

/// `allCommandsAlias` is the legacy bit that means ALL_COMMANDS, with no accesses, on this side.
Expansion scope(std::string_view name, StageMask from, Direction direction, StageMask allCommandsAlias) {
  std::vector<Expansion::Row> rows = {{allCommandsAlias.bits, commands.bits}};
  for (const Expansion::Row& row : namedStages().rows) {
    const StageMask stages = extended(StageMask{row.includes} & from, direction);
    if (!stages.empty()) rows.push_back({row.written, stages.bits});
  }
  return {name, std::move(rows)};
}

std::uint64_t writtenIn(const Expansion& expansion) {
  std::uint64_t bits = 0;
  for (const Expansion::Row& row : expansion.rows) bits |= row.written;
  return bits;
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
    std::vector<Expansion::Row> rows = {{stage::vertexInput.bits, vertexInput.bits},
                                        {stage::preRasterizationShaders.bits, preRasterization.bits},
                                        {stage::allTransfer.bits, transfer.bits},
                                        {stage::allGraphics.bits, graphics.bits},
                                        {stage::allCommands.bits, commands.bits}};
    const StageMask single =
        commands.without(stage::layoutTransition) | stage::host | stage::presentationEngine;
    for (const StageMask one : single.each()) rows.push_back({one.bits, one.bits});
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
  static const Expansion table = scope("framebuffer-global-stages", anyStage.without(stage::framebufferSpace),
                                       Direction::Later, stage::topOfPipe);
  return table;
}

const Expansion& namedAccessTypes() {
  static const Expansion table = [] {
    using namespace access_type;
    std::vector<Expansion::Row> rows = {
        {shaderRead.bits, (shaderSampledRead | shaderStorageRead | shaderBindingTableRead).bits},
        {shaderWrite.bits, shaderStorageWrite.bits},
        {memoryRead.bits, singleTypes.without(writeTypes).bits},
        {memoryWrite.bits, writeTypes.bits}};
    for (const AccessMask one : singleTypes.each()) rows.push_back({one.bits, one.bits});
    return Expansion("named-access-types", std::move(rows));
  }();
  return table;
}

StageMask graphicsStages() { return graphics; }

StageMask stagesSupporting(AccessMask type) {
  StageMask result;
  for (const Support& row : supported) {
    if (row.types.any(type)) result |= row.stages;
  }
  return result;
}

StageMask modelledStages() {
  static const StageMask stages = StageMask{writtenIn(namedStages())}.without(stage::presentationEngine) |
                                  stage::topOfPipe | stage::bottomOfPipe;
  return stages;
}

AccessMask modelledAccessTypes() {
  static const AccessMask types{writtenIn(namedAccessTypes())};
  return types;
}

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
  const AccessMask rareTypes = access_type::shaderBindingTableRead | access_type::descriptorBufferRead |
                               access_type::accelerationStructureRead |
                               access_type::colorAttachmentReadNoncoherent;
  const StageMask meantStages = namedStages()(stages).without(accelerationStructures.without(stages));
  const AccessMask meantTypes = namedAccessTypes()(types).without(rareTypes.without(types));
  std::vector<StageAccess> result;
  for (const StageMask one : meantStages.each()) {
    for (const AccessMask type : meantTypes.each()) {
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
