#include "model/scenario/bare_pass.hpp"

#include <fmt/format.h>

#include <bit>

namespace passproof {

Scenario onItsOwn(const RenderPass& pass) {
  Scenario scenario;
  scenario.name = pass.name;
  scenario.origin = pass.origin;
  scenario.bare = true;
  scenario.renderPasses = {pass};
  const ViewMask views = pass.allViews() | 1U;
  BeginRenderPass begin;
  for (const AttachmentDescription& attachment : pass.attachments) {
    const auto index = static_cast<ImageIndex>(scenario.images.size());
    Image& image = scenario.images.emplace_back();
    image.name = attachment.name.empty() ? fmt::format("attachment {}", index) : attachment.name;
    image.origin = attachment.origin;
    image.format = attachment.format;
    image.samples = attachment.samples;
    image.arrayLayers = static_cast<std::uint32_t>(std::bit_width(views));
    image.layout = attachment.initialLayout;
    begin.attachments.push_back(scenario.wholeImage(index));
  }
  scenario.commands.push_back({std::move(begin), {}, pass.origin});
  for (const SubpassDescription& subpass : pass.subpasses) {
    if (&subpass != &pass.subpasses.front()) scenario.commands.push_back({NextSubpass{}, {}, subpass.origin});
    scenario.commands.push_back({Draw{}, {}, subpass.origin});
  }
  scenario.commands.push_back({EndRenderPass{}, {}, pass.origin});
  return scenario;
}

Scenario backToBack(Scenario onItsOwn) {
  Scenario scenario = std::move(onItsOwn);
  const RenderPass& pass = scenario.renderPasses.at(0);
  scenario.repeat = true;
  for (ImageIndex index = 0; index < pass.attachments.size(); ++index) {
    const AttachmentDescription& attachment = pass.attachments[index];
    if (attachment.finalLayout.colorOrDepth != Layout::PresentSrc) continue;
    scenario.commands.insert(scenario.commands.begin(),
                             {Acquire{index, stage::colorAttachmentOutput}, {}, attachment.origin});
    scenario.commands.push_back({Present{index}, {}, attachment.origin});
  }
  return scenario;
}

}  // namespace passproof
