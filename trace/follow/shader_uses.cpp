// What one shader does through the bindings of its layout.
#include "trace/follow/addresses.hpp"
#include "trace/follow/device.hpp"
#include "trace/follow/pipeline.hpp"

namespace passproof::trace {
namespace {

StageMask pipelineStageOf(std::uint64_t shaderStage) {
  switch (shaderStage) {
    case VK_SHADER_STAGE_VERTEX_BIT: return stage::vertexShader;
    case VK_SHADER_STAGE_TESSELLATION_CONTROL_BIT: return stage::tessellationControlShader;
    case VK_SHADER_STAGE_TESSELLATION_EVALUATION_BIT: return stage::tessellationEvaluationShader;
    case VK_SHADER_STAGE_GEOMETRY_BIT: return stage::geometryShader;
    case VK_SHADER_STAGE_FRAGMENT_BIT: return stage::fragmentShader;
    case VK_SHADER_STAGE_COMPUTE_BIT: return stage::computeShader;
    case VK_SHADER_STAGE_TASK_BIT_EXT: return stage::taskShader;
    case VK_SHADER_STAGE_MESH_BIT_EXT: return stage::meshShader;
    default: return (shaderStage & rayTracingStages) != 0 ? stage::rayTracingShader : stage::none;
  }
}

bool mayBeWritten(std::uint64_t type) {
  return type == VK_DESCRIPTOR_TYPE_STORAGE_IMAGE || type == VK_DESCRIPTOR_TYPE_STORAGE_TEXEL_BUFFER ||
         type == VK_DESCRIPTOR_TYPE_STORAGE_BUFFER || type == VK_DESCRIPTOR_TYPE_STORAGE_BUFFER_DYNAMIC ||
         type == VK_DESCRIPTOR_TYPE_MUTABLE_EXT;
}

void addAssumed(Pipeline& pipeline, BindingUse use, const SetLayout::Binding& binding) {
  use.assumed = true;
  pipeline.descriptors.push_back(use);
  if (binding.type == VK_DESCRIPTOR_TYPE_SAMPLER) return;
  pipeline.uses.push_back(use);
  if (binding.count != 0) pipeline.visibleSets.insert(use.set);
}

BindingUse withKinds(BindingUse use, const Field& reflected) {
  use.reads = reflected["read"].number() != 0;
  use.writes = reflected["write"].number() != 0;
  use.atomic = reflected["atomic"].number() != 0;
  return use;
}

Texel texelOf(const Field& texel) {
  static constexpr auto names =
      std::to_array<std::string_view>({"", "own", "own-layer", "own-view", "other"});
  const auto* found = std::ranges::find(names, texel.given() ? texel.text() : "");
  return found == names.end() ? Texel::Unknown : static_cast<Texel>(found - names.begin());
}

/// With these, FragCoord need not be the one pixel that a fragment covers.
bool movesFragments(const Device& device) {
  return device.enables("VK_EXT_fragment_density_map") || device.enables("VK_NV_shading_rate_image") ||
         device.enables("VK_NV_fragment_shading_rate_enums") ||
         device.enables("VK_QCOM_render_pass_transform");
}

/// Completes what the reflection says of a fragment shader's own uses.
void settleLocality(Pipeline& pipeline, std::span<BindingUse> uses, const Field& reflection,
                    const Device& device) {
  const bool hasInterlock = reflection["interlock"].numberOr(0) != 0;
  const Field scope = reflection["interlockScope"];
  if (hasInterlock)
    pipeline.interlock = scope.given() && scope.text() == "sample" ? Interlock::Sample : Interlock::Pixel;
  const bool moves = movesFragments(device);
  for (BindingUse& use : uses) {
    // A capture of the first release does not say what lies in an interlock. Nor is any access local there.
    if (hasInterlock && !scope.given()) use.interlocked = true;
    if (moves) use.texel = Texel::Unknown;
  }
}

void addReflected(Pipeline& pipeline, BindingUse use, const Field& reflected,
                  const SetLayout::Binding& binding) {
  use = withKinds(std::move(use), reflected);
  use.texel = texelOf(reflected["texel"]);
  use.interlocked = reflected["interlocked"].numberOr(0) != 0;
  if (reflected["element"].given()) use.element = reflected["element"].uint32();
  if (use.isArray && use.stage == stage::computeShader && reflected["groupAxis"].numberOr(3) < 3)
    use.groupAxis = reflected["groupAxis"].uint32();
  use.variable = std::make_shared<const ShaderVariable>(ShaderVariable{
      reflected["name"].given() ? std::string(reflected["name"].text()) : "", use.set, use.binding});
  pipeline.descriptors.push_back(use);
  if (binding.type == VK_DESCRIPTOR_TYPE_SAMPLER || (!use.reads && !use.writes && !use.atomic)) return;
  pipeline.neededSets.insert(use.set);
  const std::vector<Field> ranges = reflected["ranges"].elements();
  if (ranges.empty()) pipeline.uses.push_back(use);
  for (const Field& range : ranges) {
    BindingUse& part = pipeline.uses.emplace_back(withKinds(use, range));
    part.bytes.begin = range["offset"].size();
    if (range["size"].given()) part.bytes.end = part.bytes.begin + range["size"].size();
    part.isExact = range["exact"].numberOr(0) != 0;
  }
}

/// A capture of the first release does not say what a shader does through them.
void addAddresses(Pipeline& pipeline, StageMask stage, const Field& kinds) {
  const BindingUse use{.set = BindingUse::anyAddress, .stage = stage};
  pipeline.uses.push_back(kinds.given() ? withKinds(use, kinds) : use);
}

/// A ray goes on from a top-level structure to bottom-level ones, which its instances name by address. A
/// shader may name the top-level one so too. Its own uses start at `firstUse`.
void addStructures(Pipeline& pipeline, std::size_t firstUse, StageMask stage, const Field& reflection,
                   const PipelineLayout& layout, const Device& device) {
  const bool mayTrace = stage == stage::rayTracingShader || device.enables("VK_KHR_ray_query");
  const bool byAddress = reflection["structureAddresses"].numberOr(mayTrace ? 1 : 0) != 0;
  const auto isStructure = [&](const BindingUse& use) {
    if (use.set == BindingUse::anyAddress) return false;
    const std::uint64_t type = layout[use.set]->bindings.at(use.binding).type;
    return type == VK_DESCRIPTOR_TYPE_ACCELERATION_STRUCTURE_KHR ||
           (mayTrace && type == VK_DESCRIPTOR_TYPE_MUTABLE_EXT);
  };
  const StageAccess read{stage, access_type::accelerationStructureRead};
  if (byAddress || std::ranges::any_of(std::span(pipeline.uses).subspan(firstUse), isStructure))
    pipeline.uses.push_back(guessedUse(Addresses::Reach::BottomLevel, read));
  if (byAddress) pipeline.uses.push_back(guessedUse(Addresses::Reach::TopLevel, read));
}

}  // namespace

void addShader(Pipeline& pipeline, const Field& shader, const PipelineLayout& layout, const Device& device) {
  const std::size_t firstUse = pipeline.uses.size();
  const std::uint64_t shaderStage = shader["stage"].constant();
  const StageMask stage = pipelineStageOf(shaderStage);
  if (stage.empty()) pipeline.uncovered = "the shader stage " + shader["stage"].spelling();
  if (stage != stage::vertexShader && stage != stage::fragmentShader) pipeline.makesPrimitives = true;
  const Field reflection = shader["passproofShader"];
  const bool isReflected = reflection["bindings"].given();
  pipeline.unreflected = pipeline.unreflected || !isReflected;
  if (reflection["addresses"].numberOr(0) != 0 && !stage.empty())
    addAddresses(pipeline, stage, reflection["throughAddresses"]);
  if (reflection["extension"].given())
    pipeline.uncovered = "a shader that uses " + reflection["extension"].spelling();
  // Of a shader whose code is not known, any output may be captured.
  if (!isReflected && stage != stage::fragmentShader) pipeline.captures = ~0U;
  if (reflection["captures"].given()) pipeline.captures |= reflection["captures"].uint32();
  std::map<std::pair<std::uint32_t, std::uint32_t>, std::vector<Field>> reflected;
  for (const Field& one : reflection["bindings"].elements())
    reflected[{one["set"].uint32(), one["binding"].uint32()}].push_back(one);
  for (std::uint32_t set = 0; set < layout.size() && !stage.empty(); ++set) {
    if (!layout[set]) continue;
    for (const auto& [number, binding] : layout[set]->bindings) {
      BindingUse use{set, number, stage, true, mayBeWritten(binding.type), false, binding.dynamicOffsets};
      use.isArray = binding.count > 1;
      if (!isReflected && (binding.stageFlags & shaderStage) != 0) addAssumed(pipeline, use, binding);
      for (const Field& one : reflected[{set, number}]) addReflected(pipeline, use, one, binding);
    }
  }
  if (stage == stage::fragmentShader)
    settleLocality(pipeline, std::span(pipeline.uses).subspan(firstUse), reflection, device);
  if (!stage.empty()) addStructures(pipeline, firstUse, stage, reflection, layout, device);
}

}  // namespace passproof::trace
