// A value for each part of a resource, for analyses that follow the commands in order.
#pragma once

#include <vector>

#include "model/program.hpp"

namespace passproof {

template <class Value>
class RangeMap {
 public:
  struct Box {
    AspectMask aspect;
    Interval mipLevels;
    Interval layers;
    Value value;
  };

  [[nodiscard]] bool empty() const { return boxes_.empty(); }
  [[nodiscard]] std::size_t size() const { return boxes_.size(); }

  /// `Range` is an ImageRange or a Location.
  template <class Range>
  void erase(const Range& range) {
    const auto whole = [&](const Box& box) {
      return range.mipLevels.contains(box.mipLevels) && range.layers.contains(box.layers);
    };
    std::erase_if(boxes_, [&](const Box& box) { return meets(box, range) && whole(box); });
    if (find(range, [](const Box& /*box*/) { return true; }) == nullptr) return;
    std::vector<Box> kept;
    for (const Box& box : boxes_) {
      if (!meets(box, range)) {
        kept.push_back(box);
        continue;
      }
      const auto keep = [&](Interval levels, Interval layers) {
        if (!levels.empty() && !layers.empty()) kept.push_back({box.aspect, levels, layers, box.value});
      };
      keep({box.mipLevels.begin, range.mipLevels.begin}, box.layers);
      keep({range.mipLevels.end, box.mipLevels.end}, box.layers);
      keep(box.mipLevels & range.mipLevels, {box.layers.begin, range.layers.begin});
      keep(box.mipLevels & range.mipLevels, {range.layers.end, box.layers.end});
    }
    boxes_ = std::move(kept);
  }

  template <class Range>
  void assign(const Range& range, const Value& value) {
    erase(range);
    for (const AspectMask one : range.aspects.each())
      boxes_.push_back({one, range.mipLevels, range.layers, value});
  }

  /// The first part of the range that has a value for which `matches(box)` holds.
  template <class Range, class Predicate>
  [[nodiscard]] const Box* find(const Range& range, Predicate matches) const {
    const auto found =
        std::ranges::find_if(boxes_, [&](const Box& box) { return meets(box, range) && matches(box); });
    return found == boxes_.end() ? nullptr : &*found;
  }

  /// Whether every part of an image's range has a value.
  template <class Range>
  [[nodiscard]] bool covers(const Range& range) const {
    std::int64_t left = std::popcount(range.aspects.bits) * range.mipLevels.size() * range.layers.size();
    for (const Box& box : boxes_)
      left -= meets(box, range)
                  ? (box.mipLevels & range.mipLevels).size() * (box.layers & range.layers).size()
                  : 0;
    return left == 0;
  }

 private:
  template <class Range>
  static bool meets(const Box& box, const Range& range) {
    return range.aspects.any(box.aspect) && box.mipLevels.overlaps(range.mipLevels) &&
           box.layers.overlaps(range.layers);
  }

  std::vector<Box> boxes_;
};

}  // namespace passproof
