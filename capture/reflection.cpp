// SPIRV-Cross parses the module. Its own reflection tells only which variables are used, so the pointers and
// images are followed here, from each variable to the instructions that they reach.
#include "capture/reflection.hpp"

#include <spirv_cross/GLSL.std.450.h>

#include <map>
#include <optional>
#include <set>
#include <spirv_cross/spirv_parser.hpp>
#include <unordered_map>

#include "capture/json_text.hpp"
#include "capture/module_survey.hpp"

namespace passproof::capture {
namespace {

using Id = std::uint32_t;
using Operands = std::span<const std::uint32_t>;
using spirv_cross::ParsedIR;
using spirv_cross::SPIRBlock;
using spirv_cross::SPIRFunction;
using spirv_cross::SPIRType;
using spirv_cross::SPIRVariable;

using Uses = unsigned;
constexpr Uses mentions = 0;
constexpr Uses reads = 1;
constexpr Uses writes = 2;
constexpr Uses atomics = 4;

constexpr auto opCooperativeMatrixLoad = 4457;
constexpr auto opCooperativeMatrixStore = 4458;

/// A variable, and which element of its binding is meant, if that is known.
using Descriptor = std::pair<Id, std::optional<std::uint32_t>>;

VkShaderStageFlags stageOf(std::uint32_t model) {
  switch (model) {
    case spv::ExecutionModelVertex: return VK_SHADER_STAGE_VERTEX_BIT;
    case spv::ExecutionModelTessellationControl: return VK_SHADER_STAGE_TESSELLATION_CONTROL_BIT;
    case spv::ExecutionModelTessellationEvaluation: return VK_SHADER_STAGE_TESSELLATION_EVALUATION_BIT;
    case spv::ExecutionModelGeometry: return VK_SHADER_STAGE_GEOMETRY_BIT;
    case spv::ExecutionModelFragment: return VK_SHADER_STAGE_FRAGMENT_BIT;
    case spv::ExecutionModelGLCompute: return VK_SHADER_STAGE_COMPUTE_BIT;
    case spv::ExecutionModelTaskNV:
    case spv::ExecutionModelTaskEXT: return VK_SHADER_STAGE_TASK_BIT_EXT;
    case spv::ExecutionModelMeshNV:
    case spv::ExecutionModelMeshEXT: return VK_SHADER_STAGE_MESH_BIT_EXT;
    case spv::ExecutionModelRayGenerationKHR: return VK_SHADER_STAGE_RAYGEN_BIT_KHR;
    case spv::ExecutionModelIntersectionKHR: return VK_SHADER_STAGE_INTERSECTION_BIT_KHR;
    case spv::ExecutionModelAnyHitKHR: return VK_SHADER_STAGE_ANY_HIT_BIT_KHR;
    case spv::ExecutionModelClosestHitKHR: return VK_SHADER_STAGE_CLOSEST_HIT_BIT_KHR;
    case spv::ExecutionModelMissKHR: return VK_SHADER_STAGE_MISS_BIT_KHR;
    case spv::ExecutionModelCallableKHR: return VK_SHADER_STAGE_CALLABLE_BIT_KHR;
    default: return 0;
  }
}

bool isBetween(spv::Op op, spv::Op first, spv::Op last) { return op >= first && op <= last; }

bool readsImage(spv::Op op) {
  return isBetween(op, spv::OpImageSampleImplicitLod, spv::OpImageRead) ||
         isBetween(op, spv::OpImageSparseSampleImplicitLod, spv::OpImageSparseDrefGather) ||
         op == spv::OpImageSparseRead || op == spv::OpFragmentMaskFetchAMD || op == spv::OpFragmentFetchAMD;
}

bool isAtomicWithResult(spv::Op op) {
  return op == spv::OpAtomicLoad || isBetween(op, spv::OpAtomicExchange, spv::OpAtomicXor) ||
         op == spv::OpAtomicFMinEXT || op == spv::OpAtomicFMaxEXT || op == spv::OpAtomicFAddEXT;
}

/// These take no pointer or image, and have literals that must not be taken for ids.
bool worksOnValues(spv::Op op) {
  return op == spv::OpVectorShuffle || op == spv::OpLine ||
         isBetween(op, spv::OpGroupAll, spv::OpGroupSMax) ||
         isBetween(op, spv::OpGroupNonUniformElect, spv::OpGroupNonUniformQuadSwap) ||
         isBetween(op, spv::OpGroupIAddNonUniformAMD, spv::OpGroupSMaxNonUniformAMD) ||
         isBetween(op, spv::OpSDot, spv::OpSUDotAccSat);
}

/// One entry point and all that it calls. A function's parameter stands for every argument passed to it.
class Analysis {
 public:
  Analysis(const ParsedIR& module, Id entry) : module_(module), functions_{entry} {
    module_.for_each_typed_id<SPIRVariable>([&](Id id, const SPIRVariable& variable) {
      types_[id] = variable.basetype;
      if (variable.storage == spv::StorageClassUniformConstant ||
          variable.storage == spv::StorageClassUniform || variable.storage == spv::StorageClassStorageBuffer)
        origins_[id] = {
            {id, get<SPIRType>(variable.basetype).array.empty() ? std::optional(0U) : std::nullopt}};
    });
    while (changed_) {
      changed_ = false;
      for (const Id function : std::set<Id>(functions_)) visit(function);
    }
    module_.for_each_typed_id<SPIRVariable>(
        [&](Id /*id*/, const SPIRVariable& variable) { escape(variable.initializer); });
  }

