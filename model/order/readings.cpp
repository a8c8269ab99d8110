#include "model/order/readings.hpp"

#include <algorithm>

namespace passproof {

const std::vector<Reading>& allReadings() {
  static const std::vector<Reading> readings = {
      {"unseen-load",
       "renderpass-load-operations",
       "A load whose value nothing sees does not race, so waiting for the draws' reads is enough.",
       "The load is a read at its own stage, of the whole render area, and the Khronos layer wants it waited "
       "for.",
       {Rule::FromReadingLoad, Rule::UnmadeRead}},
      {"external-all-commands",
       "VkSubpassDependency",
       "On the EXTERNAL side of a subpass dependency, ALL_COMMANDS includes compute and transfer work and "
       "layout transitions.",
       "The specification makes ALL_COMMANDS mean ALL_GRAPHICS there, and names no exception.",
       {Rule::ExternalAllCommands}},
      {"own-slices",
       "renderpass-store-operations",
       "A load, store or resolve on slices of a 3D image rewrites no other slice.",
       "It may rewrite its whole subresource, which for a 3D image is the mip level.",
       {Rule::OwnSlices}},
      {"chain-through-idle-subpass",
       "synchronization-dependencies-chains",
       "A subpass dependency chains with a barrier outside the pass through a subpass that has no work at "
       "that stage.",
       "A chain needs an operation that is in both scopes, and the Khronos layer follows none through such a "
       "subpass.",
       {Rule::ChainThroughIdleSubpass}},
      {"joined-by-transition",
       "renderpass-layout-transitions",
       "A transition between two subpasses joins their dependencies, so that one may make a write available "
       "and another make it visible.",
       "A note asks for execution and memory dependencies between the uses themselves, and a device may "
       "have no transition to make.",
       {Rule::JoinedByTransition}},
      {"resolve-at-end",
       "renderpass-resolve-operations",
       "A read of a resolve target that is ordered before the resolve does not race, though its value is "
       "undefined.",
       "The target may be modified at any point once rendering begins.",
       {Rule::ResolveAtEnd}},
      {"store-covers-resolve",
       "renderpass-store-operations",
       "What waits for a depth or stencil store waits for the resolve before it, with no colour stage or "
       "access type.",
       "Only a note says so. The resolve is at COLOR_ATTACHMENT_OUTPUT, with colour access types.",
       {Rule::StoreCoversResolve}},
      {"equal-layouts",
       "VkImageMemoryBarrier",
       "In vkCmdPipelineBarrier, an image barrier with two equal layouts writes nothing.",
       "Without the synchronization2 feature, equal layouts still define a transition.",
       {Rule::EqualLayouts}},
      {"load-covers-input-reads",
       "renderpass-load-operations",
       "A write that is visible to an attachment's load is visible to the input attachment reads after it.",
       "Only a note says so. The load writes nothing, and the reads have another stage and access type.",
       {Rule::LoadCoversInputReads}},
      {"global-behind-vertex-stage",
       "synchronization-framebuffer-regions",
       "BY_REGION has no effect on a draw whose vertex stages the dependency holds back too.",
       "Between framebuffer-space stages the dependency stays local, and only that part makes a write "
       "visible to the fragments.",
       {Rule::GlobalBehindVertexStage}},
  };
  return readings;
}

RuleSet without(RuleSet rules, const Reading& reading) {
  for (const Rule rule : reading.rules) rules.switchOff(rule);
  return rules;
}

RuleSet withoutReadings(RuleSet rules) {
  for (const Reading& reading : allReadings()) rules = without(rules, reading);
  return rules;
}

bool isInForce(const Reading& reading, const RuleSet& rules) {
  return std::ranges::any_of(reading.rules, [&](Rule rule) { return rules.has(rule); });
}

}  // namespace passproof
