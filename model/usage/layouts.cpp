// Follows the layout of every subresource through a scenario [resources-image-layouts].
#include <fmt/format.h>

#include <map>
#include <set>

#include "model/lists.hpp"
#include "model/names.hpp"
#include "model/pipeline.hpp"
#include "model/usage/checks.hpp"
#include "model/usage/range_map.hpp"
#include "model/usage/warnings.hpp"

namespace passproof {
namespace {

using enum Layout;

constexpr AccessMask anyShaderRead = access_type::shaderSampledRead | access_type::shaderStorageRead;

bool leavesShaderReadOpen(const ResourceAccess& access) {
  return std::holds_alternative<ImageRange>(access.resource) &&
         namedAccessTypes()(access.types.without(anyShaderRead)).any(anyShaderRead);
}

std::string_view vuidFor(AccessMask type) {
  if (type == access_type::transferRead) return "VUID-vkCmdCopyImage-srcImageLayout-00128";
  if (type == access_type::transferWrite) return "VUID-vkCmdCopyImage-dstImageLayout-00133";
  return type.any(access_type::ofShaders) ? "VUID-vkCmdDraw-imageLayout-00344" : "";
}

class LayoutTracker {
 public:
  LayoutTracker(const Scenario& scenario, Diagnostics& warnings)
      : scenario_(scenario), warnings_(warnings), layouts_(scenario.images.size()) {
    for (ImageIndex index = 0; index < scenario.images.size(); ++index)
      assign(scenario.wholeImage(index), scenario.images[index].layout);
  }

  void run(const Outline& outline) {
    runFrame(outline, false);
    // Every later frame starts with the layouts that the second starts with.
    if (scenario_.repeat) runFrame(outline, true);
  }

  /// Of sampling and storage reads, what the layouts that an access meets may permit.
  [[nodiscard]] AccessMask shaderReadsOf(const ResourceAccess& access) const {
    const auto found = shaderReads_.find(&access);
    return found == shaderReads_.end() ? anyShaderRead : found->second;
  }

 private:
  void runFrame(const Outline& outline, bool again) {
    const std::size_t before = warnings_.size();
    outline.forEachCommand(
        scenario_, [&](const Command& command, const Instance* instance, SubpassIndex subpass) {
          if (again && command.inSetup) return;
          if (instance != nullptr) followInstance(command, *instance, subpass);
          for (const ResourceAccess& access : command.accesses()) checkAccess(access);
          if (const auto* barrier = command.as<PipelineBarrier>()) followBarriers(*barrier);
          if (const auto* present = command.as<Present>()) {
            expect(
                scenario_.wholeImage(present->image), command.origin,
                "VUID-VkPresentInfoKHR-pImageIndices-01430", [] { return "presenting needs PRESENT_SRC"; },
                [](Layout layout, AspectMask /*one*/) {
                  return layout == PresentSrc || layout == SharedPresent;
                });
          }
        });
    if (!again) return;
    // A mismatch that the first frame has as well is already there.
    const auto firstNew = warnings_.begin() + static_cast<std::ptrdiff_t>(before);
    std::set<std::pair<std::string, std::string>> earlier;
    std::for_each(warnings_.begin(), firstNew,
                  [&](const Diagnostic& warning) { earlier.emplace(warning.origin.path, warning.message); });
    const auto known = [&](const Diagnostic& warning) {
      return earlier.contains({warning.origin.path, warning.message});
    };
    warnings_.erase(std::remove_if(firstNew, warnings_.end(), known), warnings_.end());
    for (std::size_t index = before; index < warnings_.size(); ++index)
      warnings_[index].message += ", from the second frame on";
  }

  void assign(ImageRange range, PerAspect<Layout> layout) {
    const Image& image = scenario_.images[range.image];
    if (image.is3D && scenario_.feature("maintenance9") != true) range.layers = {0, image.depth};
    for (const AspectMask one : range.aspects.each())
      layouts_[range.image].assign(ImageRange{range.image, one, range.mipLevels, range.layers},
                                   layout.of(one));
  }

