// The page's picture of one graph: the resources across the top, the bands and their dependencies
// down the left, and the nodes and edges between. Users' names are HTML, which can wrap and cut them.
// An element's `data-of` lists the selections that light it: r for a race, l for a link, n for a node.
#pragma once

#include <set>

#include "formats/explain/markup.hpp"
#include "formats/explain/words.hpp"

namespace passproof::explain {

/// The style sheet has this many.
constexpr std::size_t queueColors = 4;

inline std::string classOf(const Link& link) {
  // In the order of Link::Kind.
  static constexpr auto kinds = std::to_array<std::string_view>({"written", "implicit", "missing"});
  return fmt::format("link {}{}", kinds.at(static_cast<std::size_t>(link.kind)),
                     link.lacking ? " lacking" : "");
}

class Diagram {
 public:
  explicit Diagram(const Graph& graph)
      : graph_(graph),
        bands_(graph.bands.size()),
        stepY_(graph.steps.size()),
        routes_(graph.links.size()),
        nodeOwners_(graph.nodes.size()),
        linkOwners_(graph.links.size()) {
    routeLinks();
    placeBands();
    findOwners();
  }

  [[nodiscard]] std::string html() const {
    std::string lanes;
    for (const Lane& lane : graph_.lanes) {
      lanes += fmt::format(R"(<div class="lane" title="{0}&#10;{1}"><small>{2}</small><b>{0}</b></div>)",
                           markup(lane.name), markup(lane.detail), prose(lane.detail));
    }
    return fmt::format(
        R"(<div class="diagram" style="--lane:{}px;--title:{}px"><div class="corner">time &darr;</div><div class="lanes">{}</div>)"
        "\n"
        R"(<div class="gutter">{}</div><svg class="body" width="{}" height="{}" role="group" aria-label="Operations">{}</svg></div>)",
        laneWidth, titleWidth, lanes, gutter(), width(), height_, body());
  }

 private:
  static constexpr int laneWidth = 96;
  static constexpr int nodeWidth = 78;
  static constexpr int nodeHeight = 20;
  static constexpr int stepHeight = 42;
  static constexpr int markHeight = 24;
  static constexpr int titleWidth = 104;
  static constexpr int stepLabelWidth = 80;
  static constexpr int trackWidth = 8;
  static constexpr int tagWidth = 32;
  static constexpr int tagHeight = 16;
  static constexpr int exitHeight = 5;
  static constexpr int badgeWidth = 16;
  static constexpr int margin = 8;

  struct Extent {
    int top = 0;
    int height = 0;
    int entries = 0;
    int exits = 0;
  };
  /// A dependency leaves the foot of a band, runs down a track, and enters the head of another.
  struct Route {
    int track = 0;
    int entry = 0;
    int exit = 0;
  };

  /// Attributes that give a label the width that the layout reckons with, whatever the font, and at most
  /// `room`.
  [[nodiscard]] static std::string fitted(std::string_view label, int room, double fontSize = 10) {
    constexpr double letterWidth = 0.6;
    const auto letters = std::ranges::count_if(
        label, [](char byte) { return (static_cast<unsigned char>(byte) & 0xC0U) != 0x80U; });
    return fmt::format(R"( textLength="{:.1f}" lengthAdjust="spacingAndGlyphs")",
                       std::min<double>(static_cast<double>(letters) * letterWidth * fontSize, room));
  }

