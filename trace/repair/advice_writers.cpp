#include <fmt/format.h>

#include <nlohmann/json.hpp>
#include <utility>

#include "formats/json/encoding.hpp"
#include "formats/write/source_json.hpp"
#include "trace/repair/advice.hpp"

namespace passproof::trace {
namespace {

constexpr std::size_t mostCallers = 4;
constexpr const char* forPossibleRace = "only for a possible race";

std::string timesWord(std::uint64_t count) { return count == 1 ? "once" : fmt::format("{} times", count); }

/// The place of a site in the manner of a compiler, and then its callers.
std::vector<std::string> headingOf(const ProgramAdvice& advice, const SiteChange& change) {
  const ProgramSite& site = *change.site;
  const std::span<const SourceFrame> frames = site.stack.frames();
  std::string what = frames.empty() ? fmt::format("{} (call {})", site.call, site.firstIndex) : site.call;
  if (!frames.empty() && !frames.front().function.empty()) what += " in " + frames.front().function;
  if (!site.context.empty()) what += (frames.empty() ? " " : ", ") + site.context;
  std::vector<std::string> lines = {fmt::format(
      "{}: {}: {}, called {}",
      frames.empty() ? fmt::format("{}:{}", advice.file, site.firstLine) : frames.front().location(),
      advice.command, what, timesWord(site.count))};
  for (std::size_t depth = 1; depth < std::min(frames.size(), mostCallers + 1); ++depth)
    lines.push_back("  from " + frames[depth].text());
  if (change.sharesLine) lines.emplace_back("  this is only for these calls; the line makes others too");
  return lines;
}

std::vector<std::string> linesOf(const SiteChange& change) {
  std::vector<std::string> lines;
  if (!change.words.empty()) lines.push_back(change.words);
  for (const SiteChange::Value& value : change.values) {
    lines.push_back((change.words.empty() ? "" : "  ") +
                    (value.from.empty()
                         ? fmt::format("{} = {}", value.path, value.to)
                         : fmt::format("set {} to {} (it is {})", value.path, value.to, value.from)));
  }
  std::string remark = change.onlyForPossibleRace ? forPossibleRace : "";
  if (change.count != change.site->count) remark += (remark.empty() ? "" : ", ") + timesWord(change.count);
  if (!remark.empty())
    lines.front().insert(lines.front().size() - (lines.front().ends_with(':') ? 1 : 0), " [" + remark + "]");
  return lines;
}

/// A backslash or its trigraph at the end would draw the next line into the comment.
std::string commentLine(const std::string& text) {
  return "// " + printable(text) + (text.ends_with(':') ? "\n" : ".\n");
}

}  // namespace

std::string adviceText(const ProgramAdvice& advice) {
  std::string text;
  const ProgramSite* site = nullptr;
  for (const SiteChange& change : advice.changes) {
    if (std::exchange(site, change.site) != change.site) {
      for (const std::string& line : headingOf(advice, change)) text += printable(line) + "\n";
    }
    for (const std::string& line : linesOf(change)) text += "  " + printable(line) + "\n";
  }
  for (const std::string& note : advice.notes)
    text += printable(fmt::format("{}: note: {}", advice.file, note)) + "\n";
  return text;
}

std::string adviceCpp(const ProgramAdvice& advice) {
  std::string text = "#include <vulkan/vulkan_core.h>\n";
  std::string definitions;
  const ProgramSite* site = nullptr;
  for (const SiteChange& change : advice.changes) {
    if (std::exchange(site, change.site) != change.site) {
      text += std::exchange(definitions, {}) + "\n";
      for (const std::string& line : headingOf(advice, change)) text += commentLine(line);
    }
    for (const std::string& line : linesOf(change)) text += commentLine("  " + line);
    definitions += change.cpp;
  }
  text += definitions + "\n";
  for (const std::string& note : advice.notes) text += commentLine(note);
  return text;
}

std::string adviceJson(const ProgramAdvice& advice, const std::string& report, bool withCpp) {
  using Json = nlohmann::ordered_json;
  const Json result = Json::parse(report).at("results").at(0);
  Json json = {{"file", advice.file},
               {"changes", Json::array()},
               {"notes", advice.notes},
               {"readings", result.value("readings", Json::array())},
               {"verdict", result.at("verdict")},
               {"result", result}};
  for (const SiteChange& change : advice.changes) {
    std::string message;
    for (const std::string& line : linesOf(change)) message += (message.empty() ? "" : "\n") + line;
    Json& one = json["changes"].emplace_back(Json{{"kind", change.kind},
                                                  {"call", change.site->call},
                                                  {"index", change.site->firstIndex},
                                                  {"count", change.count},
                                                  {"message", message},
                                                  {"values", Json::array()}});
    for (const SiteChange::Value& value : change.values) {
      Json& entry =
          one["values"].emplace_back(Json{{"path", value.path}, {"to", value.to}, {"cpp", value.inCpp}});
      if (!value.from.empty()) entry["from"] = value.from;
    }
    if (change.onlyForPossibleRace) one["possible"] = true;
    addSource(one, change.site->stack);
  }
  if (withCpp) json["output"] = adviceCpp(advice);
  return json.dump(2, ' ', false, Json::error_handler_t::replace) + "\n";
}

std::string joinedAdviceJson(const std::vector<std::string>& objects) {
  auto json = nlohmann::ordered_json::parse(objects.front());
  for (const std::string& other : std::span(objects).subspan(1))
    json["furtherProcesses"].push_back(nlohmann::ordered_json::parse(other));
  return json.dump(2) + "\n";
}

}  // namespace passproof::trace
