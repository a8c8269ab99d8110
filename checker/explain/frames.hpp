// Which frame of a trace to draw, so that it shows as many of the trace's races as any does.
#pragma once

#include <set>

#include "checker/explain/graph.hpp"

namespace passproof::explain {

class Frames {
 public:
  /// Keeps the stretch unless another has all its kinds of race.
  void add(const Result& stretch);

  /// Each has its subject and its races. The first is a whole frame, with race 1. Any other holds races that
  /// do not recur in that frame. They point into the result, and into this.
  [[nodiscard]] std::vector<Graph> graphsOf(const Result& trace) const;

  struct Stretch {
    std::shared_ptr<const Subject> subject;
    std::vector<Race> races{};
    std::set<std::string> kinds{};
  };

 private:
  std::vector<Stretch> stretches_;
};

}  // namespace passproof::explain
