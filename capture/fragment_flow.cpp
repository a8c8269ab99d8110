// A coordinate is followed backwards to FragCoord, one component at a time. Whatever may have several
// sources, such as a variable or a parameter, is known only if they all agree. Anything else is unknown, and
// so is a cycle.
#include "capture/fragment_flow.hpp"

#include <spirv_cross/GLSL.std.450.h>

#include <algorithm>
#include <array>
#include <bit>
#include <map>
#include <optional>
#include <set>
#include <spirv_cross/spirv.hpp>
#include <vector>

#include "capture/module_survey.hpp"

namespace passproof::capture {
namespace fragment {
namespace {

using Word = std::uint32_t;
using Texel = Locality::Texel;

struct Instruction {
  spv::Op op = spv::OpNop;
  std::span<const Word> operands{};
  Word function = 0;

  Word operator[](std::size_t index) const { return index < operands.size() ? operands[index] : 0; }
  [[nodiscard]] std::span<const Word> from(std::size_t index) const {
    return operands.subspan(std::min(index, operands.size()));
  }
};

class Module {
 public:
  explicit Module(std::span<const Word> code) {
    constexpr std::size_t headerWords = 5;
    Word function = 0;
    for (auto rest = code.subspan(std::min(headerWords, code.size())); !rest.empty();) {
      const std::size_t count = rest[0] >> spv::WordCountShift;
      if (count == 0 || count > rest.size()) break;
      Instruction one{static_cast<spv::Op>(rest[0] & spv::OpCodeMask), rest.subspan(1, count - 1)};
      rest = rest.subspan(count);
      one.function = function = one.op == spv::OpFunction ? one[1] : function;
      bool hasResult = false;
      bool hasType = false;
      spv::HasResultAndType(one.op, &hasResult, &hasType);
      if (hasResult) indices_[one[hasType ? 1 : 0]] = instructions.size();
      instructions.push_back(one);
    }
  }

  [[nodiscard]] std::size_t indexOf(Word id) const {
    const auto found = indices_.find(id);
    return found == indices_.end() ? instructions.size() : found->second;
  }
  /// The instruction that defines an id.
  [[nodiscard]] Instruction operator[](Word id) const {
    const std::size_t index = indexOf(id);
    return index < instructions.size() ? instructions[index] : Instruction{};
  }
  [[nodiscard]] Instruction typeOf(Word value) const { return (*this)[(*this)[value][0]]; }
  [[nodiscard]] Instruction pointeeOf(Word pointer) const { return (*this)[typeOf(pointer)[2]]; }

  /// 0 unless it is a 32-bit number or a vector of them.
  [[nodiscard]] Word componentsOf(const Instruction& type) const {
    const Instruction scalar = type.op == spv::OpTypeVector ? (*this)[type[1]] : type;
    if ((scalar.op != spv::OpTypeInt && scalar.op != spv::OpTypeFloat) || scalar[1] != 32) return 0;
    return type.op == spv::OpTypeVector ? type[2] : 1;
  }

  std::vector<Instruction> instructions;

 private:
  std::unordered_map<Word, std::size_t> indices_;
};

/// What one component of a value is.
struct Fact {
  enum class Kind : std::uint8_t {
    Unknown,
    Constant,
    Position,  ///< A float that is at least the pixel's coordinate, and less than the next one.
    Pixel,     ///< That coordinate as an integer, plus `number`.
    Layer,
    View,
    Sample
  };
  Kind kind = Kind::Unknown;
  Word axis = 0;
  Word number = 0;