  /// Short dependencies take the inner tracks, so that few of them cross. The implicit ones from one
  /// EXTERNAL branch off the longest of them.
  void routeLinks() {
    std::vector<LinkId> order;
    for (LinkId id; id.index < graph_.links.size(); ++id.index) {
      if (!graph_.links[id].step) order.push_back(id);
    }
    const auto branches = [&](const Link& link) {
      return link.kind == Link::Kind::Implicit && graph_.bands[link.from].kind == Band::Kind::External;
    };
    std::ranges::stable_sort(order, {}, [&](LinkId id) {
      const Link& link = graph_.links[id];
      const std::int64_t length = link.to.index - link.from.index;
      return std::pair(branches(link), branches(link) ? -length : length);
    });
    std::map<BandId, Route> trunks;
    std::vector<std::vector<Interval>> tracks;
    for (const LinkId id : order) {
      const Link& link = graph_.links[id];
      if (const auto trunk = trunks.find(link.from); trunk != trunks.end() && branches(link)) {
        routes_[id.index] = {trunk->second.track, bands_[link.to.index].entries++, trunk->second.exit};
        continue;
      }
      const std::int64_t foot = std::int64_t{link.from.index} * 2 + 1;
      const std::int64_t head = std::int64_t{link.to.index} * 2;
      const Interval span{std::min(foot, head), std::max(foot, head) + 1};
      const auto isFree = [&](const std::vector<Interval>& taken) {
        return std::ranges::none_of(taken, [&](Interval other) { return other.overlaps(span); });
      };
      const auto track = static_cast<std::size_t>(std::ranges::find_if(tracks, isFree) - tracks.begin());
      if (track == tracks.size()) tracks.emplace_back();
      tracks[track].push_back(span);
      routes_[id.index] = {static_cast<int>(track), bands_[link.to.index].entries++,
                           bands_[link.from.index].exits++};
      if (branches(link)) trunks[link.from] = routes_[id.index];
    }
    tagX_ = margin * 2 + static_cast<int>(tracks.size()) * trackWidth;
  }

  void placeBands() {
    for (BandId id; id.index < graph_.bands.size(); ++id.index) {
      const Band& band = graph_.bands[id];
      Extent& extent = bands_[id.index];
      const int tags = extent.entries * (tagHeight + 2) + extent.exits * exitHeight + margin + margin / 2;
      const int steps = static_cast<int>(band.steps.size()) * stepHeight;
      extent.top = height_;
      extent.height =
          std::max({band.name.empty() ? markHeight : stepHeight, tags, steps == 0 ? 0 : steps + margin / 2});
      // Tags of steps share a column with those of dependencies.
      const bool tagged =
          std::ranges::any_of(graph_.links, [&](const Link& link) { return link.step && link.from == id; });
      const int start = tagged ? extent.entries * (tagHeight + 2) : 0;
      if (tagged)
        extent.height = std::max(extent.height, start + steps + extent.exits * exitHeight + margin / 2);
      int y = height_ + start + stepHeight - nodeHeight / 2 - 3;
      for (const StepId step : band.steps) stepY_[step.index] = std::exchange(y, y + stepHeight);
      height_ += extent.height;
    }
  }

  [[nodiscard]] static std::string ownersOf(const Edge& edge) {
    std::string owners = fmt::format("n{} n{}", edge.from.index, edge.to.index);
    for (const LinkId link : edge.chain) owners += fmt::format(" l{}", link.index);
    for (const std::uint32_t race : edge.races) owners += fmt::format(" r{}", race);
    return owners;
  }

  void findOwners() {
    for (const Edge& edge : graph_.edges) {
      for (const NodeId node : {edge.from, edge.to}) nodeOwners_[node.index] += " " + ownersOf(edge);
      for (const LinkId link : edge.chain)
        linkOwners_[link.index] += fmt::format(" n{} n{}", edge.from.index, edge.to.index);
    }
    for (std::uint32_t race = 0; race < graph_.races.size(); ++race) {
      for (const LinkId link : graph_.races[race].lacking)
        linkOwners_[link.index] += fmt::format(" r{}", race);
    }
  }

  [[nodiscard]] int width() const {
    return std::max(1, static_cast<int>(graph_.lanes.size())) * laneWidth + margin;
  }
  [[nodiscard]] static int xOf(LaneId lane) {
    return static_cast<int>(lane.index) * laneWidth + laneWidth / 2 + margin / 2;
  }
  [[nodiscard]] int xOf(NodeId id) const { return xOf(graph_.nodes[id].lane); }
  [[nodiscard]] int yOf(NodeId id) const { return stepY_[graph_.nodes[id].step.index]; }

