#include "formats/baseline/baseline.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <map>

#include "checker/race_groups.hpp"
#include "formats/baseline/unknowns.hpp"
#include "formats/edit/json_editor.hpp"
#include "formats/json/encoding.hpp"
#include "formats/read/access_reader.hpp"
#include "formats/read/value.hpp"
#include "model/lists.hpp"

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
                      object.origin(),
                      guessIn(object["guess"]),
                      object["functions"].string()};
  for (const Value& pair : object["pairs"].elements()) entry.race.pairs.insert(pair.string());
  if (entry.race.pairs.empty()) value.fail("an entry needs its \"pairs\"");
  object.finish();
  return entry;
}

BaselineUnknown readUnknown(const Value& value) {
  Object object(value);
  BaselineUnknown entry{requiredString(object["file"]), object["input"].string(),
                        requiredString(object["rule"]), requiredString(object["message"]),
                        object["reason"].string(),      object.origin()};
  object.finish();
  return entry;
}

/// A list of entries, as text.
class EntryList {
 public:
  void begin(const std::string& file, const std::string& input, const std::string& rule) {
    text_ += text_.empty() ? "\n    {" : "\n    },\n    {";
    text_ += "\n      \"file\": " + passproof::quoted(file);
    addIfGiven("input", input);
    add("rule", rule);
  }
  void add(std::string_view name, std::string_view value) { addJson(name, passproof::quoted(value)); }
  void addIfGiven(std::string_view name, std::string_view value) {
    if (!value.empty()) add(name, value);
  }
  void addJson(std::string_view name, std::string_view json) {
    text_ += fmt::format(",\n      \"{}\": {}", name, json);
  }
  [[nodiscard]] std::string text() const { return text_.empty() ? "[]" : "[" + text_ + "\n    }\n  ]"; }

 private:
  std::string text_;
};

/// Then a race that was not found may still be there.
bool isPartlyChecked(const Result& result) {
  return !result.errors.empty() || !result.contradictions.empty() ||
         std::ranges::any_of(result.unknowns,
                             [](const Diagnostic& one) { return one.rule != "not-modelled"; });
}

std::string functionsOf(const Races& races, const Race& race) {
  const RacingPair& pair = race.pairs.front();
  const Subject& subject = races.subjectOf(pair);
  const auto siteOf = [&](AccessId id) {
    const Execution& execution = subject.execution;
    return subject.scenario.commands[execution.operations[execution.accesses[id].operation].command]
        .origin.site;
  };
  if (!siteOf(pair.second)) return {};
  return printable(siteOf(pair.first).stableName() + " -> " + siteOf(pair.second).stableName());
}

class BaselineMatcher {
 public:
  BaselineMatcher(const std::vector<BaselineEntry>& baseline, const BaselineFiles& files,
                  const std::vector<Result>& results)
      : baseline_(baseline), files_(files), needed_(baseline.size()) {
    for (std::size_t index = 0; index < baseline.size(); ++index)
      byKey_[baseline[index].race.key].push_back(index);
    for (const Result& result : results) {
      partly_[files.nameOf(result.file)] |= isPartlyChecked(result);
      anyPartly_ = anyPartly_ || isPartlyChecked(result);
      noteFindings(result.races);
      noteFindings(result.possible);
    }
  }

  /// Whether an entry accepts the race.
  bool accepts(const Result& result, const Races& races, const Race& race) {
    BaselineEntry& today = comparison_.renewed.races.emplace_back(
        BaselineEntry{files_.nameOf(result.file), identityOf(result, races, race)});
    today.guess = race.guess;
    today.functions = functionsOf(races, race);
    renewedFor_.push_back(today.functions.empty() ? Holder{} : holderOf(result, race));
    const bool ofTrace = isOfTrace(races, race);
    const std::vector<std::size_t> alike = entriesFor(today.race.key, race.guess, today.file, ofTrace);
    std::vector<std::size_t> entries = alike;
    append(entries, formerEntriesFor(race, today, ofTrace));
    // Resources that look alike, such as those of a swapchain, may swap their parts between runs.
    const auto unlisted = std::ranges::find_if(today.race.pairs, [&](const std::string& pair) {
      return std::ranges::none_of(
          entries, [&](std::size_t index) { return baseline_[index].race.pairs.contains(pair); });
    });
    if (unlisted == today.race.pairs.end()) return take(entries, result, race, today);
    grown_.push_back({comparison_.renewed.races.size() - 1, alike, *unlisted});
    return false;
  }