  bool operator==(const Fact&) const = default;
  [[nodiscard]] Fact plus(const Fact& other) const {
    if (kind == Kind::Constant && other.kind == Kind::Pixel)
      return {other.kind, other.axis, number + other.number};
    const bool adds = other.kind == Kind::Constant && (kind == Kind::Pixel || kind == Kind::Constant);
    return adds ? Fact{kind, axis, number + other.number} : Fact{};
  }
};
using Kind = Fact::Kind;
constexpr Fact zero{Kind::Constant};

/// The operands that may be pointers. Those of an instruction that is not known all may.
std::span<const Word> pointersAmong(const Module& module, const Instruction& one) {
  switch (one.op) {
    case spv::OpVariable:
    case spv::OpFunctionParameter:
    case spv::OpFunction:
    case spv::OpCompositeExtract:
    case spv::OpVectorShuffle:
    case spv::OpLine:
    case spv::OpSelectionMerge:
    case spv::OpLoopMerge:
    case spv::OpSwitch: return {};
    case spv::OpCompositeInsert: return one.from(2).first(std::min<std::size_t>(one.from(2).size(), 1));
    case spv::OpExtInst: {
      // The words of "NonSemantic.", the sets of debug information.
      constexpr std::array<Word, 3> nonSemantic{0x536E6F4E, 0x6E616D65, 0x2E636974};
      const std::span<const Word> name = module[one[2]].from(1);
      const bool isDebug = name.size() > 3 && std::ranges::equal(name.first(3), nonSemantic);
      return isDebug ? std::span<const Word>{} : one.from(4);
    }
    default: return one.operands;
  }
}

class Values {
 public:
  explicit Values(const Module& module) : module_(module) {
    for (const Instruction& one : module.instructions) declare(one);
    for (const Instruction& one : module.instructions) {
      if (one.op == spv::OpFunctionCall) passArguments(one);
    }
    for (const Instruction& one : module.instructions) noteWrites(one);
  }

  Fact of(Word id, Word component) {
    constexpr int deepest = 200;
    const auto [entry, isNew] = facts_.try_emplace({id, component});
    if (!isNew || depth_ > deepest || component >= module_.componentsOf(module_.typeOf(id)))
      return entry->second;
    ++depth_;
    const Fact fact = evaluate(module_[id], component);
    --depth_;
    return entry->second = fact.kind == Kind::Position && relaxed_.contains(id) ? Fact{} : fact;
  }

 private:
  /// A variable, or one component of it.
  struct Place {
    Word variable = 0;
    std::optional<Word> component{};
  };
  /// All that may be written to a variable, and to those that share a parameter with it.
  struct Contents {
    std::vector<std::pair<Word, std::optional<Word>>> stores;  ///< A value, and the component that gets it.
    std::vector<Word> inputs;
    bool escapes = false;
  };

  void declare(const Instruction& one) {
    if (one.op == spv::OpDecorate && one[1] == spv::DecorationBuiltIn) builtIns_[one[0]] = one[2];
    if (one.op == spv::OpDecorate && one[1] == spv::DecorationRelaxedPrecision) relaxed_.insert(one[0]);
    if (one.op == spv::OpReturnValue) sources_[one.function].push_back(one[0]);
    if (one.op == spv::OpFunctionParameter) parameters_[one.function].push_back(one[1]);
    if (one.op != spv::OpVariable && one.op != spv::OpFunctionParameter) return;
    const Instruction type = module_[one[0]];
    const bool isOwn = type[1] == spv::StorageClassFunction || type[1] == spv::StorageClassPrivate ||
                       type[1] == spv::StorageClassInput;
    if (type.op == spv::OpTypePointer && isOwn && module_.componentsOf(module_[type[2]]) != 0)
      sameAs_[one[1]] = one[1];
  }

  Word representative(Word variable) {
    while (sameAs_[variable] != variable) variable = sameAs_[variable] = sameAs_[sameAs_[variable]];
    return variable;
  }

  void passArguments(const Instruction& call) {
    const std::vector<Word>& parameters = parameters_[call[2]];
    for (std::size_t index = 0; index < parameters.size(); ++index) {
      const Word argument = call[3 + index];
      sources_[parameters[index]].push_back(argument);
      if (sameAs_.contains(argument) && sameAs_.contains(parameters[index])) {
        const Word joined = representative(parameters[index]);
        sameAs_[representative(argument)] = joined;
      } else {
        strays_.insert({argument, parameters[index]});
      }
    }
  }

