// The graph for Graphviz. Invisible edges hold the nodes in a grid: a rank for each step, and a
// column for the bands and for each resource.
#include "formats/explain/markup.hpp"
#include "formats/explain/words.hpp"
#include "formats/explain/writers.hpp"

namespace passproof::explain {
namespace {

constexpr std::size_t longestName = 28;
/// Graphviz refuses a very long string.
constexpr std::size_t longestLine = 400;
constexpr std::size_t mostLines = 40;
constexpr std::size_t lineWidth = 72;
constexpr std::string_view red = "\"#c81e2b\"";
constexpr std::string_view blue = "\"#1f5fbf\"";

/// Graphviz reads backslash escapes and HTML entities in a label, and copies the rest into its SVG.
std::string escaped(std::string_view text, std::size_t most = longestLine) {
  std::string result;
  for (const char letter : xmlCharacters(shortened(text, most))) {
    if (letter == '"' || letter == '\\') result += '\\';
    result += letter;
    if (letter == '&') result += "amp;";
  }
  return result;
}

/// A paragraph as left-aligned lines.
std::string paragraph(std::string_view text) {
  std::string result = escaped(text);
  for (std::size_t at = result.find(' ', lineWidth); at != std::string::npos;
       at = result.find(' ', at + lineWidth))
    result.replace(at, 1, "\\l    ");
  return result + "\\l";
}

class DotWriter {
 public:
  DotWriter(const Graph& graph, std::string prefix, std::string& text)
      : graph_(graph), prefix_(std::move(prefix)), text_(text), lastInLane_(graph.lanes.size()) {}

  void write() {
    writeHeader();
    for (BandId id; id.index < graph_.bands.size(); ++id.index) writeBand(id);
    for (const Link& link : graph_.links) {
      if (!link.step) writeLink(link);
    }
    for (const Edge& edge : graph_.edges) writeEdge(edge);
    writeKey();
  }

 private:
  [[nodiscard]] std::string name(char kind, std::uint32_t index) const {
    return fmt::format("{}{}{}", prefix_, kind, index);
  }
  void statement(const std::string& text) { text_ += "    " + text + ";\n"; }
  void below(std::string& last, const std::string& node) {
    statement(fmt::format("{} -> {} [style=invis, weight=100]", std::exchange(last, node), node));
  }

  void writeHeader() {
    lastBand_ = prefix_ + "top";
    statement(lastBand_ + " [shape=point, style=invis, group=" + prefix_ + "]");
    std::string row = lastBand_;
    for (std::uint32_t index = 0; index < graph_.lanes.size(); ++index) {
      const Lane& lane = graph_.lanes[{index}];
      lastInLane_[index] = name('r', index);
      statement(fmt::format(R"({0} [label="{1}\n{2}", shape=plaintext, style="", group={0}])",
                            name('r', index), escaped(lane.name, longestName), escaped(lane.detail)));
      row += " -> " + name('r', index);
    }
    text_ += fmt::format("    {{rank=same; {} [style=invis]}}\n", row);
  }

  void writeBand(BandId id) {
    const Band& band = graph_.bands[id];
    const std::string title = escaped(band.title) +
                              (band.name.empty() ? "" : "\\n" + escaped(band.name, longestName)) +
                              (band.queue ? fmt::format("\\nqueue {}", *band.queue) : "");
    const bool mark = band.kind == Band::Kind::Frame || band.kind == Band::Kind::Gap;
    statement(fmt::format(R"({} [label="{}", {}, group={}])", name('b', id.index), title,
                          mark || title.empty() ? R"(shape=plaintext, style="")"
                                                : R"(style=filled, fillcolor="#e6e9ef", color="#8a93a3")",
                          prefix_));
    below(lastBand_, name('b', id.index));
    for (const StepId step : band.steps) writeStep(step, step == band.steps.front());
  }

  void writeStep(StepId step, bool besideBand) {
    const auto link = std::ranges::find(graph_.links, std::optional(step), &Link::step);
    if (link != graph_.links.end()) {
      statement(fmt::format(R"({0} [label="{1}: {2}", style="{3}", color={4}, fontcolor={4}, group={5}])",
                            name('s', step.index), link->tag, graph_.steps[step].label,
                            link->kind == Link::Kind::Missing ? "dashed" : "bold", link->lacking ? red : blue,
                            prefix_));
      below(lastBand_, name('s', step.index));
    } else if (!besideBand) {
      const bool empty = next_.index == graph_.nodes.size() || graph_.nodes[next_].step != step;
      statement(fmt::format(R"({} [label="{}", shape=plaintext, style="", group={}])", name('s', step.index),
                            empty ? graph_.steps[step].label : "", prefix_));
      below(lastBand_, name('s', step.index));
    }
    std::string row = lastBand_;
    for (; next_.index < graph_.nodes.size() && graph_.nodes[next_].step == step; ++next_.index) {
      const Node& node = graph_.nodes[next_];
      const std::string_view look = node.isTransition()
                                        ? R"(shape=octagon, style=filled, margin=0, fillcolor="#eee3ff")"
                                    : node.writes ? R"(fillcolor="#ffe3bd")"
                                                  : R"(fillcolor="#d5f1e4")";
      // A band's title is far from most of its nodes, so its draws repeat it.
      const std::string what =
          node.kind == Operation::Kind::Draw
              ? graph_.steps[step].label + ", " + graph_.bands[graph_.steps[step].band].title
              : std::string(kindWord(node.kind));
      statement(fmt::format(R"({} [label="{}\n{}", {}, group={}])", name('n', next_.index), what,
                            shortLabel(node), look, name('r', node.lane.index)));
      below(lastInLane_[node.lane.index], name('n', next_.index));
      row += "; " + name('n', next_.index);
    }
    text_ += fmt::format("    {{rank=same; {}}}\n", row);
  }

