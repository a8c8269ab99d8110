// The happens-before graph as plain data. Time runs through bands and their steps, each resource has
// a lane, and a node stands where an operation touches a resource. Users' names are not escaped here.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "checker/report.hpp"

namespace passproof::explain {

using BandId = Id<struct BandTag>;
using StepId = Id<struct StepTag>;
using LaneId = Id<struct LaneTag>;
using NodeId = Id<struct NodeTag>;
using LinkId = Id<struct LinkTag>;

/// A subpass, a command outside passes, or a mark between them.
struct Band {
  enum class Kind : std::uint8_t { Subpass, External, Command, Frame, Gap };
  Kind kind;
  std::string title{};
  std::string name{};
  std::vector<StepId> steps{};
  std::optional<std::size_t> queue{};  ///< Where there are several.
  CommandIndex command = 0;            ///< The one that it begins at.
};

/// A subpass's transitions, its loads, one draw, one barrier and so on.
struct Step {
  BandId band;
  std::string label;
};

struct Lane {
  std::string name;
  std::string detail;  ///< The format.
  Origin origin{};
};

/// All accesses of one operation to one resource, over its views, aspects and layers.
struct Node {
  Operation::Kind kind;
  StepId step;
  LaneId lane;
  bool writes = false;
  std::string label{};  ///< A word or two, never the user's.
  std::string title{};
  std::vector<std::string> accesses{};
  AccessId access{};  ///< The first of them.

  [[nodiscard]] bool isTransition() const {
    return kind == Operation::Kind::AutomaticTransition || kind == Operation::Kind::BarrierTransition;
  }
};

/// A subpass dependency, which joins two bands, or a command that synchronizes, which has a step.
struct Link {
  enum class Kind : std::uint8_t { Written, Implicit, Missing };
  Kind kind;
  std::string tag;  ///< Such as d0 or b3.
  std::string title;
  BandId from{};
  BandId to{};
  std::optional<StepId> step{};
  std::vector<std::string> masks{};
  std::vector<LaneId> lanes{};  ///< Those that its image and buffer barriers name.
  bool lacking = false;         ///< The cure of a race adds or widens it.
  std::optional<Sync> sync{};   ///< The first that it stands for; none if it is missing.
};

struct Edge {
  /// From the strongest order to none. An edge has the last kind that any pair of its accesses has.
  enum class Kind : std::uint8_t { Implicit, Dependency, ThirdAccess, Unordered, Race };
  Kind kind;
  NodeId from;
  NodeId to;
  std::vector<LinkId> chain{};         ///< Empty if the dependencies cannot all be named.
  std::vector<std::uint32_t> races{};  ///< Indices into Graph::races.
};

struct MarkedRace {
  enum class Kind : std::uint8_t { Race, Allowed, BackToBack, Possible };
  Kind kind;
  std::uint32_t number;  ///< From 1, through all graphs of a result.
  const Race* race;
  const Subject* subject;  ///< Of its witness. A trace's race may be drawn in another, where it recurs.
  // These two are of the graph's subject.
  std::vector<RacingPair> pairs{};
  std::vector<Change> cure{};
  std::vector<LinkId> lacking{};
};

/// Those of a result but for a bare pass's edges, numbered as `check` does, and not yet placed in a graph.
std::vector<MarkedRace> racesOf(const Result& result);

struct Graph {
  const Subject* subject = nullptr;
  std::string title;              ///< Empty for the input as it stands.
  std::optional<Interval> frame;  ///< Of a trace: the commands of the frame that is drawn.
  bool onlyRaces = false;         ///< Of that frame, only what has a part in them is drawn.
  IdVector<BandId, Band> bands;
  IdVector<StepId, Step> steps;
  IdVector<LaneId, Lane> lanes;
  IdVector<NodeId, Node> nodes;  ///< By step, then by lane.
  IdVector<LinkId, Link> links;
  std::vector<Edge> edges;  ///< Without those that a path of others implies.
  std::vector<MarkedRace> races;
  std::vector<std::string> omissions;  ///< What is not drawn, in sentences.
};

/// Points into its result.
struct Explanation {
  const Result* result;
  /// None for an invalid input, and a second for a bare pass that races with itself back to back.
  std::vector<Graph> graphs{};
};

}  // namespace passproof::explain
