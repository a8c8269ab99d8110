#include "formats/write/device_page.hpp"

#include <fmt/format.h>

#include "checker/race_groups.hpp"
#include "formats/explain/markup.hpp"
#include "formats/write/evidence_report.hpp"

namespace passproof {
namespace {

constexpr std::string_view devicePageHead = R"(<!DOCTYPE html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<style>
:root { color-scheme: light dark; --rule: #8885; }
body { max-width: 56rem; margin: 2rem auto; padding: 0 1rem; font: 15px/1.5 system-ui, sans-serif; overflow-wrap: anywhere; }
h1 { font-size: 1.5rem; line-height: 1.25; }
.conclusion { padding: .6rem 1rem; border-left: 5px solid #2f8f63; background: #8881; }
.conclusion.bad { border-color: #d9303c; }
.conclusion.empty { border-color: #b9741a; }
dl { display: grid; grid-template-columns: 9rem 1fr; gap: .15rem 1rem; }
dt { opacity: .75; }
dd { margin: 0; }
details { padding: .6rem 0; border-top: 1px solid var(--rule); }
summary { font-size: 1.1rem; font-weight: 600; cursor: pointer; }
article { margin: 1rem 0; padding-left: 1rem; border-left: 2px solid var(--rule); }
h3 { margin: 0; font-size: 1rem; }
article p, article dl { margin: .3rem 0; }
img { max-width: 100%; border: 1px solid var(--rule); }
</style>
)";

/// A race, or a race-free input.
struct DeviceCase {
  const Result* result;
  const Race* race;
  const Evidence* evidence;  ///< None for a race-free input that did not run.
};
using DeviceCases = std::vector<DeviceCase>;

struct SortedCases {
  explicit SortedCases(const std::vector<Result>& results) {
    for (const Result& result : results) {
      for (const Race& race : result.races.list) {
        if (race.confirmation) placeOf(*race.confirmation).push_back({&result, &race, &*race.confirmation});
      }
      if (result.verdict != Verdict::RaceFree) continue;
      const Evidence* control = result.control ? &*result.control : nullptr;
      DeviceCases& cases = control == nullptr ? proofsNotRun : control->diverged() ? contradicted : upheld;
      cases.push_back({&result, nullptr, control});
    }
  }

  DeviceCases& placeOf(const Evidence& evidence) {
    if (evidence.native == Evidence::Pixels::Diverged) return byItself;
    if (evidence.diverged()) return forced;
    if (evidence.confirms()) return byLayer;
    return evidence.device.name.empty() ? racesNotRun : notShown;
  }
  [[nodiscard]] std::size_t racesRun() const {
    return byItself.size() + forced.size() + byLayer.size() + notShown.size();
  }

  DeviceCases contradicted, upheld, proofsNotRun, byItself, forced, byLayer, notShown, racesNotRun;
};

std::string pageRow(std::string_view label, std::string_view text) {
  return text.empty() ? "" : fmt::format("<dt>{}</dt><dd>{}</dd>\n", label, explain::markup(text));
}

std::string caseArticle(const DeviceCase& one, bool withPicture) {
  std::string title = one.result->file + (one.result->name.empty() ? "" : ": " + one.result->name);
  if (one.race != nullptr) title += ": " + raceTitleForEvidence(*one.result, *one.race);
  std::string html = fmt::format("<article><h3>{}</h3>\n", explain::markup(title));
  if (one.evidence == nullptr)
    return html + fmt::format("<p>It did not run: {}.</p></article>\n", explain::markup(one.result->skipped));
  const Evidence& evidence = *one.evidence;
  const EvidenceWords words = wordsOf(evidence, one.race == nullptr);
  html += "<dl>";
  if (!evidence.device.name.empty())
    html += pageRow("By itself", words.native) + pageRow("Forced order", words.forced) +
            pageRow("Layer", words.layer);
  html += pageRow("Reason", evidence.reason);
  for (const std::string& note : evidence.standIns) html += pageRow("Note", note);
  html += "</dl>\n";
  if (withPicture && !pictureOf(evidence).empty())
    html += fmt::format("<img alt=\"Expected, actual and difference\" src=\"{}\">\n",
                        explain::markup(pictureOf(evidence)));
  return html + "</article>\n";
}

/// What the device itself did stands open, with its pictures.
std::string caseSection(std::string_view title, std::string_view meaning, const DeviceCases& cases,
                        bool isDevicesOwn = false) {
  std::string html = fmt::format("<details{}><summary>{}: {}</summary>\n<p>{}</p>\n",
                                 isDevicesOwn && !cases.empty() ? " open" : "", title, cases.size(), meaning);
  for (const DeviceCase& one : cases) html += caseArticle(one, isDevicesOwn);
  return html + "</details>\n";
}

}  // namespace

std::string deviceConclusion(const std::vector<Result>& results) {
  const SortedCases cases(results);
  const std::size_t proofs = cases.contradicted.size() + cases.upheld.size();
  if (proofs + cases.racesRun() == 0) return "The device ran nothing.";
  return fmt::format(
      "The device contradicts {} of the {} proofs that it ran. Of the {} races that it ran, it showed {} by "
      "itself, a forced order showed {} more, the validation layer alone reported {}, and {} did not show.",
      cases.contradicted.empty() ? "none" : std::to_string(cases.contradicted.size()), proofs,
      cases.racesRun(), cases.byItself.size(), cases.forced.size(), cases.byLayer.size(),
      cases.notShown.size());
}

std::string devicePage(const DeviceName& device, const std::vector<Result>& results,
                       std::string_view version) {
  const SortedCases cases(results);
  std::string layer = "none was used";
  std::string faults;
  std::uint32_t runs = 0;
  DeviceCases odd;
  for (const DeviceCases* list : {&cases.contradicted, &cases.upheld, &cases.byItself, &cases.forced,
                                  &cases.byLayer, &cases.notShown}) {
    for (const DeviceCase& one : *list) {
      if (!one.evidence->layerVersion.empty()) layer = one.evidence->layerVersion;
      runs = std::max(runs, one.evidence->nativeRuns);
      if (isAtOddsWithItself(*one.evidence)) odd.push_back(one);
    }
  }
  for (const Result& result : results) {
    for (const Diagnostic& one : result.contradictions) {
      if (one.rule != "device-diverges") faults += pageRow("Fault", result.file + ": " + one.message);
    }
  }
  const char* mood = !cases.contradicted.empty() ? " bad" : cases.upheld.empty() ? " empty" : "";
  return fmt::format(
             "{0}<title>passproof on {1}</title>\n<h1>The passproof corpus on {1}</h1>\n"
             "<p class=\"conclusion{2}\">{3}</p>\n<dl>",
             devicePageHead, explain::markup(device.name), mood, deviceConclusion(results)) +
         pageRow("Device", device.name) + pageRow("Driver", device.driver) + pageRow("Type", device.type) +
         pageRow("Software",
                 device.type == "software" ? "Yes. These results say nothing about any GPU." : "No.") +
         pageRow("Validation layer", layer) + pageRow("passproof", version) +
         pageRow("Inputs", fmt::format("{}, with up to {} runs of each as written", results.size(), runs)) +
         faults + "</dl>\n" +
         caseSection("Proofs that the device contradicts",
                     "passproof proves these race-free, and yet the result changed. Either passproof or the "
                     "driver is wrong.",
                     cases.contradicted, true) +
         caseSection("Races that the device showed by itself",
                     "The commands as written gave a wrong result. These inputs have a race, so that is no "
                     "fault of the driver.",
                     cases.byItself, true) +
         caseSection("Races that only a forced order showed",
                     "passproof ran the steps one at a time, in another order that Vulkan allows, and the "
                     "result changed.",
                     cases.forced) +
         caseSection("Races that only the validation layer reported",
                     "No result changed, but the layer's own analysis found the hazard.", cases.byLayer) +
         caseSection("Races that did not show",
                     "They are races all the same, and may show on another device.", cases.notShown) +
         caseSection("Races that did not run", "Each says why.", cases.racesNotRun) +
         caseSection("Proofs that the device agrees with", "No run changed the result.", cases.upheld) +
         caseSection("Proofs that did not run", "Each says why.", cases.proofsNotRun) +
         caseSection("Cases in which the driver is at odds with itself",
                     "Even with full barriers, the commands gave another result than step by step. So their "
                     "runs as written count for nothing. These are also listed above.",
                     odd) +
         "</html>\n";
}

}  // namespace passproof
