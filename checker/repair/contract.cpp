#include "checker/repair/contract.hpp"

#include <algorithm>
#include <functional>

#include "checker/repair/judgement.hpp"

namespace passproof {
namespace {

bool includesAll(const std::vector<StageAccess>& outer, const std::vector<StageAccess>& inner) {
  return std::ranges::all_of(
      inner, [&](const StageAccess& one) { return std::ranges::find(outer, one) != outer.end(); });
}

/// One command that makes every kind of access to an image. Its accesses do not conflict with each
/// other and cannot link each other, so each is judged as if it stood alone.
Command everyAccessTo(const Scenario& scenario, ImageIndex image) {
  ResourceAccess access{scenario.wholeImage(image)};
  for (const StageAccess& one : accessesOutside(scenario.wholeImage(image).aspects)) {
    access.stages |= one.stage;
    access.types |= one.type;
  }
  return {access};
}

/// For each of `accessesOutside`, whether some aspect's layout permits it. An initialLayout of UNDEFINED
/// stands for any.
std::vector<bool> permittedIn(PerAspect<Layout> layout, AspectMask aspects) {
  std::vector<bool> result;
  for (const StageAccess& access : accessesOutside(aspects)) {
    bool permitted = false;
    for (const AspectMask one : aspects.each())
      permitted =
          permitted || layout.of(one) == Layout::Undefined || permits(layout.of(one), one, access.type);
    result.push_back(permitted);
  }
  return result;
}

OutsideScope scopeOf(const SubpassDependency& dependency, const RuleSet& rules) {
  const Masks& masks = dependency.masks;
  const auto expand = [&](const Expansion& expansion, StageMask stages) {
    return (rules.has(Rule::ExternalAllCommands) ? expansion : withinGraphics(expansion))(stages);
  };
  const auto within = [](SubpassIndex side, StageMask stages) {
    return side == subpassExternal ? stages : stages & graphicsStages();
  };
  const auto accesses = [&](SubpassIndex side, StageMask stages, AccessMask types) {
    return accessesWithin(within(side, expand(namedStages(), stages)), namedAccessTypes()(types));
  };
  OutsideScope scope{dependency.srcSubpass,
                     dependency.dstSubpass,
                     within(dependency.srcSubpass, expand(firstSynchronizationScope(), masks.srcStageMask)),
                     within(dependency.dstSubpass, expand(secondSynchronizationScope(), masks.dstStageMask)),
                     accesses(dependency.srcSubpass, masks.srcStageMask, masks.srcAccessMask),
                     accesses(dependency.dstSubpass, masks.dstStageMask, masks.dstAccessMask),
                     {}};
  std::erase_if(scope.makesAvailable, [](const StageAccess& one) { return !isWrite(one.type); });
  scope.holdsBackEverywhere = dependency.dependencyFlags.any(dependency_flag::byRegion)
                                  ? scope.holdsBack & framebufferGlobalStages()(masks.dstStageMask)
                                  : scope.holdsBack;
  return scope;
}

}  // namespace

std::vector<StageAccess> accessesOutside(AspectMask aspects) {
  using namespace access_type;
  const StageMask anyImage = stage::vertexShader | stage::fragmentShader | stage::computeShader |
                             stage::copy | stage::blit | stage::resolve | stage::clear;
  const AccessMask anyType = shaderSampledRead | shaderStorageRead | shaderStorageWrite |
                             inputAttachmentRead | transferRead | transferWrite;
  if (aspects == aspect::color)
    return accessesWithin(anyImage | stage::colorAttachmentOutput,
                          anyType | colorAttachmentRead | colorAttachmentWrite);
  return accessesWithin(anyImage | stage::fragmentTests,
                        anyType | depthStencilAttachmentRead | depthStencilAttachmentWrite);
}

bool AttachmentContract::includes(const AttachmentContract& other) const {
  return std::ranges::equal(safeBefore, other.safeBefore, std::greater_equal<>()) &&
         std::ranges::equal(safeAfter, other.safeAfter, std::greater_equal<>());
}

bool OutsideScope::includes(const OutsideScope& other) const {
  return srcSubpass == other.srcSubpass && dstSubpass == other.dstSubpass && waitsFor.all(other.waitsFor) &&
         holdsBack.all(other.holdsBack) && holdsBackEverywhere.all(other.holdsBackEverywhere) &&
         includesAll(makesAvailable, other.makesAvailable) && includesAll(makesVisible, other.makesVisible);
}

std::vector<OutsideScope> outsideScopesOf(const RenderPass& pass, const RuleSet& rules) {
  std::vector<OutsideScope> scopes;
  for (const SubpassDependency& dependency : pass.dependencies) {
    if (dependency.srcSubpass != subpassExternal && dependency.dstSubpass != subpassExternal) continue;
    OutsideScope scope = scopeOf(dependency, rules);
    const bool covered =
        std::ranges::any_of(scopes, [&](const OutsideScope& other) { return other.includes(scope); });
    if (covered || scope.waitsFor.empty() || scope.holdsBack.empty()) continue;
    std::erase_if(scopes, [&](const OutsideScope& other) { return scope.includes(other); });
    scopes.push_back(std::move(scope));
  }
  return scopes;
}

bool keeps(const std::vector<OutsideScope>& scopes, const std::vector<OutsideScope>& promised) {
  return std::ranges::all_of(promised, [&](const OutsideScope& one) {
    return std::ranges::any_of(scopes, [&](const OutsideScope& scope) { return scope.includes(one); });
  });
}

Contract contractOf(const Scenario& bare, const Deadline& deadline, const RuleSet& rules) {
  Contract contract{{}, outsideScopesOf(bare.renderPasses.at(0), rules)};
  Scenario scenario = bare;
  // Which attachments really alias is for a scenario to say.
  for (AttachmentDescription& attachment : scenario.renderPasses[0].attachments)
    attachment.flags = attachment.flags.without(mayAlias);
  std::vector<std::vector<StageAccess>> kinds;
  for (ImageIndex image = 0; image < scenario.images.size(); ++image) {
    kinds.push_back(accessesOutside(scenario.wholeImage(image).aspects));
    const AttachmentDescription& attachment = scenario.renderPasses[0].attachments[image];
    contract.attachments.push_back({permittedIn(attachment.initialLayout, aspectsOf(attachment.format)),
                                    permittedIn(attachment.finalLayout, aspectsOf(attachment.format))});
    scenario.commands.insert(scenario.commands.begin(), everyAccessTo(scenario, image));
    scenario.commands.push_back(everyAccessTo(scenario, image));
  }
  Judgement judgement(scenario, deadline, rules);
  for (const Finding& finding : judgement.findings()) {
    const Touch& a = judgement.first(finding);
    const Touch& b = judgement.second(finding);
    if (a->inPass.has_value() == b->inPass.has_value()) continue;
    const Touch& outside = a->inPass ? b : a;
    const ImageIndex image = judgement.execution.resources[outside.cell.resource].image.value();
    const auto kind = std::ranges::find(kinds[image], StageAccess{outside->stage, outside->type});
    AttachmentContract& one = contract.attachments[image];
    (a->inPass ? one.safeAfter : one.safeBefore).at(static_cast<std::size_t>(kind - kinds[image].begin())) =
        false;
  }
  return contract;
}

Readings readingsOf(const Contract& contract, const Scenario& bare, const Deadline& deadline,
                    const RuleSet& rules) {
  return readingsNeeded(rules, [&](const RuleSet& fewer) {
    const Contract stricter = contractOf(bare, deadline, fewer);
    return keeps(stricter.otherResources, contract.otherResources) &&
           std::ranges::equal(stricter.attachments, contract.attachments, &AttachmentContract::includes);
  });
}

}  // namespace passproof
