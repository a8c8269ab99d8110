#include "cli/whatif/replies.hpp"

#include <fmt/format.h>

#include <sstream>

#include "checker/explain/explain.hpp"
#include "checker/graph/ordering.hpp"
#include "cli/whatif/assets.hpp"
#include "cli/whatif/parts.hpp"
#include "cli/whatif/ratings.hpp"
#include "formats/edit/json_editor.hpp"
#include "formats/explain/writers.hpp"
#include "formats/write/evidence_report.hpp"

namespace passproof::cli {
namespace {

std::string jsonText(std::string_view text) { return passproof::quoted(text); }

template <class Range, class Write>
std::string jsonList(const Range& range, Write write) {
  std::string json;
  for (const auto& one : range) json += (json.empty() ? "" : ",") + write(one);
  return "[" + json + "]";
}

std::string formJson(const Form& form) {
  const auto option = [](const FormOption& one) {
    return fmt::format(R"({{"name":{},"line":{},"on":{},"usual":{},"part":{},"target":{},"cures":{}}})",
                       jsonText(one.name), jsonText(one.line), one.on, one.usual, jsonText(one.part),
                       jsonText(one.target), one.cures);
  };
  const auto field = [&](const FormField& one) {
    return fmt::format(
        R"({{"kind":"{}","section":{},"label":{},"options":{}}})",
        std::array{"ticks", "choice", "list", "buttons"}.at(static_cast<std::size_t>(one.kind)),
        jsonText(printable(one.section)), jsonText(printable(one.label)), jsonList(one.options, option));
  };
  return fmt::format(R"({{"title":{},"note":{},"fields":{}}})", jsonText(printable(form.title)),
                     jsonText(printable(form.note)), jsonList(form.fields, field));
}

/// The part behind each element, in the order in which the picture has them.
std::string partsJson(const explain::Graph& graph) {
  const auto part = [&](const auto& one) { return jsonText(partOf(graph, one)); };
  return fmt::format(
      R"({{"bands":{},"links":{},"nodes":{},"lanes":{}}})", jsonList(graph.bands, part),
      jsonList(graph.links, part), jsonList(graph.nodes, part),
      jsonList(graph.lanes, [](const explain::Lane& lane) { return jsonText(lane.origin.path); }));
}

std::vector<explain::Explanation> explanationsOf(const Session& session) {
  const Deadline deadline(session.options().timeout);
  std::vector<explain::Explanation> explanations;
  for (const Result& result : session.results())
    explanations.push_back(result.races.subject ? explain::explanationOf(result, deadline, {})
                                                : explain::Explanation{&result});
  return explanations;
}

std::vector<const explain::Graph*> graphsIn(const std::vector<explain::Explanation>& explanations) {
  std::vector<const explain::Graph*> graphs;
  for (const explain::Explanation& explanation : explanations) {
    for (const explain::Graph& graph : explanation.graphs) graphs.push_back(&graph);
  }
  return graphs;
}

std::string viewJson(const Session& session, const std::string& part) {
  const std::vector<explain::Explanation> explanations = explanationsOf(session);
  return fmt::format(
      R"({{"version":{},"file":{},"html":{},"graphs":{},"form":{},"canUndo":{},"canRedo":{},"canSave":{},"unsaved":{},"diskNote":{}}})",
      session.version(), jsonText(printable(session.document().file)),
      jsonText(explain::asArticles(explanations)),
      jsonList(graphsIn(explanations), [](const explain::Graph* graph) { return partsJson(*graph); }),
      formJson(formFor(session.document(), session.results(), part)), session.canUndo(), session.canRedo(),
      session.canSave(), session.hasUnsavedEdits(), jsonText(printable(session.diskNote())));
}

/// `argument` has the numbers of a graph and of two of its nodes.
std::string orderJson(const Session& session, const std::string& argument) {
  const std::vector<explain::Explanation> explanations = explanationsOf(session);
  const std::vector<const explain::Graph*> graphs = graphsIn(explanations);
  std::size_t index = 0;
  explain::NodeId one;
  explain::NodeId other;
  if (!(std::istringstream(argument) >> index >> one.index >> other.index) || index >= graphs.size() ||
      std::max(one, other).index >= graphs[index]->nodes.size())
    throw UserError("there are no such operations");
  const explain::Graph& graph = *graphs[index];
  const Execution& execution = graph.subject->execution;
  if (graph.nodes[other].access < graph.nodes[one].access) std::swap(one, other);
  const explain::Node& first = graph.nodes[one];
  const explain::Node& second = graph.nodes[other];
  const auto accessesOf = [&](const explain::Node& node) {
    return [&own = execution.accesses[node.access]](const Access& access) {
      return access.operation == own.operation && access.location.resource == own.location.resource;
    };
  };
  const OrderAnswer answer = howOrdered(*graph.subject, accessesOf(first), accessesOf(second));
  const auto isInChain = [&](const explain::Link& link) {
    return std::string(link.sync && std::ranges::any_of(answer.links,
                                                        [&](SyncId id) {
                                                          const Sync& sync = execution.syncs[id];
                                                          return sync.kind == link.sync->kind &&
                                                                 sync.owner == link.sync->owner &&
                                                                 (link.step ||
                                                                  (sync.item == link.sync->item &&
                                                                   sync.name == link.sync->name));
                                                        })
                           ? "true"
                           : "false");
  };
  const auto title = [&](const explain::Node& node) {
    return jsonText(printable(node.title + ", on " + graph.lanes[node.lane].name));
  };
  return fmt::format(
      R"({{"first":{},"second":{},"lines":{},"links":{}}})", title(first), title(second),
      jsonList(answer.lines, [](const std::string& line) { return jsonText(printable(line)); }),
      jsonList(graph.links, isInChain));
}

std::string confirmationJson(const std::vector<Result>& results) {
  std::vector<std::string> entries;
  const auto add = [&](const std::string& title, const EvidenceWords& words, const Evidence& evidence) {
    std::vector<std::pair<std::string, std::string>> details = {{"By itself", words.native},
                                                                {"Forced order", words.forced},
                                                                {"Layer", words.layer},
                                                                {"Device", evidence.device.name}};
    for (const std::string& text : evidence.standIns) details.emplace_back("Note", text);
    entries.push_back(fmt::format(R"({{"title":{},"summary":{},"picture":{},"details":{}}})",
                                  jsonText(printable(title)), jsonText(printable(words.summary)),
                                  jsonText(pictureOf(evidence)), jsonList(details, [](const auto& one) {
                                    return fmt::format("[{},{}]", jsonText(one.first),
                                                       jsonText(printable(one.second)));
                                  })));
  };
  for (const Result& result : results) {
    const std::string pass = results.size() > 1 ? result.name + ": " : "";
    if (!result.skipped.empty()) add(pass + "Nothing was run", {result.skipped, {}, {}, {}}, {});
    for (const Diagnostic& one : result.contradictions)
      add(pass + "A contradiction", {one.message, {}, {}, {}}, {});
    if (result.control) add(pass + "The proof", wordsOf(*result.control, true), *result.control);
    for (const Race& race : result.races.list) {
      if (race.confirmation)
        add(pass + raceTitleForEvidence(result, race), wordsOf(*race.confirmation, false),
            *race.confirmation);
    }
  }
  if (entries.empty())
    add("Nothing was run", {"There is neither a certain race nor a proof.", {}, {}, {}}, {});
  return jsonList(entries, [](const std::string& entry) { return entry; });
}

/// These can take a while, so they work on a copy and let the next edit through.
std::string ratingsJson(Session& session, std::unique_lock<std::mutex>& held, const std::string& part) {
  constexpr std::chrono::duration<double> patience(20);
  // NOLINTNEXTLINE(performance-unnecessary-copy-initialization): it is used after the lock is given up.
  const Document document = session.document();
  const Form form = formFor(document, session.results(), part);
  if (!session.results().at(form.input).unknowns.empty()) return "[]";
  CheckOptions options = session.options();
  options.timeout = std::min(options.timeout, patience);
  held.unlock();
  return jsonList(ratingsOf(document, form, options), [](const Rating& one) {
    return fmt::format(R"({{"line":{},"word":"{}","why":{}}})", jsonText(one.line), one.word,
                       jsonText(printable(one.why)));
  });
}

/// Empty if there is no such request.
std::string answerToPost(Session& session, const std::string& request, const std::string& body) {
  std::istringstream stream(body);
  std::string version;
  std::string part;
  std::string argument;
  std::getline(std::getline(std::getline(stream, version), part), argument);
  std::unique_lock<std::mutex> held = session.lock();
  const auto isStale = [&] { return version != std::to_string(session.version()); };
  const auto reply = [&](std::string_view member, const std::string& json) {
    return fmt::format(R"({{"{}":{},"canAccept":{},"view":{}}})", member, json, session.canAccept(),
                       isStale() ? viewJson(session, part) : "null");
  };
  try {
    if (request == "view") {
      session.followDisk();
      return reply("answer", "null");
    }
    // An index on the page may now mean something else.
    if (isStale()) throw UserError("the input changed meanwhile, so nothing was done");
    if (request == "run") return reply("answer", jsonText(session.run(argument, {.isPage = true})));
    if (request == "form")
      return reply("answer", formJson(formFor(session.document(), session.results(), part)));
    if (request == "order") return reply("answer", orderJson(session, argument));
    if (request == "confirm") return reply("answer", confirmationJson(session.confirm(true)));
    return request == "ratings" ? R"({"answer":)" + ratingsJson(session, held, part) + "}" : "";
  } catch (const std::runtime_error& error) {
    if (!held.owns_lock()) held.lock();
    return reply("error", jsonText(printable(error.what())));
  }
}

}  // namespace

HttpReply replyTo(Session& session, const std::string& page, const std::string* body) {
  // The server would compress a type that it knows as text, which takes longer than the answer.
  const std::string opaque = "application/octet-stream";
  if (body != nullptr) {
    std::string json = answerToPost(session, page, *body);
    return json.empty() ? HttpReply{} : HttpReply{opaque, std::move(json)};
  }
  if (page == "text") {
    const auto held = session.lock();
    return {opaque, fromUtf8(session.document().source)};
  }
  const std::string name = page.empty() ? "editor.html" : page;
  const std::string_view asset = assetNamed(name);
  if (asset.empty() || name.ends_with(".json")) return {};
  return {fmt::format("text/{}; charset=utf-8",
                      name.ends_with(".js") ? "javascript" : name.substr(name.rfind('.') + 1)),
          std::string(asset)};
}

}  // namespace passproof::cli
