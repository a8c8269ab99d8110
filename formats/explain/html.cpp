// The page around the diagrams. Its script holds no data, so no user's text is ever read as code.
#include "formats/explain/diagram.hpp"
#include "formats/explain/writers.hpp"
#include "model/order/catalog.hpp"
#include "page_assets.hpp"

namespace passproof::explain {
namespace {

constexpr std::string_view legend = R"(<ul class="legend" aria-label="Legend">
<li><i class="swatch read"></i>reads</li><li><i class="swatch write"></i>writes</li>
<li><i class="swatch transition"></i>layout transition</li><li><i class="stroke order"></i>implicit order</li>
<li><i class="stroke dependency"></i>dependency</li><li><i class="stroke implicit"></i>implicit dependency</li>
<li><i class="stroke third"></i>through a third access</li><li><i class="stroke race"></i>race</li>
<li><i class="stroke unordered"></i>not safe as a result</li>)";

std::string lines(const std::vector<std::string>& texts) {
  std::string html;
  for (const std::string& text : texts) html += "<p>" + markup(text) + "</p>";
  return html;
}

std::string legendOf(const Graph& graph) {
  std::string html(legend);
  if (std::ranges::any_of(graph.races, [&](const MarkedRace& marked) { return isMild(graph, marked); }))
    html += R"(<li class="mild"><i class="stroke race"></i>tolerated or possible race</li>)";
  std::set<std::size_t> queues;
  for (const Band& band : graph.bands) {
    if (band.queue) queues.insert(*band.queue);
  }
  for (const std::size_t queue : queues)
    html += fmt::format(R"(<li><i class="queue q{}"></i>queue {}</li>)", queue % queueColors, queue);
  return html + "</ul>\n";
}

std::string verdictOf(const Result& result) {
  return fmt::format(R"(<span class="verdict {0}">{0}</span>)", nameOf(result.verdict));
}

bool opensFirstRace(const Graph& graph) { return graph.frame && !graph.onlyRaces; }

std::string raceEntry(const Graph& graph, std::size_t index) {
  const MarkedRace& marked = graph.races[index];
  const CauseInfo& cause = infoOf(marked.race->cause);
  std::string fields;
  for (const Field& field : witnessOf(graph, marked))
    fields += fmt::format(R"(<dt>{0}</dt><dd class="{0}">{1}</dd>)", field.label, lines(field.lines));
  return fmt::format(
      R"(<details class="race{}" data-entry="r{}"{}><summary><b class="number">{}</b><span>{} <code>{}</code></span></summary>)"
      R"(<dl class="witness">{}<dt>spec</dt><dd><a href="{}" rel="noreferrer">{}</a></dd></dl></details>)"
      "\n",
      isMild(graph, marked) ? " mild" : "", index, index == 0 && opensFirstRace(graph) ? " open" : "",
      marked.number, markup(titleOf(marked)), cause.name, fields, markup(specificationLink(cause.anchor)),
      markup(cause.anchor));
}

std::string linkEntry(const Graph& graph, LinkId id) {
  const Link& link = graph.links[id];
  const std::string ends =
      link.step || link.kind == Link::Kind::Missing
          ? ""
          : fmt::format("<small>{} &rarr; {}</small>", markup(graph.bands[link.from].title),
                        markup(graph.bands[link.to].title));
  return fmt::format(
      R"(<details class="{}" data-entry="l{}"><summary><b class="tag">{}</b><span>{}{}</span></summary><div class="masks">{}</div></details>)"
      "\n",
      classOf(link), id.index, link.tag, markup(link.title), ends, lines(link.masks));
}

std::string graphSection(const Graph& graph) {
  std::string side = graph.races.empty() ? "" : "<h3>Races</h3>";
  for (std::size_t index = 0; index < graph.races.size(); ++index) side += raceEntry(graph, index);
  side += graph.links.size() == 0 ? "<h3>No dependencies</h3>" : "<h3>Dependencies</h3>";
  for (const LinkId id : listedLinks(graph)) side += linkEntry(graph, id);
  const bool warningsOnly =
      !graph.races.empty() && std::ranges::none_of(graph.races, [](const MarkedRace& marked) {
        return marked.kind == MarkedRace::Kind::Race;
      });
  return fmt::format(
      R"({}<div class="omissions">{}</div><section class="graph{}"><aside><div class="inspector" aria-live="polite"></div>{}</aside>)"
      "\n"
      R"(<figure><div class="scroller">{}</div>{}</figure></section>)"
      "\n",
      graph.title.empty() ? "" : R"(<h3 class="subject">)" + markup(graph.title) + "</h3>",
      lines(graph.omissions), warningsOnly ? " warnings" : "", side, Diagram(graph).html(), legendOf(graph));
}

std::string remarksOf(const Result& result) {
  std::string html;
  const auto add = [&](std::string_view label, const Diagnostic& one) {
    const std::string place = one.origin.path.empty() ? "" : one.origin.path + ": ";
    html += fmt::format(R"(<li><b class="{0}">{0}</b> {1} <code>{2}</code>{3}</li>)", label,
                        markup(place + one.message), markup(one.vuid.empty() ? one.rule : one.vuid),
                        one.help.empty() ? "" : "<small>" + markup(one.help) + "</small>");
  };
  for (const Diagnostic& one : result.errors) add("error", one);
  forEachRemark(result, add);
  for (const std::string& assumption : result.assumptions)
    html += "<li><b>assumed</b> " + markup(assumption) + "</li>";
  for (const Reading* reading : result.readings)
    html += "<li><b>reading</b> " + markup(describe(*reading)) + "</li>";
  return html.empty() ? html : R"(<ul class="remarks">)" + html + "</ul>\n";
}

std::string article(const Explanation& explanation, std::size_t index) {
  const Result& result = *explanation.result;
  std::string html = fmt::format(R"(<article id="result{}"><header><h2>{}</h2>{}<p>{}</p></header>)"
                                 "\n",
                                 index, markup(titleOf(result)), verdictOf(result), markup(result.proved));
  for (const Graph& graph : explanation.graphs) html += graphSection(graph);
  return html + remarksOf(result) + "</article>\n";
}

}  // namespace

std::string asArticles(const std::vector<Explanation>& explanations) {
  std::string articles;
  for (std::size_t number = 0; number < explanations.size(); ++number)
    articles += article(explanations[number], number);
  return articles;
}

std::string asHtml(const std::vector<Explanation>& explanations) {
  std::string index;
  for (std::size_t number = 0; number < explanations.size(); ++number) {
    const Result& result = *explanations[number].result;
    index += fmt::format(R"(<a href="#result{}">{} {}</a>)", number,
                         markup(result.name.empty() ? result.file : result.name), verdictOf(result));
  }
  return fmt::format(R"(<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'">
<title>{} - passproof</title>
<style>
{}</style>
</head>
<body>
{}<main>
{}</main>
<footer>Made by passproof. Select a race, a dependency or an operation. Arrow keys move between operations, and Escape clears the selection.</footer>
<script>
{}</script>
</body>
</html>
)",
                     explanations.empty() ? "" : markup(explanations.front().result->file), pageStyle,
                     explanations.size() > 1 ? "<nav>" + index + "</nav>\n" : "", asArticles(explanations),
                     pageScript);
}

}  // namespace passproof::explain
