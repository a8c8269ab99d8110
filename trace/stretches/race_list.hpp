// Collects the races of a trace's stretches, so that each is reported once and not once a frame.
#pragma once

#include <map>
#include <set>
#include <span>

#include "checker/report.hpp"
#include "trace/stretches/stretch.hpp"

namespace passproof::trace {

class RaceList {
 public:
  /// `sources` are those of the stretch that the races were found in.
  void add(Races races, std::span<const Source> sources);
  /// False if there were more races than it can keep.
  [[nodiscard]] bool isComplete() const { return complete_; }
  std::vector<Race> take() { return std::move(races_); }

 private:
  /// The race of an earlier frame's resource that stands in the same place.
  struct Twin {
    std::size_t race;
    std::uint64_t call;
  };

  std::vector<Race> races_;
  std::map<std::tuple<Hazard, Cause, std::string>, std::size_t> byResource_;
  std::map<std::string, Twin> twins_;
  std::set<std::pair<std::size_t, std::string>> pairs_;
  /// A race keeps its stretch in memory, so only this many commands of them are kept.
  std::size_t keptCommands_ = 0;
  bool complete_ = true;
};

}  // namespace passproof::trace