  [[nodiscard]] std::string stripes(int across) const {
    // In the order of Band::Kind.
    static constexpr auto kinds =
        std::to_array<std::string_view>({"subpass", "external", "command", "frame", "gap"});
    std::string svg;
    for (BandId id; id.index < graph_.bands.size(); ++id.index) {
      const Extent& extent = bands_[id.index];
      svg += fmt::format(
          R"(<rect class="band {0}" y="{1}" width="{2}" height="{3}"/><path class="rule" d="M0 {1}.5h{2}"/>)",
          kinds.at(static_cast<std::size_t>(graph_.bands[id].kind)), extent.top, across, extent.height);
    }
    return svg;
  }

  [[nodiscard]] std::string openLink(LinkId id) const {
    const Link& link = graph_.links[id];
    std::string title = markup(link.title);
    for (const std::string& mask : link.masks) title += "\n" + markup(mask);
    return fmt::format(R"(<g class="{0}" data-select="l{1}" data-of="l{1}{2}"><title>{3}</title>)",
                       classOf(link), id.index, linkOwners_[id.index], title);
  }

  [[nodiscard]] std::string linkInGutter(LinkId id) const {
    const Link& link = graph_.links[id];
    const Route& route = routes_[id.index];
    const Extent& from = bands_[link.from.index];
    const int y =
        link.step ? stepY_[link.step->index]
                  : bands_[link.to.index].top + margin / 2 + tagHeight / 2 + route.entry * (tagHeight + 2);
    std::string svg = openLink(id);
    if (!link.step) {
      const int exit = from.top + from.height - exitHeight * (route.exit + 1);
      const int track = tagX_ - margin - margin / 2 - route.track * trackWidth;
      const int bend = y > exit ? 3 : -3;
      svg += fmt::format(
          R"(<path class="line" d="M{0} {1}H{2}q-3 0 -3 {3}V{4}q0 {3} 3 {3}H{5}"/>)"
          R"(<circle class="tip" cx="{0}" cy="{1}" r="2"/><path class="tip" d="M{6} {7}l-6 -3v6z"/>)",
          tagX_ + tagWidth / 2, exit, track + 3, bend, y - bend, tagX_ - 4, tagX_, y);
    }
    return svg +
           fmt::format(
               R"(<rect x="{}" y="{}" width="{}" height="{}" rx="8"/><text x="{}" y="{}"{}>{}</text></g>)"
               "\n",
               tagX_, y - tagHeight / 2, tagWidth, tagHeight, tagX_ + tagWidth / 2, y,
               fitted(link.tag, tagWidth - 4), link.tag);
  }

  [[nodiscard]] std::string gutter() const {
    const int titleX = tagX_ + tagWidth + margin;
    const int across = titleX + titleWidth + stepLabelWidth;
    std::string svg = stripes(across);
    for (LinkId id; id.index < graph_.links.size(); ++id.index) svg += linkInGutter(id);
    for (StepId id; id.index < graph_.steps.size(); ++id.index) {
      const std::string& label = graph_.steps[id].label;
      svg += fmt::format(R"(<text class="step" x="{}" y="{}"{}>{}</text>)", across - margin, stepY_[id.index],
                         fitted(label, titleWidth + stepLabelWidth - margin), markup(label));
    }
    std::string titles;
    for (BandId id; id.index < graph_.bands.size(); ++id.index) {
      const Band& band = graph_.bands[id];
      titles += fmt::format(
          R"(<div class="title" style="left:{}px;top:{}px" title="{}"><b>{}</b><span>{}</span></div>)"
          "\n",
          titleX, bands_[id.index].top, markup(titleOf(band)), markup(band.title), markup(band.name));
      if (!band.queue) continue;
      svg += fmt::format(
          R"(<rect class="queue q{}" x="{}" y="{}" width="4" height="{}"><title>queue {}</title></rect>)",
          *band.queue % queueColors, titleX - 6, bands_[id.index].top, bands_[id.index].height, *band.queue);
    }
    return fmt::format(R"(<svg width="{}" height="{}">{}</svg>{})", across, height_, svg, titles);
  }

