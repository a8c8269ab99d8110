// [interfaces-resources-layout] Decorations give every offset and stride. What lacks one is not narrowed.
#include "capture/block_layout.hpp"

#include <algorithm>

namespace passproof::capture {
namespace {

constexpr std::uint64_t unbounded = Extent::unbounded;

std::uint64_t times(std::uint64_t count, std::uint64_t stride) {
  return stride != 0 && count > unbounded / stride ? unbounded : count * stride;
}

/// A part of `size` bytes, whose offset in the outer one is from `first` to `last`.
Pointee within(const Pointee& outer, Definitions::Id type, std::uint64_t first, std::uint64_t last,
               std::uint64_t size) {
  const std::uint64_t begin = outer.extent.begin + first;
  if (begin >= unbounded || size == 0) return {};
  const std::uint64_t spread = std::min(unbounded, outer.spread + last - first);
  return {type, {begin, std::min(unbounded, begin + spread + size), spread == 0 && size < unbounded}, spread};
}

}  // namespace

Pointee BlockLayout::whole(Id block) {
  return module_->of(block).op == spv::OpTypeStruct ? within({}, block, 0, 0, sizeOf(block, {})) : Pointee{};
}

Pointee BlockLayout::part(const Pointee& outer, Id index) {
  const Definitions::Instruction type = module_->of(outer.type);
  const std::optional<std::uint32_t> value = module_->valueOf(index);
  const Pointee notNarrowed{0, {outer.extent.begin, outer.extent.end}};
  if (type.op == spv::OpTypeStruct) {
    const auto offset = value ? module_->decoration(outer.type, spv::DecorationOffset, *value) : std::nullopt;
    if (!offset) return notNarrowed;
    const Member member{outer.type, *value};
    const Id own = type[std::size_t{*value} + 1];
    // The elements of a matrix need not lie together.
    const bool narrows = !module_->decoration(outer.type, spv::DecorationMatrixStride, *value);
    return within(outer, narrows ? own : 0, *offset, *offset, sizeOf(own, member));
  }
  std::optional<std::uint64_t> stride = module_->decoration(outer.type, spv::DecorationArrayStride);
  if (type.op == spv::OpTypeVector) stride = sizeOf(type[1], {});
  if (!stride || outer.type == 0) return notNarrowed;
  const std::uint64_t size = sizeOf(type[1], {});
  if (value) return within(outer, type[1], times(*value, *stride), times(*value, *stride), size);
  // An index is in bounds, so the last element ends where its array does.
  if (outer.extent.end == unbounded) return within(outer, type[1], 0, unbounded, size);
  const std::uint64_t own = outer.extent.end - outer.extent.begin - outer.spread;
  return own < size ? notNarrowed : within(outer, type[1], 0, own - size, size);
}

/// Compilers and people both index past the end of an array that ends a block with one element, or that
/// leads up to a runtime array.
bool BlockLayout::runsOn(Member member) const {
  const Definitions::Instruction structure = module_->of(member.structure);
  const Definitions::Instruction array = module_->of(structure[std::size_t{member.index} + 1]);
  const Id next = structure[std::size_t{member.index} + 2];
  if (array.op != spv::OpTypeArray) return false;
  return next == 0 ? module_->valueOf(array[2]) == 1U : module_->of(next).op == spv::OpTypeRuntimeArray;
}

/// `member` is the one whose decorations tell a matrix's layout.
std::uint64_t BlockLayout::sizeOf(Id type, Member member, unsigned depth) {
  constexpr unsigned deepest = 64;
  const Definitions::Instruction one = module_->of(type);
  if (depth > deepest) return unbounded;
  switch (one.op) {
    case spv::OpTypeInt:
    case spv::OpTypeFloat: return (std::uint64_t{one[1]} + 7) / 8;
    case spv::OpTypePointer: return sizeof(VkDeviceAddress);
    case spv::OpTypeVector: return times(one[2], sizeOf(one[1], {}, depth + 1));
    case spv::OpTypeStruct: return sizeOfStructure(type, depth);
    case spv::OpTypeMatrix: {
      const auto stride = module_->decoration(member.structure, spv::DecorationMatrixStride, member.index);
      const Definitions::Instruction column = module_->of(one[1]);
      const bool byRow =
          module_->decoration(member.structure, spv::DecorationRowMajor, member.index).has_value();
      const std::uint64_t line = times(byRow ? one[2] : column[2], sizeOf(column[1], {}, depth + 1));
      return stride ? std::min(unbounded, times((byRow ? column[2] : one[2]) - 1, *stride) + line)
                    : unbounded;
    }
    case spv::OpTypeArray: {
      const auto stride = module_->decoration(type, spv::DecorationArrayStride);
      const std::uint32_t length = module_->valueOf(one[2]).value_or(0);
      if (!stride || length == 0 || runsOn(member)) return unbounded;
      return std::min(unbounded, times(length - 1, *stride) + sizeOf(one[1], member, depth + 1));
    }
    default: return unbounded;
  }
}

std::uint64_t BlockLayout::sizeOfStructure(Id type, unsigned depth) {
  if (const auto known = sizes_.find(type); known != sizes_.end()) return known->second;
  const Definitions::Instruction structure = module_->of(type);
  // In a malformed module it may hold itself.
  sizes_[type] = unbounded;
  std::uint64_t end = 0;
  for (std::uint32_t index = 0; index + 1 < structure.operands.size(); ++index) {
    const std::optional<std::uint32_t> offset = module_->decoration(type, spv::DecorationOffset, index);
    end =
        std::max(end, offset ? *offset + sizeOf(structure[index + 1], {type, index}, depth + 1) : unbounded);
  }
  return sizes_[type] = std::min(end, unbounded);
}

std::vector<Extent> joined(std::vector<Extent> extents, std::size_t most) {
  std::ranges::sort(extents);
  std::vector<Extent> result;
  for (const Extent& one : extents) {
    if (result.empty() || result.back().end < one.begin) result.push_back(one);
    result.back().end = std::max(result.back().end, one.end);
    result.back().isExact = result.back().isExact && one.isExact;
  }
  if (result.size() > most) return {{result.front().begin, result.back().end}};
  return result;
}

}  // namespace passproof::capture
