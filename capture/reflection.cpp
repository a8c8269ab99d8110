// SPIRV-Cross parses the module. Its own reflection tells only which variables are used, so the pointers and
// images are followed here, from each variable to the instructions that they reach.
#include "capture/reflection.hpp"

#include <spirv_cross/GLSL.std.450.h>

#include <map>
#include <optional>
#include <set>
#include <spirv_cross/spirv_parser.hpp>
#include <unordered_map>

#include "capture/block_layout.hpp"
#include "capture/fragment_flow.hpp"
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

/// What a pointer or an image may come from.
struct Source {
  Id variable = 0;
  std::optional<std::uint32_t> element{};  ///< Of its binding, if that is known.
  std::size_t arrays = 0;                  ///< The indices that are still needed to come to one descriptor.
  Pointee pointee{};
  std::optional<std::uint32_t> groupAxis{};  ///< The element is this component of the workgroup's id.

  auto operator<=>(const Source&) const = default;
};

/// A set, a binding, and an element or axis.
using Place = std::tuple<Id, Id, std::optional<std::uint32_t>, std::optional<std::uint32_t>>;

/// What is done through one binding, or one element of it.
struct Usage {
  Id variable = 0;
  Uses uses = mentions;
  std::map<Uses, std::set<Extent>> extents{};  ///< For each single kind of use.
};

void appendUses(std::string& text, Uses uses) {
  for (const auto& [name, one] :
       {std::pair(R"("read":)", reads), {R"(,"write":)", writes}, {R"(,"atomic":)", atomics}})
    text.append(name).append((uses & one) != 0 ? "true" : "false");
}