  /// The base of an access chain counts as an ordinary operand unless this finds the place.
  std::optional<Place> placeOf(Word pointer) {
    std::optional<Place> place(std::in_place);
    if (sameAs_.contains(pointer)) {
      place->variable = representative(pointer);
      return place;
    }
    const Instruction chain = module_[pointer];
    if ((chain.op != spv::OpAccessChain && chain.op != spv::OpInBoundsAccessChain) ||
        chain.operands.size() != 4 || !sameAs_.contains(chain[2]) || module_[chain[3]].op != spv::OpConstant)
      return std::nullopt;
    return Place{representative(chain[2]), module_[chain[3]][2]};
  }

  void escape(Word pointer) {
    if (const std::optional<Place> place = placeOf(pointer)) contents_[place->variable].escapes = true;
  }

  void noteWrites(const Instruction& one) {
    if (one.op == spv::OpVariable && sameAs_.contains(one[1])) {
      Contents& contents = contents_[representative(one[1])];
      if (one[2] == spv::StorageClassInput) contents.inputs.push_back(one[1]);
      if (one[3] != 0) contents.stores.emplace_back(one[3], std::nullopt);
    }
    if (one.op == spv::OpVariable) escape(one[3]);
    if (one.function == 0 || one.op == spv::OpLoad) return;
    if (one.op == spv::OpStore) {
      if (const std::optional<Place> place = placeOf(one[0]))
        contents_[place->variable].stores.emplace_back(one[1], place->component);
      return escape(one[1]);
    }
    const bool passes = one.op == spv::OpFunctionCall || one.op == spv::OpFunctionParameter;
    if ((one.op == spv::OpAccessChain || one.op == spv::OpInBoundsAccessChain) && placeOf(one[1])) return;
    for (const Word operand : passes ? one.operands : pointersAmong(module_, one)) {
      if (!passes || strays_.contains(operand)) escape(operand);
    }
  }

  [[nodiscard]] Fact ofInput(Word variable, Word component) const {
    const auto found = builtIns_.find(variable);
    if (found == builtIns_.end() || relaxed_.contains(variable)) return {};
    switch (found->second) {
      case spv::BuiltInFragCoord: return component < 2 ? Fact{Kind::Position, component} : Fact{};
      case spv::BuiltInLayer: return {Kind::Layer};
      case spv::BuiltInViewIndex: return {Kind::View};
      case spv::BuiltInSampleId: return {Kind::Sample};
      default: return {};
    }
  }

  static Fact agreed(const std::vector<Fact>& facts) {
    const bool agree = !facts.empty() && std::ranges::count(facts, facts.front()) == std::ssize(facts);
    return agree ? facts.front() : Fact{};
  }

  Fact agreed(std::span<const Word> ids, Word component, std::size_t step = 1) {
    std::vector<Fact> facts;
    for (std::size_t index = 0; index < ids.size(); index += step) facts.push_back(of(ids[index], component));
    return agreed(facts);
  }

  /// A shader is taken to write a variable before it reads it.
  Fact load(Word pointer, Word component) {
    const std::optional<Place> place = placeOf(pointer);
    if (!place || contents_[place->variable].escapes) return {};
    component = place->component.value_or(component);
    const Contents& contents = contents_[place->variable];
    std::vector<Fact> facts;
    facts.reserve(contents.inputs.size() + contents.stores.size());
    for (const Word input : contents.inputs) facts.push_back(ofInput(input, component));
    for (const auto& [value, only] : contents.stores) {
      if (!only || only == component) facts.push_back(of(value, only ? 0 : component));
    }
    const Fact fact = agreed(facts);
    return fact.kind == Kind::Position && relaxed_.contains(pointer) ? Fact{} : fact;
  }

