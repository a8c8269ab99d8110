#include "formats/baseline/baseline.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <map>

#include "formats/edit/json_editor.hpp"
#include "formats/read/value.hpp"

namespace passproof {
namespace {

constexpr std::int64_t baselineVersion = 1;

std::string requiredString(const Value& value) {
  if (!value.given()) value.fail("an entry needs this member");
  return value.string();
}

BaselineEntry readEntry(const Value& value) {
  Object object(value);
  BaselineEntry entry{requiredString(object["file"]),
                      {{object["input"].string(), requiredString(object["rule"]),
                        requiredString(object["hazard"]), requiredString(object["resource"])},
                       {}},
                      object["reason"].string(),
                      object.origin()};
  for (const Value& pair : object["pairs"].elements()) entry.race.pairs.insert(pair.string());
  if (entry.race.pairs.empty()) value.fail("an entry needs its \"pairs\"");
  object.finish();
  return entry;
}

/// Then a race that was not found may still be there.
bool isPartlyChecked(const Result& result) {
  return !result.errors.empty() || !result.contradictions.empty() ||
         std::ranges::any_of(result.unknowns,
                             [](const Diagnostic& one) { return one.rule != "not-modelled"; });
}

class BaselineMatcher {
 public:
  BaselineMatcher(const Baseline& baseline, const BaselineFiles& files, const std::vector<Result>& results)
      : baseline_(baseline), files_(files), taken_(baseline.size()), lent_(baseline.size()) {
    for (std::size_t index = 0; index < baseline.size(); ++index)
      byKey_[baseline[index].race.key].push_back(index);
    for (const Result& result : results) {
      partly_[files.nameOf(result.file)] |= isPartlyChecked(result);
      anyPartly_ = anyPartly_ || isPartlyChecked(result);
    }
  }

  /// Whether an entry accepts the race.
  bool accepts(const Result& result, const Race& race) {
    BaselineEntry& today = comparison_.renewed.emplace_back(
        BaselineEntry{files_.nameOf(result.file), identityOf(result, result.races, race)});
    const bool ofTrace = isOfTrace(result.races, race);
    const std::vector<std::size_t> alike = entriesFor(today.race.key, today.file, ofTrace);
    // The first release gave this cause to a race whose only barriers were on other resources.
    RaceKey formerKey = today.race.key;
    formerKey.rule = infoOf(Cause::StageNotCovered).name;
    std::vector<std::size_t> former;
    if (race.cause == Cause::NoDependency) former = entriesFor(formerKey, today.file, ofTrace);
    // Resources that look alike, such as those of a swapchain, may swap their parts between runs.
    std::set<std::string> unlisted = today.race.pairs;
    const auto strike = [&](std::size_t index) {
      return std::erase_if(
          unlisted, [&](const std::string& pair) { return baseline_[index].race.pairs.contains(pair); });
    };
    std::ranges::for_each(alike, strike);
    std::erase_if(former, [&](std::size_t index) { return lent_[index]; });
    const auto lender = std::ranges::find_if(former, [&](std::size_t index) { return strike(index) != 0; });
    if (unlisted.empty() && lender != former.end()) {
      lent_[*lender] = true;
      today.reason = baseline_[*lender].reason;
      take(alike, today);
      return true;
    }
    if (unlisted.empty()) return take(alike, today).has_value();
    grown_.push_back({comparison_.renewed.size() - 1, alike, *unlisted.begin()});
    return false;
  }

  BaselineComparison finish() {
    for (const Grown& one : grown_) {
      if (const std::optional<std::size_t> index = take(one.alike, comparison_.renewed[one.today]))
        note(*index, "is not accepted, since it has a new pair: " + one.newPair);
    }
    for (std::size_t index = 0; index < baseline_.size(); ++index) {
      if (taken_[index] || lent_[index]) continue;
      const std::string& file = baseline_[index].file;
      if (partly_.contains(file) ? !partly_.at(file) : !anyPartly_ && !files_.exists(file)) {
        note(index, "is gone, so this entry is no longer needed");
      } else {
        comparison_.renewed.push_back(baseline_[index]);
      }
    }
    return std::move(comparison_);
  }

 private:
  /// A race with a pair that no entry lists. It waits for the entries that no other race needs.
  struct Grown {
    std::size_t today;
    std::vector<std::size_t> alike;
    std::string newPair;
  };

