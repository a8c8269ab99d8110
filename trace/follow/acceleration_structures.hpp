// Acceleration structures, and the sizes that a program has asked for before it builds them.
#pragma once

#include <deque>
#include <map>

#include "trace/decode/field.hpp"
#include "trace/stretches/resources.hpp"

namespace passproof::trace {

struct AccelerationStructure {
  View view;  ///< Its bytes of its buffer.
  /// Whether it has been a destination at that level. A generic one may have been at both.
  bool isBottomLevel = false;
  bool isTopLevel = false;
  std::uint64_t type = VK_ACCELERATION_STRUCTURE_TYPE_GENERIC_KHR;
  /// It has only been asked for its address, and counts as bottom-level until a command writes it.
  bool isPresumed = false;
};

/// Whether the trace lists the geometries of a VkAccelerationStructureBuildGeometryInfoKHR.
bool hasGeometries(const Field& info);
/// The geometries of a VkAccelerationStructureBuildGeometryInfoKHR, from whichever array has them.
std::vector<Field> geometriesOf(const Field& info);

/// [vkGetAccelerationStructureBuildSizesKHR] An answer holds for each build of that kind that is no larger.
class ScratchSizes {
 public:
  void add(const Field& info, const std::vector<std::uint32_t>& primitiveCounts, const Field& sizes);
  [[nodiscard]] std::optional<std::int64_t> find(const Field& info,
                                                 const std::vector<std::uint32_t>& primitiveCounts,
                                                 bool isUpdate) const;

 private:
  struct Geometry {
    Digest kind;
    std::uint32_t maxVertex = 0;
    std::uint32_t primitiveCount = 0;
    bool isTransformed = false;
  };
  struct Question {
    Question(const Field& info, const std::vector<std::uint32_t>& primitiveCounts);
    [[nodiscard]] bool covers(const Question& other) const;

    Digest kind;
    Digest whole;
    std::vector<Geometry> geometries;
  };
  struct Sizes {
    std::int64_t build = 0;
    std::int64_t update = 0;
  };

  std::map<Digest, Sizes> exact_;  ///< By Question::whole.
  /// By Question::kind. Only the latest are kept, so that a search costs the same in a program of any size.
  std::map<Digest, std::deque<std::pair<Question, Sizes>>> latest_;
};

}  // namespace passproof::trace
