// Tells the host's writes among the bytes of mapped memory that have changed, and puts those that pending
// work may read on the timeline, where the rules judge them. Any other is safe before all later submissions.
#pragma once

#include <deque>
#include <set>

#include "trace/stretches/changed_bytes.hpp"
#include "trace/stretches/footprint.hpp"
#include "trace/stretches/window.hpp"

namespace passproof::trace {

class HostWrites {
 public:
  /// Counts the host's submissions, signals and writes in the order in which it makes them.
  using Serial = std::uint64_t;

  struct Change {
    std::uint64_t memory = 0;
    ChangedBytes bytes{};
    Place place{};
    /// The trace may not account for all of the device's writes that show up in it now.
    bool isDoubtful = false;
  };

  explicit HostWrites(Window& window) : window_(&window) {}

  /// Until then it follows nothing.
  void turnOn() { isOn_ = true; }
  [[nodiscard]] bool isOn() const { return isOn_; }
  /// Other programs and devices may write it.
  void share(std::uint64_t memory) { shared_.insert(memory); }
  void map(std::uint64_t memory);
  /// What a report calls the writes that are found before a call.
  std::string_view nameBefore(std::string_view call);

  /// `oldestBlocked` is the first submission that still waits for a signal that is yet to be submitted.
  void add(Change change, Serial serial, std::optional<Serial> oldestBlocked);
  /// The queue's later work waits at these stages for something that the host did at `signalled`.
  void wait(QueueMask queue, StageMask stageMask, Serial signalled);
  /// The last thing that the host did before the queue's next signal, which it submitted at `submitted`.
  [[nodiscard]] Serial beforeSignal(QueueMask queue, Serial submitted) const;
  /// The run has just come onto the timeline.
  void run(const ItemRef& item, Serial submitted);

  [[nodiscard]] const Diagnostics& unknowns() const { return unknowns_; }

 private:
  const std::vector<MappedUse>& usesOf(const ItemRef& run, std::uint64_t memory);
  void dropFinished();
  void judge(const Change& change, const std::vector<const MappedUse*>& uses);
  void judgeLate(const Change& change, Serial serial, const ItemRef& run);
  [[nodiscard]] Serial heldUntil(QueueMask queue, StageMask stages) const;
  void giveUp(const Change& change, const std::string& message, const std::string& help);

  Window* window_;
  bool isOn_ = false;
  std::set<std::uint64_t> shared_;
  std::set<std::uint64_t> mapped_;
  std::set<std::string, std::less<>> names_;
  std::map<std::pair<QueueMask, Digest>, ItemRef> pending_;  ///< The last of each run that may be in flight.
  std::size_t pruneAt_ = 0;
  std::map<Digest, Footprint> footprints_;
  /// Those that came after a submission which is not on the timeline yet.
  std::deque<std::pair<Serial, Change>> late_;
  std::map<std::pair<QueueMask, std::uint64_t>, Serial> holds_;  ///< By the stages that are held back.
  Diagnostics unknowns_;
};

/// What stands for the name of a call in a write that is found at `call`.
std::string hostWriteName(std::string_view call);

}  // namespace passproof::trace
