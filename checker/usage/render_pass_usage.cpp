// The valid-usage rules of vkCreateRenderPass and vkCreateRenderPass2 that bear on synchronization,
// layouts and attachments.
#include <fmt/format.h>

#include <bit>

#include "checker/usage/checks.hpp"
#include "model/scenario/meaning.hpp"
#include "model/vulkan/names.hpp"
#include "model/vulkan/stages.hpp"

namespace passproof {
namespace {

using enum Layout;
using Rules = std::vector<ForbiddenLayouts>;

/// The rules for an attachment's initial or final layout, by the aspects of its format.
Rules endLayoutRules(AspectMask aspects, bool final) {
  const auto id = [&](std::string_view ofInitial, std::string_view ofFinal) {
    return final ? ofFinal : ofInitial;
  };
  Rules rules;
  if (final) rules.push_back({"finalLayout-00843", {Undefined, Preinitialized, ZeroInitialized}});
  if (aspects == aspect::color) {
    rules.push_back({id("format-03280", "format-03282"), {DepthStencilAttachment, DepthStencilReadOnly}});
    rules.push_back({id("format-06487", "format-06488"),
                     {DepthAttachmentStencilReadOnly, DepthReadOnlyStencilAttachment}});
    rules.push_back({id("format-03286", "format-03287"),
                     {DepthAttachment, DepthReadOnly, StencilAttachment, StencilReadOnly}});
    return rules;
  }
  rules.push_back({id("format-03281", "format-03283"), {ColorAttachment}});
  if (aspects == aspect::depthStencil)
    rules.push_back({id("format-06906", "format-06907"), {StencilAttachment, StencilReadOnly}});
  if (aspects == aspect::depth)
    rules.push_back({id("format-03290", "format-03291"), {StencilAttachment, StencilReadOnly}});
  return rules;
}

bool isDepthOnly(Layout layout) { return layout == DepthAttachment || layout == DepthReadOnly; }

class PassUsage {
 public:
  PassUsage(const Scenario& scenario, const RenderPass& pass, Diagnostics& warnings)
      : scenario_(scenario), pass_(pass), uses_(usesOf(pass)), warnings_(warnings) {}

  void run() {
    for (AttachmentIndex index = 0; index < pass_.attachments.size(); ++index) {
      checkDescription(pass_.attachments[index]);
      if (!uses_[index].empty()) checkUses(index);
    }
    for (SubpassIndex index = 0; index < pass_.subpasses.size(); ++index) {
      checkLayouts(pass_.subpasses[index]);
      checkReferences(pass_.subpasses[index]);
      checkSampleCounts(pass_.subpasses[index]);
      checkPreserved(index);
      checkShaderResolve(index);
    }
    for (const SubpassDependency& dependency : pass_.dependencies) {
      checkMasks(dependency);
      checkFlags(dependency);
    }
  }

 private:
  [[nodiscard]] std::string structure(std::string_view name) const {
    return std::string(name) + (pass_.version2 ? "2" : "");
  }
  bool check(bool broken, const Origin& origin, std::string_view name, std::string_view first,
             std::string_view second, std::string message) {
    return warnIf(broken, warnings_, origin, vuidOf(pass_, name, first, second), std::move(message));
  }

