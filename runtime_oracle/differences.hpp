// Where two runs differ, in words and as pictures.
#pragma once

#include "checker/pictures.hpp"
#include "runtime_oracle/rig.hpp"

namespace passproof::oracle {

struct Difference {
  std::string description;
  std::uint32_t probe = 0;
  Rect compared;
};

/// The first probe that differs, among those that Vulkan defines and, for a race, that lie in its memory.
/// `expected` is from a stepwise run.
std::optional<Difference> firstDifference(const Rig& rig, const Snapshot& expected, const Snapshot& actual,
                                          bool actualIsNative);

Pictures picturesOf(const Rig& rig, const Difference& difference, const Snapshot& expected,
                    const Snapshot& actual);

}  // namespace passproof::oracle
