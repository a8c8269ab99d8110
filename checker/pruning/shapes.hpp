// Tells when two stretches of an execution are the same but for their place in time.
#pragma once

#include <cstdint>
#include <unordered_map>
#include <vector>

#include "model/accesses/execution.hpp"

namespace passproof {

/// All that the rules can see of something, as numbers.
class Shape {
 public:
  template <class... Numbers>
  void add(Numbers... numbers) {
    (words_.push_back(static_cast<std::uint64_t>(numbers)), ...);
  }
  void add(Interval interval) { add(interval.begin, interval.end); }
  void add(const Location& location);
  void clear() { words_.clear(); }

  [[nodiscard]] std::size_t hash() const;
  bool operator==(const Shape&) const = default;

 private:
  std::vector<std::uint64_t> words_;
};

struct ShapeHash {
  std::size_t operator()(const Shape& shape) const { return shape.hash(); }
};
template <class Value>
using ShapeMap = std::unordered_map<Shape, Value, ShapeHash>;

/// Gives equal shapes one number.
inline std::uint32_t numberOf(ShapeMap<std::uint32_t>& known, const Shape& shape) {
  return known.try_emplace(shape, static_cast<std::uint32_t>(known.size())).first->second;
}

/// The ticks at which the scopes of some dependencies begin or end. Whether two scopes meet, or one
/// contains an access, depends only on the ranks of ticks among these.
class Landmarks {
 public:
  void assign(const Execution& execution, DependencyId begin, DependencyId end);
  [[nodiscard]] std::uint32_t rankOf(Tick tick) const;

 private:
  std::vector<Tick> ticks_;
};

enum class Likeness : std::uint8_t {
  SameSync,   ///< Holds whatever is put in place of the masks.
  SameMasks,  ///< Holds for the masks as they are written.
};

/// Adds all of a dependency but its range.
void addDependency(Shape& shape, const Execution& execution, const Dependency& dependency,
                   const Landmarks& landmarks, Likeness likeness);

}  // namespace passproof
