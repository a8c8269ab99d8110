// The breaches of valid usage that leave an input without a meaning.
#pragma once

#include "model/scenario/scenario.hpp"

namespace passproof {

void checkMeaning(const RenderPass& pass, Diagnostics& errors);
void checkMeaning(const ResourceAccess& access, bool inDraw, Diagnostics& errors);

/// The VUID of a rule that has one for each version of a structure: `vuidOf(pass, "VkSubpassDependency",
/// "srcSubpass-00864", "srcSubpass-03084")`.
std::string vuidOf(const RenderPass& pass, std::string_view structure, std::string_view first,
                   std::string_view second);

}  // namespace passproof
