// The orders of an execution's steps that its dependencies permit.
#pragma once

#include <optional>
#include <random>

#include "checker/report.hpp"
#include "model/order/catalog.hpp"

namespace passproof::oracle {

/// The framebuffer is cut in two regions, so that a framebuffer-local order can be told from a global one.
enum class Half : std::uint8_t { Left, Right };

struct Turn {
  std::size_t step;
  Half half;
};
using Schedule = std::vector<Turn>;

class Schedules {
 public:
  /// With a race, the open choices are those of its witness.
  Schedules(const Execution& execution, const RuleSet& rules, const Race* race);

  /// Those with one `StepKey`.
  [[nodiscard]] const std::vector<AccessId>& accessesOf(std::size_t step) const { return steps_[step]; }

  [[nodiscard]] Schedule recordingOrder() const;
  /// The first access's pixels are the left half.
  [[nodiscard]] Schedule ofWitness(const Witness& witness) const;
  /// Whether it runs every turn once, and none before a turn that must precede it.
  [[nodiscard]] bool permits(const Schedule& schedule) const { return obeys(required_, schedule); }
  /// Whether a stepwise run can follow it: the source of a racing resolve must last until its write.
  [[nodiscard]] bool canRun(const Schedule& schedule) const { return obeys(needed_, schedule); }
  /// The second access and all that may come with it, ahead of all that it need not wait for. The
  /// pairs of the other races keep their order, so that no difference is theirs. Nothing if the second
  /// access cannot come first.
  [[nodiscard]] std::optional<Schedule> widened(const Race& race, const std::vector<Race>& all) const;
  /// Each turn as early as it can be, the last one first.
  [[nodiscard]] Schedule reversed() const;
  [[nodiscard]] Schedule random(std::mt19937& generator) const;

 private:
  enum class Order : std::uint8_t { None, InRegion, Everywhere };
  /// `[later][earlier]`
  using Orders = std::vector<std::vector<Order>>;

  void addSteps(const Race* race);
  void keepSourceOfResolve(AccessId write);
  [[nodiscard]] static bool precedes(const Orders& orders, Turn earlier, Turn later);
  [[nodiscard]] bool obeys(const Orders& orders, const Schedule& schedule) const;
  /// Runs the turns in this order, each one after whatever it still waits for.
  [[nodiscard]] Schedule pull(const Orders& orders, const Schedule& wanted) const;

  const Execution& execution_;
  std::vector<std::vector<AccessId>> steps_;
  std::vector<std::size_t> stepOf_;
  Orders required_;
  Orders needed_;  ///< By a stepwise run, not by Vulkan.
  /// Also keeps the order within one operation where the model does not judge it.
  Orders kept_;
};

}  // namespace passproof::oracle
