#include "capture/definitions.hpp"

#include <algorithm>
#include <cstring>

namespace passproof::capture {
namespace {

using Word = std::uint32_t;

/// Nothing where SPIR-V leaves the result undefined, and for the signed forms on negative numbers.
std::optional<Word> divided(spv::Op op, Word a, Word b) {
  constexpr Word signBit = 1U << 31U;
  const bool isSigned = op == spv::OpSDiv || op == spv::OpSRem || op == spv::OpSMod;
  if (b == 0 || (isSigned && ((a | b) & signBit) != 0)) return std::nullopt;
  return op == spv::OpUDiv || op == spv::OpSDiv ? a / b : a % b;
}

std::optional<Word> shifted(spv::Op op, Word a, Word b) {
  if (b >= 32) return std::nullopt;
  if (op == spv::OpShiftRightArithmetic) return static_cast<Word>(static_cast<std::int32_t>(a) >> b);
  return op == spv::OpShiftLeftLogical ? a << b : a >> b;
}

std::optional<bool> compared(spv::Op op, Word a, Word b) {
  const auto left = static_cast<std::int32_t>(a);
  const auto right = static_cast<std::int32_t>(b);
  switch (op) {
    case spv::OpIEqual:
    case spv::OpLogicalEqual: return a == b;
    case spv::OpINotEqual:
    case spv::OpLogicalNotEqual: return a != b;
    case spv::OpULessThan: return a < b;
    case spv::OpULessThanEqual: return a <= b;
    case spv::OpUGreaterThan: return a > b;
    case spv::OpUGreaterThanEqual: return a >= b;
    case spv::OpSLessThan: return left < right;
    case spv::OpSLessThanEqual: return left <= right;
    case spv::OpSGreaterThan: return left > right;
    case spv::OpSGreaterThanEqual: return left >= right;
    default: return std::nullopt;
  }
}

std::optional<Word> combined(spv::Op op, Word a, Word b) {
  switch (op) {
    case spv::OpIAdd: return a + b;
    case spv::OpISub: return a - b;
    case spv::OpIMul: return a * b;
    case spv::OpLogicalAnd:
    case spv::OpBitwiseAnd: return a & b;
    case spv::OpLogicalOr:
    case spv::OpBitwiseOr: return a | b;
    case spv::OpBitwiseXor: return a ^ b;
    case spv::OpUDiv:
    case spv::OpSDiv:
    case spv::OpUMod:
    case spv::OpSRem:
    case spv::OpSMod: return divided(op, a, b);
    case spv::OpShiftLeftLogical:
    case spv::OpShiftRightLogical:
    case spv::OpShiftRightArithmetic: return shifted(op, a, b);
    default: break;
  }
  const std::optional<bool> holds = compared(op, a, b);
  return holds ? std::optional(*holds ? 1U : 0U) : std::nullopt;
}

}  // namespace

Definitions::Definitions(std::span<const Word> code, const VkSpecializationInfo* specialization) {
  constexpr std::size_t header = 5;
  std::vector<Instruction> all;
  for (auto rest = code.subspan(std::min(header, code.size())); !rest.empty();) {
    const Instruction one{static_cast<spv::Op>(rest[0] & spv::OpCodeMask),
                          rest.subspan(1, (rest[0] >> spv::WordCountShift) - 1)};
    rest = rest.subspan(one.operands.size() + 1);
    all.push_back(one);
  }
  findNamedValues(all);
  std::unordered_map<Id, Instruction> terminators;
  std::vector<Id> open;
  Id label = 0;
  for (const Instruction& one : all) {
    define(one, specialization);
    if (one.op == spv::OpLabel && label == 0) open.push_back(one[0]);
    if (one.op == spv::OpLabel || one.op == spv::OpFunction) label = one.op == spv::OpLabel ? one[0] : 0;
    if (one.op == spv::OpBranch || one.op == spv::OpBranchConditional || one.op == spv::OpSwitch)
      terminators[label] = one;
  }
  while (!open.empty()) {
    const Id next = open.back();
    open.pop_back();
    if (!live_.insert(next).second) continue;
    for (const Id successor : successorsOf(terminators[next])) open.push_back(successor);
  }
}

/// Without optimization, a compiler keeps each value that has a name in such a variable.
void Definitions::findNamedValues(std::span<const Instruction> all) {
  const auto code = std::ranges::find(all, spv::OpFunction, &Instruction::op);
  for (const Instruction& one : std::span(code, all.end())) {
    if (one.op == spv::OpVariable && one.operands.size() == 3) namedValues_.emplace(one[1], 0);
  }
  for (const Instruction& one : std::span(code, all.end())) {
    if (one.op == spv::OpLoad || one.op == spv::OpLine) continue;
    // Of a variable, only its initializer may be another.
    std::span<const Word> others =
        one.operands.subspan(one.op == spv::OpVariable ? std::min<std::size_t>(3, one.operands.size()) : 0);
    if (const auto stored = namedValues_.find(one[0]);
        one.op == spv::OpStore && stored != namedValues_.end() && stored->second == 0) {
      stored->second = one[1];
      others = others.subspan(1);
    }
    // A literal that is taken for one of them only leaves its value unknown.
    for (const Id other : others) namedValues_.erase(other);
  }
}

/// Follows a 32-bit value through loads and copies.
void Definitions::trace(Id id, Instruction instruction) {
  const auto isGroupId = [&](Id variable) {
    return decoration(variable, spv::DecorationBuiltIn) == Word{spv::BuiltInWorkgroupId};
  };
  const Instruction from = of(instruction[2]);
  std::optional<Word> axis;
  if (instruction.op == spv::OpCopyObject || instruction.op == spv::OpBitcast) {
    axis = groupAxisOf(instruction[2]);
  } else if (instruction.op == spv::OpCompositeExtract) {
    if (from.op == spv::OpLoad && isGroupId(from[2])) axis = instruction[3];
  } else if (instruction.op != spv::OpLoad) {
    return;
  } else if (const auto named = namedValues_.find(instruction[2]); named != namedValues_.end()) {
    axis = groupAxisOf(named->second);
    if (const std::optional<Word> value = valueOf(named->second)) values_[id] = *value;
  } else if ((from.op == spv::OpAccessChain || from.op == spv::OpInBoundsAccessChain) && isGroupId(from[2])) {
    axis = valueOf(from[3]);
  }
  if (axis && *axis < 3) groupAxes_[id] = *axis;
}

/// A definition stands before its uses, but for those of OpPhi, so one pass evaluates all.
void Definitions::define(Instruction instruction, const VkSpecializationInfo* specialization) {
  const spv::Op op = instruction.op;
  if (op == spv::OpDecorate) decorations_[{instruction[0], noMember, instruction[1]}] = instruction[2];
  if (op == spv::OpMemberDecorate)
    decorations_[{instruction[0], instruction[1], instruction[2]}] = instruction[3];
  hasGroups_ |= op == spv::OpDecorationGroup;
  bool hasResult = false;
  bool hasType = false;
  spv::HasResultAndType(op, &hasResult, &hasType);
  if (!hasResult) return;
  const Id id = instruction[hasType ? 1 : 0];
  instructions_[id] = instruction;
  const Instruction type = hasType ? of(instruction[0]) : Instruction{};
  if (type.op != spv::OpTypeBool && (type.op != spv::OpTypeInt || type[1] != 32)) return;
  const auto from = [&](std::size_t index) {
    return instruction.operands.subspan(std::min(index, instruction.operands.size()));
  };
  trace(id, instruction);
  std::optional<Word> value;
  switch (op) {
    case spv::OpConstantTrue: value = 1; break;
    case spv::OpConstantFalse:
    case spv::OpConstantNull:
    case spv::OpConstant: value = instruction[2]; break;
    case spv::OpSpecConstantTrue: value = specialized(id, 1, specialization); break;
    case spv::OpSpecConstantFalse:
    case spv::OpSpecConstant: value = specialized(id, instruction[2], specialization); break;
    case spv::OpSpecConstantOp:
      value = evaluate({static_cast<spv::Op>(instruction[2] & spv::OpCodeMask), from(3)});
      break;
    default: value = evaluate({op, from(2)});
  }
  if (value) values_[id] = type.op == spv::OpTypeBool ? std::min(*value, 1U) : *value;
}

std::optional<Word> Definitions::specialized(Id id, Word fallback,
                                             const VkSpecializationInfo* specialization) const {
  if (hasGroups_) return std::nullopt;
  const std::optional<Word> constantId = decoration(id, spv::DecorationSpecId);
  if (specialization == nullptr || !constantId) return fallback;
  for (const VkSpecializationMapEntry& entry :
       std::span(specialization->pMapEntries, specialization->mapEntryCount)) {
    if (entry.constantID != *constantId) continue;
    Word value = 0;
    if (entry.size != sizeof value || entry.offset + entry.size > specialization->dataSize)
      return std::nullopt;
    const std::span data(static_cast<const std::byte*>(specialization->pData), specialization->dataSize);
    std::memcpy(&value, &data[entry.offset], sizeof value);
    return value;
  }
  return fallback;
}

std::optional<Word> Definitions::evaluate(Instruction operation) const {
  const std::optional<Word> a = valueOf(operation[0]);
  const std::optional<Word> b = valueOf(operation[1]);
  if (operation.op == spv::OpLogicalAnd && (a == 0U || b == 0U)) return 0;
  if (operation.op == spv::OpLogicalOr && (a == 1U || b == 1U)) return 1;
  if (!a) return std::nullopt;
  switch (operation.op) {
    case spv::OpCopyObject:
    case spv::OpBitcast: return a;
    case spv::OpLogicalNot: return *a ^ 1U;
    case spv::OpNot: return ~*a;
    case spv::OpSNegate: return 0U - *a;
    case spv::OpSelect: return *a != 0 ? b : valueOf(operation[2]);
    default: return b ? combined(operation.op, *a, *b) : std::nullopt;
  }
}

std::vector<Definitions::Id> Definitions::successorsOf(Instruction terminator) const {
  const std::optional<Word> chosen = terminator.op == spv::OpBranch ? std::nullopt : valueOf(terminator[0]);
  if (chosen && terminator.op == spv::OpBranchConditional) return {terminator[*chosen != 0 ? 1 : 2]};
  if (chosen) {
    for (std::size_t index = 2; index < terminator.operands.size(); index += 2) {
      if (terminator[index] == *chosen) return {terminator[index + 1]};
    }
    return {terminator[1]};
  }
  // A literal that is taken for a label can only add a block.
  std::vector<Id> labels;
  for (const Id operand : terminator.operands) {
    if (of(operand).op == spv::OpLabel) labels.push_back(operand);
  }
  return labels;
}

Definitions::Instruction Definitions::of(Id id) const {
  const auto found = instructions_.find(id);
  return found == instructions_.end() ? Instruction{} : found->second;
}

std::optional<Word> Definitions::decoration(Id id, spv::Decoration kind, Word member) const {
  const auto found = decorations_.find({id, member, kind});
  return found == decorations_.end() || hasGroups_ ? std::nullopt : std::optional(found->second);
}

std::optional<Word> Definitions::groupAxisOf(Id id) const {
  const auto found = groupAxes_.find(id);
  return found == groupAxes_.end() ? std::nullopt : std::optional(found->second);
}

std::optional<Word> Definitions::valueOf(Id id) const {
  const auto found = values_.find(id);
  return found == values_.end() ? std::nullopt : std::optional(found->second);
}

}  // namespace passproof::capture
