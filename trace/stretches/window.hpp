// Decides which stretches of a timeline must be judged. Two accesses can race only if both are in flight at
// once, so it is enough to judge what is in flight just before each host wait retires some of it.
#pragma once

#include <functional>
#include <set>

#include "trace/stretches/timeline.hpp"

namespace passproof::trace {

class Window {
 public:
  using Judge = std::function<void(std::span<const ItemRef> stretch)>;

  explicit Window(Judge judge) : judge_(std::move(judge)) {}

  void add(const ItemRef& item);
  /// All that is added from now on is submitted after the host has waited for `signal`.
  void hostHasWaited(const SignalRef& signal, Place place);
  /// Drops what the host has waited for and what later work repeats, unless that costs more than it saves
  /// yet.
  void retire();
  /// For a program that does not wait.
  void retireIfHeavy();
  void judgeAlone(const ItemRef& item) { judgeAlone({&item, 1}); }
  void judgeAlone(std::span<const ItemRef> items);
  /// With the work that the host has not waited for. The item does not join the timeline.
  void judgeAfterUnfinished(const ItemRef& item);
  void finish();

  [[nodiscard]] std::uint64_t nextPosition() const { return position_ + 1; }
  /// Whether the host has waited for all of the queue's work up to there.
  [[nodiscard]] bool hasFinished(QueueMask queue, std::uint64_t position) const;
  /// Or has seen an image come back whose present waited for that work.
  [[nodiscard]] bool hasFinishedInThisRun(QueueMask queue, std::uint64_t position) const;

 private:
  struct Queue {
    std::uint64_t retiredUpTo = 0;
    std::uint64_t presentedUpTo = 0;
    std::map<std::uint64_t, ItemRef> waits;  ///< By position; those that the host has not seen pass.
  };

  [[nodiscard]] bool isDone(const Item& item) const;
  [[nodiscard]] std::uint64_t repeatedUpTo() const;
  /// False if work of this shape has been judged before.
  bool isNew(std::span<const ItemRef> items);

  Judge judge_;
  std::vector<ItemRef> inFlight_;
  /// What is in flight, and what was retired since the last judgement. Judging several frames at once
  /// saves judging each again with every frame that it overlaps.
  std::vector<ItemRef> stretch_;
  bool stretchIsNew_ = false;
  std::uint64_t retiredWeight_ = 0;
  std::uint64_t addedWeight_ = 0;
  std::uint64_t position_ = 0;
  std::size_t addedSinceRetirement_ = 0;
  std::map<QueueMask, Queue> queues_;
  std::set<Digest> judged_;
};

}  // namespace passproof::trace
