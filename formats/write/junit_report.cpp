#include "formats/write/junit_report.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <set>

#include "formats/baseline/baseline.hpp"
#include "formats/explain/markup.hpp"
#include "formats/write/text_report.hpp"

namespace passproof {
namespace {

/// GitLab and Jenkins take "[[ATTACHMENT|path]]" for a file to show.
std::string asXml(std::string_view line) {
  return explain::replacedAll(explain::markup(line), "[[ATTACHMENT|", "[[ ATTACHMENT|");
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
  if (const auto one = std::ranges::find(result.unknowns, false, &Diagnostic::accepted);
      one != result.unknowns.end())
    return {"error", "unknown", one->message};
  if (const auto race = std::ranges::find(result.possible.list, false, &Race::accepted);
      race != result.possible.list.end()) {
    return {"error", "unknown",
            fmt::format("possible {} on \"{}\" [{}]", nameOf(race->hazard), race->resource, possibleRace)};
  }
  if (result.verdict == Verdict::Race) return {"skipped", "", "the baseline accepts its races"};
  if (result.hasUnknowns()) return {"skipped", "", "the baseline accepts what rules out its proof"};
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

/// GitLab keeps one case of each class and name, so a passing one could hide a failure.
class CaseNames {
 public:
  explicit CaseNames(const std::vector<Result>& results) {
    for (const Result& result : results) given_.emplace(asXml(result.file), givenName(result));
  }

  /// As XML. A repeated name gets the first number that makes it no other input's.
  std::string next(const Result& result) {
    const std::string file = asXml(result.file);
    std::string name = givenName(result);
    unsigned& uses = uses_[{file, name}];
    if (++uses == 1) return name;
    while (given_.contains({file, fmt::format("{} ({})", name, uses)})) ++uses;
    return fmt::format("{} ({})", name, uses);
  }

 private:
  using ClassAndName = std::pair<std::string, std::string>;

  static std::string givenName(const Result& result) {
    return asXml(result.name.empty() ? result.file : result.name);
  }

  std::set<ClassAndName> given_;
  std::map<ClassAndName, unsigned> uses_;
};

std::string caseXml(const Result& result, const std::string& name, const CaseOutcome& outcome) {
  const std::string report = linesAsXml(textErrors(result, {}) + textReport(result, {}));
  std::string body = "<system-out>" + report + "</system-out>";
  if (outcome.element == "skipped") {
    body = fmt::format("<skipped message=\"{0}\">{0}</skipped>\n      {1}", asXml(outcome.message), body);
  } else if (!outcome.element.empty()) {
    body = fmt::format(R"(<{0} type="{1}" message="{2}">{3}</{0}>)", outcome.element, outcome.type,
                       asXml(outcome.message), report);
  }
  return fmt::format(
      "    <testcase classname=\"{0}\" name=\"{1}\" file=\"{0}\">\n      {2}\n    </testcase>\n",
      asXml(result.file), name, body);
}

}  // namespace

std::string junitReport(const std::vector<Result>& results, bool strict) {
  CaseCounts all;
  CaseNames names(results);
  std::string suites;
  for (auto result = results.begin(); result != results.end();) {
    const std::string& file = result->file;
    CaseCounts counts;
    std::string cases;
    for (; result != results.end() && result->file == file; ++result) {
      const CaseOutcome outcome = caseOutcomeOf(*result, strict);
      counts.add(outcome);
      all.add(outcome);
      cases += caseXml(*result, names.next(*result), outcome);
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