  /// Execution dependencies reach every lane; the thick parts are the resources that barriers name.
  [[nodiscard]] std::string linkAcrossLanes(LinkId id) const {
    const Link& link = graph_.links[id];
    const int y = stepY_[link.step.value().index];
    std::string svg = openLink(id) + fmt::format(R"(<path class="line" d="M0 {}h{}"/>)", y, width());
    for (const LaneId lane : link.lanes)
      svg += fmt::format(R"(<path class="line named" d="M{} {}h{}"/>)", xOf(lane) - laneWidth / 2 + 4, y,
                         laneWidth - margin);
    return svg + "</g>\n";
  }

  [[nodiscard]] bool isStraight(const Edge& edge) const {
    const LaneId lane = graph_.nodes[edge.from].lane;
    NodeId next{edge.from.index + 1};
    while (next < edge.to && graph_.nodes[next].lane != lane) ++next.index;
    return next == edge.to && graph_.nodes[edge.to].lane == lane;
  }

  /// An edge that would run through a node goes round it: an order on the right, a race on the left.
  [[nodiscard]] std::string edgeShape(const Edge& edge) const {
    const int x = xOf(edge.to);
    const int y = yOf(edge.to);
    const int start = yOf(edge.from);
    if (isStraight(edge) || (x != xOf(edge.from) && y > start)) {
      const int top = y - nodeHeight / 2;
      const int foot = start + nodeHeight / 2;
      const std::string path = x == xOf(edge.from)
                                   ? fmt::format("M{} {}V{}", x, foot, top - 4)
                                   : fmt::format("M{0} {1}C{0} {2} {3} {4} {3} {5}", xOf(edge.from), foot,
                                                 foot + nodeHeight, x, top - nodeHeight - 4, top - 4);
      return fmt::format(R"(<path class="line" d="{}"/><path class="tip" d="M{} {}l-3.5 -6h7z"/>)", path, x,
                         top);
    }
    const int side = edge.kind < Edge::Kind::Unordered ? 1 : -1;
    const int border = x + side * nodeWidth / 2;
    const int out = border + side * (side > 0 ? 7 : 9);
    const int apart = y == start ? 6 : 0;
    return fmt::format(R"(<path class="line" d="M{} {}H{}V{}H{}"/><path class="tip" d="M{} {}l{} -3.5v7z"/>)",
                       xOf(edge.from) + side * nodeWidth / 2, start - apart + (apart == 0 ? 4 : 0), out,
                       y + apart, border + side * 4, border, y + apart, side * 6);
  }

  [[nodiscard]] std::string edgeOf(const Edge& edge) const {
    // In the order of Edge::Kind.
    static constexpr auto kinds =
        std::to_array<std::string_view>({"implicit", "dependency", "third", "unordered", "race"});
    const bool allImplicit = !edge.chain.empty() && std::ranges::all_of(edge.chain, [&](LinkId link) {
      return graph_.links[link].kind == Link::Kind::Implicit;
    });
    const bool allMild = !edge.races.empty() && std::ranges::all_of(edge.races, [&](std::uint32_t race) {
      return isMild(graph_, graph_.races[race]);
    });
    return fmt::format(R"(<g class="edge {}{}{}{}" data-of="{}"{}><title>{}</title>{}</g>)"
                       "\n",
                       kinds.at(static_cast<std::size_t>(edge.kind)), allImplicit ? " dashed" : "",
                       allMild ? " mild" : "", xOf(edge.from) == xOf(edge.to) ? "" : " across",
                       ownersOf(edge),
                       edge.races.empty() ? "" : fmt::format(R"( data-select="r{}")", edge.races.front()),
                       markup(reasonOf(graph_, edge)), edgeShape(edge));
  }

