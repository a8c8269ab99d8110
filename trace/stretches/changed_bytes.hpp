// The bytes of an allocation that `run --host-writes` has seen change between two calls.
#pragma once

#include <string>
#include <vector>

#include "model/vulkan/geometry.hpp"

namespace passproof::trace {

class ChangedBytes {
 public:
  /// Each hexadecimal digit stands for four bytes, the first in its lowest bit. False if these are no such
  /// digits, or if the run does not lie behind the others.
  [[nodiscard]] bool add(std::int64_t offset, std::string_view digits);

  /// From the first of these bytes that has changed to the last.
  [[nodiscard]] Interval hullWithin(Interval bytes) const;

 private:
  struct Run {
    std::int64_t begin = 0;
    std::int64_t end = 0;
    std::string digits;

    [[nodiscard]] bool has(std::int64_t byte) const;
  };

  std::vector<Run> runs_;
};

}  // namespace passproof::trace
