// One cell of memory, the caches in front of it, and the search through every interleaving.
//
// Each step has a cache line of its own. A write stays dirty in its line until it is written back,
// which can happen at any time, and which a flush waits for. A read finds what its line last
// fetched, unless the line happens to have been evicted; an invalidation makes it fetch again.
// A value is the set of writes that went into it, so that no later write can hide a difference.
#pragma once

#include <algorithm>
#include <cstdint>
#include <optional>
#include <set>
#include <vector>

#include "tests/operational/machine.hpp"

namespace passproof::operational {

/// One bit for each step of a run.
using Steps = std::uint64_t;
constexpr std::size_t mostStepsInRun = 64;

/// What must have happened before something else can.
template <class Set>
struct Wait {
  Set executed{};
  Set flushed{};

  void operator|=(const Wait& other) {
    executed |= other.executed;
    flushed |= other.flushed;
  }
  bool operator==(const Wait&) const = default;
};

template <class Set>
struct Instruction {
  bool writes = false;
  bool writesThrough = false;
  Wait<Set> wait{};
  std::vector<Wait<Set>> invalidations{};  ///< Of a read's line, each when its wait is over.
  Set forwardsTo{};                        ///< Reads whose lines get its value at once.
  Set observes{};                          ///< The writes whose order against it is part of the outcome.
};

class Interleavings {
 public:
  explicit Interleavings(std::vector<Instruction<Steps>> execution)
      : execution_(std::move(execution)), observed_(execution_.size()) {}

  /// Every partial run can be finished, so two values at one step are two outcomes.
  Outcomes explore() {
    reach({0, 0, std::vector<Steps>(execution_.size())});
    while (!open_.empty() && !differ_) {
      const State& state = *open_.back();
      open_.pop_back();
      advance(state);
      if (seen_.size() > mostStates) throw Unsupported("too many interleavings");
    }
    return differ_ ? Outcomes::Several : Outcomes::One;
  }

 private:
  static constexpr std::size_t mostStates = 20'000;

  struct State {
    Steps executed;
    Steps memory;  ///< The writes that have been written back.
    std::vector<Steps> lines;

    [[nodiscard]] bool ends(const Wait<Steps>& wait) const {
      return (wait.executed & ~executed) == 0 && (wait.flushed & ~memory) == 0;
    }
    auto operator<=>(const State&) const = default;
  };

  static Steps bit(std::size_t step) { return Steps{1} << step; }

  void advance(const State& state) {
    bool waiting = false;
    bool moved = false;
    for (std::size_t step = 0; step < execution_.size(); ++step) {
      const Instruction<Steps>& instruction = execution_[step];
      if ((state.executed & bit(step)) != 0) {
        if (!instruction.writes || (state.memory & bit(step)) != 0) continue;
        move(state, writtenBack(state, step));
      } else if (!state.ends(instruction.wait)) {
        waiting = true;
        continue;
      } else if (instruction.writes) {
        const State next = executed(state, step, state.memory | bit(step));
        move(state, instruction.writesThrough ? writtenBack(next, step) : next);
      } else {
        read(state, step);
      }
      moved = true;
    }
    if (waiting && !moved) throw std::logic_error("the machine deadlocks");
  }

  void read(const State& state, std::size_t step) {
    const Steps hit = state.lines[step];
    const Steps miss = hit | state.memory;
    for (const Steps value : {hit, miss}) {
      observe(step, value);
      move(state, executed(state, step, value));
      if (hit == miss) break;
    }
  }

  [[nodiscard]] State executed(State state, std::size_t step, Steps value) const {
    state.executed |= bit(step);
    state.lines[step] = 0;
    for (std::size_t other = 0; other < execution_.size(); ++other) {
      if ((execution_[step].forwardsTo & bit(other)) != 0) state.lines[other] |= value;
    }
    return state;
  }

  State writtenBack(State state, std::size_t step) {
    observe(step, state.memory);
    state.memory |= bit(step);
    return state;
  }

  /// An invalidated line fetches at once, which leaves it as stale as it can be; a miss is the
  /// other extreme, and whatever lies between differs from one of the two.
  void move(const State& from, State to) {
    const auto happensNow = [&](const Wait<Steps>& wait) { return to.ends(wait) && !from.ends(wait); };
    for (std::size_t step = 0; step < execution_.size(); ++step) {
      if (std::ranges::any_of(execution_[step].invalidations, happensNow)) to.lines[step] |= to.memory;
    }
    reach(std::move(to));
  }

  void reach(State state) {
    const auto [entry, isNew] = seen_.insert(std::move(state));
    if (isNew) open_.push_back(&*entry);
  }

  void observe(std::size_t step, Steps value) {
    value &= execution_[step].observes;
    differ_ = differ_ || observed_[step].value_or(value) != value;
    observed_[step] = value;
  }

  std::vector<Instruction<Steps>> execution_;
  std::vector<std::optional<Steps>> observed_;
  std::set<State> seen_;
  std::vector<const State*> open_;
  bool differ_ = false;
};

}  // namespace passproof::operational