  BaselineComparison finish() {
    for (const Grown& one : grown_) {
      const auto index = std::ranges::find_if(one.alike, [&](std::size_t entry) { return !needed_[entry]; });
      if (index == one.alike.end()) continue;
      needed_[*index] = true;
      comparison_.renewed.races[one.today].reason = baseline_[*index].reason;
      note(*index, "is not accepted, since it has a new pair: " + one.newPair);
    }
    joinEntriesOfOneFinding();
    for (std::size_t index = 0; index < baseline_.size(); ++index) {
      if (needed_[index]) continue;
      const std::string& file = baseline_[index].file;
      if (partly_.contains(file) ? !partly_.at(file) : !anyPartly_ && !files_.exists(file)) {
        note(index, "is gone, so this entry is no longer needed");
      } else {
        comparison_.renewed.races.push_back(baseline_[index]);
      }
    }
    return std::move(comparison_);
  }

 private:
  struct Holder {
    const Result* result = nullptr;
    std::string resource{};
    const Race* finding = nullptr;  ///< The race that heads it; only with lines of source.

    auto operator<=>(const Holder&) const = default;
  };

  void noteFindings(const Races& races) {
    const auto hasLines = [&](const Race& race) { return !functionsOf(races, race).empty(); };
    if (std::ranges::none_of(races.list, hasLines)) return;
    for (const RaceGroup& group : groupsOf(races)) {
      for (const Race* race : group.races) {
        findings_[race] = group.races.front();
        functionsToday_.insert(functionsOf(races, *race));
      }
    }
  }

  [[nodiscard]] Holder holderOf(const Result& result, const Race& race) const {
    const auto found = findings_.find(&race);
    return {&result, race.resource, found == findings_.end() ? nullptr : found->second};
  }

  /// A spare entry would accept the next mistake.
  void joinEntriesOfOneFinding() {
    std::vector<BaselineEntry> joined;
    std::map<std::tuple<Holder, RaceKey, Guess>, std::size_t> known;
    for (std::size_t index = 0; index < renewedFor_.size(); ++index) {
      BaselineEntry& entry = comparison_.renewed.races[index];
      const auto [place, isNew] =
          known.try_emplace({renewedFor_[index], entry.race.key, entry.guess}, joined.size());
      if (isNew || entry.functions.empty()) {
        joined.push_back(std::move(entry));
      } else {
        joined[place->second].race.pairs.merge(entry.race.pairs);
      }
    }
    comparison_.renewed.races = std::move(joined);
  }

  /// A race with a pair that no entry lists. It waits for the entries that no other race needs.
  struct Grown {
    std::size_t today;
    std::vector<std::size_t> alike;
    std::string newPair;
  };

  /// Those that an earlier release wrote for this race: under a former cause, or when it took every guess for
  /// certain.
  std::vector<std::size_t> formerEntriesFor(const Race& race, const BaselineEntry& today, bool ofTrace) {
    std::vector<std::size_t> entries;
    RaceKey key = today.race.key;
    if (race.guess != Guess::None) entries = entriesFor(key, Guess::None, today.file, ofTrace);
    for (const FormerCause& one : allFormerCauses()) {
      key.rule = infoOf(one.former).name;
      if (one.cause == race.cause) append(entries, entriesFor(key, Guess::None, today.file, ofTrace));
    }
    std::erase_if(entries, [&](std::size_t index) {
      return std::ranges::none_of(today.race.pairs, [&](const std::string& pair) {
        return baseline_[index].race.pairs.contains(pair);
      });
    });
    return entries;
  }

  /// An entry serves one resource. What was one race of it may now be several, by cause, guess or line. One
  /// that names functions is kept for their race while there is one, so that renaming them loses nothing.
  bool take(std::vector<std::size_t> entries, const Result& result, const Race& race, BaselineEntry& today) {
    const Holder holder = holderOf(result, race);
    const bool splitsByLine = static_cast<bool>(race.origin.site);
    std::erase_if(entries, [&](std::size_t index) {
      const auto held = holders_.find({index, race.cause, race.guess});
      const std::string& functions = baseline_[index].functions;
      if (held == holders_.end())
        return !functions.empty() && !today.functions.empty() && functions != today.functions &&
               functionsToday_.contains(functions);
      if (!functions.empty() && held->second.finding != holder.finding) return true;
      return held->second.result != &result || held->second.resource != race.resource || !splitsByLine;
    });
    if (entries.empty()) return false;
    const std::size_t chosen = std::ranges::min(entries, {}, [&](std::size_t index) {
      const auto held = holders_.find({index, race.cause, race.guess});
      const bool isOwn = !baseline_[index].functions.empty() && held != holders_.end();
      return std::tuple(!isOwn, baseline_[index].race.pairs != today.race.pairs,
                        static_cast<bool>(needed_[index]));
    });
    holders_.try_emplace({chosen, race.cause, race.guess}, holder);
    needed_[chosen] = true;
    today.reason = baseline_[chosen].reason;
    return true;
  }

