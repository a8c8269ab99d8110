// The scenarios that stand for a render pass on its own.
#pragma once

#include "model/scenario/scenario.hpp"

namespace passproof {

/// One instance of the pass, with an image for each attachment and any draw in each subpass.
Scenario onItsOwn(const RenderPass& pass);

/// The same instance frame after frame. An attachment that ends in PRESENT_SRC is each time a new
/// swapchain image, acquired at COLOR_ATTACHMENT_OUTPUT.
Scenario backToBack(Scenario onItsOwn);

}  // namespace passproof