  void checkDescription(const AttachmentDescription& attachment) {
    constexpr std::string_view name = "VkAttachmentDescription";
    const AspectMask aspects = aspectsOf(attachment.format);
    const Origin& origin = attachment.origin;
    check(attachment.format == Format::Undefined, origin, name, "format-06698", "format-09332",
          "the format is UNDEFINED, and is taken for a colour format");
    const std::string ofFormat = " layout of a " + nameOf(attachment.format) + " attachment";
    checkLayout(attachment.initialLayout.colorOrDepth, endLayoutRules(aspects, false), structure(name),
                "the initial" + ofFormat, origin, warnings_);
    checkLayout(attachment.finalLayout.colorOrDepth, endLayoutRules(aspects, true), structure(name),
                "the final" + ofFormat, origin, warnings_);
    const auto loadsUndefined = [&](AspectMask one) {
      return aspects.any(one) && attachment.loadOp.of(one) == LoadOp::Load &&
             attachment.initialLayout.of(one) == Undefined;
    };
    check(loadsUndefined(aspect::color) || loadsUndefined(aspect::depth), origin, name, "format-06699",
          "format-06699", "loadOp is LOAD, but initialLayout is UNDEFINED");
    const bool ownStencilLayout = attachment.initialLayout.stencil != attachment.initialLayout.colorOrDepth;
    check(loadsUndefined(aspect::stencil), origin, name, "format-06700",
          ownStencilLayout ? "pNext-06705" : "pNext-06704",
          "stencilLoadOp is LOAD (which omitting it means), but the stencil aspect starts UNDEFINED");
    if (aspects != aspect::depthStencil) return;
    check(isDepthOnly(attachment.initialLayout.stencil), origin, name, "format-06242", "format-06249",
          "initialLayout is for depth alone, and the stencil aspect has none");
    check(isDepthOnly(attachment.finalLayout.stencil), origin, name, "format-06243", "format-06250",
          "finalLayout is for depth alone, and the stencil aspect has none");
    if (attachment.finalLayout.stencil != attachment.finalLayout.colorOrDepth) {
      checkLayout(attachment.finalLayout.stencil, {{"stencilFinalLayout-03310", {Undefined, Preinitialized}}},
                  "VkAttachmentDescriptionStencilLayout", "a final stencil layout", origin, warnings_);
    }
  }

  void checkUses(AttachmentIndex index) {
    constexpr std::string_view name = "VkRenderPassCreateInfo";
    const AttachmentDescription& attachment = pass_.attachments[index];
    const AttachmentUse& first = uses_[index].front();
    const std::string label = attachmentLabel(pass_, index);
    for (const AspectMask one : aspectsOf(attachment.format).each()) {
      if (attachment.loadOp.of(one) != LoadOp::Clear) continue;
      const bool stencil = one == aspect::stencil;
      const bool mixed =
          first.layout.of(one) == (stencil ? DepthAttachmentStencilReadOnly : DepthReadOnlyStencilAttachment);
      const std::string_view ofDepth = mixed ? "pAttachments-01566" : "pAttachments-00836";
      const std::string_view ofStencil = mixed ? "pAttachments-01567" : "pAttachments-02511";
      if (first.shadingRate) {
        warnIf(true, warnings_, attachment.origin, "VUID-VkRenderPassCreateInfo2-pAttachments-09387",
               "a fragment shading rate attachment cannot be cleared");
      } else if (first.densityMap) {
        warnIf(true, warnings_, attachment.origin,
               "VUID-VkRenderPassFragmentDensityMapCreateInfoEXT-fragmentDensityMapAttachment-02550",
               "a fragment density map cannot be cleared");
      } else if (!check(first.isReadOnly(one), first.origin, name, stencil ? ofStencil : ofDepth,
                        stencil ? "pAttachments-02523" : "pAttachments-02522",
                        fmt::format("{} is cleared, but its first use is in the read-only layout {}", label,
                                    nameOf(first.layout.of(one))))) {
        check(!stencil && (first.rendered | first.resolvedInto).empty(), first.origin, "VkSubpassDescription",
              "loadOp-00846", "loadOp-00846",
              label + " is cleared, but is first used only as an input attachment");
      }
    }
    const bool ordinary = std::ranges::any_of(uses_[index], [](const AttachmentUse& use) {
      return !(use.rendered | use.input | use.resolvedInto).empty();
    });
    warnIf(ordinary && std::ranges::any_of(uses_[index], &AttachmentUse::shadingRate), warnings_,
           attachment.origin, "VUID-VkRenderPassCreateInfo2-pAttachments-04585",
           label + " is a fragment shading rate attachment and has other uses too");
    if (!first.densityMap) return;
    const std::string densityMap =
        "VUID-VkRenderPassFragmentDensityMapCreateInfoEXT-fragmentDensityMapAttachment-";
    const Layout layout = pass_.fragmentDensityMapAttachment.layout.colorOrDepth;
    warnIf(ordinary, warnings_, attachment.origin, densityMap + "02548",
           label + " is the fragment density map and has other uses too");
    warnIf(layout != General && layout != FragmentDensityMap, warnings_, first.origin, densityMap + "02549",
           nameOf(layout) + " cannot be the layout of a fragment density map");
    warnIf(attachment.storeOp.colorOrDepth != StoreOp::DontCare, warnings_, attachment.origin,
           densityMap + "02551", "a fragment density map's storeOp must be DONT_CARE");
  }

