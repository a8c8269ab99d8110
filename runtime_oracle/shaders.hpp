// Shaders that make exactly the given accesses.
#pragma once

#include "runtime_oracle/rig.hpp"

namespace passproof::oracle {

/// One access as a shader makes it.
struct Operand {
  enum class Kind : std::uint8_t { Input, Sampled, Image, Uniform, Buffer, Attribute, Index, Capture };
  Kind kind;
  StageMask stage;
  bool writes = false;
  bool atomic = false;
  bool commutes = false;  ///< The control needs atomics whose order does not show.
  bool mirrored = false;
  bool secondFragment = false;
  std::optional<std::uint32_t> view{};
  // Of an image.
  AspectMask aspect = aspect::color;
  bool multisampled = false;
  std::uint32_t inputIndex = 0;
  Words words{};              ///< Of a buffer, counted from the start of its binding.
  std::uint32_t binding = 0;  ///< Binding 0 holds the probes.
  std::uint32_t probe = 0;    ///< Counted from the start of that binding.
};

struct Shading {
  std::vector<Operand> operands;
  std::set<std::uint32_t> outputs;
  bool earlyTests = false;
  bool lateTests = false;
  bool discardsFirstFragment = false;
  Interlock interlock = Interlock::None;

  /// Those that make an access.
  [[nodiscard]] StageMask stages() const;
};

struct PushConstants {
  std::uint32_t firstTag;
  std::uint32_t secondTag;
  std::uint32_t delay;  ///< Rounds of arithmetic before the accesses.
  std::uint32_t zero;   ///< Keeps a compiler from dropping those.
  std::uint32_t planeWidth;
  std::uint32_t planeSize;
  std::uint32_t mirror;  ///< The sum of two columns that mirror each other.
  VkRect2D grid;         ///< The pixels of a dispatch, or along x the instances of a mesh draw.
};
constexpr std::uint32_t workgroupSide = 8;

/// GLSL for one stage. A draw is one triangle for each instance.
VkShaderStageFlagBits shaderStageOf(StageMask stage);
std::string shaderSource(const Shading& shading, StageMask stage);
std::vector<std::uint32_t> compile(const std::string& source, StageMask stage);

}  // namespace passproof::oracle