  /// Of these values, laid end to end.
  Fact among(std::span<const Word> parts, Word component) {
    for (const Word part : parts) {
      const Word count = module_.componentsOf(module_.typeOf(part));
      if (count == 0) break;
      if (component < count) return of(part, component);
      component -= count;
    }
    return {};
  }

  [[nodiscard]] bool roundsDown(const Instruction& one) const {
    // The first word of "GLSL.std.450".
    constexpr Word glsl = 0x4C534C47;
    return module_[one[2]][1] == glsl && (one[3] == GLSLstd450Floor || one[3] == GLSLstd450Trunc);
  }

  Fact convert(const Instruction& one, Word component) {
    const Fact fact = of(one[one.op == spv::OpExtInst ? 4 : 2], component);
    if (one.op == spv::OpBitcast) return fact.kind == Kind::Position ? Fact{} : fact;
    if (one.op == spv::OpConvertSToF || one.op == spv::OpConvertUToF)
      return fact.kind == Kind::Pixel && fact.number == 0 ? Fact{Kind::Position, fact.axis} : Fact{};
    if (fact.kind != Kind::Position) return {};
    return one.op == spv::OpExtInst ? fact : Fact{Kind::Pixel, fact.axis};
  }

  Fact evaluate(const Instruction& one, Word component) {
    switch (one.op) {
      case spv::OpConstant: return {Kind::Constant, 0, one[2]};
      case spv::OpConstantNull: return zero;
      case spv::OpConstantComposite:
      case spv::OpCompositeConstruct: return among(one.from(2), component);
      case spv::OpCompositeExtract: return one.operands.size() == 4 ? of(one[2], one[3]) : Fact{};
      case spv::OpCompositeInsert: return one[4] == component ? of(one[2], 0) : of(one[3], component);
      case spv::OpVectorShuffle: return among(std::array{one[2], one[3]}, one[4 + component]);
      case spv::OpCopyObject: return of(one[2], component);
      case spv::OpLoad: return load(one[2], component);
      case spv::OpSelect: return agreed(one.from(3), component);
      case spv::OpPhi: return agreed(one.from(2), component, 2);
      case spv::OpFunctionParameter: return agreed(sources_[one[1]], component);
      case spv::OpFunctionCall: return agreed(sources_[one[2]], component);
      case spv::OpIAdd: return of(one[2], component).plus(of(one[3], component));
      case spv::OpISub: {
        const Fact taken = of(one[3], component);
        return taken.kind == Kind::Constant
                   ? of(one[2], component).plus({Kind::Constant, 0, 0 - taken.number})
                   : Fact{};
      }
      case spv::OpExtInst: return roundsDown(one) ? convert(one, component) : Fact{};
      case spv::OpBitcast:
      case spv::OpConvertFToS:
      case spv::OpConvertFToU:
      case spv::OpConvertSToF:
      case spv::OpConvertUToF: return convert(one, component);
      default: return {};
    }
  }

