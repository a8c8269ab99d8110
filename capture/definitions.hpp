// A SPIR-V module's instructions by their result ids, with what specialization decides of them.
#pragma once

#include <vulkan/vulkan_core.h>

#include <cstdint>
#include <map>
#include <optional>
#include <span>
#include <spirv_cross/spirv.hpp>
#include <tuple>
#include <unordered_map>
#include <unordered_set>
#include <vector>

namespace passproof::capture {

class Definitions {
 public:
  using Id = std::uint32_t;
  struct Instruction {
    spv::Op op = spv::OpNop;
    std::span<const std::uint32_t> operands{};

    /// 0, which is no id, beyond the last.
    std::uint32_t operator[](std::size_t index) const {
      return index < operands.size() ? operands[index] : 0;
    }
  };
  static constexpr std::uint32_t noMember = ~0U;

  /// The instructions of `code` must fill it, and it must outlive this. Without `specialization`, each
  /// constant has its default.
  Definitions(std::span<const std::uint32_t> code, const VkSpecializationInfo* specialization);

  /// OpNop if there is none.
  [[nodiscard]] Instruction of(Id id) const;
  /// The first literal of a decoration, or 0 if it has none.
  [[nodiscard]] std::optional<std::uint32_t> decoration(Id id, spv::Decoration kind,
                                                        std::uint32_t member = noMember) const;
  /// Of a Boolean or a 32-bit integer that constants decide.
  [[nodiscard]] std::optional<std::uint32_t> valueOf(Id id) const;
  /// For a value that is one component of the workgroup's id, which one.
  [[nodiscard]] std::optional<std::uint32_t> groupAxisOf(Id id) const;
  /// False if constants lead every branch past this block.
  [[nodiscard]] bool mayRun(Id label) const { return live_.contains(label); }

 private:
  void findNamedValues(std::span<const Instruction> all);
  void trace(Id id, Instruction instruction);
  void define(Instruction instruction, const VkSpecializationInfo* specialization);
  [[nodiscard]] std::optional<std::uint32_t> specialized(Id id, std::uint32_t fallback,
                                                         const VkSpecializationInfo* specialization) const;
  [[nodiscard]] std::optional<std::uint32_t> evaluate(Instruction operation) const;
  [[nodiscard]] std::vector<Id> successorsOf(Instruction terminator) const;

  std::unordered_map<Id, Instruction> instructions_;
  std::map<std::tuple<Id, std::uint32_t, std::uint32_t>, std::uint32_t> decorations_;
  std::unordered_map<Id, std::uint32_t> values_;
  std::unordered_map<Id, std::uint32_t> groupAxes_;
  /// The variables of functions that are stored once and otherwise only loaded, each with what is stored.
  std::unordered_map<Id, Id> namedValues_;
  std::unordered_set<Id> live_;
  bool hasGroups_ = false;  ///< Decoration groups are not followed, so a missing decoration tells nothing.
};

}  // namespace passproof::capture
