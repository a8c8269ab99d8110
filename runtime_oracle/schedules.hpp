// The orders of a program's steps that its dependencies permit.
#pragma once

#include <optional>
#include <random>

#include "checker/report.hpp"
#include "model/rules/catalog.hpp"

namespace passproof::oracle {

/// The framebuffer is cut in two regions, so that a framebuffer-local order can be told from a global one.
enum class Half : std::uint8_t { Left, Right };

struct Turn {
  std::size_t step;
  Half half;
};
using Schedule = std::vector<Turn>;

/// Whether one of the race's two accesses is this draw's or clear's, at the early fragment tests.
bool racesAtEarlyTests(const Program& program, const Race& race, OperationId operation);
/// Whether the race needs this access's fragment to be discarded after its shader: only then can a later
/// fragment's write overtake the shader, for otherwise it waits for this fragment's own.
bool isDiscarded(const Program& program, const Race& race, const Access& access);

class Schedules {
 public:
  /// With a race, the open choices are those of its witness.
  Schedules(const Program& program, const RuleSet& rules, const Race* race);

  /// The accesses of one operation, view, fragment and stage. A racing resolve's writes are a step apart
  /// from its reads, since the store of its source waits only for those.
  [[nodiscard]] const std::vector<AccessId>& accessesOf(std::size_t step) const { return steps_[step]; }

  [[nodiscard]] Schedule recordingOrder() const;
  /// The first access's pixels are the left half.
  [[nodiscard]] Schedule ofWitness(const Witness& witness) const;
  /// Whether it runs every turn once, and none before a turn that must precede it.
  [[nodiscard]] bool permits(const Schedule& schedule) const;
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
  /// Runs the turns in this order, each one after whatever it still waits for.
  [[nodiscard]] Schedule pull(const Orders& orders, const Schedule& wanted) const;

  const Program& program_;
  std::vector<std::vector<AccessId>> steps_;
  std::vector<std::size_t> stepOf_;
  Orders required_;
  /// Also keeps the order within one operation where the model does not judge it.
  Orders kept_;
};

}  // namespace passproof::oracle