  void writeLink(const Link& link) {
    statement(fmt::format(R"({0} -> {1} [label=" {2} ", style={3}, color={4}, fontcolor={4}, weight=0])",
                          name('b', link.from.index), name('b', link.to.index), link.tag,
                          link.kind == Link::Kind::Written ? "solid" : "dashed", link.lacking ? red : blue));
  }

  void writeEdge(const Edge& edge) {
    // In the order of Edge::Kind.
    static constexpr auto looks = std::to_array<std::string_view>(
        {R"(color="#6b7484")", R"(color="#1f5fbf", fontcolor="#1f5fbf")", R"(color="#6b7484", style=dotted)",
         R"(color="#c81e2b", fontcolor="#c81e2b", style=dotted, arrowhead=none)",
         R"(color="#c81e2b", fontcolor="#c81e2b", style=dashed, penwidth=2)"});
    const bool labelled = edge.kind != Edge::Kind::Implicit && edge.kind != Edge::Kind::ThirdAccess;
    statement(fmt::format(
        R"({} -> {} [{}{}])", name('n', edge.from.index), name('n', edge.to.index),
        labelled ? fmt::format(R"(label=" {} ", )", shortened(reasonOf(graph_, edge), longestName)) : "",
        looks.at(static_cast<std::size_t>(edge.kind))));
  }

  /// The witnesses and what the tags stand for, as notes in a column of their own.
  void writeKey() {
    std::uint32_t count = 0;
    const auto note = [&](const std::vector<std::string>& lines, std::string_view color) {
      std::string label;
      for (std::size_t index = 0; index < std::min(lines.size(), mostLines); ++index)
        label += fmt::format("{}\"{}\"", index == 0 ? "" : " + ", paragraph(lines[index]));
      statement(fmt::format(R"({} [label={}, shape=note, style="", color={}, margin=0.12])", name('k', count),
                            label, color));
      statement(fmt::format("{} -> {} [style=invis]",
                            count < notesInRow ? lastBand_ : name('k', count - notesInRow),
                            name('k', count)));
      ++count;
    };
    for (const MarkedRace& marked : graph_.races) {
      std::vector<std::string> lines = {
          fmt::format("race {}: {} [{}]", marked.number, titleOf(marked), infoOf(marked.race->cause).name)};
      for (const Field& field : witnessOf(graph_, marked)) {
        std::string label = std::string(field.label) + ": ";
        for (const std::string& line : field.lines) lines.push_back(std::exchange(label, "    ") + line);
      }
      note(lines, red);
    }
    std::vector<std::string> lines;
    for (const LinkId id : listedLinks(graph_)) {
      const Link& link = graph_.links[id];
      if (lines.size() + link.masks.size() >= mostLines && !lines.empty())
        note(std::exchange(lines, {}), blue);
      lines.push_back(link.tag + ": " + link.title);
      for (const std::string& mask : link.masks) lines.push_back("    " + mask);
    }
    if (!lines.empty()) note(lines, blue);
  }

  static constexpr std::uint32_t notesInRow = 2;

  const Graph& graph_;
  std::string prefix_;
  std::string& text_;
  std::string lastBand_;
  std::vector<std::string> lastInLane_;
  NodeId next_;
};

}  // namespace

std::string asDot(const std::vector<Explanation>& explanations) {
  std::string text =
      "digraph passproof {\n"
      "  graph [fontname=Helvetica, fontsize=13, labelloc=t, labeljust=l, bgcolor=white, color=\"#c9ced8\", "
      "newrank=true, ranksep=0.25, nodesep=0.25];\n"
      "  node [fontname=Helvetica, fontsize=10, shape=box, style=\"rounded,filled\", height=0.35];\n"
      "  edge [fontname=Helvetica, fontsize=9, arrowsize=0.6];\n";
  std::size_t count = 0;
  const auto open = [&](const Result& result, const std::vector<std::string>& more) {
    std::string label = escaped(titleOf(result)) + fmt::format(": {}\\l", nameOf(result.verdict));
    for (const std::string& line : more) label += line.empty() ? "" : escaped(line) + "\\l";
    text += fmt::format("  subgraph cluster_{} {{\n    label=\"{}\";\n", ++count, label);
  };
  for (const Explanation& explanation : explanations) {
    if (explanation.graphs.empty()) {
      open(*explanation.result, {});
      text += fmt::format("    g{} [style=invis];\n  }}\n", count);
    }
    for (const Graph& graph : explanation.graphs) {
      std::vector<std::string> more = graph.omissions;
      more.insert(more.begin(), graph.title);
      open(*explanation.result, more);
      DotWriter(graph, fmt::format("g{}", count), text).write();
      text += "  }\n";
    }
  }
  return text + "}\n";
}

}  // namespace passproof::explain