/// Nothing where each use may reach all of the binding.
void appendRanges(std::string& text, const Usage& usage) {
  // Each range is an access to judge, and a block that is only read has many.
  const std::size_t most = usage.uses == reads ? 2 : 8;
  std::string ranges;
  bool narrows = false;
  for (const auto& [uses, extents] : usage.extents) {
    for (const Extent& extent : joined({extents.begin(), extents.end()}, most)) {
      narrows = narrows || extent != Extent{};
      ranges += ranges.empty() ? R"({"offset":)" : R"(,{"offset":)";
      appendNumber(ranges, extent.begin);
      if (extent.end < Extent::unbounded) {
        ranges += R"(,"size":)";
        appendNumber(ranges, extent.end - extent.begin);
      }
      ranges += extent.isExact ? R"(,"exact":true,)" : ",";
      appendUses(ranges, uses);
      ranges += '}';
    }
  }
  if (narrows) text += R"(,"ranges":[)" + ranges + ']';
}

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
  Analysis(const ParsedIR& module, const Definitions& definitions, Id entry)
      : module_(module),
        definitions_(definitions),
        layout_(definitions),
        fragment_(module.spirv, entry),
        functions_{{entry, true}} {
    module_.for_each_typed_id<SPIRVariable>([&](Id id, const SPIRVariable& variable) {
      types_[id] = variable.basetype;
      if (variable.storage == spv::StorageClassUniformConstant ||
          variable.storage == spv::StorageClassUniform ||
          variable.storage == spv::StorageClassStorageBuffer) {
        const auto& type = get<SPIRType>(variable.basetype);
        origins_[id] = {
            {id, type.array.empty() ? std::optional(0U) : std::nullopt, type.array.size(), wholeOf(id)}};
      }
    });
    while (changed_) {
      changed_ = false;
      for (const auto& [function, mayRun] : std::map(functions_)) visit(function, mayRun);
    }
    mayRun_ = true;
    module_.for_each_typed_id<SPIRVariable>(
        [&](Id /*id*/, const SPIRVariable& variable) { escape(variable.initializer); });
  }

  /// The members of a JSON object.
  [[nodiscard]] std::string json() const {
    std::string text = R"("bindings":[)";
    const auto flag = [&](const char* name, bool value) {
      text.append(",\"").append(name).append(value ? "\":true" : "\":false");
    };
    for (const auto& [place, usage] : usages_) {
      const auto& [set, binding, element, groupAxis] = place.first;
      // A mention adds nothing to a use.
      const auto next = usages_.upper_bound(place);
      if (usage.uses == mentions && next != usages_.end() && next->first.first == place.first) continue;
      text += text.ends_with('[') ? R"({"set":)" : R"(,{"set":)";
      appendNumber(text, set);
      text += R"(,"binding":)";
      appendNumber(text, binding);
      if (groupAxis) {
        text += R"(,"groupAxis":)";
        appendNumber(text, *groupAxis);
      }
      if (element) {
        text += R"(,"element":)";
        appendNumber(text, *element);
      }
      if (const std::string& name = nameOf(usage.variable); !name.empty()) {
        text += R"(,"name":)";
        appendString(text, name);
      }
      text += ',';
      appendUses(text, usage.uses);
      appendRanges(text, usage);
      text += place.second.json();
      text += '}';
    }
    text += ']';
    flag("addresses", addresses_ != mentions);
    if (addresses_ != mentions) {
      text += R"(,"throughAddresses":{)";
      appendUses(text, addresses_);
      text += '}';
    }
    flag("interlock", interlock_);
    if (const char* scope = fragment_.interlock()) text.append(R"(,"interlockScope":")").append(scope) += '"';
    flag("structureAddresses", structureAddresses_);
    return text;
  }

 private:
  template <class Item>
  [[nodiscard]] const Item& get(Id id) const {
    if (id >= module_.ids.size()) throw std::out_of_range("id");
    return module_.ids[id].get<Item>();
  }

  /// A block that has no name of its own goes by that of its type.
  [[nodiscard]] const std::string& nameOf(Id variable) const {
    const std::string& own = module_.get_name(variable);
    return own.empty() && !isOpaque(variable)
               ? module_.get_name(get<SPIRType>(get<SPIRVariable>(variable).basetype).self)
               : own;
  }

  /// All of one descriptor of a variable.
  Pointee wholeOf(Id variable) {
    // A function's parameter may point into the middle of a block.
    if (definitions_.of(variable).op != spv::OpVariable) return {};
    Id type = definitions_.of(definitions_.of(variable)[0])[2];
    for (std::size_t level = get<SPIRType>(get<SPIRVariable>(variable).basetype).array.size(); level > 0;
         --level)
      type = definitions_.of(type)[1];
    return layout_.whole(type);
  }

  [[nodiscard]] const std::set<Source>& originsOf(Id id) const {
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

  void note(const Source& source, Uses uses, Locality locality = {}) {
    const Place place{module_.get_decoration(source.variable, spv::DecorationDescriptorSet),
                      module_.get_decoration(source.variable, spv::DecorationBinding), source.element,
                      source.groupAxis};
    Usage& usage = usages_[{place, locality}];
    if (usage.variable == 0 || (usage.uses == mentions && uses != mentions)) usage.variable = source.variable;
    if (!mayRun_) return;
    usage.uses |= uses;
    for (const Uses one : {reads, writes, atomics}) {
      if ((uses & one) != 0) usage.extents[one].insert(source.pointee.extent);
    }
  }

  void use(Id id, Uses uses) {
    for (const Source& source : originsOf(id)) note(source, uses, locality_);
  }

  /// It goes where it is not followed.
  void escape(Id id) {
    for (const Source& source : originsOf(id)) note({source.variable}, permitted(source.variable));
  }

  void flow(Id from, Id to) {
    if (from == to) return;
    for (const Source& source : originsOf(from)) reach(source, to);
  }

  void reach(Source source, Id id) {
    // Calls can multiply the places that a pointer may have.
    constexpr std::size_t mostPlaces = 256;
    note(source, mentions);
    std::set<Source>& known = origins_[id];
    if (known.size() > mostPlaces && !known.contains(source)) source.pointee = {};
    changed_ |= known.insert(source).second;
  }

  /// The first index into an array of descriptors picks one, and those after it lead into the block.
  void chain(Id base, Operands indices, Id result) {
    for (Source source : std::set(originsOf(base))) {
      const bool isFlat = get<SPIRType>(get<SPIRVariable>(source.variable).basetype).array.size() == 1;
      for (const Id index : indices) {
        if (source.arrays == 0) {
          source.pointee = layout_.part(source.pointee, index);
        } else if (--source.arrays == 0 && isFlat && source.variable == base) {
          source.element = definitions_.valueOf(index);
          source.groupAxis = definitions_.groupAxisOf(index);
        }
      }
      reach(source, result);
    }
  }

  /// For an instruction that goes on beyond what its pointer points to.
  void dereferenceFrom(Id pointer, Uses uses) {
    dereference(pointer, uses);
    for (const Source& source : originsOf(pointer))
      note({source.variable, source.element, 0, {}, source.groupAxis}, uses);
  }

  /// [memory-model-atomic-operation] Two commands' atomics are mutually ordered only if their scope holds
  /// both.
  void atomic(Id pointer, Id scope, Uses otherwise) {
    const std::uint32_t value = definitions_.valueOf(scope).value_or(spv::ScopeInvocation);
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
    if (mayRun_ && (isAddress(pointer) || (mayBeAddress && !types_.contains(pointer)))) addresses_ |= uses;
    use(pointer, uses);
  }

  [[nodiscard]] bool pointsToOpaque(Id pointer) const {
    const std::set<Source>& sources = originsOf(pointer);
    return !sources.empty() && isOpaque(sources.begin()->variable);
  }

  void call(Id result, Id callee, Operands arguments) {
    const auto [known, isNew] = functions_.try_emplace(callee, mayRun_);
    changed_ |= isNew || (mayRun_ && !known->second);
    known->second = known->second || mayRun_;
    const auto& parameters = get<SPIRFunction>(callee).arguments;
    for (std::size_t index = 0; index < std::min(arguments.size(), parameters.size()); ++index)
      flow(arguments[index], parameters[index].id);
    if (result != 0) flow(callee, result);
  }

  void visit(Id function, bool mayRun) {
    for (const Id label : get<SPIRFunction>(function).blocks) {
      mayRun_ = mayRun && definitions_.mayRun(label);
      const auto& block = get<SPIRBlock>(label);
      for (const SPIRBlock::Phi& phi : block.phi_variables) flow(phi.local_variable, phi.function_variable);
      for (const spirv_cross::Instruction& instruction : block.ops) {
        locality_ = fragment_.at(instruction.offset);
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
      case spv::OpInBoundsAccessChain: return chain(at(2), from(3), at(1));
      case spv::OpPtrAccessChain:
      case spv::OpInBoundsPtrAccessChain:
        for (const Source& source : std::set(originsOf(at(2)))) reach({source.variable}, at(1));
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
      case spv::OpCooperativeMatrixLoadNV: return dereferenceFrom(at(2), reads);
      case spv::OpStore: escape(at(1)); return dereference(at(0), writes);
      case opCooperativeMatrixStore:
      case spv::OpCooperativeMatrixStoreNV: return dereferenceFrom(at(0), writes);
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
      case spv::OpTraceRayKHR: return use(at(0), reads);
      case spv::OpRayQueryInitializeKHR: return use(at(1), reads);
      case spv::OpConvertUToAccelerationStructureKHR: structureAddresses_ |= mayRun_; return;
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
      if (mayCallBack(op) && definitions_.of(operand).op == spv::OpFunction) call(0, operand, {});
      if (mayRun_ && isAddress(operand)) addresses_ |= reads | writes;
    }
  }

  const ParsedIR& module_;
  const Definitions& definitions_;
  BlockLayout layout_;
  FragmentFlow fragment_;
  Locality locality_;             ///< Of the instruction that is being visited.
  std::map<Id, bool> functions_;  ///< And whether a call that may run leads there.
  /// The descriptors that each pointer or image may come from. A function's id stands for what it returns.
  std::unordered_map<Id, std::set<Source>> origins_;
  const std::set<Source> none_;
  std::unordered_map<Id, Id> types_;
  std::map<std::pair<Place, Locality>, Usage> usages_;
  bool changed_ = true;
  bool mayRun_ =
      true;  ///< Of the block that is being visited. One that cannot only mentions its descriptors.
  Uses addresses_ = mentions;
  bool interlock_ = false;
  bool structureAddresses_ = false;  ///< It makes an acceleration structure from an address.
};

}  // namespace

std::vector<EntryPoint> reflect(std::span<const std::uint32_t> code,
                                const VkSpecializationInfo* specialization) {
  ModuleSurvey found = survey(code);
  std::vector<std::string> members;
  try {
    const Definitions definitions(found.older, specialization);
    spirv_cross::Parser parser(found.older);
    parser.parse();
    for (const ModuleSurvey::Entry& entry : found.entries)
      members.push_back(Analysis(parser.get_parsed_ir(), definitions, entry.function).json());
  } catch (const std::exception&) {
    // It may use SPIR-V that is newer than SPIRV-Cross.
    members.assign(found.entries.size(), R"("bindings":null)");
  }
  std::string declared = found.hiddenAccesses.empty() ? "" : R"(,"extension":")" + found.hiddenAccesses + '"';
  if (found.captures != 0) declared += R"(,"captures":)" + std::to_string(found.captures);
  std::vector<EntryPoint> entryPoints;
  entryPoints.reserve(found.entries.size());
  for (const ModuleSurvey::Entry& entry : found.entries) {
    entryPoints.push_back(
        {entry.name, stageOf(entry.model), '{' + members[entryPoints.size()] + declared + '}'});
  }
  return entryPoints;
}

}  // namespace passproof::capture
