// Which texel each image instruction of a fragment shader touches, and which instructions lie in its
// interlock.
#pragma once

#include <compare>
#include <cstdint>
#include <span>
#include <string>
#include <unordered_map>

namespace passproof::capture {

/// Of one instruction. The default is true of any.
struct Locality {
  enum class Texel : std::uint8_t {
    Unknown,
    Own,       ///< That at the fragment's pixel and sample, in the view's first level and layer.
    OwnLayer,  ///< Likewise, but in the layer that the built-in Layer gives.
    OwnView,   ///< Likewise with ViewIndex.
    Other,     ///< One that constants put elsewhere.
  };
  Texel texel = Texel::Unknown;
  bool interlocked = false;

  auto operator<=>(const Locality&) const = default;
  /// Members of a JSON object, each with a comma before it.
  [[nodiscard]] std::string json() const;
};

class FragmentFlow {
 public:
  /// It finds nothing unless the function is a fragment shader's entry point.
  FragmentFlow(std::span<const std::uint32_t> code, std::uint32_t entry);

  /// `offset` is that of the instruction's first operand.
  [[nodiscard]] Locality at(std::size_t offset) const;
  /// "pixel" or "sample" for the kind of its interlock, and otherwise null.
  [[nodiscard]] const char* interlock() const { return interlock_; }

 private:
  std::unordered_map<std::size_t, Locality> localities_;
  const char* interlock_ = nullptr;
};

}  // namespace passproof::capture