  void checkLayouts(const SubpassDescription& subpass) {
    const auto checkAll = [&](const std::vector<AttachmentReference>& references, const Rules& rules,
                              std::string_view role) {
      for (const AttachmentReference& reference : references) {
        if (!reference.used()) continue;
        const Layout layout = reference.layout.colorOrDepth;
        checkLayout(layout, {{"layout-03077", {Undefined, Preinitialized, ZeroInitialized, PresentSrc}}},
                    structure("VkAttachmentReference"), "a layout in a subpass", reference.origin, warnings_);
        checkLayout(layout, rules, structure("VkSubpassDescription"),
                    fmt::format("the layout of {} attachment", role), reference.origin, warnings_);
      }
    };
    const auto written = [](std::string_view basic, std::string_view mixed, std::string_view separate,
                            std::string_view readOnly) {
      return Rules{{basic, {DepthStencilAttachment, ShaderReadOnly}},
                   {mixed, {DepthAttachmentStencilReadOnly, DepthReadOnlyStencilAttachment}},
                   {separate, {DepthAttachment, DepthReadOnly, StencilAttachment, StencilReadOnly}},
                   {readOnly, {ReadOnly}}};
    };
    checkAll(subpass.inputAttachments,
             {{"attachment-06912", {ColorAttachment, DepthStencilAttachment}},
              {"attachment-06918", {DepthAttachment, StencilAttachment}},
              {"attachment-06921", {Attachment}}},
             "an input");
    checkAll(subpass.colorAttachments,
             written("attachment-06913", "attachment-06916", "attachment-06919", "attachment-06922"),
             "a colour");
    checkAll(subpass.resolveAttachments,
             written("attachment-06914", "attachment-06917", "attachment-06920", "attachment-06923"),
             "a resolve");
    checkAll({subpass.depthStencilAttachment}, {{"attachment-06915", {ColorAttachment, ShaderReadOnly}}},
             "a depth/stencil");
    checkAll({subpass.depthStencilResolveAttachment, subpass.fragmentShadingRateAttachment}, {}, "an");

    const AttachmentReference& depth = subpass.depthStencilAttachment;
    if (depth.used()) {
      const AspectMask aspects = aspectsOf(pass_.attachments[depth.attachment].format);
      const bool stencilOnly =
          depth.layout.colorOrDepth == StencilAttachment || depth.layout.colorOrDepth == StencilReadOnly;
      warnIf(aspects.any(aspect::stencil) && isDepthOnly(depth.layout.stencil), warnings_, depth.origin,
             "VUID-VkRenderPassCreateInfo2-attachment-06244",
             "the layout is for depth alone, and the stencil aspect has none");
      warnIf(aspects.any(aspect::depth) && stencilOnly, warnings_, depth.origin,
             "VUID-VkRenderPassCreateInfo2-attachment-06245",
             "the layout is for stencil alone, but the format has depth");
    }
    const AttachmentReference& rate = subpass.fragmentShadingRateAttachment;
    warnIf(rate.used() && rate.layout.colorOrDepth != General &&
               rate.layout.colorOrDepth != FragmentShadingRateAttachment,
           warnings_, rate.origin,
           "VUID-VkFragmentShadingRateAttachmentInfoKHR-pFragmentShadingRateAttachment-04524",
           nameOf(rate.layout.colorOrDepth) + " cannot be the layout of a fragment shading rate attachment");
  }

