#include "formats/baseline/unknowns.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <map>

#include "formats/json/encoding.hpp"

namespace passproof {

bool isAcceptable(const Diagnostic& unknown) {
  return unknown.rule != "timeout" && unknown.rule != "too-large" && unknown.rule != "capture-failed";
}

void acceptUnknowns(const std::vector<BaselineUnknown>& entries, const BaselineFiles& files,
                    std::vector<Result>& results, BaselineComparison& comparison) {
  std::map<std::string, bool> finished;  // For each file that was checked.
  for (const Result& result : results) {
    finished.try_emplace(files.nameOf(result.file), true).first->second &=
        result.errors.empty() && std::ranges::all_of(result.unknowns, isAcceptable);
  }
  std::vector<bool> needed(entries.size());
  for (Result& result : results) {
    const std::string file = files.nameOf(result.file);
    // A trace's file may have another name in each run, and any file may have moved.
    const bool ofTrace = !result.races.subject;
    const auto isOfFile = [&](const std::string& named) {
      return named == file || (!finished.contains(named) && (ofTrace || !files.exists(named)));
    };
    for (Diagnostic& one : result.unknowns) {
      if (!isAcceptable(one)) continue;
      BaselineUnknown today{file, ofTrace ? "" : printable(result.name), one.rule, printable(one.message)};
      for (std::size_t index = 0; index < entries.size(); ++index) {
        const BaselineUnknown& entry = entries[index];
        if (entry.input != today.input || entry.rule != today.rule || entry.message != today.message ||
            !isOfFile(entry.file))
          continue;
        needed[index] = one.accepted = true;
        if (today.reason.empty()) today.reason = entry.reason;
      }
      comparison.renewed.unknowns.push_back(std::move(today));
    }
  }
  const bool allFinished = std::ranges::all_of(finished, [](const auto& file) { return file.second; });
  for (std::size_t index = 0; index < entries.size(); ++index) {
    const BaselineUnknown& entry = entries[index];
    if (needed[index]) continue;
    if (finished.contains(entry.file) ? finished.at(entry.file) : allFinished && !files.exists(entry.file)) {
      comparison.notes.push_back({"",
                                  fmt::format("\"{}\" [{}] of {} is gone, so this entry is no longer needed",
                                              entry.message, entry.rule, entry.file),
                                  entry.origin});
    } else {
      comparison.renewed.unknowns.push_back(entry);
    }
  }
}

}  // namespace passproof
