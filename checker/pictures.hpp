// What the oracle tells the reports about a run that differed.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace passproof {

/// How the note begins which says that a difference stayed under full barriers.
constexpr std::string_view driverAtOdds =
    "even with full barriers the driver gives other pixels than step by step";

struct Pictures {
  struct Colour {
    std::uint32_t rgb = 0;
    std::string whose{};
    std::size_t inExpected = 0;  ///< The dots that have it.
    std::size_t inActual = 0;
  };
  static constexpr std::uint32_t sameRgb = 0x000000;
  static constexpr std::uint32_t differentRgb = 0xff0000;

  /// PNG files of one extent. Empty if nothing differed.
  std::string expected{};
  std::string actual{};
  std::string difference{};
  std::uint32_t width = 0;
  std::uint32_t height = 0;
  bool ofBuffer = false;  ///< A dot is a word, and not a pixel.
  std::size_t differing = 0;
  std::vector<Colour> legend{};
};

}  // namespace passproof
