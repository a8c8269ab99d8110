#include "trace/follow/acceleration_structures.hpp"

#include <algorithm>

namespace passproof::trace {

bool hasGeometries(const Field& info) {
  return info["pGeometries"].given() || info["ppGeometries"].given() ||
         info["geometryCount"].numberOr(1) == 0;
}

std::vector<Field> geometriesOf(const Field& info) {
  return info.list(info["pGeometries"].given() ? "pGeometries" : "ppGeometries", "geometryCount");
}

ScratchSizes::Question::Question(const Field& info, const std::vector<std::uint32_t>& primitiveCounts) {
  const auto addMembers = [](Digest& digest, const Field& structure,
                             std::initializer_list<const char*> members) {
    for (const char* member : members)
      digest.add(structure[member].given() ? structure[member].spelling() : "");
  };
  addMembers(kind, info, {"type", "flags"});
  whole = kind;
  for (const Field& one : geometriesOf(info)) {
    if (geometries.size() == primitiveCounts.size()) break;
    Geometry geometry{.kind = {}, .primitiveCount = primitiveCounts[geometries.size()]};
    addMembers(geometry.kind, one, {"geometryType", "flags"});
    if (one["geometryType"].constant(~0ULL) == VK_GEOMETRY_TYPE_TRIANGLES_KHR) {
      const Field triangles = one["geometry"]["triangles"];
      addMembers(geometry.kind, triangles, {"vertexFormat", "indexType"});
      geometry.maxVertex = triangles["maxVertex"].uint32();
      geometry.isTransformed = triangles["transformData"]["deviceAddress"].numberOr(0) != 0;
    }
    whole.add({geometry.kind.low, geometry.kind.high, geometry.maxVertex, geometry.primitiveCount,
               geometry.isTransformed ? 1U : 0U});
    geometries.push_back(geometry);
  }
}

bool ScratchSizes::Question::covers(const Question& other) const {
  return other.geometries.size() <= geometries.size() &&
         std::equal(other.geometries.begin(), other.geometries.end(), geometries.begin(),
                    [](const Geometry& built, const Geometry& asked) {
                      return built.kind == asked.kind && built.maxVertex <= asked.maxVertex &&
                             built.primitiveCount <= asked.primitiveCount &&
                             (asked.isTransformed || !built.isTransformed);
                    });
}

void ScratchSizes::add(const Field& info, const std::vector<std::uint32_t>& primitiveCounts,
                       const Field& sizes) {
  constexpr std::size_t mostKept = 256;
  Question question(info, primitiveCounts);
  const Sizes answer{sizes["buildScratchSize"].size(), sizes["updateScratchSize"].size()};
  if (!exact_.insert_or_assign(question.whole, answer).second) return;
  auto& latest = latest_[question.kind];
  latest.emplace_back(std::move(question), answer);
  if (latest.size() > mostKept) latest.pop_front();
}

std::optional<std::int64_t> ScratchSizes::find(const Field& info,
                                               const std::vector<std::uint32_t>& primitiveCounts,
                                               bool isUpdate) const {
  const Question question(info, primitiveCounts);
  const auto sizeIn = [&](const Sizes& sizes) { return isUpdate ? sizes.update : sizes.build; };
  if (const auto found = exact_.find(question.whole); found != exact_.end()) return sizeIn(found->second);
  const auto latest = latest_.find(question.kind);
  if (latest == latest_.end()) return std::nullopt;
  std::optional<std::int64_t> least;
  for (const auto& [asked, sizes] : latest->second) {
    if (asked.covers(question)) least = std::min(least.value_or(largestSize), sizeIn(sizes));
  }
  return least;
}

}  // namespace passproof::trace
