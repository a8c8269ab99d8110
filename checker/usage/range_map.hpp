// A value for each part of a resource, for analyses that follow the commands in order.
#pragma once

#include <vector>

#include "model/accesses/execution.hpp"

namespace passproof {

/// Part of an image or, with bytes for layers, of a buffer.
struct Subresources {
  AspectMask aspects = aspect::color;
  Interval mipLevels = Interval::only(0);
  Interval elements{};  ///< As in a Location.

  bool operator==(const Subresources&) const = default;
};

inline Subresources subresourcesOf(const ImageRange& range) {
  return {range.aspects, range.mipLevels, range.layers};
}

template <class Value>
class RangeMap {
 public:
  struct Box {
    AspectMask aspect;
    Interval mipLevels;
    Interval elements;
    Value value;
  };

  [[nodiscard]] bool empty() const { return boxes_.empty(); }
  [[nodiscard]] std::size_t size() const { return boxes_.size(); }
  [[nodiscard]] const std::vector<Box>& boxes() const { return boxes_; }

  /// `Range` is Subresources or a Location.
  template <class Range>
  void erase(const Range& range) {
    const auto whole = [&](const Box& box) {
      return range.mipLevels.contains(box.mipLevels) && range.elements.contains(box.elements);
    };
    std::erase_if(boxes_, [&](const Box& box) { return meets(box, range) && whole(box); });
    if (find(range, [](const Box& /*box*/) { return true; }) == nullptr) return;
    std::vector<Box> kept;
    for (const Box& box : boxes_) {
      if (!meets(box, range)) {
        kept.push_back(box);
        continue;
      }
      const auto keep = [&](Interval levels, Interval elements) {
        if (!levels.empty() && !elements.empty()) kept.push_back({box.aspect, levels, elements, box.value});
      };
      keep({box.mipLevels.begin, range.mipLevels.begin}, box.elements);
      keep({range.mipLevels.end, box.mipLevels.end}, box.elements);
      keep(box.mipLevels & range.mipLevels, {box.elements.begin, range.elements.begin});
      keep(box.mipLevels & range.mipLevels, {range.elements.end, box.elements.end});
    }
    boxes_ = std::move(kept);
  }

  template <class Range>
  void assign(const Range& range, const Value& value) {
    erase(range);
    for (const AspectMask one : range.aspects.each())
      boxes_.push_back({one, range.mipLevels, range.elements, value});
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
    std::int64_t left = std::popcount(range.aspects.bits) * range.mipLevels.size() * range.elements.size();
    for (const Box& box : boxes_)
      left -= meets(box, range)
                  ? (box.mipLevels & range.mipLevels).size() * (box.elements & range.elements).size()
                  : 0;
    return left == 0;
  }

 private:
  template <class Range>
  static bool meets(const Box& box, const Range& range) {
    return range.aspects.any(box.aspect) && box.mipLevels.overlaps(range.mipLevels) &&
           box.elements.overlaps(range.elements);
  }

  std::vector<Box> boxes_;
};

}  // namespace passproof
