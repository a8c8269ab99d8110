// The limits of a proof: what the model does not cover, and what it takes for granted.
#pragma once

#include <string>
#include <vector>

#include "model/scenario/outline.hpp"

namespace passproof {

/// Each flag or value that could bear on the verdict and is not modelled.
Diagnostics notModelled(const Scenario& scenario);

/// The diagnostic for one such thing.
Diagnostic notModelled(const std::string& what, const Origin& origin);

std::vector<std::string> assumptionsOf(const Scenario& scenario, const Outline& outline);

/// How a subpass of a bare pass that reads what it writes can keep its fragments apart.
struct FeedbackRemedy {
  bool selfDependency = false;
  bool rasterizationOrder = false;
};

/// Nothing, unless the subpass may write this attachment while it reads it as an input.
std::optional<FeedbackRemedy> feedbackRemedy(const RenderPass& pass, const AttachmentUse& use);

}  // namespace passproof
