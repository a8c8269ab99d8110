// What an input cannot tell of an access, and the shader's variable that makes it.
#pragma once

#include <array>
#include <cstdint>
#include <string>
#include <string_view>

namespace passproof {

/// The access stands for all that may be meant, so a proof holds whatever is. But a race that rests on it is
/// only possible.
enum class Guess : std::uint8_t {
  None,
  Element,        ///< Which descriptor of an array a shader picks.
  Address,        ///< Which buffer a device address leads to.
  Descriptor,     ///< Which descriptor a descriptor buffer holds.
  IndirectRange,  ///< Which part of its range an indirect command reaches.
  Bytes,          ///< Which bytes of its binding a shader touches.
  Extent,         ///< How far an access reaches from its start.
  Pixel,          ///< Whether a shader in an interlock or a feedback loop keeps to its own pixel.
  Counter,        ///< Where in its buffer transform feedback resumes.
  HostBytes,      ///< Whether the bytes that the host changes are among those in use.
  Plane,          ///< Which descriptor a shader picks, of an array that holds the planes of one image.
  Overlap,        ///< Whether two primitives of its draw cover one pixel.
};

/// Whether the access may be to another resource altogether.
constexpr bool isOfResource(Guess guess) {
  return guess == Guess::Element || guess == Guess::Address || guess == Guess::Descriptor;
}

constexpr std::string_view nameOf(Guess guess) {
  constexpr auto names =
      std::to_array<std::string_view>({"none", "element", "address", "descriptor", "indirect-range", "bytes",
                                       "extent", "pixel", "counter", "host-bytes", "plane", "overlap"});
  return names.at(static_cast<std::size_t>(guess));
}

/// What a race that rests on it takes for granted, as a clause.
constexpr std::string_view sentenceOf(Guess guess) {
  constexpr auto sentences = std::to_array<std::string_view>({
      "",
      "a shader picks from an array of descriptors as it runs, and is assumed to pick this one",
      "an access goes through a device address, which is assumed to lead to this buffer",
      "a shader takes its descriptor from a descriptor buffer, which is assumed to hold this one there",
      "an indirect command takes its range from a buffer, and is assumed to reach these bytes",
      "two shaders use bindings that overlap but start at different offsets, and are assumed to touch the "
      "same bytes",
      "the input does not say how far an access reaches from its start, and it is assumed to reach these "
      "bytes",
      "this would be safe if the shader kept to its own pixel, which its code does not show, so it is "
      "assumed to touch others",
      "transform feedback resumes where a counter buffer says, and is assumed to reach these bytes",
      "the host changes part of a binding or a linear image, and is assumed to change the part that is in "
      "use",
      "a shader picks from the planes of this image as it runs, and is assumed to pick this one",
      "each fragment keeps to its own pixel, and two primitives of the draw are assumed to cover the same "
      "one",
  });
  return sentences.at(static_cast<std::size_t>(guess));
}

struct ShaderVariable {
  std::string name;  ///< Empty if the shader has no debug names.
  std::uint32_t set = 0;
  std::uint32_t binding = 0;

  bool operator==(const ShaderVariable&) const = default;
};

}  // namespace passproof