  /// `claim` gives the start of the message, which is seldom needed.
  template <class Claim, class Predicate>
  void expect(const ImageRange& range, const Origin& origin, std::string_view vuid, Claim claim,
              Predicate fits) {
    const auto* wrong =
        layouts_[range.image].find(range, [&](const auto& box) { return !fits(box.value, box.aspect); });
    if (wrong == nullptr) return;
    const Image& image = scenario_.images[range.image];
    const std::string part = aspectsOf(image.format) == aspect::depthStencil
                                 ? fmt::format("the {} aspect of ", aspectWord(wrong->aspect))
                                 : "";
    warnings_.push_back(
        {"layout-mismatch",
         fmt::format("{}, but {}\"{}\" is in {}", claim(), part, image.name, nameOf(wrong->value)),
         origin,
         {},
         std::string(vuid)});
  }

  void expectLayout(const ImageRange& range, Layout stated, const Origin& origin, std::string_view vuid,
                    std::string_view member) {
    // A transition from UNDEFINED is valid from any layout.
    if (stated == Undefined) return;
    expect(
        range, origin, vuid, [&] { return fmt::format("{} is {}", member, nameOf(stated)); },
        [&](Layout layout, AspectMask one) {
          return canonicalLayout(layout, one) == canonicalLayout(stated, one);
        });
  }

  void checkAccess(const ResourceAccess& access) {
    const auto* range = std::get_if<ImageRange>(&access.resource);
    if (range == nullptr) return;
    if (leavesShaderReadOpen(access)) noteShaderReads(access, *range);
    for (const AccessMask named : access.types.each()) {
      // A shorthand stands for several kinds of access, and any of them may be meant.
      const std::vector<StageAccess> kinds = accessesWithin(access.stages, named);
      if (kinds.empty()) continue;
      expect(
          *range, access.origin, vuidFor(kinds.front().type),
          [&] { return fmt::format("this is a {} access", nameOf(named)); },
          [&](Layout layout, AspectMask one) {
            return std::ranges::any_of(
                kinds, [&](const StageAccess& kind) { return permits(layout, one, kind.type); });
          });
    }
  }

  void noteShaderReads(const ResourceAccess& access, const ImageRange& range) {
    // The layout of a slice may depend on the device.
    if (scenario_.images[range.image].is3D &&
        scenario_.barriersMaySelectSlices(scenario_.images[range.image]))
      return;
    AccessMask& kinds = shaderReads_[&access];
    for (const AccessMask kind : anyShaderRead.each()) {
      const auto mayBe = [&](const auto& box) {
        return permits(box.value, box.aspect, kind) ||
               !permits(box.value, box.aspect, anyShaderRead.without(kind));
      };
      if (layouts_[range.image].find(range, mayBe) != nullptr) kinds |= kind;
    }
  }

  /// The wait for an event repeats the transitions of its set, and an acquire that of its release.
  void followBarriers(const PipelineBarrier& command) {
    for (const Barrier& one : command.barriers) {
      const auto* range = one.resource ? std::get_if<ImageRange>(&*one.resource) : nullptr;
      if (range == nullptr) continue;
      const std::tuple transition(*range, one.oldLayout, one.newLayout);
      const bool repeats = command.events || one.ownership == Ownership::Acquire;
      const auto begun = repeats ? std::ranges::find(begun_, transition) : begun_.end();
      if (begun == begun_.end()) {
        followBarrier(one);
      } else {
        begun_.erase(begun);
      }
      if (command.setsEvent || one.ownership == Ownership::Release) addOnce(begun_, transition);
    }
  }

  // [synchronization-image-barrier2-ignored-layout] Two equal layouts are ignored.
  void followBarrier(const Barrier& barrier) {
    const auto* range = barrier.resource ? std::get_if<ImageRange>(&*barrier.resource) : nullptr;
    if (range == nullptr || barrier.oldLayout == barrier.newLayout) return;
    expectLayout(*range, barrier.oldLayout, barrier.origin,
                 !barrier.isFirstGeneration() ? "VUID-VkImageMemoryBarrier2-oldLayout-01197"
                                              : "VUID-VkImageMemoryBarrier-oldLayout-01197",
                 "oldLayout");
    const Image& image = scenario_.images[range->image];
    ImageRange moved = *range;
    if (image.is3D && !scenario_.barriersMaySelectSlices(image)) moved.layers = {0, image.depth};
    assign(moved, {barrier.newLayout, barrier.newLayout});
  }

