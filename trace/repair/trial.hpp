// Tries weaker masks on a few stretches in memory, and only the outcome on all the others.
#pragma once

#include "model/deadline.hpp"
#include "trace/repair/session.hpp"

namespace passproof::trace {

class Trial {
 public:
  /// Weakens a plan's barriers or dependencies, or leaves it as it is.
  using Step = std::function<void(Plan&)>;

  Trial(RepairSession& session, Plan start);
  Trial(const Trial&) = delete;
  Trial(Trial&&) = delete;
  Trial& operator=(const Trial&) = delete;
  Trial& operator=(Trial&&) = delete;
  ~Trial();

  /// For each stretch of the trace as it is played with `start`. It keeps those that show a part first.
  void offer(const Result& stretch);
  /// Takes each step in turn that leaves no stretch worse than `start` does: no further pair races, with the
  /// contested readings or without, no racing pair loses what order it has, the host can read what it could,
  /// and the Khronos layer has no new hazard. Throws Undecided.
  Plan search(const std::vector<Step>& steps);

 private:
  class Sample;

  Plan descend(const std::vector<Step>& steps, std::vector<bool>& refused);
  /// Whether it found, and now keeps, a stretch that `plan` makes worse.
  bool findObjection(const Plan& plan);

  RepairSession& session_;
  Plan start_;
  std::vector<std::unique_ptr<Sample>> samples_;
  std::set<std::size_t> sampled_;  ///< The stretches' numbers.
  std::size_t offered_ = 0;
  std::set<PartIndex> shown_;
};

bool namesHost(const Masks& masks);

}  // namespace passproof::trace
