#include "capture/module_survey.hpp"

#include <algorithm>
#include <array>
#include <spirv_cross/spirv.hpp>
#include <string_view>

namespace passproof::capture {
namespace {

constexpr std::size_t headerWords = 5;
constexpr std::uint32_t opExtInstWithForwardRefs = 4433;
constexpr std::uint32_t opTypeCooperativeMatrix = 4456;
constexpr std::uint32_t opTypeCooperativeVector = 5288;
constexpr std::uint32_t opConstantCompositeReplicate = 4461;
constexpr std::uint32_t opSpecConstantCompositeReplicate = 4462;

constexpr auto hidingExtensions = std::to_array<std::string_view>(
    {"SPV_EXT_shader_tile_image", "SPV_QCOM_tile_shading", "SPV_EXT_descriptor_heap",
     "SPV_NV_bindless_texture", "SPV_ARM_tensors", "SPV_ARM_graph"});

std::string literalIn(std::span<const std::uint32_t> words) {
  std::string text;
  for (const std::uint32_t word : words) {
    for (unsigned shift = 0; shift < 32; shift += 8) {
      const auto letter = static_cast<char>(word >> shift);
      if (letter == '\0') return text;
      text += letter;
    }
  }
  return text;
}

void addInstruction(std::vector<std::uint32_t>& code, std::uint32_t op,
                    std::span<const std::uint32_t> operands) {
  code.push_back(static_cast<std::uint32_t>(operands.size() + 1) << spv::WordCountShift | op);
  code.insert(code.end(), operands.begin(), operands.end());
}

}  // namespace

ModuleSurvey survey(std::span<const std::uint32_t> code) {
  if (code.size() < headerWords || code[0] != spv::MagicNumber) return {};
  ModuleSurvey found;
  found.older.reserve(code.size());
  found.older.assign(code.begin(), code.begin() + headerWords);
  for (auto rest = code.subspan(headerWords); !rest.empty();) {
    const std::size_t count = rest[0] >> spv::WordCountShift;
    if (count == 0 || count > rest.size()) return {};
    std::uint32_t op = rest[0] & spv::OpCodeMask;
    std::span<const std::uint32_t> operands = rest.subspan(1, count - 1);
    rest = rest.subspan(count);
    found.isSpecializable |= op == spv::OpDecorate && count > 2 && operands[1] == spv::DecorationSpecId;
    if (op == spv::OpExtension) {
      const auto* known = std::ranges::find(hidingExtensions, literalIn(operands));
      if (known != hidingExtensions.end()) found.hiddenAccesses = *known;
    } else if ((op == spv::OpDecorate && count == 4 && operands[1] == spv::DecorationXfbBuffer) ||
               (op == spv::OpMemberDecorate && count == 5 && operands[2] == spv::DecorationXfbBuffer)) {
      found.captures |= 1U << std::min(operands.back(), 31U);
    } else if (op == spv::OpEntryPoint && count > 3) {
      found.entries.push_back({operands[0], operands[1], literalIn(operands.subspan(2))});
    } else if ((op == opTypeCooperativeMatrix || op == opTypeCooperativeVector) && count > 1) {
      op = spv::OpTypeBool;
      operands = operands.first(1);
    } else if (count > 2 && (op == opConstantCompositeReplicate || op == opSpecConstantCompositeReplicate ||
                             op == opExtInstWithForwardRefs)) {
      op = spv::OpUndef;
      operands = operands.first(2);
    }
    addInstruction(found.older, op, operands);
  }
  return found;
}

}  // namespace passproof::capture