  // [renderpass-aliasing] Only an input attachment may share its index, and not with a resolve attachment.
  void checkReferences(const SubpassDescription& subpass) {
    const std::vector<const AttachmentReference*> references = referencesOf(subpass);
    const auto isIn = [](const AttachmentReference* reference, const std::vector<AttachmentReference>& list) {
      return std::ranges::any_of(list, [&](const AttachmentReference& other) { return &other == reference; });
    };
    for (auto later = references.begin(); later != references.end(); ++later) {
      const auto earlier =
          std::find_if(std::make_reverse_iterator(later), references.rend(),
                       [&](const auto* other) { return other->attachment == (*later)->attachment; });
      if (earlier == references.rend()) continue;
      const std::string label = attachmentLabel(pass_, (*later)->attachment);
      check((*earlier)->layout.colorOrDepth != (*later)->layout.colorOrDepth, (*later)->origin,
            "VkSubpassDescription", "layout-02519", "layout-02528",
            label + " has two layouts in one subpass");
      const bool resolved =
          isIn(*later, subpass.resolveAttachments) || *later == &subpass.depthStencilResolveAttachment;
      warnIf(!isIn(*earlier, subpass.inputAttachments) || resolved, warnings_, (*later)->origin, {},
             label +
                 " is used twice in one subpass, which only an input and a colour or depth/stencil "
                 "attachment may be");
    }
  }

  void checkSampleCounts(const SubpassDescription& subpass) {
    constexpr std::string_view name = "VkSubpassDescription";
    const auto described = [&](const AttachmentReference& reference) -> const AttachmentDescription& {
      return pass_.attachments[reference.attachment];
    };
    const std::uint32_t samples =
        subpass.renderToSingleSampled.value_or(rasterizationSamples(pass_, subpass));
    std::vector<AttachmentReference> rendered = subpass.colorAttachments;
    rendered.push_back(subpass.depthStencilAttachment);
    for (const AttachmentReference& reference : rendered) {
      if (!reference.used() || described(reference).samples == samples) continue;
      const std::string message =
          fmt::format("{} has {} samples, but the subpass renders with {}",
                      attachmentLabel(pass_, reference.attachment), described(reference).samples, samples);
      if (subpass.renderToSingleSampled) {
        warnIf(described(reference).samples != 1, warnings_, reference.origin,
               "VUID-VkSubpassDescription2-pNext-06870", message);
      } else {
        check(true, reference.origin, name, "pDepthStencilAttachment-01418",
              "multisampledRenderToSingleSampled-06872",
              message + ", which needs an extension for mixed sample counts");
      }
    }
    for (std::size_t slot = 0; slot < subpass.resolveAttachments.size(); ++slot) {
      const AttachmentReference& target = subpass.resolveAttachments[slot];
      if (!target.used()) continue;
      const AttachmentDescription& source = described(subpass.colorAttachments[slot]);
      check(source.samples == 1, target.origin, name, "pResolveAttachments-00848",
            "pResolveAttachments-03066", "this resolves an attachment that has one sample");
      check(described(target).samples != 1, target.origin, name, "pResolveAttachments-00849",
            "pResolveAttachments-03067", "a resolve attachment must have one sample");
      check(described(target).format != source.format, target.origin, name, "pResolveAttachments-00850",
            "pResolveAttachments-03068", "a resolve attachment must have the format of its source");
    }
    const AttachmentReference& target = subpass.depthStencilResolveAttachment;
    if (!target.used()) return;
    const std::string resolve =
        "VUID-VkSubpassDescriptionDepthStencilResolve-pDepthStencilResolveAttachment-";
    warnIf(described(subpass.depthStencilAttachment).samples == 1, warnings_, target.origin,
           resolve + "03179", "this resolves an attachment that has one sample");
    warnIf(described(target).samples != 1, warnings_, target.origin, resolve + "03180",
           "a resolve attachment must have one sample");
    warnIf(subpass.depthStencilResolveMode == PerAspect<ResolveMode>{}, warnings_, target.origin,
           resolve + "03178", "both resolve modes are NONE, so nothing is resolved");
  }

