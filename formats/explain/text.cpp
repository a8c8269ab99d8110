// The graph as a numbered list in which each node names the nodes before it.
#include "formats/explain/words.hpp"
#include "formats/explain/writers.hpp"
#include "model/order/catalog.hpp"

namespace passproof::explain {
namespace {

constexpr std::size_t longestLaneName = 32;

/// Everything that may hold a user's text goes through `printable` in `paint`.
class TextWriter {
 public:
  explicit TextWriter(TextStyle style) : style_(style) {}

  void write(const Explanation& explanation) {
    const Result& result = *explanation.result;
    if (!text_.empty()) text_ += "\n";
    line(fmt::format("{}: {}", titleOf(result), nameOf(result.verdict)), bold);
    if (!result.proved.empty()) line("  proved: " + result.proved);
    if (result.verdict == Verdict::RaceFree) {
      for (const std::string& assumption : result.assumptions) line("  assumed: " + assumption);
      for (const Reading* reading : result.readings) line("  reading: " + describe(*reading));
    }
    forEachRemark(result, [&](std::string_view label, const Diagnostic& one) {
      text_ += textDiagnostic(result.file, label, one, style_);
    });
    for (const Graph& graph : explanation.graphs) {
      if (!graph.title.empty()) heading(graph.title);
      for (const std::string& omission : graph.omissions) line("  note: " + omission);
      writeLinks(graph);
      writeTimeline(graph);
      for (const MarkedRace& marked : graph.races) writeRace(graph, marked);
    }
  }

  std::string take() { return std::move(text_); }

 private:
  static constexpr std::string_view bold = "1";
  static constexpr std::string_view red = "1;31";
  static constexpr std::string_view cyan = "36";

  [[nodiscard]] std::string paint(std::string_view text, std::string_view color = {}) const {
    return style_.color && !color.empty() ? fmt::format("\x1b[{}m{}\x1b[0m", color, printable(text))
                                          : printable(text);
  }
  void line(std::string_view text, std::string_view color = {}) { text_ += paint(text, color) + "\n"; }
  void heading(std::string_view text, std::string_view color = bold) {
    text_ += "\n";
    line(text, color);
  }

  void writeLinks(const Graph& graph) {
    if (graph.links.size() != 0) heading("Dependencies");
    for (const LinkId id : listedLinks(graph)) {
      const Link& link = graph.links[id];
      std::string title = fmt::format("  {:4} {}", link.tag, link.title);
      if (!link.step && link.kind != Link::Kind::Missing)
        title += fmt::format(": {} -> {}", titleOf(graph.bands[link.from]), titleOf(graph.bands[link.to]));
      if (link.lacking && link.kind != Link::Kind::Missing) title += " (falls short)";
      line(title, link.lacking ? red : "");
      for (const std::string& mask : link.masks) line("         " + mask);
    }
  }

  void writeTimeline(const Graph& graph) {
    heading("Happens-before");
    std::vector<std::vector<std::string>> before(graph.nodes.size());
    for (const Edge& edge : graph.edges) {
      const bool safe = edge.kind < Edge::Kind::Unordered;
      before[edge.to.index].push_back(
          safe ? paint(fmt::format("after #{} ({})", edge.from.index + 1, reasonOf(graph, edge)))
               : paint(fmt::format("{} {} #{}", reasonOf(graph, edge),
                                   edge.kind == Edge::Kind::Race ? "with" : "after", edge.from.index + 1),
                       red));
    }
    const auto nameOfLane = [&](const Node& node) {
      return printable(shortened(graph.lanes[node.lane].name, longestLaneName));
    };
    std::array<std::size_t, 3> widths{};
    for (const Node& node : graph.nodes) {
      widths = {std::max(widths[0], graph.steps[node.step].label.size()),
                std::max(widths[1], nameOfLane(node).size()), std::max(widths[2], node.label.size())};
    }
    std::vector<std::vector<std::string>> rows(graph.steps.size());
    for (const Link& link : graph.links) {
      if (link.step)
        rows[link.step->index].push_back(paint(
            fmt::format("    {:5} {}", link.tag, graph.steps[*link.step].label), link.lacking ? red : cyan));
    }
    for (NodeId id; id.index < graph.nodes.size(); ++id.index) {
      const Node& node = graph.nodes[id];
      std::string row = fmt::format("    #{:<4} {:{}}  {:{}}  {:{}}  {}", id.index + 1,
                                    graph.steps[node.step].label, widths[0], nameOfLane(node), widths[1],
                                    node.label, widths[2], joined(before[id.index], "; "));
      rows[node.step.index].push_back(row.erase(row.find_last_not_of(' ') + 1));
    }
    for (const Band& band : graph.bands) {
      if (!band.title.empty()) line("  " + titleOf(band), band.kind == Band::Kind::Frame ? bold : cyan);
      for (const StepId step : band.steps) {
        if (rows[step.index].empty()) line("          " + graph.steps[step].label);
        for (const std::string& row : rows[step.index]) text_ += row + "\n";
      }
    }
  }

  void writeRace(const Graph& graph, const MarkedRace& marked) {
    const CauseInfo& cause = infoOf(marked.race->cause);
    heading(fmt::format("Race {}: {} [{}]", marked.number, titleOf(marked), cause.name), red);
    std::vector<Field> fields = witnessOf(graph, marked);
    fields.push_back({"spec", {specificationLink(cause.anchor)}});
    for (const Field& field : fields) {
      std::string label = std::string(field.label) + ":";
      for (const std::string& one : field.lines)
        text_ +=
            fmt::format("  {} {}\n", paint(fmt::format("{:9}", std::exchange(label, "")), cyan), paint(one));
    }
  }

  TextStyle style_;
  std::string text_;
};

}  // namespace

std::string asText(const std::vector<Explanation>& explanations, TextStyle style) {
  TextWriter writer(style);
  for (const Explanation& explanation : explanations) writer.write(explanation);
  return writer.take();
}

}  // namespace passproof::explain
