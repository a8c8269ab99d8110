#include "model/scenario/compatibility.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <functional>

#include "model/vulkan/names.hpp"

namespace passproof {
namespace {

template <class Value>
std::string text(Value value) {
  if constexpr (std::is_integral_v<Value>) {
    return std::to_string(value);
  } else if constexpr (std::is_same_v<Value, std::string>) {
    return value;
  } else {
    return nameOf(value);
  }
}

/// Layouts and load and store operations may differ, and so may the index by which a reference
/// names its attachment. All else must be the same.
class Comparison {
 public:
  Comparison(const RenderPass& first, const RenderPass& second) : first_(first), second_(second) {}

  std::vector<Difference> run() {
    compare("the flags of the pass", first_, second_, &RenderPass::flags);
    compare("the correlated view masks", first_, second_, [](const RenderPass& pass) {
      std::string masks;
      for (const ViewMask mask : pass.correlatedViewMasks)
        masks += fmt::format("{}{:#x}", masks.empty() ? "" : ", ", mask);
      return masks.empty() ? "none" : masks;
    });
    compareReferences("the fragment density map", first_.fragmentDensityMapAttachment,
                      second_.fragmentDensityMapAttachment);
    compareAll("subpasses", &RenderPass::subpasses, &Comparison::compareSubpasses);
    compareAll("dependencies", &RenderPass::dependencies, &Comparison::compareDependencies);
    compareUnreferenced();
    return std::move(differences_);
  }

 private:
  template <class Object, class Projection>
  bool compare(const std::string& what, const Object& left, const Object& right, Projection of) {
    if (std::invoke(of, left) == std::invoke(of, right)) return true;
    differences_.push_back(
        {what, text(std::invoke(of, left)), text(std::invoke(of, right)), left.origin, right.origin});
    return false;
  }

  template <class Item>
  void compareAll(const std::string& plural, std::vector<Item> RenderPass::*list,
                  void (Comparison::*compareItems)(std::size_t, const Item&, const Item&)) {
    if (!compare("the number of " + plural, first_, second_,
                 [&](const RenderPass& pass) { return (pass.*list).size(); }))
      return;
    for (std::size_t index = 0; index < (first_.*list).size(); ++index)
      (this->*compareItems)(index, (first_.*list)[index], (second_.*list)[index]);
  }

  void compareDescriptions(const std::string& what, const AttachmentDescription& left,
                           const AttachmentDescription& right) {
    constexpr AttachmentFlags exempt{newer::attachmentResolveSkipTransferFunction |
                                     newer::attachmentResolveEnableTransferFunction};
    compare("the format of " + what, left, right, &AttachmentDescription::format);
    compare("the sample count of " + what, left, right, &AttachmentDescription::samples);
    compare("the flags of " + what, left, right,
            [&](const AttachmentDescription& one) { return one.flags.without(exempt); });
  }

  /// Whether both are used.
  bool compareReferences(const std::string& what, const AttachmentReference& left,
                         const AttachmentReference& right) {
    if (!compare(
            what, left, right,
            [](const AttachmentReference& one) { return std::string(one.used() ? "used" : "UNUSED"); }) ||
        !left.used())
      return false;
    compareDescriptions(what, first_.attachments[left.attachment], second_.attachments[right.attachment]);
    return true;
  }

  /// A shorter array counts as ending in UNUSED references.
  void compareArrays(const std::string& what, const SubpassDescription& left, const SubpassDescription& right,
                     std::vector<AttachmentReference> SubpassDescription::*list) {
    for (std::size_t slot = 0; slot < std::max((left.*list).size(), (right.*list).size()); ++slot) {
      const auto at = [&](const SubpassDescription& subpass) {
        return slot < (subpass.*list).size() ? (subpass.*list)[slot]
                                             : AttachmentReference{.origin = subpass.origin};
      };
      const std::string name = fmt::format("{} {}", what, slot);
      if (!compareReferences(name, at(left), at(right))) continue;
      const AspectMask aspects = aspectsOf(first_.attachments[at(left).attachment].format);
      compare("the aspects of " + name, at(left), at(right),
              [&](const AttachmentReference& one) { return one.aspectMask & aspects; });
    }
  }

