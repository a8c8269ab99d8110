// What a render pass promises to the work around it.
#pragma once

#include <vector>

#include "checker/readings.hpp"
#include "model/deadline.hpp"
#include "model/scenario/scenario.hpp"
#include "model/vulkan/stages.hpp"

namespace passproof {

/// The kinds of access to an attachment's image that a contract speaks of. Each may touch any pixel.
std::vector<StageAccess> accessesOutside(AspectMask aspects);

struct AttachmentContract {
  /// For each of `accessesOutside`, whether the layout permits it, and it is safe with nothing between it and
  /// the pass.
  std::vector<bool> safeBefore;
  std::vector<bool> safeAfter;

  [[nodiscard]] bool includes(const AttachmentContract& other) const;
};

/// What an external dependency does for resources other than the attachments, with its masks written out.
struct OutsideScope {
  SubpassIndex srcSubpass;
  SubpassIndex dstSubpass;
  StageMask waitsFor;
  StageMask holdsBack;
  std::vector<StageAccess> makesAvailable;
  std::vector<StageAccess> makesVisible;
  /// The stages that it holds back in all framebuffer regions.
  StageMask holdsBackEverywhere;

  [[nodiscard]] bool includes(const OutsideScope& other) const;
};

struct Contract {
  std::vector<AttachmentContract> attachments;
  std::vector<OutsideScope> otherResources;  ///< None includes another.
};

/// `bare` is a pass on its own, and should be race-free.
Contract contractOf(const Scenario& bare, const Deadline& deadline, const RuleSet& rules = {});
std::vector<OutsideScope> outsideScopesOf(const RenderPass& pass, const RuleSet& rules);
/// Whether `scopes` do all that the `promised` ones do.
bool keeps(const std::vector<OutsideScope>& scopes, const std::vector<OutsideScope>& promised);

/// The contested readings without which the `contract` of `bare` would promise less.
Readings readingsOf(const Contract& contract, const Scenario& bare, const Deadline& deadline,
                    const RuleSet& rules);

}  // namespace passproof