  /// Those of its own file; or else those of a file that has moved, or of an earlier capture.
  std::vector<std::size_t> entriesFor(const RaceKey& key, Guess guess, const std::string& ownFile,
                                      bool ofTrace) {
    std::vector<std::size_t> own;
    std::vector<std::size_t> strays;
    for (const std::size_t index : byKey_[key]) {
      if (baseline_[index].guess != guess) continue;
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

  const std::vector<BaselineEntry>& baseline_;
  const BaselineFiles& files_;
  std::map<RaceKey, std::vector<std::size_t>> byKey_;
  std::vector<bool> needed_;
  std::map<std::tuple<std::size_t, Cause, Guess>, Holder> holders_;
  std::vector<Grown> grown_;
  std::vector<Holder> renewedFor_;  ///< For each of today's entries.
  std::map<const Race*, const Race*> findings_;
  std::set<std::string> functionsToday_;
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
    for (const Value& value : root["races"].elements()) baseline.races.push_back(readEntry(value));
    for (const Value& value : root["unknowns"].elements()) baseline.unknowns.push_back(readUnknown(value));
    root.finish();
  }
  errors = std::move(log.errors);
  return baseline;
}

std::string baselineText(Baseline baseline) {
  std::ranges::stable_sort(baseline.races, {}, [](const BaselineEntry& entry) {
    return std::tie(entry.file, entry.race.key, entry.guess, entry.race.pairs, entry.functions);
  });
  EntryList races;
  for (const BaselineEntry& entry : baseline.races) {
    races.begin(entry.file, entry.race.key.input, entry.race.key.rule);
    races.add("hazard", entry.race.key.hazard);
    races.add("resource", entry.race.key.resource);
    if (entry.guess != Guess::None) races.add("guess", nameOf(entry.guess));
    races.addIfGiven("functions", entry.functions);
    races.addIfGiven("reason", entry.reason);
    std::string pairs;
    for (const std::string& pair : entry.race.pairs)
      pairs += (pairs.empty() ? "\n        " : ",\n        ") + passproof::quoted(pair);
    races.addJson("pairs", "[" + pairs + "\n      ]");
  }
  const auto keyOf = [](const BaselineUnknown& entry) {
    return std::tie(entry.file, entry.input, entry.rule, entry.message);
  };
  std::ranges::stable_sort(baseline.unknowns, {}, keyOf);
  EntryList unknowns;
  const BaselineUnknown* last = nullptr;
  for (const BaselineUnknown& entry : baseline.unknowns) {
    if (last != nullptr && keyOf(*last) == keyOf(entry)) continue;
    last = &entry;
    unknowns.begin(entry.file, entry.input, entry.rule);
    unknowns.add("message", entry.message);
    unknowns.addIfGiven("reason", entry.reason);
  }
  return fmt::format("{{\n  \"passproofBaseline\": {},\n  \"races\": {}{}\n}}\n", baselineVersion,
                     races.text(), last == nullptr ? "" : ",\n  \"unknowns\": " + unknowns.text());
}

BaselineComparison applyBaseline(const Baseline& baseline, const BaselineFiles& files,
                                 std::vector<Result>& results) {
  BaselineMatcher matcher(baseline.races, files, results);
  for (Result& result : results) {
    for (Races* races : {&result.races, &result.possible}) {
      for (Race& race : races->list) race.accepted = matcher.accepts(result, *races, race);
    }
  }
  BaselineComparison comparison = matcher.finish();
  acceptUnknowns(baseline.unknowns, files, results, comparison);
  return comparison;
}

std::size_t newRaceCount(const Result& result) {
  return static_cast<std::size_t>(std::ranges::count(result.races.list, false, &Race::accepted));
}

std::size_t newUnknownCount(const Result& result) {
  return static_cast<std::size_t>(std::ranges::count(result.possible.list, false, &Race::accepted) +
                                  std::ranges::count(result.unknowns, false, &Diagnostic::accepted));
}

}  // namespace passproof