  void checkPreserved(SubpassIndex index) {
    for (const AttachmentReference& preserved : pass_.subpasses[index].preserveAttachments) {
      if (check(!preserved.used(), preserved.origin, "VkSubpassDescription", "attachment-00853",
                "attachment-03073", "a preserved attachment cannot be UNUSED"))
        continue;
      const std::string label = attachmentLabel(pass_, preserved.attachment);
      const auto hasIt = [&](const SubpassDependency& dependency) {
        return dependency.dstSubpass == index && dependency.srcSubpass < index &&
               (useIn(uses_[preserved.attachment], dependency.srcSubpass) != nullptr ||
                pass_.subpasses[dependency.srcSubpass].preserves(preserved.attachment));
      };
      if (!check(useIn(uses_[preserved.attachment], index) != nullptr, preserved.origin,
                 "VkSubpassDescription", "pPreserveAttachments-00854", "pPreserveAttachments-03074",
                 label + " is both preserved and used")) {
        check(std::ranges::none_of(pass_.dependencies, hasIt), preserved.origin, "VkRenderPassCreateInfo",
              "None-10915", "None-10916",
              label + " is preserved, but no dependency leads here from a subpass that uses or preserves it");
      }
    }
  }

  void checkShaderResolve(SubpassIndex index) {
    const SubpassDescription& subpass = pass_.subpasses[index];
    if (!subpass.flags.any(subpass_flag::shaderResolve)) return;
    const auto leadsOn = [&](const SubpassDependency& dependency) {
      return dependency.srcSubpass == index && dependency.dstSubpass > index &&
             dependency.dstSubpass != subpassExternal;
    };
    check(std::ranges::any_of(subpass.resolveAttachments, &AttachmentReference::used), subpass.origin,
          "VkSubpassDescription", "flags-03341", "flags-04907",
          "a shader resolve subpass cannot have resolve attachments");
    check(std::ranges::any_of(pass_.dependencies, leadsOn), subpass.origin, "VkSubpassDescription",
          "flags-03343", "flags-04909", "a shader resolve subpass must be the last of its dependency chain");
  }

  void checkMasks(const SubpassDependency& dependency) {
    const Origin& origin = dependency.masksOrigin;
    const StageMask anyPipeline = stage::topOfPipe | stage::bottomOfPipe | stage::allCommands;
    for (const bool src : {true, false}) {
      const StageMask stages = src ? dependency.masks.srcStageMask : dependency.masks.dstStageMask;
      const AccessMask types =
          unsupportedTypes(stages, src ? dependency.masks.srcAccessMask : dependency.masks.dstAccessMask);
      const std::string_view side = src ? "src" : "dst";
      check(!types.empty(), origin, "VkSubpassDependency",
            src ? "srcAccessMask-00868" : "dstAccessMask-00869",
            src ? "srcAccessMask-03088" : "dstAccessMask-03089",
            fmt::format(
                "no stage in {0}StageMask makes the access {1}, so that part of {0}AccessMask does nothing",
                side, nameOf(types)));
      const StageMask foreign = namedStages()(stages.without(anyPipeline)).without(graphicsStages());
      check(
          (src ? dependency.srcSubpass : dependency.dstSubpass) != subpassExternal && !foreign.empty(),
          origin, "VkRenderPassCreateInfo", src ? "pDependencies-00837" : "pDependencies-00838",
          src ? "pDependencies-03054" : "pDependencies-03055",
          fmt::format("{}StageMask names stages outside the graphics pipeline, which a subpass does not run",
                      side));
      check(stages.empty() && scenario_.feature("synchronization2") == false, origin, "VkSubpassDependency",
            src ? "srcStageMask-03937" : "dstStageMask-03937",
            src ? "srcStageMask-03937" : "dstStageMask-03937",
            fmt::format("{}StageMask cannot be empty without synchronization2", side));
    }
  }