  void checkRendering(const BeginRendering& begin) {
    const auto check = [&](const RenderingAttachment& attachment, AspectMask one, std::string_view id,
                           std::string_view resolveId) {
      const auto expectView = [&](std::optional<ImageRange> view, Layout layout, std::string_view number,
                                  std::string_view member) {
        if (!view) return;
        *view = {view->image, one, Interval::only(view->mipLevels.begin), view->layers};
        if (begin.layerCount)
          view->layers = view->layers & Interval{0, view->layers.begin + *begin.layerCount};
        for (const Interval layers : layersOfViews(view->layers, begin.viewMask)) {
          expectLayout({view->image, one, view->mipLevels, layers}, layout, attachment.origin,
                       fmt::format("VUID-vkCmdBeginRendering-{}", number), member);
        }
      };
      expectView(attachment.imageView, attachment.imageLayout, id, "imageLayout");
      if (attachment.imageView && !attachment.resolveMode.empty())
        expectView(attachment.resolveImageView, attachment.resolveImageLayout, resolveId,
                   "resolveImageLayout");
    };
    for (const RenderingAttachment& color : begin.colorAttachments)
      check(color, aspect::color, "pRenderingInfo-09592", "pRenderingInfo-09593");
    check(begin.depthAttachment, aspect::depth, "pRenderingInfo-09588", "pRenderingInfo-09589");
    check(begin.stencilAttachment, aspect::stencil, "pRenderingInfo-09590", "pRenderingInfo-09591");
    check(begin.fragmentDensityMapAttachment, aspect::color, "imageView-12276", {});
    check(begin.fragmentShadingRateAttachment, aspect::color, "imageView-12277", {});
  }

  // [renderpass-layout-transitions]
  void followInstance(const Command& command, const Instance& instance, SubpassIndex subpass) {
    if (const auto* begin = command.as<BeginRendering>()) checkRendering(*begin);
    const bool begins = command.as<BeginRenderPass>() != nullptr;
    const bool ends = command.as<EndRenderPass>() != nullptr;
    if (!begins && !ends && command.as<NextSubpass>() == nullptr) return;
    const RenderPass& pass = instance.pass();
    // Of two attachments with one view, the one used last leaves it in its final layout.
    std::vector<std::pair<SubpassIndex, AttachmentIndex>> order;
    for (AttachmentIndex index = 0; index < instance.attachments.size(); ++index) {
      order.emplace_back(instance.info->uses[index].empty() ? 0 : instance.info->uses[index].back().subpass,
                         index);
    }
    std::ranges::sort(order);
    for (const auto& [lastUse, index] : order) {
      const AttachmentUse* use = useIn(instance.info->uses[index], subpass);
      ImageRange view = instance.attachments[index];
      for (const Interval layers : instance.layersTransitioned(scenario_, index, pass.allViews())) {
        view.layers = layers;
        for (const AspectMask one : (begins ? view.aspects : AspectMask{}).each()) {
          if (pass.attachments[index].initialLayout.of(one) == Undefined) continue;
          expectLayout({view.image, one, view.mipLevels, layers},
                       pass.attachments[index].initialLayout.of(one), command.origin,
                       pass.version2 ? "VUID-vkCmdBeginRenderPass2-initialLayout-03100"
                                     : "VUID-vkCmdBeginRenderPass-initialLayout-00900",
                       "the initialLayout of " + attachmentLabel(pass, index));
        }
        if (ends || use != nullptr) assign(view, ends ? pass.attachments[index].finalLayout : use->layout);
      }
    }
  }

  const Scenario& scenario_;
  Diagnostics& warnings_;
  std::vector<RangeMap<Layout>> layouts_;
  std::vector<std::tuple<ImageRange, Layout, Layout>> begun_;
  std::map<const ResourceAccess*, AccessMask> shaderReads_;
};

}  // namespace

void checkLayouts(const Scenario& scenario, const Outline& outline, Diagnostics& warnings) {
  LayoutTracker(scenario, warnings).run(outline);
}

void narrowShaderReads(Scenario& scenario) {
  std::vector<ResourceAccess*> open;
  const auto consider = [&](ResourceAccess& access) {
    if (leavesShaderReadOpen(access)) open.push_back(&access);
  };
  for (Command& command : scenario.commands) {
    std::ranges::for_each(command.accesses(), consider);
  }
  if (open.empty()) return;
  const Outline outline = outlineOf(scenario);
  if (!outline.errors.empty()) return;
  Diagnostics mismatches;
  LayoutTracker tracker(scenario, mismatches);
  tracker.run(outline);
  for (ResourceAccess* access : open)
    access->forbiddenByLayout = anyShaderRead.without(tracker.shaderReadsOf(*access) | access->types);
}

}  // namespace passproof
