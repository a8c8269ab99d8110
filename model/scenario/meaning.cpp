#include "model/scenario/meaning.hpp"

#include <fmt/format.h>

#include "model/vulkan/names.hpp"
#include "model/vulkan/stages.hpp"

namespace passproof {
namespace {

class PassMeaning {
 public:
  PassMeaning(const RenderPass& pass, Diagnostics& errors) : pass_(pass), errors_(errors) {}

  void run() {
    if (pass_.subpasses.empty()) {
      fail(pass_.origin, "a render pass needs at least one subpass", "add pSubpasses",
           vuidOf(pass_, "VkRenderPassCreateInfo", "subpassCount-arraylength", "subpassCount-arraylength"));
    }
    inRange(pass_.fragmentDensityMapAttachment);
    for (const SubpassDescription& subpass : pass_.subpasses) check(subpass);
    for (const SubpassDependency& dependency : pass_.dependencies) check(dependency);
  }

 private:
  void fail(const Origin& origin, std::string message, std::string help, std::string vuid) {
    errors_.push_back({"invalid-usage", std::move(message), origin, std::move(help), std::move(vuid)});
  }

  bool inRange(const AttachmentReference& reference) {
    if (!reference.used() || reference.attachment < pass_.attachments.size()) return true;
    fail(reference.origin,
         fmt::format("there is no attachment {}: the pass has {}", reference.attachment,
                     pass_.attachments.size()),
         "count attachments from 0, or write \"UNUSED\"",
         vuidOf(pass_, "VkRenderPassCreateInfo", "attachment-00834", "attachment-03051"));
    return false;
  }

  void requireAspect(const AttachmentReference& reference, AspectMask needed, std::string_view role,
                     std::string vuid) {
    if (!reference.used()) return;
    const Format format = pass_.attachments[reference.attachment].format;
    if (aspectsOf(format).any(needed)) return;
    fail(reference.origin,
         fmt::format("{} is {}, so it cannot be {}", attachmentLabel(pass_, reference.attachment),
                     nameOf(format), role),
         "check the attachment's index and format", std::move(vuid));
  }

  void check(const SubpassDescription& subpass) {
    if ((subpass.viewMask != 0) != pass_.multiview()) {
      fail(subpass.origin, "some subpasses have a viewMask and some have none",
           "give every subpass a viewMask",
           vuidOf(pass_, "VkRenderPassCreateInfo", "pNext-02513", "viewMask-03058"));
    }
    bool allInRange = true;
    for (const AttachmentReference* reference : referencesOf(subpass))
      allInRange = inRange(*reference) && allInRange;
    for (const AttachmentReference& reference : subpass.preserveAttachments) inRange(reference);
    if (allInRange) checkRoles(subpass);
  }

  void checkRoles(const SubpassDescription& subpass) {
    const auto vuid = [&](std::string_view first, std::string_view second) {
      return vuidOf(pass_, "VkSubpassDescription", first, second);
    };
    for (const AttachmentReference& color : subpass.colorAttachments) {
      requireAspect(color, aspect::color, "a colour attachment",
                    vuid("pColorAttachments-02648", "pColorAttachments-02898"));
    }
    requireAspect(subpass.depthStencilAttachment, aspect::depthStencil, "a depth/stencil attachment",
                  vuid("pDepthStencilAttachment-02650", "pDepthStencilAttachment-02900"));
    requireAspect(subpass.depthStencilResolveAttachment, aspect::depthStencil,
                  "a depth/stencil resolve attachment",
                  "VUID-VkSubpassDescriptionDepthStencilResolve-pDepthStencilResolveAttachment-02651");
    for (const AttachmentReference& input : subpass.inputAttachments) {
      requireAspect(input, input.aspectMask, "read with the aspectMask " + nameOf(input.aspectMask),
                    vuidOf(pass_, "VkRenderPassCreateInfo", "pNext-01963", "attachment-02525"));
    }
    if (!subpass.resolveAttachments.empty() &&
        subpass.resolveAttachments.size() != subpass.colorAttachments.size()) {
      fail(subpass.origin, "pResolveAttachments must have one entry for each colour attachment",
           R"(write {"attachment": "UNUSED"} for those that are not resolved)",
           vuid("pResolveAttachments-parameter", "pResolveAttachments-parameter"));
      return;
    }
    for (std::size_t index = 0; index < subpass.resolveAttachments.size(); ++index) {
      const AttachmentReference& target = subpass.resolveAttachments[index];
      requireAspect(target, aspect::color, "a colour resolve attachment",
                    vuid("pResolveAttachments-02649", "pResolveAttachments-02899"));
      if (target.used() && !subpass.colorAttachments[index].used()) {
        fail(target.origin, "this resolves a colour attachment that is UNUSED", "",
             vuid("pResolveAttachments-00847", "pResolveAttachments-03065"));
      }
    }
    if (subpass.depthStencilResolveAttachment.used() && !subpass.depthStencilAttachment.used()) {
      fail(subpass.depthStencilResolveAttachment.origin,
           "this resolves a depth/stencil attachment that the subpass does not have", "",
           "VUID-VkSubpassDescriptionDepthStencilResolve-pDepthStencilResolveAttachment-03177");
    }
  }

