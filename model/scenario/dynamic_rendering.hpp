// vkCmdBeginRendering as a render pass with one subpass, no dependency and no transition.
#pragma once

#include <vector>

#include "model/scenario/scenario.hpp"

namespace passproof {

struct RenderingAsPass {
  RenderPass pass;
  std::vector<ImageRange> attachments;
};

RenderingAsPass asRenderPass(const Scenario& scenario, const BeginRendering& begin, const Command& command,
                             Diagnostics& errors);

}  // namespace passproof
