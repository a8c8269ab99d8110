// The changes that may make a racing pair safe, the best first. Only a trial shows which of them do.
#pragma once

#include "checker/repair/relevance.hpp"

namespace passproof {

/// Has the subpasses that new dependencies put between two uses of an attachment preserve it.
void preserveAcross(const Scenario& scenario, std::vector<Change>& changes);

class Remedies {
 public:
  Remedies(const Subject& subject, GraphEngine& engine)
      : subject_(subject), engine_(engine), relevance_(subject.execution) {}

  /// The first remedy from `rank` on that fits the pair, or none. Moves `rank` past it.
  std::vector<Change> next(const PairToOrder& pair, std::size_t& rank);
  /// Adds the self-dependencies that a cure's barriers in subpasses need.
  void permitBarriers(std::vector<Change>& cure) const;
  /// Whether a command that is put before this one is inside a render pass instance.
  [[nodiscard]] bool isInInstance(CommandIndex command) const { return instanceAround(command) != nullptr; }

 private:
  [[nodiscard]] const Instance* instanceAround(CommandIndex command) const;

  const Subject& subject_;
  GraphEngine& engine_;
  Relevance relevance_;
  std::size_t searches_ = 0;
};

}  // namespace passproof