  /// The members of a JSON object.
  [[nodiscard]] std::string json() const {
    std::map<std::tuple<Id, Id, std::optional<std::uint32_t>>, Uses> bindings;
    for (const auto& [descriptor, uses] : uses_) {
      bindings[{module_.get_decoration(descriptor.first, spv::DecorationDescriptorSet),
                module_.get_decoration(descriptor.first, spv::DecorationBinding), descriptor.second}] |= uses;
    }
    std::string text = R"("bindings":[)";
    const auto flag = [&](const char* name, bool value) {
      text.append(",\"").append(name).append(value ? "\":true" : "\":false");
    };
    for (const auto& [place, uses] : bindings) {
      const auto& [set, binding, element] = place;
      text += text.ends_with('[') ? R"({"set":)" : R"(,{"set":)";
      appendNumber(text, set);
      text += R"(,"binding":)";
      appendNumber(text, binding);
      if (element) {
        text += R"(,"element":)";
        appendNumber(text, *element);
      }
      flag("read", (uses & reads) != 0);
      flag("write", (uses & writes) != 0);
      flag("atomic", (uses & atomics) != 0);
      text += '}';
    }
    text += ']';
    flag("addresses", addresses_);
    flag("interlock", interlock_);
    return text;
  }

 private:
  template <class Item>
  [[nodiscard]] const Item& get(Id id) const {
    if (id >= module_.ids.size()) throw std::out_of_range("id");
    return module_.ids[id].get<Item>();
  }

  [[nodiscard]] const std::set<Descriptor>& originsOf(Id id) const {
    const auto found = origins_.find(id);
    return found == origins_.end() ? none_ : found->second;
  }

  /// Its value is an image, a sampler or the like, so loading it touches no memory.
  [[nodiscard]] bool isOpaque(Id variable) const {
    return get<SPIRVariable>(variable).storage == spv::StorageClassUniformConstant;
  }

  /// The most that any instruction could do to it.
  [[nodiscard]] Uses permitted(Id id) const {
    const auto& variable = get<SPIRVariable>(id);
    const auto& type = get<SPIRType>(variable.basetype);
    if (type.basetype == SPIRType::Sampler) return mentions;
    const bool isStorage = variable.storage == spv::StorageClassStorageBuffer ||
                           module_.has_decoration(type.self, spv::DecorationBufferBlock) ||
                           (type.basetype == SPIRType::Image && type.image.sampled != 1 &&
                            type.image.dim != spv::DimSubpassData);
    if (!isStorage) return reads;
    const auto flags =
        isOpaque(id) ? module_.get_decoration_bitset(id) : module_.get_buffer_block_flags(variable);
    if (flags.get(spv::DecorationNonWritable)) return reads;
    return flags.get(spv::DecorationNonReadable) ? writes | atomics : reads | writes | atomics;
  }

  void use(Id id, Uses uses) {
    for (const Descriptor& descriptor : originsOf(id)) uses_[descriptor] |= uses;
  }

