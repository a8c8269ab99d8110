// Render pass compatibility [renderpass-compatibility].
#pragma once

#include <string>
#include <vector>

#include "model/scenario/render_pass.hpp"

namespace passproof {

struct Difference {
  std::string what;  ///< Such as `the format of subpass 0's colour attachment 1`.
  std::string inFirst;
  std::string inSecond;
  Origin first;
  Origin second;
};

/// Empty exactly if the passes are compatible. Their indices must be in range.
std::vector<Difference> incompatibilities(const RenderPass& first, const RenderPass& second);

}  // namespace passproof