  void compareSubpasses(std::size_t index, const SubpassDescription& left, const SubpassDescription& right) {
    const std::string own = fmt::format("subpass {}'s ", index);
    compare(own + "flags", left, right, &SubpassDescription::flags);
    compare(own + "view mask", left, right, &SubpassDescription::viewMask);
    compare(own + "sample count for rendering to single-sampled", left, right,
            [](const SubpassDescription& one) { return one.renderToSingleSampled.value_or(0); });
    compare(own + "preserved attachments", left, right, [](const SubpassDescription& one) {
      std::string indices;
      for (const AttachmentReference& preserved : one.preserveAttachments)
        indices += fmt::format("{}{}", indices.empty() ? "" : ", ", preserved.attachment);
      return indices.empty() ? "none" : indices;
    });
    compareArrays(own + "input attachment", left, right, &SubpassDescription::inputAttachments);
    compareArrays(own + "colour attachment", left, right, &SubpassDescription::colorAttachments);
    compareReferences(own + "depth/stencil attachment", left.depthStencilAttachment,
                      right.depthStencilAttachment);
    if (compareReferences(own + "fragment shading rate attachment", left.fragmentShadingRateAttachment,
                          right.fragmentShadingRateAttachment)) {
      compare(own + "shading rate texel size", left, right, [](const SubpassDescription& one) {
        return fmt::format("{} by {}", one.shadingRateTexelWidth, one.shadingRateTexelHeight);
      });
    }
    // With a single subpass, resolve attachments and resolve modes need not match.
    if (first_.subpasses.size() == 1) return;
    compareArrays(own + "resolve attachment", left, right, &SubpassDescription::resolveAttachments);
    compareReferences(own + "depth/stencil resolve attachment", left.depthStencilResolveAttachment,
                      right.depthStencilResolveAttachment);
    compare(own + "depth resolve mode", left, right,
            [](const SubpassDescription& one) { return one.depthStencilResolveMode.colorOrDepth; });
    compare(own + "stencil resolve mode", left, right,
            [](const SubpassDescription& one) { return one.depthStencilResolveMode.stencil; });
  }

  void compareDependencies(std::size_t index, const SubpassDependency& left, const SubpassDependency& right) {
    const std::string own = fmt::format("dependency {}'s ", index);
    const auto subpass = [](SubpassIndex one) {
      return one == subpassExternal ? "EXTERNAL" : std::to_string(one);
    };
    compare(own + "srcSubpass", left, right,
            [&](const SubpassDependency& one) { return subpass(one.srcSubpass); });
    compare(own + "dstSubpass", left, right,
            [&](const SubpassDependency& one) { return subpass(one.dstSubpass); });
    compare(own + "srcStageMask", left, right,
            [](const SubpassDependency& one) { return one.masks.srcStageMask; });
    compare(own + "srcAccessMask", left, right,
            [](const SubpassDependency& one) { return one.masks.srcAccessMask; });
    compare(own + "dstStageMask", left, right,
            [](const SubpassDependency& one) { return one.masks.dstStageMask; });
    compare(own + "dstAccessMask", left, right,
            [](const SubpassDependency& one) { return one.masks.dstAccessMask; });
    compare(own + "dependencyFlags", left, right, &SubpassDependency::dependencyFlags);
    compare(own + "viewOffset", left, right, &SubpassDependency::viewOffset);
  }

  /// The attachments that no reference names fall under "otherwise identical".
  void compareUnreferenced() {
    const auto unreferenced = [](const RenderPass& pass) {
      std::vector<AttachmentDescription> result;
      const std::vector<AttachmentUses> uses = usesOf(pass);
      for (std::size_t index = 0; index < uses.size(); ++index) {
        if (uses[index].empty()) result.push_back(pass.attachments[index]);
      }
      return result;
    };
    const std::vector<AttachmentDescription> left = unreferenced(first_);
    const std::vector<AttachmentDescription> right = unreferenced(second_);
    // A reference that only one pass has would otherwise be reported twice.
    if (!differences_.empty() || (left.size() != right.size() && differInResolvesOnly())) return;
    if (!compare("the number of attachments that no subpass uses", first_, second_,
                 [&](const RenderPass& pass) { return &pass == &first_ ? left.size() : right.size(); }))
      return;
    for (std::size_t index = 0; index < left.size(); ++index)
      compareDescriptions("an attachment that no subpass uses", left[index], right[index]);
  }

  /// The same attachments, of which a single subpass resolves into more in one pass than in the other.
  [[nodiscard]] bool differInResolvesOnly() const {
    return first_.subpasses.size() == 1 && first_.attachments.size() == second_.attachments.size();
  }

  const RenderPass& first_;
  const RenderPass& second_;
  std::vector<Difference> differences_;
};

}  // namespace

std::vector<Difference> incompatibilities(const RenderPass& first, const RenderPass& second) {
  return Comparison(first, second).run();
}

}  // namespace passproof