  /// It goes where it is not followed.
  void escape(Id id) {
    for (const auto& [variable, element] : originsOf(id))
      uses_[{variable, std::nullopt}] |= permitted(variable);
  }

  void flow(Id from, Id to) {
    if (from == to) return;
    for (const Descriptor& descriptor : originsOf(from)) reach(descriptor, to);
  }

  void reach(const Descriptor& descriptor, Id id) {
    uses_[descriptor] |= mentions;
    changed_ |= origins_[id].insert(descriptor).second;
  }

  /// The value of a 32-bit constant that no specialization can change.
  [[nodiscard]] std::optional<std::uint32_t> constantOf(Id id) const {
    if (id >= module_.ids.size() || module_.ids[id].get_type() != spirv_cross::TypeConstant)
      return std::nullopt;
    const auto& constant = get<spirv_cross::SPIRConstant>(id);
    if (constant.specialization || get<SPIRType>(constant.constant_type).width != 32) return std::nullopt;
    return constant.scalar();
  }

  /// The first index into an array of descriptors picks one.
  void pickElement(Id base, Id first, Id result) {
    const bool isArray = originsOf(base).contains({base, std::nullopt}) &&
                         get<SPIRType>(get<SPIRVariable>(base).basetype).array.size() == 1;
    isArray ? reach({base, constantOf(first)}, result) : flow(base, result);
  }

  /// [memory-model-atomic-operation] Two commands' atomics are mutually ordered only if their scope holds
  /// both.
  void atomic(Id pointer, Id scope, Uses otherwise) {
    const std::uint32_t value = constantOf(scope).value_or(spv::ScopeInvocation);
    const bool wide =
        value == spv::ScopeCrossDevice || value == spv::ScopeDevice || value == spv::ScopeQueueFamily;
    dereference(pointer, wide ? atomics : otherwise);
  }

  [[nodiscard]] bool isAddress(Id id) const {
    const auto found = types_.find(id);
    if (found == types_.end()) return false;
    const auto& type = get<SPIRType>(found->second);
    return type.pointer && type.storage == spv::StorageClassPhysicalStorageBuffer;
  }

  void dereference(Id pointer, Uses uses) {
    const bool mayBeAddress = module_.addressing_model != spv::AddressingModelLogical;
    addresses_ |= isAddress(pointer) || (mayBeAddress && !types_.contains(pointer));
    use(pointer, uses);
  }

  [[nodiscard]] bool pointsToOpaque(Id pointer) const {
    const std::set<Descriptor>& descriptors = originsOf(pointer);
    return !descriptors.empty() && isOpaque(descriptors.begin()->first);
  }

  void call(Id result, Id callee, Operands arguments) {
    changed_ |= functions_.insert(callee).second;
    const auto& parameters = get<SPIRFunction>(callee).arguments;
    for (std::size_t index = 0; index < std::min(arguments.size(), parameters.size()); ++index)
      flow(arguments[index], parameters[index].id);
    flow(callee, result);
  }

  void visit(Id function) {
    for (const Id label : get<SPIRFunction>(function).blocks) {
      const auto& block = get<SPIRBlock>(label);
      for (const SPIRBlock::Phi& phi : block.phi_variables) flow(phi.local_variable, phi.function_variable);
      for (const spirv_cross::Instruction& instruction : block.ops) {
        visit(static_cast<spv::Op>(instruction.op),
              Operands(module_.spirv).subspan(instruction.offset, instruction.length));
      }
      flow(block.return_value, function);
    }
  }

