// The sources of warnings. Each appends to a list, and takes a scenario whose outline has no errors.
#pragma once

#include "model/accesses/execution.hpp"
#include "model/order/catalog.hpp"

namespace passproof {

/// Valid usage of a render pass object.
void checkRenderPass(const Scenario& scenario, const RenderPass& pass, Diagnostics& warnings);
/// Valid usage of the commands, and of the images that they bind.
void checkCommands(const Scenario& scenario, const Outline& outline, Diagnostics& warnings);
/// Follows each resource's layouts and owner, and compares them with what the commands say and need.
void checkLayouts(const Scenario& scenario, const Outline& outline, const RuleSet& rules,
                  Diagnostics& warnings);
/// Finds semaphores and fences that are used again too soon.
void checkReuse(const Scenario& scenario, const RuleSet& rules, Diagnostics& warnings);
/// Finds reads of undefined contents.
void checkContents(const Scenario& scenario, const Execution& execution, Diagnostics& warnings);

/// Appends a valid-usage warning if `broken`, and returns that. A rule from the prose has no VUID.
inline bool warnIf(bool broken, Diagnostics& warnings, const Origin& origin, std::string vuid,
                   std::string message) {
  if (broken) warnings.push_back({"valid-usage", std::move(message), origin, {}, std::move(vuid)});
  return broken;
}

/// Whether a subpass may hold a barrier with these masks and flags.
bool selfDependencyPermits(const RenderPass& pass, SubpassIndex subpass, const Masks& masks,
                           DependencyFlags flags);

/// The types in an access mask that no stage of a stage mask can perform.
AccessMask unsupportedTypes(StageMask stages, AccessMask types);

/// Layouts that a valid-usage rule forbids.
struct ForbiddenLayouts {
  std::string_view id;  ///< The end of the VUID.
  std::vector<Layout> layouts;
};

/// Warns once, with the first rule that forbids `layout`. `what` completes "LAYOUT cannot be ...".
void checkLayout(Layout layout, const std::vector<ForbiddenLayouts>& rules, std::string_view structure,
                 std::string_view what, const Origin& origin, Diagnostics& warnings);

}  // namespace passproof