  void check(const SubpassDependency& dependency) {
    const SubpassIndex src = dependency.srcSubpass;
    const SubpassIndex dst = dependency.dstSubpass;
    const auto missing = [&](SubpassIndex subpass, std::string_view member, std::string_view first,
                             std::string_view second) {
      if (subpass == subpassExternal || subpass < pass_.subpasses.size()) return false;
      fail(dependency.origin,
           fmt::format("{} is {}, but the pass has {} subpasses", member, subpass, pass_.subpasses.size()),
           "count subpasses from 0, or write \"EXTERNAL\"",
           vuidOf(pass_, "VkRenderPassCreateInfo", first, second));
      return true;
    };
    if (missing(src, "srcSubpass", "pDependencies-06866", "srcSubpass-02526") ||
        missing(dst, "dstSubpass", "pDependencies-06867", "dstSubpass-02527")) {
      return;
    }
    if (src == subpassExternal && dst == subpassExternal) {
      fail(dependency.origin, "srcSubpass and dstSubpass are both EXTERNAL", "name a subpass on one side",
           vuidOf(pass_, "VkSubpassDependency", "srcSubpass-00865", "srcSubpass-03085"));
    } else if (src != subpassExternal && src > dst) {
      fail(dependency.origin,
           fmt::format("the dependency points backward, from subpass {} to subpass {}", src, dst),
           "swap srcSubpass and dstSubpass, or reorder the subpasses",
           vuidOf(pass_, "VkSubpassDependency", "srcSubpass-00864", "srcSubpass-03084"));
    }
  }

  const RenderPass& pass_;
  Diagnostics& errors_;
};

}  // namespace

void checkMeaning(const RenderPass& pass, Diagnostics& errors) { PassMeaning(pass, errors).run(); }

void checkMeaning(const ResourceAccess& access, bool inDraw, Diagnostics& errors) {
  const auto fail = [&](std::string message, std::string help) {
    errors.push_back({"invalid-usage", std::move(message), access.origin, std::move(help)});
  };
  // What the model does not cover is unknown, not invalid.
  if (!modelledStages().all(access.stages) || !modelledAccessTypes().all(access.types)) return;
  if (access.stages.empty() || access.types.empty()) {
    fail("an access needs a stage and an access type",
         R"(for example "stage": "FRAGMENT_SHADER", "access": "SHADER_SAMPLED_READ")");
    return;
  }
  for (const AccessMask type : access.types.each()) {
    if (!accessesWithin(access.stages, type).empty()) continue;
    fail(fmt::format("{} makes no {} access", nameOf(access.stages), nameOf(type)),
         "stages that do: " + nameOf(stagesSupporting(namedAccessTypes()(type))));
    return;
  }
  for (const StageMask one : access.stages.each()) {
    if (accessesWithin(one, access.types).empty()) {
      fail(fmt::format("{} makes no {} access", nameOf(one), nameOf(access.types)), "remove that stage");
    } else if (inDraw && !namedStages()(one).any(graphicsStages())) {
      fail(fmt::format("a draw has no {} stage", nameOf(one)),
           "use an \"access\" command outside the render pass instance");
    }
  }
}

std::string vuidOf(const RenderPass& pass, std::string_view structure, std::string_view first,
                   std::string_view second) {
  return pass.version2 ? fmt::format("VUID-{}2-{}", structure, second)
                       : fmt::format("VUID-{}-{}", structure, first);
}

}  // namespace passproof