  void visit(spv::Op op, Operands operands) {
    const auto at = [&](std::size_t index) { return index < operands.size() ? operands[index] : 0; };
    const auto from = [&](std::size_t index) { return operands.subspan(std::min(index, operands.size())); };
    bool hasResult = false;
    bool hasType = false;
    spv::HasResultAndType(op, &hasResult, &hasType);
    if (hasType) types_[at(1)] = at(0);
    switch (static_cast<int>(op)) {
      case spv::OpAccessChain:
      case spv::OpInBoundsAccessChain: return pickElement(at(2), at(3), at(1));
      case spv::OpPtrAccessChain:
      case spv::OpInBoundsPtrAccessChain:
        for (const auto& [variable, element] : std::set(originsOf(at(2))))
          reach({variable, std::nullopt}, at(1));
        return;
      case spv::OpImageTexelPointer:
      case spv::OpSampledImage:
      case spv::OpImage:
      case spv::OpCopyObject:
      case spv::OpCopyLogical:
      case spv::OpCompositeExtract: return flow(at(2), at(1));
      case spv::OpCompositeInsert: flow(at(2), at(1)); return flow(at(3), at(1));
      case spv::OpSelect: flow(at(3), at(1)); return flow(at(4), at(1));
      case spv::OpBitcast:
      case spv::OpConvertPtrToU:
      case spv::OpCompositeConstruct:
        for (const Id part : from(2)) escape(part);
        return;
      case spv::OpFunctionCall: return call(at(1), at(2), from(3));
      case spv::OpLoad: return pointsToOpaque(at(2)) ? flow(at(2), at(1)) : dereference(at(2), reads);
      case opCooperativeMatrixLoad:
      case spv::OpCooperativeMatrixLoadNV: return dereference(at(2), reads);
      case spv::OpStore:
      case opCooperativeMatrixStore:
      case spv::OpCooperativeMatrixStoreNV: escape(at(1)); return dereference(at(0), writes);
      case spv::OpCopyMemory:
        if (pointsToOpaque(at(1))) escape(at(1));
        dereference(at(1), reads);
        return dereference(at(0), writes);
      case spv::OpAtomicStore: return atomic(at(0), at(1), writes);
      case spv::OpImageWrite: return use(at(0), writes);
      case spv::OpArrayLength:
      case spv::OpImageSampleFootprintNV: return use(at(2), mentions);
      case spv::OpPtrEqual:
      case spv::OpPtrNotEqual:
      case spv::OpPtrDiff: use(at(2), mentions); return use(at(3), mentions);
      case spv::OpBeginInvocationInterlockEXT: interlock_ = true; return;
      case spv::OpExtInst:
        if (get<spirv_cross::SPIRExtension>(at(2)).ext == spirv_cross::SPIRExtension::GLSL &&
            (at(3) == GLSLstd450Modf || at(3) == GLSLstd450Frexp))
          dereference(at(5), writes);
        return;
      default: break;
    }
    if (readsImage(op)) return use(at(2), reads);
    if (isAtomicWithResult(op)) return atomic(at(2), at(3), op == spv::OpAtomicLoad ? reads : reads | writes);
    if (isBetween(op, spv::OpImageQueryFormat, spv::OpImageQuerySamples)) return use(at(2), mentions);
    if (worksOnValues(op)) return;
    for (const Id operand : from(hasType ? 2 : 0)) {
      escape(operand);
      addresses_ |= isAddress(operand);
    }
  }

  const ParsedIR& module_;
  std::set<Id> functions_;
  /// The descriptors that each pointer or image may come from. A function's id stands for what it returns.
  std::unordered_map<Id, std::set<Descriptor>> origins_;
  const std::set<Descriptor> none_;
  std::unordered_map<Id, Id> types_;
  std::map<Descriptor, Uses> uses_;
  bool changed_ = true;
  bool addresses_ = false;
  bool interlock_ = false;
};

}  // namespace

std::vector<EntryPoint> reflect(std::span<const std::uint32_t> code) {
  ModuleSurvey found = survey(code);
  std::vector<std::string> members;
  try {
    spirv_cross::Parser parser(std::move(found.older));
    parser.parse();
    for (const ModuleSurvey::Entry& entry : found.entries)
      members.push_back(Analysis(parser.get_parsed_ir(), entry.function).json());
  } catch (const std::exception&) {
    // It may use SPIR-V that is newer than SPIRV-Cross.
    members.assign(found.entries.size(), R"("bindings":null)");
  }
  const std::string hidden =
      found.hiddenAccesses.empty() ? "" : R"(,"extension":")" + found.hiddenAccesses + '"';
  std::vector<EntryPoint> entryPoints;
  entryPoints.reserve(found.entries.size());
  for (const ModuleSurvey::Entry& entry : found.entries) {
    entryPoints.push_back(
        {entry.name, stageOf(entry.model), '{' + members[entryPoints.size()] + hidden + '}'});
  }
  return entryPoints;
}

}  // namespace passproof::capture
