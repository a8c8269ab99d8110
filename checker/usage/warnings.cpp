#include "checker/usage/warnings.hpp"

#include <fmt/format.h>

#include <set>

#include "checker/usage/checks.hpp"
#include "model/scenario/coverage.hpp"

namespace passproof {
namespace {

void checkBareFeedback(const PassInfo& info, Diagnostics& warnings) {
  for (AttachmentIndex index = 0; index < info.uses.size(); ++index) {
    for (const AttachmentUse& use : info.uses[index]) {
      const std::optional<FeedbackRemedy> remedy = feedbackRemedy(info.pass, use);
      if (!remedy || remedy->selfDependency || remedy->rasterizationOrder) continue;
      warnings.push_back(
          {"unguarded-feedback",
           fmt::format("{} reads and writes {}, so any two of its fragments that overlap race",
                       subpassLabel(info.pass, use.subpass), attachmentLabel(info.pass, index)),
           use.origin,
           "add a BY_REGION self-dependency from the attachment write to INPUT_ATTACHMENT_READ, or the "
           "subpass's rasterization-order flag"});
    }
  }
}

}  // namespace

Diagnostics warningsFor(const Scenario& scenario, const Outline& outline, const Execution& execution,
                        const RuleSet& rules) {
  Diagnostics warnings;
  for (const RenderPass& pass : scenario.renderPasses) checkRenderPass(scenario, pass, warnings);
  if (scenario.bare) {
    checkBareFeedback(*outline.instances.front().info, warnings);
  } else {
    checkCommands(scenario, outline, warnings);
    // A trace follows these states itself, across its stretches.
    if (!scenario.isRecorded()) {
      checkLayouts(scenario, outline, rules, warnings);
      checkReuse(scenario, rules, warnings);
    }
  }
  if (!scenario.isRecorded()) checkContents(scenario, execution, warnings);
  // Frames, views, stages and the barriers of one command repeat a warning.
  std::set<std::pair<std::string, std::string>> seen;
  std::erase_if(warnings, [&](const Diagnostic& warning) {
    return !seen.emplace(warning.origin.path, warning.message).second;
  });
  std::ranges::stable_sort(warnings, {}, [](const Diagnostic& warning) { return warning.origin.line; });
  return warnings;
}

}  // namespace passproof