  std::optional<std::size_t> take(std::vector<std::size_t> alike, BaselineEntry& today) {
    std::erase_if(alike, [&](std::size_t index) { return taken_[index]; });
    if (alike.empty()) return std::nullopt;
    const auto same = std::ranges::find_if(
        alike, [&](std::size_t index) { return baseline_[index].race.pairs == today.race.pairs; });
    const std::size_t chosen = same == alike.end() ? alike.front() : *same;
    taken_[chosen] = true;
    today.reason = baseline_[chosen].reason;
    return chosen;
  }

  /// Those of its own file; or else those of a file that has moved, or of an earlier capture.
  std::vector<std::size_t> entriesFor(const RaceKey& key, const std::string& ownFile, bool ofTrace) {
    std::vector<std::size_t> own;
    std::vector<std::size_t> strays;
    for (const std::size_t index : byKey_[key]) {
      const std::string& file = baseline_[index].file;
      if (file == ownFile) own.push_back(index);
      if (!partly_.contains(file) && (ofTrace || !files_.exists(file))) strays.push_back(index);
    }
    return own.empty() ? strays : own;
  }

  void note(std::size_t index, const std::string& what) {
    const BaselineEntry& entry = baseline_[index];
    const RaceKey& key = entry.race.key;
    comparison_.notes.push_back(
        {"",
         fmt::format("the {} on \"{}\" [{}] of {} {}", key.hazard, key.resource, key.rule, entry.file, what),
         entry.origin});
  }

  const Baseline& baseline_;
  const BaselineFiles& files_;
  std::map<RaceKey, std::vector<std::size_t>> byKey_;
  std::vector<bool> taken_;
  std::vector<bool> lent_;  ///< To a race that now has another cause.
  std::vector<Grown> grown_;
  std::map<std::string, bool> partly_;  ///< For each file that was checked, whether only in part.
  bool anyPartly_ = false;
  BaselineComparison comparison_;
};

}  // namespace

Baseline readBaseline(std::string_view bytes, Diagnostics& errors) {
  const JsonDocument document(bytes);
  if (const std::optional<Diagnostic>& error = document.error()) {
    errors = {*error};
    return {};
  }
  ReadLog log{&document};
  Object root(Value::root(log));
  const Value version = root["passproofBaseline"];
  Baseline baseline;
  if (!version.given()) {
    root.value().fail("this is no baseline: it lacks \"passproofBaseline\"");
  } else if (const std::int64_t number = version.uint32(baselineVersion); number != baselineVersion) {
    version.fail(fmt::format("this passproof reads baseline version {}, not {}", baselineVersion, number));
  } else {
    for (const Value& value : root["races"].elements()) baseline.push_back(readEntry(value));
    root.finish();
  }
  errors = std::move(log.errors);
  return baseline;
}

std::string baselineText(Baseline baseline) {
  std::ranges::stable_sort(baseline, {}, [](const BaselineEntry& entry) {
    return std::tie(entry.file, entry.race.key, entry.race.pairs);
  });
  std::string entries;
  for (const BaselineEntry& entry : baseline) {
    const auto member = [&](std::string_view name, const std::string& text) {
      entries += fmt::format("      \"{}\": {},\n", name, passproof::quoted(text));
    };
    entries += entries.empty() ? "\n    {\n" : ",\n    {\n";
    member("file", entry.file);
    if (!entry.race.key.input.empty()) member("input", entry.race.key.input);
    member("rule", entry.race.key.rule);
    member("hazard", entry.race.key.hazard);
    member("resource", entry.race.key.resource);
    if (!entry.reason.empty()) member("reason", entry.reason);
    std::string pairs;
    for (const std::string& pair : entry.race.pairs)
      pairs += (pairs.empty() ? "\n        " : ",\n        ") + passproof::quoted(pair);
    entries += "      \"pairs\": [" + pairs + "\n      ]\n    }";
  }
  return fmt::format("{{\n  \"passproofBaseline\": {},\n  \"races\": [{}]\n}}\n", baselineVersion,
                     entries.empty() ? "" : entries + "\n  ");
}

BaselineComparison applyBaseline(const Baseline& baseline, const BaselineFiles& files,
                                 std::vector<Result>& results) {
  BaselineMatcher matcher(baseline, files, results);
  for (Result& result : results) {
    for (Race& race : result.races.list) race.accepted = matcher.accepts(result, race);
  }
  return matcher.finish();
}

std::size_t newRaceCount(const Result& result) {
  return static_cast<std::size_t>(std::ranges::count(result.races.list, false, &Race::accepted));
}

}  // namespace passproof