  void checkFlags(const SubpassDependency& dependency) {
    constexpr std::string_view name = "VkSubpassDependency";
    constexpr std::string_view info = "VkRenderPassCreateInfo";
    const Origin& origin = dependency.origin;
    const bool viewLocal = dependency.dependencyFlags.any(dependency_flag::viewLocal);
    check(viewLocal && dependency.srcSubpass == subpassExternal, origin, name, "dependencyFlags-02520",
          "dependencyFlags-03090", "a dependency from EXTERNAL cannot be VIEW_LOCAL");
    check(viewLocal && dependency.dstSubpass == subpassExternal, origin, name, "dependencyFlags-02521",
          "dependencyFlags-03091", "a dependency to EXTERNAL cannot be VIEW_LOCAL");
    check(viewLocal && !pass_.multiview(), origin, info, "pNext-02514", "viewMask-03059",
          "VIEW_LOCAL needs multiview");
    const auto ofOffset = [&](std::string_view first, std::string_view second) {
      return vuidOf(pass_, pass_.version2 ? name : info, first, second);
    };
    warnIf(!viewLocal && dependency.viewOffset != 0, warnings_, origin,
           ofOffset("pNext-02512", "dependencyFlags-03092"),
           "a view offset needs VIEW_LOCAL, and is ignored");
    if (dependency.srcSubpass != dependency.dstSubpass) return;
    warnIf(dependency.viewOffset != 0, warnings_, origin, ofOffset("pNext-01930", "viewOffset-02530"),
           "a self-dependency cannot have a view offset");
    const bool fromFramebuffer = namedStages()(dependency.masks.srcStageMask).any(stage::framebufferSpace);
    const StageMask dst = namedStages()(dependency.masks.dstStageMask);
    check(fromFramebuffer && !stage::framebufferSpace.all(dst), origin, name, "srcSubpass-06809",
          "srcSubpass-06810",
          "a self-dependency from a framebuffer-space stage can lead only to framebuffer-space stages");
    check(fromFramebuffer && dst.any(stage::framebufferSpace) &&
              !dependency.dependencyFlags.any(dependency_flag::byRegion),
          origin, name, "srcSubpass-02243", "srcSubpass-02245",
          "a self-dependency between framebuffer-space stages must be BY_REGION");
    warnIf(!viewLocal && std::popcount(pass_.subpasses[dependency.srcSubpass].viewMask) > 1, warnings_,
           origin, vuidOf(pass_, pass_.version2 ? info : name, "srcSubpass-00872", "pDependencies-03060"),
           "a self-dependency of a subpass with several views must be VIEW_LOCAL");
  }

  const Scenario& scenario_;
  const RenderPass& pass_;
  std::vector<AttachmentUses> uses_;
  Diagnostics& warnings_;
};

}  // namespace

void checkRenderPass(const Scenario& scenario, const RenderPass& pass, Diagnostics& warnings) {
  PassUsage(scenario, pass, warnings).run();
}

AccessMask unsupportedTypes(StageMask stages, AccessMask types) {
  AccessMask result;
  if (!modelledStages().all(stages)) return result;
  // MEMORY_READ and MEMORY_WRITE are valid with any stage.
  for (const AccessMask type :
       (types & modelledAccessTypes()).without(access_type::memoryRead | access_type::memoryWrite).each()) {
    if (!stagesSupporting(type).any(namedStages()(stages))) result |= type;
  }
  return result;
}

void checkLayout(Layout layout, const std::vector<ForbiddenLayouts>& rules, std::string_view structure,
                 std::string_view what, const Origin& origin, Diagnostics& warnings) {
  const auto broken = std::ranges::find_if(
      rules, [&](const ForbiddenLayouts& rule) { return std::ranges::count(rule.layouts, layout) != 0; });
  if (broken != rules.end())
    warnIf(true, warnings, origin, fmt::format("VUID-{}-{}", structure, broken->id),
           fmt::format("{} cannot be {}", nameOf(layout), what));
}

}  // namespace passproof
