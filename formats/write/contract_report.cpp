#include "formats/write/contract_report.hpp"

#include <fmt/format.h>

#include <nlohmann/json.hpp>

#include "formats/json/encoding.hpp"
#include "model/vulkan/names.hpp"

namespace passproof {
namespace {

using Json = nlohmann::ordered_json;

std::vector<StageAccess> safeOnes(const AttachmentDescription& attachment, const std::vector<bool>& safe) {
  const std::vector<StageAccess> all = accessesOutside(aspectsOf(attachment.format));
  std::vector<StageAccess> result;
  for (std::size_t index = 0; index < all.size(); ++index) {
    if (safe[index]) result.push_back(all[index]);
  }
  return result;
}

std::string layoutText(const AttachmentDescription& attachment, PerAspect<Layout> layout) {
  const bool two =
      aspectsOf(attachment.format) == aspect::depthStencil && layout.stencil != layout.colorOrDepth;
  const std::string own = nameOf(layout.of(aspectsOf(attachment.format)));
  return two ? fmt::format("{} with stencil in {}", own, nameOf(layout.stencil)) : own;
}

/// One row for each stage. "any" stands for all accesses of that stage, "reads" for all its reads.
std::string rows(const AttachmentDescription& attachment, const std::vector<bool>& safe) {
  if (std::ranges::count(safe, false) == 0) return "    any access\n";
  if (std::ranges::count(safe, true) == 0) return "    nothing: a barrier is needed\n";
  const std::vector<StageAccess> all = accessesOutside(aspectsOf(attachment.format));
  std::string text;
  StageMask done;
  for (const StageAccess& first : safeOnes(attachment, safe)) {
    if (done.any(first.stage)) continue;
    done |= first.stage;
    AccessMask possible;
    AccessMask reads;
    AccessMask allowed;
    for (std::size_t index = 0; index < all.size(); ++index) {
      if (all[index].stage != first.stage) continue;
      possible |= all[index].type;
      if (!isWrite(all[index].type)) reads |= all[index].type;
      if (safe[index]) allowed |= all[index].type;
    }
    const std::string some = allowed == reads ? "any read" : nameOf(allowed);
    text += fmt::format("    {:24} {}\n", nameOf(first.stage), allowed == possible ? "any access" : some);
  }
  return text;
}

Json asJson(const std::vector<StageAccess>& accesses) {
  Json list = Json::array();
  for (const StageAccess& one : accesses)
    list.push_back({{"stage", nameOf(one.stage)}, {"access", nameOf(one.type)}});
  return list;
}

Json asJson(StageMask stages) {
  Json list = Json::array();
  for (const StageMask one : stages.each())
    list.push_back(one == stage::layoutTransition ? "layout transitions" : nameOf(one));
  return list;
}

Json asJson(const PassContract& one) {
  Json json = {{"file", one.file},
               {"name", one.pass.name},
               {"readings", namesOf(one.readings)},
               {"attachments", Json::array()},
               {"otherResources", Json::array()}};
  for (std::size_t index = 0; index < one.pass.attachments.size(); ++index) {
    const AttachmentDescription& attachment = one.pass.attachments[index];
    Json& entry = json["attachments"].emplace_back();
    entry["attachment"] = index;
    entry["name"] = attachment.name;
    entry["initialLayout"] = nameOf(attachment.initialLayout.colorOrDepth);
    entry["finalLayout"] = nameOf(attachment.finalLayout.colorOrDepth);
    if (aspectsOf(attachment.format).any(aspect::stencil)) {
      entry["stencilInitialLayout"] = nameOf(attachment.initialLayout.stencil);
      entry["stencilFinalLayout"] = nameOf(attachment.finalLayout.stencil);
    }
    entry["before"] = asJson(safeOnes(attachment, one.contract.attachments[index].safeBefore));
    entry["after"] = asJson(safeOnes(attachment, one.contract.attachments[index].safeAfter));
  }
  for (const OutsideScope& scope : one.contract.otherResources) {
    const bool incoming = scope.srcSubpass == subpassExternal;
    json["otherResources"].push_back(
        {{incoming ? "dstSubpass" : "srcSubpass", incoming ? scope.dstSubpass : scope.srcSubpass},
         {"waitsFor", asJson(scope.waitsFor)},
         {"makesAvailable", asJson(scope.makesAvailable)},
         {"holdsBack", asJson(scope.holdsBack)},
         {"holdsBackEverywhere", asJson(scope.holdsBackEverywhere)},
         {"makesVisible", asJson(scope.makesVisible)}});
  }
  return json;
}

}  // namespace

std::string contractText(const std::vector<PassContract>& passes) {
  std::string text;
  for (const PassContract& one : passes) {
    text += printable(one.file + (one.pass.name.empty() ? "" : ": " + one.pass.name)) + "\n";
    for (const Reading* reading : one.readings) text += "reading: " + describe(*reading) + "\n";
    for (AttachmentIndex index = 0; index < one.pass.attachments.size(); ++index) {
      const AttachmentDescription& attachment = one.pass.attachments[index];
      const bool anyLayout = attachment.initialLayout == PerAspect<Layout>{};
      text += fmt::format(
          "\n{}\n  before, in {}, the pass safely follows\n{}  after, in {}, these may safely follow\n{}",
          printable(attachmentLabel(one.pass, index)),
          anyLayout ? "any layout" : layoutText(attachment, attachment.initialLayout),
          rows(attachment, one.contract.attachments[index].safeBefore),
          layoutText(attachment, attachment.finalLayout),
          rows(attachment, one.contract.attachments[index].safeAfter));
    }
    if (&one != &passes.back()) text += "\n";
  }
  return text;
}

std::string contractJson(const std::vector<PassContract>& passes) {
  Json json = {{"contracts", Json::array()}};
  for (const PassContract& one : passes) json["contracts"].push_back(asJson(one));
  return json.dump(2, ' ', false, Json::error_handler_t::replace) + "\n";
}

}  // namespace passproof
