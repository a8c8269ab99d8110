#include "formats/write/junit_report.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <map>

#include "formats/baseline/baseline.hpp"
#include "formats/explain/markup.hpp"
#include "formats/write/text_report.hpp"

namespace passproof {
namespace {

/// XML has no way to write U+FFFE and U+FFFF.
std::string asXml(std::string_view line) {
  std::string text = explain::markup(line);
  for (const std::string_view banned : {"\xEF\xBF\xBE", "\xEF\xBF\xBF"}) {
    for (std::size_t at = text.find(banned); at != std::string::npos; at = text.find(banned, at))
      text.replace(at, banned.size(), "\xEF\xBF\xBD");
  }
  return text;
}

std::string linesAsXml(std::string_view lines) {
  std::string text;
  for (std::size_t end = lines.find('\n'); end != std::string::npos; end = lines.find('\n')) {
    text += asXml(lines.substr(0, end)) + "\n";
    lines.remove_prefix(end + 1);
  }
  return text;
}

struct CaseOutcome {
  std::string_view element{};  ///< Empty for a case that passes.
  std::string_view type{};
  std::string message{};
};

/// In the order of the exit statuses. Only a proof passes.
CaseOutcome caseOutcomeOf(const Result& result, bool strict) {
  if (!result.contradictions.empty())
    return {"error", "contradiction", result.contradictions.front().message};
  if (!result.errors.empty()) return {"error", "invalid", result.errors.front().message};
  if (const std::size_t count = newRaceCount(result); count > 0) {
    const Race& race = *std::ranges::find(result.races.list, false, &Race::accepted);
    return {"failure", "race",
            fmt::format("{} on \"{}\" [{}]{}", nameOf(race.hazard), race.resource, infoOf(race.cause).name,
                        count == 1 ? "" : fmt::format(", and {} more", count - 1))};
  }
  if (strict && result.warningCount() > 0) return {"failure", "warning", "--strict allows no warning"};
  if (!result.unknowns.empty()) return {"error", "unknown", result.unknowns.front().message};
  if (result.verdict == Verdict::Race) return {"skipped", "", "the baseline accepts its races"};
  if (result.verdict != Verdict::RaceFree) return {"error", "unknown", "there is no proof"};
  return {};
}

struct CaseCounts {
  std::size_t tests = 0;
  std::map<std::string_view, std::size_t> byElement;

  void add(const CaseOutcome& outcome) {
    ++tests;
    ++byElement[outcome.element];
  }
  std::string attributes() {
    return fmt::format(R"(tests="{}" failures="{}" errors="{}")", tests, byElement["failure"],
                       byElement["error"]);
  }
};

std::string caseXml(const Result& result, const CaseOutcome& outcome) {
  const std::string report = linesAsXml(textErrors(result, {}) + textReport(result, {}));
  std::string body = "<system-out>" + report + "</system-out>";
  if (outcome.element == "skipped") {
    body = fmt::format("<skipped message=\"{}\"/>\n      {}", asXml(outcome.message), body);
  } else if (!outcome.element.empty()) {
    body = fmt::format(R"(<{0} type="{1}" message="{2}">{3}</{0}>)", outcome.element, outcome.type,
                       asXml(outcome.message), report);
  }
  return fmt::format("    <testcase classname=\"{}\" name=\"{}\">\n      {}\n    </testcase>\n",
                     asXml(result.file), asXml(result.name.empty() ? result.file : result.name), body);
}

}  // namespace

std::string junitReport(const std::vector<Result>& results, bool strict) {
  CaseCounts all;
  std::string suites;
  for (auto result = results.begin(); result != results.end();) {
    const std::string& file = result->file;
    CaseCounts counts;
    std::string cases;
    for (; result != results.end() && result->file == file; ++result) {
      const CaseOutcome outcome = caseOutcomeOf(*result, strict);
      counts.add(outcome);
      all.add(outcome);
      cases += caseXml(*result, outcome);
    }
    const std::string attributes = counts.attributes();
    suites += fmt::format("  <testsuite name=\"{}\" {} skipped=\"{}\">\n{}  </testsuite>\n", asXml(file),
                          attributes, counts.byElement["skipped"], cases);
  }
  return fmt::format(
      "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuites name=\"passproof\" {}>\n{}</testsuites>\n",
      all.attributes(), suites);
}

}  // namespace passproof