  /// Above a node: on the right the dependencies that lead to it, on the left its races.
  [[nodiscard]] std::string marksOf(NodeId id, const std::vector<const Edge*>& incoming) const {
    constexpr std::size_t longestTags = 8;

    std::set<LinkId> links;
    std::set<std::uint32_t> races;
    std::string owners;
    for (const Edge* edge : incoming) {
      if (edge->kind == Edge::Kind::Dependency) {
        links.insert(edge->chain.begin(), edge->chain.end());
        owners += ownersOf(*edge) + " ";
      }
      races.insert(edge->races.begin(), edge->races.end());
    }
    const int y = yOf(id) - nodeHeight;
    std::string svg;
    if (!links.empty()) {
      std::string tags = tagsOf(graph_, {links.begin(), links.end()}, "+");
      if (tags.size() > longestTags) tags = tags.substr(0, tags.find('+')) + "+\xE2\x80\xA6";
      svg = fmt::format(R"(<text class="via" x="{}" y="{}" data-of="{}"{}>{}</text>)", xOf(id) + 6, y, owners,
                        fitted(tags, laneWidth / 2, 9), tags);
    }
    std::vector<int> places = {-14};
    if (races.size() > 1) places.insert(places.begin(), -31);
    if (links.empty()) places.push_back(14);
    std::size_t count = 0;
    for (const std::uint32_t race : races) {
      if (count == places.size()) break;
      const std::string number = std::to_string(graph_.races[race].number);
      svg += fmt::format(
          R"(<g class="badge{5}" data-select="r{0}" data-of="r{0}"><circle cx="{1}" cy="{2}" r="8"/><text x="{1}" y="{2}"{3}>{4}</text></g>)",
          race, xOf(id) + places[count++], y, fitted(number, badgeWidth - 2), number,
          isMild(graph_, graph_.races[race]) ? " mild" : "");
    }
    return svg;
  }

  [[nodiscard]] std::string nodeOf(NodeId id, const std::vector<const Edge*>& incoming) const {
    const Node& node = graph_.nodes[id];
    std::string title = markup(node.title);
    for (const std::string& access : node.accesses) title += "\n" + markup(access);
    for (const Edge* edge : incoming) {
      title += "\n" + markup(fmt::format("{} {}: {}",
                                         edge->kind < Edge::Kind::Unordered ? "after the" : "against the",
                                         graph_.nodes[edge->from].title, reasonOf(graph_, *edge)));
    }
    const std::string label = shortLabel(node);
    const int left = xOf(id) - nodeWidth / 2;
    const std::string shape =
        node.isTransition()
            ? fmt::format(R"(<path class="shape" d="M{0} {1}l5 -{2}h{3}l5 {2}l-5 {2}h-{3}z"/>)", left,
                          yOf(id), nodeHeight / 2, nodeWidth - 10)
            : fmt::format(R"(<rect class="shape" x="{}" y="{}" width="{}" height="{}" rx="{}"/>)", left,
                          yOf(id) - nodeHeight / 2, nodeWidth, nodeHeight, node.writes ? 3 : nodeHeight / 2);
    return fmt::format(
        R"(<g class="node {0}" role="button" tabindex="{1}" data-select="n{2}" data-of="n{2}{3}"><title>{4}</title>{5}<text x="{6}" y="{7}"{8}>{9}</text></g>)"
        "\n",
        node.isTransition() ? "transition" : (node.writes ? "write" : "read"), id.index == 0 ? 0 : -1,
        id.index, nodeOwners_[id.index], title, shape, xOf(id), yOf(id), fitted(label, nodeWidth - 6),
        markup(label));
  }

  [[nodiscard]] std::string body() const {
    std::string svg = stripes(width());
    for (LaneId id; id.index < graph_.lanes.size(); ++id.index)
      svg += fmt::format(R"(<path class="guide" d="M{} 0v{}"/>)", xOf(id), height_);
    for (LinkId id; id.index < graph_.links.size(); ++id.index) {
      if (graph_.links[id].step) svg += linkAcrossLanes(id);
    }
    std::vector<std::vector<const Edge*>> incoming(graph_.nodes.size());
    for (const Edge& edge : graph_.edges) {
      incoming[edge.to.index].push_back(&edge);
      svg += edgeOf(edge);
    }
    for (NodeId id; id.index < graph_.nodes.size(); ++id.index)
      svg += nodeOf(id, incoming[id.index]) + marksOf(id, incoming[id.index]);
    return svg;
  }

  const Graph& graph_;
  std::vector<Extent> bands_;
  std::vector<int> stepY_;
  std::vector<Route> routes_;
  std::vector<std::string> nodeOwners_;
  std::vector<std::string> linkOwners_;
  int tagX_ = 0;
  int height_ = 0;
};

}  // namespace passproof::explain
