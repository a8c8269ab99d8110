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
  /// In the order of a report, which gives them their numbers.
  std::vector<Race> take();

 private:
  /// The races of one shape on resources that look alike.
  struct Twins {
    std::vector<std::size_t> races;
    std::map<std::uint64_t, std::size_t> countInSubmission;
  };

  /// The known race that this one repeats on another resource; or else the index that it is to get.
  std::size_t twinOf(const Subject& subject, const Race& race, std::span<const Source> sources);

  std::vector<Race> races_;
  std::vector<std::size_t> otherResources_;  ///< For each race, how many repeat it.
  std::map<std::tuple<Hazard, Cause, Guess, std::string, std::string>, std::size_t> byResource_;
  std::map<std::string, Twins> twins_;
  std::map<std::string, std::size_t> byLines_;
  std::set<std::pair<std::size_t, std::string>> pairs_;
  /// A race keeps its stretch in memory, so only this many commands of them are kept.
  std::size_t keptCommands_ = 0;
  bool complete_ = true;
};

}  // namespace passproof::trace