  const Module& module_;
  std::map<Word, Word> builtIns_;
  std::set<Word> relaxed_;  ///< With less precision, a position may round up to the next pixel.
  std::map<Word, std::vector<Word>> parameters_;
  std::map<Word, std::vector<Word>> sources_;  ///< The arguments of a parameter, or what a function returns.
  std::map<Word, Word> sameAs_;                ///< Disjoint sets of the variables that are followed.
  std::set<Word> strays_;                      ///< Arguments and parameters that meet one which is not.
  std::map<Word, Contents> contents_;
  std::map<std::pair<Word, Word>, Fact> facts_;
  int depth_ = 0;
};

/// The operands of an instruction that names one texel.
struct Address {
  Instruction image;  ///< Its type.
  Word coordinate = 0;
  Word lod = 0;
  Word offset = 0;
  Word sample = 0;
};

/// `rest` is a mask of image operands, and those.
std::optional<Address> withOperands(Address address, std::span<const Word> rest) {
  if (rest.empty()) return address;
  const Word known = spv::ImageOperandsLodMask | spv::ImageOperandsConstOffsetMask |
                     spv::ImageOperandsOffsetMask | spv::ImageOperandsSampleMask;
  // From MakeTexelAvailable to Nontemporal. Their operands come last.
  constexpr Word noBearing = 0x7F00;
  const Word mask = rest[0];
  if ((mask & ~(known | noBearing)) != 0 || std::ssize(rest) <= std::popcount(mask & known))
    return std::nullopt;
  std::size_t next = 1;
  if ((mask & spv::ImageOperandsLodMask) != 0) address.lod = rest[next++];
  if ((mask & (spv::ImageOperandsConstOffsetMask | spv::ImageOperandsOffsetMask)) != 0)
    address.offset = rest[next++];
  if ((mask & spv::ImageOperandsSampleMask) != 0) address.sample = rest[next];
  return address;
}

/// Sampling has none, since a sampler may filter.
std::optional<Address> addressOf(const Module& module, const Instruction& one) {
  switch (one.op) {
    case spv::OpImageFetch:
    case spv::OpImageRead:
    case spv::OpImageSparseFetch:
    case spv::OpImageSparseRead: return withOperands({module.typeOf(one[2]), one[3]}, one.from(4));
    case spv::OpImageWrite: return withOperands({module.typeOf(one[0]), one[1]}, one.from(3));
    default: break;
  }
  const bool isAtomic = (one.op >= spv::OpAtomicLoad && one.op <= spv::OpAtomicXor) ||
                        one.op == spv::OpAtomicFMinEXT || one.op == spv::OpAtomicFMaxEXT ||
                        one.op == spv::OpAtomicFAddEXT;
  const Instruction pointer = isAtomic ? module[one[one.op == spv::OpAtomicStore ? 0 : 2]] : Instruction{};
  if (pointer.op != spv::OpImageTexelPointer) return std::nullopt;
  return Address{.image = module.pointeeOf(pointer[2]), .coordinate = pointer[3], .sample = pointer[4]};
}

Texel texelAt(const Address& address, Values& values) {
  const Instruction& image = address.image;
  if (image.op != spv::OpTypeImage || image[2] != spv::Dim2D) return Texel::Unknown;
  const auto orZero = [&](Word id, Word component) { return id == 0 ? zero : values.of(id, component); };
  bool isOwn =
      orZero(address.lod, 0) == zero && (image[5] == 0 || orZero(address.sample, 0).kind == Kind::Sample);
  for (const Word axis : {0U, 1U}) {
    const Fact fact = values.of(address.coordinate, axis).plus(orZero(address.offset, axis));
    if (fact.kind != Kind::Unknown && fact != Fact{Kind::Pixel, axis}) return Texel::Other;
    isOwn = isOwn && fact.kind == Kind::Pixel;
  }
  if (!isOwn) return Texel::Unknown;
  const Fact layer = image[4] == 0 ? zero : values.of(address.coordinate, 2);
  if (layer == zero) return Texel::Own;
  if (layer.kind == Kind::Layer) return Texel::OwnLayer;
  return layer.kind == Kind::View ? Texel::OwnView : Texel::Unknown;
}

std::vector<Word> calleesOf(const Module& module, const Instruction& one) {
  if (one.op == spv::OpFunctionCall) return {one[2]};
  std::vector<Word> callees;
  for (const Word operand : mayCallBack(one.op) ? one.operands : std::span<const Word>{}) {
    if (module[operand].op == spv::OpFunction) callees.push_back(operand);
  }
  return callees;
}

/// For each instruction, whether some path reaches it before the interlock begins or after it ends.
std::vector<bool> outsideInterlock(const Module& module, Word entry) {
  const std::vector<Instruction>& all = module.instructions;
  const bool calleeEnds = std::ranges::any_of(all, [&](const Instruction& one) {
    return one.op == spv::OpEndInvocationInterlockEXT && one.function != entry;
  });
  std::vector<std::size_t> starts{module.indexOf(entry)};
  for (std::size_t index = 0; index < all.size(); ++index) {
    if (all[index].op == spv::OpEndInvocationInterlockEXT ||
        (calleeEnds && all[index].op == spv::OpFunctionCall))
      starts.push_back(index + 1);
  }
  std::vector<bool> outside(all.size());
  while (!starts.empty()) {
    std::size_t index = starts.back();
    starts.pop_back();
    for (; index < all.size() && !outside[index]; ++index) {
      const Instruction& one = all[index];
      outside[index] = true;
      for (const Word callee : calleesOf(module, one)) starts.push_back(module.indexOf(callee));
      const bool branches =
          one.op == spv::OpBranch || one.op == spv::OpBranchConditional || one.op == spv::OpSwitch;
      for (const Word target : branches ? one.operands : std::span<const Word>{}) {
        if (module[target].op == spv::OpLabel) starts.push_back(module.indexOf(target));
      }
      const bool leaves = one.op == spv::OpReturn || one.op == spv::OpReturnValue || one.op == spv::OpKill ||
                          one.op == spv::OpTerminateInvocation || one.op == spv::OpUnreachable;
      if (branches || leaves || one.op == spv::OpBeginInvocationInterlockEXT) break;
    }
  }
  return outside;
}

const char* interlockOf(const Module& module, Word entry) {
  for (const Instruction& one : module.instructions) {
    if (one.op != spv::OpExecutionMode || one[0] != entry) continue;
    switch (one[1]) {
      case spv::ExecutionModeSampleInterlockOrderedEXT:
      case spv::ExecutionModeSampleInterlockUnorderedEXT: return "sample";
      case spv::ExecutionModePixelInterlockOrderedEXT:
      case spv::ExecutionModePixelInterlockUnorderedEXT:
      case spv::ExecutionModeShadingRateInterlockOrderedEXT:
      case spv::ExecutionModeShadingRateInterlockUnorderedEXT: return "pixel";
      default: break;
    }
  }
  return nullptr;
}

}  // namespace
}  // namespace fragment

std::string Locality::json() const {
  constexpr std::array names{"", "own", "own-layer", "own-view", "other"};
  std::string text = interlocked ? R"(,"interlocked":true)" : "";
  if (texel != Texel::Unknown)
    text.append(R"(,"texel":")").append(names.at(static_cast<std::size_t>(texel))) += '"';
  return text;
}

FragmentFlow::FragmentFlow(std::span<const std::uint32_t> code, std::uint32_t entry) {
  const fragment::Module module(code);
  const std::vector<fragment::Instruction>& all = module.instructions;
  if (std::ranges::none_of(all, [&](const fragment::Instruction& one) {
        return one.op == spv::OpEntryPoint && one[0] == spv::ExecutionModelFragment && one[1] == entry;
      }))
    return;
  interlock_ = fragment::interlockOf(module, entry);
  const std::vector<bool> outside =
      interlock_ != nullptr ? fragment::outsideInterlock(module, entry) : std::vector(all.size(), true);
  std::optional<fragment::Values> values;
  for (std::size_t index = 0; index < all.size(); ++index) {
    Locality locality{.interlocked = !outside[index]};
    if (const std::optional<fragment::Address> address = fragment::addressOf(module, all[index]))
      locality.texel = fragment::texelAt(*address, values ? *values : values.emplace(module));
    if (locality != Locality{})
      localities_[static_cast<std::size_t>(all[index].operands.data() - code.data())] = locality;
  }
}

Locality FragmentFlow::at(std::size_t offset) const {
  const auto found = localities_.find(offset);
  return found == localities_.end() ? Locality{} : found->second;
}

}  // namespace passproof::capture
