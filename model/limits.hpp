// The largest input that passproof takes. Each limit is far above real use, and low enough that a
// refusal comes within seconds and 2 GiB. docs/input.md lists them.
#pragma once

#include <cstddef>

namespace passproof::limit {

constexpr std::size_t jsonBytes = std::size_t{128} << 20U;
constexpr std::size_t jsonValues = 5'000'000;
/// A member's name is part of every path below it.
constexpr std::size_t keyBytes = 1024;
constexpr std::size_t nameBytes = 32'768;

constexpr std::size_t commands = 1'000'000;
constexpr std::size_t resources = 500'000;
constexpr std::size_t passes = 100'000;
constexpr std::size_t attachments = 1024;
constexpr std::size_t subpasses = 1024;
constexpr std::size_t dependencies = 16'384;
/// An image's width, height, depth or array layers.
constexpr std::size_t extent = std::size_t{1} << 20U;
constexpr std::size_t queues = 32;
constexpr std::size_t framesInFlight = 64;
/// For any other array.
constexpr std::size_t elements = 200'000;

/// More errors than this only bury the first ones.
constexpr std::size_t errors = 50;

/// What a scenario lowers to, over all frames and views.
constexpr std::size_t loweredAccesses = 2'000'000;
constexpr std::size_t loweredDependencies = 2'000'000;
constexpr std::size_t possibleAliases = 4096;
/// Of the loops over attachments and dependencies, which multiply.
constexpr std::size_t loweringSteps = 200'000'000;

}  // namespace passproof::limit
